"""What a job was started with, so that it resumes only with the same."""

import hashlib
import os
import pickle
from dataclasses import MISSING, asdict, dataclass, fields, is_dataclass
from pathlib import Path
from typing import Any, Self, get_args

from bayesel.errors import InputError

# Reading all of a larger file could take longer than the job. Its size, ends and date stand for it.
_LARGEST_DIGESTED_BYTES, _END_BYTES = 2**30, 2**24


@dataclass(frozen=True, kw_only=True)
class Manifest:
    """A job's subclass gives ``settings`` the type of its own frozen dataclass, and may add what it wants to record."""

    format_version: int = 1
    bayesel_version: str
    complete: bool
    settings: Any
    #: For each input, by its role, text that changes whenever its content does.
    digests: dict[str, str]

    def changed_inputs(self, now: Self) -> list[str]:
        roles = now.digests | self.digests
        return [f"other {role}" for role in roles if self.digests.get(role) != now.digests.get(role)]

    def changes(self, now: Self) -> list[str]:
        """What this run had and another has not, in words that follow "was started with"."""
        old, new = (asdict(run.settings) | {"bayesel": run.bayesel_version} for run in (self, now))
        options = [f"{name} {old[name]} (now {value})" for name, value in new.items() if old[name] != value]
        return self.changed_inputs(now) + options


def from_json(kind: Any, stored: Any, path: Path) -> Any:
    """Rebuild nested dataclasses. A field that has a default may be absent, so a format can gain options."""
    kind = next((one for one in get_args(kind) if is_dataclass(one) and stored is not None), kind)
    if not is_dataclass(kind):
        return stored
    given = {}
    for field in fields(kind):
        if isinstance(stored, dict) and field.name in stored:
            given[field.name] = from_json(field.type, stored[field.name], path)
        elif field.default is MISSING:
            raise InputError(f"'{path}' has been changed since it was written, and lacks '{field.name}'.")
    return kind(**given)  # type: ignore[operator]


def digest(*parts: bytes) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()


def file_identity(path: Path) -> bytes:
    status = path.stat()
    with path.open("rb") as file:
        if status.st_size <= _LARGEST_DIGESTED_BYTES:
            return hashlib.file_digest(file, "sha256").digest()
        head = file.read(_END_BYTES)
        file.seek(-_END_BYTES, os.SEEK_END)
        return hashlib.sha256(f"{status.st_size} {int(status.st_mtime)}".encode() + head + file.read()).digest()


def pickled(value: Any) -> bytes:
    try:
        return pickle.dumps(value, protocol=5)
    except (pickle.PicklingError, AttributeError):  # A user's object may hold a lambda.
        from joblib.externals.loky.backend.reduction import dumps

        return bytes(dumps(value))
