import numpy as np
import pandas as pd
import pytest

from bayesel import graphical
from bayesel.graphical.model import sampled_likelihood


def strongly_tied(n=500):
    """Columns with one common cause, on which the pseudolikelihood and the likelihood disagree."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.standard_normal((n, 8)) + rng.standard_normal((n, 1))).add_prefix("v")
    frame[frame.columns[2:]] = frame[frame.columns[2:]] > 0.3
    return frame


@pytest.mark.parametrize("options", [{}, {"features": "v0", "covariates": "v7"}])
def test_draws_lead_from_the_pseudolikelihoods_fit_to_the_likelihoods(options, monkeypatch):
    # The usual number of chains leaves an error of a fifth of a standard error, which is near half of the gap.
    monkeypatch.setattr(sampled_likelihood, "_FEWEST_CHAINS", 50_000)
    exact, sampled, pseudo = (
        graphical.fit(strongly_tied(), penalty=0.2, method=method, **options).parameters.pairs
        for method in ("likelihood", "sampled", "pseudolikelihood")
    )
    assert np.linalg.norm(sampled - exact) < np.linalg.norm(pseudo - exact) / 3


def test_without_levels_nothing_is_drawn():
    frame = strongly_tied()[["v0", "v1"]]
    pd.testing.assert_frame_equal(*(graphical.fit(frame, method=method).edges for method in ("sampled", "likelihood")))
