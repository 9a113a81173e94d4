"""Whether a .bed file fits its lists of samples and variants. It does not record how many of each it holds."""

from pathlib import Path

import numpy as np

from bayesel.errors import InputError, counted, warn

_BY_VARIANT = b"\x6c\x1b\x01"
_LOOKED_AT, _ENOUGH = 500, 20


def check_bed(path: Path, samples: list[str], variants: int, lists: tuple[Path, Path]) -> None:
    """A byte holds four samples, so the size alone cannot show that ``lists``' .fam is a line or two out."""
    width, (bim, fam) = -(-len(samples) // 4), (file.name for file in lists)
    with path.open("rb", buffering=0) as file:
        if file.read(3) != _BY_VARIANT or not (samples and variants):
            return
        if (size := path.stat().st_size) != 3 + width * variants:
            raise InputError(
                f"'{path}' has {size:,} bytes, but {counted(variants, 'variant')} in {counted(len(samples), 'sample')} "
                f"take {3 + width * variants:,}. Do '{bim}' and '{fam}' belong to it? Never edit their lines by hand."
            )
        ends = bytearray()
        for row in range(0, variants, -(-variants // _LOOKED_AT)):
            file.seek(2 + width * (row + 1))
            ends += file.read(1)
    used = (len(samples) - 1) % 4 + 1
    codes = np.frombuffer(ends, np.uint8)[:, None] >> np.arange(0, 8, 2) & 3
    # PLINK leaves the spare bits zero, and a few other programs fill them with one code.
    if (spare := codes[:, used:]).size and (spare != spare[0]).any():
        raise InputError(
            f"'{path}' seems to hold more samples than the {len(samples):,} that '{fam}' lists: the bits after the "
            f"last are set in {spare.any(axis=1).sum()} of {len(spare)} variants looked at. If lines were deleted from "
            f"'{fam}', samples have each other's genotypes: restore it, and drop samples with --samples. If it is "
            "complete, write the fileset again with PLINK's --make-bed."
        )
    if used > 1 and not codes[:, used - 1].any() and np.count_nonzero(codes[:, 0]) >= _ENOUGH:
        warn(
            f"'{path}' seems to hold fewer samples than '{fam}' lists: the last, '{samples[-1]}', has only unset "
            f"bits, which read as two copies of A1. If lines were added, samples have each other's genotypes."
        )
