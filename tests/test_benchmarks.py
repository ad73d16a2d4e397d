"""The script that is to try CUDA, as far as this machine can run it."""

import runpy
import sys

import pytest

from tests.samples import ROOT

SCRIPT = str(ROOT / "benchmarks/devices.py")


def test_a_row_that_disagrees_or_fails_is_a_fault(tmp_path, capsys):
    script = runpy.run_path(SCRIPT)
    bench = script["Bench"](tmp_path, small=True, seconds=600)
    works = [lambda: 1.0, lambda: 1.04, lambda: 1.06, lambda: float("nan"), lambda: 1 / 0]
    bench.compare("gain", [script["Measure"]("cpu", work) for work in works], tolerance=0.05)
    printed = capsys.readouterr().out
    assert [printed.count(word) for word in ("agrees", "DISAGREES", "FAILED")] == [1, 2, 1]
    assert bench.faults == 3


@pytest.mark.slow
def test_the_benchmark_of_devices_runs_to_its_end(monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("QUAKECAST_CACHE", str(tmp_path))  # the script changes it
    monkeypatch.setattr(sys, "argv", [SCRIPT, "--small", "--seconds", "3600"])
    with pytest.raises(SystemExit) as stop:
        runpy.run_path(SCRIPT, run_name="__main__")
    assert not stop.value.code, capsys.readouterr().out
