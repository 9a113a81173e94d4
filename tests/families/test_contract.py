"""Each family against finite differences and repeated rows, and one that is written outside the package."""

import numpy as np
import pytest
from scipy import optimize

import bayesel as bs
from bayesel.families import FAMILIES, Response
from tests.families.probit import Probit
from tests.support import finite_gradient

ROW_FAMILIES = [family for family in FAMILIES.values() if isinstance(family, bs.families.IndependentRows)]


@pytest.mark.parametrize("family", [*ROW_FAMILIES, Probit()], ids=lambda family: family.wording.name)
def test_score_and_information_are_the_derivatives_of_the_loss(family):
    rng = np.random.default_rng(0)
    X, point = rng.standard_normal((30, 3)), 0.3 * rng.standard_normal(3)
    response = Response(rng.integers(2, size=30).astype(float), rng.uniform(0.5, 2, 30), rng.standard_normal(30))

    def score(b):
        return X.T @ family.score(response, X @ b)

    np.testing.assert_allclose(score(point), -finite_gradient(lambda b: family.loss(response, X @ b), point), 1e-6)
    weighted = family.information(response, X @ point) @ X
    np.testing.assert_allclose(weighted.T @ weighted, -finite_gradient(score, point), 1e-6)


@pytest.mark.parametrize("family", ROW_FAMILIES, ids=lambda family: family.wording.name)
def test_a_weight_repeats_a_row_and_an_offset_shifts_it(family):
    y, predictor, offset, rows = np.array([1.0, 0, 1]), np.array([0.2, -1, 0.5]), np.array([1, 0, -2.0]), [0, 1, 1, 2]
    weighted = family.loss(Response(y, np.array([1.0, 2, 1]), offset), predictor)
    assert weighted == pytest.approx(family.loss(Response(y[rows]), (predictor + offset)[rows]))


def probit_maximum(X, chances):
    """Of the expected log likelihood, if each row is 1 with this chance. It uses nothing of the package."""
    from scipy.special import log_ndtr

    terms = np.column_stack([np.ones(len(X)), X])
    found = optimize.minimize(
        lambda b: -chances @ log_ndtr(terms @ b) - (1 - chances) @ log_ndtr(-terms @ b), np.zeros(terms.shape[1])
    )
    return found.x[1:]


def test_an_outside_family_is_fitted_reported_and_stored(tmp_path):
    rng = np.random.default_rng(1)
    X = rng.standard_normal((300, 6))
    y = X[:, 0] - X[:, 3] + rng.standard_normal(300) > 0
    result = bs.fit(X, y, family=Probit(), seed=1)
    np.testing.assert_allclose(result.summary()["naive"], probit_maximum(X[:, result.selection.indices], 1.0 * y), 1e-4)
    result.save(tmp_path / "probit.nc")
    stored = bs.load(tmp_path / "probit.nc")
    stored.report(tmp_path / "probit.html")
    assert "A probit regression" in (tmp_path / "probit.html").read_text(encoding="utf-8")
    assert "probit coefficients of '1' against '0'" in repr(stored)
    with pytest.raises(bs.InputError, match="Separation: 'x0' predicts the response"):
        bs.fit(X, X[:, 0] > 0, family=Probit(), seed=1)


def test_an_outside_familys_intervals_cover():
    from scipy.special import ndtr

    rng, covered, naive = np.random.default_rng(2), [], []
    for seed in range(150):
        X = rng.standard_normal((300, 40))
        chances = ndtr(0.1 * X[:, :3].sum(axis=1))
        selection = bs.select(X, rng.random(300) < chances, bs.Lasso(1.3), family=Probit(), seed=seed)
        if selection.names:
            likelihood, truth = bs.Likelihood(selection), probit_maximum(X[:, selection.indices], chances)
            covered += list(np.abs(likelihood.mle().pivot(truth) - 0.5) < 0.45)
            naive += list(np.abs(likelihood.target.estimate - truth) < 1.645 * likelihood.target.unit_errors)
    error = np.sqrt(0.09 / len(covered))
    assert abs(np.mean(covered) - 0.9) < 3 * error
    assert np.mean(naive) < 0.9 - 6 * error
