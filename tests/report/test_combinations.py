"""Blocks, contrasts, stability and pruning."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesel as bs


@pytest.fixture(scope="module")
def twins():
    """``a`` and ``$b`` are nearly one column, in other units and with the other sign, and share a strong effect."""
    rng = np.random.default_rng(4)
    a, c, d, *noise = rng.normal(size=(5, 150))
    X = pd.DataFrame({"c": c, "a": a, "d": d, "$b": -10 * (a + 0.15 * noise[0])})
    return X, 0.4 * a - 0.04 * X["$b"] + c + noise[1]


@pytest.fixture(scope="module")
def result(twins):
    return bs.fit(*twins, bs.Lasso(1.0, ridge=0.3), seed=1)


def test_a_block_is_the_effect_of_its_lead_alone_and_shows_what_its_twins_hide(twins, result):
    (X, _), table, blocks = twins, result.summary(), result.blocks()
    assert blocks["variables"].tolist() == [["a", "$b"]] and list(blocks)[1:] == list(table)
    assert (table.loc[["a", "$b"], "lower"] < 0).all() and (table.loc[["a", "$b"], "upper"] > 0).all()
    assert blocks["lower"].iloc[0] > 0.5
    slope = np.polyfit(X["a"], X[["a", "$b"]] @ table.loc[["a", "$b"], "naive"], 1)[0]
    assert blocks["naive"].iloc[0] == pytest.approx(slope)
    assert result.blocks(threshold=0.999).empty


def test_blocks_are_shown_everywhere_and_survive_storage(result, tmp_path):
    result.save(tmp_path / "run.nc")
    loaded = bs.load(tmp_path / "run.nc")
    pd.testing.assert_frame_equal(loaded.blocks(), result.blocks())
    loaded.report(tmp_path / "page.html")
    assert all(
        "a with $b" in text for text in (str(loaded), loaded._repr_html_(), (tmp_path / "page.html").read_text())
    )
    assert loaded.plot().axes[0].get_yticklabels()[-1].get_text() == r"a with \$b"


def test_a_contrast_agrees_with_the_draws_and_with_least_squares(twins, result):
    (X, y), names = twins, result.selection.names
    row = result.contrast({"c": 1, "a": -2}, 0.8).loc["c - 2 a"]
    weights = np.array([{"c": 1, "a": -2}.get(name, 0) for name in names])
    draws = result.idata.posterior["beta"].to_numpy() @ weights
    assert [row["lower"], row["upper"]] == pytest.approx(np.quantile(draws, [0.1, 0.9]))
    columns = (X[names] - X[names].mean()).to_numpy()
    estimate, (rss,), _, _ = np.linalg.lstsq(columns, y - y.mean())
    dof = len(y) - len(names) - 1
    error = np.sqrt(rss / dof * weights @ np.linalg.solve(columns.T @ columns, weights))
    assert row["naive_upper"] == pytest.approx(weights @ estimate + stats.t.ppf(0.9, dof) * error)
    pd.testing.assert_frame_equal(result.contrast({"c": 1}), result.summary().loc[["c"]])


@pytest.mark.parametrize(
    ("weights", "message"),
    [({"e": 1}, "names 'e'"), ({"a": 0}, "other than zero"), ({"a": np.nan}, "weight of 'a'"), ([1, -1], "maps names")],
)
def test_a_bad_contrast_is_refused(result, weights, message):
    with pytest.raises(bs.InputError, match=message):
        result.contrast(weights)


def test_stability_is_the_chance_that_noise_carries_a_score_over_the_threshold():
    X = np.linalg.qr(np.random.default_rng(0).normal(size=(30, 4)))[0]
    scores, noise = np.array([6, 2.5, 1.5, 0]), bs.ResponseNoise(sd=1, draw=np.zeros(30))
    shares = bs.fit(X, X @ scores, bs.Lasso(2), randomizer=noise, sigma=1, intercept=False, seed=1).stability(400)
    chances = stats.norm.sf(2 - scores) + stats.norm.cdf(-2 - scores)
    assert list(shares.index) == ["x0", "x1", "x2", "x3"]
    assert (np.abs(shares - chances) < 4 * np.sqrt(chances * (1 - chances) / 400) + 1e-9).all()
    assert "voids the intervals" in str(shares) and "voids the intervals" in shares.plot().get_supxlabel()


def test_a_selection_without_noise_has_no_stability(twins):
    with pytest.raises(bs.InputError, match="every seed gives the same"):
        bs.adjust(bs.Lasso(), *twins).stability()


def test_pruning_is_a_fit_to_the_prototypes_of_a_scan(twins):
    X, y = twins
    selection, prototypes = bs.select(X, y, prune=0.8, seed=1), bs.genomics.prune(X)["prototype"].unique()
    assert selection.set_aside == {"$b": "represented by 'a' (r = -0.99)"}
    assert bs.Likelihood(selection).mle().estimate == pytest.approx(
        bs.Likelihood(bs.select(X[prototypes], y, seed=1)).mle().estimate
    )
    assert "$b" in bs.select(X, y, bs.Lasso(weights={"$b": 0}), prune=0.8, seed=1).names


def test_summary_statistics_are_pruned_by_their_own_correlations(twins):
    X, y = twins
    r = X.corrwith(y)
    statistics = bs.SummaryStatistics(r, np.sqrt((1 - r**2) / 148), X.corr(), n=150)
    assert bs.select(statistics, prune=0.8, seed=1).set_aside == bs.select(X, y, prune=0.8, seed=1).set_aside
