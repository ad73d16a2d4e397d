"""Sweeps, tracking, comparing, resuming and several processes, as real commands."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time

import optuna
import pandas as pd
import pytest
import yaml

import quakecast
from quakecast.runs.composition import compose_config, config_folder
from quakecast.runs.records import read_config
from tests.samples import ROOT, quick, slow

TRAIN = [sys.executable, str(ROOT / "train.py")]


def metrics_of(folder):
    return json.loads((folder / "metrics.json").read_text())


def test_every_shipped_config_composes():
    for model in (config_folder() / "model").glob("*.yaml"):
        for experiment in yaml.safe_load(model.read_text()).get("experiments", ["location"]):
            assert (
                compose_config([f"experiment={experiment}", f"model={model.stem}"])["model"]["name"]
                == model.stem
            )
    for region in (config_folder() / "region").glob("*/*.yaml"):
        assert (
            compose_config([f"experiment={region.parent.name}", f"catalog={region.stem}"])[
                "catalog"
            ]["name"]
            == region.stem
        )
    for space in (config_folder() / "space/optuna").glob("*/*.yaml"):
        config = pd.json_normalize(
            compose_config(
                [f"experiment={space.parent.name}", f"model={space.stem}", "sweep=optuna"]
            )
        )
        assert set(yaml.safe_load(space.read_text())["hydra"]["sweeper"]["params"]) <= set(config)
    assert set(yaml.safe_load((ROOT / "wandb-sweep.yaml").read_text())["parameters"]) <= set(
        pd.json_normalize(compose_config([]))
    )


def test_compare_joins_runs_that_differ_only_in_their_seed(trained, cli, tmp_path):
    run = trained("monthly")
    for seed, score in enumerate([0.5, 0.6, 0.7]):
        folder = shutil.copytree(run.folder, tmp_path / "runs" / str(seed))
        config, metrics = read_config(folder), metrics_of(folder)
        config["seed"] = metrics["seed"] = seed
        metrics["models"]["recurrent"]["roc_auc"] = score
        (folder / "config.yaml").write_text(yaml.safe_dump(config))
        (folder / "metrics.json").write_text(json.dumps(metrics))
    assert "±" in cli("compare", tmp_path / "runs", "-o", tmp_path / "table.csv")[1]
    row = pd.read_csv(tmp_path / "table.csv").iloc[0]
    assert (row["seeds"], row["roc_auc"], row["roc_auc_sd"]) == pytest.approx((3, 0.6, 0.1))


@pytest.mark.slow
def test_a_failed_job_loses_no_other_and_compare_joins_the_seeds(catalog_file, cli, tmp_path):
    status, printed = cli(
        "train",
        "-m",
        *quick(
            "monthly", catalog_file, tmp_path / "sweep", "data.window_events=100000,50", "seed=0,1"
        ),
    )
    assert status == 1
    assert "2 of the sweep's jobs failed" in printed
    assert "Lower data.window_events" in (tmp_path / "sweep/0/error.txt").read_text()
    assert "±" in cli("compare", tmp_path / "sweep", "-o", tmp_path / "table.csv")[1]
    scores = pd.Series(
        [metrics_of(tmp_path / "sweep" / job)["models"]["recurrent"]["roc_auc"] for job in "23"]
    )
    row = pd.read_csv(tmp_path / "table.csv").iloc[0]
    assert (row["seeds"], row["roc_auc"], row["roc_auc_sd"]) == pytest.approx(
        (2, scores.mean(), scores.std())
    )
    quakecast.train(*quick("monthly", catalog_file, tmp_path / "later", "data.test_start=2015"))
    assert "differ in their splits" in cli("compare", tmp_path / "sweep", tmp_path / "later")[1]


@pytest.mark.slow
def test_optuna_minimises_the_validation_loss(catalog_file, cli, tmp_path):
    assert (
        cli(
            "train",
            *quick("monthly", catalog_file, tmp_path, "sweep=optuna", "hydra.sweeper.n_trials=3"),
        )[0]
        == 0
    )
    losses = [metrics_of(tmp_path / job)["validation_loss"] for job in "012"]
    assert len(set(losses)) == 3
    assert yaml.safe_load((tmp_path / "optimization_results.yaml").read_text())[
        "best_value"
    ] == min(losses)
    study = optuna.load_study("quakecast", f"sqlite:///{tmp_path / 'optuna.db'}")
    assert [trial.value for trial in study.trials] == losses


@pytest.mark.slow
def test_a_later_sweep_goes_on_with_a_stored_study(catalog_file, cli, tmp_path):
    file = tmp_path / "first/optuna.db"
    search = ["sweep=optuna", "hydra.sweeper.n_trials=1", f"hydra.sweeper.storage.path={file}"]
    for seed, name in enumerate(["first", "second"]):
        settings = [*search, f"hydra.sweeper.sampler.seed={seed}"]
        status, printed = cli("train", *quick("monthly", catalog_file, tmp_path / name, *settings))
        assert status == 0
    first, second = optuna.load_study("quakecast", f"sqlite:///{file}").trials
    assert ("of an earlier sweep" in printed) == (first.value < second.value)
    best = min(first, second, key=lambda trial: trial.value)
    settings = (tmp_path / "second/best.txt").read_text().split()
    assert set(settings) == {f"{key}={value}" for key, value in best.params.items()}
    assert first.params != second.params
    assert second.value == metrics_of(tmp_path / "second/0")["validation_loss"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "launcher",
    [["sweep=joblib"], ["-m", "hydra/launcher=submitit_local"]],
    ids=["joblib", "submitit"],
)
def test_parallel_launchers(catalog_file, tmp_path, launcher):
    subprocess.run(
        [
            *TRAIN,
            *launcher,
            *quick("yearly", catalog_file, tmp_path, "seed=4,5", "catalog.title='M ≥ 3'"),
        ],
        check=True,
        capture_output=True,
        env={**os.environ, "PYTHONIOENCODING": "cp1252"},
    )
    assert [metrics_of(tmp_path / job)["seed"] for job in "01"] == [4, 5]


def read_offline_run(folder):
    from wandb.proto.wandb_internal_pb2 import Record

    (path,) = folder.glob("wandb/offline-run-*/run-*.wandb")
    # LevelDB's log format: after a 7-byte header, blocks of 32 KiB hold checksummed fragments.
    content, place, records, pending = path.read_bytes(), 7, [], b""
    while place + 7 <= len(content):
        if (left := -place % 32768) and left < 7:
            place += left
            continue
        length = int.from_bytes(content[place + 4 : place + 6], "little")
        kind = content[place + 6]
        pending += content[place + 7 : place + 7 + length]
        place += 7 + length
        if kind in (1, 4):
            records.append(Record.FromString(pending))
            pending = b""
    return records


@pytest.mark.parametrize("seeds", ["1", slow("0,1")])
def test_wandb_records_each_job_offline(catalog_file, cli, tmp_path, seeds):
    study = quick("monthly", catalog_file, tmp_path / "study", "logger=wandb", f"seed={seeds}")
    assert cli("train", "-m", *study)[0] == 0
    for job, seed in enumerate(seeds.split(",")):
        folder = tmp_path / "study" / str(job)
        records = read_offline_run(folder)
        curve = next(record.metric for record in records if record.metric.name == "val/loss")
        assert curve.summary.none
        run = next(record.run for record in records if record.HasField("run"))
        assert run.run_group == "study"
        assert {item.key: item.value_json for item in run.config.update}["seed"] == seed
        logged = {
            item.key or item.nested_key[0]: item.value_json
            for record in records
            for item in record.history.item
        }
        assert (
            float(logged["test/recurrent/roc_auc"])
            == metrics_of(folder)["models"]["recurrent"]["roc_auc"]
        )
        assert logged["test/roc_auc"] == logged["test/recurrent/roc_auc"]
        assert {"train/loss", "val/loss", "validation_loss", "figures/Indicators"} <= set(logged)
        assert {"train/step_loss", "parameters"} <= set(logged)
        assert "model.ckpt" in [
            entry.path for record in records for entry in record.artifact.manifest.contents
        ]


def test_a_trial_of_wandbs_agent_gives_it_the_objective_and_no_test_score(
    catalog_file, cli, tmp_path
):
    sweep = yaml.safe_load((ROOT / "wandb-sweep.yaml").read_text())
    own = [each for each in sweep["command"] if not each.startswith(("$", "catalog="))]
    assert cli("train", *quick("monthly", catalog_file, tmp_path, *own))[0] == 0
    logged = {
        item.key or item.nested_key[0]: item.value_json
        for record in read_offline_run(tmp_path)
        for item in record.history.item
    }
    assert float(logged[sweep["metric"]["name"]]) == metrics_of(tmp_path)["validation_loss"]
    assert [key for key in logged if "test" in key or "figures" in key] == ["figures/Training"]


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT], ids=["kill", "ctrl-c"])
def test_a_stopped_run_resumes_to_the_same_result(catalog_file, cli, tmp_path, stop):
    settings = ["baselines=[]", "model.epochs=8", "model.patience=null"]
    with subprocess.Popen(
        [*TRAIN, *quick("cnn_lstm", catalog_file, tmp_path / "run", *settings)],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),  # noqa: PLW1509
    ) as process:
        while not (tmp_path / "run/checkpoints/network.ckpt").exists() and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(stop)
        assert "Traceback" not in process.communicate()[0]
    assert process.returncode in (-signal.SIGKILL, 130)
    assert f"resume={tmp_path / 'run'}" in cli("forecast", tmp_path / "run")[1]
    status, printed = cli("train", f"resume={tmp_path / 'run'}")
    assert status == 0
    assert "epoch 1/8" not in printed
    assert "epoch 8/8" in printed
    assert (
        metrics_of(tmp_path / "run")
        == quakecast.train(
            *quick("cnn_lstm", catalog_file, tmp_path / "unbroken", *settings)
        ).metrics
    )
    assert "nothing to resume" in cli("train", f"resume={tmp_path / 'run'}")[1]


@pytest.mark.slow
def test_two_processes_in_a_sweeps_worker_train_as_one_does(catalog_file, cli, tmp_path):
    settings = ["trainer.accelerator=cpu", "trainer.precision=32-true", "baselines=[]"]
    settings += ["data.validation_start=2014-01-07"]
    sweep = quick("cnn_lstm", catalog_file, tmp_path / "sweep", "trainer=ddp", "sweep=joblib")
    environment = {
        **os.environ,
        "GLOO_SOCKET_IFNAME": "lo" if sys.platform == "linux" else "lo0",
        "PYTHONIOENCODING": "ascii",
    }
    printed = subprocess.check_output(
        [*TRAIN, *sweep, *settings], text=True, env=environment, timeout=300
    )
    assert r"Grid of 12 \xd7 15 cells" in printed
    assert printed.count("epoch 1/2") == 1
    folder = tmp_path / "sweep/0"
    assert len(list((folder / "logs").iterdir())) == 1
    assert cli("evaluate", folder, "-o", tmp_path / "single.json")[0] == 0
    shared = metrics_of(folder)["models"]["cnn_lstm"]
    single = json.loads((tmp_path / "single.json").read_text())["models"]["cnn_lstm"]
    assert shared == pytest.approx(single, rel=1e-6)
    assert shared["information_gain"] != pytest.approx(0, abs=1e-4)
    alone = quakecast.train(*quick("cnn_lstm", catalog_file, tmp_path / "alone", *settings))
    gain = alone.metrics["models"]["cnn_lstm"]["information_gain"]
    assert shared["information_gain"] == pytest.approx(gain, rel=1e-2)
