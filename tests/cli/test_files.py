"""Paths are taken as typed, no input is written over, and no unfinished file stays."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser

from quakecast import QuakecastError
from quakecast.runs.composition import compose_config, path_as_typed
from tests.samples import ROOT

NAMES = ["query (1).csv", "a=b.csv", "#1.csv", "[1].csv", "a,b.csv", "it's.csv", "Türkiye", "007"]


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def parsed(override, sweeping=False):
    return OverridesParser.create().parse_override(path_as_typed(override, sweeping))


@pytest.mark.parametrize("key", ["catalog.path", "+crust.path", "output_dir", "resume"])
def test_a_path_is_taken_as_typed(key):
    assert [parsed(f"{key}={name}").value() for name in NAMES] == NAMES


@pytest.mark.parametrize(
    ("override", "value"),
    [
        (
            "catalog.path=[query (1).csv, a[2].csv,'b,c.csv']",
            ["query (1).csv", "a[2].csv", "b,c.csv"],
        ),
        ("catalog.path='query (1).csv'", "query (1).csv"),
        (r"catalog.path=query\ \(1\).csv", "query (1).csv"),
        ("catalog.path=${data_dir}/a.csv", "${data_dir}/a.csv"),
        ("catalog.path=null", None),
        ("catalog.polygon=[[1,-2.5], [3,4]]", [[1, -2.5], [3, 4]]),
        ("model.weights=mine (2).ckpt", "mine (2).ckpt"),
    ],
)
def test_lists_and_hydras_own_forms_keep_their_meaning(override, value):
    assert parsed(override).value() == value


def test_a_sweep_parts_paths_at_commas_unless_they_name_one_file():
    sweep = parsed("catalog.path=a (1).csv,b.csv", sweeping=True)
    assert list(sweep.sweep_string_iterator()) == ["'a (1).csv'", "'b.csv'"]
    assert parsed("catalog.path=[a,b],[c]", sweeping=True).is_sweep_override()
    Path("a,b.csv").touch()
    assert parsed("catalog.path=a,b.csv", sweeping=True).value() == "a,b.csv"


def test_python_and_the_command_both_take_a_path_as_typed(cli):
    name = "it's #1, (a=[b]) ${c}.csv"
    Path(name).write_text("")
    Path("my (conf)'s").mkdir()
    assert compose_config([f"catalog.path={name}"], "my (conf)'s")["catalog"]["path"] == name
    settings = ("experiment=monthly", "catalog=file", f"catalog.path={name}", "output_dir=it's (1)")
    assert f"{name} is empty" in cli("train", *settings)[1]


def test_other_text_that_hydra_cannot_read_is_shown_in_quotes():
    with pytest.raises(QuakecastError, match=r"""write "catalog.title='Mine \(#1\)'\""""):
        compose_config(["catalog.title=Mine (#1)"])


@pytest.mark.parametrize(
    "command",
    [
        "catalog mine.csv -o mine.csv",
        "catalog mine.csv --report new/../mine.csv",
        "catalog m*.csv -o mine.csv",
        "catalog link.csv -o mine.csv",
        "catalog mine.csv -o hard.csv",
        "catalog layer.shp -o layer.dbf",
        "forecast --catalog link.csv -o a.html -o mine.csv",
        "forecast --catalog mine.csv --polygon area.json -o area.json",
        "forecast run --catalog mine.csv -o run/metrics.json",
        "forecast run/model.ckpt --catalog mine.csv -o run/predictions.csv",
        "evaluate run -o run/table1.csv",
        "evaluate run -o mine.csv",
        "compare . -o run/predictions.csv",
        "verify area.json --catalog mine.csv -o area.json",
        "pretrain mine.csv -o mine.csv",
    ],
)
def test_no_command_writes_over_an_input(cli, command):
    Path("run").mkdir()
    names = "mine.csv area.json layer.shp layer.dbf run/model.ckpt run/table1.csv run/metrics.json"
    for name in (*names.split(), "run/predictions.csv"):
        Path(name).touch()
    Path("run/config.yaml").write_text("{experiment: events, catalog: {path: [mine.csv]}}")
    Path("link.csv").symlink_to("mine.csv")
    Path("hard.csv").hardlink_to("mine.csv")
    status, printed = cli(*command.split(), "--overwrite")
    assert status == 1
    assert "is an input" in printed


def test_an_earlier_output_in_a_runs_folder_is_replaced(cli):
    stored = shutil.copytree(ROOT / "tests/stored/v1/monthly_recurrent", Path("run"))
    os.utime(stored / "metrics.json", (0, 0))
    Path("run/mine.md").touch()
    assert "is an input" not in cli("compare", "run", "-o", "run/mine.md", "--overwrite")[1]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot handle SIGTERM")
def test_sigterm_leaves_no_temporary_file(tmp_path):
    program = """
import pathlib, signal
from quakecast.storage import atomic_path
with atomic_path(pathlib.Path("a")) as outer, atomic_path(pathlib.Path("b")) as inner:
    outer.touch(), inner.touch()
    signal.raise_signal(signal.SIGTERM)
"""
    status = subprocess.run([sys.executable, "-c", program], check=False).returncode
    assert (status, list(tmp_path.iterdir())) == (-signal.SIGTERM, [])
