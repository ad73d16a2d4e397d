"""The package's protocol, against the independent scorers in ../shared."""

import importlib
from functools import cache

import numpy as np
import pandas as pd
import pytest

from quakecast.experiments.aftershocks.scores import score_model
from quakecast.experiments.aftershocks.tables import Summary
from quakecast.experiments.aftershocks.task import AftershockTask
from quakecast.models import ReasenbergJonesForecaster, ShippedForecaster
from quakecast.runs.composition import compose_config
from quakecast.runs.experiment import Job
from quakecast.training.fitter import Fitter
from tests.samples import slow

ROWS = {"alone": ["alone"], "feed": ["feed 1 h", "feed 18 h"]}
ROWS["archive"] = ["archive 1 h", "archive 1 day", "archive 7 days"]


@pytest.fixture(scope="module")
def scorers(shared):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(shared)
        patch.setattr("sys.dont_write_bytecode", True)
        return [importlib.import_module(name) for name in ("score_aftershocks", "score_maps")]


@pytest.fixture(scope="module")
def final(scorers):
    return scorers[0].read(scorers[0].WORLD / "comcat.csv.gz")


@pytest.fixture(scope="module")
def task(shared, world):
    settings = ["experiment=aftershocks", "catalog=world", "data.scoring.catalogs=[]"]
    config = compose_config([*settings, f"data_dir={shared / 'data'}", "data.test_start=2023"])
    return AftershockTask.of(Job(config, world, Fitter()))


@cache
def cases_of(task):
    return task.cases("test")


@cache
def feed_of(scorer):
    return scorer.stored_feed()


def both(scorer, final, task, condition):
    """Our cases of 2023, and the scorer's."""
    shocks = scorer.mainshocks(final, scorer.CONDITIONS[condition][0], 2023, 2023)
    feed = feed_of(scorer) if condition == "feed" else None
    ours = [case for case in cases_of(task) if case.condition == condition]
    return ours, list(scorer.cases(condition, final, shocks, feed))


@pytest.mark.parametrize("condition", ["feed", "alone", slow("archive")])
def test_the_cases_and_the_references_are_the_scorers(scorers, final, task, condition):
    ours, theirs = both(scorers[0], final, task, condition)
    assert len(ours) == len(theirs) > 20
    for own, other in zip(ours, theirs, strict=True):
        assert (own.time, own.circle) == (other.at, pytest.approx(other.circle))
        assert sorted(own.known().magnitude) == sorted(other.known["mag"])
    shapes = {"reasenberg_jones": None, "reasenberg_jones_wide": 2.5}
    scores = pd.concat(
        score_model(name, ReasenbergJonesForecaster(task, Fitter(), shape), ours)
        for name, shape in shapes.items()
    )
    rows = scorers[0].score(theirs, final, scorers[0].BASELINES)
    summary, table = Summary(scores.reset_index()), scorers[0].summary(rows)
    assert summary.rows == ROWS[condition]
    for name, theirs_name in zip(shapes, scorers[0].BASELINES, strict=True):
        own, other = summary.of(name), rows[rows["model"] == theirs_name]
        assert own["count"].tolist() == other["count"].tolist()
        assert own["crps"].sum() == pytest.approx(
            (other["crps_4.5"] + other["crps_5"]).sum(), 0.005
        )
        ratios = table.xs(theirs_name, level="model")["ratio"].tolist()
        assert summary.ratio(name)[0] == pytest.approx(ratios, abs=0.006)


@pytest.mark.parametrize("condition", ["feed", slow("alone"), slow("archive")])
def test_the_shipped_model_gets_the_scorers_scores(scorers, final, task, condition):
    counts, maps = scorers
    ours, theirs = (
        cases[:: 30 if condition == "feed" else 4] for cases in both(counts, final, task, condition)
    )
    scores = score_model("shipped", ShippedForecaster(task, Fitter()), ours)
    rows = counts.score(theirs, final, {"shipped": counts.shipped_model})
    assert scores["crps"].tolist() == pytest.approx(rows["crps_4.5"] + rows["crps_5"], abs=1e-9)
    assert scores["in_range"].tolist() == rows["in_range"].tolist()
    assert scores["chance_larger"].tolist() == rows["larger"].tolist()
    gains = maps.score(theirs, final)["gain"]
    assert np.abs(gains).sum() > 1
    assert scores["map_gain"].dropna().tolist() == pytest.approx(gains, abs=1e-3)
