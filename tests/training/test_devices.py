"""Strategies, processes and TF32, as far as a CPU can show them."""

import multiprocessing
import os
import sys
from types import SimpleNamespace

import pytest
import torch
from lightning import LightningModule
from lightning.pytorch.strategies import DDPStrategy

from quakecast.errors import QuakecastError, QuakecastWarning
from quakecast.training import fitter as fitting
from quakecast.training.fitter import Fitter
from quakecast.training.loading import default_workers
from quakecast.training.precision import choose_layout, exact_float32, flushed_denormals
from quakecast.training.processes import choose_strategy, ready_to_launch
from quakecast.training.table import TableDataModule

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs fork")


def tf32():
    backends = torch.backends
    return [each.fp32_precision == "tf32" for each in (backends.cuda.matmul, backends.cudnn.conv)]


@pytest.fixture
def tf32_on():
    with exact_float32():  # for its restoring
        torch.set_float32_matmul_precision("high")
        torch.backends.cudnn.allow_tf32 = True
        yield


class Witness(LightningModule):
    """Logs and predicts how it is being run."""

    def __init__(self):
        super().__init__()
        self.weight, self.parent = torch.nn.Parameter(torch.zeros(())), os.getpid()

    def training_step(self, batch):
        seen = {"tf32": any(tf32()), "ranks": self.trainer.world_size}
        seen["forked"] = os.getppid() == self.parent and "pytest" in sys.modules
        self.log_dict({name: float(value) for name, value in seen.items()}, batch_size=1)
        return -self.weight

    def predict_step(self, batch):
        return any(tf32())

    def configure_optimizers(self):
        return torch.optim.SGD(self.parameters(), 1.0)


class Data(TableDataModule):
    def __init__(self):
        super().__init__((torch.zeros(1),))

    def predict_dataloader(self):
        return self.train_dataloader()


def test_exact_float32_restores_the_old_and_the_new_switches(tf32_on):
    with exact_float32():
        assert tf32() == [False, False]
        assert torch.get_float32_matmul_precision() == "highest"  # which Lightning reads on CUDA
    assert tf32() == [True, True]
    assert torch.get_float32_matmul_precision() == "high"
    assert torch.backends.cudnn.allow_tf32
    torch.backends.cudnn.conv.fp32_precision = "ieee"  # now the old switch refuses to be read
    with pytest.raises(ZeroDivisionError):
        exact_float32()(lambda: 1 / 0)()
    assert tf32() == [True, False]


def test_tf32_is_off_where_fp32_is_promised_and_only_there(tf32_on):
    mixed = Fitter({"precision": "bf16-mixed"})
    assert mixed.fit(Witness(), Data(), "mixed", 1)["tf32"].item()
    assert not mixed.full_precision().fit(Witness(), Data(), "full", 1)["tf32"].item()
    assert mixed.predict(Witness(), Data()) == [False]
    assert tf32() == [True, True]


@linux_only
def test_ddp_notebook_forks_and_small_models_stay_in_this_process(monkeypatch, tf32_on):
    monkeypatch.setenv("GLOO_SOCKET_IFNAME", "lo")
    options = {"accelerator": "cpu", "devices": 2, "strategy": "ddp_notebook", "precision": 32}
    fitter = Fitter(options)
    seen = fitter.fit(Witness(), Data(), "forked", 1).iloc[0].to_dict()
    assert seen == {"tf32": 0, "ranks": 2, "forked": 1}
    assert fitter.predict(Witness(), Data()) == [False, False]
    assert not fitter.full_precision().fit(Witness(), Data(), "small", 1)["forked"].item()


@linux_only
def test_a_parent_that_will_fork_leaves_cuda_alone(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "is_initialized", lambda: False)
    parent = os.getpid()
    monkeypatch.setattr(torch.cuda, "is_bf16_supported", lambda **_: os.getpid() != parent)
    assert Fitter({"devices": 2}).device.type == "cuda"
    assert Fitter({"devices": 2, "strategy": "ddp_notebook"}).device.type == "cpu"
    assert fitting._precision("cuda", fork=True) == "bf16-mixed"


def test_a_users_strategy_is_kept_as_far_as_it_can_work():
    strategy = choose_strategy("ddp_find_unused_parameters_true", 2)
    assert strategy._ddp_kwargs["find_unused_parameters"]
    assert strategy._start_method == "spawn"  # and not the whole program again
    own = DDPStrategy(start_method="spawn", bucket_cap_mb=7)
    assert choose_strategy(own, 2)._ddp_kwargs == {"bucket_cap_mb": 7}
    with pytest.warns(QuakecastWarning, match="strategy=fsdp cannot"):
        assert choose_strategy("fsdp", 2)._start_method == "spawn"
    with pytest.raises(QuakecastError, match="dpp"):
        Fitter({"devices": 2, "strategy": "dpp"}).fit(Witness(), Data(), "typo", 1)


def test_each_fit_finds_its_own_port(monkeypatch):
    monkeypatch.setenv("MASTER_PORT", "29500")
    with ready_to_launch(fork=False, one_machine=True):
        assert "MASTER_PORT" not in os.environ
        os.environ["MASTER_PORT"] = "1"  # as Lightning does
    assert os.environ["MASTER_PORT"] == "29500"


@linux_only
@pytest.mark.parametrize(
    ("device", "devices", "cores", "expected"),
    [("cpu", 1, 16, 0), ("cuda", 1, 16, 4), ("cuda", 4, 12, 2), ("cuda", 2, 1, 0)],
)
def test_workers_take_the_cores_that_gpus_leave(monkeypatch, device, devices, cores, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(cores))
    monkeypatch.setattr(multiprocessing, "current_process", lambda: SimpleNamespace(daemon=False))
    strategy = SimpleNamespace(root_device=torch.device(device))
    assert default_workers(SimpleNamespace(strategy=strategy, num_devices=devices)) == expected


def test_denormals_are_flushed_only_within_the_block():
    with flushed_denormals():
        assert torch.tensor(1e-30) * 1e-10 == 0
    assert torch.tensor(1e-30) * 1e-10 > 0


@pytest.mark.parametrize(
    ("device", "capability", "mixed", "channels_last"),
    [
        ("cpu", "AVX2", False, False),
        ("cpu", "AVX512", False, True),
        ("cpu", "AVX512", True, True),
        ("cuda", "AVX512", False, False),
        ("cuda", "AVX2", True, True),
    ],
)
def test_the_layout_suits_device_and_precision(
    monkeypatch, device, capability, mixed, channels_last
):
    monkeypatch.setattr(torch.backends.cpu, "get_cpu_capability", lambda: capability)
    assert (choose_layout(torch.device(device), mixed) == torch.channels_last) == channels_last
