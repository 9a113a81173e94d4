"""A fitted graphical model."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesel.arrays import Array
from bayesel.errors import InputError, check_count, counted
from bayesel.graphical.model.drawn_rows import draw
from bayesel.graphical.model.joint_likelihood import Joint, JointLikelihood
from bayesel.graphical.model.marginal_law import Distribution, distribution_of
from bayesel.graphical.model.nodes import Layout, as_frame
from bayesel.graphical.model.parameters import Parameters, edge_table, user_parameters
from bayesel.graphical.model.pseudolikelihood import Conditionals, normalize
from bayesel.graphical.model.support import Estimate
from bayesel.limits import check_table
from bayesel.streams import resolve_seed, stream

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A pairwise model of continuous and categorical variables, from :func:`fit` or :func:`path`.

    Attributes
    ----------
    edges
        A row for each pair that depends on each other given the rest, strongest first: ``source``, ``target``,
        ``strength`` and ``sign``. The strength of two continuous variables is the size of their partial correlation,
        shrunk by the penalty. The sign of a binary variable is that of its second level; with more levels it is 0.
    penalty, method, n_observations
        How the model was fitted.
    set_aside
        The columns left out, with the reason.

    Examples
    --------
    >>> X, _ = bs.datasets.diabetes()
    >>> model = bs.graphical.fit(X)
    >>> model.edges.loc[0, ["source", "target"]].tolist()
    ['s1', 's2']
    >>> model.probabilities(X, "sex").shape, model.sample(3, seed=1).shape
    ((442, 2), (3, 10))
    """

    edges: pd.DataFrame
    penalty: float
    method: str
    n_observations: int
    set_aside: dict[str, str]
    _estimate: Estimate = field(kw_only=True)

    @property
    def variables(self) -> pd.DataFrame:
        """Each column's ``kind``, number of ``levels`` (0 for a number), ``role`` and number of ``edges``.

        ``signed`` is what the sign of its edges refers to: the column, or the second of two labels.
        """
        degrees = pd.concat([self.edges["source"], self.edges["target"]]).value_counts().to_dict()
        rows = {
            each.name: {
                "kind": each.kind,
                "levels": len(each.terms) if each.is_categorical else 0,
                "role": each.role,
                "edges": degrees.get(each.name, 0),
                "signed": each.signed,
            }
            for each in self._layout.variables
        }
        return pd.DataFrame.from_dict(rows, orient="index")

    @cached_property
    def parameters(self) -> Parameters:
        """``nodes`` and ``pairs``: the density of the terms t is proportional to exp(nodes·t + ½ tᵀ pairs t).

        A term is a continuous variable in its own units, or the indicator ``column[level]``. Features and covariates
        f are further columns of ``pairs``, and add tᵀ pairs f. After node-wise regressions, each row is one regression.
        """
        return user_parameters(self._estimate)

    @property
    def precision(self) -> pd.DataFrame:
        """The inverse covariance of the continuous variables, given all the others."""
        names = [node.name for node in self._layout.nodes[: self._layout.continuous]]
        return 0.0 - self.parameters.pairs.loc[names, names]

    def predict(self, frame: Any, variable: str) -> pd.Series:
        """A variable's mean, or its likeliest level, given the other columns. Only its neighbours are needed."""
        frame, target = as_frame(frame), self._layout.nodes[self._layout.find(variable)]
        if target.levels is None:
            values = target.centre + target.spread * self._predictor(frame, variable)[0]
        else:
            shares = self.probabilities(frame, variable).to_numpy()
            values = target.labelled(shares.argmax(1)) if target.is_categorical else shares @ target.levels.to_numpy()
        return pd.Series(values, frame.index, name=target.name)

    def probabilities(self, frame: Any, variable: str) -> pd.DataFrame:
        """The probability of each level of a categorical variable, or value of a count, given the other columns."""
        frame, target = as_frame(frame), self._layout.nodes[self._layout.find(variable)]
        if target.levels is None:
            raise InputError(f"'{variable}' is continuous and has no levels. predict() gives its mean.")
        logits = target.codes @ self._predictor(frame, variable) + target.offsets[:, None]
        return pd.DataFrame(normalize(logits)[0].T, frame.index, target.levels)

    def score(self, frame: Any, *, variables: Any = None, exact: bool = False) -> float:
        """The mean log pseudolikelihood of new rows, in the user's units. Higher is better.

        ``variables`` keeps only these variables' terms. ``exact`` gives the log likelihood of a small model instead.
        """
        layout = self._layout
        data = layout.encode(frame)
        # What the losses leave out: the units of a continuous variable, and the log factorial of a count.
        levels = zip(layout.categorical, layout.levels_in(data), strict=True)
        spreads = [node.spread for node in layout.nodes[: layout.continuous]]
        log_units = np.r_[np.log(spreads), [-node.offsets[level].mean() for node, level in levels]]
        if not exact:
            names = [variables] if np.isscalar(variables) else variables
            nodes = slice(None) if names is None else [layout.find(name) for name in names]
            losses = Conditionals.of(*self._estimate, data).losses
            return float(-(losses + log_units)[nodes].sum())
        if variables is not None:
            raise InputError("The exact likelihood is of all the variables together. Drop exact= or variables=.")
        self._joint("have a likelihood")
        point: Any = JointLikelihood(layout, data).evaluate(*self._estimate)
        return float(-point.value - log_units.sum())

    def sample(
        self, n: int | None = None, *, given: Any = None, sweeps: int = 200, seed: int | None = None
    ) -> pd.DataFrame:
        """Draw ``n`` independent rows, or one for each row of ``given``, a table of the features and covariates.

        Draws are exact up to 65,536 combinations of levels. Beyond that, each ends its own Gibbs chain of ``sweeps``.
        """
        layout, joint = self._layout, self._joint("be sampled")
        conditioned = range(layout.modelled, len(layout.nodes))
        check_count("sweeps", sweeps)
        if given is None and conditioned:
            raise InputError("This model is conditional. Pass given=, a table of its features and covariates.")
        if given is not None and (n is not None or not conditioned):
            cause = "One row is drawn for each row of given, so drop n" if conditioned else "Drop given and pass n"
            raise InputError(f"given= holds a conditional model's features and covariates. {cause}.")
        if given is None:
            check_count("n", n)
            check_table("The sample", n or 0, layout.size)
        frame = pd.DataFrame(index=pd.RangeIndex(n)) if given is None else as_frame(given)
        numbers = layout.encode(frame, conditioned)[layout.modelled_rows :]
        drawn = draw(layout, joint, numbers, sweeps, stream(resolve_seed(seed), "graph sample")).set_axis(frame.index)
        return pd.concat([drawn, frame[[layout.nodes[node].name for node in conditioned]]], axis="columns")

    def distribution(self, variables: Any, *, given: Any = None, seed: int | None = None) -> Distribution:
        """The joint distribution of some variables, at the values ``given`` by name for others and over all the rest.

        Every feature and covariate must be given. Beyond 65,536 combinations of the levels that are not given, 20,000
        Gibbs chains from ``seed`` stand for them.
        """
        self._joint("give a distribution")
        return distribution_of(self._estimate, variables, given, seed)

    def plot(self, *, around: str | None = None, most_edges: int = 2000) -> "Figure":
        """Draw the strongest edges of the graph, or of the part made of one variable and its neighbours."""
        from bayesel.graphical.plots.graph_plot import graph_plot

        check_count("most_edges", most_edges)
        variables, edges = self.variables.query("role != 'covariate'"), self.edges
        if around is not None:
            if str(around) not in variables.index:
                self._layout.find(around)
            ends = edges[["source", "target"]]
            near = {str(around), *ends[ends.eq(str(around)).any(axis="columns")].to_numpy().ravel()}
            variables, edges = variables[variables.index.isin(near)], edges[ends.isin(near).all(axis="columns")]
        return graph_plot(variables, edges, most_edges)

    def __repr__(self) -> str:
        layout = self._layout
        counts = sum(not node.is_categorical for node in layout.categorical)
        kinds = f"{layout.continuous:,} continuous" + (f", {counts:,} count" if counts else "")
        kinds += f" and {len(layout.categorical) - counts:,} categorical variables"
        features, covariates = layout.penalized - layout.modelled, len(layout.nodes) - layout.penalized
        given = [counted(count, noun) for count, noun in [(features, "feature"), (covariates, "covariate")] if count]
        return (
            f"{counted(len(self.edges), 'edge')} among {kinds}{', given ' if given else ''}{' and '.join(given)} "
            f"({counted(self.n_observations, 'row')}, penalty {self.penalty:.3g})"
        )

    @property
    def _layout(self) -> Layout:
        return self._estimate.support.layout

    def _predictor(self, frame: pd.DataFrame, variable: str) -> Array:
        """The logits' contrasts, or the standardized mean."""
        layout, node = self._layout, self._layout.find(variable)
        matrix = self._estimate.support.matrix(self._estimate.values)[layout.rows(node)].toarray()
        if node < layout.continuous:
            matrix /= -matrix[0, node]
            matrix[0, node] = 0
        linked = np.flatnonzero(np.add.reduceat(np.abs(matrix).sum(axis=0), layout.starts[:-1])[:-1])
        return matrix @ layout.encode(frame, linked)

    def _joint(self, purpose: str) -> Joint:
        support, values = self._estimate
        if not support.symmetric:
            raise InputError(
                f"Node-wise regressions make no joint distribution, so cannot {purpose}. Use the default method."
            )
        joint = Joint.of(self._layout, support.dense_matrix(values))
        if joint is None:
            raise InputError(
                f"The fitted precision matrix is not positive definite, so the model cannot {purpose}. "
                "Raise the penalty, or use method='likelihood'."
            )
        return joint


def model_of(estimate: Estimate, data: Array, penalty: float, method: str, set_aside: dict[str, str]) -> Model:
    edges = edge_table(estimate, Conditionals.of(*estimate, data))
    return Model(edges, float(penalty), method, data.shape[1], dict(set_aside), _estimate=estimate)
