"""How the scan's time and memory grow with ten times the genes, and with ten times the samples.

The cohorts are simulated, with 200 variants in a window. Start-up and the report, which do not grow, are left out.
"""

from timing import QUICK  # isort: skip

import resource
import sys
import tempfile
import time
import warnings
from pathlib import Path

from bayesel import BayeselWarning, genomics

SAMPLES, GENES = (30, 1) if QUICK else (300, 48)


def cost(files, out):
    """CPU seconds, and the peak memory so far in MB."""
    start = time.process_time()
    genomics.scan(*files, out=out, nominal=True, workers=1, progress=False)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return time.process_time() - start, peak


warnings.simplefilter("ignore", BayeselWarning)
genomics.Scan.report = lambda *_: None
with tempfile.TemporaryDirectory() as name:
    sizes = {
        "warm": (SAMPLES, 3),
        "base": (SAMPLES, GENES),
        "genes": (SAMPLES, 10 * GENES),
        "samples": (10 * SAMPLES, GENES),
    }
    costs = {}
    for label, (samples, genes) in sizes.items():
        costs[label] = cost(
            genomics.simulate(Path(name, label), samples=samples, genes=genes), Path(name, label, "out")
        )
seconds, megabytes = costs["base"]
print(f"{SAMPLES} samples and {GENES} genes: {seconds:.1f} CPU s, {megabytes:.0f} MB")
for label in ("genes", "samples"):
    longer, larger = costs[label][0] / seconds, costs[label][1] / megabytes
    print(f"Ten times the {label}: {longer:.1f} times the time, and {larger:.2f} times the memory")
