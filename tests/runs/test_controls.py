"""The controls in whole runs: loggers, debugging, fine-tuning, and settings that nothing reads."""

import json
import warnings
from types import SimpleNamespace

import pytest
import torch
import yaml
from hydra import compose, initialize_config_dir
from lightning.pytorch.loggers import Logger

import quakecast
from quakecast import QuakecastError, QuakecastWarning
from quakecast.lightning import EventsData, LocationData, MonthlyData
from quakecast.runs.comparison import compare_runs
from quakecast.runs.composition import compose_config, config_folder
from quakecast.runs.tracking import track
from tests.samples import QUICK, ROOT, quick, slow, write_catalog
from tests.samples import with_other_future as other

STORED = ROOT / "tests/stored"
MONTHLY = ["data.thresholds=[4.0]", "model=feedforward"]
STEP_KEYS = {"train/step_loss", "train/learning_rate", "train/gradient_norm", "parameters"}


@pytest.fixture(scope="module")
def first(catalog_file, tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    settings = [*MONTHLY, "logger=tensorboard", "optimizer=sgd"]
    return quakecast.train(*quick("monthly", catalog_file, folder, *settings))


def test_tensorboard_gets_the_curves_and_the_test_scores(first):
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    events = EventAccumulator(str(first.folder / "tensorboard/version_0")).Reload()
    assert {"train/loss", "val/loss", *STEP_KEYS} <= set(events.Tags()["scalars"])
    for key in ("test/roc_auc", "test/feedforward/roc_auc"):
        (event,) = events.Scalars(key)
        assert event.value == pytest.approx(first.scores.loc["feedforward", "roc_auc"])
    (loss,) = events.Scalars("validation_loss")
    assert loss.value == pytest.approx(first.metrics["validation_loss"])
    ranked_by = events.PluginTagToContent("hparams")["_hparams_/experiment"]
    assert (b"validation_loss" in ranked_by, b"val/loss" in ranked_by) == (True, False)
    assert (first.folder / "logs/version_0/metrics.csv").exists()


class Diary(Logger):
    name = version = "diary"

    def __init__(self, title):
        self.entries = {"title": title}

    def log_hyperparams(self, params):
        self.entries["seed"] = params["seed"]

    def log_metrics(self, metrics, step=None):
        self.entries |= metrics

    def finalize(self, status):
        self.entries["status"] = status


@pytest.mark.parametrize("section", ["logger", "trainer.logger"])
def test_a_logger_of_ones_own_gets_the_settings_and_scores(tmp_path, section):
    config = compose_config([f"+{section}._target_={__name__}.Diary", f"+{section}.title=mine"])
    scores = {"net": {"gain": 2.0, "undefined": None}, "etas": {"gain": 1.0}}
    with track(config, tmp_path, None) as tracker:
        tracker.log_outcome(
            SimpleNamespace(validation_loss=3, scores=scores, period="test"), tmp_path, "net"
        )
    logged = {"validation_loss": 3, "test/gain": 2, "test/net/gain": 2, "test/etas/gain": 1}
    assert tracker.loggers[-1].entries == {"title": "mine", "seed": 0, "status": "success"} | logged


@pytest.mark.parametrize("name", ["cnn_lstm", slow("events"), slow("etas_net"), slow("sources")])
def test_a_fast_debugging_run_scores_every_case_and_says_what_it_is(catalog_file, tmp_path, name):
    settings = ["debug=fast", "model.prior=smoothed", "baselines=[]"]
    settings = {"cnn_lstm": settings, "sources": settings[:1]}.get(name, settings[::2])
    with pytest.warns(QuakecastWarning, match="debugging run"):
        run = quakecast.train(*quick(name, catalog_file, tmp_path, *settings))
    assert "debugging run" in (tmp_path / "report.html").read_text("utf-8")
    assert run.scores.iloc[0, :2].notna().all()
    if name == "cnn_lstm":  # one step leaves it close to its prior, on every date
        assert run.scores["roc_auc"].diff().abs().max() < 0.02


def test_a_run_goes_on_from_another_runs_weights_on_a_new_catalog(first, catalog, tmp_path):
    file = write_catalog(other(catalog, "1985"), tmp_path / "other.csv")
    settings = [*MONTHLY, "seed=1", "optimizer=sgd", "optimizer.lr=1e-9", "data.test_start=2008"]
    with pytest.warns(QuakecastWarning, match="init_from was fitted on data up to.*hindsight"):
        tuned = quakecast.train(
            *quick("monthly", file, tmp_path / "run", *settings, f"init_from={first.folder}")
        )
    theirs, ours = (
        torch.load(run.folder / "model.ckpt")["state"]["models"]["ladder"][0][0]["weights"]
        for run in (first, tuned)
    )
    torch.testing.assert_close(ours, theirs, rtol=0, atol=1e-6)


def test_a_location_network_starts_from_a_stored_runs_weights(catalog):
    stored = torch.load(STORED / "v1/location_cnn_lstm/model.ckpt")
    model = stored["config"]["model"]
    sizes = [f"model.network.{key}={model['network'][key]}" for key in model["network"]][1:]
    settings = [*QUICK["cnn_lstm"], "model.prior=smoothed", "model.standardise=false", *sizes]
    settings += [f"init_from={STORED / 'v1/location_cnn_lstm'}"]
    with pytest.raises(QuakecastError, match=r"other inputs\. Set model\.channels"):
        LocationData(catalog, *settings)
    settings += [f"model.channels={model['channels']}", "model.linear_terms=false"]
    network = LocationData(catalog, *settings).module().network
    torch.testing.assert_close(
        network.state_dict(), stored["state"]["models"]["cnn_lstm"]["weights"]
    )
    with pytest.raises(QuakecastError, match="do not fit this network: size mismatch"):
        LocationData(catalog, *settings, "model.network.hidden_channels=7")


def test_event_net_starts_from_a_stored_run_and_warns_of_its_pretraining(catalog, monkeypatch):
    (path,) = STORED.glob("v2/*event_net/model.ckpt")
    monkeypatch.setattr("quakecast.pointprocess.models.event_net.unseen_by", lambda *_: None)
    with pytest.warns(QuakecastWarning, match="shipped weights, which may have seen this region"):
        module = EventsData(catalog, *QUICK["events"], f"init_from={path}").module()
    stored = torch.load(path)["state"]["models"]["event_net"]
    assert all(torch.equal(each, stored[name]) for name, each in module.network.named_parameters())


@pytest.mark.slow
def test_etas_net_starts_from_another_runs_weights(catalog_file, tmp_path):
    def weights(name, *settings):
        quakecast.train(
            *quick("etas_net", catalog_file, tmp_path / name, "baselines=[]", *settings)
        )
        return torch.load(tmp_path / name / "model.ckpt")["state"]["models"]["etas_net"]["weights"]

    theirs = weights("a")
    ours = weights("b", f"init_from={tmp_path / 'a'}", "optimizer=sgd", "optimizer.lr=1e-12")
    for name in ["log_mix", *(name for name in theirs if name.startswith("residual."))]:
        torch.testing.assert_close(ours[name], theirs[name])


def test_init_from_refuses_what_cannot_work(first, catalog, catalog_file, tmp_path):
    with pytest.raises(QuakecastError, match=r"model=feedforward\. Choose the same model"):
        MonthlyData(catalog, "model=rbf", f"init_from={first.folder}")
    with pytest.raises(QuakecastError, match="nowhere is not a trained run"):
        MonthlyData(catalog, f"init_from={tmp_path / 'nowhere'}")
    with pytest.raises(QuakecastError, match="does not apply to model=mifn"):
        quakecast.train(*quick("yearly", catalog_file, tmp_path, f"init_from={first.folder}"))


def test_compare_keeps_runs_apart_that_differ_only_in_a_control(first, tmp_path):
    config = yaml.safe_load((first.folder / "config.yaml").read_text("utf-8"))
    earlier = {key: config[key] for key in config.keys() - {"optimizer", "compile", "init_from"}}
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(earlier))
    (tmp_path / "metrics.json").write_text(json.dumps(first.metrics))
    ours, theirs = compare_runs([first.folder, tmp_path]).query("model == 'feedforward'")[
        "settings"
    ]
    assert (ours.split()[0], theirs) == ("optimizer=torch.optim.SGD", "")
    assert "compile" not in ours


def test_settings_that_nothing_reads_are_named(catalog_file, cli, tmp_path):
    unread = ["+ckpt_path=a.ckpt", "+epochs=3", "+logger.project=x", "scheduler=step"]
    status, printed = cli("train", *quick("yearly", catalog_file, tmp_path, "model=knn", *unread))
    assert status == 0
    assert "Nothing reads the setting ckpt_path. Use resume=RUN" in printed
    assert "Nothing reads the setting epochs." in printed
    assert "Nothing reads the setting logger.project." in printed
    assert "Nothing reads scheduler, since model=knn trains no network" in printed


def test_a_misspelt_key_deep_in_a_model_is_named(catalog):
    with pytest.warns(QuakecastWarning, match=r"setting model\.optimizer\.iteration\."):
        MonthlyData(catalog, *MONTHLY, "+model.optimizer.iteration=3")


def test_shipped_keys_and_those_that_an_interpolation_reads_raise_no_warning():
    with warnings.catch_warnings(action="error", category=QuakecastWarning):
        compose_config(["recipe=kail2020", "model=cnn", "+width=3", "model.epochs=${width}"])
        for file in (config_folder() / "experiment").glob("*.yaml"):
            compose_config([f"experiment={file.stem}"])


def test_a_users_own_hydra_program_keeps_its_configs(tmp_path):
    (tmp_path / "mine.yaml").write_text("width: 3")
    with initialize_config_dir(str(tmp_path), version_base="1.3"):
        assert compose_config(["seed=5"])["seed"] == 5
        assert compose("mine").width == 3
