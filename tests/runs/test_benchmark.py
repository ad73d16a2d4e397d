"""`quakecast benchmark`, on a small simulated file in the place of a set's own."""

import json

import numpy as np
import pandas as pd
import pytest
import yaml

from quakecast import load_run
from quakecast.catalog.events import Catalog
from quakecast.catalog.times import from_days
from quakecast.pointprocess.models.module import EventsModule
from quakecast.pointprocess.models.weights import load_weights
from quakecast.runs.earthquakenpp import PUBLISHED, REFERENCES, Reference
from quakecast.runs.records import read_config
from quakecast.training.checkpoints import save_checkpoint
from tests.samples import write_catalog

QUICK = ["model.training.epochs=2", "model.training.steps_per_epoch=1", "model.refit_epochs=0"]


@pytest.fixture
def benchmark(cli, tmp_path, monkeypatch):
    """An event every 20 days in southern California, of which 110 are in the test years."""
    rng, days = np.random.default_rng(0), np.arange(4020.5, 18_262, 20)
    places = rng.uniform(33, 36, len(days)), rng.uniform(-120, -116, len(days))
    catalog = Catalog.from_arrays(from_days(days), *places, 3 + rng.exponential(0.4, len(days)))
    path = write_catalog(catalog, tmp_path / "scedc.csv")
    published = ((-4.0, -12.0), (-4.5, -13.0), (-5.0, -13.0), (-5.0, -14.0))
    for name, etas in (("scedc_25", (-4.0, -13.0)), ("scedc_30", (-4.0, -12.5))):
        monkeypatch.setitem(REFERENCES, name, Reference(110, etas, published))
    monkeypatch.chdir(tmp_path)
    return lambda *more, baselines=("baselines=[poisson]",): cli(
        "benchmark", f"catalog.path={path}", *more, *baselines
    )


def test_the_table_has_each_set_the_references_and_the_mean(benchmark, tmp_path):
    status, printed = benchmark("--sets", "scedc_25,scedc_30", "model=poisson")
    saved = tmp_path / "runs/benchmark/poisson/benchmark_scedc_25_scedc_30.csv"
    table = pd.read_csv(saved, index_col="model")
    by_hand = np.log(1 / 20) - 1 - np.log(406_964)
    assert status == 0
    assert table.loc["poisson"][:3].tolist() == pytest.approx(
        [by_hand + 17, by_hand + 16.5, by_hand + 16.75], abs=0.02
    )
    assert table.loc["AutoSTPP, published"].tolist() == [-1.5, -1.5, -1.5, -0.5, -1]
    assert "-1.500" in printed
    record = json.loads((saved.parent / "scedc_25/provenance.json").read_bytes())
    assert {"experiment=events", "catalog=scedc_25", "model=poisson"} <= {*record["overrides"]}


def test_it_resumes_keeps_finished_runs_and_refuses_other_settings(
    benchmark, tmp_path, monkeypatch
):
    command, epochs, step = (
        ["--sets", "scedc_30", "model=gru", *QUICK],
        [],
        EventsModule.training_step,
    )

    def stopping_once(module, batch):
        epochs.append(module.current_epoch)
        if epochs == [0, 1]:
            raise KeyboardInterrupt
        return step(module, batch)

    monkeypatch.setattr(EventsModule, "training_step", stopping_once)
    assert [benchmark(*command)[0] for _ in range(3)] == [130, 0, 0]
    assert epochs == [0, 1, 1]
    status, printed = benchmark(*command, "model.network.hidden=8")
    assert (status, "other settings of model.network.hidden" in printed) == (1, True)
    monkeypatch.setitem(REFERENCES, "scedc_30", REFERENCES["scedc_30"]._replace(events=2065))
    assert "scored 110 events, and scedc_30 has 2,065" in benchmark(*command)[1]


def test_seeds_give_the_mean_and_spread_and_add_to_a_finished_run(benchmark, tmp_path):
    command, folder = ["--sets", "scedc_30", "model=gru", *QUICK], tmp_path / "runs/benchmark/gru"
    assert benchmark(*command)[0] == 0
    status, printed = benchmark(*command, "--seeds", "0,1")
    assert (status, printed.count("Keeping the finished run"), "±" in printed) == (0, 1, True)
    assert benchmark(*command, "seed=1,0")[1].count("Keeping the finished run") == 2
    runs = [load_run(folder / name) for name in ("scedc_30", "scedc_30_seed1")]
    gains = pd.Series([run.metrics["models"]["gru"]["log_likelihood"] + 16.5 for run in runs])
    row = pd.read_csv(folder / "benchmark_scedc_30_seeds_0-1.csv", index_col="model").loc["gru"]
    assert [run.config["seed"] for run in runs] == [0, 1]
    assert row[["mean", "mean_sd", "seeds"]].tolist() == pytest.approx(
        [gains.mean(), gains.std(), 2], abs=1e-4
    )
    assert "mean_sd" not in (folder / "benchmark_scedc_30.csv").read_text()


def test_an_earlier_releases_run_is_kept_whatever_its_seed(benchmark, tmp_path):
    command = ["--sets", "scedc_30", "model=poisson", "seed=5"]
    assert benchmark(*command)[0] == 0
    folder = tmp_path / "runs/benchmark/poisson"
    run = (folder / "scedc_30_seed5").rename(folder / "scedc_30")
    config = read_config(run)
    del config["baseline"]["etas"], config["compile"], config["trainer"]["precision"]
    (run / "config.yaml").write_text(yaml.safe_dump(config))
    status, printed = benchmark(*command)
    assert (status, "Keeping the finished run" in printed) == (0, True)
    for change in ("compile=true", "baseline.etas.iterations=3", "+model.mine=1"):
        assert "other settings" in benchmark(*command, change)[1]
    assert benchmark(*command[:-1])[0] == 0
    assert read_config(folder / "scedc_30_seed0")["seed"] == 0


@pytest.mark.slow
@pytest.mark.parametrize("finished", [True, False])
def test_a_run_from_before_a_default_baseline_is_kept_or_resumed(benchmark, tmp_path, finished):
    command = ["--sets", "scedc_30", "model=poisson"]
    assert benchmark(*command, baselines=[])[0] == 0
    config = read_config(run := tmp_path / "runs/benchmark/poisson/scedc_30")
    del config["baseline"]["etas_uniform"]
    config["baselines"].remove("etas_uniform")
    (run / "config.yaml").write_text(yaml.safe_dump(config))
    if not finished:
        (run / "metrics.json").unlink()
    status, printed = benchmark(*command, baselines=[])
    assert (status, "Keeping the finished run" in printed) == (0, finished)


def test_weights_that_saw_the_set_are_marked_and_changed_ones_refused(benchmark, tmp_path):
    shipped = load_weights()[0]
    save_checkpoint({"sets": [shipped | {"cells": list(range(64_800))}]}, tmp_path / "w.ckpt")
    command = ["--sets", "scedc_30", "model=pretrained", "model.weights=w.ckpt"]
    assert benchmark(*command)[0] == 0
    status, printed = benchmark(*command, "trust_code=true")
    folder = tmp_path / "runs/benchmark/pretrained"
    assert (status, "have seen this region" in printed) == (0, True)
    assert "pretrained, perhaps with hindsight" in (folder / "benchmark_scedc_30.csv").read_text()
    assert read_config(folder / "scedc_30")["model"]["weights"] == str(tmp_path / "w.ckpt")
    assert load_run(folder / "scedc_30").config["model"]["weights"] == "w.ckpt"
    save_checkpoint({"sets": [shipped]}, tmp_path / "w.ckpt")
    assert "w.ckpt has changed" in benchmark(*command)[1]


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("data.test_start=2010", "sets data.test_start itself"),
        ("catalog=socal", "give --sets"),
        ("--sets=scedc", "Unknown set"),
        ("--seeds=0,x", "whole numbers"),
        ("seed=-1", "whole numbers"),
        ("--config-dir=nowhere", "nowhere does not exist"),
        ("catalog.path=nowhere", "ss15859/EarthquakeNPP"),
        ("model=cnn", "not a model of experiment=events"),
    ],
)
def test_what_would_be_another_benchmark_is_refused(cli, argument, message):
    status, printed = cli("benchmark", argument)
    assert (status, message in printed) == (1, True)


def test_the_references_are_the_benchmarks(shared):
    for name, about in json.loads((shared / "data/earthquakenpp/sets.json").read_text()).items():
        published = [about["published"][model.replace("ETAS", "etas")] for model in PUBLISHED]
        etas = tuple(about["etas"].values())
        assert REFERENCES[name] == (about["test_events"], etas, tuple(map(tuple, published)))


def test_seeds_of_edited_code_are_not_averaged(benchmark, cli, tmp_path, monkeypatch):
    code = "from quakecast.models import PoissonProcess\nclass Mine(PoissonProcess): pass\n"
    (file := tmp_path / "my_edited.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    command = "--sets", "scedc_30", "model=poisson", "model._target_=my_edited.Mine"
    assert benchmark(*command)[0] == 0
    file.write_text(f"{code}EDITED = True\n")
    status, printed = benchmark(*command, "--seeds", "0,1")
    assert (status, "code has changed" in printed) == (1, True)
    assert benchmark(*command, "seed=1", "output_dir=runs/later")[0] == 0
    assert cli("compare", "runs", "-o", "table.csv")[0] == 0
    assert pd.read_csv("table.csv")["seeds"].tolist() == [1, 1]


def test_a_users_file_is_never_replaced_by_a_shipped_one_of_its_name(benchmark, cli, tmp_path):
    (tmp_path / "mine/model").mkdir(parents=True)
    (tmp_path / "mine/model/transformer.yaml").write_text("name: transformer")
    chosen = "--config-dir", "mine", "model=transformer"
    for status, printed in (benchmark(*chosen), cli("train", "experiment=events", *chosen)):
        assert (status, "Give your file another name" in printed) == (1, True)
    assert benchmark("--config-dir", "mine", "--sets", "scedc_30", "model=poisson")[0] == 0
