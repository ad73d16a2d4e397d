"""What goes between the host and a GPU, counted on the CPU."""

from contextlib import nullcontext

import numpy as np
import pytest
import torch
from torch.overrides import TorchFunctionMode

import quakecast
from quakecast.etas.optimizer import value_and_gradient
from quakecast.pointprocess import simulation
from quakecast.pointprocess.intensity import Intensity
from quakecast.pointprocess.models.etas import EtasProcess
from quakecast.pointprocess.models.event_net import EventNet
from quakecast.pointprocess.models.pretrained import Pretrained
from quakecast.pointprocess.models.process import Inputs
from quakecast.pointprocess.models.weights import load_weights
from quakecast.training.fitter import Fitter
from quakecast.training.generators import random_state_kept
from quakecast.training.transfers import block_size, cpu_unless_asked, moved_together
from tests.samples import quick

ELSEWHERE = "cpu:1"  # not equal to "cpu", so tensors take the way that they take to a GPU


class Crossings(TorchFunctionMode):
    """Lists the calls that would make the host and a GPU wait for each other."""

    def __init__(self):
        super().__init__()
        self.calls = []

    def __torch_function__(self, function, types, args=(), kwargs=None):
        name = getattr(function, "__name__", "")
        to_device = name == "to" and any(isinstance(each, str | torch.device) for each in args)
        if to_device or name in ("cpu", "item", "tolist", "__float__", "tensor", "new_tensor"):
            self.calls.append(name)
        return function(*args, **(kwargs or {}))


@pytest.mark.parametrize("device", [ELSEWHERE, pytest.param("cuda", marks=pytest.mark.gpu)])
def test_tensors_of_any_type_and_layout_move_in_one_copy(device):
    tensors = [
        torch.rand(3),
        torch.rand(2, 5, dtype=torch.float64).T,
        torch.tensor([True, False, True]),
        torch.arange(7, dtype=torch.int32)[::2],
        torch.rand(4, 0, 6),
        torch.rand(1, 1).expand(3, 2),
        torch.rand(1, 4)[:, 2],
    ]
    with Crossings() as seen:
        moved = moved_together(tensors, device)
    assert seen.calls == ["to"]
    torch.testing.assert_close([each.cpu() for each in moved], tensors, rtol=0, atol=0)
    assert moved_together(tensors, "cpu")[0] is tensors[0]


def test_a_simulation_step_makes_one_copy_each_way(short_history, monkeypatch):
    model = Pretrained(short_history.task, Fitter({"accelerator": "cpu"}))
    model.restore(load_weights()[0])
    simulator, steps = simulation.Simulator(Intensity(model, short_history)), []
    start, trigger = short_history.days[-1:] + 0.1, simulation.Simulator._trigger
    plain = simulator(start, 30.0, 5)

    def counted(*arguments):
        with Crossings() as seen:
            trigger(*arguments)
        steps.append(seen.calls)

    monkeypatch.setattr(simulation.Simulator, "_trigger", counted)
    monkeypatch.setattr(
        simulation, "moved_together", lambda each, _: moved_together(each, ELSEWHERE)
    )
    np.testing.assert_array_equal(simulator(start, 30.0, 5).events, plain.events)
    assert {tuple(each) for each in steps} == {("to", "to")}


def test_the_models_of_a_simulation_keep_their_terms_on_the_device(short_history, monkeypatch):
    """Torch's `meta` device refuses the same mixtures with the CPU as CUDA, and any read-back."""
    monkeypatch.setattr(torch, "autocast", lambda *_, **__: nullcontext())  # which `meta` lacks
    task, inputs = short_history.task, Inputs.of(short_history.features, "meta")
    etas = EtasProcess(task, Fitter())
    etas.restore({"mean_rate": 1.0, **{name: each[0] for name, each in etas.ranges.items()}})
    for model in (etas, EventNet(task, Fitter())):
        triggering = model.triggering(inputs)
        modulation = model.modulation(inputs, triggering, triggering.amplitude.sum(dim=1))
        assert all(each.is_meta for each in (*triggering[:2], *modulation))


def test_the_optimizer_of_etas_makes_one_copy_each_way():
    with Crossings() as seen:
        value, _ = value_and_gradient(
            lambda values: (each.square() for each in values.values()), dict.fromkeys("abcd", 2.0)
        )
    assert (value, seen.calls) == (16, ["tensor", "cpu"])


def test_only_a_gpu_gets_larger_blocks():
    assert block_size(1000, torch.device("cpu")) == 1000
    assert block_size(1000, torch.device("cuda")) > 10_000


def test_monthly_stays_on_the_cpu_unless_a_gpu_is_asked_for(catalog_file, tmp_path, monkeypatch):
    asked, fit = [], Fitter.fit

    def noting(fitter, *arguments):
        asked.append(fitter.device.type)
        return fit(fitter, *arguments)

    monkeypatch.setattr(Fitter, "fit", noting)
    monkeypatch.setattr(
        "quakecast.training.fitter.choose_accelerator",
        lambda name: "cuda" if name in ("auto", "gpu") else name,
    )
    quakecast.train(*quick("monthly", catalog_file, tmp_path / "run", "data.thresholds=[4.0]"))
    assert asked == ["cpu"]
    assert cpu_unless_asked(Fitter({"accelerator": "gpu"})).options["accelerator"] == "gpu"


def test_building_the_networks_of_a_simulation_does_not_seed_cuda(short_history, monkeypatch):
    seeds = []
    monkeypatch.setattr(torch.cuda, "manual_seed_all", seeds.append)
    EventNet(short_history.task, Fitter())
    torch.rand(1)
    before = torch.get_rng_state()
    Pretrained(short_history.task, Fitter()).restore(load_weights()[0])
    assert seeds == []
    assert torch.equal(torch.get_rng_state(), before)


def test_the_state_of_a_gpu_in_use_is_put_back(monkeypatch):
    state = ["the user's"]
    monkeypatch.setattr(torch.cuda, "is_initialized", lambda: True)
    monkeypatch.setattr(torch.cuda, "get_rng_state_all", lambda: state[-1])
    monkeypatch.setattr(torch.cuda, "set_rng_state_all", state.append)
    with random_state_kept():
        state.append("reseeded")
    assert state[-1] == "the user's"


@pytest.mark.gpu
def test_simulating_leaves_the_generator_of_cuda_alone(catalog, events_run):
    torch.rand(1, device="cuda")
    before = torch.cuda.get_rng_state()
    events_run.simulate(catalog, days=1, simulations=10, device="cuda")
    assert torch.equal(torch.cuda.get_rng_state(), before)
