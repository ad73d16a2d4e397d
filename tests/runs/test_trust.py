"""A run from someone else must not run the code that came with it."""

import shutil
import subprocess
import sys

import pytest
import torch
import yaml

import quakecast
from tests.samples import ROOT, quick

STORED = ROOT / "tests/stored"
CATALOG = ["--catalog", STORED / "v1/simulated.csv.gz"]
MODULE = """
open({marker!r}, "w").close()
from quakecast.models import Recurrent as Network
"""


@pytest.fixture
def theirs(tmp_path, monkeypatch):
    """Makes a run that names `target`, and a `module` that leaves a marker when it is imported."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    monkeypatch.setenv("QUAKECAST_CACHE", str(tmp_path / "cache"))
    before = set(sys.modules)

    def make(target, module):
        shutil.copytree(STORED / "v1/monthly_recurrent", tmp_path / "theirs")
        checkpoint = torch.load("theirs/model.ckpt")
        checkpoint["config"]["model"]["network"]["_target_"] = target
        torch.save(checkpoint, "theirs/model.ckpt")
        (tmp_path / module).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / module).write_text(MODULE.format(marker=str(tmp_path / "ran")))
        return tmp_path / "ran"

    yield make
    for name in set(sys.modules) - before:
        if name.partition(".")[0] in ("theirs", "helper", "mine", "link"):
            del sys.modules[name]


@pytest.mark.parametrize(
    ("target", "module"),
    [
        ("theirs.helper.Network", "theirs/helper.py"),
        ("theirs.helper:Network", "theirs/helper.py"),
        ("theirs.Network", "theirs/__init__.py"),
        ("theirs.deep.helper.Network", "theirs/deep/helper.py"),
        ("helper.Network", "theirs/helper.py"),
        ("link.helper.Network", "theirs/helper.py"),
        ("helper.Network", "helper.py"),
        ("helper.deep.Network", "helper/deep.py"),
    ],
)
def test_code_that_came_with_the_run_runs_only_when_asked(theirs, cli, tmp_path, target, module):
    marker = theirs(target, module)
    (tmp_path / "link").symlink_to("theirs")
    status, printed = cli("forecast", "theirs", *CATALOG)
    assert (status, marker.exists()) == (1, False)
    assert "--trust-code" in printed
    status, printed = cli("forecast", "theirs", "--trust-code", *CATALOG)
    assert (status, marker.exists()) == (0, True)


def test_a_module_that_the_user_has_trained_with_is_imported_and_named(
    theirs, cli, tmp_path, catalog_file
):
    theirs("mine.Network", "mine.py")
    settings = ("model=recurrent", "model.network._target_=mine.Network")
    quakecast.train(*quick("monthly", catalog_file, tmp_path / "own", *settings))
    del sys.modules["mine"]  # as in a later session
    status, printed = cli("forecast", "own", *CATALOG)
    assert status == 0
    assert f"Importing mine from {tmp_path / 'mine.py'}" in printed


def test_an_installed_module_that_the_run_names_imports_nothing_beside_it(theirs, monkeypatch):
    marker = theirs("pyclbr.Class", "ast.py")  # pyclbr imports ast
    for name in ("ast", "pyclbr"):
        monkeypatch.delitem(sys.modules, name, raising=False)
    with pytest.raises(quakecast.QuakecastError, match="must be a subclass"):
        quakecast.load_run("theirs").forecast(CATALOG[1])
    assert not marker.exists()


def test_resuming_is_checked_too(theirs, cli, tmp_path):
    marker = theirs("theirs.helper.Network", "theirs/helper.py")
    (tmp_path / "theirs/metrics.json").unlink()
    config = yaml.safe_load((STORED / "v1-unfinished/config.yaml").read_text())
    config["model"]["network"]["_target_"] = "theirs.helper.Network"
    (tmp_path / "theirs/config.yaml").write_text(yaml.safe_dump(config))
    status, printed = cli("train", "resume=theirs")
    assert (status, marker.exists()) == (1, False)
    assert "trust_code=true" in printed


def test_a_file_in_the_run_folder_shadows_no_library(theirs):
    marker = theirs("quakecast.models.Recurrent", "theirs/argparse.py")
    command = [sys.executable, "-m", "quakecast", "--version"]
    subprocess.run(command, cwd="theirs", check=True, capture_output=True)
    assert not marker.exists()
