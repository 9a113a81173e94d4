"""A fitted model's coefficients, as a table of edges and in the user's units."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from bayesel.graphical.model.pseudolikelihood import Conditionals
from bayesel.graphical.model.support import Estimate


class Parameters(NamedTuple):
    """The density of the terms t is proportional to exp(nodes·t + ½ tᵀ pairs t).

    A term is a continuous variable, or the indicator ``column[level]``. Rows are the modelled terms; ``pairs`` has
    further columns f for features and covariates, which add tᵀ pairs f.
    """

    nodes: pd.Series
    pairs: pd.DataFrame


def user_parameters(estimate: Estimate) -> Parameters:
    layout, matrix = estimate.support.layout, estimate.support.matrix(estimate.values)
    basis = sparse.block_diag([sparse.coo_array(node.basis) for node in layout.nodes], format="csr")
    ends = np.cumsum([len(node.centre) for node in layout.nodes])
    modelled = basis[: ends[layout.modelled - 1], : layout.modelled_rows]
    pairs = (modelled @ matrix[:, :-1] @ basis.T).toarray()
    centres = np.concatenate([node.centre for node in layout.nodes])
    nodes = modelled @ matrix[:, [-1]].toarray()[:, 0] - pairs @ centres
    terms = pd.Index([term for node in layout.nodes for term in node.terms])
    places = np.split(np.arange(len(terms)), ends[:-1])
    columns = np.concatenate([places[layout.index[variable.name]] for variable in layout.variables])
    columns = np.r_[columns[columns < len(pairs)], columns[columns >= len(pairs)]]
    rows = columns[: len(pairs)]
    return Parameters(
        pd.Series(nodes[rows], terms[rows]), pd.DataFrame(pairs[np.ix_(rows, columns)], terms[rows], terms[columns])
    )


def edge_table(estimate: Estimate, conditionals: Conditionals) -> pd.DataFrame:
    """Each edge with its strength √tr(Θᵀ V_u Θ V_v), where V is a variable's mean covariance given the others.

    Between two continuous variables that is the size of their partial correlation.
    """
    support, values = estimate
    layout, size = support.layout, int(support.layout.starts[support.layout.penalized])
    matrix = support.matrix(values)[:, :size]
    matrix.resize((size, size))
    # An edge between modelled variables is in the matrix twice. Node-wise regressions give it two values.
    both = np.where(np.arange(size) < layout.modelled_rows, 0.5, 1.0)
    matrix = sparse.triu(matrix + matrix.T, k=1) @ sparse.diags_array(both)
    covariance = _mean_covariance(conditionals)
    owners = np.repeat(np.arange(layout.penalized), layout.widths[: layout.penalized])
    sums = sparse.csr_array((np.ones(size), (owners, np.arange(size))))
    squares = (sums @ (covariance @ matrix @ covariance).multiply(matrix) @ sums.T).tocoo()
    first, second = squares.coords
    signs = np.sign(matrix.tocsr()[layout.starts[first], layout.starts[second]]) if len(first) else np.zeros(0)
    # A feature comes first, and otherwise the earlier column of the table.
    places = np.argsort([layout.index[variable.name] for variable in layout.variables])
    swap = (second >= layout.modelled) | (places[second] < places[first])
    names = np.array([node.name for node in layout.nodes], dtype=object)
    edges = pd.DataFrame(
        {
            "source": pd.Series(names[np.where(swap, second, first)], dtype=str),
            "target": pd.Series(names[np.where(swap, first, second)], dtype=str),
            "strength": np.sqrt(np.abs(squares.data)),
            "sign": np.where(layout.widths[first] * layout.widths[second] == 1, signs, 0).astype(int),
        }
    )
    return edges.sort_values("strength", ascending=False, kind="stable", ignore_index=True)


def _mean_covariance(conditionals: Conditionals) -> sparse.csr_array:
    layout = conditionals.layout
    blocks = [sparse.diags_array(1 / conditionals.precisions)] if layout.continuous else []
    for (rows, codes, _), weights in zip(layout.batches, conditionals.probabilities, strict=True):
        means = conditionals.means[rows].reshape(len(codes), codes.shape[2], -1)
        squares = codes.mT @ (weights.mean(axis=2, keepdims=True) * codes)
        count = np.arange(len(codes) + 1)
        blocks.append(sparse.bsr_array((squares - means @ means.mT / means.shape[2], count[:-1], count)))
    blocks += [sparse.diags_array(node.variances) for node in layout.nodes[layout.modelled : layout.penalized]]
    return sparse.csr_array(sparse.block_diag(blocks))
