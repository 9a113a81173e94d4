"""A folder of each format must open in every later release. Never write them again."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from bayesel import BayeselWarning, InputError
from bayesel.genomics import Scan, scan, simulate

FOLDER = Path(__file__).with_name("format-1")


@pytest.mark.parametrize("table", ["effects", "proxies", "phenotypes", "skipped"])
@pytest.mark.parametrize("folder", [FOLDER, FOLDER.with_name("format-2")], ids=["1", "2"])
def test_a_stored_scan_opens_whole(folder, table):
    written, opened = pd.read_csv(folder / f"{table}.tsv", sep="\t", dtype=str), getattr(Scan(folder), table)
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


@pytest.mark.parametrize("complete", [True, False])
@pytest.mark.usefixtures("no_report")
def test_a_scan_of_version_1_is_migrated_when_it_is_run_again(tmp_path, complete):
    files, folder = simulate(tmp_path, samples=120, genes=2), shutil.copytree(FOLDER, tmp_path / "scan")
    manifest = json.loads((folder / "scan.json").read_text())
    (folder / "scan.json").write_text(json.dumps(manifest | {"complete": complete}))
    with pytest.raises(InputError, match=r"started with seed 1 \(now 2\)\. "):
        scan(*files, out=folder, window=500_000, seed=2)
    with pytest.warns(BayeselWarning, match="older format"):
        migrated = scan(*files, out=folder, window=500_000)
    pd.testing.assert_frame_equal(migrated.effects[["variant", "mle"]], Scan(FOLDER).effects[["variant", "mle"]])
    assert migrated.phenotypes["q_value"].between(0, 1).all()
