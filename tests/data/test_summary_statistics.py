import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesel as bs
from tests.support import simulate


def study(seed=1, n=200, p=12):
    X, y, _ = simulate(seed, n=n, p=p, effects=[8, -7, 6], correlation=0.6)
    return pd.DataFrame(X * np.linspace(5, 40, p) + 1).add_prefix("rs"), 3 * y + 10


def summarize(X, y):
    fits = [stats.linregress(X[name], y) for name in X]
    beta, se = (pd.Series([getattr(fit, part) for fit in fits], X.columns) for part in ("slope", "stderr"))
    return {"beta": beta, "se": se, "ld": X.corr(), "n": len(y), "response_sd": y.std(ddof=1)}


def replayed(X, y, sd=2.0):
    """One draw of response noise, by row and by variant."""
    noise, centred = np.random.default_rng(5).normal(0, sd, len(y)), X - X.mean()
    scores = noise @ centred / np.linalg.norm(centred, axis=0)
    return bs.ResponseNoise(sd=sd, draw=noise), bs.ResponseNoise(sd=sd, draw=scores)


def assert_same(first, second, **options):
    assert first.names == second.names != []
    assert first.sigma == pytest.approx(second.sigma)
    one, other = (bs.Likelihood(selection, **options).mle().summary() for selection in (first, second))
    assert one.to_numpy() == pytest.approx(other.to_numpy(), rel=1e-4, abs=1e-7)


@pytest.mark.parametrize("query", [bs.Lasso(8), bs.ForwardStepwise(3)], ids=repr)
@pytest.mark.parametrize(("n", "p"), [(200, 12), (60, 90)])
def test_in_sample_ld_gives_the_individual_level_answer(query, n, p):
    X, y = study(n=n, p=p)
    by_row, by_variant = replayed(X, y)
    statistics = bs.SummaryStatistics(**summarize(X, y))
    assert_same(bs.select(X, y, query, randomizer=by_row), bs.select(statistics, query, randomizer=by_variant))


@pytest.mark.parametrize(("n", "p"), [(200, 12), (60, 90)])
def test_screening_agrees_up_to_the_choice_of_faces(n, p):
    """A random walk picks among many nearly redundant faces, and rounding error can change its path."""
    X, y = study(n=n, p=p)
    one, other = (
        bs.Likelihood(bs.select(*data, bs.MarginalScreen(level=0.01), randomizer=noise)).mle().summary()
        for data, noise in zip([(X, y), [bs.SummaryStatistics(**summarize(X, y))]], replayed(X, y), strict=True)
    )
    assert list(one.index) == list(other.index) != []
    assert ((one - other)[["lower", "upper"]].abs().max(axis=1) < 0.02 * one["se"]).all()


@pytest.mark.parametrize("target", ["selected", "full", ["rs1", "rs2"]])
@pytest.mark.parametrize("options", [{}, {"covariates": ["rs0"]}, {"standardize": False, "sigma": 3}])
def test_objective_noise_gives_the_same_answer_for_a_seed(target, options):
    X, y = study()
    options = options | {"query": bs.Lasso(8 if options.get("standardize", True) else 150), "seed": 3}
    selections = (
        bs.select(*data, randomizer=bs.ObjectiveNoise(), **options)
        for data in [(X, y), [bs.SummaryStatistics(**summarize(X, y))]]
    )
    assert_same(*selections, target=target)


def test_a_study_that_adjusted_for_covariates():
    X, y = study()
    controls = np.column_stack([np.ones(200), X["rs0"] + np.random.default_rng(1).normal(size=200), np.arange(200)])
    beta, se = [], []
    for name in X:
        columns = np.column_stack([X[name], controls])
        coefficients, (rss,), *_ = np.linalg.lstsq(columns, y)
        beta.append(coefficients[0])
        se.append(np.sqrt(rss / 196 * np.linalg.inv(columns.T @ columns)[0, 0]))
    ld = (X - controls @ np.linalg.lstsq(controls, X)[0]).cov()
    options = {"query": bs.ForwardStepwise(2), "randomizer": bs.NoNoise(), "prior": bs.priors.Normal(0, 5), "seed": 1}
    summarized = bs.fit(bs.SummaryStatistics(beta, se, ld, 200, n_covariates=2), **options).summary()
    individual = bs.fit(X, y, covariates=controls, **options).summary()
    columns = ["map", "mle", "mle_se", "naive", "naive_lower"]
    assert summarized[columns].to_numpy() == pytest.approx(individual[columns].to_numpy(), rel=1e-4)


def test_labels_align_every_input():
    X, y = study()
    given = summarize(X, y)
    ld = given["ld"].iloc[::-1, np.random.default_rng(0).permutation(12)]
    shuffled = given | {"se": given["se"][::-1], "ld": ld, "n": dict.fromkeys(X, 200)}
    assert_same(*(bs.select(bs.SummaryStatistics(**inputs), seed=1) for inputs in (given, shuffled)))
    with pytest.warns(bs.BayeselWarning, match="Left out 1 variant that ld does not have: 'rs3'"):
        assert "rs3" not in bs.SummaryStatistics(**given | {"ld": ld.drop(index="rs3", columns="rs3")}).names


def test_rounded_files_and_perfect_proxies_change_little():
    X, y = study(n=60, p=90)
    X["proxy"] = 2 - X["rs0"]
    given = summarize(X, y)
    rounded = bs.SummaryStatistics(**given | {"ld": given["ld"].round(4), "beta": given["beta"].round(6)})
    assert rounded.shrinkage == 0
    with pytest.warns(bs.BayeselWarning, match="'proxy' is a duplicate of 'rs0'"):
        selections = [
            bs.select(statistics, bs.Lasso(9), randomizer=replayed(X, y)[1])
            for statistics in (bs.SummaryStatistics(**given), rounded)
        ]
    exact, close = (bs.Likelihood(selection).mle().summary() for selection in selections)
    assert (np.abs(close["estimate"] - exact["estimate"]) < 0.05 * exact["se"]).all()


def test_a_small_panel_is_shrunk_with_a_warning_and_keeps_the_marginal_effects():
    X, y = study(n=2000, p=40)
    given = summarize(X, y) | {"ld": study(seed=2, n=30, p=40)[0].corr()}
    with pytest.warns(bs.BayeselWarning, match="rank 29 for 40 distinct"):
        statistics = bs.SummaryStatistics(**given)
    assert 0.01 < statistics.shrinkage < 0.9
    table = bs.fit(statistics, target=["rs7"], seed=1).summary()
    assert table.loc["rs7", ["naive", "naive_se"]].tolist() == pytest.approx([given["beta"]["rs7"], given["se"]["rs7"]])
    with pytest.raises(bs.InputError, match="cannot be that of the study's sample"):
        bs.SummaryStatistics(**given, shrinkage=0)


def test_an_indefinite_matrix_is_shrunk_with_a_warning():
    ld = [[1, 0.9, -0.5], [0.9, 1, 0.5], [-0.5, 0.5, 1]]
    with pytest.warns(bs.BayeselWarning, match="negative eigenvalue"):
        share = bs.SummaryStatistics([1, 1, 0], 1, ld, 1000).shrinkage
    assert np.linalg.eigvalsh((1 - share) * np.array(ld) + share * np.eye(3)).min() > 0
    with pytest.raises(bs.InputError, match="too little"):
        bs.SummaryStatistics([1, 1, 0], 1, ld, 1000, shrinkage=0.01)


@pytest.mark.parametrize("n", [500, 100_000])
def test_statistics_that_contradict_the_ld_are_named(n):
    ld = [[1, 0.95, 0], [0.95, 1, 0], [0, 0, 1]]
    with pytest.warns(bs.BayeselWarning) as caught:
        statistics = bs.SummaryStatistics({"a": 6, "b": -6, "c": 9}, 1, ld, n)
    assert "'a' and 'b' have r = 0.95, but z = 6.0 and -6.0" in str(caught[0].message)
    assert statistics.conflicts[["variant", "other"]].to_numpy().tolist() == [["b", "a"]]


def test_a_difference_that_a_third_variant_explains_is_no_conflict():
    ld = np.array([[1, 0.9, 0.1], [0.9, 1, -0.15], [0.1, -0.15, 1]])
    assert bs.SummaryStatistics(40 * ld[2], 1, ld, 100_000).conflicts.empty


def test_variants_with_few_people_are_named():
    with pytest.warns(bs.BayeselWarning, match="1 variant had far fewer people .* 'x2'"):
        assert bs.SummaryStatistics([1, 2, 3], 1, np.eye(3), [1000, 990, 400]).n == 990


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"se": [1, 0]}, "se must be positive, and is not for 'b'"),
        ({"se": {"a": 1}}, "se has no value for 'b'"),
        ({"beta": {"a": np.nan, "b": 1}}, "beta is missing or infinite for 'a'"),
        ({"beta": pd.Series([1, 2], ["a", "a"])}, "more than once"),
        ({"ld": np.eye(3)}, "3 rows for 2 variants"),
        ({"ld": [1, 1]}, "square matrix"),
        ({"ld": [[1, 0.5], [0, 1]]}, "not symmetric at 'a', 'b'"),
        ({"ld": [[1, 1.5], [1.5, 1]]}, "exceeds 1"),
        ({"ld": [[1, np.nan], [np.nan, np.nan]]}, "most of all for 'b'"),
        ({"ld": pd.DataFrame(np.eye(2), columns=["c", "d"])}, "share no variant"),
        ({"n": 4}, "too small"),
        ({"shrinkage": 2}, "between 0 and 1"),
    ],
)
def test_bad_statistics_are_refused(changes, message):
    with pytest.raises(bs.InputError, match=message):
        bs.SummaryStatistics(**{"beta": {"a": 1, "b": 2}, "se": 1, "ld": np.eye(2), "n": 100} | changes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"y": np.ones(100)}, "give no y"),
        ({"family": "binomial"}, "give no y, family"),
        ({"randomizer": bs.Carving()}, "no rows to split"),
        ({"query": bs.Lasso("cv_min")}, "no rows to cross-validate"),
        ({"covariance": "sandwich"}, "no residuals"),
        ({"covariates": np.ones(100)}, "names of variants"),
        ({"covariates": "age"}, "no variant 'age'"),
    ],
)
def test_options_that_need_rows_are_refused(options, message):
    with pytest.raises(bs.InputError, match=message):
        bs.fit(bs.SummaryStatistics([5, 2], 1, np.eye(2), 100), **options)
