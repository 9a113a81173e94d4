import numpy as np
import pytest

import bayesel as bs
from tests.support import simulate


@pytest.mark.parametrize("standardize", [True, False])
def test_both_ends_move_by_delta_over_root_n_and_the_tests_agree(standardize):
    X, y, _ = simulate(0, n=25, p=50)
    # The thesis's scale: columns of mean square 1, and σ = 1.
    selection = bs.select(5 * X, y, sigma=1, standardize=standardize, seed=1)
    plain, wide = (bs.exact.infer(selection, target="debiased", widen=delta) for delta in (0, 0.5))
    ends = wide.summary()[["lower", "upper"]]
    assert ends.to_numpy() == pytest.approx(plain.summary()[ends.columns].to_numpy() + np.array([-0.5, 0.5]) / 25**0.5)
    assert np.append(wide.p_values(ends["lower"]), wide.p_values(ends["upper"])) == pytest.approx(0.1)
    with pytest.raises(bs.InputError, match="widen is for"):
        bs.exact.infer(selection, widen=0.5)
