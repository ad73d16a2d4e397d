import errno
import os
from pathlib import Path

import pytest
import torch
from lightning import LightningModule

from quakecast.errors import QuakecastError
from quakecast.training.checkpoints import load_checkpoint, save_checkpoint
from quakecast.training.fitter import Fitter
from quakecast.training.network_module import NetworkModule
from quakecast.training.precision import choose_precision
from quakecast.training.table import TableDataModule
from tests.samples import ROOT


class Walker(LightningModule):
    """Its one weight rises by 1 an epoch, and validates best at 3."""

    def __init__(self):
        super().__init__()
        self.weight = torch.nn.Parameter(torch.zeros(()))

    def training_step(self, batch):
        return -self.weight

    def validation_step(self, batch):
        self.log("val/loss", (self.weight - 3).abs(), batch_size=1)

    def configure_optimizers(self):
        return torch.optim.SGD(self.parameters(), 1.0)


def test_early_stopping_keeps_the_best_weights():
    module, rows = Walker(), (torch.zeros(1),)
    history = Fitter().fit(module, TableDataModule(rows, rows), "walk", epochs=20, patience=2)
    assert history["val/loss"].tolist() == [2, 1, 0, 1, 2]
    assert module.weight == 3


def test_weights_that_are_not_finite_are_an_error():
    module = Walker()
    module.weight.data.fill_(torch.nan)
    with pytest.raises(QuakecastError, match="diverged"):
        Fitter().fit(module, TableDataModule((torch.zeros(1),)), "walk", epochs=1)


@pytest.mark.parametrize(
    ("accelerator", "native", "expected"),
    [
        ("cuda", True, "bf16-mixed"),
        ("cuda", False, "16-mixed"),
        ("cpu", True, "bf16-mixed"),
        ("cpu", False, "32-true"),
    ],
)
def test_precision_follows_the_hardware(monkeypatch, accelerator, native, expected):
    monkeypatch.setattr(
        torch.cuda, "is_bf16_supported", lambda including_emulation: native or including_emulation
    )
    monkeypatch.setattr(
        torch.cpu, "get_capabilities", lambda: {"avx512_bf16": native}, raising=False
    )
    assert choose_precision(accelerator) == expected


class Trap:
    def __reduce__(self):
        return os.getcwd, ()


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:200]), "truncated"),
        (lambda path: path.write_bytes(b""), "truncated"),
        (lambda path: torch.save({"format_version": 99}, path), "version 99.*Upgrade"),
        (lambda path: torch.save({"weights": 1}, path), "no format version"),
        (
            lambda path: torch.save({"format_version": 1, "code": Trap()}, path),
            "not a quakecast checkpoint",
        ),
    ],
)
def test_a_bad_checkpoint_gives_a_clear_error(tmp_path, damage, message):
    save_checkpoint({"weights": torch.ones(100)}, tmp_path / "model.ckpt")
    damage(tmp_path / "model.ckpt")
    with pytest.raises(QuakecastError, match=message):
        load_checkpoint(tmp_path / "model.ckpt")


@pytest.mark.parametrize("name", ["v1/location_cnn_lstm", "v2/events_event_net"])
def test_zeroed_bytes_are_found_wherever_they_lie(tmp_path, name):
    whole, path = (ROOT / "tests/stored" / name / "model.ckpt").read_bytes(), tmp_path / "a.ckpt"
    for start in [*range(0, len(whole) - 2000, 701), len(whole) - 2000]:
        path.write_bytes(whole[:start] + bytes(2000) + whole[start + 2000 :])
        with pytest.raises(QuakecastError, match="damaged"):
            load_checkpoint(path)


def test_zeroed_weights_are_found_by_load_from_checkpoint(tmp_path):
    torch.save({"state_dict": {"weights": torch.ones(5000)}}, path := tmp_path / "last.ckpt")
    whole = path.read_bytes()
    path.write_bytes(whole[:9000] + bytes(2000) + whole[11_000:])
    with pytest.raises(QuakecastError, match="damaged"):
        NetworkModule.load_from_checkpoint(path)


def test_a_checkpoint_that_torch_was_told_to_write_without_checksums_loads(tmp_path):
    torch.serialization.set_crc32_options(False)
    try:
        save_checkpoint({"epoch": 1}, tmp_path / "last.ckpt")
    finally:
        torch.serialization.set_crc32_options(True)
    assert load_checkpoint(tmp_path / "last.ckpt")["epoch"] == 1


def test_a_full_disk_keeps_the_earlier_checkpoint(tmp_path, monkeypatch):
    def fill(path, content):
        with path.open("wb") as file:
            file.write(content[:10])
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    save_checkpoint({"epoch": 1}, tmp_path / "last.ckpt")
    monkeypatch.setattr(Path, "write_bytes", fill)
    with pytest.raises(QuakecastError, match=r"last\.ckpt: No space left"):
        save_checkpoint({"epoch": 2}, tmp_path / "last.ckpt")
    assert load_checkpoint(tmp_path / "last.ckpt")["epoch"] == 1
    assert [path.name for path in tmp_path.iterdir()] == ["last.ckpt"]
