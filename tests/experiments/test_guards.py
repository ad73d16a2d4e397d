"""A model that sees later inputs is not scored, and one that mixes catalogs is not simulated."""

import json
import random

import numpy as np
import pytest
import torch

import quakecast
from quakecast.catalog.regions import Region
from quakecast.catalog.splits import TimeSplits
from quakecast.errors import QuakecastError
from quakecast.experiments.location import run as location
from quakecast.pointprocess.guards import check_catalogs_apart, check_causal
from quakecast.pointprocess.history import History
from quakecast.pointprocess.intensity import Intensity
from quakecast.pointprocess.task import derive_task
from quakecast.training.fitter import Fitter
from tests.experiments.cheats import Rowwise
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


def test_symmetric_padding_in_time_is_refused(train, tmp_path):
    with pytest.raises(QuakecastError, match=r"mine sees the future.*symmetric padding in time"):
        train(over_time(causal=False), *FRAMES)
    assert not list(tmp_path.glob("*/metrics.json"))


def test_a_causal_network_with_batch_norm_and_dropout_scores_as_if_unchecked(train, monkeypatch):
    settings = [*FRAMES, "trainer.precision=bf16-mixed"]
    checked = train(over_time(causal=True), *settings).scores
    monkeypatch.setattr(location, "check_causal", lambda *_: None)
    assert checked.equals(train(over_time(causal=True), *settings).scores)


def test_a_forecaster_that_looks_ahead_is_scored_under_the_papers_protocol_alone(train, cli):
    spec = model("Counting", "location", ahead_days=1.0)
    with pytest.raises(QuakecastError, match="mine sees the future"):
        train(spec, *MAPS)
    run = train(spec, *MAPS, "protocol=paper")
    assert cli("evaluate", run.folder, "--trust-code")[0] == 0


def test_evaluate_refuses_a_model_that_was_edited_to_look_ahead(train, cli, monkeypatch):
    run = train(model("Counting", "location"), *MAPS)
    original = f"{CHEATS}.Counting.restore"
    monkeypatch.setattr(original, lambda self, _: setattr(self, "ahead_days", 50))
    status, printed = cli("evaluate", run.folder, "--trust-code")
    assert status != 0
    assert "mine sees the future" in printed


def test_noise_is_not_taken_for_a_leak_and_does_not_hide_one(train):
    assert train(model("Counting", "location", noise=0.02), *MAPS).scores["roc_auc"]["mine"] > 0.5
    with pytest.raises(QuakecastError, match="mine sees the future"):
        train(model("Counting", "location", noise=0.02, ahead_days=50.0), *MAPS)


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


@pytest.fixture(scope="module")
def history(catalog):
    splits, events = TimeSplits(4000, 8000, 9000, 11_000), catalog[:1000]
    task = derive_task(events, splits, Region.of_bounds(BOUNDS), min_magnitude=2.5)
    return History.of(task, task.select(events))


@pytest.mark.parametrize("modulating", [False, True])
@pytest.mark.parametrize("layer", ["same", "training_norm"])
def test_a_leak_is_found_in_either_method(history, layer, modulating):
    along = Intensity(Rowwise(history.task, Fitter(), layer, modulating), history)
    with pytest.raises(QuakecastError, match="sees the future"):
        check_causal("mine", along)
    with pytest.raises(QuakecastError, match="mixes catalogs"):
        check_catalogs_apart(along)


@pytest.mark.parametrize("layer", ["norm", "dropout", "bf16", "generator"])
def test_a_sound_point_process_passes_and_keeps_its_random_streams(history, layer):
    def next_draws(checked):
        random.seed(0)
        along = Intensity(Rowwise(history.task, Fitter(), layer), history)
        if checked:
            check_causal("mine", along)
            check_catalogs_apart(along)
        return random.random(), torch.rand(()).item(), along.model.generator.random()

    assert next_draws(checked=True) == next_draws(checked=False)


@pytest.mark.parametrize("experiment", ["monthly", "yearly"])
def test_a_classifier_that_ranks_over_later_rows_is_refused(train, experiment):
    settings = MONTHLY if experiment == "monthly" else QUICK["yearly"]
    with pytest.raises(QuakecastError, match=r"mine sees the future.*over all rows"):
        train(model("Ranked", experiment), *settings)


@pytest.mark.parametrize("experiment", ["monthly", slow("yearly")])
def test_the_papers_protocol_scores_such_a_classifier(train, experiment):
    settings = MONTHLY if experiment == "monthly" else QUICK["yearly"]
    run = train(model("Ranked", experiment), *settings, "protocol=paper")
    assert 0 < run.scores.loc["mine", "roc_auc"] < 1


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
