"""Regions too wide for a flat map, runs too large for the memory, and signs of progress."""

import re

import numpy as np
import pytest

import quakecast
from quakecast import QuakecastWarning, terminal
from quakecast.catalog.flat_maps import distortion, too_wide
from quakecast.catalog.geography import Bounds, distance_km
from quakecast.errors import QuakecastError
from quakecast.experiments.location.task import LocationSettings
from quakecast.reporting import report
from quakecast.runs.memory import allotted_bytes, memory_limit_gb
from tests.samples import LOCATION, events, quick


def test_distortion_is_that_of_true_distances():
    edge, middle = (distance_km(latitude, 0, latitude, 0.01) for latitude in (46, 36))
    assert distortion(Bounds(26, 46, 124, 149)) == pytest.approx(1 - edge / middle)
    assert not too_wide(Bounds(26, 46, 124, 149))
    assert "east-west" in too_wide(Bounds(60, 80, 0, 20))
    assert "180° of longitude" in too_wide(Bounds(-10, 10, -180, 180))


@pytest.mark.parametrize(("north", "east"), [(38, 142), (-20, 179.5), (78, 5)])
def test_a_worldwide_catalog_is_told_of_a_part_that_works(north, east):
    rng = np.random.default_rng(0)
    spot = rng.random(2000) < 0.3
    world = events(
        np.linspace(10_000, 18_000, 2000),
        (5 + rng.exponential(0.43, 2000)).round(1),
        np.where(spot, north, rng.uniform(-70, 80, 2000)),
        np.where(spot, east, rng.uniform(-180, 180, 2000)),
    )

    def task(cell_degrees, bounds=None):
        settings = LocationSettings(None, None, None, None, cell_degrees, (10, 50), 10, 5.5, 5.5)
        return settings.task(world.within(bounds) if bounds else world, bounds)

    with pytest.raises(QuakecastError, match="too wide for one flat map") as refusal:
        task(0.1)
    assert "cell_degrees" not in str(refusal.value)
    with pytest.warns(QuakecastWarning, match="too wide for one flat map"):
        task(1)
    part = Bounds.parse(re.findall(r"catalog.bounds=\[(.*?)\]", str(refusal.value))[0].split(","))
    assert not too_wide(part)
    assert len(task(0.1, part).grid.place(world)) >= spot.sum()


def test_too_large_a_run_is_refused_before_any_fit(catalog_file, cli, tmp_path, monkeypatch):
    monkeypatch.setenv("QUAKECAST_MEMORY_GB", "8")
    fine = ["data.cell_degrees=0.001", "data.issue_every_days=1"]
    status, printed = cli("train", *quick("cnn_lstm", catalog_file, tmp_path / "run", *fine))
    assert status == 1
    assert "above the limit of 8.0 GB" in printed
    assert "data.issue_every_days" in printed
    assert "Fitting" not in printed
    # Two models' maps alone: 1200 × 1500 cells on over 1,000 dates, in 4 bytes.
    assert float(re.findall(r"about ([\d.]+) GB", printed)[0]) > 14.4
    assert not list(tmp_path.iterdir())


def test_the_limit_that_the_error_advises_is_enough(catalog_file, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(report, "to_png", lambda figure: b"")
    monkeypatch.setenv("QUAKECAST_MEMORY_GB", "0.5")
    assert "hypocentres would need" in cli("train", *quick("sources", catalog_file, tmp_path))[1]
    train = ["catalog=file", f"catalog.path={catalog_file}", *LOCATION, "model=smoothed"]
    train = ["train", *train, "baselines=[]", f"output_dir={tmp_path}"]
    (advised,) = re.findall(r"variable QUAKECAST_MEMORY_GB=(\d+)", cli(*train)[1])
    monkeypatch.setenv("QUAKECAST_MEMORY_GB", advised)
    assert f"within the limit of {advised}.0 GB" in cli(*train)[1]
    often = ["--at", "2018-01-01", "--until", "2019-01-01"]
    monkeypatch.setenv("QUAKECAST_MEMORY_GB", "0.5")
    assert "Raise --every" in cli("forecast", tmp_path, "--catalog", catalog_file, *often)[1]
    assert "--start and --end" in cli("evaluate", tmp_path)[1]
    monkeypatch.setenv("QUAKECAST_MEMORY_GB", "plenty")
    with pytest.raises(QuakecastError, match="plenty must be a number"):
        memory_limit_gb()


def test_a_jobs_allotment_is_the_tightest_of_its_groups(tmp_path):
    assert allotted_bytes(tmp_path) == np.inf
    files = {
        "proc/self/cgroup": "0::/slurm/job/step\n",
        "sys/fs/cgroup/slurm/memory.max": "9000\n",
        "sys/fs/cgroup/slurm/job/memory.max": "4000\n",
        "sys/fs/cgroup/slurm/job/step/memory.max": "max\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert allotted_bytes(tmp_path) == 4000


def test_every_long_step_of_a_run_shows_progress(catalog_file, tmp_path, monkeypatch):
    monkeypatch.setattr(report, "to_png", lambda figure: b"")
    steps, step = [], terminal.Step
    monkeypatch.setattr(terminal, "Step", lambda *given: steps.append(step(*given)) or steps[-1])
    quakecast.train(*quick("cnn", catalog_file, tmp_path))
    named = {step.description: step for step in steps}
    expected = {"Reading the catalog", "Fitting smoothed", "Running cnn", "Scoring each model"}
    assert expected | {"Drawing the report", "Writing predictions.nc"} <= set(named)
    assert named["Training network"].total == 2 * 4 * 2  # epochs, batches and chunks
    assert named["Forecasting"].total
    assert all(step.done == step.total for step in steps if step.total)
    assert not terminal._bars.tasks
