"""Runs that earlier releases stored must still open, and forecast what they did then.

Each folder of tests/stored is one format version, trained on the simulated catalog in v1.
v1-unfinished is a run that was killed after an epoch. v1-sequence-net has weights in their first
format, and a forecast that they gave.
Never regenerate these files: a new format gets a migration, and a folder of its own.
"""

import json
import os
import re
import shutil

import pandas as pd
import pytest
import xarray as xr

import quakecast
from quakecast import models
from quakecast.errors import QuakecastError
from quakecast.runs.runner import _check_same_catalog
from tests.samples import ROOT, quick

STORED = ROOT / "tests/stored"
RUNS = sorted(path.parent for path in STORED.glob("*/*/model.ckpt"))


def test_every_experiment_is_stored():
    stored = {quakecast.load_run(folder).config["experiment"] for folder in RUNS}
    assert stored == {path.stem for path in (ROOT / "conf/experiment").glob("*.yaml")}


@pytest.mark.filterwarnings("ignore::quakecast.QuakecastWarning")
@pytest.mark.parametrize("folder", RUNS, ids=lambda folder: f"{folder.parent.name}/{folder.name}")
def test_a_stored_run_forecasts_what_it_did(folder):
    run = quakecast.load_run(folder)
    assert run.scores.loc[run.config["model"]["name"]].notna().any()
    catalog = STORED / "v1/simulated.csv.gz"
    if (folder / "intensity.csv").exists():  # simulated counts are random, but their source is not
        for model, rows in pd.read_csv(folder / "intensity.csv").groupby("model"):
            at = rows["time"].to_numpy("datetime64[us]"), rows["latitude"], rows["longitude"]
            found = run.intensity(catalog, *at, model=model)
            assert found == pytest.approx(rows["intensity"].to_numpy(), rel=1e-3)
        stored = pd.read_csv(folder / "forecast.csv")
        table = run.simulate(catalog, "2020-01-01", simulations=2000).table
        table = stored[["days", "magnitude"]].merge(table, how="left")
        assert table["probability"].tolist() == pytest.approx(stored["probability"], abs=0.04)
        return
    forecast = run.forecast(catalog, at="2020-01-01")
    if run.config["experiment"] == "aftershocks":
        stored = pd.read_csv(folder / "forecast.csv")
        assert forecast["probability"].tolist() == pytest.approx(stored["probability"], abs=0.03)
        return
    if isinstance(forecast, xr.Dataset):
        # Processors differ in whether they run the networks in bf16.
        xr.testing.assert_allclose(forecast, xr.load_dataset(folder / "forecast.nc"), rtol=0.02)
    else:
        expected = pd.read_csv(folder / "forecast.csv").select_dtypes("number")
        assert not expected.empty
        pd.testing.assert_frame_equal(forecast[expected.columns], expected, rtol=1e-4)


@pytest.mark.filterwarnings("ignore::quakecast.QuakecastWarning")
def test_weights_of_format_1_give_the_seeded_forecast_that_was_saved_with_them(cli, tmp_path):
    folder, catalog = STORED / "v1-sequence-net", STORED / "v1/simulated.csv.gz"
    saved = json.loads((folder / "forecast.json").read_text("utf-8"))
    asked = {"mainshock": "largest", "days": 7, "simulations": 2000}
    forecast = quakecast.load_run(folder / "sequence_net.npz").simulate(
        catalog, saved["time"], **asked
    )
    # Another processor's rounding may draw other catalogs.
    stored = pd.DataFrame(saved["table"])
    assert forecast.table["probability"].tolist() == pytest.approx(stored["probability"], abs=0.03)
    assert forecast.table["median"].tolist() == pytest.approx(stored["median"], rel=0.06, abs=1)
    assert forecast.about["b_value"] == saved["b_value"]
    status, printed = cli("verify", folder / "forecast.json", "--catalog", catalog)
    assert (status, "counts lie within their range" in printed) == (0, True)


def test_an_unfinished_run_of_version_1_resumes(cli, tmp_path, monkeypatch):
    shutil.copytree(STORED / "v1-unfinished", tmp_path / "run")
    monkeypatch.chdir(STORED / "v1")  # where its catalog lies
    status, printed = cli("train", f"resume={tmp_path / 'run'}")
    assert status == 0
    assert "epoch 1/3" not in printed
    assert "epoch 3/3" in printed
    model = quakecast.load_run(tmp_path / "run").config["model"]
    assert model["network"]["_target_"] == "quakecast.models.CnnLstm"


@pytest.mark.parametrize(("edited", "words"), [(False, "other rows"), (True, "has changed")])
def test_an_old_run_goes_on_with_other_rows_only_if_its_file_is_untouched(tmp_path, edited, words):
    (catalog := tmp_path / "my.csv").touch()
    (began := tmp_path / "provenance.json").write_text('{"catalog_hash": "old"}')
    os.utime(began if edited else catalog, (0, 0))
    with pytest.raises(QuakecastError, match=words) if edited else pytest.warns(match=words):
        _check_same_catalog(tmp_path, {"catalog": {"path": str(catalog)}}, "new")


def test_a_class_path_of_version_1_in_a_users_config_is_told_its_name(cli, catalog_file, tmp_path):
    target = "model.network._target_=quakecast.models.cnn_lstm.CnnLstm"
    status, printed = cli("train", *quick("cnn_lstm", catalog_file, tmp_path, target))
    assert (status, "are named quakecast.models.NAME" in printed) == (1, True)


def test_shipped_configs_use_stable_names_alone():
    text = "".join(path.read_text() for path in (ROOT / "conf").rglob("*.yaml"))
    names = set(re.findall(r"_target_: quakecast\.(\S+)", text))
    assert len(names) > 14
    names.remove("runs.optuna_storage.study_storage")  # a setting of Hydra's, which no run stores
    assert names <= {f"models.{name}" for name in models.__all__}
    assert all(getattr(models, name).__doc__ for name in models.__all__)
