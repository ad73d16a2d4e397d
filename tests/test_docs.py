"""The examples in the docs run as they stand, and the tables of results can be rewritten."""

import ast
import importlib
import json
import math
import os
import re
import runpy
import subprocess
import sys
from functools import partial
from pathlib import Path

import lightning
import numpy as np
import pandas as pd
import pytest
import torch

import quakecast
import quakecast.experiments
from quakecast.runs import experiment
from tests.samples import LOCATION, QUICK, ROOT, SAVED_FILE, write_catalog

PYTHON = re.compile(r"(?s)```python\n(.*?)```")
PUBLIC = ["quakecast", "quakecast.models", "quakecast.lightning", "quakecast.experiments"]
MONTHLY = ["experiment=monthly", "data.thresholds=[4.0]"]
EXAMPLES = {
    "echo": [*QUICK["events"][:5], "baselines=[]"],
    "my_set": QUICK["aftershocks"],
    "last_year": [*LOCATION, "baselines=[]"],
    "smooth": [*MONTHLY, "model.optimizer.iterations=2"],
    "halves": MONTHLY,
    "logistic": QUICK["yearly"],
    "linear": [*QUICK["interevent"], "protocol=paper"],
    "ridges": [each for each in QUICK["sources"] if not each.startswith("model.")],
}


def save_files(page, folder):
    for name, text in SAVED_FILE.findall(page):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


@pytest.fixture
def train(tmp_path, monkeypatch, catalog_file):
    """Saves the files that the docs show, and trains with one of their config folders."""
    pages = [(ROOT / f"docs/{name}.md").read_text("utf-8") for name in ("extending", "training")]
    save_files("".join(pages), tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    common = ["catalog=file", f"catalog.path={catalog_file}", f"output_dir={tmp_path / 'run'}"]
    yield lambda folder, *own: quakecast.train(*common, *own, config_dir=tmp_path / folder)
    for name in [name for name in sys.modules if name.startswith("my_") or ".weekly" in name]:
        del sys.modules[name]


@pytest.mark.parametrize("model", EXAMPLES)
def test_an_example_model_trains_and_forecasts(train, catalog, model):
    run = train("my_conf", *EXAMPLES[model], f"model={model}")
    assert run.scores.loc[model].notna().any()
    assert len(run.forecast(catalog))
    assert f"<dt>{model}</dt>" in (run.folder / "report.html").read_text("utf-8")


def test_the_example_encoder_has_at_most_30_lines():
    files = dict(SAVED_FILE.findall((ROOT / "docs/extending.md").read_text("utf-8")))
    assert len(files["my_encoder.py"].splitlines()) <= 30


def test_the_example_likelihood_is_scored_and_says_that_it_cannot_simulate(train, catalog):
    settings = [each for each in QUICK["events"] if "steps_per_epoch" not in each]
    run = train("my_conf", *settings, "model=mixture", "baselines=[decoder_only,poisson]")
    assert list(run.scores.index) == ["mixture", "poisson"]
    assert run.scores["spatial_ll"].idxmax() == "mixture"
    event = pd.read_csv(run.folder / "predictions.csv", parse_dates=["time"]).iloc[20]
    at = event["time"].tz_localize(None).to_datetime64() - np.timedelta64(1, "us")
    there = run.intensity(catalog, at, event["latitude"], event["longitude"])
    assert np.log(there / run.intensity(catalog, at)) == pytest.approx(
        event["spatial_ll"], abs=0.01
    )
    with pytest.raises(quakecast.QuakecastError, match="cannot simulate"):
        run.simulate(catalog)
    assert run.simulate(catalog, model="poisson", simulations=20).table["expected"].max() > 0


@pytest.mark.slow
def test_the_tutorial_ends_in_a_latex_table(shared, tmp_path):
    """Its commands as they stand, on the real set, with shorter fits."""
    page = (ROOT / "docs/tutorial.md").read_text("utf-8")
    save_files(page, tmp_path)
    (tmp_path / "EarthquakeNPP/Datasets/SCEDC").mkdir(parents=True)
    events = pd.read_csv(shared / "data/earthquakenpp/SCEDC_catalog.csv.gz")
    events.to_csv(tmp_path / "EarthquakeNPP/Datasets/SCEDC/SCEDC_catalog.csv", index=False)
    small = (
        "trainer.max_epochs=1 baselines=[decoder_only,etas_adaptive]"
        " model.training.steps_per_epoch=8"
        " baseline.decoder_only.training.steps_per_epoch=8 baseline.etas_adaptive.iterations=5"
    )
    script = "\n".join(re.findall(r"(?s)```sh\n(.*?)```", page))
    script = script.replace("trainer.max_epochs=8", small).replace("n_trials=6", "n_trials=2")
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    subprocess.run(["bash", "-efc", script], cwd=tmp_path, env=os.environ | path, check=True)

    trials = [json.loads(each.read_bytes()) for each in tmp_path.glob("runs/search/*/metrics.json")]
    assert [each["models"] for each in trials] == [{"attention": {}}] * 2
    runs = [
        quakecast.load_run(each) for each in tmp_path.glob("runs/benchmark/attention/scedc_30*")
    ]
    scores = pd.concat(pd.DataFrame(run.metrics["models"]).loc[["log_likelihood"]] for run in runs)
    (row,) = (
        each
        for each in (tmp_path / "table.tex").read_text().splitlines()
        if "attention" in each and "&" in each
    )
    found = [float(each) for each in re.findall(r"[+-]\d\.\d+", row.replace("$", ""))[-6:]]
    for rival, (gain, low, high) in (("decoder_only", found[:3]), ("etas_adaptive", found[3:])):
        assert gain == pytest.approx((scores["attention"] - scores[rival]).mean(), abs=0.002)
        assert low < gain < high
    assert len(runs) == 3
    assert all((run.folder / "source/my_attention.py").exists() for run in runs)


def test_the_example_experiment_trains_and_forecasts(train, catalog, tmp_path, monkeypatch):
    package = tmp_path / "src/quakecast"
    monkeypatch.setattr(experiment, "__file__", str(package / "runs/experiment.py"))
    monkeypatch.setattr(quakecast.experiments, "__path__", [str(package / "experiments")])
    run = train("conf", "experiment=weekly")
    assert list(run.scores.index) == ["recent_rate", "ten_years"]
    page = (run.folder / "report.html").read_text("utf-8")
    assert "<strong>recent_rate " in page
    assert "<dt>roc_auc</dt>" in page
    recent = len(catalog.between("2019-10-03", "2020-01-01").at_least(4))  # 90 days
    (probability,) = run.forecast(catalog, at="2020-01-01")["probability"]
    assert probability == pytest.approx(1 - math.exp(-7 * recent / 90))


def test_the_example_callback_and_logger_are_used(train):
    settings = ["optimizer=sgd", "model.optimizer.iterations=2", "model=feedforward"]
    run = train("my_conf", *MONTHLY, *settings, "callbacks=[averaging,checkpoint]", "logger=notes")
    assert "test/roc_auc" in pd.read_csv(run.folder / "notes/version_0/metrics.csv")
    assert "averaging_state" in torch.load(next(run.folder.glob("epochs/*/last.ckpt")))


def test_the_example_of_a_plain_trainer_reaches_a_score(catalog, tmp_path, monkeypatch):
    write_catalog(catalog.between(2010, None), tmp_path / "my.csv")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(lightning, "Trainer", partial(lightning.Trainer, limit_train_batches=1))
    (code,) = PYTHON.findall((ROOT / "docs/plain-trainer.md").read_text("utf-8"))
    exec(code, names := {})
    assert names["scores"]["test/roc_auc"] > 0.7


def test_the_examples_use_public_names_alone():
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    blocks = [code for page in pages for code in PYTHON.findall(page.read_text("utf-8"))]
    used = set()
    for node in ast.walk(ast.parse("\n".join(blocks))):
        if isinstance(node, ast.Import):
            used |= {each.name for each in node.names}
        elif isinstance(node, ast.ImportFrom):
            used |= {f"{node.module}.{each.name}" for each in node.names}
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) in PUBLIC:
            used.add(ast.unparse(node))
    public = {f"{home}.{name}" for home in PUBLIC for name in importlib.import_module(home).__all__}
    ours = {name for name in used if name.startswith("quakecast.")}
    assert len(ours) > 20
    assert ours - public - set(PUBLIC) == set()


def test_the_floatcsep_model_writes_the_file_that_floatcsep_reads(catalog, tmp_path):
    csep = pytest.importorskip("csep")
    files = dict(SAVED_FILE.findall(page := (ROOT / "docs/floatcsep.md").read_text("utf-8")))
    assert re.search(r"(?m)^TZ=UTC .*floatcsep run", page)
    for name in ("input", "forecasts"):
        (tmp_path / name).mkdir()
    (tmp_path / "forecast.py").write_text(files["quakecast_model/forecast.py"])
    window = {"start_date": "2015-01-01T00:00:00", "end_date": "2015-01-08T00:00:00"}
    settings = {**window, "force": False, "simulations": 20, "min_magnitude": 3.0}
    (tmp_path / "input/args.json").write_text(json.dumps(settings))
    known = catalog.before(2015)
    milliseconds = known.time.astype("datetime64[ms]").astype(int)
    columns = known.latitude, known.longitude, known.depth, known.magnitude
    rows = list(zip(range(len(known)), milliseconds, *columns, strict=True))
    csep.core.catalogs.CSEPCatalog(data=rows).write_ascii(tmp_path / "input/catalog.csv")
    runpy.run_path(str(tmp_path / "forecast.py"))
    written = tmp_path / "forecasts/quakecast_2015-01-01_2015-01-08.csv"
    assert len(list(csep.load_catalog_forecast(str(written)))) == 20


def test_every_table_of_results_is_rewritten_in_one_page(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "results")
    import reproduce

    for page in reproduce.PAGES:
        (tmp_path / page.name).write_bytes(page.read_bytes())
    tables = {name: lambda _, name=name: pd.DataFrame({"new": [name]}) for name in reproduce.TABLES}
    monkeypatch.setattr(reproduce, "PAGES", list(tmp_path.glob("*.md")))
    monkeypatch.setattr(reproduce, "TABLES", tables)
    reproduce.rewrite_tables(tmp_path)
    text = "".join(page.read_text("utf-8") for page in tmp_path.glob("*.md"))
    assert sorted(re.findall(r"\| new \|\n\| --- \|\n\| (\w+) \|", text)) == sorted(tables)


def test_a_difference_that_rounds_to_zero_has_no_minus_sign(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "results")
    from differences import compared
    from events_tables import with_mean

    table = with_mean({"a": {"gain": -0.001}, "b": {"gain": -0.0002}, "c": {"gain": 0.0}}, "set")
    assert table["gain"].tolist() == ["-0.001", "+0.000", "+0.000", "+0.000"]
    tie = {"difference": -0.0002, "low": -0.0004, "high": 0.0123}
    assert compared(tie) == "+0.000 (-0.000 to +0.012)"
