"""What every stored file shares: it is never left half written, and it carries a version."""

import contextlib
import os
import secrets
from collections.abc import Iterator
from pathlib import Path

from bayesel.errors import InputError


@contextlib.contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path beside ``path``, which replaces it only if the block succeeds."""
    final = Path(path)
    if not final.parent.is_dir():
        raise InputError(f"Cannot write '{final}': the folder '{final.parent}' does not exist.")
    if final.is_dir():
        raise InputError(f"Cannot write '{final}': it is a folder. Give a file name.")
    scratch = final.with_name(f".{secrets.token_hex(4)}.{final.name}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(final)
    finally:
        scratch.unlink(missing_ok=True)


def check_version(path: object, found: object, supported: int) -> None:
    if str(found) not in map(str, range(1, supported + 1)):
        raise InputError(
            f"'{path}' has format version {found}, and this bayesel reads up to {supported}. "
            "Upgrade bayesel to open it."
        )
