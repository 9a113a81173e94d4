"""The whole chromosome 22 scan: CPU time against susieR's fit, memory against the number of genes, and two workers.

Each scan is the command in a process of its own, start-up and report included. BAYESEL_TEST_DATA names the folder that
holds data/geuvadis_chr22; without it the cohort is simulated. The speed-up needs two idle cores, and ``--one-worker``
leaves it out. susieR is skipped if Rscript cannot load it.
"""

from timing import QUICK  # isort: skip

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from bayesel import genomics

SUSIE_GENES = 20
# The fit alone, with its defaults, on residuals that are already in memory.
SUSIE = """
for (path in commandArgs(TRUE)[-1]) {
  data <- matrix(readBin(path, "double", file.size(path) / 8), nrow = as.integer(commandArgs(TRUE)[1]))
  X <- data[, -1]
  cat(sum(system.time(susieR::susie(X, data[, 1]))[1:2]), "\\n")
}
"""


def input_files(scratch):
    if QUICK or not os.environ.get("BAYESEL_TEST_DATA"):
        reason = "This is a quick run" if QUICK else "BAYESEL_TEST_DATA is not set"
        print(f"{reason}, so the cohort is simulated. docs/evidence.md has the real one.")
        return genomics.simulate(scratch, genes=1 if QUICK else 600)
    folder = Path(os.environ["BAYESEL_TEST_DATA"], "data", "geuvadis_chr22")
    names = "genotypes.chr22.vcf.gz", "genes.50percent.chr22.bed.gz", "genes.covariates.pc50.txt.gz"
    return [folder / name for name in names]


def run(files, out, *options):
    """The command's wall time, CPU time and peak memory in MB."""
    inputs = [f"--{role}={path}" for role, path in zip(["genotypes", "phenotypes", "covariates"], files, strict=True)]
    command, start = [sys.executable, "-m", "bayesel", "scan", *inputs, f"--out={out}", *options], time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("The scan failed.")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes


def susie_seconds(files, genes, scratch):
    """Each gene's CPU time, on every variant of its window."""
    check = ["Rscript", "-e", "library(susieR)"]
    if not shutil.which("Rscript") or subprocess.run(check, capture_output=True, check=False).returncode:
        return None
    paths = []
    for locus in genomics.loci(*files, only=genes):
        basis = np.linalg.qr(np.column_stack([np.ones(len(locus.samples)), locus.covariates]))[0]
        data = np.column_stack([locus.response, locus.dosages])
        paths.append(scratch / f"{len(paths)}.bin")
        (data - basis @ (basis.T @ data)).T.tofile(paths[-1])
    (scratch / "fit.R").write_text(SUSIE)
    command = ["Rscript", scratch / "fit.R", str(len(data)), *paths]
    return np.array(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split(), dtype=float)


def main(scratch):
    files = input_files(scratch)
    genes = list(pd.read_csv(files[1], sep="\t", usecols=[3]).iloc[:, 0])
    if not QUICK:
        run(files, scratch / "warm", "--only", ",".join(genes[:4]))  # Compiles the kernels, if they are not cached.
    wall, cpu, memory = run(files, scratch / "all", "--workers=1")
    print(f"{len(genes)} genes, one worker: {cpu:.1f} CPU s, {1000 * cpu / len(genes):.0f} ms a gene, {memory:.0f} MB")
    if QUICK:
        return
    if "--one-worker" not in sys.argv:
        both = run(files, scratch / "two", "--workers=2")[0]
        same = len({(scratch / name / "effects.tsv").read_bytes() for name in ("all", "two")}) == 1
        print(f"Two workers: {both:.1f} s against {wall:.1f} s, {wall / both:.2f} times faster; same effects: {same}")
    tenth = run(files, scratch / "tenth", "--workers=1", "--only", ",".join(genes[::10]))[2]
    print(f"Every tenth gene: {tenth:.0f} MB, so ten times the genes take {memory / tenth:.2f} times the memory")
    seconds = susie_seconds(files, genes[:: len(genes) // SUSIE_GENES][:SUSIE_GENES], scratch)
    if seconds is None:
        print("susieR is not installed: skipped.")
        return
    error, ratio = seconds.std(ddof=1) / len(seconds) ** 0.5, seconds.mean() * len(genes) / cpu
    print(
        f"susieR, {len(seconds)} genes: {seconds.mean():.2f} ± {error:.2f} CPU s a gene, {ratio:.1f} times the scan's"
    )


with tempfile.TemporaryDirectory() as folder:
    main(Path(folder))
