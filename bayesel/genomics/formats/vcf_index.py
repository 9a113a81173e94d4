"""Whether a tabix or CSI index was built from the file as it now is. Their dates do not tell: copying resets them."""

import gzip
import struct
import zlib
from pathlib import Path

from bayesel.errors import InputError

# A bgzip file starts with a gzip header that has the subfield "BC", and ends with this empty block.
_LAST_BLOCK = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_TABIX_DEPTH = 5


def find_index(path: Path) -> Path | None:
    """The one that htslib would take."""
    return next(filter(Path.is_file, (path.with_name(path.name + ending) for ending in (".csi", ".tbi"))), None)


def check_whole(path: Path) -> None:
    with path.open("rb") as file:
        if file.read(14)[12:] == b"BC":
            file.seek(max(path.stat().st_size - len(_LAST_BLOCK), 0))
            if file.read() != _LAST_BLOCK:
                raise InputError(f"'{path}' is cut short: it lacks bgzip's closing block. Copy it again.")


def check_index(path: Path, index: Path) -> None:
    """The last record that the index knows must end where the file does. Nearly any edit moves that place."""
    try:
        block, within = divmod(_furthest(gzip.decompress(index.read_bytes())), 2**16)
        with path.open("rb") as file:
            file.seek(block)
            tail = gzip.GzipFile(fileobj=file).read(within + 2**10)
        fits = block + within == 0 or (
            block <= path.stat().st_size and len(tail) >= within and not tail[within:].strip()
        )
    except (EOFError, zlib.error, gzip.BadGzipFile, struct.error):
        fits = False
    if not fits:
        raise InputError(
            f"The index '{index}' does not fit '{path.name}': it was built from another version of the file, or is "
            "damaged. Delete it, or rebuild the index with tabix or bcftools index."
        )


def _furthest(index: bytes) -> int:
    """The largest virtual offset at which a chunk ends, by the layouts in the tabix and CSI specifications."""
    if csi := index.startswith(b"CSI"):
        depth, extra = struct.unpack_from("<2I", index, 8)
        (references,), at = struct.unpack_from("<I", index, 16 + extra), 20 + extra
    else:
        references, names = struct.unpack_from("<I24xI", index, 4)
        depth, at = _TABIX_DEPTH, 36 + names
    # The bin after the real ones holds counts.
    real_bins, furthest = (8 ** (min(depth, 20) + 1) - 1) // 7, 0
    head = struct.Struct("<I8xI" if csi else "<II")
    for _ in range(references):
        (bins,), at = struct.unpack_from("<I", index, at), at + 4
        for _ in range(bins):
            number, chunks = head.unpack_from(index, at)
            at += head.size + 16 * chunks
            if chunks and number < real_bins:
                furthest = max(furthest, *struct.unpack_from("<Q", index, at - 8))
        if not csi:
            at += 4 + 8 * struct.unpack_from("<I", index, at)[0]
    return furthest
