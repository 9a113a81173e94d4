import errno
import os
import pickle
import sys
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import bayesel as bs
from bayesel.posterior.inference_data import import_arviz
from tests.support import simulate

FACTS = ["names", "columns", "set_aside", "penalty", "sigma", "sigma_known", "noise_sd", "n_observations", "seed"]


@pytest.fixture
def saved(result, tmp_path):
    result.save(tmp_path / "run.nc")
    return tmp_path / "run.nc"


@settings(max_examples=8)
@given(
    names=st.lists(st.text(st.characters(codec="utf-8"), max_size=8), min_size=4, max_size=4, unique=True),
    seed=st.integers(0, 2**100),
    penalty=st.sampled_from(["auto", 0.5, 1e6]),
    sigma=st.sampled_from([None, 1.0]),
)
@pytest.mark.filterwarnings("ignore:The draws of")
def test_a_round_trip_changes_nothing(tmp_path_factory, names, seed, penalty, sigma):
    X, y, _ = simulate(0, p=4)
    result = bs.fit(pd.DataFrame(X, columns=names), y, bs.Lasso(penalty), sigma=sigma, draws=20, chains=2, seed=seed)
    path = tmp_path_factory.mktemp("results") / "run.nc"
    result.save(path)
    loaded = bs.load(path)
    pd.testing.assert_frame_equal(loaded.summary(0.8), result.summary(0.8), check_exact=True)
    np.testing.assert_array_equal(loaded.mle.covariance, result.mle.covariance)
    np.testing.assert_array_equal(loaded.selection.signs, result.selection.signs)
    for fact in [*FACTS, "settings"]:
        assert getattr(loaded.selection, fact) == getattr(result.selection, fact)
    assert loaded.settings == result.settings
    assert loaded.idata.posterior.identical(result.idata.posterior)
    assert loaded.idata.sample_stats.identical(result.idata.sample_stats)


def test_a_loaded_result_can_replace_its_own_file_and_be_pickled(result, saved):
    bs.load(saved).save(saved)
    assert repr(pickle.loads(pickle.dumps(bs.load(saved)))) == repr(result)


@pytest.mark.parametrize("names", [["a\0b", r"a\x00b", "a\0", "a"], ["\udcff", "b\ud800", "\0", ""]])
def test_names_that_hdf5_cannot_hold_come_back(tmp_path, names):
    X, y, _ = simulate(0, p=4, effects=[9, 9, 9, 9])
    prior = bs.priors.Normal(dict.fromkeys(names, 1.0), 10)
    result = bs.fit(pd.DataFrame(X, columns=pd.Index(names, dtype=object)), y, prior=prior, seed=1)
    result.save(tmp_path / "run.nc")
    loaded = bs.load(tmp_path / "run.nc")
    assert loaded.mle.names == loaded.selection.names == list(loaded.summary().index) == names
    assert loaded.to_arviz().prior["coefficient"].to_numpy().tolist() == names
    assert loaded.to_arviz().log_prior.equals(result.to_arviz().log_prior)


@pytest.mark.skipif(sys.platform != "linux", reason="Uses flock.")
def test_saving_and_loading_ask_for_no_lock(result, tmp_path, monkeypatch):
    """A lock that is held elsewhere is refused, as every lock is on a file system that has none."""
    import fcntl

    monkeypatch.setattr("secrets.token_hex", lambda size: "scratch")
    with (tmp_path / ".scratch.run.nc").open("wb") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        result.save(tmp_path / "run.nc")
        assert (tmp_path / "run.nc").stat().st_ino == os.fstat(held.fileno()).st_ino
        assert repr(bs.load(tmp_path / "run.nc")) == repr(result)


def test_arviz_opens_the_file(result, saved):
    arviz = import_arviz()
    np.testing.assert_allclose(arviz.ess(arviz.from_netcdf(saved))["beta"], result.summary()["ess_bulk"], rtol=1e-6)


def test_a_failed_write_leaves_the_old_file(result, saved, monkeypatch):
    def fill_the_disk(self, content):
        self.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    before = saved.read_bytes()
    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    with pytest.raises(OSError, match="No space"):
        result.save(saved)
    assert list(saved.parent.iterdir()) == [saved] and saved.read_bytes() == before


def test_a_path_that_cannot_be_written(result, tmp_path):
    for path, message in ((tmp_path, "it is a folder"), (tmp_path / "absent" / "run.nc", "does not exist")):
        with pytest.raises(bs.InputError, match=message):
            result.save(path)


def cut_short(path):
    path.write_bytes(path.read_bytes()[:5000])


def flip_a_draw(path):
    content = bytearray(path.read_bytes())
    with h5py.File(path) as file:
        stored = file["posterior/beta"].id
        content[stored.get_offset() or stored.get_chunk_info(0).byte_offset] ^= 1
    path.write_bytes(content)


def raise_the_version(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 3


def drop_a_group(path):
    with h5py.File(path, "r+") as file:
        del file["estimates"]


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (Path.unlink, "There is no file"),
        (lambda path: path.write_text("x,y\n1,2\n"), "not a netCDF file"),
        (cut_short, "damaged"),
        (flip_a_draw, "damaged"),
        (lambda path: xr.Dataset({"a": ("x", [1])}).to_netcdf(path, engine="h5netcdf"), "did not write it"),
        (raise_the_version, "format version 3.*Upgrade"),
        (drop_a_group, "has been changed"),
    ],
)
def test_a_file_that_cannot_be_loaded(saved, harm, message):
    harm(saved)
    with pytest.raises(bs.InputError, match=message):
        bs.load(saved)


def test_a_file_of_format_version_1_opens_whole(tmp_path):
    """One run of ``bayesel fit --out`` on simulated data wrote both files. They are never to be written again."""
    result = bs.load(Path(__file__).with_name("format-1.nc"))
    table = pd.read_csv(Path(__file__).with_name("format-1.csv"), index_col="variable")
    np.testing.assert_allclose(result.summary()[table.columns], table, rtol=1e-9)
    selection = result.selection
    assert selection.names == result.mle.names == list(table.index) == ["dose", "größe"]
    assert (list(selection.signs), selection.set_aside) == ([1, -1], {"site": "constant"})
    assert (selection.seed, selection.n_observations, selection.sigma_known) == (3, 59, False)
    assert selection.noise_sd == pytest.approx(selection.sigma / np.sqrt(2))
    assert result.mle.joint_test(0).p_value < 1e-6
    assert result.idata.posterior["sigma"].shape == result.idata.sample_stats["lp"].shape == (2, 50)
    assert result.idata.sample_stats["diverging"].dtype == bool
    result.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Dropped 1 of 60 rows" in page and "used bayesel 0.1.0 with seed 3" in page


def test_a_file_of_version_2_opens_whole(tmp_path):
    result = bs.load(Path(__file__).with_name("format-2.nc"))
    table = pd.read_csv(Path(__file__).with_name("format-2.csv"), index_col="variable")
    numbers = table.columns.drop("caution")
    np.testing.assert_allclose(result.summary()[numbers], table[numbers], rtol=1e-9)
    assert list(result.summary()["caution"]) == list(table["caution"])
    assert result.cautions[0].message.startswith("20 clusters say little")
    assert result.groups().loc["arm", "dof"] == 2
    assert (result.selection.seed, result.selection.set_aside) == (3, {"site": "constant"})
    assert result.to_arviz().prior["beta"].shape[-1] == len(table)
    result.report(tmp_path / "report.html", ratios=True)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(
        words in page for words in ("hazard ratios", "Missing predictors (4 values)", "The treatment", "20 clusters")
    )
