"""Priors for the selected effects, in the user's units and by variable name."""

from bayesel.priors.base import Prior
from bayesel.priors.independent import Flat, Laplace, Normal, NormalMixture, StudentT
from bayesel.priors.joint import Custom, MultivariateNormal

__all__ = ["Custom", "Flat", "Laplace", "MultivariateNormal", "Normal", "NormalMixture", "Prior", "StudentT"]
