"""Models that carry a state from event to event: `NeuralPointProcess` and `etas_adaptive`."""

from functools import partial
from typing import get_type_hints

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from torch import nn

from quakecast import QuakecastError
from quakecast.etas.optimizer import Range, maximise, value_and_gradient
from quakecast.models import (
    AdaptiveEtas,
    Events,
    Gru,
    NetworkProcess,
    NeuralPointProcess,
    Transformer,
    WindowedAttention,
)
from quakecast.pointprocess.guards import check_causal
from quakecast.pointprocess.intensity import Intensity, score_events
from quakecast.pointprocess.models.decoder import MODULATING, EtasDecoder
from quakecast.pointprocess.models.module import Training
from quakecast.pointprocess.models.updating import Memory, follow_errors
from quakecast.pointprocess.periods import Period
from quakecast.pointprocess.simulation import Simulator
from quakecast.training.fitter import Fitter


class Recurrent(NeuralPointProcess):
    def __init__(self, kind=nn.LSTM, batch_first=True, bidirectional=False):
        super().__init__(width=8 if bidirectional else 4)
        self.layer = kind(128, 4, 2, True, batch_first, 0.3, bidirectional)

    def forward(self, events, state):
        return self.layer(self.standardised(events.values), state)


class Forgetful(Recurrent):
    def forward(self, events, state):
        return super().forward(events, None)[0], None


class Counter(NeuralPointProcess):
    """Gives 1 from a catalog's `limit`th event on."""

    def __init__(self, limit):
        super().__init__(width=1)
        self.limit = limit

    def forward(self, events, state):
        counts = torch.ones_like(events.magnitude).cumsum(1) + (0 if state is None else state)
        return (counts >= self.limit).float()[..., None], counts[:, -1:]


def neural(history, network):
    """With random weights, so that the state matters."""
    model = NetworkProcess(history.task, Fitter(), network)
    model.network.standardise_by(Events.of(history).values)
    nn.init.normal_(model.network.head.weight, std=0.3)
    return model


def adaptive(history):
    model = AdaptiveEtas(history.task, Fitter())
    model.restore({name: each.start for name, each in model.ranges.items()} | {"mean_rate": 0.5})
    return model


def test_the_raw_events_are_the_catalogs(short_history):
    events, catalog = Events.of(short_history), short_history.catalog
    assert events.days.tolist() == catalog.days.tolist()
    assert events.gap_days[1:].numpy() == pytest.approx(np.diff(catalog.days), rel=1e-6)
    assert events.magnitude.numpy() == pytest.approx(catalog.magnitude - 2.5, abs=1e-6)
    assert events.latitude.numpy() == pytest.approx(catalog.latitude, abs=1e-5)
    assert events.longitude.numpy() == pytest.approx(catalog.longitude, abs=1e-4)
    assert torch.equal(events.take(None)["magnitude"][0], events.magnitude)


@pytest.mark.parametrize(
    "build", [adaptive, *(partial(neural, network=each) for each in (Gru, Recurrent, Transformer))]
)
@torch.no_grad()
def test_catalogs_that_go_on_event_by_event_get_the_terms_of_the_whole(short_history, build):
    model, events, rows = build(short_history), Events.of(short_history), np.array([1, 300, 700])
    whole, memory = model.terms_along(events), model.memories_after(events, rows)
    for _ in range(20):
        faded = whole.sums[rows] - whole.triggering.amplitude[rows].sum(dim=1)
        terms, memory = model.terms_onward(events.take(rows), faded, memory)
        rows += 1
    found = (*terms.triggering[:2], *terms.modulation)
    expected = tuple(each[rows - 1] for each in (*whole.triggering[:2], *whole.modulation))
    torch.testing.assert_close(found, expected, rtol=1e-3, atol=1e-5)


def test_each_simulated_catalog_has_its_own_state_from_its_own_start(short_history):
    model = NetworkProcess(short_history.task, Fitter(), partial(Counter, limit=940))
    with torch.no_grad():
        model.network.head.weight[MODULATING][:7] = -60  # every gain, and the background
    starts = short_history.days[[919, 899]] + 1e-6
    found = Simulator(Intensity(model, short_history))(starts, 3000.0, 8)
    assert found.counts.tolist() == [[20] * 8, [40] * 8]


@torch.no_grad()
def test_training_reads_a_catalog_in_runs_nearly_as_scoring_does(short_history):
    network, events = neural(short_history, Gru).network, Events.of(short_history)
    torch.testing.assert_close(
        network.encode(events, slice(None), 96), network(events.take(None), None)[0][0]
    )
    assert Counter(limit=193).encode(events, slice(None), 96).sum() == 0  # it remembers one run
    assert Counter(limit=193).encode(events, slice(None), 97).sum() > 0


class Position(NeuralPointProcess):
    """Has no state, and gives the number of events that it has been shown so far."""

    def __init__(self):
        super().__init__(width=1)

    def forward(self, events, state):
        return torch.ones_like(events.magnitude).cumsum(1)[..., None], None


@pytest.mark.parametrize("context", [1, 7, 96])
@torch.no_grad()
def test_a_network_without_a_state_is_scored_on_the_runs_that_it_trains_on(short_history, context):
    model = NetworkProcess(
        short_history.task, Fitter(), Position, training=Training(context=context)
    )
    model.network.head.weight[MODULATING][0] = 1
    events, shown = Events.of(short_history), [n % context + 1 for n in range(len(short_history))]
    assert model.network.encode(events, slice(None), context)[:, 0].tolist() == shown
    assert model.terms_along(events).triggering.hidden[:, 0].tolist() == shown


@torch.no_grad()
def test_the_transformer_trains_on_exactly_what_it_is_scored_on(short_history):
    network, events = neural(short_history, Transformer).network, Events.of(short_history)
    whole = network(events.take(None), None)[0][0]
    torch.testing.assert_close(network.encode(events, slice(None), 96), whole)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(window=st.integers(1, 6), layers=st.integers(1, 3), cut=st.integers(1, 19))
def test_windowed_attention_reaches_back_as_far_as_its_window_however_it_is_cut(
    window, layers, cut
):
    torch.manual_seed(0)
    attention, inputs = WindowedAttention(4, 2, layers, window), torch.randn(2, 20, 4)
    first, state = attention(inputs.requires_grad_()[:, :cut])
    parts = torch.cat([first, attention(inputs[:, cut:], state)[0]], dim=1)
    torch.testing.assert_close(parts, attention(inputs)[0])
    (slopes,) = torch.autograd.grad(parts[0, 17].square().sum(), inputs)
    reached = [[0, n] for n in range(17 - layers * (window - 1), 18)]
    assert slopes.abs().sum(dim=2).nonzero().tolist() == reached


def test_attention_that_reaches_beyond_the_context_is_refused(short_history):
    wide = partial(NetworkProcess, short_history.task, Fitter(), partial(Transformer, window=64))
    with pytest.raises(QuakecastError, match=r"model\.training\.context=126"):
        wide()
    assert wide(training=Training(context=126)).context == 126


def test_a_network_that_looks_ahead_or_drops_its_state_is_refused(short_history):
    ahead = neural(short_history, partial(Recurrent, bidirectional=True))
    with pytest.raises(QuakecastError, match="sees the future"):
        check_causal("mine", Intensity(ahead, short_history))
    along = Intensity(neural(short_history, Forgetful), short_history)
    check_causal("mine", along)
    with pytest.raises(QuakecastError, match="forgets its past"):
        Simulator(along)
    with pytest.raises(QuakecastError, match="batch_first=True"):
        Intensity(neural(short_history, partial(Recurrent, batch_first=False)), short_history)


@pytest.mark.parametrize("name", ["width", "head", "alpha", "scale"])
def test_an_attribute_that_the_base_class_uses_is_refused(name):
    with pytest.raises(QuakecastError, match=f"uses self.{name} itself"):
        setattr(Gru(), name, nn.Parameter(torch.ones(1)))
    own = vars(Gru())
    assert {*own["_parameters"], *own["_buffers"]} <= get_type_hints(EtasDecoder).keys()


@pytest.mark.parametrize("later", [lambda state: state.repeat(1, 2), lambda state: [[state]]])
def test_a_state_that_grows_or_is_nested_is_refused(short_history, later):
    class Odd(Counter):
        def forward(self, events, state):
            hidden, counts = super().forward(events, None)
            return hidden, counts if state is None else later(state)

    with pytest.raises(QuakecastError, match="sizes never change"):
        Odd(limit=1).encode(Events.of(short_history), slice(None), 96)


def test_the_update_is_observed_over_expected():
    observed, expected = torch.ones(400), torch.full([400], 0.5)
    factor, _ = follow_errors([Memory(events=2.0, prior=1.0)], observed, expected)
    assert factor[:2].tolist() == pytest.approx([(1 + 1) / (1 + 0.5), (1 + 1.5) / (1 + 0.75)])
    # A second memory finds nothing left to correct, and an outage counts as a short silence.
    factor, _ = follow_errors([Memory(30.0, 1e-6), Memory(5.0, 1.0)], observed, expected)
    assert factor[-1] == pytest.approx(2, rel=1e-4)
    expected[-1] = 1e6
    assert follow_errors([Memory(30.0, 5.0)], observed, expected)[0][-1] > 1


def test_adaptive_etas_is_fitted_by_the_likelihood_that_scores_it(short_history):
    model, days = adaptive(short_history), short_history.days
    span = days[99] + 1e-7, days[-1] + 1
    (scores,) = score_events([Intensity(model, short_history)], *span)
    period = Period.of(short_history, *span)
    likelihood = model._likelihood(period)
    likelihood.mean_rate = 0.5
    value, gradient = value_and_gradient(
        likelihood, {key: model.values[key] for key in model.ranges}
    )
    assert value == pytest.approx(scores.total.mean(), abs=0.01)
    assert np.all(gradient != 0)


def test_the_optimizer_steps_back_from_an_overflow():
    def likelihood(values):
        yield -((values["x"].log() - 0.3) ** 2) + 0 * (2 - values["x"]).log()

    assert maximise(likelihood, {"x": Range(1, 1e-3, 1e3, 4)}, 30)[0]["x"] == pytest.approx(
        np.exp(0.3), rel=1e-3
    )
