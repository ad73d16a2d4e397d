"""Whole runs of the aftershocks experiment, on a simulated catalog."""

import json
import os
import subprocess
import sys

import pandas as pd
import pytest

import quakecast
from quakecast.experiments.aftershocks import tables
from quakecast.experiments.aftershocks.module import AftershocksModule
from tests.samples import ROOT, quick, slow, with_other_future, write_catalog

pytestmark = pytest.mark.filterwarnings("ignore::quakecast.QuakecastWarning")
MODELS = ["sequence_net", "reasenberg_jones", "reasenberg_jones_wide"]
SHOCK = ("2020-01-01T00:00:30", 0.6, -139.3, 6.5)


@pytest.fixture(scope="module")
def run(trained):
    return trained("aftershocks")


def weights_of(run):
    return run.simulate(mainshock=SHOCK, days=1, simulations=5).model.weights


def test_the_run_folder(run, catalog):
    table = pd.read_csv(run.folder / "predictions.csv", parse_dates=["mainshock", "time"])
    large = catalog.between(2012, None).at_least(5.3)
    assert table["model"].tolist() == [name for name in MODELS for _ in range(2 * len(large))]
    case = table.query("row == 'archive 1 day'").iloc[0]
    assert case["time"] - case["mainshock"] == pytest.approx(
        pd.Timedelta(days=1), abs=pd.Timedelta(seconds=1)
    )
    errors = table.pivot_table("crps", "row", "model", "sum")
    ratio = (errors["sequence_net"] / errors[MODELS[1:]].min(axis=1)).mean()
    assert run.scores.loc["sequence_net", "ratio"] == pytest.approx(ratio)
    assert run.scores["map_gain"].notna().tolist() == [True, False, False]
    assert any("Too few mainshocks for a verdict" in each for each in run.metrics["warnings"])
    assert {each["low"] for each in run.metrics["comparisons"]} == {None}
    assert "too few cases to judge" in (run.folder / "report.html").read_text("utf-8")


def test_training_repeats_exactly_and_knows_nothing_of_the_test_period(run, catalog, tmp_path):
    changed = write_catalog(with_other_future(catalog, "2012"), tmp_path / "changed.csv")
    fewer = "data.scoring.min_mainshock=6.9"
    other = quakecast.train(*quick("aftershocks", changed, tmp_path / "run", fewer))
    assert other.metrics["validation_loss"] == run.metrics["validation_loss"]
    assert weights_of(other) == weights_of(run)


def test_a_forecast_knows_nothing_of_the_future(run, catalog):
    first, second = (
        run.forecast(each, at="2015-03-01")
        for each in (catalog.before("2015-03-01"), with_other_future(catalog, "2015-03-01"))
    )
    assert first["expected"].max() > 0
    assert first.equals(second)


def test_the_run_gives_the_whole_bulletin_and_claims_no_record(run, cli, tmp_path):
    outputs = [part for name in ("page.html", "table.json") for part in ("-o", tmp_path / name)]
    status, printed = cli(
        "forecast", run.folder, "--mainshock", *SHOCK, "--simulations", 100, *outputs
    )
    assert status == 0, printed
    page, saved = (
        (tmp_path / "page.html").read_text("utf-8"),
        json.loads((tmp_path / "table.json").read_text()),
    )
    assert "A second opinion" in page
    assert "None is stated for this model" in page
    assert saved["model"] == "sequence_net, trained on your catalog"
    assert (
        saved["weights"]
        == weights_of(run)
        != quakecast.simulate(mainshock=SHOCK, simulations=5).model.weights
    )
    assert "ETAS" in run.simulate(mainshock=SHOCK, model="usgs_etas", simulations=5).title


def test_a_stopped_run_resumes_to_the_same_weights_and_keeps_its_record(
    run, catalog_file, tmp_path, monkeypatch
):
    step = AftershocksModule.training_step

    def stopping(module, batch):
        if module.current_epoch == 1:
            raise KeyboardInterrupt
        return step(module, batch)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(AftershocksModule, "training_step", stopping)
        quakecast.train(*quick("aftershocks", catalog_file, tmp_path))
    monkeypatch.setattr("quakecast.experiments.aftershocks.run.FEWEST_MAINSHOCKS", 2)
    monkeypatch.setattr(tables, "FEWEST_MAINSHOCKS", 2)
    resumed = quakecast.train(f"resume={tmp_path}")
    assert weights_of(resumed) == weights_of(run)
    record = resumed.simulate(mainshock=SHOCK, simulations=5).model.track_record
    assert (record.first_year, record.last_year, record.magnitudes) == (2012, 2019, (3.3, 3.8))
    assert record.ratio == round(run.scores.loc["sequence_net", "ratio"], 3)


@pytest.mark.slow
def test_a_sweeps_trial_sees_validation_scores_only(run, catalog_file, cli, tmp_path):
    status, printed = cli("train", "-m", *quick("aftershocks", catalog_file, tmp_path))
    assert (status, "Validation scores" in printed, "Test" in printed) == (0, True, False)
    trial = quakecast.load_run(tmp_path / "0")
    assert pd.read_csv(trial.folder / "predictions.csv")["time"].max() < "2012"
    assert trial.metrics["validation_loss"] == run.metrics["validation_loss"]
    validated = run.metrics["details"]["sequence_net"]["validation"]
    assert trial.scores.loc["sequence_net", "ratio"] == validated["ratio"]


def test_fine_tuning_starts_from_the_shipped_weights_and_marks_their_hindsight(
    catalog_file, tmp_path
):
    settings = [
        "init_from=shipped",
        "baselines=[usgs_etas,shipped]",
        "model.refit=false",
        "data.density=0.3",
    ]
    settings += ["model.fine_tuning.epochs=1", "model.fine_tuning.learning_rate=1e-9"]
    settings += ["data.scoring.alone_minutes=[]"]
    tuned = quakecast.train(*quick("aftershocks", catalog_file, tmp_path, *settings))
    ratio, hindsight = tuned.scores["ratio"], tuned.scores["hindsight"]
    assert ratio["sequence_net"] == pytest.approx(ratio["shipped"], rel=0.01)
    assert hindsight[hindsight > 0].index.tolist() == ["sequence_net", "shipped"]
    assert "shipped, with hindsight" in (tmp_path / "report.html").read_text("utf-8")
    assert {each["baseline"] for each in tuned.metrics["comparisons"]} == {
        *MODELS[1:],
        "usgs_etas",
        "shipped",
    }


@pytest.mark.parametrize("model", [slow("shipped"), "reasenberg_jones"])
def test_a_model_that_trains_nothing_is_scored_and_forecasts(catalog_file, tmp_path, model):
    settings = [
        each for each in quick("aftershocks", catalog_file, tmp_path) if "model." not in each
    ]
    scored = quakecast.train(*settings, f"model={model}", "data.scoring.archive_hours=[]")
    asked = {"mainshock": SHOCK, "simulations": 50}
    assert scored.scores.index[0] == model
    assert scored.simulate(**asked).table.equals(quakecast.simulate(model=model, **asked).table)


def test_every_missing_file_is_named_at_once_with_advice_that_works(catalog, cli, tmp_path):
    world = ["train", "experiment=aftershocks", "catalog=world", f"data_dir={tmp_path}"]
    world += [f"output_dir={tmp_path / 'run'}", "model=reasenberg_jones", "baselines=[]"]
    status, printed = cli(*world)
    assert (status, list(tmp_path.iterdir())) == (1, [])
    for words in ("quakecast download usgs", "regions/italy.csv.gz", "feed_times", "regimes.npz"):
        assert words in printed
    write_catalog(catalog, tmp_path / "world/comcat.csv.gz")
    advised = printed.rpartition("without them: ")[2].replace("'", "").split()
    assert cli(*world, *advised, "data.scoring.min_mainshock=5")[0] == 0


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("protocol=paper", "follows no paper"),
        ("data.scoring.min_mainshock=8", "has no mainshock of M ≥ 8"),
        ("data.min_magnitude=8 data.scoring.magnitudes=[4,5]", "Lower data.min_magnitude"),
        ("init_from=shipped model.network.hidden=5", "do not fit this network"),
        ("data.degradations.drop_depth.chance=2", "less than or equal to 1"),
        ("data.scoring.regimes=SZ", "data.scoring.regimes=null"),
    ],
)
def test_bad_settings(catalog_file, cli, tmp_path, overrides, message):
    status, printed = cli(
        "train", *quick("aftershocks", catalog_file, tmp_path, *overrides.split())
    )
    assert (status, list(tmp_path.iterdir())) == (1, [])
    assert message in " ".join(printed.split())


@pytest.mark.slow
@pytest.mark.parametrize(
    "overrides",
    [
        "trainer=ddp trainer.accelerator=cpu",
        "logger=wandb callbacks=[early_stopping,checkpoint] optimizer=adamw scheduler=cosine",
        "compile=eager data.workers=2",
        pytest.param("trainer=gpu", marks=pytest.mark.gpu),
    ],
)
def test_the_usual_controls_work(run, catalog_file, tmp_path, overrides):
    command = [sys.executable, ROOT / "train.py", *quick("aftershocks", catalog_file, tmp_path)]
    environment = {**os.environ, "GLOO_SOCKET_IFNAME": "lo" if sys.platform == "linux" else "lo0"}
    subprocess.run([*command, *overrides.split()], check=True, env=environment)
    metrics = quakecast.load_run(tmp_path).metrics
    assert metrics["validation_loss"] == pytest.approx(run.metrics["validation_loss"], rel=0.1)
    assert not any("Nothing reads" in each for each in metrics["warnings"])
