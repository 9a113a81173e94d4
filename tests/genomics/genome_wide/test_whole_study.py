import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesel as bs
from bayesel.data.associations import text_blocks

gwas = bs.genomics.gwas


def independent(seed, count=20_000, share=0.05, sd=3.0, noise=1.0):
    rng = np.random.default_rng(seed)
    se = rng.uniform(0.01, 0.03, count)
    truth = se * rng.normal(0, sd, count) * (rng.random(count) < share)
    sites = {"variant": [f"rs{j}" for j in range(count)], "effect_allele": "A", "other_allele": "C"}
    return pd.DataFrame(sites | {"beta": rng.normal(truth, noise * se), "se": se, "n": 10_000, "truth": truth})


def test_the_whole_file_gives_the_true_posterior():
    hits = gwas(independent(0), threshold=1e-3).hits
    z = (hits["naive"] / hits["se"]).to_numpy()
    real = 1 / (1 + 19 * stats.norm.pdf(z) / stats.norm.pdf(z, 0, 10**0.5))
    assert np.abs(hits["mean"] / hits["se"] - 0.9 * real * z).mean() < 0.15
    assert np.abs(hits["lfsr"] - (1 - real)).mean() < 0.03


def test_a_file_of_hits_alone_is_not_taken_for_a_whole_study():
    table = independent(1)
    top = table[(table["beta"] / table["se"]).abs() > 4]
    study = gwas(top)
    hits = study.hits
    alone = bs.FileDrawer(hits["naive"], hits["se"], alpha=5e-8).summary(prior="learn")
    assert hits["mean"].to_numpy() == pytest.approx(alone["mean"].to_numpy())
    assert gwas(table, prior="hits").hits["mean"].to_numpy() == pytest.approx(alone["mean"].to_numpy())
    assert (study.inflation, study.cautions) == (None, [])


@pytest.mark.parametrize("prior", ["flat", bs.priors.Normal(0, 0.05)])
def test_a_given_prior_is_the_file_drawer_s(prior):
    hits = gwas(independent(2, 1000), prior=prior).hits
    alone = bs.FileDrawer(hits["naive"], hits["se"], alpha=5e-8).summary(prior=None if prior == "flat" else prior)
    assert hits[["mean", "lower"]].to_numpy() == pytest.approx(alone[["mean", "lower"]].to_numpy())


def test_a_file_read_in_chunks_gives_what_its_table_does(tmp_path, monkeypatch):
    table = independent(3).assign(chrom=1, pos=20_000 * np.arange(1, 20_001))
    table.loc[5, "se"] = 0
    table.to_csv(tmp_path / "study.tsv", sep="\t", index=False)
    monkeypatch.setattr(text_blocks, "BLOCK_BYTES", 2**17)
    with pytest.warns(bs.BayeselWarning, match="Dropped 1 of 20,000 rows"):
        streamed = gwas(tmp_path / "study.tsv")
    pd.testing.assert_frame_equal(streamed.hits, gwas(table.drop(index=5).sample(frac=1, random_state=0)).hits)


def test_the_program_s_own_p_value_decides():
    table = independent(4, 1000, share=0)
    table["p"] = 2 * stats.norm.sf((table["beta"] / table["se"]).abs())
    table.loc[:1, ["beta", "se", "p"]] = [[0.05, 0.01, 1e-9], [0.07, 0.01, 1e-6]]
    hits = gwas(table).hits
    assert hits["variant"].tolist() == ["rs0"]
    assert hits["se"][0] == pytest.approx(0.05 / stats.norm.isf(5e-10))


@pytest.mark.parametrize(("noise", "cautions"), [(1.0, 0), (1.2, 1), (0.85, 1)])
def test_inflation_is_the_median_and_draws_a_caution(noise, cautions):
    table = independent(5, share=0.005, noise=noise)
    study = gwas(table)
    assert study.inflation == pytest.approx(((table["beta"] / table["se"]) ** 2).median() / 0.454936, rel=0.01)
    assert len(study.cautions) == cautions
    assert set(study.hits["caution"]) == {"inflation" * cautions}


def test_inflation_that_fades_with_precision_draws_none():
    rng = np.random.default_rng(6)
    se = np.exp(rng.uniform(0, 2, 20_000))
    study = gwas(pd.DataFrame({"beta": rng.normal(0, np.hypot(se, 1.2)), "se": se}))
    assert study.inflation > 1.2
    assert not study.cautions


def test_an_intercept_widens_the_errors():
    table = independent(7, 3000)
    widened, given = gwas(table.assign(se=1.2 * table["se"])), gwas(table, intercept=1.44)
    pd.testing.assert_frame_equal(given.hits.drop(columns="caution"), widened.hits.drop(columns="caution"))


def test_as_many_replicate_as_predicted():
    first = independent(8)
    second = first.assign(beta=np.random.default_rng(9).normal(first["truth"], 2 * first["se"]), se=2 * first["se"])
    second.loc[::2, ["effect_allele", "other_allele"]] = "G", "T"
    second.loc[::2, "beta"] *= -1
    hits = gwas(first, threshold=1e-3, replication=second.iloc[::-1], replication_n=2500).hits
    chances = hits["replication_power"]
    assert chances.to_numpy() == pytest.approx(hits["replication_expected"].to_numpy())
    error = np.sqrt(chances @ (1 - chances))
    assert abs(hits["replicated"].sum() - chances.sum()) < 3 * error
    assert stats.kstest(hits["replication_quantile"], "uniform").pvalue > 0.003


def test_the_size_for_80_percent_gives_80_percent():
    table = independent(10, 3000)
    sizes = gwas(table, threshold=0.01).hits["n_for_80"]
    assert np.isinf(sizes.iloc[-1])
    hits = gwas(table, threshold=0.01, replication_n=sizes[20]).hits
    assert hits["replication_power"][20] == pytest.approx(0.8, abs=1e-3)


def test_a_replication_s_unusable_rows_are_named():
    first = independent(11, 3000)
    names = gwas(first).hits["variant"]
    second = first.set_index("variant").drop(index=names[0])
    second.loc[names[1], "other_allele"] = "G"
    hits = gwas(first, replication=second.reset_index()).hits
    assert hits["replication_match"][:3].tolist() == ["absent", "alleles differ", "same alleles"]
    assert hits["replicated"].isna().sum() == 2


def test_each_phenotype_has_its_own_loci():
    table = pd.DataFrame(
        {"phenotype_id": ["g1", "g1", "g2"], "chrom": 1, "pos": [10, 20, 20], "beta": [9, 8, 7], "se": 1}
    )
    assert gwas(table).hits[["phenotype", "pos"]].to_numpy().tolist() == [["g1", 10], ["g2", 20]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"threshold": 5.45}, "threshold must be"),
        ({"prior": "ash"}, "'learn', 'hits', 'flat'"),
        ({"replication_n": 1000}, "no sample sizes"),
        ({"replication": pd.DataFrame({"variant": ["x"], "beta": 1, "se": 1})}, "none of the leads"),
    ],
)
@pytest.mark.filterwarnings("ignore:One of the two studies")
def test_bad_input_is_refused(options, message):
    with pytest.raises(bs.InputError, match=message):
        gwas(pd.DataFrame({"variant": ["a", "b"], "beta": [9, 1], "se": 1}), **options)


def test_the_other_half_of_a_biobank_falls_where_predicted(shared):
    table = pd.read_table(shared / "data/gwas_pairs/bmi_ukb_halves.tsv")
    second = table.assign(beta=table["beta_rep"], se=table["se_rep"]).drop(columns="p")
    hits = gwas(table, threshold=5e-4, replication=second).hits
    assert hits["replication_quantile"].between(0.05, 0.95).mean() > 0.86
