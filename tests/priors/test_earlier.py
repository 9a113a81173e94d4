import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bayesel as bs
from bayesel.priors import EarlierStudy, Laplace, NormalMixture
from bayesel.priors.opening import open_prior
from tests.priors.problems import assert_density, selected

POINTS = np.random.default_rng(1).normal(0, 3, (6, 3))
TABLE = pd.DataFrame({"effect": [2.0, -1.0, 9.0], "se": [0.6, 0.3, 1.0]}, index=["b", "a", "elsewhere"])
OURS = pd.DataFrame({"chrom": "chr22", "pos": 100, "effect_allele": "A", "other_allele": "G"}, index=["a"])


def theirs(alleles="AG", **changes):
    row = {"variant": "rs1", "chrom": 22, "pos": 100, "effect": 2.0, "se": 0.5}
    return pd.DataFrame([row | {"effect_allele": alleles[0], "other_allele": alleles[1]} | changes])


def moments(prior):
    """The mean and sd of a normal prior on 'a', from its gradient at two points; None if it is flat."""
    posterior, flat = bs.Posterior(selected([3]), prior=prior), bs.Posterior(selected([3]))
    at_zero, at_one = (posterior.log_density([x])[1][0] - flat.log_density([x])[1][0] for x in (0, 1))
    return None if at_zero == at_one else (at_zero / (at_zero - at_one), (at_zero - at_one) ** -0.5)


@pytest.fixture(scope="module")
def triple():
    return selected([3, -2, 4], units=[0.5, 4, 1], correlation=0.4)


def test_joint_effects_are_normal_with_the_heterogeneity_added(triple):
    def expected(x):
        return stats.norm.logpdf(x[:2], [-1, 2], np.hypot([0.3, 0.6], 0.8)).sum() - abs(x[2])

    assert_density(triple, EarlierStudy(TABLE, heterogeneity=0.8, default=Laplace(0, 1)), expected, POINTS)


def test_marginal_effects_are_read_through_the_columns_correlation(triple):
    """The law of the study's one-at-a-time slopes, by simulating it."""
    rng, units = np.random.default_rng(1), np.array([0.5, 4, 1])
    X = np.linalg.cholesky(0.4 + 0.6 * np.eye(3)).T / units
    slopes = (X / np.sum(X**2, axis=0))[:, :2]
    noise = 0.5 * rng.standard_normal((400_000, 3)) @ X.T + 0.7 * rng.standard_normal((400_000, 3))
    law = stats.multivariate_normal([-1, 2], np.cov((noise @ slopes).T))
    table = TABLE.assign(se=0.7 * units[[1, 0, 2]])
    posterior = bs.Posterior(triple, prior=EarlierStudy(table, heterogeneity=0.5, marginal=True))
    found = [posterior.log_density(point)[0] - bs.Posterior(triple).log_density(point)[0] for point in POINTS]
    expected = law.logpdf(POINTS @ X.T @ slopes) - law.logpdf([-1, 2])
    np.testing.assert_allclose(found, expected, rtol=0.015)


def test_a_proxy_that_only_tags_the_cause_gets_no_effect_from_marginal_slopes():
    table = pd.DataFrame({"effect": [5, 0.8 * 5], "se": 0.01}, index=["a", "b"])
    posterior = bs.Posterior(
        selected([3, 2], correlation=0.8), prior=EarlierStudy(table, heterogeneity=0, marginal=True)
    )
    assert posterior.sample().posterior["beta"].mean(["chain", "draw"]).values == pytest.approx([5, 0], abs=0.005)


@pytest.mark.parametrize("z", [4.1, -5, 40])
def test_a_threshold_gives_the_moments_of_the_truncated_likelihood(z):
    def moment(power):
        def weighted(x):
            return x**power * stats.norm.pdf(z - x) / (stats.norm.cdf(x - 4) + stats.norm.cdf(-x - 4))

        return integrate.quad(weighted, z - 20, z + 20, points=[z - 4, z, z + 4], limit=200)[0]

    mean = moment(1) / moment(0)
    table = pd.DataFrame({"effect": 0.5 * z, "se": 0.5, "level": 2 * stats.norm.sf(4)}, index=["a"])
    for threshold in ("LEVEL", 2 * stats.norm.sf(4)):
        found = moments(EarlierStudy(table, heterogeneity=0, threshold=threshold))
        assert found == pytest.approx((0.5 * mean, 0.5 * (moment(2) / moment(0) - mean**2) ** 0.5), rel=1e-4)


def test_a_threshold_agrees_with_the_file_drawer():
    table = pd.DataFrame({"effect": 0.29, "se": 0.05}, index=["a"])
    expected = bs.FileDrawer(0.29, 0.05, alpha=5e-8).summary().iloc[0]
    found = moments(EarlierStudy(table, heterogeneity=0, threshold=5e-8))
    assert found == pytest.approx((expected["mean"], expected["sd"]), rel=1e-3)


@pytest.mark.parametrize(
    ("ours", "alleles", "same_strand", "note", "sign"),
    [
        ("AG", "ag", False, "same alleles", 1),
        ("AG", "GA", False, "swapped", -1),
        ("AG", "TC", False, "strand flipped", 1),
        ("AG", "CT", False, "strand flipped and swapped", -1),
        ("AG", "TC", True, "alleles differ", 0),
        ("AG", "AC", False, "alleles differ", 0),
        ("AT", "AT", False, "strand-ambiguous", 0),
        ("CG", "GC", False, "strand-ambiguous", 0),
        ("CG", "GC", True, "swapped", -1),
        (("AT", "A"), ("A", "AT"), False, "swapped", -1),
        ((None, None), (None, None), False, "alleles differ", 0),
    ],
)
def test_alleles_are_harmonised(ours, alleles, same_strand, note, sign):
    study = EarlierStudy(theirs(alleles), heterogeneity=0, same_strand=same_strand)
    prior = study.given(OURS.assign(effect_allele=ours[0], other_allele=ours[1]))
    assert prior.notes == {"a": note}
    assert moments(prior) == (pytest.approx((2 * sign, 0.5)) if sign else None)


@pytest.mark.parametrize(
    ("table", "note"),
    [
        (theirs(variant="a", pos=999), "same alleles"),
        (theirs(chrom=21), "absent"),
        (pd.concat([theirs("AC"), theirs("GA"), theirs("AT")]), "swapped"),
        (theirs(effect=0.9), "below threshold"),
    ],
)
def test_variants_are_found_by_position_or_name(table, note):
    assert EarlierStudy(table, heterogeneity=0, threshold=0.05).given(OURS).notes == {"a": note}


def test_a_prototype_borrows_from_the_closest_variant_that_it_stands_for():
    variants = pd.DataFrame({"variant": list("xya"), "r": [0.85, -0.9, 1], "frequency": [0.2, 0.5, 0.2]}).assign(
        prototype="a", effect_allele="A", other_allele="G"
    )
    table = pd.concat([theirs(variant="x", effect=7.0), theirs("GA", variant="y")])
    prior = EarlierStudy(table, heterogeneity=0).given(variants)
    assert prior.notes == {"a": "swapped (through y)"}
    assert moments(prior) == pytest.approx((-2 * -0.9 * 0.5 / 0.4, np.hypot(0.5, 0.19 * 2) * 0.5 / 0.4))
    own = EarlierStudy(pd.concat([table, theirs(variant="a")]), heterogeneity=0).given(variants)
    assert moments(own) == pytest.approx((2, 0.5))


@pytest.mark.parametrize(
    "text",
    [
        "gene_id\tvariant_id\tslope\tslope_se\nENSG01.4\tchr22_100_A_G_b38\t-2\t0.5\nENSG02.1\tchr22_100_A_G_b38\t7\t1\n",
        "MarkerName Allele1 Allele2 Effect StdErr Direction\nrs9;a g a -2 0.5 --\n",
        "CHR SNP BP A1 TEST NMISS BETA STAT\n22 rs1 100 G ADD 90 -2 -4\n22 rs1 100 G age 90 1 1\n",
        "feature_id SNP A1 A2 BETA SE\nENSG01 a A G 2 0.5\nENSG02 a A G 9 0.5\n",
        "CHR SNP POS A1 A2 BETA SE\n22 rs1 100 A G 2 0.5\n",
        "#CHROM\tPOS\tID\tREF\tALT\tA1\tBETA\tSE\n22\t100\t.\tA\tG\tA\t2\t0.5\n",
        "CHROM GENPOS ID ALLELE0 ALLELE1 BETA SE\n22 100 rs1 A G -2 0.5\n",
        "chromosome;base_pair_location;effect_allele;other_allele;beta;standard_error\n22;100;A;G;2,0;0,5\n",
        "Chr,Position,Effect Allele,Other Allele,Beta,Standard Error\n22.0,100.0,A,G,2,0.5\n",
        "phenotype,variant,effect_allele,other_allele,mean,sd,mle,mle_se\nENSG01,a,A,G,1,1,2,0.5\n",
    ],
    ids=["GTEx", "METAL", "PLINK 1", "LIMIX", "fastGWA", "PLINK 2", "regenie", "GWAS-SSF", "a spreadsheet", "a scan"],
)
def test_files_of_common_tools_give_the_same_prior(tmp_path, text):
    (tmp_path / "study.txt").write_text(text)
    study = open_prior(tmp_path / "study.txt", heterogeneity=0, threshold="1" if "mle" not in text else None)
    assert moments(study.given(OURS, phenotype="ENSG01.9")) == pytest.approx((2, 0.5))
    assert ("joint" in repr(study)) == ("mle" in text)


def test_genes_under_an_unknown_heading_are_not_taken_for_one():
    table = pd.concat([theirs(variant="a"), theirs(variant="b", pos=7)]).assign(target=["g2", "g1"])
    with pytest.raises(bs.InputError, match="column 'target' holds 'g1'"):
        EarlierStudy(table, heterogeneity=0).given(OURS, phenotype="g1")
    named = EarlierStudy(table, heterogeneity=0, columns={"phenotype": "target"})
    assert named.given(OURS, phenotype="g1").notes == {"a": "absent"}


def test_unusable_rows_are_counted_and_a_list_of_leads_is_pointed_out():
    with pytest.warns(bs.BayeselWarning, match=r"Left out 2 rows .* \(first in row b\)"):
        EarlierStudy(TABLE.assign(se=[np.nan, 1, 0]), heterogeneity=0)
    with pytest.warns(bs.BayeselWarning, match="inflated"):
        EarlierStudy(TABLE.assign(pval_nominal_threshold=1e-4), heterogeneity=0)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (TABLE, {"heterogeneity": -1}, "heterogeneity must be"),
        (TABLE, {"threshold": 5.0}, "must be a p-value"),
        (TABLE, {"threshold": "cutoff"}, "no column 'cutoff'"),
        (TABLE, {"default": None}, "says nothing of 'c'"),
        (TABLE, {"marginal": True, "default": NormalMixture([0.5, 0.5], 0, [1, 2])}, "cannot be a mixture"),
        ({"a": 1}, {}, "DataFrame or a file"),
        (TABLE[["effect"]], {}, "needs a column 'se'"),
        (TABLE.reset_index(drop=True), {}, "needs a column 'variable'"),
        (TABLE.assign(effect=[1, "high", 2]), {}, "'high'"),
        (TABLE.assign(se=0), {}, "no row with"),
        (TABLE.set_axis(list("aab")), {}, "same variable twice"),
        (TABLE.add_prefix("rs", axis=0), {}, "none of which X has"),
        (TABLE.assign(gene=list("xyz")), {}, "Choose one"),
        (TABLE.assign(Allele1="A", Allele2="G"), {}, "does not say of which allele"),
        (TABLE.assign(mle=1), {"threshold": 0.05}, "adjusted for selection already"),
        (theirs(), {}, r"prior.given\(variants\)"),
    ],
)
def test_refusals(triple, table, options, message):
    with pytest.raises(bs.InputError, match=message):
        bs.Posterior(triple, prior=EarlierStudy(table, **{"heterogeneity": 1} | options))


def test_marginal_effects_need_a_whole_model():
    with pytest.raises(bs.InputError, match="target='selected'"):
        bs.Posterior(selected([3, 3], target="full"), prior=EarlierStudy(TABLE, heterogeneity=1, marginal=True))


def test_options_must_suit_the_file(tmp_path):
    TABLE.to_csv(tmp_path / "study.csv")
    (tmp_path / "prior.json").write_text("{}")
    assert moments(open_prior(tmp_path / "study.csv", heterogeneity=0.4, threshold=None)) == pytest.approx((-1, 0.5))
    with pytest.raises(bs.InputError, match="needs a heterogeneity"):
        open_prior(tmp_path / "study.csv", heterogeneity=None, threshold=None)
    with pytest.raises(bs.InputError, match="apply only when"):
        open_prior(tmp_path / "prior.json", heterogeneity=1, threshold=None)
