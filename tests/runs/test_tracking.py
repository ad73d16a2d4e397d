"""W&B's own settings decide whether anything is uploaded. No test here starts a run."""

import os
import socket

import pytest
import wandb

from quakecast.errors import QuakecastError
from quakecast.runs.tracking import track, wandb_mode

KEY = "0" * 40


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A user without settings or login; gives a self-hosted address, which is a port of our own."""
    wandb.teardown()
    for name in [name for name in os.environ if name.startswith("WANDB_")]:
        if name not in ("WANDB_ERROR_REPORTING", "WANDB_DATA_DIR", "WANDB_CACHE_DIR"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("WANDB_CONFIG_DIR", str(tmp_path))
    monkeypatch.setenv("WANDB_SILENT", "true")  # or a login would ask the server for its user name
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    monkeypatch.chdir(tmp_path)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        host = f"127.0.0.1:{listener.getsockname()[1]}"
        (tmp_path / "settings").write_text(f"[default]\nbase_url = http://{host}\n")
        yield host
        wandb.teardown()


def log_in(host, folder):
    """As `wandb login --host` leaves it."""
    (folder / "netrc").write_text(f"machine {host}\n  login user\n  password {KEY}\n")


def store_mode(mode, folder):
    """As `wandb offline` and `wandb disabled` leave it."""
    (folder / "wandb").mkdir()
    (folder / "wandb/settings").write_text(f"[default]\nmode = {mode}\n")


def test_a_self_hosted_login_counts_and_none_means_offline(server, tmp_path, capsys):
    log_in("another.invalid", tmp_path)
    assert wandb_mode(offline=False) == "offline"
    assert "No W&B login" in capsys.readouterr().out
    log_in(server, tmp_path)
    assert wandb_mode(offline=False) == "online"
    assert wandb_mode(offline=True) == "offline"


def test_wandb_offline_holds_despite_a_login(server, tmp_path, capsys):
    log_in(server, tmp_path)
    store_mode("offline", tmp_path)
    assert wandb_mode(offline=False) == "offline"
    assert "No W&B login" not in capsys.readouterr().out


@pytest.mark.parametrize("offline", [False, True])
def test_wandb_disabled_records_nothing(server, tmp_path, offline):
    log_in(server, tmp_path)
    store_mode("disabled", tmp_path)
    with track({"logger": {"name": "wandb", "offline": offline}}, tmp_path, None) as tracker:
        assert tracker.wandb_run is None


def test_a_bad_mode_is_a_clear_error(server, monkeypatch):
    monkeypatch.setenv("WANDB_MODE", "ofline")
    with pytest.raises(QuakecastError, match=r"W&B refuses.*ofline"):
        wandb_mode(offline=False)
