import numpy as np
import pandas as pd
import pytest
from scipy import special

import bayesel as bs
from bayesel.exact import polyhedral
from tests.exact.support import is_uniform


def test_the_pivot_is_uniform_for_a_correlated_vector_and_the_naive_one_is_not():
    rng = np.random.default_rng(0)
    root, mean, contrast = rng.standard_normal((4, 4)), rng.standard_normal(4), rng.standard_normal(4)
    A = np.vstack([rng.standard_normal((2, 4)), -contrast + 0.3 * rng.standard_normal(4)])
    draws = mean + rng.standard_normal((5000, 4)) @ root.T
    kept = draws[(draws @ A.T <= A @ mean).all(axis=1)][:300]
    truth = contrast @ mean
    assert is_uniform([polyhedral(y, A, A @ mean, contrast, covariance=root @ root.T).pivot(truth)[0] for y in kept])
    assert not is_uniform(special.ndtr((kept @ contrast - truth) / np.linalg.norm(contrast @ root)))


@pytest.mark.parametrize("covariance", [4, [4, 4], 4 * np.eye(2)])
def test_a_box_truncates_each_coordinate_to_its_side(covariance):
    contrasts = pd.DataFrame(np.eye(2), index=["a", "b"])
    found = polyhedral([1.5, 7], [[-1, 0], [1e9, 0], [0, -1e-9]], [-1, 2e9, -3e-9], contrasts, covariance=covariance)
    assert [found.laws[name].limits[0].tolist() for name in "ab"] == [pytest.approx([1, 2]), pytest.approx([3, np.inf])]
    assert found.laws["a"].sd == 2


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"b": [0]}, "breaks row 0"),
        ({"b": [5, 5]}, "one number for each row of A"),
        ({"A": [[1, 0, 0]]}, "a column for each entry of y"),
        ({"y": [1, np.nan]}, "not finite"),
        ({"contrasts": [0, 0]}, "no variance"),
        ({"covariance": [[1, 2], [2, 1]]}, "positive semidefinite"),
        ({"covariance": -1}, "negative variance"),
    ],
)
def test_bad_input_is_refused(changed, message):
    with pytest.raises(bs.InputError, match=message):
        polyhedral(**{"y": [1, 2], "A": [[1, 0]], "b": [5], "contrasts": [1, 0], "covariance": 1} | changed)
