import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesel as bs
from bayesel.data.design import Design
from bayesel.data.terms import Term
from bayesel.selection.grouping import Grouping
from bayesel.selection.solvers.block_descent import group_norms, solve_group_lasso
from tests.support import finite_gradient, simulate


def trial(seed=0, n=240):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"arm": rng.choice(list("abcd"), n), "x": rng.normal(size=n), "z": rng.normal(size=n)})
    mean = (frame["arm"] == "a") * (1.5 + 2 * frame["x"])
    return frame.assign(y=mean + rng.normal(size=n), site=rng.choice(list("pqr"), n))


@pytest.mark.parametrize("form", ["unit_norm", "orthonormalised"])
def test_the_solution_is_that_of_skglm(shared, form):
    reference = json.loads((shared / "reference/group_lasso.json").read_text())
    frame = pd.read_csv(shared / "data/classic/birthwt.csv")
    powers = [
        ((frame[name] - frame[name].mean()) / frame[name].std(ddof=0)) ** k
        for name in ("age", "lwt")
        for k in (1, 2, 3)
    ]
    race, ptl, ftv = frame["race"], frame["ptl"], frame["ftv"]
    X = np.column_stack(
        [*powers, race == 2, race == 3, frame["smoke"], ptl == 1, ptl > 1, frame["ht"], frame["ui"], ftv == 1, ftv > 1]
    )
    X, y = (X - X.mean(axis=0)) / X.std(axis=0) / np.sqrt(189), (frame["bwt"] - frame["bwt"].mean()).to_numpy() / 1000
    terms = [Term(name, tuple(f"x{j}" for j in columns)) for name, columns in reference["groups"].items()]
    grouping = Grouping.of(Design.from_matrix(X), terms, orthonormalize=form != "unit_norm")
    for fit in reference[form]["fits"]:
        penalties = fit["lam"] * np.array(reference["weights"])
        found = solve_group_lasso(grouping.design(Design.from_matrix(X)), y, grouping.labels, penalties)
        np.testing.assert_allclose(grouping.transform @ found, fit["coef"], atol=1e-6)
        query = bs.GroupLasso(fit["lam"], reference["groups"], orthonormalize=form != "unit_norm")
        assert list(bs.select(X, y, query, randomizer=bs.NoNoise()).indices) == list(np.flatnonzero(fit["coef"]))


@pytest.mark.parametrize(("p", "correlation"), [(12, 0.0), (30, 0.999), (300, 0.9)])
def test_the_solution_meets_the_optimality_conditions(p, correlation):
    X, y, _ = simulate(1, p=p, correlation=correlation)
    labels = np.random.default_rng(0).permutation(p) // 3
    b = solve_group_lasso(Design.from_matrix(X), y, labels, np.full(p // 3, 0.7))
    score, sizes = X.T @ (y - X @ b), group_norms(b, labels)[labels]
    np.testing.assert_allclose(score[sizes > 0], 0.7 * b[sizes > 0] / sizes[sizes > 0], atol=1e-8)
    assert group_norms(score, labels).max() <= 0.7 + 1e-8


@pytest.mark.parametrize("randomizer", [bs.ResponseNoise(), bs.ObjectiveNoise(), bs.Carving()], ids=repr)
def test_groups_of_one_give_the_lasso(randomizer):
    X, y, _ = simulate(2)
    X[:, -1] = X[::-1, -2]  # So that the last two can be a group that is not selected.
    options = {"randomizer": randomizer, "seed": 1}
    expected = bs.fit(X, y, bs.Lasso(2.5), **options).summary()
    pd.testing.assert_frame_equal(bs.fit(X, y, bs.GroupLasso(2.5, np.arange(12)), **options).summary(), expected)
    query, plain = (
        bs.GroupLasso(2.5, {"g": [10, 11]}, weights={"g": 99}, orthonormalize=False),
        bs.Lasso(2.5, weights={"x10": 99, "x11": 99}),
    )
    found, expected = (bs.fit(X, y, one, **options).mle for one in (query, plain))
    np.testing.assert_allclose(found.estimate, expected.estimate, rtol=1e-6)
    np.testing.assert_allclose(found.covariance, expected.covariance, rtol=1e-6)


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_the_reference_level_changes_only_the_labels(family):
    frame, contrasts = trial(n=400), []
    frame["y"] = frame["y"] if family == "gaussian" else frame["y"] > 0.5
    for levels in ("abcd", "cadb"):
        table = frame.assign(arm=pd.Categorical(frame["arm"], list(levels)))
        mle = bs.fit("y ~ arm * x + z + site", data=table, family=family, seed=1).mle
        assert len(mle.names) == 7
        signs = {"arm[b]": 1, "arm[a]": -1, "arm[b]:x": 2, "arm[a]:x": -2}
        weights = np.array([signs.get(name, 0) for name in mle.names])
        contrasts.append([weights @ mle.estimate, weights @ mle.covariance @ weights])
    np.testing.assert_allclose(*contrasts, rtol=1e-5)


def test_the_likelihood_matches_rejection_sampling():
    """Keep the simulated data that select the group in about the observed direction. Their estimates' mean is the
    slope of the log normalizer, so at the selective MLE it is the observed estimate."""
    rng, penalty, sd = np.random.default_rng(0), 1.5, 0.7
    X = np.linalg.qr(rng.normal(size=(8, 3)))[0]
    observed, noise = np.array([2.0, 1.6, -0.9]), np.array([0.4, -0.1, 0.2])
    options = {"randomizer": bs.ResponseNoise(sd=sd, draw=X @ noise), "sigma": 1, "intercept": False}
    selection = bs.select(X, X @ observed, bs.GroupLasso(penalty, {"g": [0, 1, 2]}), **options)
    mle, direction = bs.Likelihood(selection).mle(), (observed + noise) / np.linalg.norm(observed + noise)
    estimates = mle.estimate + rng.normal(size=(2_000_000, 3))
    seen = estimates + sd * rng.normal(size=estimates.shape)
    lengths = np.linalg.norm(seen, axis=1)
    kept = estimates[(lengths > penalty * 3**0.5) & (seen @ direction > lengths * np.cos(0.08))]
    errors = kept.std(axis=0) / np.sqrt(len(kept))
    assert errors.max() < 0.025
    assert (np.abs(kept.mean(axis=0) - observed) < 3 * errors).all()
    np.testing.assert_allclose(np.cov(kept.T), np.linalg.inv(mle.covariance), atol=0.05)


def test_the_jacobian_is_that_of_the_optimality_conditions():
    X, y, _ = simulate(3, p=5, correlation=0.6)
    query = bs.GroupLasso(1.0, [0, 0, 0, 1, 1], orthonormalize=False)
    inversion = bs.select(X, y, query, seed=1).maps[0]
    b = np.linalg.lstsq(X, inversion.variable_term @ inversion.variables)[0]
    labels, limits = np.array([0, 0, 0, 1, 1]), np.sqrt([3, 3, 3, 2, 2])

    def log_volume(sizes):
        """Of the map from lengths and directions to the scores ``XᵀX b + λ u``."""
        point = b * (sizes / inversion.variables)[labels]
        slopes = finite_gradient(lambda at: X.T @ X @ at + limits * at / group_norms(at, labels)[labels], point)
        return np.linalg.slogdet(slopes)[1] + np.log(sizes) @ [2, 1]

    gradient = finite_gradient(log_volume, inversion.variables, 1e-2)
    curvature = -finite_gradient(lambda at: finite_gradient(log_volume, at, 1e-2), inversion.variables, 1e-2)
    np.testing.assert_allclose(inversion.jacobian.gradient, gradient, atol=1e-4)
    np.testing.assert_allclose(inversion.jacobian.curvature, curvature, atol=1e-4)


def test_a_group_has_a_joint_test_that_is_stored(tmp_path):
    result = bs.fit("y ~ arm + z + site", data=trial(), seed=1)
    assert result.mle.names == ["arm[b]", "arm[c]", "arm[d]"]
    statistic = result.mle.estimate @ np.linalg.solve(result.mle.covariance, result.mle.estimate)
    assert result.groups().loc["arm", "statistic"] == pytest.approx(statistic)
    assert result.groups().loc["arm", "p_value"] == pytest.approx(stats.chi2.sf(statistic, 3))
    result.save(tmp_path / "run.nc")
    assert repr(bs.load(tmp_path / "run.nc")) == repr(result)
    assert "joint" in repr(result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"query": bs.GroupLasso(groups={"g": ["x", "w"]})}, "names 'w', which X does not have"),
        ({"query": bs.GroupLasso(groups={"g": ["x", "z"], "h": ["x"]})}, "cannot overlap"),
        ({"query": bs.GroupLasso(groups=[1, 2])}, "a label to each of the 5 columns"),
        ({"query": bs.ForwardStepwise(2)}, "cannot select 'arm' whole.*factors='indicators'"),
        ({"randomizer": bs.NoNoise(), "prior": bs.priors.Normal(0, 1)}, "no likelihood for whole groups"),
        ({"randomizer": bs.ObjectiveNoise(law="laplace")}, "need Gaussian noise"),
    ],
)
def test_what_groups_cannot_do_is_refused(options, message):
    with pytest.raises(bs.InputError, match=message):
        bs.fit("y ~ arm + x + z", data=trial(), seed=1, **options)
