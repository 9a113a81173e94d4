import gzip

import numpy as np
import pandas as pd
import pytest

import bayesel as bs
from bayesel.genomics import scan
from bayesel.genomics.cis.concordance import Concordance
from bayesel.genomics.cis.earlier_rows import EarlierRows, unpack
from bayesel.genomics.cis.implied_effects import implied_effects
from bayesel.genomics.cis.region import Region
from bayesel.genomics.cis.windows import Preparation, batches
from bayesel.genomics.cohort import read_inputs

pytestmark = pytest.mark.usefixtures("no_report")


@pytest.fixture(scope="module")
def gene(files):
    """A function from an earlier study to what it implies; the study of every pair; and the data behind that."""
    inputs, how = (
        read_inputs(*files, None, ["gene5"]),
        Preparation(window=200_000, normalize="none", prune=0.8, max_missing=0, min_maf=0),
    )
    batch = next(batches(inputs, how))
    placed = Region.read(inputs.cohort, how, batch.phenotypes).place(batch.phenotypes[0], batch.values[0])
    selection = placed.locus.select(bs.MarginalScreen(top=3))
    X = inputs.cohort.projection.remove(placed.locus.dosages.astype(float))
    y = X[:, 7] - 2 * X[:, 20]

    def imply(table):
        study = EarlierRows(table, ["gene5"])
        found = implied_effects(unpack(study.added_to(batch).earlier["gene5"]), study.facts.form, placed, selection)
        return pd.DataFrame(found.cells, columns=["note", "effect", "z"]).assign(form=study.facts.form)

    pairs = placed.locus.variants.iloc[:, :5].assign(phenotype="gene5", beta=X.T @ y / (X**2).sum(axis=0), se=0.9)
    return imply, pairs, X, y, X[:, pd.Index(pairs["variant"]).get_indexer(selection.names)]


def test_full_results_imply_the_joint_effects_on_any_scale_and_allele(gene):
    imply, pairs, _, y, selected = gene
    found = imply(pairs)
    np.testing.assert_allclose(found["effect"], np.linalg.lstsq(selected, y)[0], atol=0.005)
    swapped = pairs.rename(columns={"effect_allele": "other_allele", "other_allele": "effect_allele"})
    other = imply(swapped.assign(beta=-50 * pairs["beta"], se=45.0).drop(columns="variant"))
    np.testing.assert_allclose(other["z"], found["z"])
    assert (set(found["form"]), set(found["note"]), set(other["note"])) == ({"full"}, {"same alleles"}, {"swapped"})


def test_a_lead_speaks_through_linkage_unless_chance_explains_it(gene):
    imply, pairs, X, _, selected = gene
    expected = np.linalg.lstsq(selected, 0.8 * X[:, 21])[0]
    np.testing.assert_allclose(imply(pairs[21:22].assign(beta=0.8, se=0.1))["effect"], expected, atol=0.002)
    assert (imply(pairs[21:22].assign(beta=0.8, se=0.4))["effect"] / expected).between(0, 0.2).all()
    elsewhere = imply(pairs[21:22].assign(variant="other", chrom="2"))
    assert set(elsewhere["note"]) == {"outside our window"}


LEADS = {
    "tensorqtl.txt": "phenotype_id\tnum_var\tvariant_id\tslope\tslope_se\ngene5\t41\t{variant}\t0.8\t0.1\n",
    "qtltools.gz": "gene5 1 5 5 + 41 9 {variant} 1 {pos} {pos} 118 99 1 30 1e-15 0.3 0.8 0.1 0.001 1e-9\n",
    "gtex.txt": "gene_id\tvariant_id\tslope\tslope_se\ngene5\t1_{pos}_{effect_allele}_{other_allele}_b37\t-0.8\t0.1\n",
    "catalogue.tsv": "molecular_trait_id\tchromosome\tposition\tref\talt\tvariant\tbeta\tse\n"
    "gene5\t1\t{pos}\t{other_allele}\t{effect_allele}\tchr1_{pos}\t0.8\t0.1\n",
    "effects.tsv": "phenotype\tvariant\teffect_allele\tother_allele\tmean\tmle\tmle_se\n"
    "gene5\t{variant}\t{effect_allele}\t{other_allele}\t0.1\t0.8\t0.1\n",
}


@pytest.mark.parametrize("name", LEADS)
def test_each_programs_leads_say_the_same(gene, tmp_path, name):
    imply, pairs, *_ = gene
    text = LEADS[name].format(**pairs.iloc[21]).encode()
    (tmp_path / name).write_bytes(gzip.compress(text) if name.endswith(".gz") else text)
    np.testing.assert_allclose(imply(tmp_path / name)["z"], imply(pairs[21:22].assign(beta=0.8, se=0.1))["z"])


def test_a_study_in_several_files_says_what_it_does_in_one(gene, tmp_path):
    imply, pairs, *_ = gene
    for part in range(3):
        pairs[part::3].to_parquet(tmp_path / f"pairs.{part}.parquet")
    for given in (tmp_path / "pairs.*.parquet", list(tmp_path.iterdir())):
        pd.testing.assert_frame_equal(imply(given), imply(pairs))
    with pytest.raises(bs.InputError, match="holds no finished scan"):
        imply(tmp_path)


def test_an_earlier_scan_brings_the_effects_nearer_the_truth(tmp_path):
    files, ids = bs.genomics.simulate(tmp_path, samples=500, genes=20), [f"S{i:03}" for i in range(1, 501)]
    options = {"window": 500_000, "normalize": "none", "progress": False}
    before = scan(*files, samples=ids[80:], out=tmp_path / "before", penalty=1e3, nominal=True, **options)
    options |= {"samples": ids[:80], "query": bs.MarginalScreen(top=3)}
    result = scan(*files, out=tmp_path / "now", prior="learn", earlier=before.folder, **options)
    truth, targets = pd.read_csv(tmp_path / "truth.tsv", sep="\t"), []
    dosages = bs.genomics.read_genotypes(files.genotypes, "1", samples=ids[:80]).dosages.assign(one=1.0)
    for name, rows in result.effects.groupby("phenotype", sort=False):
        causes = truth[truth["phenotype"] == name]
        mean = dosages[causes["variant"]].to_numpy() @ causes["effect"].to_numpy()
        targets += list(np.linalg.lstsq(dosages[[*rows["variant"], "one"]], mean)[0][:-1])
    alone = scan(*files, out=tmp_path / "alone", prior="learn", **options)
    assert np.mean((result.effects["mean"] - targets) ** 2) < 0.75 * np.mean((alone.effects["mean"] - targets) ** 2)
    assert "full results for 20 phenotypes" in repr(result)
    with pytest.raises(bs.InputError, match="of these same samples"):
        scan(*files, out=tmp_path / "twice", prior="learn", earlier=alone.folder, **options)
    saved, options = result.folder / "prior.json", options | {"only": "gene1"}
    with pytest.raises(bs.InputError, match="needs it again"):
        scan(*files, out=tmp_path / "again", prior=saved, **options)
    with pytest.warns(bs.BayeselWarning, match=r"prior_mismatch.*prune '0\.8' \(now '0\.5'\)"):
        again = scan(
            *files, out=tmp_path / "again", prior=saved, earlier=before.folder / "phenotypes.tsv", prune=0.5, **options
        )
    assert set(again.effects["caution"]) == {"prior_mismatch"}


def test_a_study_that_counts_the_other_allele_draws_a_caution():
    effects = pd.DataFrame({"mle": [1.0] * 12, "mle_se": 0.1, "earlier_effect": [-2.0] * 11 + [2], "earlier_z": 5.0})
    assert "8% agree in sign, and the earlier ones are a median 2 times" in str(Concordance.of(effects))
    assert "other sign for 11 of 12" in Concordance.of(effects).cautions()[0]
    assert not Concordance.of(effects.assign(mle=-1.0)).cautions()
