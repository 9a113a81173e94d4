"""All that a printed table or a page says of one analysis."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesel.errors import counted
from bayesel.likelihood.mle import wald_table
from bayesel.selection.selection import Selection


@dataclass(frozen=True, eq=False, kw_only=True)
class Findings:
    """``summary`` has the naive columns, and those of a posterior, of exact inference, or of both."""

    selection: Selection
    settings: dict[str, str]
    summary: pd.DataFrame
    level: float
    #: Whether σ was integrated out, and not known or plugged in.
    sigma_integrated: bool = False
    diverging_share: float = 0.0
    #: What the reader should know, such as how many rows were dropped.
    notes: tuple[str, ...] = ()
    #: Closing lines: the verdict of :meth:`Result.check`, or why there is no posterior.
    remarks: list[str] = field(default_factory=list)

    @classmethod
    def of_exact(cls, selection: Selection, inference: Any, level: float, settings: dict[str, str]) -> "Findings":
        """For a selection that has no posterior. The naive intervals take the same σ as the exact ones."""
        errors = np.array([law.sd if law else np.nan for law in inference.laws.values()])
        naive = wald_table(inference.names, inference.estimate, errors, np.inf, level).drop(columns="p_value")
        summary = naive.add_prefix("naive_").rename(columns={"naive_estimate": "naive"})
        findings = cls(selection=selection, settings=selection.settings | settings, summary=summary, level=level)
        return findings.with_exact(inference)

    def with_exact(self, inference: Any) -> "Findings":
        exact = inference.summary(self.level).assign(estimate=inference.median_unbiased()).add_prefix("exact_")
        return replace(self, summary=self.summary.join(exact))

    @property
    def has_posterior(self) -> bool:
        return "mean" in self.summary

    @property
    def has_exact(self) -> bool:
        return "exact_lower" in self.summary

    @property
    def headline(self) -> str:
        selection = self.selection
        chosen, offered = len(selection.indices), len(selection.columns) - len(selection.set_aside)
        source = "the summary statistics of {}" if self.from_summary_statistics else "{}"
        rows = counted(selection.n_observations, "observation" if self.from_summary_statistics else "row")
        line = f"Selected {chosen or 'none'} of {counted(offered, 'variable')} from {source.format(rows)}"
        return f"{line} (seed {selection.seed})." + (" There is no effect to estimate." if self.summary.empty else "")

    @property
    def from_summary_statistics(self) -> bool:
        return self.settings.get("input") == "summary statistics"

    @property
    def scale(self) -> str:
        """What kind of number an effect is."""
        names = {"binomial": "Log odds ratio", "poisson": "Log rate ratio"}
        return names.get(self.settings.get("family", ""), "Effect")

    @property
    def meaning(self) -> str:
        """What the effects are, in a sentence."""
        if self.settings.get("target") == "a matrix":
            return "Effects are the chosen linear functions of the mean response."
        kind = {
            "binomial": f"log odds ratios of {self.settings.get('response', '1 against 0')}",
            "poisson": "log rate ratios",
        }.get(self.settings.get("family", ""), f"changes in {self.response}")
        others = {"selected": "the other selected variables", "a chosen model": "the rest of the chosen model"}
        fixed = others.get(self.settings.get("target", "selected"), "all other variables")
        covariates = " and the covariates" if self.settings.get("covariates", "0") != "0" else ""
        return f"Effects are {kind} per unit, holding {fixed}{covariates} fixed."

    @property
    def response(self) -> str:
        return f"'{self.settings['response_name']}'" if "response_name" in self.settings else "the response"
