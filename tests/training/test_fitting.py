import errno
import os
from pathlib import Path

import pytest
import torch
from lightning import LightningModule
from torch.utils._python_dispatch import TorchDispatchMode

from quakecast.datamodules.chunks import Chunk
from quakecast.datamodules.table import TableDataModule
from quakecast.errors import QuakecastError
from quakecast.models.cnn_lstm import CnnLstm
from quakecast.training.checkpoints import load_checkpoint, save_checkpoint
from quakecast.training.fitter import Fitter
from quakecast.training.location import LocationModule
from quakecast.training.precision import choose_precision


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
    monkeypatch.setattr(torch.cpu, "get_capabilities", lambda: {"avx512_bf16": native})
    assert choose_precision(accelerator) == expected


def chunk(share=0.25):
    labels = (torch.arange(2 * 3 * 4 * 4).view(2, 3, 4, 4) % round(1 / share) == 0).float()
    return Chunk(
        torch.rand(2, 3, 4, 4, 1),
        torch.full_like(labels, share).logit(),
        labels,
        torch.ones_like(labels),
        True,
    )


@pytest.mark.parametrize("class_weight", [1, 1000])
def test_the_true_probability_is_the_optimum_whatever_the_class_weight(monkeypatch, class_weight):
    module = LocationModule(CnnLstm(1, 2, 2), 0.25, class_weight)
    monkeypatch.setattr(module, "log", lambda *_, **__: None)
    with torch.autocast("cpu", torch.bfloat16):
        loss = module.training_step(chunk())
    loss.backward()
    assert loss.dtype == torch.float64
    assert module.network.head[-1].bias.grad.abs() < 0.01


def test_a_training_step_never_reads_a_value_back(monkeypatch):
    """On a GPU each such read would wait for the device."""
    calls = []

    class Recorder(TorchDispatchMode):
        def __torch_dispatch__(self, function, types, args=(), kwargs=None):
            calls.append(function.__name__)
            return function(*args, **(kwargs or {}))

    module, batch = LocationModule(CnnLstm(1, 2, 2), 0.25), chunk()
    monkeypatch.setattr(module, "log", lambda *_, **__: None)
    with Recorder():
        module.training_step(batch).backward()
    assert "convolution_backward.default" in calls
    assert not [
        name
        for name in calls
        if name.startswith(("_local_scalar_dense", "item", "nonzero", "is_nonzero"))
    ]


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
