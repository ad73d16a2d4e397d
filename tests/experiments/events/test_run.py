import importlib.util
import json
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import quakecast
from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import Bounds, distance_km
from quakecast.catalog.times import from_days, to_days
from quakecast.etas.demo import DEMO_PARAMETERS
from quakecast.etas.simulation import PlaneEvents, simulate_cascade
from quakecast.models import NeuralPointProcess
from quakecast.pointprocess.models.module import EventsModule, Training
from quakecast.pointprocess.models.weights import (
    SHIPPED,
    degree_cells,
    load_weights,
    unseen_by,
)
from quakecast.pointprocess.pretraining import pretrain
from quakecast.training.checkpoints import save_checkpoint
from tests.samples import ROOT, events, quick, slow, with_other_future, write_catalog

MODELS = ["event_net", "etas_adaptive", "decoder_only", "etas", "etas_uniform", "poisson"]


@pytest.fixture(scope="module")
def run(events_run):
    return events_run


def predictions(run):
    return pd.read_csv(run.folder / "predictions.csv")


def test_the_run_folder(run, catalog):
    table, test = predictions(run), catalog.between(2012, None).at_least(2.8)
    assert list(table) == [
        "model",
        "time",
        "latitude",
        "longitude",
        "magnitude",
        "temporal_ll",
        "spatial_ll",
    ]
    assert table["model"].tolist() == MODELS * len(test)
    assert table["time"].is_monotonic_increasing
    for name, scores in table.groupby("model")[["temporal_ll", "spatial_ll"]].mean().iterrows():
        assert {key: run.metrics["models"][name][key] for key in scores.index} == pytest.approx(
            scores.to_dict()
        )
    rate, days = (
        run.metrics["details"]["poisson"]["events_per_day"],
        test.days[-1] - to_days(np.datetime64("2012")),
    )
    by_hand = [np.log(rate) - rate * days / len(test), -np.log(1.2 * 1.5 * 111.195**2)]
    assert run.scores.loc["poisson"][:2].tolist() == pytest.approx(by_hand, abs=1e-3)
    assert (run.folder / "report.html").read_text().count("data:image/png") == 4


@pytest.mark.parametrize("model", ["event_net", slow("etas")])
def test_the_independent_audit_holds(run, shared, catalog_file, model):
    spec = importlib.util.spec_from_file_location("score_events", shared / "score_events.py")
    spec.loader.exec_module(auditor := importlib.util.module_from_spec(spec))
    result = auditor.audit_run(run.folder, catalog_file, model)
    assert result["holds"]
    assert result["spatial_mass"] > 0.95


def test_training_repeats_exactly_and_knows_nothing_of_the_test_period(run, catalog, tmp_path):
    changed = write_catalog(with_other_future(catalog, "2012"), tmp_path / "changed.csv")
    other = quakecast.train(*quick("events", changed, tmp_path / "run"))
    assert other.metrics["validation_loss"] == run.metrics["validation_loss"]
    at = np.array(["2015-06-01", "2031-01-01"], "datetime64[ns]")
    for model in MODELS:
        ours, theirs = (
            each.intensity(catalog, at, 0.5, -139, model=model) for each in (run, other)
        )
        assert ours.tolist() == theirs.tolist()


@pytest.mark.slow
def test_the_network_comes_close_to_the_true_etas_and_does_not_beat_it(tmp_path):
    truth, bounds = (
        replace(DEMO_PARAMETERS, alpha=0.6, branching_ratio=0.6, q=2.0),
        Bounds(-1, 1, 0, 2),
    )
    rng, km = np.random.default_rng(1), 2 * 111.195
    roots = PlaneEvents(
        rng.uniform(0, 10_000, 3000),
        *rng.uniform(0, km, (2, 3000)),
        truth.draw_magnitudes(3000, rng),
        np.arange(3000),
    )
    plane = simulate_cascade(roots, truth, 10_000, rng)
    catalog = Catalog.from_arrays(
        from_days(plane.days),
        plane.north_km / 111.195 - 1,
        plane.east_km / 111.195,
        plane.magnitude,
    ).within(bounds)
    settings = [
        "experiment=events",
        "catalog=file",
        "catalog.bounds=[-1,1,0,2]",
        "data.min_magnitude=2.5",
        "baselines=[etas_uniform]",
        "model.training.epochs=4",
        "model.training.places=1024",
        "model.refit_epochs=1",
    ]
    run = quakecast.train(
        *settings,
        f"catalog.path={write_catalog(catalog, tmp_path / 'etas.csv')}",
        f"output_dir={tmp_path / 'run'}",
    )
    start = float(to_days(np.datetime64(run.metrics["cases"]["test_start"])))
    productivity, total = truth.productivity(catalog.magnitude), 0.0
    for event in np.flatnonzero(catalog.days >= start):
        past = catalog[:event]
        squares = (
            distance_km(
                past.latitude, past.longitude, catalog.latitude[event], catalog.longitude[event]
            )
            ** 2
        )
        kernels = truth.omori_pdf(catalog.days[event] - past.days) * truth.spatial_pdf(
            squares, past.magnitude
        )
        total += np.log(0.3 / km**2 + productivity[:event] @ kernels)
    during = truth.omori_cdf(catalog.days[-1] - catalog.days) - truth.omori_cdf(
        start - catalog.days
    )
    best = (total - 0.3 * (catalog.days[-1] - start) - productivity @ during) / run.metrics[
        "cases"
    ]["events"]
    shortfall = {
        name: best - scores["log_likelihood"] for name, scores in run.metrics["models"].items()
    }
    assert -0.005 < shortfall["event_net"] < 0.06
    assert -0.005 < shortfall["etas_uniform"] < 0.015


def test_a_run_across_the_antimeridian_scores_as_it_does_elsewhere(run, catalog, tmp_path):
    moved = Catalog.from_arrays(
        catalog.time, catalog.latitude, catalog.longitude + 319.25, catalog.magnitude
    )
    corners = [[179.25, 0], [-179.25, 0], [-179.25, 1.2], [179.25, 1.2]]
    (tmp_path / "region.json").write_text(json.dumps({"type": "Polygon", "coordinates": [corners]}))
    region = [
        "catalog.bounds=null",
        f"catalog.polygon={tmp_path / 'region.json'}",
        "baselines=[poisson]",
    ]
    other = quakecast.train(
        *quick("events", write_catalog(moved, tmp_path / "moved.csv"), tmp_path / "run", *region)
    )
    (tmp_path / "region.json").unlink()
    for name in ("event_net", "poisson"):
        assert other.scores.loc[name][:2].tolist() == pytest.approx(
            run.scores.loc[name][:2].tolist(), abs=0.01
        )
    assert other.intensity(moved, "2015-01-01", 0.5, [-179.9, 180.1]) == pytest.approx(
        [float(run.intensity(catalog, "2015-01-01", 0.5, -139.15))] * 2, rel=0.1
    )


@pytest.mark.slow
def test_smaller_events_and_depth_are_history_but_are_not_scored(
    run, catalog, catalog_file, tmp_path
):
    more = ["model.smaller_magnitudes=0.3", "model.depth=true", "baselines=[etas]"]
    other = quakecast.train(*quick("events", catalog_file, tmp_path, *more))
    assert other.metrics["cases"] == run.metrics["cases"]
    for name in ("event_net", "etas"):
        assert other.scores.loc[name, "spatial_ll"] > run.scores.loc[name, "spatial_ll"] + 0.1
    counts = [
        each.simulate(catalog, "2015", days=30, simulations=300).table["expected"].max()
        for each in (run, other)
    ]
    assert counts[1] == pytest.approx(counts[0], rel=0.35)


def test_a_rough_catalog_is_spread_and_its_outage_named(catalog, cli, tmp_path):
    kept = catalog[(catalog.days < 9000) | (catalog.days > 9200)]
    rough = Catalog.from_arrays(
        kept.time.astype("datetime64[m]"),
        kept.latitude.round(1),
        kept.longitude.round(1),
        kept.magnitude,
    )
    settings = [
        "experiment=events",
        "catalog=file",
        "model=etas",
        "baselines=[]",
        "baseline.etas.iterations=15",
    ]
    status, printed = cli(
        "train",
        *settings,
        f"catalog.path={write_catalog(rough, tmp_path / 'rough.csv')}",
        f"output_dir={tmp_path / 'run'}",
    )
    assert status == 0
    for words in (
        "data.min_magnitude=",
        "rounded to 60 s",
        "rounded to 0.1°",
        "from 1994-08",
        "outage",
    ):
        assert words in printed
    # No model can do better than to know each event's cell of 0.1°.
    assert quakecast.load_run(tmp_path / "run").scores.loc["etas", "spatial_ll"] < -np.log(11.1**2)


def test_pretrained_weights_are_chosen_that_have_not_seen_the_region():
    sets = load_weights()
    for place, name in (
        ((38.2, 22.1), "greece"),
        ((36.1, -97.3), "oklahoma"),
        ((38.5, 142.2), "japan"),
    ):
        assert name in sets[0]["catalogs"]
        assert name not in unseen_by(events([0], 3, *place), sets)["catalogs"]
    north, east = np.meshgrid(np.arange(31.0, 44), np.arange(-126.0, -112))
    assert not np.isin(
        degree_cells(events(0 * north.ravel(), 3, north.ravel(), east.ravel())), sets[0]["cells"]
    ).any()
    assert SHIPPED.stat().st_size < 2e6


def test_pretraining_gives_weights_that_a_run_can_use(catalog, catalog_file, tmp_path):
    weights = pretrain({"simulated": catalog}, Training(epochs=1, steps_per_epoch=2), count=2)
    save_checkpoint({"sets": [weights]}, tmp_path / "weights.ckpt")
    settings = [
        "experiment=events",
        "catalog=file",
        f"catalog.path={catalog_file}",
        "model=pretrained",
        "baselines=[]",
    ]
    with pytest.warns(quakecast.QuakecastWarning, match="have seen this region"):
        run = quakecast.train(
            *settings,
            f"model.weights={tmp_path / 'weights.ckpt'}",
            f"output_dir={tmp_path / 'run'}",
        )
    assert run.metrics["details"]["pretrained"]["pretrained_on"] == ["simulated"]


def test_a_stopped_run_resumes_to_the_same_result(run, catalog_file, cli, tmp_path, monkeypatch):
    step = EventsModule.training_step

    def stopping(module, batch):
        if module.current_epoch == 1 and module.prior is not None:  # in event_net, not the control
            raise KeyboardInterrupt
        return step(module, batch)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(EventsModule, "training_step", stopping)
        quakecast.train(*quick("events", catalog_file, tmp_path))
    assert f"resume={tmp_path}" in cli("forecast", tmp_path)[1]
    status, printed = cli("train", f"resume={tmp_path}")
    assert (status, "epoch 1/2" in printed, "epoch 2/2" in printed) == (0, False, True)
    assert quakecast.load_run(tmp_path).metrics == run.metrics
    assert "nothing to resume" in cli("train", f"resume={tmp_path}")[1]


@pytest.mark.slow
def test_two_processes_train_from_scratch(run, catalog_file, tmp_path):
    settings = [
        "trainer=ddp",
        "trainer.accelerator=cpu",
        "model.pretraining=false",
        "model.from_scratch.epochs=1",
        "model.refit_epochs=0",
        "baselines=[]",
    ]
    command = [
        sys.executable,
        ROOT / "train.py",
        *quick("events", catalog_file, tmp_path, *settings),
    ]
    environment = {**os.environ, "GLOO_SOCKET_IFNAME": "lo" if sys.platform == "linux" else "lo0"}
    subprocess.run(command, check=True, capture_output=True, env=environment)
    assert quakecast.load_run(tmp_path).metrics["validation_loss"] == pytest.approx(
        run.metrics["validation_loss"], abs=0.1
    )


@pytest.mark.parametrize("name", [slow("sanjac_10"), "scedc_30"])
def test_a_preset_scores_the_benchmarks_events_from_its_checkout(shared, tmp_path, name):
    about = json.loads((shared / "data/earthquakenpp/sets.json").read_text())[name]
    table = pd.read_csv(shared / "data/earthquakenpp" / about["file"])
    (folder := tmp_path / "EarthquakeNPP/Datasets/Some").mkdir(parents=True)
    table.assign(x=50 * table["longitude"], y=-table["latitude"]).rename_axis("id").to_csv(
        folder / about["file"].removesuffix(".gz")
    )
    settings = ["experiment=events", f"catalog={name}", "model=etas_uniform", "baselines=[]"]
    run = quakecast.train(
        *settings, f"catalog.path={tmp_path / 'EarthquakeNPP'}", f"output_dir={tmp_path / 'run'}"
    )
    assert run.metrics["cases"]["events"] == about["test_events"]
    assert run.scores.iloc[0, :2].sum() > sum(about["etas"].values()) - 0.02


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("data.min_magnitude=4.6", "Lower data.min_magnitude"),
        ("data.min_magnitude=9", "No event reaches"),
        ("protocol=paper", "follows no paper"),
        ("catalog.polygon=[[0,0],[1,1],[0,1]]", "both set"),
        ("catalog.bounds=null catalog.polygon=[[0,0],[1,1],[0,1]]", "[latitude,longitude]"),
        ("baselines=[smoothed]", "Unknown baseline"),
        ("model.parts=[colour]", "model.parts"),
    ],
)
def test_bad_settings(catalog_file, cli, tmp_path, overrides, message):
    status, printed = cli("train", *quick("events", catalog_file, tmp_path, *overrides.split()))
    assert (status, list(tmp_path.iterdir())) == (1, [])
    assert message in printed


class NextGap(NeuralPointProcess):
    def __init__(self):
        super().__init__(width=1)

    def forward(self, events, state):
        return (events.gap_days.roll(-1, dims=1)[..., None] + 1e-6).log(), None


def test_a_trial_fits_its_model_alone_and_is_refused_if_that_looks_ahead(
    run, catalog_file, tmp_path, monkeypatch
):
    trial = quakecast.train(*quick("events", catalog_file, tmp_path / "sound", "trial=true"))
    assert trial.metrics["validation_loss"] == run.metrics["validation_loss"]
    assert trial.metrics["models"] == {"event_net": {}}
    monkeypatch.setitem(sys.modules, "my_leak", sys.modules[__name__])
    leaky = (
        "trial=true",
        "model=gru",
        "model.network._target_=my_leak.NextGap",
        "~model.network.hidden",
    )
    with pytest.raises(quakecast.QuakecastError, match="sees the future"):
        quakecast.train(*quick("events", catalog_file, tmp_path / "leaky", *leaky))


def test_the_report_states_the_gain_over_the_control(run):
    scores = run.metrics["models"]
    gain = scores["event_net"]["log_likelihood"] - scores["decoder_only"]["log_likelihood"]
    assert (
        f"decoder_only in log-likelihood: {gain:+.3g}" in (run.folder / "report.html").read_text()
    )


def test_bad_questions_to_the_intensity(run, catalog):
    for arguments, message in (
        (["1970-01-01"], "no earlier event"),
        ([["1970-01-01", "2000-01-01"]], "begins after"),
        (["2000-01-01", 0.5], "both latitude and longitude"),
        (["2000-01-01", -139, 0.5], "beyond"),
    ):
        with pytest.raises(quakecast.QuakecastError, match=message):
            run.intensity(catalog, *arguments)


@pytest.mark.gpu
def test_a_gpu_run_scores_as_a_cpu_run_does(run, catalog, catalog_file, tmp_path):
    other = quakecast.train(*quick("events", catalog_file, tmp_path, "trainer=gpu"))
    assert other.scores.iloc[:, :2].to_numpy() == pytest.approx(
        run.scores.iloc[:, :2].to_numpy(), abs=0.02
    )
    counts = [
        other.simulate(catalog, days=7, device=device).table["expected"].max()
        for device in ("cpu", "cuda")
    ]
    assert counts[0] == pytest.approx(counts[1], rel=0.05)
