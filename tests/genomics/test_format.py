"""A folder of format version 1 must open in every later release. Never write it again."""

import json
from pathlib import Path

import pandas as pd
import pytest

from bayesel.genomics import Scan

FOLDER = Path(__file__).with_name("format-1")


@pytest.mark.parametrize("table", ["effects", "proxies", "phenotypes", "skipped"])
def test_a_scan_of_version_1_opens_whole(table):
    written, opened = pd.read_csv(FOLDER / f"{table}.tsv", sep="\t", dtype=str), getattr(Scan(FOLDER), table)
    assert (list(opened), len(opened)) == (list(written), len(written))
    for name, column in written.items():
        assert opened[name].isna().tolist() == column.isna().tolist()
        # The tables hold six digits.
        found = [f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in opened[name].dropna()]
        assert found == column.dropna().tolist()


def test_a_scan_of_version_1_still_plots_its_loci():
    scan = Scan(FOLDER)
    dots = scan.plot_locus("gene1").axes[0].lines[0]
    assert len(dots.get_xdata()) == scan.phenotypes.set_index("phenotype").loc["gene1", "prototypes"]


def test_a_scan_of_version_1_gives_its_settings_as_they_were_stored():
    assert Scan(FOLDER).settings == json.loads((FOLDER / "scan.json").read_text())["settings"]
