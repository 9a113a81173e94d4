import numpy as np
import pandas as pd
import pytest

import bayesel as bs
from bayesel.genomics import read_genotypes, scan
from bayesel.genomics.formats.relatedness import read_clusters, read_kinship

pytestmark = pytest.mark.usefixtures("no_report")
IDS = [f"S{i:03}" for i in range(1, 121)]
FAMILIES = pd.Series(np.arange(120) // 4, IDS).map("F{}".format)
KINSHIP = pd.DataFrame(1.0 * (FAMILIES.to_numpy()[:, None] == FAMILIES.to_numpy()), IDS, IDS)
OPTIONS = {"window": 300_000, "normalize": "none", "progress": False}


def test_estimates_are_generalized_least_squares(files, expression, covariates, tmp_path):
    gene = expression.iloc[[3]].copy()
    gene.iloc[0, 4:] += np.random.default_rng(0).normal(size=30).repeat(4)
    gene.iloc[0, 4] = np.nan
    shuffled = KINSHIP.iloc[-2::-1, -2::-1]
    result = scan(files.genotypes, gene, covariates, kinship=shuffled, out=tmp_path / "a", penalty=2, **OPTIONS)
    found, kept = result.phenotypes.iloc[0], IDS[1:-1]
    assert 0.25 < found["shared_variance"] < 0.75
    assert result.skipped["reason"].tolist() == ["not in the kinship"]
    weights = np.linalg.inv(found["shared_variance"] * (KINSHIP.loc[kept, kept] - np.eye(118)) + np.eye(118))
    dosages, y = read_genotypes(files.genotypes, "1", samples=kept).dosages, gene[kept].to_numpy()[0]
    fixed = np.column_stack([np.ones(118), covariates.loc[kept, "age"], covariates.loc[kept, "sex"] == "M"])
    for names, slopes in ([found["lead_variant"]], found["lead_slope"]), result.effects[["variant", "naive"]].T.values:
        X = np.column_stack([dosages[names], fixed])
        expected = np.linalg.solve(X.T @ weights @ X, X.T @ weights @ y)[:-3]
        np.testing.assert_allclose(np.float64(slopes), expected, rtol=1e-7)
    labelled = covariates.assign(family=FAMILIES)[:-1]
    same = scan(files.genotypes, gene, labelled, clusters="family", out=tmp_path / "b", penalty=2, **OPTIONS)
    np.testing.assert_allclose(same.effects["mle"], result.effects["mle"], rtol=1e-4)
    with pytest.raises(bs.InputError, match="started with another kinship matrix"):
        scan(files.genotypes, gene, covariates[:-1], out=tmp_path / "a", penalty=2, **OPTIONS)


def test_the_forms_of_a_kinship_file(tmp_path):
    ids = ["007", "2", "10"]
    matrix = pd.DataFrame([[1, 0.5, 0.25], [0.5, 1.5, 0], [0.25, 0, 2]], ids, ids)
    matrix.to_csv(tmp_path / "table.csv")
    matrix.to_numpy()[np.tril_indices(3)].astype("<f4").tofile(tmp_path / "a.grm.bin")
    matrix.to_numpy().tofile(tmp_path / "b.rel.bin")
    (tmp_path / "b.rel").write_text("1\n0.5\t1.5\n0.25\t0\t2\n")
    (tmp_path / "a.grm.id").write_text("f 007\nf 2\ng 10\n")
    (tmp_path / "b.rel.id").write_text("#IID\n007\n2\n10\n")
    for name in ("table.csv", "a.grm.bin", "b.rel.bin", "b.rel"):
        pd.testing.assert_frame_equal(read_kinship(tmp_path / name, []).table, matrix, check_dtype=False)
    np.savetxt(tmp_path / "bare.txt", matrix)
    with pytest.warns(bs.BayeselWarning, match="order of the genotypes"):
        pd.testing.assert_frame_equal(read_kinship(tmp_path / "bare.txt", ids).table, matrix)
    (tmp_path / "a.grm.id").write_text("f 007\nf 2\ng 10\ng 11\n")
    with pytest.raises(bs.InputError, match="does not fit the 4 samples"):
        read_kinship(tmp_path / "a.grm.bin", [])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "sample,family\n01,x\n02,x\n03,y\n04,NA\n"),
        ("a.txt", "x 01\nx 02\ny 03\n"),
        ("a.clst", "0 01 x\n0 02 x\n0 03 y\n"),
        ("a.fam", "x 01 0 0 1 -9\nx 02 0 0 1 -9\ny 03 0 0 2 -9\n"),
    ],
)
def test_the_forms_of_a_file_of_clusters(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    found = read_clusters(tmp_path / name, {"01", "02", "03", "04"}, None).table
    assert found.iloc[:, 0].to_dict() == {"01": "x", "02": "x", "03": "y"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kinship": KINSHIP, "clusters": FAMILIES}, "not both"),
        ({"clusters": pd.Series(IDS, IDS)}, "120 samples fall into 120 clusters"),
        ({"clusters": "family"}, "neither a file nor one of the covariates .'age', 'sex'"),
        ({"kinship": 1 - KINSHIP}, "not positive semidefinite"),
    ],
)
def test_relatedness_that_cannot_be_used(files, options, message):
    with pytest.raises(bs.InputError, match=message):
        bs.genomics.loci(*files, **options)
