import bed_reader
import numpy as np
import pgenlib
import pyarrow
import pytest

import bayesel as bs
from bayesel.genomics import read_genotypes
from bayesel.genomics.formats.chromosomes import counterparts


@pytest.fixture
def fileset(tmp_path):
    calls = np.random.default_rng(0).binomial(2, 0.3, (10, 60)).astype(np.int8)
    bed_reader.to_bed(tmp_path / "set.bed", calls, {"chromosome": ["1"] * 60, "bp_position": range(1001, 1061)})
    return tmp_path / "set.bed"


def edit(path, change):
    path.write_text("".join(change(path.read_text().splitlines(keepends=True))))


@pytest.mark.parametrize(
    ("ending", "change", "message"),
    [
        (".fam", lambda lines: lines[1:], "more samples than the 9"),
        (".fam", lambda lines: lines[3:], "belong to it"),
        (".bim", lambda lines: lines[:-1], "59 variants in 10 samples"),
        (".bim", lambda lines: [*lines[:-1], "1 v 0 7 A,T C\n"], "Line 60 .* 'A,T'"),
        (".bim", lambda lines: [*lines[:-1], "1 two words 0 7 A C\n"], "Line 60 .* 7 columns"),
        (".bim", lambda lines: [*lines[:-1], "1 v 0 7kb A C\n"], "line 60 .* '7kb'"),
        (".bim", lambda lines: [*lines[:-1], "1 v 0 2.2e9 A C\n"], "largest position"),
    ],
)
def test_parts_that_do_not_fit_are_refused(fileset, ending, change, message):
    edit(fileset.with_suffix(ending), change)
    with pytest.raises(bs.InputError, match=message):
        read_genotypes(fileset, "1")


def test_an_added_sample_is_noticed_and_a_header_is_not_one(fileset):
    clean = read_genotypes(fileset, "1").dosages
    edit(fileset.with_suffix(".fam"), lambda lines: ["FID IID PAT MAT SEX PHENO\n", *lines])
    assert read_genotypes(fileset, "1").dosages.equals(clean)
    edit(fileset.with_suffix(".fam"), lambda lines: ["f added 0 0 0 -9\n", *lines])
    with pytest.warns(bs.BayeselWarning, match="fewer samples"):
        read_genotypes(fileset, "1")


def test_a_position_with_an_exponent_is_a_number(fileset, tmp_path):
    edit(fileset.with_suffix(".bim"), lambda lines: [*lines[:-1], "1\tround\t0\t1.5e+06\tA\tC\n"])
    assert read_genotypes(fileset, "1:2000-2000000").variants["pos"].to_dict() == {"round": 1_500_000}
    with pgenlib.PgenWriter(bytes(tmp_path / "two.pgen"), 1, variant_ct=1) as writer:
        writer.append_biallelic(np.ones(1, dtype=np.int8))
    with pyarrow.output_stream(tmp_path / "two.pvar.zst", compression="zstd") as file:
        file.write(b"##source=R\n#CHROM\tPOS\tID\tREF\tALT\n1\t3e+05\tround\tA\tC\n")
    (tmp_path / "two.psam").write_text("#IID\na\n")
    assert read_genotypes(tmp_path / "two", "1").variants["pos"].to_dict() == {"round": 300_000}


def test_chromosomes_23_and_25_stay_apart_when_both_are_used():
    assert counterparts(["23", "25"], ["23", "25"]) == {"23": ["23"], "25": ["25"]}
    assert counterparts(["23", "25"], ["23"]) == {"23": ["23"], "25": []}
    assert counterparts(["23", "25"], ["X"]) == {"23": ["X"], "25": ["X"]}
    assert counterparts(["23"], ["23", "25"]) == {"23": ["23", "25"]}


def test_the_word_chromosome_stays_whole_in_a_name(write_vcf):
    path = write_vcf("a", ["Chromosome_2 9 . A G GT 0/1", "Chromosome 9 . A G GT 0/1"])
    for name in ("Chromosome_2", "Chromosome"):
        assert list(read_genotypes(path, name).dosages) == [f"{name}:9:A:G"]
    assert list(read_genotypes(path, "chr2").dosages) == ["2:9:A:G"]
