"""Wall time to import, to print the help, and to run the demo: first with nothing compiled, then warm."""

from timing import QUICK  # isort: skip

import os
import subprocess
import sys
import tempfile
import time

MARGINALIZED = """
import bayesel as bs
bs.fit(*bs.datasets.diabetes(), randomizer=bs.ObjectiveNoise(), inactive="marginalize", seed=1)
"""


def seconds(*arguments):
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - start


def report(label, *arguments, repeats=1 if QUICK else 3):
    spent = min(seconds(*arguments) for _ in range(repeats))
    print(f"{label}: {spent:.2f} s, {spent / yardstick:.1f} times as long as importing pandas")


yardstick = min(seconds("-c", "import pandas") for _ in range(2))
report("import bayesel", "-c", "import bayesel")
report("bayesel --help", "-m", "bayesel", "--help")
if not QUICK:
    with tempfile.TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:
        report("the first bayesel demo", "-m", "bayesel", "demo", repeats=1)
        report("bayesel demo", "-m", "bayesel", "demo")
        report("then the first marginalized fit", "-c", MARGINALIZED, repeats=1)
