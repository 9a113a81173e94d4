"""The distribution of any variables given any others: a mixture of normals, with a part for each set of levels."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, spatial, special

from bayesel.arrays import Array, Indices
from bayesel.errors import InputError, check_count, listing
from bayesel.graphical.model.drawn_rows import MOST_STATES, gibbs
from bayesel.graphical.model.joint_likelihood import Joint, squared
from bayesel.graphical.model.nodes import Layout, as_frame
from bayesel.graphical.model.support import Estimate
from bayesel.limits import check_table
from bayesel.streams import resolve_seed, stream

_CHAINS, _SWEEPS = 20_000, 200
_MOST_TERMS_AT_ONCE = 2**22


class _Mixture(NamedTuple):
    """Of the layout's variables, in their fitted numbers. Each part has a column of ``levels`` and of ``means``."""

    layout: Layout
    log_weights: Array
    levels: Indices
    means: Array
    #: The Cholesky factor of the covariance within a part.
    root: Array


@dataclass(frozen=True, eq=False, repr=False)
class Distribution:
    """The joint distribution of some variables, from :meth:`Model.distribution`.

    Attributes
    ----------
    is_exact
        False if draws of the levels stand for their sum.

    Examples
    --------
    >>> X, _ = bs.datasets.diabetes()
    >>> law = bs.graphical.fit(X).distribution(["sex", "bp"], given={"s3": 30})
    >>> law.probabilities.index.tolist(), law.mean.index.tolist(), law.sample(5, seed=1).shape
    ([1.0, 2.0], ['bp'], (5, 2))
    """

    is_exact: bool
    _mixture: _Mixture = field(kw_only=True)

    @property
    def probabilities(self) -> pd.Series:
        """Of each combination of the levels and counts. It is empty if all the variables are continuous."""
        layout, log_weights = self._mixture[:2]
        names = [each.name for each in layout.variables if each.levels is not None]
        weights, parts = pd.Series(np.exp(log_weights), name="probability"), self._parts()
        return weights.groupby([parts[name] for name in names], observed=True).sum() if names else weights[:0]

    @property
    def mean(self) -> pd.Series:
        """Of the continuous variables and the counts."""
        return np.exp(self._mixture.log_weights) @ self._parts().select_dtypes("number")

    @property
    def covariance(self) -> pd.DataFrame:
        """Of the continuous variables and the counts."""
        layout, log_weights, _, _, root = self._mixture
        centred = self._parts().select_dtypes("number") - self.mean
        covariance = centred.T * np.exp(log_weights) @ centred
        names = [node.name for node in layout.nodes[: layout.continuous]]
        covariance.loc[names, names] += root @ root.T * np.outer(self._spreads, self._spreads)
        return covariance

    def log_density(self, frame: Any) -> pd.Series:
        """Of each row, in the user's units."""
        layout, log_weights, levels, means, root = self._mixture
        data = layout.encode(frame := as_frame(frame))
        cells = np.unique(np.c_[levels, layout.levels_in(data)], axis=1, return_inverse=True)[1]
        points, centres = (linalg.solve_triangular(root, each, lower=True).T for each in (data[: len(root)], means))
        logs, step = np.empty(len(frame)), max(_MOST_TERMS_AT_ONCE // len(centres), 1)
        for rows in np.split(np.arange(len(frame)), range(step, len(frame), step)):
            terms = log_weights - spatial.distance.cdist(points[rows], centres, "sqeuclidean") / 2
            terms[cells[len(centres) + rows, None] != cells[: len(centres)]] = -np.inf
            logs[rows] = special.logsumexp(terms, axis=1)
        if np.isinf(logs).any():
            raise InputError("Some of these combinations of levels are too rare to have been drawn. Ask for fewer.")
        return pd.Series(logs - np.log(np.sqrt(2 * np.pi) * np.diag(root) * self._spreads).sum(), frame.index)

    def sample(self, n: int, *, seed: int | None = None) -> pd.DataFrame:
        """Draw ``n`` independent rows."""
        (layout, log_weights, levels, means, root), rng = self._mixture, stream(resolve_seed(seed), "graph margin")
        check_count("n", n)
        check_table("The sample", n, layout.size)
        parts = rng.choice(len(log_weights), n, p=np.exp(log_weights))
        return layout.decode(means[:, parts] + root @ rng.standard_normal((len(root), n)), levels[:, parts])

    def __repr__(self) -> str:
        moments = pd.DataFrame({"mean": self.mean, "sd": np.sqrt(np.diag(self.covariance))})
        return "\n\n".join(str(table) for table in (moments, self.probabilities.to_frame()) if len(table))

    @property
    def _spreads(self) -> Array:
        return np.array([node.spread for node in self._mixture.layout.nodes[: len(self._mixture.root)]])

    def _parts(self) -> pd.DataFrame:
        return self._mixture.layout.decode(self._mixture.means, self._mixture.levels)


def distribution_of(estimate: Estimate, variables: Any, given: Any, seed: int | None) -> Distribution:
    """Given variables become features, and the other unwanted ones are summed or integrated out."""
    whole, row = estimate.support.layout, one_row(given)
    names = list(dict.fromkeys(map(str, np.atleast_1d(variables))))
    if not [whole.find(name) for name in names]:
        raise InputError("Name at least one variable.")
    if unknown := [name for name in row if name not in whole.index]:
        raise InputError(f"given names {listing(unknown)}, but the model has {listing(whole.index, most=12)}.")
    if both := [name for name in names if name in row]:
        raise InputError(f"{listing(both)} is both asked for and given. Choose one.")
    if missing := [node.name for node in whole.nodes[whole.modelled :] if node.name not in row]:
        raise InputError(f"This model is conditional, so given needs a value for {listing(missing)}.")
    layout = Layout([replace(each, role="feature") if each.name in row else each for each in whole.variables])
    order = whole.rows_of(layout)
    square = squared(estimate.support.dense_matrix(estimate.values))
    joint = Joint.of(layout, square[np.ix_(order[: layout.modelled_rows], order)])
    assert joint is not None  # A block of a positive definite matrix is one too.
    known = layout.encode(row, range(layout.modelled, len(layout.nodes)))[layout.modelled_rows :]
    if exact := layout.state_count <= MOST_STATES:
        levels = layout.combinations()
        log_weights = special.log_softmax(joint.logits(layout.states(levels), known)[:, 0])
    else:
        levels = gibbs(layout, joint, np.tile(known, _CHAINS), _SWEEPS, stream(resolve_seed(seed), "graph levels"))
        log_weights = np.full(_CHAINS, -np.log(_CHAINS))
    asked = Layout([layout.nodes[layout.index[name]] for name in names])
    numbers, labels = np.split(np.array([layout.index[node.name] for node in asked.nodes]), [asked.continuous])
    means = joint.slopes[numbers] @ np.vstack([layout.states(levels).numbers, np.tile(known, len(log_weights))])
    root = np.linalg.cholesky(joint.covariance[np.ix_(numbers, numbers)])
    return Distribution(exact, _mixture=_Mixture(asked, log_weights, levels[labels - layout.continuous], means, root))


def one_row(given: Any) -> pd.DataFrame:
    """Values by name, as a table."""
    if given is None or isinstance(given, Mapping | pd.Series):
        values = {} if given is None else dict(given)
        given = pd.DataFrame(values, index=[0]) if all(np.ndim(value) == 0 for value in values.values()) else None
    if not isinstance(given, pd.DataFrame) or len(given) != 1:
        raise InputError("Give one value for each name, as in {'age': 50}, or a table of one row.")
    return as_frame(given) if given.shape[1] else given
