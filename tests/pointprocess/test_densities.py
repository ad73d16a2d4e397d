"""A model with a likelihood of its own, against densities whose scores are known exactly."""

import math
from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from quakecast import QuakecastError
from quakecast.catalog.geography import distance_km
from quakecast.catalog.splits import TimeSplits
from quakecast.models import DensityModel, NextEventDensity
from quakecast.pointprocess.density_guards import check_normalised, place_mass
from quakecast.pointprocess.history import History
from quakecast.pointprocess.history_cache import HistoryCache
from quakecast.pointprocess.models.density import DensityTraining
from quakecast.training.fitter import Fitter


class Steady(NextEventDensity):
    """Exponential waits, and a power law about the latest epicentre."""

    def __init__(self, width_km=20.0, tail=1.5, extra=(0.0, 0.0)):
        super().__init__()
        self.log_rate = torch.nn.Parameter(torch.tensor(math.log(2)))
        self.width_km, self.tail, self.extra = width_km, tail, extra

    def forward(self, events, state):
        return self.place_km(events), None

    def log_time_density(self, hidden, wait_days):
        return self.log_rate - self.log_rate.exp() * wait_days + self.extra[0]

    def log_place_density(self, hidden, wait_days, place_km):
        squares = (place_km - hidden).square().sum(dim=1) / self.width_km**2
        peak = math.log((self.tail - 1) / math.pi / self.width_km**2)
        return peak - self.tail * squares.log1p() + self.extra[1]


class Peeking(Steady):
    def forward(self, events, state):
        return self.place_km(events).roll(-1, dims=1), None


class PerLogWait(Steady):
    def log_time_density(self, hidden, wait_days):
        return torch.distributions.Normal(-3, 2).log_prob(wait_days.log())


class Flat(Steady):
    def log_place_density(self, hidden, wait_days, place_km):
        return 0 * wait_days - 9


class Unsummed(Steady):
    def log_place_density(self, hidden, wait_days, place_km):
        return torch.distributions.Normal(hidden, 5.0).log_prob(place_km)


class Flow(Steady):
    """Affine couplings without a bound on their scales, which overflow far from the region."""

    def __init__(self):
        super().__init__()
        self.scales = torch.nn.Parameter(torch.tensor([0.2, -0.3, 0.1, 0.2]))

    def log_time_density(self, hidden, wait_days):
        return torch.distributions.Gamma(0.1, 1.0).log_prob(wait_days)

    def log_place_density(self, hidden, wait_days, place_km):
        (one, other), total = place_km.unbind(dim=1), 0
        for scale in self.scales:
            one, other, total = other * (scale * one).exp(), one, total + scale * one
        return total + torch.distributions.Normal(0, 1).log_prob(torch.stack([one, other])).sum(0)


def model_of(history, network, **options):
    model = DensityModel(history.task, Fitter(), lambda: network, **options)
    model._scale_to(history, (-np.inf, np.inf))
    return model


def scored(history, network):
    span = history.days[799] + 0.3 * np.diff(history.days)[799], history.days[-1] + 1e-6
    events, scores = HistoryCache(history.catalog).score({"mine": model_of(history, network)}, span)
    return events, scores["mine"], span[0]


def test_the_scores_are_those_of_the_formulas(short_history):
    events, scores, start = scored(short_history, Steady())
    waits, before = np.diff(events.days, prepend=start), short_history.catalog[799:-1]
    assert scores.temporal == pytest.approx(np.log(2) - 2 * waits, abs=2e-3)
    assert scores.expected == pytest.approx(2 * waits, abs=2e-3, rel=2e-3)
    km = distance_km(events.latitude, events.longitude, before.latitude, before.longitude)
    by_hand = 0.5 / np.pi / 400 * (1 + km**2 / 400) ** -1.5
    assert scores.spatial == pytest.approx(np.log(by_hand), abs=1e-3)


def test_exponential_waits_have_a_constant_intensity(short_history):
    along, last = (
        model_of(short_history, Steady()).densities(short_history),
        short_history.catalog[-1:],
    )
    days = last.days + np.array([1e-5, 1, 4])
    assert along.rate(days) == pytest.approx([2] * 3, rel=2e-3)
    there = along.rate_density(days[:1], last.latitude, last.longitude)
    assert there == pytest.approx(2 * 0.5 / np.pi / 400, rel=2e-3)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(log_width=st.floats(-2, 3), tail=st.floats(1.6, 30), latest=st.integers(0, 900))
def test_the_integral_over_the_plane_finds_kernels_of_any_width(
    short_history, log_width, tail, latest
):
    along = model_of(short_history, Steady(10**log_width, tail)).densities(short_history)
    assert place_mass(along, latest, 1.0) == pytest.approx(1, abs=0.004)


@pytest.mark.parametrize(
    ("network", "message"),
    [
        (Steady(extra=(0.02, 0)), "log_time_density integrates to 1.02 "),
        (Steady(extra=(0, 0.02)), "log_place_density integrates to 1.02 "),
        (Steady(extra=(0, -0.7)), "log_place_density integrates to 0.49"),
        (PerLogWait(), "integrates to 0.368 .* subtract wait_days.log"),  # e^(-3 + 2² / 2)
        (Flat(), "log_place_density integrates to 1.36e"),
        (Unsummed(), "one number for each row"),
        (Peeking(), "sees the future"),
    ],
)
def test_an_unsound_density_is_not_scored(short_history, network, message):
    with pytest.raises(QuakecastError, match=message):
        scored(short_history, network)


def test_a_flow_that_is_narrow_and_overflows_far_away_passes(short_history):
    check_normalised(model_of(short_history, Flow()).densities(short_history))
    with pytest.raises(ValueError, match="support"):  # torch's own checks are back
        torch.distributions.Exponential(1.0).log_prob(-torch.ones(1))


def test_a_state_reaches_no_further_in_scoring_than_in_training(short_history):
    class Counter(Steady):
        def forward(self, events, state):
            counts = torch.ones_like(events.magnitude).cumsum(1) + (0 if state is None else state)
            return counts[..., None], counts[:, -1:]

    model = model_of(short_history, Counter(), training=DensityTraining(context=10))
    counts = model.densities(short_history).hidden[:, 0]
    assert counts[:35].tolist() == [*range(1, 21), *range(11, 21), *range(11, 16)]


def test_training_finds_the_rate_of_the_training_events(short_history):
    splits = TimeSplits(*short_history.days[[50, 700, 900, 999]])
    short_history = History.of(replace(short_history.task, splits=splits), short_history.catalog)
    training = DensityTraining(epochs=1, steps_per_epoch=80, learning_rate=0.15)
    model = model_of(short_history, Steady(), refit_epochs=0, training=training)
    summary = model.fit(short_history, validate=True)
    days = short_history.days[short_history.targets(*model.task.splits.span("train"))]
    assert model.network.log_rate.exp().item() == pytest.approx(len(days) / np.ptp(days), rel=0.1)
    assert summary.validation_loss == pytest.approx(summary.history["val/loss"].min(), abs=0.05)
