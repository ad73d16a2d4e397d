import json
import re

import pandas as pd

from quakecast.reporting.report import Section, render_report
from quakecast.reporting.terms import Glossary
from tests.samples import ROOT


def undefined(experiment, names):
    glossary = Glossary.of(experiment, "mine")
    return [name for name in names if glossary.define([[name]]) == [{}]]


def test_every_experiment_names_its_paper_and_defines_its_models_and_scores():
    runs = [json.loads(path.read_text()) for path in ROOT.glob("tests/stored/**/metrics.json")]
    assert len({run["experiment"] for run in runs}) == 7
    for run in runs:
        scores = [name for name in run["headline"] if not name.endswith(("_low", "_high"))]
        assert undefined(run["experiment"], [*run["models"], *scores]) == []
        assert Glossary.of(run["experiment"], "mine").paper


def test_every_shipped_model_is_defined():
    missing = [path.stem for path in (ROOT / "conf/model").glob("*.yaml")]
    for experiment in (ROOT / "conf/experiment").glob("*.yaml"):
        missing = undefined(experiment.stem, missing)
    assert missing == []


def test_a_name_is_defined_once_where_it_first_shows():
    glossary = Glossary(terms={"net": "<b>", "auc": "Area", "b, eta": "Line", "unused": "No"})
    table = pd.DataFrame({"model": ["net"], "auc": [0.5]})
    sections = [Section("First", table=table), Section("Then", table=table, names=["b", "eta"])]
    page = render_report("Title", "Summary", sections, glossary=glossary)
    assert re.findall(r"<(?:h2|dt)>(.*?)<", page) == ["First", "net", "auc", "Then", "b, eta"]
    assert "<b>" not in page
