import pickle
import sys

import numpy as np
import pytest

import bayesel as bs
from tests.support import mcse, simulate


@pytest.fixture(scope="module")
def pm():
    return pytest.importorskip("pymc")


@pytest.fixture(scope="module")
def likelihood():
    X, y, _ = simulate(2, effects=(4, -3), correlation=0.6)
    return bs.Likelihood(bs.select(7 * X, y, bs.Lasso(2), seed=1))


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning")
def test_nuts_agrees_with_our_sampler(pm, likelihood):
    ours = bs.Posterior(likelihood, prior=bs.priors.StudentT(3, 0, 0.3))
    with pm.Model() as model:
        term = likelihood.to_pymc(pm.StudentT("beta", nu=3, sigma=0.3, shape=len(likelihood.names)))
        point = 0.9 * likelihood.mle().estimate
        assert model.compile_dlogp()({"beta": point}) == pytest.approx(ours.log_density(point)[1], rel=1e-6)
        theirs = pm.sample(1000, tune=300, chains=2, cores=1, random_seed=1, progressbar=False, nuts_sampler="pymc")
    for both in zip(
        *(np.moveaxis(one.posterior["beta"].to_numpy(), 2, 0) for one in (theirs, ours.sample())), strict=True
    ):
        for first, second in (both, [np.abs(one - one.mean()) for one in both]):
            assert abs(first.mean() - second.mean()) < 4 * np.hypot(mcse(first), mcse(second))
    assert pickle.loads(pickle.dumps(term.owner.op)).names == likelihood.names


def test_a_vector_of_the_wrong_length_is_refused(pm, likelihood):
    with pm.Model(), pytest.raises(bs.InputError, match="in the order 'x"):
        likelihood.to_pymc(pm.Normal("beta", shape=len(likelihood.names) + 1))


def test_without_pymc_the_error_names_the_extra(likelihood, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymc", None)
    monkeypatch.delitem(sys.modules, "bayesel.likelihood.pymc_term", raising=False)
    with pytest.raises(bs.InputError, match="'pymc' extra"):
        likelihood.to_pymc([0.0])
