"""The likelihood near one model, with the sum over levels replaced by draws from that model.

Section 4.10.3 of Lee, *Selective Inference and Learning Mixed Graphical Models*, by the importance weights of Geyer and
Thompson, *Constrained Monte Carlo maximum likelihood for dependent data*. The continuous variables stay integrated out.
"""

import numpy as np

from bayesel.arrays import Array
from bayesel.graphical.model.drawn_rows import gibbs
from bayesel.graphical.model.joint_likelihood import Joint, MomentMatching, squared
from bayesel.graphical.model.pseudolikelihood import normalize
from bayesel.graphical.model.support import Estimate
from bayesel.limits import check_table

# Chains start at the observed rows, which are close to draws already.
_SWEEPS = 30
# With 20 chains for each row, the draws add a twentieth to an estimate's variance.
_CHAINS_PER_ROW, _FEWEST_CHAINS = 20, 10_000


class SampledLikelihood(MomentMatching):
    """Up to a constant, and with ``stiffness``/2 times the squared distance from the anchor added to keep it near."""

    def __init__(self, anchor: Estimate, joint: Joint, data: Array, stiffness: float, rng: np.random.Generator) -> None:
        layout, count = anchor.support.layout, data.shape[1]
        super().__init__(layout, data)
        copies = max(_CHAINS_PER_ROW, _FEWEST_CHAINS // count)
        check_table("The table of draws", copies * count, layout.size)
        given = np.tile(data[layout.modelled_rows :], copies)
        levels = gibbs(layout, joint, given, _SWEEPS, rng, np.tile(layout.levels_in(data), copies))
        self.others = np.vstack([layout.states(levels).numbers, given])
        # With features or covariates, each row has a normalizer of its own.
        self.normalizers = count if len(given) > 1 else 1
        self.anchor, self.stiffness = anchor.support.dense_matrix(anchor.values), stiffness
        self.base = self._logits(joint)

    def log_weights(self, joint: Joint) -> Array:
        """Of each draw, in a column for each normalizer."""
        return self._logits(joint) - self.base

    def partition(self, joint: Joint, matrix: Array) -> tuple[float, Array]:
        weights, log_totals = normalize(self.log_weights(joint))
        expected = joint.moments(self.others * (weights.ravel() / self.normalizers) @ self.others.T)
        distance = squared(matrix - self.anchor)
        pull = self.stiffness * np.outer(np.diag(self.moments), np.diag(self.moments)) * distance
        return float(log_totals.mean() + np.sum(pull * distance) / 4), expected + pull

    def _logits(self, joint: Joint) -> Array:
        logits = np.einsum("ij,ij->j", joint.couplings @ self.others, self.others) / 2 + joint.log_integral
        return np.asarray(logits.reshape(-1, self.normalizers))
