"""What experiment=sources makes of a crust in two files, and of a downloaded socal."""

import numpy as np
import pandas as pd
import pytest

from quakecast import QuakecastError, QuakecastWarning
from quakecast.experiments.sources.task import SourcesTask
from quakecast.runs.composition import compose_config
from tests.samples import events

UNGRADED = events(np.linspace(4100, 18000, 400), 2.0, 33.5, -116.5, 5.0)


@pytest.fixture
def overrides(tmp_path):
    axes = {"depth": [0, 10], "latitude": [33, 34], "longitude": [-117, -116]}
    nodes = pd.MultiIndex.from_product(axes.values(), names=axes).to_frame(index=False)
    nodes.assign(Vp=6.0).to_csv(tmp_path / "p.csv", index=False)
    nodes.assign(Vs=3.5).to_csv(tmp_path / "s.csv", index=False, header=False)
    return [
        "experiment=sources",
        "catalog=socal",
        f"crust.path=['{tmp_path / 'p.csv'}','{tmp_path / 's.csv'}']",
        "crust.columns=[[],[depth,latitude,longitude,Vs]]",
    ]


def test_a_downloaded_socal_has_no_grades_and_still_runs(overrides, capsys):
    with pytest.warns(QuakecastWarning, match="no column `quality`"):
        task = SourcesTask.derive(compose_config(overrides), UNGRADED, strict=True)
    assert len(task.events) == len(UNGRADED)
    assert task.at_nodes["Vp_Vs"] == pytest.approx(6 / 3.5)
    assert "Vs = 'column 4'" in capsys.readouterr().out


def test_grades_asked_of_a_users_own_file_must_be_there(overrides):
    with pytest.raises(QuakecastError, match=r"data\.quality=null"):
        SourcesTask.derive(compose_config([*overrides, "catalog.path=my.csv"]), UNGRADED, True)


def test_a_crust_too_wide_for_a_flat_map_is_named(tmp_path):
    axes = {"depth": [0, 10], "latitude": [0, 80], "longitude": [-130, -100]}
    nodes = pd.MultiIndex.from_product(axes.values(), names=axes).to_frame(index=False)
    nodes.assign(Vp=6.0, Vs=3.5).to_csv(tmp_path / "wide.csv", index=False)
    settings = ["catalog=socal", "data.quality=null", f"crust.path={tmp_path / 'wide.csv'}"]
    with pytest.warns(QuakecastWarning, match="too wide for one flat map"):
        SourcesTask.derive(compose_config(["experiment=sources", *settings]), UNGRADED, True)
