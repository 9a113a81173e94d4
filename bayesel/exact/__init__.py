"""Exact inference after selection: Part I of Lee, *Selective inference and learning mixed graphical models*."""

from bayesel.exact.conditioning import infer
from bayesel.exact.goodness import goodness_of_fit, stop_path
from bayesel.exact.inference import Inference
from bayesel.exact.knockoffs import Knockoffs
from bayesel.exact.objective_pivots import soft_truncated
from bayesel.exact.polyhedra import polyhedral
from bayesel.exact.rules import Rule
from bayesel.exact.sigma import estimate_sigma
from bayesel.exact.truncated import TruncatedNormal

__all__ = [
    "Inference",
    "Knockoffs",
    "Rule",
    "TruncatedNormal",
    "estimate_sigma",
    "goodness_of_fit",
    "infer",
    "polyhedral",
    "soft_truncated",
    "stop_path",
]
