"""Which columns are selected together, and a basis for each group in which its coding does not matter."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg, sparse

from bayesel.arrays import Array, Indices
from bayesel.data.covariates import column_norms
from bayesel.data.design import Design
from bayesel.data.least_squares import LeastSquares
from bayesel.data.terms import Term
from bayesel.errors import InputError, listing


@dataclass(frozen=True, eq=False)
class Grouping:
    """The penalty acts on the coefficients c of ``X @ transform``, so ``b = transform @ c``."""

    #: Each working column's group, counted from zero.
    labels: Indices
    transform: Any

    @classmethod
    def of(cls, design: Design, terms: Iterable[Term], *, orthonormalize: bool) -> "Grouping":
        """An interaction is first freed of its margins, since what it shares with them depends on the coding."""
        place, count = {name: j for j, name in enumerate(design.names)}, design.shape[1]
        members = {term.name: [place[name] for name in term.columns if name in place] for term in terms}
        labels, blocks = np.arange(count), {j: ([j], np.ones(1)) for j in range(count)}
        for term in terms:
            own = members[term.name]
            labels[own] = min(own, default=0)
            if orthonormalize and own:
                rows = [j for margin in term.margins for j in members.get(margin, [])] + own
                triangle = LeastSquares.on(design, np.array(rows)).triangle
                inverse = linalg.solve_triangular(triangle * np.sign(np.diag(triangle))[:, None], np.eye(len(rows)))
                blocks |= {j: (rows, column) for j, column in zip(own, inverse.T[-len(own) :], strict=True)}
        places, entries = zip(*blocks.values(), strict=True)
        parts = np.concatenate(entries), np.concatenate(places), np.cumsum([0, *map(len, places)])
        return cls(np.unique(labels, return_inverse=True)[1], sparse.csc_matrix(parts, shape=(count, count)))

    def design(self, design: Design) -> Design:
        values, count = np.asfortranarray(design.columns() @ self.transform), design.shape[1]
        return replace(
            design, values=values, stored=np.arange(count), scales=np.ones(count), norms=column_norms(values)
        )

    def coordinates(self, coefficients: Array) -> Array:
        """c, from b."""
        return np.asarray(self._factors.solve(coefficients))

    @cached_property
    def _factors(self) -> Any:
        from scipy.sparse.linalg import splu

        return splu(self.transform)


def terms_of(design: Design, groups: Any) -> list[Term]:
    """The user's groups, and then the design's own terms that those leave whole."""
    known = {name: (name,) for name in design.all_names} | {term.name: term.columns for term in design.terms}
    terms, owners = [], dict[str, str]()
    for name, listed in _as_mapping(groups, design.all_names).items():
        given: list[Any] = [listed] if isinstance(listed, str | int) else list(listed)
        wanted = [design.all_names[j] if j in range(len(design.all_names)) else str(j) for j in given]
        if unknown := [one for one in wanted if one not in known]:
            raise InputError(f"The group '{name}' names {listing(unknown)}, which X does not have.")
        terms.append(Term(str(name), tuple(dict.fromkeys(column for one in wanted for column in known[one]))))
        for column in terms[-1].columns:
            if owners.setdefault(column, str(name)) != str(name):
                raise InputError(f"'{column}' is in the groups '{owners[column]}' and '{name}'. Groups cannot overlap.")
    terms += [term for term in design.terms if not owners.keys() & set(term.columns)]
    if len({term.name for term in terms}) < len(terms):
        raise InputError("A group has the name of a factor that is not in it. Rename the group.")
    return terms


def completed(names: Iterable[str], terms: Iterable[Term]) -> set[str]:
    """These columns, with the rest of their terms and those terms' margins."""
    chosen, by_name = set(names), {term.name: term for term in terms}
    touched = [term for term in by_name.values() if chosen & set(term.columns)]
    whole = touched + [by_name[margin] for term in touched for margin in term.margins if margin in by_name]
    return chosen.union(*(term.columns for term in whole))


def _as_mapping(groups: Any, names: list[str]) -> Mapping[Any, Any]:
    if groups is None or isinstance(groups, Mapping):
        return groups or {}
    if (
        np.ndim(np.asarray(groups, dtype=object)) != 1
        or len(groups) != len(names)
        or any(np.ndim(one) for one in groups)
    ):
        raise InputError(
            f"groups must map names to lists of columns, or give a label to each of the {len(names):,} columns of X."
        )
    mapping: dict[Any, list[str]] = {}
    for label, name in zip(groups, names, strict=True):
        mapping.setdefault(label, []).append(name)
    return mapping
