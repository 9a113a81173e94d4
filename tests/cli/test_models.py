import shlex

import numpy as np
import pandas as pd
import pytest

import bayesel as bs

pytestmark = pytest.mark.filterwarnings("ignore::bayesel.BayeselWarning")


@pytest.fixture
def frame(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    x, limits = rng.normal(size=200), rng.exponential(2, 200)
    times = rng.exponential(np.exp(-x))
    columns = {
        "id": np.arange(200) + 1,
        "days": np.minimum(times, limits),
        "status": np.where(times < limits, 2, rng.integers(2, size=200)),
        "x": x,
        "z": np.where(np.arange(200) % 20, rng.normal(size=200), np.nan),
        "arm": rng.choice(list("abc"), 200),
        "ward": rng.integers(40, size=200),
        "w": rng.integers(1, 3, 200),
    }
    pd.DataFrame(columns).to_csv("t.csv", index=False)
    return pd.read_csv("t.csv")


@pytest.mark.parametrize(
    "flags",
    [
        "--response days --event Status=2 --clusters WARD --sample-weight w --factors whole",
        "--formula 'Surv(days, status == 2) ~ . + cluster(ward)' --sample-weight w",
    ],
)
def test_the_flags_give_what_the_library_gives(frame, command, flags):
    common = "--family cox --ties breslow --treatment arm --missing impute --ratios --out out"
    status, printed, errors = command("fit", "t.csv", *shlex.split(f"{flags} {common}"))
    assert status == 0, errors
    assert "Imputed 10 missing values" in errors
    assert "hazard ratios" in printed
    options = {"clusters": frame["ward"], "sample_weight": frame["w"], "treatment": "arm", "missing": "impute"}
    y = frame[["days"]].assign(event=frame["status"] == 2)
    logs = bs.fit(
        frame[["x", "z", "arm"]], y, family="cox", ties="breslow", factors="whole", seed=1, **options
    ).summary()
    written = pd.read_csv("out/summary.csv", index_col=0)
    np.testing.assert_allclose(
        written[["mean", "lower", "mle_upper"]], np.exp(logs[["mean", "lower", "mle_upper"]]), rtol=1e-5
    )
    np.testing.assert_allclose(written[["sd", "p_value"]], logs[["sd", "p_value"]], rtol=1e-5)
    assert bs.load("out/posterior.nc").plot(ratios=True).axes[0].get_xscale() == "log"


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        ("--response days", 0, "--family cox --event status"),
        ("--response days --randomizer none", 0, "--family cox --event status"),
        ("--response days --family cox --event status", 1, "--event 'status=2'"),
        ("--response days --family cox", 1, "--event COLUMN"),
        ("--response days --event status", 1, "--family cox"),
        ("--response days --ratios", 1, "no ratios"),
        ("--response days --missing error", 1, "--missing impute"),
        ("--response days --clusters days", 1, "in both"),
        ("--response days --formula 'days ~ x'", 1, "does not go with --formula"),
        ("--formula 'days ~ I(open(x))'", 1, "may hold only"),
        ("--formula 'days ~ x + z'", 0, "from 190 rows"),
    ],
)
def test_advice_names_the_flags(frame, command, flags, status, words):
    code, printed, errors = command("fit", "t.csv", *shlex.split(flags))
    assert code == status
    assert words in " ".join((printed + errors).split())


def test_a_kinship_file_is_matched_by_the_column_of_its_ids(frame, command):
    same = pd.DataFrame(1.0 * np.equal.outer(*[frame["ward"].to_numpy()] * 2), frame["id"], frame["id"])
    same.iloc[::-1, ::-1].to_csv("k.csv")
    flags = ("fit", "t.csv", "--response", "x", "--predictors", "days,z", "--target", "days,z", "--out", "out")
    assert command(*flags, "--kinship", "k.csv")[0] == 0
    related = pd.read_csv("out/summary.csv")["mle"]
    assert command(*flags, "--clusters", "ward")[0] == 0
    np.testing.assert_allclose(related, pd.read_csv("out/summary.csv")["mle"], rtol=1e-4)
    same.iloc[1:, 1:].to_csv("k.csv")
    assert "no row labelled '1'" in command(*flags, "--kinship", "k.csv")[2]
