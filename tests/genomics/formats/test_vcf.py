import gzip
import struct
import zlib

import cyvcf2
import numpy as np
import pytest

import bayesel as bs
from bayesel.genomics import loci, read_genotypes
from bayesel.genomics.formats import vcf_text

NA = np.nan


def dosages(path, region="1"):
    return read_genotypes(path, region).dosages.to_numpy().T


def with_header(path, *fields):
    lines = path.read_text().splitlines(keepends=True)
    lines[1:1] = [f'##FORMAT=<ID={field},Number=.,Type=Float,Description="">\n' for field in fields]
    path.write_text("".join(lines))
    return path


@pytest.mark.parametrize("declared", [(), ("GP", "HDS")])
def test_probabilities_give_expected_dosages(write_vcf, declared):
    records = {
        "1 1 gp A C GP 0.5,0.25,0.25 0,0,1 . 0,0,0": [[0.75, 2, NA, NA]],
        "1 2 haploid A C GP 0.25,0.75 1,0 0,0.5,0.5 0,0.25,0,0,0.75": [[1.5, 0, 1.5, 1.625]],
        "1 3 three A C,G GP 0,0,0,0,1,0 0,0,0.5,0.5,0,0 0,0,0,0,0,1 0,0.25,0.75": [[1, 1, 0, 0.5], [1, 0.5, 2, 1.5]],
        "1 4 hds A C HDS 0.25,0.5 0.75 . 1,1": [[0.75, 1.5, NA, 2]],
        "1 5 uncalled A C GT:GP ./.:0,1,0 ./.:0,0.5,0.5 ./.:. ./.:1,0,0": [[1, 1.5, NA, 0]],
        "1 6 called A C GT:GP 0/1:0,0.75,0.25 ./.:0.25,0.5,0.25 0/0:. 1/1:0,0,1": [[1, NA, 0, 2]],
    }
    found = dosages(with_header(write_vcf("abcd", records), *declared))
    np.testing.assert_equal(found, [row for rows in records.values() for row in rows])


@pytest.mark.parametrize(
    ("record", "message"),
    [
        ("1 20 y A C GP 0,30,200 0,0,1", "1:20 .* phred"),
        ("1 20 y A C,G GP 0.5,0.5 1,0", "1:20 .* length 2"),
        ("1 20 y A C HDS 0,2 0,0", "1:20 .* HDS 2"),
        ("1 20 y A C,G HDS 0,1 0,0", "1:20 .* several ALTs"),
        ("1 20 y A C DS 3 1", "1:20 .* dosage 3"),
        ("1 20 y A C GT 0/0 NA", "in line 5"),
        ("1 20 y A C GT 0/0 0/1 1/1", "Line 5 .* more columns"),
        ("1 2.5 y A C GT 0/0 0/1", "position in line 5"),
        ("1 4294967300 y A C GT 0/0 0/1", "largest position"),
    ],
)
def test_a_bad_first_record_on_an_undeclared_contig_is_named(write_vcf, record, message):
    with pytest.raises(bs.InputError, match=message):
        dosages(write_vcf("ab", [record]))


def test_a_dosage_is_scaled_by_its_samples_ploidy(write_vcf):
    records = {
        "X 100 par A C GT:DS .:0.5 0/1:1 .:0.5 0/0:0": [0.5, 1, 0.5, 0],
        "X 200 par2 A C GT:DS 0/1:1 0/1:1 0/0:0 0/0:0": [1, 1, 0, 0],
        "X 900 edge A C GT:DS .:0.25 1:1 .:0.25 0/0:0": [0.5, 2, 0.25, 0],
        "X 950 edge2 A C GT:DS 0:0 1:1 0/1:1 0/0:0": [0, 2, 1, 0],
        "X 3000000 males A C GT:DS .:0.75 ./.:0.25 .:0.75 0/1:1": [1.5, 0.5, 0.75, 1],
        "X 3000100 known A C GT:DS 1:1 0:0 0/1:1 0/1:1": [2, 0, 1, 1],
        "X 9000000 alone A C GT:DS .:0.75 0:0 ./.:0.75 0/1:1": [1.5, 0, 0.75, 1],
        "X 20000000 four A C GT:DS 0/0/0/1:1 1/1/1/1:3.5 0/0/0/1:. .:3": [0.5, 1.75, 0.5, 1.5],
    }
    path = write_vcf("abcd", records)
    np.testing.assert_equal(dosages(path, "X"), list(records.values()))
    np.testing.assert_equal(dosages(path, "X:3000000-3000000"), [[1.5, 0.5, 0.75, 1]])


def test_text_that_htslib_refuses_is_read(write_vcf, monkeypatch):
    monkeypatch.setattr(vcf_text, "_PIECE_BYTES", 40)
    path = write_vcf("ab", ["1 5e+06 a A C GT |0|1 /1/1", "2 7 b A C GT 0 0", *["1 5000001 c A C GT 0/0 |1"] * 2])
    path.write_bytes(gzip.compress(path.read_bytes().replace(b"|1\n", b"|1\t\r\n\r\n")))
    found = read_genotypes(path, "1:4999999-5000001")
    np.testing.assert_equal(found.dosages.to_numpy().T, [[1, 2], [0, 2], [0, 2]])
    assert list(found.variants["pos"]) == [5_000_000, 5_000_001, 5_000_001]


def test_joined_files_must_list_the_same_samples(write_vcf):
    path = write_vcf("ab", ["1 5 x A C GT 0/1 1/1"])
    text = path.read_text()
    path.write_text(text + text.replace("\t5\t", "\t6\t"))
    np.testing.assert_equal(dosages(path), [[1, 2], [1, 2]])
    path.write_text(text + text.replace("a\tb\n", "b\ta\n"))
    with pytest.raises(bs.InputError, match="second header"):
        dosages(path)


def test_likelihoods_alone_are_refused_by_a_scan(write_vcf, files, expression):
    samples = list(expression.columns[4:])
    with pytest.raises(bs.InputError, match="only 'PL'"):
        loci(write_vcf(samples, ["1 5 a A C PL" + " 0,3,9" * len(samples)]), files.phenotypes)


def bgzip(*blocks):
    def block(data):
        packed = zlib.compress(data, wbits=-15)
        head = bytes.fromhex("1f8b08040000000000ff060042430200") + struct.pack("<H", len(packed) + 25)
        return head + packed + struct.pack("<II", zlib.crc32(data), len(data))

    return b"".join(map(block, (*blocks, b"")))


def write_indexed(text, path, kind):
    """One block, and an index that puts each chromosome's records in the root bin."""
    path.write_bytes(bgzip(text))
    spans, at = {}, 0
    for line in text.splitlines(keepends=True):
        if not line.startswith(b"#"):
            spans.setdefault(line.split()[0], [at, 0])[1] = at + len(line)
        at += len(line)
    names = b"".join(name + b"\0" for name in spans)
    layout = struct.pack("<7i", 2, 1, 2, 0, ord("#"), 0, len(names)) + names
    if kind == ".tbi":
        index = b"TBI\1" + struct.pack("<i", len(spans)) + layout
        index += b"".join(struct.pack("<iIiQQiQ", 1, 0, 1, *span, 1, span[0]) for span in spans.values())
    else:
        index = b"CSI\1" + struct.pack("<3i", 14, 5, len(layout)) + layout + struct.pack("<i", len(spans))
        index += b"".join(struct.pack("<iIQiQQ", 1, 0, span[0], 1, *span) for span in spans.values())
    path.with_name(path.name + kind).write_bytes(bgzip(index))


@pytest.mark.parametrize("kind", [".tbi", ".csi"])
@pytest.mark.parametrize("kept", [slice(3), slice(0, 6, 2), slice(7)])
def test_a_stale_index_is_refused(write_vcf, tmp_path, kind, kept):
    records = [f"{1 + j // 3} {10 + j} v{j} A C GT 0/1 {j % 2}/1" for j in range(7)]
    path, text = tmp_path / "calls.vcf.gz", write_vcf("ab", records[:6]).read_bytes()
    write_indexed(text, path, kind)
    np.testing.assert_equal(dosages(path, "2:14-20"), [[1, 1], [1, 2]])
    write_indexed(write_vcf("ab", records[kept]).read_bytes(), path, kind)
    path.write_bytes(bgzip(text))
    with pytest.raises(bs.InputError, match="rebuild the index"):
        dosages(path)


def test_a_bcf_of_probabilities(write_vcf, tmp_path):
    text = cyvcf2.VCF(str(with_header(write_vcf("ab", ["1 5 a A C GP 0,0.5,0.5 0.75,0.25"]), "GP")))
    text.add_to_header("##contig=<ID=1>")
    writer = cyvcf2.Writer(str(tmp_path / "calls.bcf"), text)
    writer.write_record(next(text))
    writer.close()
    np.testing.assert_equal(dosages(tmp_path / "calls.bcf"), [[1.5, 0.5]])
