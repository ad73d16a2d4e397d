import json
import subprocess
import sys

import numpy as np
import pytest
import torch
import xarray as xr

import quakecast
from quakecast import QuakecastWarning
from quakecast.catalog.grid import Grid
from quakecast.catalog.splits import TimeSplits
from quakecast.catalog.times import from_days
from quakecast.experiments.location.task import LocationTask
from quakecast.models import IndicatorBoosting
from quakecast.training.fitter import Fitter
from tests.samples import BOUNDS, LOCATION, quick, with_other_future, write_catalog

MODELS = ["cnn_lstm", "cnn", "unet", "boosting_rtl", "etas_net"]


def test_the_run_folder(trained):
    run = trained("cnn_lstm")
    names = {
        "config.yaml",
        "logs",
        "metrics.json",
        "model.ckpt",
        "predictions.nc",
        "figures",
        "provenance.json",
        "report.html",
    }
    assert {path.name for path in run.folder.iterdir()} == names
    metrics = json.loads((run.folder / "metrics.json").read_text(), parse_constant=pytest.fail)
    assert list(metrics["models"]) == [
        "cnn_lstm",
        "frequency",
        "smoothed",
        "etas",
        "etas_calibrated",
    ]
    assert (
        metrics["models"]["etas"]["information_gain"]
        > 0
        == metrics["models"]["smoothed"]["information_gain"]
    )
    assert torch.load(run.folder / "model.ckpt", weights_only=True)["format_version"] == 2
    assert xr.load_dataset(run.folder / "predictions.nc")["probability"].dims == (
        "model",
        "time",
        "latitude",
        "longitude",
    )
    assert {"seed", "catalog_hash", "git", "packages"} <= set(
        json.loads((run.folder / "provenance.json").read_text())
    )
    assert "val/loss" in (run.folder / "logs/version_0/metrics.csv").read_text()
    page = (run.folder / "report.html").read_text()
    assert page.count("data:image/png") == 4
    assert page.index("<strong>cnn_lstm ") < page.index("Kail, Zaytsev") < page.index("<table>")
    assert "http" not in page.replace("data:image", "").split("base64")[0]


def test_the_independent_scorer_agrees(trained, catalog, shared, tmp_path):
    run = trained("cnn_lstm")
    catalog.to_frame().rename(columns={"magnitude": "mag"}).to_csv(
        tmp_path / "events.csv", index=False
    )
    command = [
        shared / "score_location.py",
        run.folder / "predictions.nc",
        tmp_path / "events.csv",
        "--magnitude",
        "3.5",
        "--reference",
        "2005",
        "2017",
    ]
    theirs = json.loads(subprocess.check_output([sys.executable, *command]))
    assert theirs["positives"] == run.metrics["cases"]["positives"]
    assert set(run.scores["observed"]) == {theirs["positives"]}
    expected = xr.load_dataset(run.folder / "predictions.nc")["probability"].values.sum((1, 2, 3))
    assert run.scores["expected"].tolist() == pytest.approx(expected, rel=1e-4)
    for name, scores in theirs["models"].items():
        assert {key: run.metrics["models"][name][key] for key in scores} == pytest.approx(
            scores, abs=1e-6
        )


@pytest.mark.parametrize("model", MODELS)
def test_a_forecast_is_the_runs_own_and_knows_nothing_of_the_future(trained, catalog, model):
    run, time = trained(model), "2018-05-16"
    stored = xr.load_dataset(run.folder / "predictions.nc")["probability"].sel(time=[time])
    for known in (catalog.before(time), with_other_future(catalog, time)):
        np.testing.assert_allclose(run.forecast(known, at=time)["probability"], stored, rtol=2e-5)
    later = [
        run.forecast(known, at="2018-05-19T06:00")["probability"][0]
        for known in (catalog, with_other_future(catalog, time))
    ]
    assert not np.allclose(*later)


@pytest.mark.parametrize("model", ["cnn_lstm", "etas_net"])
def test_training_repeats_exactly_and_knows_nothing_of_the_test_period(
    trained, catalog, tmp_path, model
):
    changed = write_catalog(with_other_future(catalog, "2017"), tmp_path / "changed.csv")
    run = trained(model)
    other = quakecast.train(*quick(model, changed, tmp_path / "run"))
    assert other.metrics["validation_loss"] == run.metrics["validation_loss"]
    assert other.forecast(catalog, "2018").equals(run.forecast(catalog, "2018"))


def test_the_papers_protocol_leaks_and_says_so(trained, catalog_file, tmp_path):
    run = quakecast.train(
        *quick(
            "cnn",
            catalog_file,
            tmp_path,
            "protocol=paper",
            "baselines=[frequency]",
            "recipe=kail2020",
            "model.frame_days=10",
            "history_frames=3",
            "model.sampling.chunks_per_sequence=2",
            "model.sampling.warm_up_frames=3",
        )
    )
    assert (
        run.scores.loc["frequency", "information_gain"]
        > 0
        > trained("cnn_lstm").scores.loc["frequency", "information_gain"]
    )
    assert "seen the test period" in (run.folder / "report.html").read_text()


def test_boosting_keeps_the_penalty_with_the_lowest_validation_loss(catalog):
    task = LocationTask(Grid.covering(BOUNDS), TimeSplits(12_000, 16_000, 17_000, 18_000), 2.8, 3.5)
    known = task.grid.place(catalog).before(17_000)
    stalled, both = (
        IndicatorBoosting(task, Fitter(), frames=5, trees=5, l2_penalties=penalties).fit(known)
        for penalties in ([1e9], [1e9, 100, 1e8])
    )
    assert both.details["l2_penalty"] == 100
    assert both.validation_loss < stalled.validation_loss


def test_a_catalog_too_small_for_etas_is_told_what_works(catalog_file, cli, tmp_path):
    few = ["train", *quick("cnn", catalog_file, tmp_path, "baseline.etas.fit_magnitude=6.5")]
    status, printed = cli(*few)
    assert status == 1
    assert "model.prior=smoothed" in printed
    assert cli(*few, "model.prior=smoothed")[0] == 0


def test_a_forecast_at_the_catalogs_end_and_its_warnings(trained, catalog):
    run = trained("cnn_lstm")
    latest = run.forecast(catalog)
    assert latest["time"] == from_days(np.floor(catalog.days[-1]) + 1)
    assert (latest["expected_count"] >= latest["probability"]).all()
    for known, at, message in [
        (catalog.between(2019, None), None, "begins too late"),
        (catalog, 2010, "hindsight"),
    ]:
        with pytest.warns(QuakecastWarning, match=message):
            run.forecast(known, at)
    with pytest.raises(quakecast.QuakecastError, match="nothing below"):
        run.forecast(catalog.at_least(3.5))
    with pytest.raises(quakecast.QuakecastError, match=r"stale.*--complete-until"):
        run.forecast(catalog, 2021)
    assert run.forecast(catalog, 2021, complete_until=2021)["time"] == np.datetime64("2021")


def test_the_forecast_command(trained, catalog_file, cli, tmp_path):
    command = [
        "forecast",
        trained("etas_net").folder / "model.ckpt",
        "--catalog",
        catalog_file,
        "--at",
        "2019-07-07",
    ]
    assert (
        cli(*command, "--until", "2019-08-01", "--every", 10, "-o", tmp_path / "forecast.nc")[0]
        == 0
    )
    assert xr.load_dataset(tmp_path / "forecast.nc")["probability"].shape == (5, 3, 12, 15)
    status, printed = cli(*command, "-o", tmp_path / "forecast.nc")
    assert status == 1
    assert "--overwrite" in printed
    assert cli(*command, "--model", "etas", "-o", tmp_path / "forecast.dat")[0] == 0
    counts = xr.load_dataset(tmp_path / "forecast.nc")["expected_count"].sel(model="etas")[0]
    assert np.loadtxt(tmp_path / "forecast.dat")[:, 8].sum() == pytest.approx(
        float(counts.sum()), rel=1e-4
    )


def test_evaluate_repeats_the_scores_and_runs_the_csep_tests(trained, cli, tmp_path):
    pytest.importorskip("csep")
    run = trained("etas_net")
    assert cli("evaluate", run.folder, "--csep", "-o", tmp_path / "again.json")[0] == 0
    again = json.loads((tmp_path / "again.json").read_text())
    assert again["models"] == run.metrics["models"]
    assert again["csep"]["etas"]["windows"] == 27
    assert again["csep"]["etas"]["spatial"] > again["csep"]["frequency"]["spatial"]
    assert again["csep"]["frequency"]["t_low"] < again["csep"]["frequency"]["t_gain"]
    assert again["csep"]["frequency"]["t_gain"] > 0


def test_years_before_the_catalog_do_not_count_as_quiet(catalog, cli, tmp_path):
    late = write_catalog(catalog.between(2012, None), tmp_path / "late.csv")
    with pytest.warns(QuakecastWarning, match="training starts on 2012"):
        run = quakecast.train(
            "catalog=file",
            f"catalog.path={late}",
            *LOCATION,
            "model=smoothed",
            "baselines=[]",
            f"output_dir={tmp_path / 'run'}",
        )
    assert run.metrics["cases"]["splits"]["train_start"].startswith("2012")
    later = write_catalog(catalog.between(2019, None), tmp_path / "later.csv")
    assert "so scoring starts there" in cli("evaluate", run.folder, "--catalog", later)[1]


def test_a_network_as_a_baseline_trains_on_its_own(catalog_file, tmp_path):
    rival = [
        "+model@baseline.rival=unet",
        "baselines=[rival]",
        "baseline.rival.epochs=1",
        "baseline.rival.sampling.sequences_per_epoch=1",
    ]
    scores = quakecast.train(
        *quick("cnn", catalog_file, tmp_path, *rival, "+trainer.max_steps=3")
    ).scores
    assert scores.loc["cnn", "brier"] != scores.loc["rival", "brier"]


def test_everything_is_derived_from_a_bare_file(catalog_file, cli, tmp_path):
    status, printed = cli(
        "train",
        "catalog=file",
        f"catalog.path={catalog_file}",
        "model=etas",
        "model.rounds=1",
        "catalog.decluster=reasenberg",
        f"output_dir={tmp_path}",
    )
    assert status == 0
    assert "'catalog.bounds=[0,1.2,-1" in printed
    assert "data.test_start=20" in printed


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("catalog.path=absent.csv", "absent.csv does not exist"),
        ("catalog.path=null", "needs catalog.path"),
        ("catalog.bounds=[40,41,10,11]", "No earthquake lies within"),
        ("data.target_magnitude=8", "no positive cell"),
        ("data.validation_start=2018", "overlap"),
        ("data.test_start=2019-12-20", "shorter than one forecast window"),
        ("data.test_start=soon", "data.test_start=soon is not a date"),
        ("data.window_days=[50,10]", "data.window_days"),
        ("data.cell_degrees=0.0001", "limit"),
        ("data.cell_degrees=500", "Lower data.cell_degrees"),
        ("model=perceiver", "Unknown model 'perceiver'. Choose from: adaboost"),
        ("model=recurrent", "not a model of experiment=location"),
        ("model.epocs=3", "Unknown setting 'model.epocs'"),
        ("model.epochs=0", "model.epochs=0"),
        ("model.sampling.batch_size=many", "model.sampling.batch_size=many"),
        ("model.channels=[colour]", "Choose from: magnitude"),
        ("model.network._target_=os.getcwd", "must be a subclass"),
        ("baselines=[oracle]", "Unknown baseline"),
        ("protocol=loose", "protocol=loose"),
        ("seed=0,1", "Add -m"),
    ],
)
def test_bad_input_is_one_clear_error_and_leaves_nothing(
    catalog_file, cli, tmp_path, override, message
):
    status, printed = cli(
        "train",
        "catalog=file",
        f"catalog.path={catalog_file}",
        *LOCATION,
        f"output_dir={tmp_path / 'run'}",
        override,
    )
    assert status == 1
    assert message in printed.splitlines()[-1]
    assert "epoch 1" not in printed
    assert not list(tmp_path.iterdir())


def test_an_earlier_run_is_never_overwritten(trained, cli):
    status, printed = cli("train", f"output_dir={trained('cnn').folder}")
    assert status == 1
    assert "not empty" in printed


@pytest.mark.gpu
@pytest.mark.parametrize("model", ["cnn_lstm", "etas_net"])
def test_a_gpu_run_forecasts_the_same_on_the_cpu(
    catalog, catalog_file, tmp_path, monkeypatch, model
):
    run = quakecast.train(*quick(model, catalog_file, tmp_path, "trainer=gpu"))
    stored = xr.load_dataset(run.folder / "predictions.nc")["probability"][:, :1]
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    np.testing.assert_allclose(run.forecast(catalog, at=2017)["probability"], stored, rtol=1e-2)
