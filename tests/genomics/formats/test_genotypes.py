import gzip
import shutil

import numpy as np
import pgenlib
import pytest

import bayesel as bs
from bayesel.genomics import read_genotypes
from bayesel.genomics.formats.chromosomes import counterparts
from bayesel.genomics.formats.genotypes import open_genotypes

NA = np.nan


def test_vcf_calls_are_coded_as_documented(write_vcf):
    records = {
        "1 30 . A C GT 0/0 0|1 1/1 ./.": {"1:30:A:C": [0, 1, 2, NA]},
        "1 40 half A C GT 0/. ./1 . 1/0": {"half": [NA, NA, NA, 1]},
        "1 50 ploidy A C GT 0 1 0/1 0/0/0/1": {"ploidy": [0, 2, 1, 0.5]},
        "1 60 rs1 A C,G GT 0/1 1/2 2/2 0/0": {"rs1:A:C": [1, 1, 0, 0], "rs1:A:G": [0, 1, 2, 0]},
        "1 70 dosage A C DS 0.25 1.5 . 2": {"dosage": [0.25, 1.5, NA, 2]},
        "1 80 both A C GT:DS 0/1:0.75 1/1:. 1:0.875 ./.:0.5": {"both": [0.75, 2, 1.75, 0.5]},
        "1 85 doubled A C GT:DS 1:2 0:0.25 1:1.5 0/1:1": {"doubled": [2, 0.25, 1.5, 1]},
        "1 90 no_alt A . GT 0/0 0/0 0/0 0/0": {},
        "1 20 unsorted A C GT 1/1 0/0 0/0 0/0": {"unsorted": [2, 0, 0, 0]},
        "2 30 elsewhere A C GT 1/1 0/0 0/0 0/0": {},
    }
    found = read_genotypes(write_vcf(["007", "7", "b", "a"], records), "chr1")
    expected = {name: values for columns in records.values() for name, values in columns.items()}
    assert found.variants["pos"].is_monotonic_increasing
    assert list(found.dosages.index) == ["007", "7", "b", "a"]
    np.testing.assert_equal(found.dosages.to_dict("list"), expected)
    assert list(found.variants.loc["rs1:A:G"]) == ["chr1", 60, "G", "A"]


def test_names_never_repeat(write_vcf):
    records = [f"1 {pos} rs1 A C GT 0/1" for pos in (5, 6, 6)]
    assert list(read_genotypes(write_vcf(["a"], records), "1").dosages) == ["1:5:A:C", "1:6:A:C", "1:6:A:C#2"]


@pytest.mark.parametrize(
    ("record", "message"),
    [
        ("1 20 y A C GT 0/0", "record after 1:10"),
        ("1 20 y A C GT 0/2 0/0", "1:20 .* calls allele 2"),
        ("1 20 y A C DS -9 1", "1:20 .* dosage -9"),
    ],
)
def test_a_bad_record_is_named(write_vcf, record, message):
    with pytest.raises(bs.InputError, match=message):
        read_genotypes(write_vcf(["a", "b"], ["1 10 x A C GT 0/0 0/1", record]), "1")


def test_pgen_dosages(tmp_path):
    dosages = np.array([[0.25, 1.5, -9], [2, 0, 1]], dtype=np.float32)
    with pgenlib.PgenWriter(bytes(tmp_path / "set.pgen"), 3, variant_ct=2, dosage_present=True) as writer:
        writer.append_dosages_batch(dosages)
    (tmp_path / "set.pvar").write_text("#CHROM\tPOS\tID\tREF\tALT\n1\t5\tu\tA\tC\n1\t9\tv\tG\tT\n")
    (tmp_path / "set.psam").write_text("#FID\tIID\nf\ta\nf\tb\nf\tc\n")
    found = read_genotypes(tmp_path / "set", "1:5-9", samples=["c", "a"])
    np.testing.assert_equal(found.dosages.to_numpy(), [[NA, 1], [0.25, 2]])
    assert list(found.variants["effect_allele"]) == ["C", "T"]


def test_a_broken_fileset_is_explained(files, tmp_path):
    for ending in (".bed", ".bim"):
        shutil.copy(files.genotypes.with_suffix(ending), tmp_path / f"set.1{ending}")
    with pytest.raises(bs.InputError, match=r"lacks .*set\.1\.fam"):
        read_genotypes(tmp_path / "set.1", "1")
    (tmp_path / "set.1.fam").write_text("f a 0 0 0 -9\n")
    with pytest.raises(bs.InputError, match="belong to it"):
        read_genotypes(tmp_path / "set.1.bed", "1")
    with pytest.raises(bs.InputError, match="not a VCF"):
        read_genotypes(files.covariates, "1")
    with pytest.raises(bs.InputError, match="no genotype file"):
        read_genotypes(tmp_path / "absent", "1")


def test_chromosome_names():
    assert counterparts(["chr22", "X", "M", "5"], ["22", "23", "25", "chrMT"]) == {
        "chr22": ["22"],
        "X": ["23", "25"],
        "M": ["chrMT"],
        "5": [],
    }
    assert counterparts(["X", "23"], ["23", "29"]) == {"X": [], "23": ["23"]}


def whole(path):
    return [read_genotypes(path, name) for name in open_genotypes(path).chromosomes()]


def calls_as_text(path):
    """The dosage of every ALT of the records that have GT and no DS, parsed without htslib."""
    expected = {}
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as lines:
        for fields in (line.rstrip("\n").split("\t") for line in lines if line[0] != "#"):
            if len(fields) > 9 and fields[8].startswith("GT") and "DS" not in fields[8] and fields[4] != ".":
                calls = [cell.split(":")[0].replace("|", "/").split("/") for cell in fields[9:]]
                for number, allele in enumerate(fields[4].split(","), start=1):
                    row = [NA if "." in call else 2 * call.count(str(number)) / len(call) for call in calls]
                    expected.setdefault((fields[0], int(fields[1]), fields[3], allele), []).append(row)
    return expected


def test_every_public_vcf(shared):
    compared = 0
    for path in sorted(shared.glob("data/formats_*/*.vcf*")):
        source, found = open_genotypes(path), {}
        if not source.samples():
            with pytest.raises(bs.InputError, match=r"no samples|no variants"):
                read_genotypes(path, [*source.chromosomes(), "1"][0])
            continue
        for part in whole(path):
            for (chrom, pos, alt, ref), row in zip(part.variants.to_numpy(), part.dosages.to_numpy().T, strict=True):
                found.setdefault((chrom, pos, ref, alt), []).append(row)
        for site, rows in calls_as_text(path).items():
            for row in rows:
                assert any(np.allclose(row, other, equal_nan=True) for other in found[site]), (path.name, site)
                compared += 1
    assert compared > 500


def test_bcf_equals_vcf(shared):
    folder = shared / "data/formats_vcf_cyvcf2"
    for binary, text in zip(whole(folder / "multi-contig.bcf"), whole(folder / "multi-contig.vcf.gz"), strict=True):
        assert binary.dosages.equals(text.dosages)


def test_every_public_bed_equals_its_bits(shared):
    paths = sorted(shared.glob("data/formats_*/*.bed"))
    for path in paths:
        content = np.frombuffer(path.read_bytes(), np.uint8)
        variants = [line.split() for line in path.with_suffix(".bim").read_text().splitlines()]
        samples = len(path.with_suffix(".fam").read_text().splitlines())
        codes = (content[3:, None] >> np.array([0, 2, 4, 6]) & 3).reshape(len(variants) if content[2] else samples, -1)
        codes = codes[:, :samples].T if content[2] else codes[:, : len(variants)]
        place = {fields[1]: j for j, fields in enumerate(variants)}
        for part in whole(path):
            columns = [place.pop(name) for name in part.dosages]
            np.testing.assert_equal(part.dosages.to_numpy(), np.array([2, NA, 1, 0])[codes[:, columns]])
            assert list(part.variants["effect_allele"]) == [variants[j][4] for j in columns]
        assert not place
    assert len(paths) == 7


@pytest.mark.parametrize(("name", "region"), [("all_ploidy", "X"), ("all_ploidy", "Y"), ("chr21_phase3_start", "21")])
def test_public_pgen_equals_its_alleles(shared, name, region):
    path = shared / f"data/formats_plink2/{name}.pgen"
    found, expected = read_genotypes(path, region), {}
    catalogue = pgenlib.PvarReader(bytes(path.with_suffix(".pvar.zst")))
    alleles = np.empty((len(found.dosages), 2), dtype=np.int32)
    with pgenlib.PgenReader(bytes(path), pvar=catalogue) as reader:
        for row in range(catalogue.get_variant_ct()):
            reader.read_alleles(row, alleles.reshape(-1))
            for allele in range(1, catalogue.get_allele_ct(row)):
                site = catalogue.get_variant_pos(row), catalogue.get_allele_code(row, allele).decode()
                expected[site] = np.where(alleles[:, 0] < 0, NA, (alleles == allele).sum(axis=1))
    sites = zip(found.variants["pos"], found.variants["effect_allele"], strict=True)
    np.testing.assert_equal(found.dosages.to_numpy().T, [expected[site] for site in sites])
    assert len(found.variants) > 10


def test_a_damaged_indexed_file_is_never_read_short(shared, tmp_path):
    original, path = shared / "data/geuvadis_chr22/genotypes.chr22.vcf.gz", tmp_path / "copy.vcf.gz"
    content = original.read_bytes()
    shutil.copy(f"{original}.tbi", f"{path}.tbi")
    path.write_bytes(content[:200_000] + b"x" * 50 + content[200_050:])
    with pytest.raises(bs.InputError, match="cannot be read past chr22:17"):
        read_genotypes(path, "22:17000000-18000000")
    path.write_bytes(content[:200_000])
    with pytest.raises(bs.InputError, match="cut short"):
        read_genotypes(path, "22:17000000-18000000")
    path.write_bytes((shared / "data/geuvadis_fastqtl_dosage/genotypes.22_16-21Mb.vcf.gz").read_bytes())
    with pytest.raises(bs.InputError, match="rebuild the index"):
        read_genotypes(path, "22:17000000-18000000")
