import numpy as np
import pandas as pd
import pytest

import bayesel as bs
from bayesel.data.dependence import Dependence, kinship_for


def test_the_share_of_balanced_clusters_is_the_analysis_of_variance_estimate():
    rng, codes = np.random.default_rng(0), np.repeat(np.arange(40), 5)
    y = rng.normal(size=40)[codes] + rng.normal(size=200)
    between, within = 5 * y.reshape(40, 5).mean(axis=1).var(ddof=1), y.reshape(40, 5).var(axis=1, ddof=1).mean()
    expected = (between - within) / (between + 4 * within)
    for dependence in (Dependence.of_clusters(codes), Dependence.of_kinship(3.0 * (codes[:, None] == codes))):
        assert dependence.share(y, np.ones((200, 1))) == pytest.approx(expected, abs=1e-5)


def test_whitening_undoes_the_covariance():
    codes = np.array([3, 0, 3, 7, 0, 3])
    root = Dependence.of_clusters(codes).whiten(np.eye(6), 0.6)
    assert np.allclose(root @ (0.6 * (codes[:, None] == codes) + 0.4 * np.eye(6)) @ root.T, np.eye(6))


def test_a_kinship_frame_is_matched_by_label():
    frame = pd.DataFrame(np.arange(9.0).reshape(3, 3), index=[1, 2, 3], columns=["1", "2", "3"])
    assert kinship_for(frame, pd.Index([3, 1])).tolist() == [[8, 6], [2, 0]]
    with pytest.raises(bs.InputError, match="no row labelled '4'"):
        kinship_for(frame, pd.Index([1, 4]))


@pytest.mark.parametrize(
    ("matrix", "message"),
    [([[1, 2], [2, 1]], "semidefinite"), ([[1, 0], [0.5, 1]], "symmetric"), ([[1, np.nan], [0, 1]], "missing")],
)
def test_a_matrix_that_is_no_covariance_is_refused(matrix, message):
    with pytest.raises(bs.InputError, match=message):
        Dependence.of_kinship(np.array(matrix, dtype=float))
