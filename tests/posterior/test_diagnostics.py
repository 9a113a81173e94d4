import numpy as np
import pytest
from scipy import signal

from bayesel.posterior.diagnostics import diagnose


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("draws", [7, 20, 501])
@pytest.mark.parametrize("correlation", [-0.5, 0.0, 0.6, 0.999])
def test_diagnostics_equal_arviz(draws, correlation):
    import arviz

    rng = np.random.default_rng(draws)
    beta = signal.lfilter([1], [1, -correlation], rng.standard_t(4, (3, draws, 4)), axis=1)
    beta[..., 1] = beta[..., 1].round(1)  # Rejections leave ties.
    beta[0, :, 2] += 1
    beta[0, :, 3] *= 3
    ess, r_hat = diagnose(beta)
    assert ess == pytest.approx([float(arviz.ess(beta[..., j], method="bulk")) for j in range(4)], rel=1e-9)
    assert r_hat == pytest.approx([float(arviz.rhat(beta[..., j])) for j in range(4)], rel=1e-9)


def test_chains_that_never_moved_fail_both_diagnostics():
    ess, r_hat = diagnose(np.ones((4, 100, 1)))
    assert (ess[0], r_hat[0]) == (1, np.inf)
