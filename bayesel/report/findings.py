"""All that a printed table or a page says of one analysis."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesel.cautions.caution import Caution, kinds_by_variable
from bayesel.errors import counted
from bayesel.likelihood.approach import TargetKind
from bayesel.likelihood.mle import wald_table
from bayesel.report.estimates import exact_columns
from bayesel.report.procedure import Procedure
from bayesel.report.ratios import as_ratios, check_has_ratios
from bayesel.selection.description import Description
from bayesel.selection.selection import Selection


@dataclass(frozen=True, eq=False, kw_only=True)
class Findings:
    """``summary`` has the naive columns, and those of a posterior, of exact inference, or of both."""

    selection: Selection
    procedure: Procedure
    #: Only to be listed.
    settings: dict[str, str]
    summary: pd.DataFrame
    level: float
    #: Whether σ was integrated out, and not known or plugged in.
    sigma_integrated: bool = False
    diverging_share: float = 0.0
    #: What the reader should know, such as how many rows were dropped.
    notes: tuple[str, ...] = ()
    cautions: list[Caution] = field(default_factory=list)
    #: Closing lines: the verdict of :meth:`Result.check`, or why there is no posterior.
    remarks: list[str] = field(default_factory=list)
    #: The combined effects of near twins, in the summary's columns.
    blocks: pd.DataFrame = field(default_factory=pd.DataFrame)
    #: The joint tests of the groups that were selected whole.
    groups: pd.DataFrame = field(default_factory=pd.DataFrame)
    #: Whether to show the effects exponentiated. ``summary`` and ``blocks`` hold the logs either way.
    ratios: bool = False

    def __post_init__(self) -> None:
        if self.ratios:
            check_has_ratios(self.description.family)

    @classmethod
    def of_exact(cls, selection: Selection, inference: Any, level: float, procedure: Procedure) -> "Findings":
        """For a selection that has no posterior. The naive intervals take the same σ as the exact ones."""
        errors = np.array([law.sd if law else np.nan for law in inference.laws.values()])
        naive = wald_table(inference.names, inference.estimate, errors, np.inf, level).drop(columns="p_value")
        summary = naive.add_prefix("naive_").rename(columns={"naive_estimate": "naive"})
        settings = selection.settings | {"file": str(procedure.file), "target": procedure.approach.target.value}
        findings = cls(selection=selection, procedure=procedure, settings=settings, summary=summary, level=level)
        return findings.with_exact(inference, str(procedure.condition))

    def with_exact(self, inference: Any, condition: str) -> "Findings":
        exact = exact_columns(inference, self.level)
        procedure, settings = replace(self.procedure, condition=condition), self.settings | {"condition": condition}
        joined = replace(self, summary=self.summary.join(exact), procedure=procedure, settings=settings)
        return joined.with_cautions(self.cautions)

    def with_cautions(self, cautions: list[Caution]) -> "Findings":
        """Their column is always the last."""
        table = self.summary.drop(columns="caution", errors="ignore")
        return replace(self, summary=table.assign(caution=kinds_by_variable(cautions, table.index)), cautions=cautions)

    @property
    def description(self) -> Description:
        return self.selection.description

    @property
    def table(self) -> pd.DataFrame:
        """The summary on the scale that is shown."""
        return as_ratios(self.summary) if self.ratios else self.summary

    @property
    def effect(self) -> str | None:
        """Such as "log odds ratio"; None for a change in the response."""
        return self.description.family.ratio if self.ratios else self.description.family.effect

    @property
    def has_posterior(self) -> bool:
        return "mean" in self.summary

    @property
    def has_exact(self) -> bool:
        return "exact_lower" in self.summary

    @property
    def is_finished(self) -> bool:
        """Whether a posterior stands beside exact inference after a selection without noise."""
        return self.has_posterior and self.has_exact and not self.selection.noise_sd

    @property
    def shown(self) -> pd.DataFrame:
        """Without noise the MLE's Wald test is poor, so the exact test takes its place where there is one."""
        return self.summary.drop(columns="mle") if self.is_finished else self.summary

    @property
    def shown_blocks(self) -> pd.DataFrame:
        return self.blocks.drop(columns="mle") if self.is_finished else self.blocks

    @property
    def headline(self) -> str:
        selection, summarized = self.selection, self.description.source.is_summarized
        chosen, offered = len(selection.indices), len(selection.columns) - len(selection.set_aside)
        source = "the summary statistics of {}" if summarized else "{}"
        rows = counted(selection.n_observations, "observation" if summarized else "row")
        line = f"Selected {chosen or 'none'} of {counted(offered, 'variable')} from {source.format(rows)}"
        if events := self.description.source.event_count:
            line += f" with {counted(events, 'event')}"
        if clusters := self.description.source.cluster_count:
            line += f" in {counted(clusters, 'cluster')}"
        if pruned := self.description.source.pruned:
            line += f", after pruning {counted(pruned, 'other')}"
        return f"{line} (seed {selection.seed})." + (" There is no effect to estimate." if self.summary.empty else "")

    @property
    def scale(self) -> str:
        """What kind of number an effect is."""
        return (self.effect or "effect").capitalize()

    @property
    def meaning(self) -> str:
        """What the effects are, in a sentence."""
        description, target = self.description, self.procedure.approach.target
        if target is TargetKind.MATRIX:
            return "Effects are the chosen linear functions of the mean response."
        effect, coding = self.effect, description.source.coding
        kind = (f"{effect}s" if effect else f"changes in {self.response}") + (f" of {coding}" if coding else "")
        others = {
            TargetKind.SELECTED: "the other selected variables",
            TargetKind.CHOSEN: "the rest of the chosen model",
        }
        if len(self.summary) == 1 and target in others:
            held = "only the covariates" if description.covariate_terms else "nothing else"
            return f"Effects are {kind} per unit, holding {held} fixed."
        covariates = " and the covariates" if description.covariate_terms else ""
        return f"Effects are {kind} per unit, holding {others.get(target, 'all other variables')}{covariates} fixed."

    @property
    def response(self) -> str:
        name = self.description.source.response_name
        return "the response" if name is None else f"'{name}'"
