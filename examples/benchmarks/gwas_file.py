"""``gwas`` with its report on a file of 5 million rows, against ``pandas.read_csv``; and its memory on 50 million.

The files take 4 GB of temporary space.
"""

from timing import QUICK, cpu_seconds  # isort: skip

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

import bayesel as bs

# A child's own peak: the figure that its parent is given includes what the parent held.
PEAK = "; print(next(line for line in open('/proc/self/status') if 'VmHWM' in line).split()[1], file=sys.stderr)"


def write(path, rows):
    """fastGWA's layout, with ten columns. Blocks of 25 variants share their signal and most of their noise."""
    rng, length = np.random.default_rng(0), rows // 20
    for chromosome in range(1, 21):
        if chromosome == 1 or rows <= 5_000_000:  # Formatting is slow, so a long file repeats one chromosome.
            frequency, blocks = rng.uniform(0.01, 0.99, length), length // 25
            shared = 3 * rng.standard_t(4, blocks) * (rng.random(blocks) < 0.02) + 0.9 * rng.standard_normal(blocks)
            z = np.repeat(shared, 25) + 0.19**0.5 * rng.standard_normal(length)
            se, positions = (
                0.002 / np.sqrt(2 * frequency * (1 - frequency)),
                np.arange(1, length + 1) * (10**8 // length),
            )
            sites = {
                "CHR": "@",
                "SNP": np.char.add("rs@", positions.astype(str)),
                "POS": positions,
                "A1": "A",
                "A2": "G",
            }
            numbers = {"N": 450_000, "AF1": frequency, "BETA": z * se, "SE": se, "P": 2 * special.ndtr(-np.abs(z))}
            header, body = (
                pd.DataFrame(sites | numbers).to_csv(sep="\t", index=False, float_format="%.6g").split("\n", 1)
            )
        with path.open("w" if chromosome == 1 else "a") as file:
            file.write(f"{header}\n" * (chromosome == 1) + body.replace("@", str(chromosome)))


def as_a_process(label, statement):
    before, start = os.times(), time.perf_counter()
    script = f"import sys; {statement}" + PEAK * (sys.platform == "linux")
    peak = subprocess.run([sys.executable, "-c", script], check=True, capture_output=True, text=True).stderr.split()
    cpu = sum(os.times()[2:4]) - sum(before[2:4])
    memory = f", {int(peak[-1]) / 1024:,.0f} MB" if peak else ""
    print(f"{label}, as a process: {cpu:.1f} s of CPU, {time.perf_counter() - start:.1f} s by the clock{memory}")


with tempfile.TemporaryDirectory() as folder:
    path, rows = Path(folder) / "study.fastGWA", 20_000 if QUICK else 5_000_000
    write(path, rows)
    theirs, _ = cpu_seconds(lambda: len(pd.read_csv(path, sep="\t")))
    ours, _ = cpu_seconds(lambda: bs.genomics.gwas(path).report(Path(folder) / "page.html"))
    print(f"{rows:,} rows: {ours:.2f} s of CPU, {ours / theirs:.2f} times that of pandas {pd.__version__}")
    if not QUICK:
        command = f"from bayesel.cli import main; main(['gwas', {str(path)!r}, '--out', {folder!r}])"
        as_a_process("pandas", f"import pandas; pandas.read_csv({str(path)!r}, sep='\\t')")
        as_a_process("bayesel gwas", command)
        write(path, 10 * rows)
        as_a_process("Ten times the rows", command)
