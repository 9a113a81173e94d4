import shutil

import numpy as np
import pytest
from bgen import BgenWriter

import bayesel as bs
from bayesel.genomics import read_genotypes

NA = np.nan


def write(path, variants, samples="abc", **options):
    """Each variant is a position, its alleles, the probabilities and further options."""
    with BgenWriter(path, 3, samples=list(samples), **options) as writer:
        for pos, alleles, probabilities, more in variants:
            writer.add_variant(f"v{pos}", ".", "01", pos, list(alleles), np.array(probabilities, float), **more)
    return path


def calls(*positions):
    return [(pos, "AC", np.eye(3), {}) for pos in positions]


def write_samples(path, ids):
    path.write_text("ID_1 ID_2 missing\n0 0 0\n" + "".join(f"family {name} 0\n" for name in ids))
    return path


@pytest.mark.parametrize("indexed", [True, False])
def test_every_kind_of_block_gives_its_expected_dosage(tmp_path, indexed):
    mixed = np.array([2, 1, 2], dtype=np.uint8)
    variants = [
        (5, "AC", [[0.2, 0.2, 0.6], [NA] * 3, [1, 0, 0]], {}),
        (6, "AC", [[0, 1, 0], [0.2, 0.8, NA], [0, 0, 1]], {"ploidy": mixed}),
        (7, "AC", [[0.8, 0.2, 0, 1], [0.4, 0.6, NA, NA], [1, 0, 1, 0]], {"ploidy": mixed, "phased": True}),
        (8, "ACG", [[0, 0, 0, 0, 1, 0], [0, 0, 0.4, 0.6, 0, 0], [0, 0, 0, 0, 0, 1]], {"bit_depth": 16}),
        *calls(9),
    ]
    path = write(tmp_path / "set.bgen", variants)
    if not indexed:
        (tmp_path / "set.bgen.bgi").unlink()
    found = read_genotypes(path, "chr1:5-8", samples=["c", "b", "a"])
    expected = [[1.4, NA, 0], [1, 1.6, 2], [1.2, 1.2, 0], [1, 0.8, 0], [1, 0.6, 2]]
    np.testing.assert_allclose(found.dosages.to_numpy()[::-1].T, expected, atol=1e-6)
    assert list(found.variants.loc["v8:A:G"]) == ["chr1", 8, "G", "A"]


def test_the_older_layout(tmp_path):
    variant = (5, "AC", [[0, 0.5, 0.5], [0, 0, 0], [0.25, 0.25, 0]], {})
    path = write(tmp_path / "set.bgen", [variant], layout=1, compression="zlib")
    np.testing.assert_equal(read_genotypes(path, "1").dosages["v5"].to_numpy(), [1.5, NA, 0.5])


def test_samples_come_from_a_sample_file_that_fits(tmp_path):
    paths = [write(tmp_path / f"part{pos}.bgen", calls(pos), samples="") for pos in (5, 6)]
    with pytest.raises(bs.InputError, match="no sample IDs"):
        read_genotypes(paths[0], "1")
    found = read_genotypes([tmp_path / "part*", write_samples(tmp_path / "all.sample", ["007", "7", "x"])], "1")
    assert found.dosages.to_dict("index") == {name: {"v5": j, "v6": j} for j, name in enumerate(["007", "7", "x"])}
    named = write(tmp_path / "named.bgen", calls(5))
    for ids, fault in {"ab": "lists 2 samples", "bac": "another order"}.items():
        write_samples(tmp_path / "named.sample", ids)
        with pytest.raises(bs.InputError, match=fault):
            read_genotypes(named, "1")


def test_a_stale_index_and_a_short_file_are_refused(tmp_path):
    path = write(tmp_path / "set.bgen", calls(5, 6, 7))
    for positions in [(5, 6), (1, 2, 3)]:
        shutil.copy(f"{write(tmp_path / 'old.bgen', calls(*positions))}.bgi", f"{path}.bgi")
        with pytest.raises(bs.InputError, match="rebuild the index"):
            read_genotypes(path, "1:6-7")
    (tmp_path / "set.bgen.bgi").unlink()
    for content in (path.read_bytes()[:-5], path.read_bytes()[:-70], b"not this format at all" * 9):
        path.write_bytes(content)
        with pytest.raises(bs.InputError, match="cannot be read as BGEN"):
            read_genotypes(path, "1")
