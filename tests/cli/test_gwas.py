import base64
import re

import numpy as np
import pandas as pd
import pytest

COLUMNS = ["variant", "chrom", "pos", "effect_allele", "other_allele", "naive", "se", "mean", "sd", "lower", "upper"]


@pytest.fixture
def study(tmp_path):
    z = np.random.default_rng(0).standard_normal(600)
    z[[100, 101, 102, 500]] = 7, -40, 6.5, 6
    sites = {"CHR": np.repeat(["chr2", "$x^$"], 300), "SNP": [f"rs{j}" for j in range(600)], "POS": range(1, 601)}
    table = pd.DataFrame(sites | {"A1": "T", "A2": "C", "N": 9000, "BETA": 0.02 * z, "SE": 0.02})
    table.loc[500, "SNP"] = "=<b>1"
    table.to_csv(tmp_path / "study.tsv.gz", sep="\t", index=False)
    return tmp_path / "study.tsv.gz"


def test_a_study_goes_from_its_file_to_a_report(command, study, tmp_path):
    out = tmp_path / "out"
    status, printed, errors = command("gwas", study, "--out", out, "--replication", study, "--replication-n", 500)
    assert (status, errors) == (0, "")
    assert "4 hits in 2 loci" in printed
    hits = pd.read_table(out / "hits.tsv")
    assert list(hits)[:12] == [*COLUMNS, "lfsr"]
    assert hits.iloc[0, :6].tolist() == ["rs101", "chr2", 102, "T", "C", -0.8]
    assert hits["variant"][1] == "'=<b>1"
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "=&lt;b&gt;1" in page
    assert study.name in page and str(tmp_path) not in page
    picture = base64.b64decode(re.search(r'base64,([^"]+)', page)[1]).decode()
    for title in ("Manhattan", "QQ", "Naive against corrected", "learned prior", "observed against predicted"):
        assert title in picture


def test_no_hits_give_an_empty_table_in_place_of_the_earlier_one(command, study, tmp_path):
    table = pd.read_table(study)
    table[table["BETA"].abs() < 0.1].to_csv(tmp_path / "null.csv", index=False)
    for _ in range(2):
        status, printed, _ = command("gwas", tmp_path / "null.csv", "--out", tmp_path, "--replication-n", 500)
        assert status == 0
    assert "nothing to correct" in printed
    assert pd.read_table(tmp_path / "hits.tsv")[COLUMNS].empty


def test_an_option_given_twice_is_refused(command, study, tmp_path):
    status, _, errors = command("gwas", study, "--out", tmp_path, "--replication", study, "--replication", study)
    assert status == 2
    assert "--replication is given twice" in errors
