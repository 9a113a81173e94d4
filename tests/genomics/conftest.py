import pandas as pd
import pytest

from bayesel import genomics


@pytest.fixture(scope="session")
def files(tmp_path_factory):
    return genomics.simulate(tmp_path_factory.mktemp("cohort"), samples=120, genes=9)


@pytest.fixture
def expression(files):
    return pd.read_csv(files.phenotypes, sep="\t").copy()


@pytest.fixture
def covariates(files):
    return pd.read_csv(files.covariates, sep="\t", index_col=0)


@pytest.fixture
def no_report(monkeypatch):
    """Drawing the report takes longer than a small scan."""
    monkeypatch.setattr(genomics.Scan, "report", lambda *_: None)


@pytest.fixture
def write_vcf(tmp_path):
    """Write records, given with spaces and without QUAL, FILTER and INFO."""

    def write(samples, records, name="genotypes.vcf"):
        lines = [
            "##fileformat=VCFv4.2",
            '##FORMAT=<ID=GT,Number=1,Type=String,Description="">',
            '##FORMAT=<ID=DS,Number=A,Type=Float,Description="">',
            "\t".join(["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT", *samples]),
            *("\t".join([*fields[:5], ".", ".", ".", *fields[5:]]) for fields in map(str.split, records)),
        ]
        (tmp_path / name).write_text("\n".join(lines) + "\n")
        return tmp_path / name

    return write
