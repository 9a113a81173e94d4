"""Priors that treat each effect on its own. Any parameter may be a mapping by variable name."""

from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, ClassVar

import numpy as np

from bayesel.errors import InputError, counted
from bayesel.priors.base import (
    Context,
    Marginal,
    Prior,
    Resolved,
    by_name,
    check_default,
    is_named,
    numbers,
    resolve_rest,
)
from bayesel.priors.prior_terms import LAPLACE, MIXTURE, STUDENT


@dataclass(frozen=True)
class Flat(Prior):
    """No preference among effects. The default.

    Examples
    --------
    >>> bs.priors.Flat()
    Flat()
    """

    @property
    def description(self) -> str:
        return "a flat prior"

    def resolve(self, context: Context) -> Resolved:
        return Resolved(dict.fromkeys(context.wanted, Marginal()))


@dataclass(frozen=True, repr=False, eq=False)
class _Independent(Prior):
    _family: ClassVar[str]
    _: KW_ONLY
    default: Prior | None = None

    def __post_init__(self) -> None:
        check_default(self.default)
        tables = self._tables()
        for name in set.intersection(*map(set, tables.values())) if tables else [""]:
            self._for(name, tables)

    @property
    def description(self) -> str:
        if self.default or self._tables():
            return super().description
        values = ", ".join(f"{key} {np.asarray(given).tolist()}" for key, given in self._parameters().items())
        return f"independent {self._family} priors ({values})"

    def _marginal(self, **parameters: Any) -> Marginal:
        raise NotImplementedError

    def _parameters(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self) if field.name != "default"}

    def _tables(self) -> dict[str, dict[str, Any]]:
        """The parameters that were given by name."""
        return {key: by_name(given) for key, given in self._parameters().items() if is_named(given)}

    def _for(self, name: str, tables: dict[str, dict[str, Any]]) -> Marginal:
        try:
            return self._marginal(**self._parameters() | {key: table[name] for key, table in tables.items()})
        except InputError as error:
            where = f" for '{name}'" if tables else ""
            raise InputError(f"In the {type(self).__name__} prior{where}, {error}") from None

    def resolve(self, context: Context) -> Resolved:
        tables = self._tables()
        covered = [name for name in context.wanted if all(name in table for table in tables.values())]
        rest = resolve_rest(self, self.default, context, set().union(*tables.values()), covered)
        return Resolved(rest.marginals | {name: self._for(name, tables) for name in covered})

    def __repr__(self) -> str:
        def show(given: Any) -> str:
            if is_named(given):
                return repr(dict(given)) if len(given) <= 6 else f"<{counted(len(given), 'variable')}>"
            return repr(np.asarray(given).tolist())

        parts = [f"{key}={show(given)}" for key, given in self._parameters().items()]
        parts += [f"default={self.default!r}"] if self.default else []
        return f"{type(self).__name__}({', '.join(parts)})"


@dataclass(frozen=True, repr=False, eq=False)
class Normal(_Independent):
    """Independent normals. ``default`` is the prior of the variables that a mapping leaves out.

    Examples
    --------
    >>> bs.priors.Normal({"bmi": 5.0}, 2.0, default=bs.priors.Flat())
    Normal(mean={'bmi': 5.0}, sd=2.0, default=Flat())
    """

    _family = "normal"
    mean: Any
    sd: Any

    def _marginal(self, **given: Any) -> Marginal:
        return Marginal(MIXTURE, [numbers(given["mean"], "mean")], [numbers(given["sd"], "sd", positive=True)])


@dataclass(frozen=True, repr=False, eq=False)
class Laplace(_Independent):
    """Independent densities ``exp(−|β − location| / scale)``.

    Examples
    --------
    >>> bs.priors.Laplace(0, 2)
    Laplace(location=0, scale=2)
    """

    _family = "Laplace"
    location: Any
    scale: Any

    def _marginal(self, **given: Any) -> Marginal:
        return _shifted_and_scaled(LAPLACE, given)


@dataclass(frozen=True, repr=False, eq=False)
class StudentT(_Independent):
    """Independent t distributions, which shrink small effects and leave large ones nearly alone.

    Examples
    --------
    >>> bs.priors.StudentT(3, 0, 2)
    StudentT(dof=3, location=0, scale=2)
    """

    _family = "Student t"
    dof: Any
    location: Any
    scale: Any

    def _marginal(self, **given: Any) -> Marginal:
        return _shifted_and_scaled(STUDENT, given)._replace(dof=float(numbers(given["dof"], "dof", positive=True)))


@dataclass(frozen=True, repr=False, eq=False)
class NormalMixture(_Independent):
    """Independent mixtures of normals. A spike and slab is one narrow component and one wide one.

    ``weights`` and ``sds`` have an entry for each component; ``means`` has too, or is one number.

    Examples
    --------
    >>> bs.priors.NormalMixture([0.9, 0.1], 0, [0.01, 5])
    NormalMixture(weights=[0.9, 0.1], means=0, sds=[0.01, 5.0])
    """

    _family = "normal-mixture"
    weights: Any
    means: Any
    sds: Any

    def _marginal(self, **given: Any) -> Marginal:
        weights = numbers(given["weights"], "weights", ndim=1)
        sds = numbers(given["sds"], "sds", ndim=1, positive=True)
        means = numbers(given["means"], "means", ndim=min(np.ndim(given["means"]), 1))
        if len(sds) != len(weights) or means.shape not in ((), weights.shape):
            raise InputError("weights, means and sds must have an entry for each component.")
        if weights.min() < 0 or abs(weights.sum() - 1) > 1e-6:
            raise InputError(f"weights must not be negative, and must sum to 1; got {weights.tolist()}.")
        used = weights > 0
        return Marginal(MIXTURE, np.broadcast_to(means, weights.shape)[used], sds[used], weights[used])


def _shifted_and_scaled(kind: int, given: dict[str, Any]) -> Marginal:
    return Marginal(kind, [numbers(given["location"], "location")], [numbers(given["scale"], "scale", positive=True)])
