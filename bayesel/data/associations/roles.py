"""Which of a table's columns plays which role."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pandas as pd

from bayesel.data.associations.dialects import ALLELES, DIALECTS, NUMBERS, TEXT, Dialect
from bayesel.data.tables.columns import find_column, first_column, folded
from bayesel.errors import InputError, listing

#: ``trait`` picks one of a GWAS-VCF's traits.
ROLES = (*TEXT, *NUMBERS, "trait")
# Each row of this list gives the same thing in several ways, of which the first at hand is used.
_ALTERNATIVES = (["beta"], ["ratio"]), (["log10p"], ["p"]), (["n"], ["cases", "controls"])
_ERRORS = ["se"], ["lower", "upper"], ["z"]
# Of a genotype's tests, the first that the table has. The other rows are covariates and interactions.
_TESTS = ("ADD", "ADD-CONDTL", "DOM", "REC", "HET")
_ALIASES = ("rsid", "variant_id", "snp", "snpid", "rsids", "rs_id", "markerid")
_PAIR = {"effect_allele", "other_allele"}
_NAMING = "It needs a column '{0}': say which with --columns {0}=NAME, or in Python with columns={{'{0}': NAME}}."


@dataclass(frozen=True)
class Roles:
    """How a table is read."""

    dialect: Dialect
    #: Each role's column. ``alias`` is a second name; ``ref`` and ``alt`` are for finding the other allele.
    columns: dict[str, str]
    #: The value of the column ``test`` in the rows to use.
    test: str | None
    #: A column of alleles of which the header does not say whether it is the one counted.
    unclear_allele: str | None

    def __str__(self) -> str:
        column = {role: f"'{name}'" for role, name in self.columns.items()}
        facts = [f"effects from {column.get('beta') or 'the logarithm of ' + column['ratio']}"]
        if "effect_allele" in column:
            facts[0] += f" per copy of {column['effect_allele']}"
        p = column.get("log10p") or column.get("p")
        interval = f"the 95% interval {column['lower']} to {column['upper']}" if "lower" in column else None
        facts.append(f"standard errors from {column.get('se') or interval or column.get('z') or p}")
        facts += [f"p-values from {p}"] if p else []
        facts += [f"the rows whose {column['test']} is {self.test}"] if self.test else []
        return (f"{self.dialect.name}'s layout, with " if self.dialect.name else "") + ", ".join(facts)


def parse_columns(lists: Iterable[str]) -> dict[str, str]:
    """``beta=B,se=S`` as a dictionary."""
    pairs = [[part.strip() for part in item.split("=", 1)] for text in lists for item in text.split(",")]
    if any(len(pair) != 2 or not all(pair) for pair in pairs):
        raise InputError("Name columns as ROLE=NAME, such as beta=Effect,se=StdErr.")
    columns = {role.lower(): name for role, name in pairs}
    if len(columns) < len(pairs):
        raise InputError("A role is given two columns. Name one for each.")
    return columns


def text_columns(named: Mapping[str, str]) -> list[str]:
    """The names of the columns that may have to be kept as they are written."""
    usual = [*TEXT.values(), *ALLELES, ("allele2", "allelea", "alleleb")]
    return [*(form for names in usual for form in _forms(names)), *(named[role] for role in TEXT if role in named)]


def find_roles(
    sample: pd.DataFrame, named: Mapping[str, str], preferred: Mapping[str, Iterable[str]], source: str
) -> Roles:
    """From a table's first rows. What the user has ``named`` comes first, then the program's own names."""
    if unknown := set(named) - set(ROLES):
        raise InputError(f"A column cannot have the role {listing(unknown)}. The roles are {listing(ROLES, 30)}.")
    dialect = next(dialect for dialect in DIALECTS if dialect.fits(set(map(folded, sample.columns))))
    given = {role: find_column(sample, name, source) for role, name in named.items() if role != "trait"}
    free, found = sample.drop(columns=list(given.values())), {}
    # The GWAS Catalog's older files have columns for both betas and odds ratios, one of them empty.
    filled = free.dropna(axis="columns", how="all")
    for role, usual in (TEXT | NUMBERS).items():
        names = [*dialect.own.get(role, ()), *preferred.get(role, ()), *usual]
        if column := given.get(role) or _column(free if role in TEXT else filled, names):
            found[role] = column
    if "variant" in found and (alias := _column(free.drop(columns=found["variant"], errors="ignore"), _ALIASES)):
        found["alias"] = alias
    for ways in (*_ALTERNATIVES, _ERRORS):
        usable = [way for way in ways if set(way) <= set(found)]
        best = max(usable, key=lambda way: way[0] in given, default=[])
        found = {role: name for role, name in found.items() if role in best or not any(role in way for way in ways)}
    _check_enough(found, sample, source)
    if len(given.keys() & _PAIR) == 1:  # The program's habit does not fill in the other: it may be the same column.
        found = {role: name for role, name in found.items() if role in given or role not in _PAIR}
    found |= _alleles(free, found)
    unclear = None if "effect_allele" in found else _column(free, [name for pair in ALLELES for name in pair])
    tests = set(sample[found["test"]].dropna()) if "test" in found else set()
    return Roles(dialect, found, next((test for test in _TESTS if test in tests), None), unclear)


def _forms(names: Iterable[str]) -> list[str]:
    return [form for name in names for form in dict.fromkeys([name, name.replace("_", " ")])]


def _column(table: pd.DataFrame, names: Iterable[str]) -> str | None:
    return first_column(table, _forms(names))


def _check_enough(found: dict[str, str], sample: pd.DataFrame, source: str) -> None:
    for role, ways in {"beta": {"beta", "ratio"}, "se": {"se", "lower", "z", "log10p", "p"}}.items():
        if ways.intersection(found):
            continue
        if empty := _column(sample, [name for way in sorted(ways) for name in NUMBERS[way]]):
            raise InputError(f"{source} has no row with a value in column '{empty}'.")
        remedy = _NAMING.format(role)
        if role == "beta":
            remedy += " For odds or hazard ratios the role is 'ratio'."
            remedy += " A z-score alone does not give an effect's size." if "z" in found else ""
        raise InputError(
            f"{source} has no column {listing(NUMBERS[role][:4])} or the like; it has "
            f"{listing(sample.columns, 12)}. {remedy}"
        )


def _alleles(free: pd.DataFrame, found: dict[str, str]) -> dict[str, str]:
    if set(found) >= _PAIR:
        return {}
    counted = found.get("effect_allele")
    for pair in ALLELES:
        first, second = (_column(free, [name]) for name in pair)
        if not (first and second):
            continue
        # PLINK 2 tests the allele in A1, which may be either of REF and ALT.
        if pair == ("alt", "ref") and (tested := counted or _column(free, ["effect_allele", "ea", "a1"])):
            return {"effect_allele": tested, "alt": first, "ref": second}
        if counted in (None, first):
            return {"effect_allele": first, "other_allele": second}
    # One of a pair was named as the allele counted, or as the other: the second is what is left.
    for role, rest in (("effect_allele", "other_allele"), ("other_allele", "effect_allele")):
        for pair in (*ALLELES, ("allele1", "allele2")):
            if folded(found.get(role)) in pair and (partner := _column(free, set(pair) - {folded(found[role])})):
                return {rest: partner}
    return {}
