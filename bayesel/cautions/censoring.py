"""Survival times that are fitted as if all had been observed."""

from collections.abc import Iterator

import pandas as pd

from bayesel.cautions.caution import Caution
from bayesel.cautions.fit_view import FitView, words_of
from bayesel.data.given import Given

_TIMES = {"time", "day", "days", "week", "weeks", "month", "months", "years", "duration", "tenure", "survival", "surv"}
_TIMES |= {"os", "pfs", "dfs", "rfs", "tte", "followup", "follow", "fu", "futime", "lenfol", "t", "stop"}
_EVENTS = {"event", "death", "dead", "died", "deceased", "censor", "censored", "cens", "cnsr", "delta", "fustat"}
_EVENTS |= {"fstat", "recur", "recurrence", "relapse", "failed", "failure", "arrest", "churn", "observed", "vital"}
# A marital or smoking status is no event.
_WITH_STATUS = {"status", "patient", "final", "last", *_TIMES}


def check(fit: FitView) -> Iterator[Caution]:
    given = fit.given
    if given is None or fit.data.observed.events is not None or given.response.shape[1] != 1:
        return
    response, values = str(given.response.columns[0]), given.values
    if _is_time(response) and values.min() >= 0 and len(pd.unique(values)) > 5:
        if event := _event_column(given):
            yield Caution(
                "censoring",
                fit.target.names,
                f"'{response}' looks like a time, and '{event}' like the flag of whether it ended in an event. This "
                f"model takes censored times for event times. Use family='cox', event='{event}'.",
            )
    elif _is_event(response) and fit.data.observed.offset is None and len(pd.unique(values)) <= 3:
        for time in [name for name in fit.target.names if _is_time(name) and "age" not in name.lower()][:1]:
            yield Caution(
                "censoring",
                fit.target.names,
                f"'{response}' looks like an event's flag, and '{time}' like the time to that event, which is part "
                f"of the outcome and no predictor. Make it the response, with family='cox', event='{response}'.",
            )


def _event_column(given: Given) -> str | None:
    flags = (name for name in given.names() if "[" not in name and _is_event(name))
    return next((name for name in flags if 2 <= pd.Series(given.column(name)).nunique() <= 3), None)


def _is_time(name: str) -> bool:
    return any(word in _TIMES or word.endswith("time") for word in words_of(name))


def _is_event(name: str) -> bool:
    words = words_of(name)
    return bool(words & _EVENTS) or ("status" in words and words <= _WITH_STATUS)
