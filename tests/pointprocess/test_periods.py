"""The excerpts of a long catalog, and the compiled sum over parents, against the plain forms."""

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from quakecast import QuakecastError
from quakecast.etas.optimizer import value_and_gradient
from quakecast.models import AdaptiveEtas, EtasProcess, Gru
from quakecast.pointprocess import intensity, periods
from quakecast.pointprocess.datamodule import Batch
from quakecast.pointprocess.history import History, Pairs
from quakecast.pointprocess.intensity import Intensity
from quakecast.pointprocess.kernels import make_kernels, triggered_density
from quakecast.pointprocess.models.module import EventsModule, Training
from quakecast.pointprocess.models.network import EventNetwork
from quakecast.pointprocess.models.weights import load_weights
from quakecast.pointprocess.periods import Period, periods_of
from quakecast.pointprocess.terms import Events
from quakecast.training.fitter import Fitter


@pytest.fixture(scope="module")
def history(short_history, catalog):
    return History.of(short_history.task, short_history.task.select(catalog)[:6000])


@pytest.fixture(scope="module")
def whole_and_excerpt(history):
    """Both score the same 400 events. The excerpt has kept under half of the earlier ones."""
    whole = Period.of(history, history.days[5501], history.days[5901])
    excerpt = Period.excerpt(history, Events.of(history), np.arange(5500, 5900), seed=0)
    assert whole.events == excerpt.events == 400
    assert len(excerpt.weight) < 0.5 * len(whole.weight)
    return whole, excerpt


def started(kind, history):
    model = kind(history.task, Fitter())
    model.restore({name: each.start for name, each in model.ranges.items()} | {"mean_rate": 0.5})
    return model


@pytest.mark.parametrize("kind", [EtasProcess, AdaptiveEtas])
def test_etas_has_the_same_likelihood_on_an_excerpt(history, whole_and_excerpt, kind):
    model = started(kind, history)
    values = {name: each.start for name, each in model.ranges.items()}
    whole, part = (value_and_gradient(model._likelihood(n), values) for n in whole_and_excerpt)
    assert part[0] == pytest.approx(whole[0], abs=0.015)
    assert part[1] == pytest.approx(whole[1], abs=0.04)


@pytest.mark.parametrize("kind", [EventNetwork, Gru])
@torch.no_grad()
def test_a_network_has_the_same_likelihood_on_an_excerpt(whole_and_excerpt, kind):
    network = kind()
    if kind is Gru:
        torch.nn.init.normal_(network.head.weight, std=0.2, generator=torch.manual_seed(0))
    else:
        network.load_state_dict(load_weights()[0]["weights"])
    module = EventsModule(network, Training(), 1)
    whole, part = (module.log_likelihood(Batch.of_all(each))[0] for each in whole_and_excerpt)
    assert part.item() == pytest.approx(whole.item(), abs=0.02)


def test_excerpts_spread_over_their_period_and_never_leave_it(history, monkeypatch):
    monkeypatch.setattr(periods, "LONG_HISTORY", 1000)
    monkeypatch.setattr(periods, "_STRETCH", 100)
    found = periods_of(history, history.days[[1000, 5000]], stretches=2, excerpts=3)
    assert [each.events for each in found] == [200] * 3
    scored = np.concatenate([each.kept[each.rows][each.weight > 0] + 1 for each in found])
    assert (len(set(scored)), scored.min(), scored.max()) == (600, 1000, 4999)
    assert max(each.kept.max() for each in found) < 4999
    (short,) = periods_of(history, history.days[[1000, 1030]], stretches=2, excerpts=3)
    assert short.events == 30


def test_a_rough_map_of_a_long_history_is_close_to_the_exact_one(history, monkeypatch):
    monkeypatch.setattr(intensity, "_ROUGH_EVENTS", 2000)
    along, near = Intensity(started(EtasProcess, history), history), history.catalog[-1:]
    north, east = np.random.default_rng(0).uniform(-0.1, 0.1, (2, 200))
    where = np.full(200, history.days[-1] + 0.1), near.latitude + north, near.longitude + east
    ratio = along.rate_density(*where, rough=True) / along.rate_density(*where)
    assert 0 < np.abs(np.log(ratio)).mean() < 0.15


@settings(max_examples=15, deadline=None, derandomize=True)
@given(seed=st.integers(0, 1000), kernels=st.integers(1, 3), rates=st.integers(1, 20))
def test_the_compiled_sum_over_parents_is_torchs_in_64_bits(seed, kernels, rates):
    torch.manual_seed(seed)
    shape, some = (30, kernels), (5, 12)
    terms = (
        torch.randn(*shape, rates).exp(),
        make_kernels(
            2 * torch.randn(shape), 1.1 + 4 * torch.rand(shape), *torch.randn(2, *shape, 2)
        ),
        torch.randn(5, rates).exp(),
    )
    weight, delay = torch.randint(3, some).float(), (4 * torch.randn(some)).exp()
    offset = torch.randn(*some, 2) * (2 * torch.randn(*some, 1)).exp()
    pairs = Pairs(torch.randint(30, some).int(), weight, delay, offset)
    found = []
    for kind in (torch.float32, torch.float64):
        free = [each.to(kind, copy=True).requires_grad_() for each in terms]
        total = triggered_density(*free, torch.logspace(-6, 4, rates).to(kind), pairs)
        logs = (total + 1e-9).log()
        slopes = torch.autograd.grad(logs @ torch.arange(5.0).to(kind), free)
        found.append([logs.double(), *(a.double() * b for a, b in zip(slopes, terms, strict=True))])
    torch.testing.assert_close(*found, rtol=1e-3, atol=1e-4)


def test_the_compiled_sum_takes_one_gain_for_all_rates_and_refuses_other_shapes():
    kernels, rates = make_kernels(torch.zeros(3, 1), torch.tensor(2.0)), torch.tensor([1.0, 2.0])
    pairs = Pairs(torch.arange(3).int()[:, None], *torch.ones(2, 3, 1), torch.zeros(3, 1, 2))
    gain = torch.tensor([[1.0], [2.0], [3.0]])
    found = triggered_density(torch.ones(3, 1, 2), kernels, gain, rates, pairs)
    assert found.numpy() == pytest.approx(np.r_[1, 2, 3] * np.exp([-1, -2]).sum() / np.pi, rel=1e-5)
    with pytest.raises(QuakecastError, match=r"not \(3, 2, 2\) and \(3, 1, 6\)"):
        triggered_density(torch.ones(3, 2, 2), kernels, gain, rates, pairs)
