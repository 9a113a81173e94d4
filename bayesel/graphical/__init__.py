"""Mixed graphical models: which variables depend on which, continuous and categorical together."""

from bayesel.graphical.changing.varying_fit import varying
from bayesel.graphical.changing.varying_model import VaryingModel
from bayesel.graphical.fitting.penalty_path import Path, path
from bayesel.graphical.fitting.single_fit import fit
from bayesel.graphical.intervals.carved_graph import infer
from bayesel.graphical.intervals.edge_inference import EdgeInference
from bayesel.graphical.model.graph_model import Model
from bayesel.graphical.model.marginal_law import Distribution
from bayesel.graphical.neighbourhood import neighbours

__all__ = [
    "Distribution",
    "EdgeInference",
    "Model",
    "Path",
    "VaryingModel",
    "fit",
    "infer",
    "neighbours",
    "path",
    "varying",
]
