"""A model that sees later inputs is not scored, and one that mixes catalogs is not simulated."""

import json

import numpy as np
import pandas as pd
import pytest
import torch

import quakecast
from quakecast.catalog.grid import Grid
from quakecast.catalog.splits import TimeSplits
from quakecast.errors import QuakecastError
from quakecast.evaluation.leaks import check_rows_causal
from quakecast.experiments.location import guards
from quakecast.experiments.location import run as location
from quakecast.experiments.location.task import LocationTask
from quakecast.experiments.location.trained import predict_all
from quakecast.pointprocess.guards import check_catalogs_apart, check_causal
from quakecast.pointprocess.intensity import Intensity
from quakecast.training.fitter import Fitter
from tests.experiments.cheats import Counting, Rowwise
from tests.samples import BOUNDS, LOCATION, NETWORK, QUICK, slow

CHEATS = "tests.experiments.cheats"
EVENTS = [*QUICK["events"][:5], "baselines=[]"]
MAPS = [*LOCATION, "baselines=[]"]
FRAMES = [*MAPS, *NETWORK, "model.epochs=1", "model.prior=smoothed", "model.channels=[count]"]
MONTHLY = ["experiment=monthly", "data.thresholds=[4.0]"]


@pytest.fixture
def train(tmp_path, catalog_file):
    """Trains a model whose YAML file holds `spec`, into a new folder each time."""

    def run(spec, *overrides):
        (tmp_path / "conf/model").mkdir(parents=True, exist_ok=True)
        (tmp_path / "conf/model/mine.yaml").write_text(json.dumps({**spec, "name": "mine"}))
        folder = tmp_path / f"run{len(list(tmp_path.iterdir()))}"
        files = ["catalog=file", f"catalog.path={catalog_file}", f"output_dir={folder}"]
        return quakecast.train(*files, *overrides, "model=mine", config_dir=tmp_path / "conf")

    return run


def model(name, experiment, **settings):
    return {"_target_": f"{CHEATS}.{name}", "experiments": [experiment], **settings}


def over_time(causal):
    network = {"_target_": f"{CHEATS}.OverTime", "causal": causal}
    return {"defaults": ["base/heat_maps@_here_", "_self_"], "network": network}


@pytest.mark.parametrize("frame_days", [10, slow(40)])
def test_symmetric_padding_in_time_is_refused(train, tmp_path, capsys, cli, frame_days):
    with pytest.raises(QuakecastError, match=r"mine sees the future.*symmetric padding in time"):
        train(over_time(causal=False), *FRAMES, f"model.frame_days={frame_days}")
    assert not list(tmp_path.glob("*/metrics.json"))
    (refusal,) = tmp_path.glob("*/refused.txt")
    assert "sees the future" in refusal.read_text()
    assert "resume=" not in capsys.readouterr().out
    for command in (["forecast", refusal.parent], ["train", f"output_dir={refusal.parent}"]):
        status, printed = cli(*command)
        assert status == 1
        assert "resume=" not in printed


@pytest.mark.slow
def test_a_causal_network_with_batch_norm_and_dropout_scores_as_if_unchecked(train, monkeypatch):
    settings = [*FRAMES, "trainer.precision=bf16-mixed"]
    checked = train(over_time(causal=True), *settings).scores
    monkeypatch.setattr(location, "check_causal", lambda *_: None)
    assert checked.equals(train(over_time(causal=True), *settings).scores)


@pytest.mark.slow
def test_the_papers_protocol_scores_a_forecaster_that_looks_ahead(train, cli):
    run = train(model("Counting", "location", ahead_days=1.0), *MAPS, "protocol=paper")
    assert cli("evaluate", run.folder, "--trust-code")[0] == 0


def test_evaluate_refuses_a_model_that_was_edited_to_look_ahead(train, cli, monkeypatch):
    run = train(model("Counting", "location"), *MAPS)
    monkeypatch.setattr(Counting, "restore", lambda self, _: setattr(self, "ahead_days", 1))
    status, printed = cli("evaluate", run.folder, "--trust-code")
    assert status != 0
    assert "mine sees the future" in printed


@pytest.fixture
def checked_counting(catalog):
    """Forecasts by a `Counting` with these settings, checks it, and returns it."""
    grid, days = Grid.covering(BOUNDS), 17_000 + 10 * np.arange(5.0)
    task = LocationTask(grid, TimeSplits(13_000, 16_000, 17_000, 18_000), 2.8, 3.5)

    def check(**settings):
        models, events = {"mine": Counting(task, Fitter(), **settings)}, grid.place(catalog)
        predict_all(models, events, days)
        guards.check_causal(models, events, days)
        return models["mine"]

    return check


@pytest.mark.parametrize("noise", ["unseeded", "sampled", "norm"])
def test_an_honest_forecaster_passes_whatever_its_noise(checked_counting, noise):
    checked_counting(noise=noise)


@pytest.mark.parametrize("noise", ["unseeded", "norm"])
def test_a_little_noise_does_not_hide_a_leak(checked_counting, noise):
    with pytest.raises(QuakecastError, match="mine sees the future"):
        checked_counting(noise=noise, ahead_days=50.0)


def test_a_forecaster_keeps_nothing_of_the_made_up_events(checked_counting, catalog):
    assert checked_counting().calls == [len(catalog)]


def test_an_events_model_with_same_padding_is_refused(train):
    with pytest.raises(QuakecastError, match=r'mine sees the future.*padding="same"'):
        train(model("Rowwise", "events", layer="same"), *EVENTS)


def test_a_gru_over_events_is_scored_but_not_simulated(train, catalog, cli):
    run = train(model("Rowwise", "events", layer="gru"), *EVENTS)
    assert np.isfinite(run.scores.loc["mine", "temporal_ll"])
    with pytest.raises(QuakecastError, match=r"Rowwise mixes catalogs.*recurrent layer"):
        run.forecast(catalog)
    status, printed = cli("evaluate", run.folder, "--trust-code", "--days", 1)
    assert status != 0
    assert "Rowwise mixes catalogs" in printed


@pytest.mark.parametrize("modulating", [False, True])
@pytest.mark.parametrize("layer", ["same", "same_with_dropout", "pooled", "centred"])
def test_a_leak_is_found_in_either_method(short_history, layer, modulating):
    along = Intensity(Rowwise(short_history.task, Fitter(), layer, modulating), short_history)
    with pytest.raises(QuakecastError, match="sees the future"):
        check_causal("mine", along)
    with pytest.raises(QuakecastError, match="mixes catalogs"):
        check_catalogs_apart(along)


@pytest.mark.parametrize("layer", ["norm", "dropout", "own_generator", "rejection", "bf16"])
def test_an_honest_point_process_passes_and_leaves_the_generator_alone(short_history, layer):
    along = Intensity(Rowwise(short_history.task, Fitter(), layer), short_history)
    before = torch.get_rng_state()
    check_causal("mine", along)
    check_catalogs_apart(along)
    assert torch.equal(torch.get_rng_state(), before)


@pytest.mark.parametrize("experiment", ["monthly", "yearly"])
def test_a_classifier_that_ranks_over_later_rows_is_refused(train, experiment):
    settings = MONTHLY if experiment == "monthly" else QUICK["yearly"]
    with pytest.raises(QuakecastError, match=r"mine sees the future.*over all rows"):
        train(model("Ranked", experiment), *settings)


@pytest.mark.slow
@pytest.mark.parametrize("experiment", ["monthly", "yearly"])
def test_the_papers_protocol_scores_such_a_classifier(train, experiment):
    settings = MONTHLY if experiment == "monthly" else QUICK["yearly"]
    run = train(model("Ranked", experiment), *settings, "protocol=paper")
    assert 0 < run.scores.loc["mine", "roc_auc"] < 1


def test_a_classifier_may_sample_and_look_back_but_not_ahead():
    table, times = pd.DataFrame({"b": np.random.default_rng(0).uniform(1, 9, 60)}), np.arange(60)

    def check(predict):
        check_rows_causal("mine", predict, table, times=times, test_start=30)

    check(lambda rows: np.random.default_rng(0).poisson(rows["b"], (200, len(rows))).mean(0))
    check(lambda rows: rows["b"].rolling(3).mean())
    with pytest.raises(QuakecastError, match="mine sees the future"):
        check(lambda rows: rows["b"].rolling(3, center=True).mean())


def test_an_indicator_network_with_batch_norm_and_dropout_is_scored(train):
    spec = {
        "defaults": ["base/indicators@_here_", "_self_"],
        "_target_": "quakecast.models.NetworkClassifier",
        "experiments": ["monthly"],
        "network": {"_target_": f"{CHEATS}.Normed"},
    }
    run = train(spec, *MONTHLY, "model.optimizer.name=adam", "model.optimizer.iterations=10")
    assert 0 < run.scores.loc["mine", "brier"] < 1


def test_evaluate_says_that_one_event_is_too_weak_a_test(train, catalog, cli):
    run = train(model("Rowwise", "events", layer="norm"), *EVENTS, "baselines=[poisson]")
    days = np.datetime_as_string(catalog.at_least(2.8).between(2015, 2016).time, "D")
    dates, counts = np.unique(days, return_counts=True)
    day = np.datetime64(dates[counts == 1][0])
    status, printed = cli("evaluate", run.folder, "--trust-code", "--start", day, "--end", day + 1)
    assert status == 0
    assert "of 1 event" in printed
    assert "too weak" in printed
    assert "(95% interval" not in printed
