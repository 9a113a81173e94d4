import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bayesel import BayeselWarning, genomics

#: The best marginal t of five genes within 1 Mb, rank-normalised and beside all covariates.
SIGNALS = {
    "ENSG00000273295.1": 32.1,
    "ENSG00000183172.8": -31.0,
    "ENSG00000260065.1": 31.0,
    "ENSG00000172404.4": 30.1,
    "ENSG00000100321.10": 28.1,
}
pytestmark = pytest.mark.usefixtures("no_report")


@pytest.fixture
def tutorial(shared, tmp_path, monkeypatch):
    """A folder like the one that the tutorial unpacks."""
    monkeypatch.chdir(tmp_path)
    for path in (shared / "data/geuvadis_chr22").iterdir():
        Path(path.name).symlink_to(path)
    return "genes.50percent.chr22.bed.gz", "genes.covariates.pc50.txt.gz"


def tutorial_commands():
    page = (Path(__file__).parents[2] / "docs/eqtl.md").read_text(encoding="utf-8").replace("\\\n", "")
    return [shlex.split(line) for line in re.findall(r"^\$ bayesel (scan .*chr22.*)", page, re.MULTILINE)]


def test_the_tutorial_learns_a_prior(tutorial, command):
    _, learning = tutorial_commands()
    genes = pd.read_csv(tutorial[0], sep="\t", usecols=["gene"])["gene"][120:140]
    status, _, errors = command(*learning, "--only", ",".join(genes), "--window", 50_000, "--penalty", 1.1)
    assert status == 0, errors
    learned = genomics.Scan(learning[learning.index("--out") + 1]).effects
    assert learned["sd"].mean() < 0.8 * learned["mle_se"].mean()


def test_the_tutorial_finds_the_known_signals_from_either_format(tutorial, command):
    first = tutorial_commands()[0]
    status, printed, errors = command(*first, "--only", ",".join(SIGNALS))
    assert status == 0, errors
    result = genomics.Scan(first[first.index("--out") + 1])
    assert "Scanned 5 phenotypes in 358 samples, with 53 covariates" in printed
    with pytest.warns(BayeselWarning, match="unequal_variance, for 1 phenotype"):
        from_plink = genomics.scan("genotypes.chr22", *tutorial, only=SIGNALS, out="plink")
    pd.testing.assert_frame_equal(result.effects, from_plink.effects, check_exact=True)
    for locus in genomics.loci("genotypes.chr22", *tutorial, only=SIGNALS):
        scores = stats.norm.ppf((stats.rankdata(locus.response) - 0.5) / 358)  # As the known values were found.
        basis = np.linalg.qr(np.column_stack([np.ones(358), locus.covariates]))[0]
        X, y = (values - basis @ (basis.T @ values) for values in (locus.dosages, scores))
        r = y @ X / np.linalg.norm(X, axis=0) / np.linalg.norm(y)
        t = r * np.sqrt((358 - 55) / (1 - r**2))
        # Of variants in perfect LD, the known sign is that of one.
        lead = np.argmax(t * np.sign(SIGNALS[locus.name]))
        assert np.abs(t).max() == pytest.approx(abs(SIGNALS[locus.name]), abs=0.05)
        assert t[lead] == pytest.approx(SIGNALS[locus.name], abs=0.05)
        prototype, sign = locus.variants["prototype"][lead], np.sign(locus.variants["r"][lead] * t[lead])
        effect = result.effects.set_index(["phenotype", "variant"]).loc[locus.name, prototype]
        assert sign * effect["mean"] > 10 * effect["sd"]


def test_dosages_with_four_leading_columns(shared, tmp_path):
    names = "genotypes.22_16-21Mb.vcf.gz", "phenotypes.22_16-20Mb.bed.gz", "covariates.txt.gz"
    files = [shared / "data/geuvadis_fastqtl_dosage" / name for name in names]
    effects = genomics.scan(*files, only="ENSG00000237438.1", window=100_000, min_maf=0.05, out=tmp_path).effects
    assert (effects["mean"].abs() / effects["sd"]).max() > 3
    assert effects["frequency"].between(0.05, 0.95).all()
