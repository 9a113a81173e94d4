"""fit() on the inputs that users bring, and the coverage of its intervals."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import bayesel as bs
from tests.support import simulate


def estimates(X, y, **options):
    return bs.Likelihood(bs.select(X, y, seed=1, **options)).mle().summary()


@pytest.fixture
def data():
    X, y, _ = simulate(0)
    return pd.DataFrame(X).add_prefix("x"), pd.Series(y, name="y")


def test_default_intervals_cover_where_naive_ones_do_not():
    covered = []
    for seed in range(400):
        X, y, mean = simulate(seed, 100, 300, effects=[3, -3, 3])
        result = bs.fit(X, y, seed=seed, chains=2, threads=1)
        table, truth = result.summary(), np.linalg.pinv(X[:, result.selection.indices]) @ mean
        for prefix in ("", "mle_", "naive_"):
            covered.append(np.sum((table[f"{prefix}lower"] < truth) & (truth < table[f"{prefix}upper"])))
        covered.append(len(truth))
    *hits, count = np.reshape(covered, (-1, 4)).sum(axis=0)
    error = np.sqrt(0.9 * 0.1 / count)
    assert np.array(hits[:2]) / count == pytest.approx(0.9, abs=3 * error)
    assert hits[2] / count < 0.9 - 10 * error


@pytest.mark.parametrize("z", [40, 400])
@pytest.mark.parametrize("sigma", [1.0, None])
def test_a_huge_effect_gets_the_classical_answer(z, sigma):
    X, y, _ = simulate(1, effects=[z])
    row = bs.fit(X, y, bs.Lasso(6), sigma=sigma, seed=1).summary().loc["x0"]
    line = stats.linregress(X[:, 0], y)
    assert row[["mle", "naive", "map"]].to_numpy() == pytest.approx(line.slope)
    assert row[["mle_se", "naive_se"]].to_numpy() == pytest.approx(sigma or line.stderr, rel=1e-5)
    assert row[["mle_lower", "mle_upper"]].to_numpy() == pytest.approx(row[["naive_lower", "naive_upper"]].to_numpy())
    assert abs(row["mean"] - line.slope) < 4 * row["sd"] / row["ess_bulk"] ** 0.5


@pytest.mark.parametrize("normalizer", ["ep", "primal", "dual"])
def test_a_barely_selected_effect_is_moderate(normalizer):
    X, y, _ = simulate(2, p=1, effects=[3])
    randomizer = bs.ResponseNoise(sd=1, draw=np.zeros(60))
    query = bs.Lasso(X[:, 0] @ y - 1e-6)
    row = bs.fit(X, y, query, randomizer=randomizer, normalizer=normalizer, seed=1).summary().loc["x0"]
    assert row["naive"] - 2 < row["mle"] < row["naive"] - 0.3
    assert row["sd"] < 2


def test_redundant_columns_are_set_aside_by_name(data):
    X, y = data
    messy = X.assign(twin=-2 * X["x0"], total=X["x1"] + X["x2"])
    messy.insert(0, "one", 1.0)
    with pytest.warns(bs.BayeselWarning, match="'one' is constant; 'twin' is a duplicate of 'x0'; 'total' is a comb"):
        found = estimates(messy, y)
    pd.testing.assert_frame_equal(found, estimates(X, y), atol=1e-6)


def test_covariates_are_adjusted_for_as_least_squares_would(data):
    X, y = data
    table = bs.fit(X, y, covariates=["x5", "x1"], seed=1).summary()
    model = np.column_stack([X[[*table.index, "x5", "x1"]], np.ones(60)])
    coefficients, rss = np.linalg.lstsq(model, y)[:2]
    errors = np.sqrt(np.diag(np.linalg.inv(model.T @ model)) * rss / (60 - model.shape[1]))
    assert table["naive"].to_numpy() == pytest.approx(coefficients[:-3])
    assert table["naive_se"].to_numpy() == pytest.approx(errors[:-3])


def test_a_nearly_saturated_fit_says_what_to_change():
    X, y, _ = simulate(3, 30, 2000)
    assert np.isfinite(bs.fit(X, 5 * X[:, 0] + y, seed=1).summary().drop(columns="caution")).all(axis=None)
    with pytest.raises(bs.InputError, match="raise the penalty"):
        bs.fit(X, y, bs.Lasso(0.01), seed=1)


def test_too_many_selected_variables_are_refused():
    X = sparse.identity(1100, format="csr")
    with pytest.raises(bs.InputError, match="the limit is 1,000"):
        bs.fit(X, np.arange(1100.0), bs.Lasso(0.1), sigma=1, intercept=False, seed=1)


def test_a_table_too_large_to_expand_is_refused():
    with pytest.raises(bs.InputError, match=r"8,000\.0 GB"):
        bs.fit(sparse.csr_array((10**6, 10**6)), np.arange(1e6))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda X, y: (X.assign(x3=X["x3"].mask(X.index >= 57)), y), r"'x3' has 3 missing values \(first in row 57"),
        (lambda X, y: (X, y.mask(y.index == 4, np.inf)), r"'y' has 1 infinite value \(first in row 4"),
        (lambda X, y: (X, y[:50]), "X has 60 rows but y has 50"),
        (lambda X, y: (X, 0 * y + 3), "constant"),
        (lambda X, y: (X[:3], y[:3]), "3 rows cannot support"),
        (lambda X, y: (X, y.set_axis(y.index + 1)), "no row labelled '0'"),
        (lambda X, y: (X.assign(copy=y), y), "explains the response exactly"),
    ],
)
def test_impossible_data_are_refused_by_place(data, spoil, message):
    with pytest.raises(bs.InputError, match=message):
        bs.fit(*spoil(*data), seed=1)


def test_rows_are_aligned_by_label(data):
    X, y = data
    pd.testing.assert_frame_equal(estimates(X, y.sample(frac=1, random_state=0)), estimates(X, y))


def read_only(X):
    X = X.astype(float)
    X.flags.writeable = False
    return X


@pytest.mark.parametrize(
    "convert",
    [np.asarray, np.float32, sparse.csr_array, np.asfortranarray, read_only, lambda X: np.repeat(X, 2, 1)[:, ::2]],
)
def test_any_kind_of_array_gives_the_same_answer_and_is_left_alone(convert):
    X, y, _ = simulate(4)
    counts = np.round(20 * X).astype(int)
    given, response = convert(counts.copy()), y.copy()
    pd.testing.assert_frame_equal(estimates(given, response), estimates(counts.astype(float), y), atol=1e-6)
    assert np.array_equal(given.toarray() if sparse.issparse(given) else given, counts)
    assert np.array_equal(response, y)


def test_text_and_boolean_columns_become_indicators(data):
    X, y = data
    site, smoker = np.resize(["north", "south", "west"], 60), np.arange(60) < 25
    y = y + 2 * (site == "west") - 2 * smoker
    by_hand = X.assign(**{"site[south]": 1.0 * (site == "south"), "site[west]": 1.0 * (site == "west")})
    found = estimates(X.assign(site=site, smoker=smoker), y)
    pd.testing.assert_frame_equal(found, estimates(by_hand.assign(smoker=1.0 * smoker), y))
    assert {"site[west]", "smoker"} <= set(found.index)


def test_selecting_nothing_is_an_ordinary_outcome(data):
    result = bs.fit(*data, bs.Lasso(100), seed=1)
    assert result.summary().empty
    assert "Selected none" in repr(result)


def test_an_unseeded_fit_records_the_seed_that_repeats_it(data):
    first = bs.fit(*data, draws=3000)
    pd.testing.assert_frame_equal(bs.fit(*data, draws=3000, seed=first.selection.seed).summary(), first.summary())


@pytest.mark.parametrize("options", [{"method": "mala"}, {"method": "ula"}, {"method": "ula", "step_size": 0.4}])
def test_the_sampler_is_a_choice(options):
    result = bs.fit(*bs.datasets.diabetes(), seed=1, draws=2000, **options)
    assert result.idata.posterior.equals(result.posterior.sample(draws=2000, **options).posterior)
    assert {name: result.settings[name] for name in options} == {name: str(value) for name, value in options.items()}
    assert (result.idata.sample_stats["n_steps"].std() == 0).item()


@pytest.mark.parametrize(
    "options", [{"method": "nuts"}, {"step_size": 0.1}, {"method": "ula", "step_size": 0}, {"draws": 1}]
)
def test_the_samplers_options_are_refused_before_the_data_are_read(options):
    with pytest.raises(bs.InputError, match=list(options)[-1]):
        bs.fit(None, None, **options)
