"""What a run records of itself: its command, time, size, code and figures."""

import json
import os
import shlex
import shutil
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from matplotlib.image import imread

import quakecast
from quakecast.errors import QuakecastError, QuakecastWarning
from quakecast.reporting.figures import panels, to_pdf
from quakecast.reporting.report import Section, figure_names
from quakecast.runs import provenance
from quakecast.runs.commands import command_line
from quakecast.runs.records import run_files
from tests.samples import quick

BASE = """
from torch import nn
from quakecast.models import IndicatorNetwork

class Base(IndicatorNetwork):
    def __init__(self, inputs):
        super().__init__()
        self.layer = nn.Linear(inputs, 1)
"""
MODEL = """
from recorded_base import Base

class Line(Base):
    def forward(self, inputs):
        return self.layer(inputs)[:, 0].sigmoid()
"""
CONFIG = """
defaults: [base/indicators@_here_, _self_]
_target_: quakecast.models.NetworkClassifier
name: line
network: {_target_: recorded_model.Line}
"""


def record_of(folder):
    return json.loads((folder / "provenance.json").read_text())


def forget_the_model():
    for name in ("recorded_base", "recorded_model"):
        sys.modules.pop(name, None)


def test_a_run_keeps_its_command_size_and_code_and_imports_that_only_on_trust(
    catalog, catalog_file, cli, tmp_path, monkeypatch
):
    own, folder = tmp_path / "own", tmp_path / "a run"
    (own / "model").mkdir(parents=True)
    files = {"recorded_base.py": BASE, "recorded_model.py": MODEL}
    for name, text in {**files, "model/line.yaml": CONFIG}.items():
        (own / name).write_text(text)
    monkeypatch.syspath_prepend(own)
    settings = quick("monthly", catalog_file, folder, "model=line", "model.optimizer.name=adam")
    arguments = ["train", *settings, "--config-dir", str(own)]
    assert cli(*arguments)[0] == 0
    record = record_of(folder)
    assert shlex.split(record["command"]) == ["quakecast", *arguments]
    assert record["parameters"] == 8 + 1  # a weight for each indicator, and a bias
    assert {each.name: each.read_text() for each in (folder / "source").iterdir()} == files
    assert {folder / "source/recorded_model.py", folder / "figures/training.png"} <= set(
        run_files(folder)
    )

    shutil.rmtree(own)
    forget_the_model()
    with pytest.raises(QuakecastError, match=r"recorded_model\.py.*--trust-code"):
        quakecast.load_run(folder).forecast(catalog)
    assert "recorded_model" not in sys.modules
    assert len(quakecast.load_run(folder, trust_code=True).forecast(catalog))
    forget_the_model()


def test_the_duration_adds_up_over_a_stop_and_a_kill_without_the_pauses(tmp_path, monkeypatch):
    clock = SimpleNamespace(now=0, monotonic=lambda: clock.now)
    monkeypatch.setattr(provenance, "time", clock)
    source = {"source/mine.py": b"first"}
    monkeypatch.setattr(provenance, "model_source", lambda config: source)
    config = {"output_dir": tmp_path, "seed": 0, "model": {}}

    def work(command, seconds):
        with provenance.RunRecord([command], []).kept(config, "hash", command != "start"):
            clock.now += seconds
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        work("start", 60)
    clock.now += 9000
    with provenance.RunRecord(["killed"], []).kept(config, "hash", resuming=True):
        (tmp_path / "checkpoints").mkdir()
        (point := tmp_path / "checkpoints/network.ckpt").touch()
        saved = (tmp_path / "provenance.json").stat().st_mtime + 25
        os.utime(point, (saved, saved))
    source["source/mine.py"] = b"second"
    with pytest.raises(KeyboardInterrupt), pytest.warns(QuakecastWarning, match="has changed"):
        work("again", 5)
    record = record_of(tmp_path)
    assert record["duration_seconds"] == 60 + 25 + 5
    assert (record["command"], record["resumed_by"]) == ("start", ["killed", "again"])
    assert (tmp_path / "source/mine.py").read_bytes() == b"first"


@given(st.text("abcXYZ019-_/.", min_size=1).map("s3cr".__add__))
@pytest.mark.parametrize(
    "form",
    [
        "+logger.api_key={}",
        "++logger.apiKey={},{}",
        "+trainer.logger.0.api_token={}",
        "--password {}",
        "--hf-token={}",
        "+logger={{project:a,api_key:'{}'}}",
        "+logger.tracking_uri=https://me:{}@host.invalid/path",
        "+logger.url=https://host.invalid/?a=1&access_token={}",
    ],
)
def test_a_secret_is_not_recorded(form, secret):
    line = command_line(["train", *form.format(secret, secret).split(), "seed=1"])
    assert ("s3cr" in line, line[:5], line[-6:]) == (False, "train", "seed=1")


def test_a_networks_keys_and_tokens_are_no_secrets():
    words = ["model.network.d_key=16", "+model.network.cls_token=true", "model.d_key=range(1,9)"]
    assert shlex.split(command_line(words)) == words
    assert "sk-1234" not in command_line(["+model.api_key=sk-123456789"])


def test_a_variables_secret_is_hidden_and_ordinary_settings_are_not(monkeypatch):
    monkeypatch.setenv("MY_API_KEY", "0123456789abcdef")
    words = ["model.key_size=8", "model.tokens=96", "model.monkey=1", "catalog.path=my keys.csv"]
    line = command_line([*words, "+note=0123456789abcdef"])
    assert shlex.split(line) == [*words, "+note=***"]


def test_each_figure_of_the_report_is_a_png_and_a_pdf(trained):
    folder = trained("monthly").folder
    pictures = list(folder.glob("figures/*.png"))
    assert len(pictures) == (folder / "report.html").read_text("utf-8").count("<img") > 1
    for picture in pictures:
        assert imread(picture).std() > 0
        assert picture.with_suffix(".pdf").read_bytes().startswith(b"%PDF")


def test_a_crowded_figure_goes_into_its_pdf_as_images():
    for side, is_image in ((10, False), (50, True)):
        figure, axes = panels(3, width=3, height=1)
        values = np.random.default_rng(0).random((side, side))
        points = values.ravel(), values.T.ravel()
        drawn = [axes[0].scatter(*points), *axes[1].plot(*points, "."), axes[2].pcolormesh(values)]
        assert (b"/Subtype /Image" in to_pdf(figure)) == is_image
        assert [bool(each.get_rasterized()) for each in drawn] == [is_image] * 3


def test_any_title_gives_a_plain_file_name_of_its_own():
    titles = ["Gain of ../a over b", "M ≥ 4", "m 4", "地震"]
    sections = [Section("No figure"), *(Section(title, figure=Figure()) for title in titles)]
    assert list(figure_names(sections)) == ["gain_of_a_over_b", "m_4", "m_4_2", "figure"]
