"""What every prior shares: it is told the targets, and answers with terms in the user's units."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesel.arrays import Array
from bayesel.data.frames import familiar
from bayesel.errors import InputError, listing, warn
from bayesel.likelihood.likelihood import Likelihood
from bayesel.priors.prior_terms import FLAT
from bayesel.selection.forced import forced_columns


@dataclass(frozen=True)
class Context:
    """What a prior may depend on. The estimates themselves are not here, and must not be."""

    names: list[str]
    standard_errors: Array
    #: The sign that the query saw; 0 for a target that it did not select.
    signs: Array
    #: Every name that a prior may mention.
    known: Collection[str]
    #: Of the estimates, which the design alone decides.
    correlation: Array
    n_observations: int
    #: Whether the targets are all the coefficients of one model, with a covariance proportional to ``(XᵀX)⁻¹``.
    whole_model: bool
    #: The targets that are asked about, if not all: a default prior answers for the rest.
    asked: list[str] | None = None
    #: The columns that the query had to keep. Their signs come from the estimates.
    forced: Collection[str] = ()
    #: Those that came with a group, which has a direction but gives none to its columns.
    grouped: Collection[str] = ()

    @property
    def wanted(self) -> list[str]:
        return self.names if self.asked is None else self.asked

    def only(self, names: list[str]) -> "Context":
        return replace(self, asked=names)

    @classmethod
    def of(cls, likelihood: Likelihood) -> "Context":
        selection, names, reduced = likelihood.selection, likelihood.names, likelihood.reduced
        seen = dict(zip(selection.names, selection.signs, strict=True))
        signs = np.array([seen.get(name, 0) for name in names], dtype=np.float64)
        # The likelihood's axes point the way of the estimates, which a prior must not learn.
        turns = np.sign(reduced.units)
        correlation = np.linalg.inv(reduced.precision) * np.outer(turns, turns)
        known, whole_model = {*selection.columns, *names}, likelihood.approach.is_whole_model
        context = cls(names, np.abs(reduced.units), signs, known, correlation, selection.n_observations, whole_model)
        trace, groups = selection.trace, selection.description.groups
        forced = forced_columns(trace.query, trace.problem.design) if trace else set()
        grouped = {name for term in groups if len(term.columns) > 1 or term.margins for name in term.columns}
        return replace(context, forced=forced, grouped=grouped)


class Marginal(NamedTuple):
    """One target's prior, with an entry of the last three for each mixture component."""

    kind: int = FLAT
    locations: Any = (0.0,)
    scales: Any = (1.0,)
    weights: Any = (1.0,)
    dof: float = 1.0


@dataclass(frozen=True)
class Resolved:
    """A prior for particular targets. Each is in ``marginals`` or ``block``, unless ``function`` covers all."""

    marginals: dict[str, Marginal] = field(default_factory=dict)
    #: The names, mean and precision of a multivariate normal. It may be singular along the ``marginals``.
    block: tuple[list[str], Array, Array] | None = None
    function: Callable[[Array], Any] | None = None
    #: Whether the components of its mixtures overlap so well that a sampler needs no moves between them.
    smooth: bool = False

    @property
    def proper(self) -> bool:
        return all(marginal.kind != FLAT for marginal in self.marginals.values())


class Prior:
    """A distribution for the selected effects, in the user's units.

    Examples
    --------
    >>> isinstance(bs.priors.Normal(0, 1), bs.priors.Prior)
    True
    """

    @property
    def description(self) -> str:
        """A noun phrase for a report, such as "a flat prior"."""
        return f"the prior {self!r}"

    def resolve(self, context: Context) -> Resolved:
        """This prior's terms for the targets in ``context.wanted``. An :class:`InputError` names any that it lacks."""
        raise NotImplementedError


def is_named(parameter: Any) -> bool:
    return isinstance(parameter, Mapping | pd.Series)


def by_name(parameter: Any) -> dict[str, Any]:
    names = pd.Index([str(name) for name, _ in parameter.items()], dtype=object)
    if not names.is_unique:
        raise InputError(f"The prior names {listing(names[names.duplicated()].unique())} more than once.")
    return {str(name): value for name, value in parameter.items()}


def check_default(default: Any) -> None:
    if default is not None and not isinstance(default, Prior):
        raise InputError(f"default must be a prior, such as priors.Flat(); got {default!r}.")


def precision_of(covariance: Array) -> Array:
    """The inverse, taken of the correlations so that units far apart do no harm."""
    scales = np.outer(*[np.sqrt(np.diag(covariance))] * 2)
    return np.linalg.inv(covariance / scales) / scales


def resolve_rest(
    prior: Prior,
    default: Prior | None,
    context: Context,
    mentioned: Collection[str],
    covered: Collection[str],
) -> Resolved:
    """The default's terms for the targets that a prior by name leaves out."""
    kind = type(prior).__name__
    unknown = sorted(set(mentioned) - set(context.known))
    missing = [name for name in context.wanted if name not in covered]
    if unknown:
        message = f"The {kind} prior names {listing(unknown)}, which X does not have."
        if default is None:
            raise InputError(message)
        warn(message)
    if not missing:
        return Resolved()
    if default is None:
        raise InputError(f"The {kind} prior says nothing of {listing(missing)}. Add them, or give a default= prior.")
    rest = default.resolve(context.only(missing))
    if rest.block or rest.function:
        raise InputError("A default prior must treat each variable on its own, as Flat and Normal do.")
    return rest


def numbers(value: Any, what: str, *, ndim: int = 0, positive: bool = False) -> Array:
    """A parameter as finite floats."""
    wanted = ("positive " if positive else "finite ") + ("number", "numbers")[min(ndim, 1)]
    shape = ("a ", "a list of ", "a matrix of ")[ndim]
    value = familiar(value, what)
    try:
        array = np.array(value, dtype=np.float64)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if array.ndim != ndim or not array.size or not np.isfinite(array).all() or (positive and array.min() <= 0):
        raise InputError(f"{what} must be {shape}{wanted}; got {value!r}.")
    return array
