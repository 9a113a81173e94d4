"""The folder of ``--out``: checked before the work, and filled all at once after it."""

import contextlib
import re
import tempfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from bayesel.errors import InputError
from bayesel.files import atomic_path

_HEAD_BYTES = 2**16


def check_folder(out: Path, signatures: Mapping[str, str], inputs: Iterable[Path] = ()) -> None:
    """Refuse a folder that cannot be written, or where a result would replace a file that is not an earlier result.

    ``signatures`` has a regular expression for each file name, which the start of a file of ours contains.
    """
    nearest = next(folder for folder in [out, *out.absolute().parents] if folder.is_symlink() or folder.exists())
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        reason = "it cannot be written to" if nearest.is_dir() else "it is not a folder"
        raise InputError(f"--out {out} needs '{nearest}', but {reason}. Choose another folder.") from error
    for name, signature in signatures.items():
        path = out / name
        if path.exists() and any(map(path.samefile, inputs)):
            raise InputError(f"The results would replace the input '{path}'. Choose another --out.")
        if path.is_symlink() or (path.exists() and not _is_ours(path, signature)):
            raise InputError(
                f"The results would replace '{path}', which is not an earlier result. Choose another --out."
            )


def fill_folder(out: Path, writers: Mapping[str, Callable[[Path], None]]) -> str:
    """Write every file, or on any failure none. Returns a line that says what was done."""
    out.mkdir(parents=True, exist_ok=True)
    replaced = any((out / name).exists() for name in writers)
    with contextlib.ExitStack() as stack:
        for name, write in writers.items():
            write(stack.enter_context(atomic_path(out / name)))
    *others, last = writers
    names = f"{', '.join(others)} and {last}" if others else last
    return f"Wrote {names} in {out}" + (", in place of the earlier results." if replaced else ".")


def _is_ours(path: Path, signature: str) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return re.search(signature.encode(), file.read(_HEAD_BYTES)) is not None
