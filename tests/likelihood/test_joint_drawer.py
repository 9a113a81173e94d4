import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, special, stats

import bayesel as bs


def exact(beta, z, own, noise, threshold=2.0):
    """With unit noise, the two sums have variance 2 and this correlation."""
    rho, (a, b) = (own + noise) / 2, (np.asarray(beta) - threshold) / 2**0.5
    x = np.linspace(-a, 10, 801)
    chance = integrate.simpson(stats.norm.pdf(x) * special.ndtr((b + rho * x) / np.sqrt(1 - rho**2)), x=x)
    return -(z - beta) @ np.linalg.solve([[1, own], [own, 1]], z - beta) / 2 - np.log(chance)


@pytest.mark.parametrize(("own", "noise"), [(0.2, 0.2), (0.7, 0.0), (-0.5, -0.5)])
def test_the_likelihood_and_its_maximum_match_quadrature(own, noise):
    z = np.array([1.4, 2.6])
    drawer = bs.JointFileDrawer(z, correlation=own, threshold=2, noise_sd=1, noise_correlation=noise)
    assert drawer.log_likelihood([0, 1]) == pytest.approx(exact(np.array([0, 1]), z, own, noise), abs=0.005)
    best = optimize.minimize(lambda beta: -exact(beta, z, own, noise), z).x
    assert drawer.mle().estimate == pytest.approx(best, abs=0.01)


def test_independent_estimates_are_the_file_drawer_s():
    given = {"estimate": pd.Series({"a": -0.5, "b": -9.0}), "se": [0.2, 3], "threshold": 2, "alternative": "less"}
    unrelated = pd.DataFrame(np.eye(3), list("cba"), list("cba"))
    joint, apart = bs.JointFileDrawer(**given, correlation=unrelated).mle(), bs.FileDrawer(**given)
    assert joint.estimate == pytest.approx(apart.mle(), rel=1e-5)
    assert np.diag(joint.covariance) == pytest.approx(1 / apart.information(apart.mle()), rel=1e-4)
    assert joint.ellipsoid(0.9).radius ** 2 == pytest.approx(stats.chi2.ppf(0.9, 2), rel=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"correlation": 1.0}, "positive definite"),
        ({"correlation": np.eye(3)}, "matrix of 2 rows"),
        ({"correlation": np.nan}, "symmetric"),
        ({"threshold": 2.8}, "not passed by 'x0'"),
        ({"se": [1, 0]}, "is not for 'x1'"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(bs.InputError, match=message):
        bs.JointFileDrawer([2.6, 3.1], **{"correlation": 0.2, "threshold": 2} | options)
