"""A model written as ``y ~ age + race + smoke:weight``, parsed and expanded by formulaic."""

import keyword
import re
import warnings
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesel.data.codes import is_identifier
from bayesel.data.encoding import Columns, as_predictor, check_distinct, check_finite, check_present
from bayesel.data.expressions import ELEMENTWISE, Expression, quoted
from bayesel.data.terms import Term
from bayesel.errors import InputError, listing
from bayesel.limits import check_table

_TRANSFORMS = ("C", "factor", "Treatment", "center", "scale", "poly", "bs", "cr", "cc")
#: Terms that give a row a role in place of a predictor, and the option that each stands for.
_ROLES = {"strata": "strata", "offset": "offset", "cluster": "clusters"}
# formulaic cannot pass a column such as `class` to a function, so while it works that name ends in _kw_.
_KEYWORDS = "|".join(keyword.kwlist)
_NO_BARS = " For a random intercept by subject, add cluster(subject)."
_QUOTED_OR_DOT = re.compile(r"""`[^`]*`|'[^']*'|"[^"]*"|(?<![\w.])\.(?![\w.])""")


@dataclass(frozen=True, eq=False)
class Formula:
    text: str
    response: Expression
    #: formulaic's, without the intercept and the roles.
    terms: list[Any]
    intercept: bool
    #: What ``strata()``, ``offset()`` and ``cluster()`` hold, by option.
    roles: dict[str, str]
    #: The columns that the terms read, and those of them that are codes for groups.
    columns: list[str]
    categorical: list[str]

    @classmethod
    def parse(cls, text: str, columns: Collection[str], taken: Collection[str] = ()) -> "Formula":
        """A dot stands for the columns that are neither in the response nor ``taken``."""
        left, tilde, right = text.partition("~")
        if not (left.strip() and tilde and right.strip()):
            raise InputError(f"A formula needs a response and predictors, as in 'y ~ age + sex'; got '{text}'.")
        response = Expression(left, columns, ELEMENTWISE | {"Surv": _survival})
        right = quoted(right, columns)
        roles = _roles(_terms(_with_dot(right, ["1"])))
        taken = {
            *taken,
            *response.columns,
            *(name for one in roles.values() for name in Expression(one, columns).columns),
        }
        terms = _terms(_with_dot(right, [f"`{name}`" for name in columns if name not in taken] or ["1"]))
        kept = [term for term in terms if term.degree and not _roles([term])]
        functions = ELEMENTWISE | dict.fromkeys(_TRANSFORMS)
        factors = {
            _text(factor): Expression(_text(factor), columns, functions) for term in kept for factor in term.factors
        }
        used = list(dict.fromkeys(name for factor in factors.values() for name in factor.columns))
        if not used:
            raise InputError(f"The formula '{text}' has no predictor to select from.")
        if both := [name for name in used if name in response.columns]:
            raise InputError(f"The formula has {listing(both)} on both sides.")
        coded = [name for name in used if any(_coded(expression) == name for expression in factors)]
        return cls(text.strip(), response, kept, any(not term.degree for term in terms), roles, used, coded)

    def expand(self, table: pd.DataFrame) -> Columns:
        """The terms' columns, named as elsewhere: ``race[black]``."""
        table, unusable = _typed(table[self.columns])
        terms = [term for term in self.terms if not any(_text(factor) in unusable for factor in term.factors)]
        if not terms:
            raise InputError(f"No column of the formula can be used: {listing(unusable)} cannot vary within groups.")
        widths = {
            name: table[name].nunique() for name in table if name in self.categorical or table[name].dtype == "category"
        }
        width = sum(int(np.prod([widths.get(_coded(_text(f)) or _text(f), 1) for f in term.factors])) for term in terms)
        check_table("The formula's matrix", len(table), width)
        matrix = self._materialize(terms, table)
        spec, labels = matrix.model_spec, [_label(name) for name in matrix.model_spec.column_names]
        places = {term: indices for term, indices in spec.term_indices.items() if term.degree and indices}
        levels = {expression: state.get("categories") for expression, (_, state) in spec.encoder_state.items()}
        described = [_described(term, [labels[j] for j in indices], places, levels) for term, indices in places.items()]
        order = [j for indices in places.values() for j in indices]
        names, values = [labels[j] for j in order], np.asarray(matrix, dtype=np.float64)[:, order]
        check_distinct(names, "The formula")
        for j in np.flatnonzero(~np.isfinite(values).all(axis=0)):
            check_finite(np.where(np.isnan(values[:, j]), np.inf, values[:, j]), f"The term '{names[j]}'", table.index)
        values = np.pad(values, ((0, 0), (0, len(unusable))))
        return Columns(values, [*names, *unusable], unusable, tuple(described))

    def _materialize(self, terms: list[Any], table: pd.DataFrame) -> Any:
        import formulaic
        from formulaic.transforms import TRANSFORMS

        context = ELEMENTWISE | {"factor": TRANSFORMS["C"]}
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
                formula = formulaic.Formula([*(_terms("1") if self.intercept else []), *terms], _ordering="degree")
                return formula.get_model_matrix(
                    table.rename(columns=lambda name: name + "_kw_" * keyword.iskeyword(name)).reset_index(drop=True),
                    context,
                    na_action="ignore",
                    output="numpy",
                )
        except (formulaic.errors.FormulaicError, ValueError, TypeError) as error:
            raise InputError(f"The formula cannot be computed. {str(error).splitlines()[0]}") from None


def _terms(text: str) -> list[Any]:
    import formulaic

    try:
        parsed = formulaic.Formula(re.sub(f"`({_KEYWORDS})`", r"\1_kw_", text))
    except (formulaic.errors.FormulaicError, SyntaxError) as error:
        raise InputError(
            f"The formula cannot be read. {str(error).splitlines()[0]}{_NO_BARS * ('|' in text)}"
        ) from None
    if not isinstance(parsed, formulaic.SimpleFormula):
        raise InputError(f"A formula takes one '~' and no '|'.{_NO_BARS}")
    return list(parsed)


def _text(factor: Any) -> str:
    """A factor as it was written: the name of a column, or an expression."""
    plain = re.sub(f"^({_KEYWORDS})_kw_$", r"\1", factor.expr)
    return re.sub(f"\\b({_KEYWORDS})_kw_", r"`\1`", plain)


def _with_dot(text: str, names: list[str]) -> str:
    return _QUOTED_OR_DOT.sub(lambda match: f"({' + '.join(names)})" if match[0] == "." else match[0], text)


def _roles(terms: list[Any]) -> dict[str, str]:
    roles: dict[str, str] = {}
    for term in terms:
        for factor in term.factors:
            if match := re.fullmatch(rf"({'|'.join(_ROLES)})\((.+)\)", _text(factor)):
                if len(term.factors) > 1 or _ROLES[match[1]] in roles:
                    raise InputError(f"A formula takes {match[1]}() once, as a term of its own.")
                roles[_ROLES[match[1]]] = match[2]
    return roles


def _survival(time: pd.Series, event: pd.Series) -> pd.DataFrame:
    return pd.DataFrame({time.name or "time": time, event.name or "event": event})


def _typed(table: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, str]]:
    """Each column as numbers or levels, just as without a formula; and the columns that cannot be used."""
    typed, unusable = {}, {}
    for name, column in table.items():
        check_present(column, f"Column '{name}'")
        typed[name] = values = as_predictor(column)
        if isinstance(values, pd.Categorical) and (len(values.categories) < 2 or is_identifier(values)):
            unusable[name] = "constant" if len(values.categories) < 2 else "an identifier"
        elif isinstance(values, np.ndarray) and (values == values.round()).all() and np.abs(values).max() < 1e4:
            typed[name] = values.astype(np.int64)  # So that a code's level is 2 and not 2.0.
    return pd.DataFrame(typed, index=table.index), unusable


def _coded(expression: str) -> str | None:
    """The column in ``C(column)``."""
    match = re.fullmatch(r"(?:C|factor)\((?:`([^`]+)`|(\w+))(?:,.*)?\)", expression)
    return match and (match[1] or match[2])


def _label(name: str) -> str:
    name = re.sub(f"\\b({_KEYWORDS})_kw_", r"\1", name)
    plain = re.sub(r"\b(?:C|factor)\((`[^`]+`|\w+)(?:,(?:[^()]|\([^()]*\))*)?\)", r"\1", name)
    return plain.replace("[T.", "[").replace("`", "")


def _described(term: Any, columns: list[str], others: Collection[Any], levels: dict[str, Any]) -> Term:
    def name_of(term: Any) -> str:
        return ":".join(_label(factor.expr) for factor in term.factors)

    name, factors = name_of(term), set(term.factors)
    own = [f"{level}" for level in levels.get(term.factors[0].expr) or []] if len(factors) == 1 else []
    reference = next((level for level in own if f"{name}[{level}]" not in columns), None)
    has_levels = any(levels.get(factor.expr) is not None for factor in factors)
    margins = tuple(name_of(other) for other in others if has_levels and set(other.factors) < factors)
    return Term(name, tuple(columns), reference, margins)
