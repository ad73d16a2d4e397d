"""The examples in the docs run as they stand, and the tables of results can be rewritten."""

import math
import re
import sys

import pandas as pd
import pytest

import quakecast
import quakecast.experiments
from quakecast.reporting import report
from quakecast.runs import experiment
from tests.samples import LOCATION, QUICK, ROOT

SAVED_FILE = re.compile(r"(?s)Save\s+this\s+as\s+`(\S+)`:\n\n```\w+\n(.*?)```")
MONTHLY = ["experiment=monthly", "data.thresholds=[4.0]"]
EXAMPLES = {
    "last_year": [*LOCATION, "baselines=[]"],
    "smooth": [*MONTHLY, "model.optimizer.iterations=2"],
    "halves": MONTHLY,
    "logistic": QUICK["yearly"],
    "linear": [*QUICK["interevent"], "protocol=paper"],
    "ridges": [each for each in QUICK["sources"] if not each.startswith("model.")],
}


@pytest.fixture
def train(tmp_path, monkeypatch, catalog_file):
    """Saves the files of docs/extending.md, and trains with one of its config folders."""
    for name, text in SAVED_FILE.findall((ROOT / "docs/extending.md").read_text("utf-8")):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(report, "to_png", lambda figure: b"")  # drawing would take most of the time
    common = ["catalog=file", f"catalog.path={catalog_file}", f"output_dir={tmp_path / 'run'}"]
    yield lambda folder, *own: quakecast.train(*common, *own, config_dir=tmp_path / folder)
    for name in [name for name in sys.modules if name.startswith("my_") or ".weekly" in name]:
        del sys.modules[name]


@pytest.mark.parametrize("model", EXAMPLES)
def test_an_example_model_trains_and_forecasts(train, catalog, model):
    run = train("my_conf", *EXAMPLES[model], f"model={model}")
    assert run.scores.loc[model].notna().any()
    assert len(run.forecast(catalog))


def test_the_example_experiment_trains_and_forecasts(train, catalog, tmp_path, monkeypatch):
    package = tmp_path / "src/quakecast"
    monkeypatch.setattr(experiment, "__file__", str(package / "runs/experiment.py"))
    monkeypatch.setattr(quakecast.experiments, "__path__", [str(package / "experiments")])
    run = train("conf", "experiment=weekly")
    assert list(run.scores.index) == ["recent_rate", "ten_years"]
    recent = len(catalog.between("2019-10-03", "2020-01-01").at_least(4))  # 90 days
    (probability,) = run.forecast(catalog, at="2020-01-01")["probability"]
    assert probability == pytest.approx(1 - math.exp(-7 * recent / 90))


def test_every_table_of_results_is_rewritten_in_one_page(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "results")
    import reproduce

    for page in (ROOT / "docs").glob("*.md"):
        (tmp_path / page.name).write_bytes(page.read_bytes())
    tables = {name: lambda _, name=name: pd.DataFrame({"new": [name]}) for name in reproduce.TABLES}
    monkeypatch.setattr(reproduce, "DOCS", tmp_path)
    monkeypatch.setattr(reproduce, "TABLES", tables)
    reproduce.rewrite_tables(tmp_path)
    text = "".join(page.read_text("utf-8") for page in tmp_path.glob("*.md"))
    assert sorted(re.findall(r"\| new \|\n\| --- \|\n\| (\w+) \|", text)) == sorted(tables)
