"""Ctrl-C inside a compiled loop, which Numba hands on as another error."""

import signal

import numpy as np
import pytest

import quakecast
from quakecast.compiling import njit
from tests.samples import quick

pytestmark = pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer's signal")


@njit()
def long_loop(steps):
    total = 0.0
    for step in range(steps):
        total += np.sin(step)
    return np.full(1, total), np.zeros(1)


@pytest.fixture
def ctrl_c():
    """A function that computes until it is interrupted, and the list of its calls."""
    calls = []

    def interrupted(*arguments):
        calls.append(arguments)
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.01)
        for _ in range(100):
            long_loop(10_000_000)

    long_loop(1)
    handler = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    yield interrupted, calls
    signal.signal(signal.SIGVTALRM, handler)


def test_a_command_ends_as_interrupted(ctrl_c, cli, catalog_file, monkeypatch):
    monkeypatch.setattr("quakecast.cli.catalog.run", ctrl_c[0])
    assert cli("catalog", catalog_file) == (130, "Interrupted.\n")


def test_a_sweep_stops_and_blames_no_job(ctrl_c, cli, catalog_file, monkeypatch, tmp_path):
    interrupted, calls = ctrl_c
    monkeypatch.setattr("quakecast.runs.runner.load_catalog", interrupted)
    status, _ = cli("train", "-m", *quick("monthly", catalog_file, tmp_path / "sweep", "seed=0,1"))
    assert (status, len(calls)) == (130, 1)
    assert not list(tmp_path.rglob("error.txt"))


def test_a_program_gets_a_keyboard_interrupt(ctrl_c, catalog_file, monkeypatch, tmp_path):
    monkeypatch.setattr("quakecast.runs.runner.load_catalog", ctrl_c[0])
    with pytest.raises(KeyboardInterrupt):
        quakecast.train(*quick("monthly", catalog_file, tmp_path / "run"))
