"""How a selection was made, as facts that reports, checks and stored files read."""

from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

from bayesel.data.design import Design
from bayesel.data.regression import Source
from bayesel.data.terms import Term
from bayesel.families import Gaussian, Wording
from bayesel.selection.forced import forced_columns


class PenaltyRule(StrEnum):
    GIVEN = "given"
    AUTO = "auto"
    THEORY = "theory"
    CV_MIN = "cv_min"
    CV_1SE = "cv_1se"
    #: An information criterion, such as BIC.
    CRITERION = "criterion"

    @property
    def is_cross_validated(self) -> bool:
        return self in (PenaltyRule.CV_MIN, PenaltyRule.CV_1SE)

    @property
    def looks_at_response(self) -> bool:
        """Whether the choice is a selection of its own, which is not adjusted for."""
        return self.is_cross_validated or self is PenaltyRule.CRITERION


@dataclass(frozen=True)
class QueryFacts:
    #: A noun phrase, such as "the lasso with penalty 3".
    words: str = "a rule"
    penalty_rule: PenaltyRule = PenaltyRule.GIVEN
    #: Whether the outcome includes the order in which the columns entered.
    ordered: bool = False
    #: Whether objective noise brings a ridge that the user did not ask for.
    default_ridge: bool = False
    #: The columns that it was told to keep, whatever the response.
    forced: tuple[str, ...] = ()
    #: Whether it takes all of a factor's indicators or none.
    selects_groups: bool = False

    @classmethod
    def of(cls, query: Any, design: Design | None = None) -> "QueryFacts":
        """A query's own ``facts``. One that has none is quoted."""
        facts = getattr(query, "facts", None)
        facts = facts if isinstance(facts, cls) else cls(f"the rule {query!r}")
        return facts if design is None else replace(facts, forced=tuple(sorted(forced_columns(query, design))))


class Place(StrEnum):
    """What a randomizer acts on."""

    NOWHERE = "nowhere"
    RESPONSE = "response"
    OBJECTIVE = "objective"
    ROWS = "rows"
    #: An early file kept only the name of a user's own randomizer.
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Randomization:
    place: Place = Place.NOWHERE
    #: The share of the information that selection used; None if the noise's size, or the rows, were given.
    fraction: float | None = None
    law: str = "gaussian"

    @property
    def adds_noise(self) -> bool:
        return self.place in (Place.RESPONSE, Place.OBJECTIVE)

    @property
    def depends_on_seed(self) -> bool:
        return self.adds_noise or self.fraction is not None


@dataclass(frozen=True, kw_only=True)
class Description:
    query: QueryFacts = field(default_factory=QueryFacts)
    randomization: Randomization = field(default_factory=Randomization)
    family: Wording = Gaussian.wording
    #: Whether the estimates are exactly normal under the model.
    is_linear: bool = True
    source: Source = field(default_factory=Source)
    intercept: bool = True
    standardized: bool = True
    covariate_terms: int = 0
    #: How many rows the query saw, if not all.
    selection_rows: int | None = None
    #: The columns that are always reported, with controls chosen for them.
    treatment: tuple[str, ...] = ()
    #: The groups that were selected whole.
    groups: tuple[Term, ...] = ()

    @property
    def penalty_rule(self) -> PenaltyRule:
        return self.query.penalty_rule

    def settings(self) -> dict[str, str]:
        """The facts as users see them in ``settings``. Nothing in the package reads them back."""
        source = self.source
        entries = {
            "family": self.family.name,
            "intercept": self.intercept,
            "standardize": self.standardized,
            "covariates": self.covariate_terms,
            "response": source.coding,
            "response_name": source.response_name,
            "phenotype": source.phenotype,
            "input": "summary statistics" if source.is_summarized else None,
            "shrinkage": f"{source.shrinkage:g}" if source.is_summarized else None,
            "prune": source.pruning,
            "panel_size": source.panel_size,
            "covariate_names": source.covariate_names,
            "selection_rows": self.selection_rows,
            **{name: getattr(source, name) for name in ("formula", "strata", "offset", "sample_weight", "clusters")},
            "treatment": ", ".join(self.treatment) or None,
            "dependence": None if source.dependence is None else f"{source.dependence:.4f}",
            "dropped_rows": source.dropped or None,
            "imputed_values": source.imputed or None,
        }
        return {key: str(value) for key, value in entries.items() if value is not None}
