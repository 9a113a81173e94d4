import errno
import json
import os
import signal
import socket
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesel as bs
from bayesel.batch.row_store import Store
from bayesel.genomics import Scan, read_genotypes, scan
from bayesel.genomics.cis import windows

OPTIONS = {"window": 500_000, "progress": False}
TABLES = ("effects.tsv", "proxies.tsv", "phenotypes.tsv", "skipped.tsv")
pytestmark = pytest.mark.usefixtures("no_report")


@pytest.fixture(scope="module")
def plain(files, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Scan, "report", lambda *_: None)
        return scan(*files, out=tmp_path_factory.mktemp("plain"), **OPTIONS)


def assert_same(result, expected):
    pd.testing.assert_frame_equal(result.effects, expected.effects, check_exact=True)
    for name in TABLES:
        assert (result.folder / name).read_bytes() == (expected.folder / name).read_bytes()


def test_naive_effects_are_least_squares_per_effect_allele(files, expression, covariates, tmp_path):
    effects = scan(*files, out=tmp_path, normalize="none", only=["gene4", "gene5"], **OPTIONS).effects
    genotypes = read_genotypes(files.genotypes, "1")
    for name, rows in effects.groupby("phenotype"):
        X = np.column_stack(
            [genotypes.dosages[rows["variant"]], np.ones(120), covariates["age"], covariates["sex"] == "M"]
        )
        y = expression.set_index("gene").loc[name].iloc[3:].to_numpy(dtype=float)
        np.testing.assert_allclose(rows["naive"], np.linalg.lstsq(X, y)[0][:-3], rtol=1e-8)
        assert list(rows["effect_allele"]) == list(genotypes.variants.loc[rows["variant"], "effect_allele"])
    assert effects["phenotype"].nunique() == 2
    written = pd.read_csv(tmp_path / "effects.tsv", sep="\t")
    assert {"mean", "sd", "lower", "upper", "map", "prob_positive", "mle", "p_value", "ess_bulk"} < set(written)
    np.testing.assert_allclose(written["mean"], effects["mean"], rtol=1e-5)


def test_each_variant_lists_those_it_stands_for(files, plain):
    correlations = read_genotypes(files.genotypes, "1").dosages.corr()
    others = plain.proxies.query("variant != prototype")
    expected = [correlations.loc[pair] for pair in zip(others["variant"], others["prototype"], strict=True)]
    np.testing.assert_allclose(others["r"], expected, atol=1e-6)
    assert len(others) > 5
    assert others["r"].abs().min() >= 0.8
    listed = plain.effects.set_index(["phenotype", "variant"])["stands_for"].dropna()
    assert listed.to_dict() == others.groupby(["phenotype", "prototype"])["variant"].agg(",".join).to_dict()


def test_a_gene_depends_on_the_seed_and_its_name_alone(files, expression, plain, tmp_path):
    expected = plain.effects.query("phenotype in ['gene4', 'gene5']").reset_index(drop=True)
    found = scan(files.genotypes, expression.iloc[[4, 3]], files.covariates, out=tmp_path / "two", **OPTIONS).effects
    pd.testing.assert_frame_equal(found, expected, check_exact=True)
    twins = expression.iloc[[4, 4]].assign(gene=["gene5", "twin"])
    other = scan(files.genotypes, twins, files.covariates, out=tmp_path / "twins", seed=2, **OPTIONS).effects
    assert len({tuple(rows["mean"]) for _, rows in [*other.groupby("phenotype"), *found.groupby("phenotype")]}) == 4


def test_swapped_alleles_and_unusable_variants(files, plain, write_vcf, tmp_path):
    genotypes = read_genotypes(files.genotypes, "1:1300000-2300000")
    swapped = (2 - genotypes.dosages).astype(str)
    records = [
        f"1 {site.pos} {name} {site.effect_allele} {site.other_allele} DS {' '.join(swapped[name])}"
        for name, site in genotypes.variants.iterrows()
    ]
    faults = {"same": ["0"] * 120, "hets": ["1"] * 120, "sparse": ["."] * 13 + ["0", "1"] * 53 + ["2"]}
    records += [f"1 1700001 {name} A C DS {' '.join(values)}" for name, values in faults.items()]
    path = write_vcf(genotypes.dosages.index, records)
    result = scan(path, *files[1:], out=tmp_path / "out", only="gene5", **OPTIONS)
    found, expected = result.effects, plain.effects.query("phenotype == 'gene5'")
    assert list(found["variant"]) == list(expected["variant"])
    assert list(found["effect_allele"]) == list(expected["other_allele"])
    np.testing.assert_allclose(found[["mean", "mle"]], -expected[["mean", "mle"]], atol=1e-4)
    assert dict(result.skipped[["name", "reason"]].to_numpy()) == {
        "same": "constant in these samples",
        "hets": "heterozygous in every sample",
        "sparse": "over 10% of calls missing",
    }


def test_missing_calls_get_the_mean_and_are_counted(files, expression, write_vcf, tmp_path):
    calls = ["."] * 12 + ["0"] * 54 + ["1"] * 27 + ["2"] * 27
    path = write_vcf(expression.columns[4:], [f"1 1000000 v A C DS {' '.join(calls)}"])
    assert list(next(bs.genomics.loci(path, expression)).dosages[11:13, 0]) == [0.75, 0]
    result = scan(path, expression[:1], out=tmp_path / "out")
    assert list(result.phenotypes["imputed_calls"]) == [12]
    assert "imputed for 1 phenotype" in repr(result)


def test_what_is_skipped_is_listed_and_the_scan_goes_on(files, expression, covariates, tmp_path):
    expression = expression[:6].rename(columns={"S120": "stranger"})
    expression.iloc[0, 4:], expression.iloc[1, 9:80] = 1.0, np.nan
    expression.loc[2, ["start", "end"]], expression.loc[3, "#chr"] = 90_000_000, "chr2"
    expression.iloc[5, 4:] = covariates["age"].to_numpy()
    covariates = covariates.assign(months=12 * covariates["age"])
    covariates.loc["S001", "sex"] = None
    result = scan(files.genotypes, expression, covariates, out=tmp_path, normalize="none", **OPTIONS)
    assert list(result.phenotypes["phenotype"]) == ["gene5"]
    assert dict(result.skipped[["name", "reason"]].to_numpy()) == {
        "gene1": "It is constant.",
        "gene2": "It has 71 missing values, which leaves too few samples (first: S006).",
        "gene3": "Its window is empty.",
        "gene4": "The genotypes have no chromosome 'chr2'.",
        "gene6": "The covariates explain it exactly.",
        "S001": "no value for covariate 'sex'",
        "S120": "not in the phenotypes",
        "stranger": "not in the genotypes or the covariates",
    }
    assert "118 samples, with 3 covariates, 2 of them independent" in repr(result)
    with pytest.raises(bs.InputError, match=r"was skipped\. It is constant"):
        result.plot_locus("gene1")


def test_a_phenotype_with_gaps_is_analysed_as_if_those_samples_were_not_there(files, expression, write_vcf, tmp_path):
    genotypes = read_genotypes(files.genotypes, "1:1300000-2300000")
    calls = genotypes.dosages.astype(str).mask(np.random.default_rng(0).random(genotypes.dosages.shape) < 0.03, ".")
    records = [f"1 {pos} {name} A C DS {' '.join(calls[name])}" for name, pos in genotypes.variants["pos"].items()]
    records += [f"1 1700001 private A C DS 1 {'0 ' * 119}", f"1 1700002 regained A C DS {'. ' * 13} {'0 1 ' * 53} 2"]
    path, gaps = write_vcf(calls.index, records), expression.iloc[[3, 4]].copy()
    gaps.iloc[1, 4:7] = np.nan
    found = scan(path, gaps, files.covariates, out=tmp_path / "gaps", **OPTIONS)
    twin = scan(path, gaps[1:], files.covariates, out=tmp_path / "twin", samples=calls.index[3:], **OPTIONS)
    pd.testing.assert_frame_equal(found.effects.query("phenotype == 'gene5'").reset_index(drop=True), twin.effects)
    assert list(found.phenotypes["samples"]) == [120, 117]
    assert found.phenotypes["p_value"][1] == twin.phenotypes["p_value"][0]
    assert found.skipped.set_index("name").loc["private", "phenotype"] == "gene5"
    assert "left out of 1 phenotype" in repr(found)


def test_a_finished_scan_takes_another_rate_and_writes_its_pairs(files, expression, covariates, tmp_path):
    options = OPTIONS | {"out": tmp_path, "normalize": "none", "only": ["gene3", "gene4"]}
    assert list(scan(*files, **options).phenotypes["egene"]) == [0, 1]
    result = scan(*files, fdr=1e-300, nominal=True, **options)
    assert list(result.phenotypes["egene"]) == [0, 0]
    pairs, dosages = pd.read_parquet(tmp_path / "nominal.parquet"), read_genotypes(files.genotypes, "1").dosages
    assert list(pairs.groupby("phenotype_id").size()) == list(result.phenotypes["variants"])
    leads = pairs.loc[pairs.groupby("phenotype_id")["pval_nominal"].idxmin(), "variant_id"]
    assert list(leads) == list(result.phenotypes["lead_variant"])
    for pair in pairs[::17].itertuples():
        X = np.column_stack([dosages[pair.variant_id], np.ones(120), covariates["age"], covariates["sex"] == "M"])
        gene = expression.set_index("gene").loc[pair.phenotype_id]
        slopes, (squares,), *_ = np.linalg.lstsq(X, gene.iloc[3:].to_numpy(dtype=float))
        error = np.sqrt(squares / 116 * np.linalg.inv(X.T @ X)[0, 0])
        expected = slopes[0], error, 2 * stats.t.sf(abs(slopes[0]) / error, 116)
        np.testing.assert_allclose((pair.slope, pair.slope_se, pair.pval_nominal), expected, rtol=1e-8)
        minor = X[:, 0] if X[:, 0].mean() <= 1 else 2 - X[:, 0]
        assert (pair.ma_samples, pair.ma_count) == (np.count_nonzero(minor), minor.sum())
        assert pair.start_distance == pair.pos - gene["end"]


def test_the_pipeline_of_the_bayes_paper(files, tmp_path):
    stages = {"query": bs.Lasso("theory"), "randomizer": bs.ObjectiveNoise(fraction=0.8)}
    choices = {"normalizer": "dual", "inactive": "marginalize"}
    result = scan(*files, out=tmp_path, only="gene5", prune=0.5, **stages, **choices, **OPTIONS)
    locus = next(bs.genomics.loci(*files, only="gene5", prune=0.5, window=500_000))
    expected = bs.Likelihood(locus.select(**stages), **choices).mle()
    np.testing.assert_allclose(result.effects["mle"], expected.estimate, rtol=1e-6)
    with pytest.raises(bs.InputError, match="was started with other query"):
        scan(*files, out=tmp_path, only="gene5", prune=0.5, **stages | {"query": None}, **choices, **OPTIONS)


def test_cautions_reach_the_table_and_the_terminal(files, expression, covariates, tmp_path):
    covariates.iloc[:5, 0] = -9
    with pytest.warns(bs.BayeselWarning, match="suspect_values, for 1 phenotype.*'age' is -9 in 5 samples"):
        effects = scan(files.genotypes, expression[4:5], covariates, out=tmp_path, **OPTIONS).effects
    assert set(effects["caution"]) == {"suspect_values"}
    np.testing.assert_allclose(effects["lfsr"], 0.5 - (effects["prob_positive"] - 0.5).abs(), atol=1e-12)


def test_poor_draws_are_flagged(files, tmp_path):
    with pytest.warns(bs.BayeselWarning, match="warnings for 1 phenotype.*gene5.*too few"):
        scan(*files, out=tmp_path, only="gene5", draws=10, **OPTIONS)


KILLED = """
import os, signal, sys
from bayesel.batch.row_store import Store
from bayesel.genomics import scan
from bayesel.genomics.cis import windows
windows._MOST_PHENOTYPES, add = 3, Store.add
def die(rows):
    yield from rows
    os.kill(os.getpid(), signal.SIGKILL)
def add_or_die(self, rows):
    add(self, rows | {"marginals": die(rows["marginals"])} if self.begun() else rows)
Store.add = add_or_die
scan(*sys.argv[1:4], out=sys.argv[4], window=500_000)
"""


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_scan_killed_while_writing_resumes(files, plain, tmp_path, capsys):
    assert subprocess.run([sys.executable, "-c", KILLED, *files, tmp_path], check=False).returncode == -signal.SIGKILL
    assert not list(tmp_path.glob("*.tsv"))
    with pytest.raises(bs.InputError, match="has not finished"):
        Scan(tmp_path)
    assert_same(scan(*files, out=tmp_path, window=500_000), plain)
    assert "Resuming, with 6 of 9 phenotypes to go" in capsys.readouterr().err


def test_a_full_disk_leaves_a_scan_that_resumes(files, plain, tmp_path, monkeypatch):
    add = Store.add

    def add_to_full_disk(self, rows):
        self._connection.execute("PRAGMA max_page_count = 1")  # No more than it has.
        add(self, rows | {"evidence": [("ballast", bytes(100_000))]} if self.begun() else rows)

    with monkeypatch.context() as patch:
        patch.setattr(windows, "_MOST_PHENOTYPES", 2)
        patch.setattr(Store, "add", add_to_full_disk)
        with pytest.raises(OSError, match=r"scan\.sqlite") as failure:
            scan(*files, out=tmp_path, **OPTIONS)
    assert failure.value.errno == errno.ENOSPC
    assert not list(tmp_path.glob("*.tsv"))
    assert_same(scan(*files, out=tmp_path, **OPTIONS), plain)


def test_resuming_with_anything_else_is_refused(files, expression, covariates, plain, tmp_path):
    for ending in (".bed", ".bim", ".fam"):
        content = files.genotypes.with_suffix(ending).read_bytes()
        (tmp_path / f"set{ending}").write_bytes(content[:-1] + bytes([content[-1] ^ (ending == ".bed")]))
    same = files._asdict() | OPTIONS | {"out": plain.folder}
    changes = {
        r"seed 1 \(now 2\)": {"seed": 2},
        "window 500000": {"window": 1000},
        "other genotypes": {"genotypes": tmp_path / "set"},
        "other phenotypes": {"phenotypes": expression.assign(S007=0.0)},
        "other covariates": {"covariates": covariates[["age"]]},
        "other samples": {"samples": covariates.index[1:]},
        "the prior 'flat'": {"prior": bs.priors.Normal(0, 1)},
    }
    for message, change in changes.items():
        with pytest.raises(bs.InputError, match=f"was started with {message}"):
            scan(**same | change)
    assert_same(scan(**same | {"phenotypes": expression[::-1]}), plain)


def test_folders_that_are_not_ours(files, plain, tmp_path):
    (tmp_path / "effects.tsv").write_text("mine")
    with pytest.raises(bs.InputError, match=r"would replace .*effects\.tsv"):
        scan(*files, out=tmp_path)
    manifest = json.loads((plain.folder / "scan.json").read_text())
    (tmp_path / "scan.json").write_text(json.dumps(manifest | {"format_version": 3}))
    with pytest.raises(bs.InputError, match=r"version 3.*Upgrade"):
        Scan(tmp_path)
    del manifest["settings"]["level"]
    (tmp_path / "scan.json").write_text(json.dumps(manifest))
    with pytest.raises(bs.InputError, match="has been changed since it was written, and lacks 'level'"):
        Scan(tmp_path)


def test_a_learned_prior_can_be_saved_and_given_again(tmp_path):
    files, options = bs.genomics.simulate(tmp_path, samples=100, genes=14), OPTIONS | {"penalty": 1.5}
    learned = scan(*files, out=tmp_path / "learn", prior="learn", **options)
    again = scan(*files, out=tmp_path / "again", prior=learned.folder / "prior.json", only="gene1", **options)
    np.testing.assert_allclose(again.effects["mean"], learned.effects.query("phenotype == 'gene1'")["mean"], atol=1e-4)
    assert learned.effects["sd"].mean() < 0.8 * learned.effects["mle_se"].mean()


def test_an_earlier_study_is_harmonised(files, plain, tmp_path):
    rows = plain.effects.drop_duplicates("phenotype", keep=False)[:1]  # Alone, its effect is the marginal one.
    study = rows[["phenotype", "variant", "chrom", "pos"]].assign(
        effect_allele=rows["other_allele"], other_allele=rows["effect_allele"], beta=-0.3, se=0.001
    )
    study.to_csv(tmp_path / "study.csv", index=False)
    result = scan(
        *files,
        out=tmp_path / "out",
        prior=tmp_path / "study.csv",
        heterogeneity=0.01,
        only=rows["phenotype"],
        **OPTIONS,
    )
    assert set(result.effects["earlier_study"]) == {"swapped"}
    np.testing.assert_allclose(result.effects["mean"], 0.3, atol=0.02)


def test_local_workers_change_nothing(files, plain, tmp_path):
    assert_same(scan(*files, out=tmp_path, workers=2, **OPTIONS), plain)


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_cluster_that_loses_a_worker_changes_nothing(files, plain, tmp_path):
    distributed, marker = pytest.importorskip("distributed"), tmp_path / "killed"

    class DieOnce(distributed.WorkerPlugin):
        def transition(self, key, start, finish, **_):
            if finish == "executing":
                try:
                    marker.mkdir()
                except FileExistsError:
                    return
                os.kill(os.getpid(), signal.SIGKILL)

    loopback = {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **loopback) as cluster:
        with distributed.Client(cluster) as client:
            client.register_plugin(DieOnce())
        result = scan(*files, out=tmp_path / "out", scheduler=cluster.scheduler_address, **OPTIONS)
    assert marker.exists()
    assert_same(result, plain)


def test_a_scheduler_that_does_not_answer(files, tmp_path):
    config = pytest.importorskip("dask.config")
    with socket.socket() as silent, config.set({"distributed.comm.timeouts.connect": "200ms"}):
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(bs.InputError, match="No dask scheduler answers"):
            scan(*files, out=tmp_path, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
