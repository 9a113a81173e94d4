"""Priors for the selected effects, in the user's units and by variable name."""

from bayesel.priors.base import Prior
from bayesel.priors.earlier import EarlierStudy
from bayesel.priors.independent import Flat, Laplace, Normal, NormalMixture, StudentT
from bayesel.priors.joint_priors import Custom, MultivariateNormal
from bayesel.priors.learned import Learned, load
from bayesel.priors.learning import learn
from bayesel.priors.selected import SelectedEffects

__all__ = [
    "Custom",
    "EarlierStudy",
    "Flat",
    "Laplace",
    "Learned",
    "MultivariateNormal",
    "Normal",
    "NormalMixture",
    "Prior",
    "SelectedEffects",
    "StudentT",
    "learn",
    "load",
]
