"""susieR's posterior for a locus, to compare with. It needs R and Debian's r-cran-susier."""

import hashlib
import shutil
import subprocess
from pathlib import Path

import numpy as np

# Each input holds n, then the columns y and X, then the prior weights. Effects of zero variance are left out.
SCRIPT = """
for (path in readLines("stdin")) {
  given <- readBin(path, "double", file.size(path) / 8)
  n <- given[1]
  p <- (length(given) - 1 - n) / (n + 1)
  columns <- matrix(given[1 + seq_len(n * (p + 1))], n)
  fit <- susieR::susie(columns[, -1, drop = FALSE], columns[, 1], L = 10, prior_weights = tail(given, p),
                       intercept = FALSE, standardize = FALSE, coverage = NULL)
  used <- fit$V > 1e-9
  writeBin(c(t(fit$alpha[used, ]), t(fit$mu[used, ]), t(fit$mu2[used, ])), paste0(path, ".part"))
  file.rename(paste0(path, ".part"), paste0(path, ".fit"))
  unlink(path)
}
"""


def available():
    check = ["Rscript", "-e", "quit(status = !nzchar(system.file(package = 'susieR')))"]
    return bool(shutil.which("Rscript")) and subprocess.run(check, capture_output=True).returncode == 0


def prepare(X, y, weights, folder):
    """Write one problem, unless the folder holds its fit already. X has columns of variance 1."""
    content = np.concatenate([[len(y)], y, X.T.ravel(), weights / weights.sum()])
    path = Path(folder) / hashlib.sha256(content.astype(np.float32).tobytes()).hexdigest()[:20]
    if not path.with_suffix(".fit").exists():
        content.tofile(path)
    return path


def fit(paths):
    waiting = "".join(f"{path}\n" for path in dict.fromkeys(paths) if path.exists())
    done = subprocess.run(["Rscript", "-e", SCRIPT], input=waiting, text=True, capture_output=True)
    if done.returncode:
        raise SystemExit(f"susieR failed:\n{done.stderr[-2000:]}")


def draws(path, loadings, count, rng):
    """Draws of ``loadings @ b``, where b is the sum of the fitted single effects."""
    total = np.zeros((count, len(loadings)))
    chances, means, squares = np.fromfile(path.with_suffix(".fit")).reshape(3, -1, loadings.shape[1])
    for chance, mean, square in zip(chances, means, squares, strict=True):
        cause = rng.choice(len(chance), count, p=chance / chance.sum())
        effect = rng.normal(mean[cause], np.sqrt(np.maximum(square - mean**2, 0))[cause])
        total += effect[:, None] * loadings.T[cause]
    return total
