import numpy as np
import pandas as pd
import pytest

import bayesel as bs
from bayesel.genomics.cis import locus_priors

pytest.importorskip("bed_reader")

STUDY = pd.DataFrame(
    {"gene": ["ENSG7.1"], "variant": "v", "effect_allele": "A", "other_allele": "G", "effect": 1.0, "se": 1.0}
)


def test_a_prototypes_annotations_take_in_all_that_it_stands_for():
    variants = pd.DataFrame(
        {
            "variant": ["x", "b", "a"],
            "prototype": ["b", "b", "a"],
            "distance": [-20, 500, 70],
            "frequency": [0.5, 0.875, 0.25],
        }
    )
    assert locus_priors.annotations(variants).to_dict("index") == {
        "a": {"distance": 70, "stands_for": 1, "minor_frequency": 0.25},
        "b": {"distance": 20, "stands_for": 2, "minor_frequency": 0.125},
    }


def test_a_precise_earlier_study_with_its_alleles_swapped_gives_the_true_effect(tmp_path):
    locus = next(bs.genomics.loci(*bs.genomics.simulate(tmp_path, genes=1)))
    cause = locus.variants.query("variant == prototype").iloc[[10]]
    response = 3 * locus.dosages[:, cause.index[0]] + np.random.default_rng(1).standard_normal(len(locus.samples))
    selection = locus.select(bs.ForwardStepwise(1), response=response)
    table = cause.assign(effect=-3, se=0.001, effect_allele=cause["other_allele"], other_allele=cause["effect_allele"])
    source = locus_priors.open_source(bs.priors.EarlierStudy(table, heterogeneity=0), [locus.name])
    prior, notes = locus_priors.for_phenotype(source, locus.name, locus.proxies(selection))
    assert bs.Posterior(bs.Likelihood(selection), prior=prior).map() == pytest.approx(3, abs=0.001)
    assert list(notes.values()) == ["swapped"]


def test_evidence_as_arrays_gives_the_prior_that_learn_does(tmp_path):
    loci = list(bs.genomics.loci(*bs.genomics.simulate(tmp_path, genes=13), window=50_000))
    pairs = [(bs.Likelihood(s), locus.proxies(s)) for locus in loci for s in [locus.select(bs.MarginalScreen(top=4))]]
    scanned = locus_priors.learn(locus_priors.evidence(*pair) for pair in pairs)
    direct = bs.priors.learn([pair[0] for pair in pairs], annotations=[locus_priors.annotations(v) for _, v in pairs])
    np.testing.assert_allclose(scanned.summary().sort_index(), direct.summary().sort_index(), atol=1e-3)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (STUDY.assign(gene="ENSG9"), "none of the scan's phenotypes"),
        (STUDY.drop(columns="gene"), "needs a column 'phenotype'"),
        (STUDY.drop(columns=["effect_allele", "other_allele"]), "needs the earlier study's alleles"),
    ],
)
def test_a_study_that_cannot_serve_the_scan_is_refused(table, message):
    with pytest.raises(bs.InputError, match=message):
        locus_priors.open_source(bs.priors.EarlierStudy(table, heterogeneity=0), ["ENSG7.2", "ENSG8"])


def test_matches_are_counted_by_reason():
    line = locus_priors.describe(["absent", "swapped (through v)", "swapped"])
    assert line == "Selected variants in the earlier study: 2 swapped, 1 absent (1 through a proxy)."
