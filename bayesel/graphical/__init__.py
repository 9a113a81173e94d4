"""Mixed graphical models: which variables depend on which, continuous and categorical together."""

from bayesel.graphical.fitting.penalty_path import Path, path
from bayesel.graphical.fitting.single_fit import fit
from bayesel.graphical.intervals.carved_graph import infer
from bayesel.graphical.intervals.edge_inference import EdgeInference
from bayesel.graphical.model.graph_model import Model
from bayesel.graphical.neighbourhood import neighbours

__all__ = ["EdgeInference", "Model", "Path", "fit", "infer", "neighbours", "path"]
