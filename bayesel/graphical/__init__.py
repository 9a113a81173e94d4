"""Mixed graphical models: which variables depend on which, continuous and categorical together."""

from bayesel.graphical.fitting import fit, path
from bayesel.graphical.inference import neighbours
from bayesel.graphical.model import Model
from bayesel.graphical.sequence import Path

__all__ = ["Model", "Path", "fit", "neighbours", "path"]
