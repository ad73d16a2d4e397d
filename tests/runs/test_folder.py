"""A run folder has one writer at a time."""

import errno
import fcntl
import gc
import multiprocessing

import pytest

from quakecast.errors import QuakecastError
from quakecast.runs.folder import claim


def files_in(folder):
    return sorted(path.name for path in folder.rglob("*"))


def test_a_run_that_is_still_going_cannot_be_resumed(tmp_path):
    with claim(tmp_path, {"seed": 0}, resuming=False):
        before = files_in(tmp_path)
        for _ in range(2):  # a refusal must not free the folder
            with (
                pytest.raises(QuakecastError, match="Another run is working in"),
                claim(tmp_path, {"seed": 1}, resuming=True),
            ):
                pass
        assert files_in(tmp_path) == before
    assert files_in(tmp_path) == ["config.yaml"]
    assert (tmp_path / "config.yaml").read_text() == "seed: 0\n"


def test_a_forked_worker_leaves_the_folder_locked(tmp_path):
    with claim(tmp_path, {}, resuming=False):
        worker = multiprocessing.get_context("fork").Process(target=gc.collect)
        worker.start()
        worker.join()
        assert worker.exitcode == 0
        with (
            pytest.raises(QuakecastError, match="Another run is working in"),
            claim(tmp_path, {}, resuming=True),
        ):
            pass


def test_a_run_that_has_just_finished_is_kept(tmp_path):
    (tmp_path / "metrics.json").write_text("{}")
    with (
        pytest.raises(QuakecastError, match="nothing to resume"),
        claim(tmp_path, {}, resuming=True),
    ):
        pass
    assert (tmp_path / "metrics.json").read_text() == "{}"


def test_a_failed_run_leaves_no_lock(tmp_path):
    with pytest.raises(KeyboardInterrupt), claim(tmp_path / "run", {}, resuming=False):
        raise KeyboardInterrupt
    assert files_in(tmp_path) == []


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_still_takes_a_run(tmp_path, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, "no locks here")

    monkeypatch.setattr(fcntl, "flock", refuse)
    with claim(tmp_path, {}, resuming=False):
        pass
    assert files_in(tmp_path) == ["config.yaml"]
