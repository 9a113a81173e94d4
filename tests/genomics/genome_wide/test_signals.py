import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesel as bs
from bayesel.genomics.genome_wide.clumps import leads_by_distance, thresholds_to_lead

gwas = bs.genomics.gwas


def test_leads_by_distance_match_a_search_of_all_pairs():
    rng = np.random.default_rng(0)
    hits = pd.DataFrame({"chromosome": rng.choice(["1", "2"], 200), "pos": rng.integers(1, 3000, 200)})
    near = (hits["chromosome"].to_numpy() == hits["chromosome"].to_numpy()[:, None]) & (
        np.abs(np.subtract.outer(*[hits["pos"].to_numpy()] * 2)) <= 50
    )
    strongest, leads = near.argmax(axis=1), leads_by_distance(hits, 50)
    assert set(leads) == set(np.flatnonzero(strongest == np.arange(200)))
    assert (leads == leads[strongest]).all()


def test_the_threshold_to_lead_is_where_a_rival_takes_over():
    z, r = np.array([9.0, 8.8, 8.1, 6.0]), np.array([1, 0.9, 0.3, 0.7])
    threshold = thresholds_to_lead(z, np.zeros(4, int), r)[0]
    assert [(z + r * (threshold + step - z[0])).argmax() for step in (1e-6, -1e-6)] == [0, 2]


def test_ld_splits_a_locus_that_distance_keeps_whole(two_signals, panel):
    assert gwas(two_signals).hits["variant"].tolist() == ["rs52", "rs8"]
    hits = gwas(two_signals, panel).hits
    assert hits["variant"].tolist() == ["rs52", "rs8", "rs30"]
    assert hits["locus"].tolist() == [1, 2, 2]
    assert hits["variants"].sum() == (np.abs(two_signals["beta"] / two_signals["se"]) > 5.4513).sum()


def test_a_small_panel_does_not_make_one_strong_signal_several(population, panel):
    study = population.study(np.random.default_rng(2), 60 * (np.arange(40) == 10))
    assert len(gwas(study, panel).hits) <= 32  # Of 30 effects.


def test_intervals_of_leads_cover_in_a_polygenic_study(population, panel):
    rng, shares = np.random.default_rng(3), []
    for _ in range(8):
        study = population.study(rng, rng.normal(0, 1, (30, 40)))
        hits = gwas(study, panel).hits.join(study.set_index("variant")["truth"], on="variant")
        shares.append([hits["truth"].between(hits["lower"], hits["upper"]).mean()])
        shares[-1] += [
            ((hits[name] - hits["truth"]) / hits["se"] * np.sign(hits["naive"])).mean() for name in ("mean", "naive")
        ]
    (coverage, bias, naive_bias), errors = np.mean(shares, axis=0), stats.sem(shares)
    assert abs(coverage - 0.9) < 3 * errors[0]
    assert abs(bias) < naive_bias / 2


def test_which_allele_or_strand_the_study_counts_changes_nothing(two_signals, panel):
    other = two_signals.copy()
    other.loc[::2, ["effect_allele", "other_allele"]] = "G", "A"
    other.loc[::2, "beta"] *= -1
    other.loc[::3] = other.loc[::3].replace({"A": "T", "G": "C"})
    first, second = gwas(two_signals, panel), gwas(other.iloc[::-1], panel)
    columns = ["mean", "sd", "conditional_z", "variants"]
    assert second.hits[columns].abs().to_numpy() == pytest.approx(first.hits[columns].abs().to_numpy(), rel=1e-5)
    assert "ld_mismatch" not in [caution.kind for caution in second.cautions]


def test_a_mislabelled_allele_is_named_and_is_no_signal(two_signals, panel):
    two_signals.loc[49, "beta"] *= -1
    study = gwas(two_signals, panel)
    caution = next(caution for caution in study.cautions if caution.kind == "ld_mismatch")
    assert "'rs49'" in caution.message
    assert study.hits["caution"].str.contains("ld_mismatch").tolist() == [True, False, False]


def test_frequencies_of_the_other_allele_are_named(two_signals, population, panel):
    with pytest.warns(bs.BayeselWarning, match="alleles may be mixed up"):
        gwas(two_signals.assign(eaf=1 - population.panel.mean(axis=0) / 2), panel)


def test_a_lead_that_the_panel_lacks_keeps_its_locus(two_signals, panel):
    two_signals.loc[8, ["variant", "pos"]] = "new", 1_040_001
    study = gwas(two_signals, panel)
    assert study.hits["variant"].tolist() == ["rs52", "new"]
    assert "by distance: 'new'" in " ".join(repr(study).split())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda sites: {"pos": sites["pos"] + 400_123}, "different genome builds: 'rs"),
        (lambda sites: {"pos": sites["pos"] + 5000}, "different genome builds: 'rs"),
        (lambda sites: {"other_allele": "C"}, "alleles differ"),
        (lambda sites: {"chrom": "7"}, "has the chromosomes '7'"),
    ],
)
def test_a_panel_that_does_not_fit_is_refused(two_signals, population, tmp_path, change, message):
    with pytest.raises(bs.InputError, match=message):
        gwas(two_signals, population.write_panel(tmp_path / "other.bed", **change(population.sites)))
