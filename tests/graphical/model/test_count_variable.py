import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from sklearn.linear_model import PoissonRegressor

import bayesel as bs
from bayesel import graphical


def two_counts(n=3000):
    """Drawn by hand from the density of a, b ≤ 7 and x. Returns the table, and the probabilities of a and b."""
    rng, (a, b) = np.random.default_rng(0), np.indices((8, 8)).reshape(2, -1)
    chances = special.softmax(
        0.5 * a + 0.3 * b + 0.12 * a * b + (0.2 * a) ** 2 / 2 - special.gammaln([a + 1, b + 1]).sum(0)
    )
    cells = rng.choice(64, n, p=chances)
    return pd.DataFrame({"a": a[cells], "b": b[cells], "x": rng.normal(0.2 * a[cells])}), chances


FRAME, CHANCES = two_counts()


def test_one_count_given_features_is_a_poisson_regression():
    rng = np.random.default_rng(1)
    X = pd.DataFrame(rng.uniform(-1, 1, (500, 2)), columns=["u", "v"])
    # One large count moves the cut to where it takes nothing away.
    frame = X.assign(y=np.r_[25, rng.poisson(np.exp(0.8 + X[1:] @ [0.5, -0.3]))])
    model = graphical.fit(frame, counts="y", features=["u", "v"], penalty=0)
    means = PoissonRegressor(alpha=0, tol=1e-10).fit(X, frame["y"]).predict(X)
    np.testing.assert_allclose(model.predict(X, "y"), means, rtol=1e-4)
    for exact in (False, True):
        assert model.score(frame, exact=exact) == pytest.approx(stats.poisson.logpmf(frame["y"], means).mean())


def test_counts_that_rise_together_are_recovered():
    table = graphical.infer(FRAME, counts=["a", "b"], penalty=0.1, seed=1).summary().sort_index()
    assert table.index.tolist() == ["a – b", "a – x"]
    assert (abs(table["mean"] - [0.12, 0.2]) < 3.5 * table["sd"]).all()


@pytest.mark.parametrize("method", ["likelihood", "sampled"])
def test_the_fitted_law_has_the_tables_moments(method):
    model = graphical.fit(FRAME, counts=["a", "b"], penalty=0, method=method)
    assert repr(model).startswith("3 edges among 1 continuous, 2 count and 0 categorical")
    law, drawn = model.distribution(["a", "b", "x"]), model.sample(20_000, seed=1)
    assert (abs(law.mean - FRAME.mean()) < FRAME.sem() * (1 if method == "sampled" else 0.01)).all()
    assert (abs(law.probabilities - CHANCES) < 4 * np.sqrt(CHANCES / len(FRAME))).all()
    assert (abs(drawn.mean() - law.mean) < 4 * drawn.sem()).all()


def test_what_is_no_poisson_count_is_said():
    with pytest.warns(bs.BayeselWarning, match="'a' vary up to"):
        model = graphical.fit(FRAME.assign(a=10 * FRAME["a"]), counts="a")
    with pytest.warns(bs.BayeselWarning, match="1 value above its cut, taken as 70"):
        model.score(FRAME[:2].assign(a=[3, 71]))
    for column, message in [
        (FRAME["a"] - 1, "has -1 in row"),
        (FRAME["x"].abs(), "whole numbers"),
        (500 * FRAME["a"], "may reach 1,000"),
    ]:
        with pytest.raises(bs.InputError, match=message):
            graphical.fit(FRAME.assign(a=column), counts="a")
