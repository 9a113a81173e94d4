import errno
import io
import re
import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import bayesel as bs
from bayesel.cli.specifications import make_query
from bayesel.report import document


@pytest.fixture(scope="module")
def table():
    X, y = bs.datasets.diabetes()
    return X.assign(y=y)


@pytest.fixture
def fit(command, table, tmp_path, monkeypatch):
    """Run ``bayesel fit`` on a table in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(flags, data=table):
        data.to_csv("data.csv", index=False)
        return command("fit", "data.csv", *shlex.split(flags))

    return run


def written():
    return pd.read_csv("out/summary.csv", index_col="variable")


def assert_written(expected):
    # R-hat ranks distances from the median, of which the nearest two tie but for rounding.
    expected = expected.drop(columns=["r_hat", "caution"], errors="ignore")
    assert list(written().index) == list(expected.index)
    np.testing.assert_allclose(written()[expected.columns], expected, rtol=1e-6, atol=1e-12)


@pytest.fixture
def no_page(monkeypatch):
    """Drawing the plot takes most of a run's time."""
    monkeypatch.setattr(document, "write_report", lambda path, findings: path.write_text(""))


def test_the_three_files(fit, table, tmp_path):
    status, printed, errors = fit("--response Y --covariates AGE,sex --level 0.8 --seed 5 --out out")
    expected = bs.fit(table.drop(columns="y"), table["y"], covariates=["age", "sex"], seed=5).summary(0.8)
    assert (status, errors) == (0, "") and "80% interval" in printed
    assert_written(expected)
    assert_written(bs.load("out/posterior.nc").summary(0.8))
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "bayesel fit data.csv --response Y --covariates AGE,sex --level 0.8 --seed 5<" in page


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        (
            "--penalty 300 --fraction 0.5 --sigma 54",
            {"query": bs.Lasso(300), "randomizer": bs.ResponseNoise(fraction=0.5), "sigma": 54},
        ),
        ("--law gaussian --noise-sd 40 --target full", {"randomizer": bs.ObjectiveNoise(sd=40), "target": "full"}),
        ("--randomizer carving --covariance sandwich", {"randomizer": bs.Carving(), "covariance": "sandwich"}),
        (
            "--target BMI,bp --prior student:3,0,5 --chains 3 --draws 700",
            {"target": ["bmi", "bp"], "prior": bs.priors.StudentT(3, 0, 5), "chains": 3, "draws": 700},
        ),
        (
            "--no-intercept --no-standardize --normalizer primal",
            {"intercept": False, "standardize": False, "normalizer": "primal"},
        ),
        ("--randomizer none --prior normal:0,30", {"randomizer": bs.NoNoise(), "prior": bs.priors.Normal(0, 30)}),
    ],
)
def test_flags_give_what_the_library_gives(fit, no_page, table, flags, options):
    assert fit(f"--response y {flags} --out out")[0] == 0
    assert_written(bs.fit(table.drop(columns="y"), table["y"], seed=1, **options).summary())


def test_query_syntax():
    query = make_query(("Screen:top=50", "lasso:1e+3,ridge=2+stepwise:3+slope:3/2/1"), {})
    union = bs.Union(bs.Lasso(1000.0, ridge=2), bs.ForwardStepwise(3), bs.Slope([3, 2, 1]))
    assert repr(query) == repr(bs.Sequence(bs.MarginalScreen(top=50), union))


def test_logistic_regression_after_a_pilot_study(fit, no_page, table):
    data = table.assign(y=np.where(table["y"] > 140, "worse", "stable"), phase=np.where(table.index < 300, "I", "II"))
    status, printed, _ = fit("--response y --family binomial --pilot phase=I --out out", data)
    assert status == 0 and "log odds ratios of 'worse' against 'stable'" in printed
    carving = bs.Carving(rows=np.arange(300))
    assert_written(bs.fit(table.drop(columns="y"), data["y"], family="binomial", randomizer=carving, seed=1).summary())


def test_files_of_weights_and_of_an_earlier_study(fit, no_page, tmp_path):
    (tmp_path / "weights.txt").write_text("age 0\nbmi 50\n")
    (tmp_path / "earlier.csv").write_text("variable,effect,se\nage,3,0.001\n")
    assert fit("--response y --weights weights.txt --prior earlier.csv --heterogeneity 0 --out out")[0] == 0
    assert "bmi" not in written().index and written().loc["age", "mean"] == pytest.approx(3, abs=0.01)


def test_summary_statistics_give_the_individual_level_estimates(command, no_page, table, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    X, r = table.drop(columns="y"), table.corr()["y"].drop("y")
    scale = table["y"].std() / X.std()
    marginal = pd.DataFrame({"beta": r * scale, "se": scale * np.sqrt((1 - r**2) / 440)})
    marginal.to_csv("gwas.tsv", sep="\t", index_label="SNP")
    X.corr().to_csv("ld.csv")
    flags = ["--ld", "ld.csv", "--n", 442, "--randomizer", "none", "--query", "stepwise:3", "--out", "out"]
    status, printed, _ = command("fit", "gwas.tsv", *flags)
    assert status == 0 and "summary statistics of 442 observations" in printed
    assert_written(
        bs.exact.infer(bs.select(X, table["y"], bs.ForwardStepwise(3), randomizer=bs.NoNoise()))
        .summary()[["lower", "upper"]]
        .add_prefix("exact_")
    )


def test_exact_columns_join_the_posterior(fit, no_page, table):
    status, printed, _ = fit("--response y --exact --check --draws 250 --out out")
    assert status == 0 and "exact 90% interval" in printed and "is close to the exact posterior" in printed
    exact = bs.exact.infer(bs.select(table.drop(columns="y"), table["y"], seed=1))
    assert_written(exact.summary().assign(estimate=exact.median_unbiased()).add_prefix("exact_"))
    assert "mean" in written()


def test_without_randomization_exact_inference_replaces_an_earlier_posterior(fit, tmp_path):
    fit("--response y --out out")
    status, printed, _ = fit("--response y --randomizer none --penalty 190 --out out")
    assert status == 0 and "There is no posterior" in printed and "in place of the earlier results" in printed
    assert list(written().index) == ["bmi", "bp", "s3", "s5"] and "mean" not in written()
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["report.html", "summary.csv"]
    assert fit("--response y --penalty 1e6 --out out")[0] == 0 and written().empty


def test_an_untidy_table_gives_the_answer_of_its_clean_form(fit, table, tmp_path):
    untidy = table.assign(patient_id=table.index[::-1], blank=np.nan, note="see 1.5", sex=table["sex"].astype(int))
    untidy.loc[[3, 9], "bp"] = np.nan
    untidy.loc[5, "note"] = None
    status, _, errors = fit("--response y --exclude note --categorical sex --out out", untidy)
    assert status == 0 and errors.count("\n") == 2
    assert "'patient_id' is an identifier; 'blank' is empty" in errors and "Dropped 2 of 442 rows" in errors
    clean = table.drop(index=[3, 9]).astype({"sex": int}).astype({"sex": "category"})
    assert_written(bs.fit(clean.drop(columns="y"), clean["y"], seed=1).summary())
    bs.load("out/posterior.nc").report("again.html")
    assert "Dropped 2 of 442 rows" in (tmp_path / "again.html").read_text(encoding="utf-8")


def test_a_name_that_the_output_cannot_encode(fit, table, monkeypatch):
    output = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
    monkeypatch.setattr(sys, "stdout", output)
    assert fit("--response y", table.rename(columns={"bmi": "体"}))[0] == 0
    assert rb"\u4f53" in output.buffer.getvalue()


def test_oversights_get_a_warning(fit, table):
    assert "'log_y' ranks the rows just as" in fit("--response y", table.assign(log_y=np.log(table["y"])))[2]
    assert "add --family binomial" in fit("--response sex --predictors bmi,bp")[2]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "--response NAME"),
        ("--response bmj", "Did you mean 'bmi'"),
        ("--response y --covariates age,Y", "both --covariates and --response"),
        ("--response y --query screen:5", "screen:top=K"),
        ("--response y --query ridge", "must be one of 'lasso'"),
        ("--response y --query stepwise:2 --penalty 3", "--penalty is for a lasso"),
        ("--response y --query lasso:2 --penalty 3", "not both"),
        ("--response y --prior normal:0,-1", "sd must be a positive number.*normal:MEAN,SD"),
        ("--response y --prior absent.csv", "neither a file nor"),
        ("--response y --randomizer none --fraction 0.5", "--fraction goes with --randomizer response or"),
        ("--response y --randomizer none --draws 50", "--draws is for a posterior"),
        ("--response y --randomizer carving --exact", "Exact inference needs"),
        ("--response y --inactive marginalize", "select with --randomizer objective"),
        ("--response y --condition model", "goes with --exact"),
        ("--response y --pilot age", "--pilot age=VALUE"),
        ("--response y --n 100", "need --ld"),
        ("--response y --ld data.csv", "--response is for a table of observations"),
        ("--response y --level 90", "--level"),
        ("--response y --draws 1000000000", "GB"),
        ("--response y --out data.csv/out", "not a folder"),
    ],
)
def test_a_mistake_gets_one_line(fit, flags, message):
    status, printed, errors = fit(f"--seed 1 {flags}")
    assert status != 0 and printed == "" and errors.count("\n") == 1
    assert re.match(f"Error: .*{message}", errors)


@pytest.mark.parametrize("name", ["summary.csv", "posterior.nc", "report.html"])
def test_a_file_of_the_users_is_not_replaced(fit, tmp_path, name):
    (tmp_path / name).write_text("variable,mean\nmine,1\n")
    status, printed, errors = fit("--response y --out .")
    assert (status, printed) == (1, "") and "not an earlier result" in errors
    assert (tmp_path / name).read_text() == "variable,mean\nmine,1\n"


def test_an_earlier_result_that_is_an_input_is_not_replaced(fit, no_page):
    fit("--response y --out out")
    assert "would replace the input" in fit("--response y --prior out/summary.csv --heterogeneity 1 --out out")[2]


def test_a_full_disk_leaves_nothing_half_done(fit, tmp_path, monkeypatch):
    def fill_the_disk(path, findings):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(document, "write_report", fill_the_disk)
    status, _, errors = fit("--response y --out out")
    assert (status, errors) == (1, "Error: The disk is full.\n") and not list((tmp_path / "out").iterdir())


def test_help_imports_no_numerical_code():
    script = "import sys; from bayesel.cli import main; main(['fit', '--help']); sys.exit('numpy' in sys.modules)"
    shown = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "Summary statistics:\n  --ld FILE" in shown


def test_the_demo_is_the_fit_of_the_diabetes_data(command, fit):
    rows = [line for line in command("demo")[1].splitlines() if "[" in line]
    assert len(rows) > 3 and rows == [line for line in fit("--response y")[1].splitlines() if "[" in line]


@pytest.mark.parametrize(
    ("file", "flags", "selected"),
    [
        ("prostate.csv", "--response lpsa --pilot train", "lcavol"),
        ("Wage.csv", "--response logwage --exclude wage", "education[5. Advanced Degree]"),
        ("SAheart.csv", "--response chd --family binomial", "famhist[Present]"),
    ],
)
def test_classic_data(command, shared, file, flags, selected):
    status, printed, _ = command("fit", shared / "data" / "classic" / file, *flags.split())
    assert status == 0 and f"\n{selected} " in printed


def test_the_sampler_is_a_choice(fit, table, no_page):
    fit("--response y --method ula --step-size 0.4 --draws 2000 --out out")
    assert_written(
        bs.fit(table.drop(columns="y"), table["y"], method="ula", step_size=0.4, draws=2000, seed=1).summary()
    )
