"""A prior from an earlier study's estimates.

Its effects are ours plus independent ``N(0, τ²)`` differences. It estimated ``Cθ``, where C is the identity for
joint effects, and ``diag(G)⁻¹G`` with ``G = XᵀX`` for one variable at a time. So its estimates are
``N(Cθ, τ²CCᵀ + SRS)``, with standard errors S and, if marginal, the columns' correlation R.
"""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayesel.arrays import Array
from bayesel.errors import InputError, check_positive, counted, listing
from bayesel.priors.alleles import ABSENT, BELOW, Match, match_variants
from bayesel.priors.base import Context, Marginal, Prior, Resolved, check_default, precision_of, resolve_rest
from bayesel.priors.independent import Flat
from bayesel.priors.prior_terms import MIXTURE
from bayesel.priors.study_table import check_one_phenotype, plain_phenotypes, read_study

_FLAT = Flat()


class EarlierStudy(Prior):
    """What an independent study found, widened by how much its effects may differ from these.

    Parameters
    ----------
    table
        A DataFrame or a file with a row for each variable and the columns ``effect`` and ``se``, in this
        analysis's units. The usual names of GTEx, GWAS tools and this package's own tables are read too.
        A table with alleles or several phenotypes goes through :meth:`given`.
    heterogeneity
        The standard deviation of the difference between a true effect there and here. Zero pools the studies.
    threshold
        The two-sided p-value that a row had to pass to be reported, or the column that holds it. Each estimate
        is then adjusted for having passed, and rows that did not pass are not used.
    marginal
        Whether each effect was estimated on its own, and so includes those of correlated variables. By default
        that is assumed of a table with alleles, unless this package wrote it.
    same_strand
        Whether both studies are known to name alleles on one strand. Otherwise a strand flip is undone, and
        A/T and C/G variants, in which it cannot be seen, are not used.
    default
        The prior of the variables on which the study has nothing usable.
    columns
        For a layout that is not recognised, the column of each role, as ``{"beta": "B", "effect_allele": "A2"}``.

    Attributes
    ----------
    layout
        How the table was read, in words.
    notes
        After :meth:`given`, how each variant was matched, or why it was not.

    Examples
    --------
    >>> table = pd.DataFrame({"effect": [5.0, 1.2], "se": [0.8, 0.3]}, index=["bmi", "bp"])
    >>> prior = bs.priors.EarlierStudy(table, heterogeneity=0.5)
    >>> X, y = bs.datasets.diabetes()
    >>> bool(bs.fit(X, y, prior=prior, seed=1).summary().loc["bmi", "sd"] < 0.7)
    True
    """

    def __init__(
        self,
        table: Any,
        *,
        heterogeneity: float,
        threshold: float | str | None = None,
        marginal: bool | None = None,
        same_strand: bool = False,
        default: Prior = _FLAT,
        columns: Mapping[str, str] | None = None,
    ) -> None:
        check_positive("heterogeneity", heterogeneity, or_zero=True)
        check_default(default)
        self._rows, own, self.layout, self._labels = read_study(table, threshold, columns)
        self._marginal = self.has_alleles and not own if marginal is None else bool(marginal)
        self._heterogeneity, self._threshold = float(heterogeneity), threshold
        self._same_strand, self._default = bool(same_strand), default
        self._matches: dict[str, Match] | None = None

    @property
    def notes(self) -> dict[str, str]:
        return {name: match.note for name, match in (self._matches or {}).items()}

    @property
    def n_effects(self) -> int:
        """How many rows the study has."""
        return len(self._rows)

    @property
    def has_alleles(self) -> bool:
        """Whether the study says which allele each effect counts."""
        return "effect_allele" in self._rows

    @property
    def phenotypes(self) -> list[str] | None:
        """The study's phenotypes, or None if it has no column of them."""
        return list(self._rows["phenotype"].dropna().unique()) if "phenotype" in self._rows else None

    def given(self, variants: pd.DataFrame | None = None, *, phenotype: str | None = None) -> "EarlierStudy":
        """This prior for one phenotype, per copy of each variant's own effect allele.

        ``variants`` is indexed by variable, or has a column ``variant``, and has ``effect_allele`` and
        ``other_allele``. With ``chrom`` and ``pos``, variants are matched by position as well as by name. With
        ``prototype``, ``r`` and ``frequency``, as in a locus of :mod:`bayesel.genomics`, a prototype that the
        study lacks borrows from the closest variant that it stands for.
        """
        chosen = copy.copy(self) if phenotype is None else self.restricted_to([phenotype])
        rows, phenotypes = chosen._rows, chosen.phenotypes or []
        if len(phenotypes) > 1:
            raise InputError(
                f"The earlier study has the phenotypes {listing(phenotypes, most=3)}. "
                "Choose one with prior.given(..., phenotype=)."
            )
        if variants is not None:
            chosen._matches = match_variants(rows, variants, same_strand=self._same_strand)
        elif self.has_alleles:
            raise InputError("The earlier study counts alleles, which may not be yours. Use prior.given(variants).")
        elif "variable" not in rows or not rows["variable"].is_unique:
            raise InputError("The earlier study needs a column 'variable' that names each row once.")
        else:
            chosen._matches = {
                row.variable: Match("found", row.effect, row.se, row.cut)
                if abs(row.effect) >= row.cut * row.se
                else Match(BELOW)
                for row in rows.itertuples()
            }
        return chosen

    def restricted_to(self, phenotypes: list[str]) -> "EarlierStudy":
        """A copy with the rows of these phenotypes; with every row, if the study names none."""
        chosen = copy.copy(self)
        if "phenotype" in self._rows:
            chosen._rows = self._rows[self._rows["phenotype"].isin(plain_phenotypes(phenotypes))]
        else:
            check_one_phenotype(self._labels, phenotypes)
        return chosen

    def resolve(self, context: Context) -> Resolved:
        matches = self.given()._matches if self._matches is None else self._matches
        if matches and context.names and not any(name in context.known for name in matches):
            raise InputError(f"The earlier study's prior is for {listing(matches)}, none of which X has.")
        found = {name: (matches or {}).get(name, Match(ABSENT)) for name in context.wanted}
        names = [name for name, match in found.items() if np.isfinite(match.effect)]
        rest = resolve_rest(self, self._default, context, [], names)
        if not names:
            return rest
        effects, errors = np.array([_on_prototype(found[name]) for name in names]).T
        if self._marginal and len(context.names) > 1:
            return Resolved(rest.marginals, self._block(context, rest, names, effects, errors))
        terms = zip(names, effects, np.hypot(errors, self._heterogeneity), strict=True)
        return Resolved(rest.marginals | {name: Marginal(MIXTURE, [mean], [sd]) for name, mean, sd in terms})

    def _block(
        self, context: Context, rest: Resolved, names: list[str], effects: Array, errors: Array
    ) -> tuple[list[str], Array, Array]:
        """Marginal estimates as a normal in all the joint effects, flat in the directions that they miss."""
        if not context.whole_model:
            raise InputError("Marginal effects need target='selected' and covariance='model'. Or set marginal=False.")
        if any(len(marginal.weights) > 1 for marginal in rest.marginals.values()):
            raise InputError("With marginal effects the default cannot be a mixture. Use StudentT or Laplace.")
        rows, units = [context.names.index(name) for name in names], context.standard_errors
        gram = np.linalg.inv(context.correlation) / np.outer(units, units)
        norms = np.sqrt(np.diag(gram))
        C, R = (gram / norms[:, None] ** 2)[rows], (gram / np.outer(norms, norms))[np.ix_(rows, rows)]
        centre = np.zeros(len(units))
        centre[rows] = np.linalg.solve(C[:, rows], effects)
        covariance = self._heterogeneity**2 * C @ C.T + R * np.outer(errors, errors)
        return context.names, centre, C.T @ precision_of(covariance) @ C

    def __repr__(self) -> str:
        kind = "marginal" if self._marginal else "joint"
        threshold = "" if self._threshold is None else f", threshold={self._threshold!r}"
        return (
            f"EarlierStudy(<{counted(self.n_effects, f'{kind} effect')}>, heterogeneity={self._heterogeneity!r}"
            f"{threshold}, default={self._default!r})"
        )


def _on_prototype(match: Match) -> tuple[float, float]:
    """The study's estimate and standard error, as the effect of the variant that stands for its own."""
    mean, sd = _given_that_it_passed(abs(match.effect) / match.se, match.cut)
    effect, error = np.copysign(match.se, match.effect) * mean, match.se * sd
    # The prototype's effect is r times as large if the study's variant is the cause, and 1/r times if it is itself.
    return match.spread * match.r * effect, match.spread * np.hypot(error, (1 - match.r**2) * effect)


def _given_that_it_passed(z: float, cut: float) -> tuple[float, float]:
    """The mean and sd of the selective likelihood ``φ(z − θ) / P(|N(θ, 1)| > cut)``."""
    if cut == 0:
        return z, 1.0
    # Near zero the likelihood changes on the scale 1/cut.
    theta = z + np.arange(-cut - 12, 8, 0.25 / max(cut, 1))
    passing = np.logaddexp(special.log_ndtr(theta - cut), special.log_ndtr(-theta - cut))
    weights = special.softmax(-0.5 * (z - theta) ** 2 - passing)
    mean = weights @ theta
    return mean, np.sqrt(weights @ (theta - mean) ** 2)
