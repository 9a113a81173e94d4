"""What was done after the selection, as facts that a report reads and a stored file keeps."""

from dataclasses import dataclass

from bayesel.likelihood.approach import Approach
from bayesel.posterior.inference_data import Shortcut
from bayesel.version import __version__


@dataclass(frozen=True)
class Sampling:
    #: A noun phrase, such as "a flat prior".
    prior: str
    method: str
    chains: int
    draws: int
    shortcut: Shortcut | None = None


@dataclass(frozen=True)
class Procedure:
    approach: Approach
    #: None if there is no posterior.
    sampling: Sampling | None = None
    #: What exact inference held fixed, if there was any.
    condition: str | None = None
    #: The data's file and the command that repeats the analysis, if it was run from a shell.
    file: str | None = None
    command: str | None = None
    version: str = __version__
