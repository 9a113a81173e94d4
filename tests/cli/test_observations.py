import re
import shlex

import numpy as np
import pandas as pd
import pyreadstat
import pytest

rng = np.random.default_rng(0)
TABLE = pd.DataFrame({"a": rng.normal(size=90), "day": rng.permutation(900)[:90], "ward": np.tile([3, 8, 21], 30)})
TABLE["y"] = TABLE["a"] + TABLE["day"] / 200 + 2 * (TABLE["ward"] == 8) + rng.normal(size=90)


@pytest.fixture
def fit(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(table, flags=""):
        if table is not None:
            table.to_csv("data", index=False)
        return command("fit", "data", "--response", "y", "--seed", 1, *shlex.split(flags))

    return run


def test_dates_are_named_and_numeric_counts_them(fit):
    dated = TABLE.assign(day=(pd.Timestamp("2018-05-01") + pd.to_timedelta(TABLE["day"], "D")).dt.strftime("%d/%m/%Y"))
    assert re.search("'day' holds dates .* set aside.* --numeric", fit(dated)[2])
    assert fit(dated, "--numeric day")[1] == fit(TABLE)[1] != ""


def test_padded_codes_are_labels_in_either_spelling(fit):
    padded = TABLE.assign(ward=TABLE["ward"].map("{:03}".format))
    _, printed, errors = fit(padded, "--target ward[8]")
    assert "ward[008]" in printed and "zero-padded codes" in errors
    assert (
        fit(padded, "--categorical ward --target ward[008]")[1] == fit(TABLE, "--categorical ward --target ward[8]")[1]
    )
    assert (
        fit(padded, "--pilot ward=003")[1] == fit(padded, "--pilot ward=3")[1] == fit(TABLE, "--pilot ward=3")[1] != ""
    )
    assert fit(padded, "--numeric ward")[1] == fit(TABLE)[1]


def test_value_labels_name_the_effects(fit):
    coded = fit(TABLE, "--categorical ward")[1]
    pyreadstat.write_dta(TABLE, "data", variable_value_labels={"ward": {3: "Z", 8: "B", 21: "AA"}})
    assert fit(None)[1] == coded.replace("ward[8]", "ward[B]").replace("ward[21]", "ward[AA]") != coded
    assert fit(None, "--numeric ward")[1] == fit(TABLE)[1]


def test_the_advice_on_gaps_works_as_typed(fit):
    gappy = TABLE.assign(**{f"lab {j}": TABLE["a"].mask(TABLE.index % 5 == j) ** 2 for j in range(5)})
    status, _, errors = fit(gappy)
    advice = re.search(r"(--predictors \S+) takes the complete columns and keeps 90 rows", errors)
    assert status == 1 and fit(gappy, advice[1])[1] == fit(TABLE)[1]


def test_ames_is_told_what_to_leave_out(command, shared):
    arguments = ["fit", shared / "data/classic/ames.csv", "--response", "SalePrice"]
    status, _, errors = command(*arguments)
    assert status == 1 and re.search(r"--exclude 'Pool QC,.*' leaves out the emptiest columns and keeps 2,821", errors)


def test_a_weights_file_of_one_line(fit, tmp_path):
    (tmp_path / "one").write_text("ward,0\n")
    (tmp_path / "two").write_text("ward,0\na,1\n")
    assert fit(TABLE, "--weights one")[1] == fit(TABLE, "--weights two")[1] != ""


def test_a_target_that_has_another_role_is_told_so(fit):
    assert "ward[21]" in fit(TABLE, "--categorical ward --target ward")[1]
    for flags in ("", "--categorical ward"):
        assert (
            "'ward' is in both --covariates and --target" in fit(TABLE, f"--covariates ward --target a,ward {flags}")[2]
        )


@pytest.mark.parametrize("negative", ["(1.5)", "1.5-"])
def test_a_negative_number_without_a_unit_is_not_guessed(fit, negative):
    errors = fit(TABLE.assign(a=[negative, *TABLE["a"][1:]]))[2]
    assert f"'{negative}' in line 2" in errors and "minus sign" in errors
