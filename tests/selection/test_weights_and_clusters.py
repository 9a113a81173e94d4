import json

import numpy as np
import pandas as pd
import pytest

import bayesel as bs
from tests.support import unpenalized

EPIL = "y ~ lbase + I(trt == 'progabide') + lage + V4"
WEIGHT = "bwt ~ age + lwt + C(race) + smoke + ht + ui"


@pytest.mark.filterwarnings("ignore:The counts vary")
@pytest.mark.parametrize(
    ("case", "file", "formula", "options", "key"),
    [
        ("insurance", "Insurance", "Claims ~ C(District) + Group + Age + offset(log(Holders))", {}, "cov"),
        ("epil", "epil", EPIL, {}, "cov_poisson"),
        ("epil", "epil", EPIL, {"family": "quasipoisson"}, "cov_quasi"),
        ("epil", "epil", EPIL, {"clusters": "subject"}, "cov_cluster_HC1"),
        ("epil", "epil", EPIL, {"clusters": "subject", "family": "quasipoisson"}, "cov_cluster_HC1"),
        ("birthwt_wls", "birthwt", WEIGHT, {"sample_weight": "100 / lwt", "family": "gaussian"}, "cov"),
    ],
)
def test_the_unpenalized_fit_is_that_of_r(shared, case, file, formula, options, key):
    expected = json.loads((shared / "reference/glm_offsets_clusters.json").read_text())[case]
    frame = pd.read_csv(shared / f"data/classic/{file}.csv")
    frame = frame.assign(
        **{name: pd.Categorical(frame[name], frame[name].unique()) for name in {"Group", "Age"} & {*frame}}
    )
    selection = bs.select(formula, data=frame, seed=1, **{"family": "poisson"} | options)
    estimate, covariance = unpenalized(selection, selection.columns)
    np.testing.assert_allclose(estimate, expected["coef"][1:], rtol=1e-6)
    np.testing.assert_allclose(covariance, np.array(expected[key])[1:, 1:], rtol=1e-6, atol=1e-15)  # Some are zero.


def clustered(seed=0):
    rng, codes = np.random.default_rng(seed), np.repeat(np.arange(40), 4)
    X = pd.DataFrame(rng.normal(size=(160, 3)) + rng.normal(size=(40, 3))[codes], columns=list("abc"))
    return X, X["a"] + rng.normal(size=40)[codes] + rng.normal(size=160), codes


def test_clusters_give_generalized_least_squares_and_so_does_their_kinship():
    X, y, codes = clustered()
    selection, same = bs.select(X, y, clusters=codes, seed=1), 1.0 * (codes[:, None] == codes)
    share = float(selection.description.source.dependence)
    assert 0.3 < share < 0.7
    full, inverse = np.column_stack([X, np.ones(160)]), np.linalg.inv(share * same + (1 - share) * np.eye(160))
    expected = np.linalg.solve(full.T @ inverse @ full, full.T @ inverse @ y)[:3]
    np.testing.assert_allclose(unpenalized(selection, list("abc"))[0], expected)
    shuffled = pd.DataFrame(same).sample(frac=1, random_state=0)
    np.testing.assert_allclose(
        unpenalized(bs.select(X, y, kinship=shuffled, seed=1), list("abc"))[0], expected, rtol=1e-5
    )


def test_a_weight_of_two_is_a_row_twice_and_zero_is_none():
    X, y, _ = clustered()
    weights, options = np.arange(160) % 3, {"family": "binomial", "seed": 1}
    with pytest.warns(bs.BayeselWarning, match="Dropped 54 rows of weight zero, of 160"):
        weighted = unpenalized(bs.select(X, y > 0, sample_weight=weights, **options), list("abc"))
    rows = np.repeat(np.arange(160), weights)
    repeated = unpenalized(bs.select(X.to_numpy()[rows], y.to_numpy()[rows] > 0, **options), [0, 1, 2])
    for one, other in zip(weighted, repeated, strict=True):
        np.testing.assert_allclose(one, other, rtol=1e-6)


def test_a_gaussian_offset_is_subtracted():
    X, y, _ = clustered()
    expected = bs.fit(X[["a", "b"]], y - X["c"], seed=1).summary()
    pd.testing.assert_frame_equal(bs.fit(X, y, offset="c", seed=1).summary(), expected, atol=1e-3)


def test_carving_keeps_clusters_whole():
    X, y, codes = clustered()
    rows = bs.select(X, y > 0, family="binomial", clusters=codes, seed=1).trace.rows
    assert set(np.bincount(codes[rows])) == {0, 4}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sample_weight": np.arange(160) - 1.5}, "must not be negative, but is -1.5 in row 0"),
        ({"clusters": np.arange(160) % 3}, "3 clusters cannot"),
        ({"clusters": "ward"}, "no column 'ward'"),
        ({"clusters": np.r_[np.nan, np.arange(159) // 2]}, "The cluster 'clusters' has 1 missing value"),
        ({"offset": np.ones(5)}, "160 rows but offset has 5"),
        ({"offset": "log(a)"}, "undefined in"),
        ({"strata": np.arange(160) % 2}, "Strata are for family='cox'"),
        ({"ties": "breslow"}, "goes with family='cox'"),
        ({"kinship": np.eye(5)}, "each of 160 rows"),
        ({"kinship": np.eye(160), "family": "binomial"}, "use clusters="),
    ],
)
def test_an_unusable_role_is_refused(options, message):
    X, y, _ = clustered()
    with pytest.raises(bs.InputError, match=message):
        bs.select(X, y > 0, **options)


def test_the_jackknife_is_that_of_refitting_without_each_cluster():
    X, y, codes = clustered()
    counts, names = np.round(np.exp(y / 3) * 20), list("abc")
    estimate, covariance = unpenalized(
        bs.select(X, counts, family="quasipoisson", clusters=codes, seed=1), names, covariance="jackknife"
    )
    full, mean = np.column_stack([X, np.ones(160)]), np.exp(X @ estimate).to_numpy()
    mean, changes = mean * counts.sum() / mean.sum(), []
    for kept in codes != np.arange(40)[:, None]:
        changes.append(
            np.linalg.solve((full[kept].T * mean[kept]) @ full[kept], full[kept].T @ (counts - mean)[kept])[:3]
        )
    np.testing.assert_allclose(covariance, 39 / 40 * np.transpose(changes) @ changes, rtol=1e-5)
