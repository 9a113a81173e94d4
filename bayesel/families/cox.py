"""Cox's proportional hazards."""

from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from bayesel.arrays import Array
from bayesel.data.encoding import as_numbers, check_finite, check_present, row_name
from bayesel.data.response import Response
from bayesel.errors import InputError, check_choice, listing, warn
from bayesel.families.family import Family, Root, Wording
from bayesel.families.risk_sets import Hazards, RiskSets

_EVENT_WORDS = {"yes", "y", "true", "event", "dead", "died", "death", "deceased", "failed", "relapse", "recurred"}
_CENSORED_WORDS = {"no", "n", "false", "censored", "alive", "living"}
# A response is sorted once, and its risk sets go when it does.
_SORTED: dict[str, WeakKeyDictionary[Response, RiskSets]] = {
    "efron": WeakKeyDictionary(),
    "breslow": WeakKeyDictionary(),
}


class Cox(Family):
    """Right-censored times under the partial likelihood. It is ``family="cox"``; y is the time and the event flag.

    Parameters
    ----------
    ties
        ``"efron"`` or ``"breslow"``.

    Examples
    --------
    >>> bs.families.Cox().read(pd.DataFrame({"days": [5, 8, 9], "died": [1, 0, 1]})).events
    array([1., 0., 1.])
    """

    def __init__(self, ties: str = "efron") -> None:
        check_choice("ties", ties, _SORTED)
        self.ties = ties
        model = f"Cox proportional-hazards ({ties.capitalize()}'s method for ties)"
        self.wording = Wording("cox", model, "log hazard ratio", "hazard ratio")

    def read(self, table: pd.DataFrame) -> Response:
        if table.shape[1] != 2:
            late = " Late entry and time-varying covariates are not supported." * (table.shape[1] == 3)
            raise InputError(
                f"family='cox' needs two columns, the time and then the event flag; got {listing(table.columns)}. "
                f"Name the flag with event='COLUMN'.{late}"
            )
        time, flag = table.iloc[:, 0], table.iloc[:, 1]
        if time.nunique() <= 2 < flag.nunique():
            raise InputError(f"The time comes first and the event flag second, but '{time.name}' looks like the flag.")
        times = as_numbers(time)
        if times is None:
            raise InputError(f"The time '{time.name}' holds categories ('{time.iloc[0]}'), not numbers.")
        check_finite(times, f"The time '{time.name}'", table.index)
        if times.min() < 0:
            place = row_name(table.index, int(times.argmin()))
            raise InputError(f"The time '{time.name}' must not be negative, but is {times.min():g} in {place}.")
        events = _events(flag)
        if not events.any():
            raise InputError(f"'{flag.name}' marks no event: every time is censored, so there is nothing to fit.")
        return Response(times.copy(), events=events, strata=np.zeros(len(times), dtype=np.int64))

    def loss(self, response: Response, predictor: Array) -> float:
        return self._hazards(response, predictor).loss()

    def score(self, response: Response, predictor: Array) -> Array:
        return self._hazards(response, predictor).score()

    def information(self, response: Response, predictor: Array) -> Root:
        return self._hazards(response, predictor).root()

    def curvatures(self, response: Response, predictor: Array) -> Array:
        hazards = self._hazards(response, predictor)
        return hazards.sets.unsorted(hazards.risks * hazards.cumulative)

    def shares(self, response: Response, predictor: Array, columns: Array) -> Array:
        return self._hazards(response, predictor).shares(columns)

    def _hazards(self, response: Response, predictor: Array) -> Hazards:
        known, efron = _SORTED[self.ties], self.ties == "efron"
        if response not in known:
            assert response.events is not None and response.strata is not None
            weights = np.ones(len(predictor)) if response.weights is None else response.weights
            known[response] = RiskSets.of(response.values, response.events, response.strata, weights, efron=efron)
        return Hazards(known[response], predictor if response.offset is None else predictor + response.offset)


def _events(flag: pd.Series) -> Array:
    check_present(flag, f"The event flag '{flag.name}'")
    codes, found = pd.factorize(flag)
    levels = [str(level).lower().removesuffix(".0") for level in found]
    if set(levels) == {"1", "2"}:
        warn(f"'{flag.name}' holds 1 and 2, so 2 is taken for the event. For the reverse, use event='{flag.name}=1'.")
        return (np.array(levels) == "2")[codes].astype(np.float64)
    if not set(levels) <= {"0", "1", *_EVENT_WORDS, *_CENSORED_WORDS}:
        shown = sorted(str(level).removesuffix(".0") for level in found)
        raise InputError(
            f"The event flag '{flag.name}' must be 1 for an event and 0 for a censored time, but holds "
            f"{listing(shown)}. Say which is the event, as in event='{flag.name}={shown[-1]}'."
        )
    if any(word in str(flag.name).lower() for word in ("cens", "cnsr")) and "=" not in str(flag.name) and "1" in levels:
        warn(f"1 in '{flag.name}' is taken for an event. If it means censored, use event='{flag.name}=0'.")
    return np.isin(levels, ["1", *_EVENT_WORDS])[codes].astype(np.float64)
