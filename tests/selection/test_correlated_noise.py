import pickle

import numpy as np
import pandas as pd
import pytest

import bayesel as bs
from tests.support import simulate

X, Y, MEAN = simulate(1, n=40, p=6, effects=(4, -3), correlation=0.6)
SDS = np.array([0.5, 1, 2, 0.7, 1.5, 1])
COVARIANCE = (0.8 + 0.2 * np.eye(6)) * np.outer(SDS, SDS)


def select(query, randomizer, y=Y, seed=1, X=X):
    return bs.select(X, y, query, randomizer=randomizer, sigma=1, seed=seed)


@pytest.mark.parametrize(
    "query", [bs.Lasso(), bs.Sequence(bs.MarginalScreen(top=4), bs.Slope()), bs.ForwardStepwise(2)]
)
def test_a_multiple_of_the_identity_is_objective_noise(query):
    general, plain = select(query, bs.CorrelatedNoise(0.49 * np.eye(6))), select(query, bs.ObjectiveNoise(sd=0.7))
    general = pickle.loads(pickle.dumps(general))
    assert bs.Likelihood(general).mle().estimate == pytest.approx(bs.Likelihood(plain).mle().estimate)


def test_a_multiple_of_the_gram_matrix_is_response_noise():
    query, gram = bs.Lasso(1.5, ridge=0), X.T @ X
    general = select(query, bs.CorrelatedNoise(0.49 * gram))
    drawn = np.linalg.cholesky(gram) @ general.maps[0].noise
    plain = select(query, bs.ResponseNoise(sd=0.7, draw=X @ np.linalg.solve(gram, drawn)))
    found, expected = bs.Likelihood(general).mle(), bs.Likelihood(plain).mle()
    assert found.estimate == pytest.approx(expected.estimate, abs=1e-5)
    assert found.covariance == pytest.approx(expected.covariance, abs=1e-4)


def test_each_step_s_noise_is_whitened_by_its_own_columns():
    maps = [select(bs.ForwardStepwise(2), bs.CorrelatedNoise(COVARIANCE), 1e3 * MEAN, s).maps for s in range(150)]
    entries = np.array([np.concatenate([one.noise / one.noise_sd for one in pair]) for pair in maps])
    assert np.abs(entries.T @ entries / 150 - np.eye(11)).max() < 0.4
    assert all(np.allclose(one.noise_at(1e3 * MEAN), one.noise) for one in maps[0])


def test_a_frame_is_matched_by_name():
    names = list("abcdef")
    frame = pd.DataFrame(COVARIANCE, names, names).iloc[::-1, [2, 0, 1, 5, 4, 3]]
    found = select(bs.Lasso(), bs.CorrelatedNoise(frame), X=pd.DataFrame(X, columns=names))
    assert found.maps[0].noise == pytest.approx(select(bs.Lasso(), bs.CorrelatedNoise(COVARIANCE)).maps[0].noise)


@pytest.mark.parametrize(
    ("covariance", "message"),
    [
        (np.eye(5), "for each column of X"),
        (np.ones((6, 6)), "positive definite"),
        (np.tri(6), "symmetric"),
        (np.full((6, 6), np.nan), "finite"),
        ("wide", "matrix of numbers"),
        (pd.DataFrame(np.eye(1), ["x0"], ["x0"]), "'x1'"),
    ],
)
def test_a_bad_covariance_is_refused(covariance, message):
    with pytest.raises(bs.InputError, match=message):
        select(bs.Lasso(), bs.CorrelatedNoise(covariance))


def test_the_scores_cannot_be_marginalized():
    with pytest.raises(bs.InputError, match="independent noise"):
        bs.Likelihood(select(bs.Lasso(), bs.CorrelatedNoise(COVARIANCE)), inactive="marginalize")
