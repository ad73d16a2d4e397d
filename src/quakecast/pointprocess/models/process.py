"""What the events experiment asks of a model or a baseline.

Every model has the form of ETAS. An event j adds kernels that fade at fixed rates r_k, and after
the latest event i, at a waiting time w,

    λ(t, x) = detection_i(w) · [background_i / area
              + Σ_k gain_ik Σ_j e^(-r_k·(t - t_j)) Σ_c amplitude_jck · f_jc(x)].

Each kernel f_jc integrates to one, so λ(t) needs only the running sums over j, and integrates in
closed form. Models differ in how they set these terms from the events' features.
"""

from abc import ABC, abstractmethod
from typing import Any

import torch
from torch import Tensor

from quakecast.arrays import IntArray
from quakecast.pointprocess.history import History
from quakecast.pointprocess.task import EventsTask
from quakecast.pointprocess.temporal import fading_sums, losses_between
from quakecast.pointprocess.terms import BAND_STARTS as BAND_STARTS
from quakecast.pointprocess.terms import Events, Inputs, Modulation, Terms, Triggering
from quakecast.training.fitter import FitSummary, Fitter

_EVENTS_PER_PASS = 16_384


class PointProcess(ABC):
    """A model of the events experiment. The constructor takes the task, a fitter and its settings.

    The model's history has the events from `smaller_magnitudes` units below the cut, with their
    depths if `depth` is set.
    """

    smaller_magnitudes = 0.0
    depth = False

    def __init__(self, task: EventsTask, fitter: Fitter) -> None:
        self.task, self.fitter = task, fitter

    @abstractmethod
    def fit(self, history: History, validate: bool) -> FitSummary:
        """Fit to a history that ends at the test start.

        With `validate`, report minus the log-likelihood per event of the validation period.
        """

    @property
    @abstractmethod
    def rates(self) -> Tensor:
        """(rates,) per day, at which the kernels fade."""

    @abstractmethod
    def triggering(self, inputs: Inputs) -> Triggering:
        """Each event's kernels, from its own features alone."""

    @abstractmethod
    def modulation(self, inputs: Inputs, triggering: Triggering, sums: Tensor) -> Modulation:
        """`sums` is (events, rates): all amplitudes so far, faded to just after each event."""

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """What `fit` learned, as tensors and plain values."""

    @abstractmethod
    def restore(self, state: dict[str, Any]) -> None:
        """The inverse of `state`."""

    # A model that carries a memory from event to event overrides the next three methods.

    def terms_along(self, events: Events) -> Terms:
        """The terms of one catalog's events, from its first on."""
        steps = range(0, len(events.values), _EVENTS_PER_PASS)
        parts = [events.take(slice(row, row + _EVENTS_PER_PASS)).inputs for row in steps]
        triggered = [self.triggering(part) for part in parts]
        amplitude = torch.cat([each.amplitude for each in triggered])
        kernels = torch.cat([each.kernels for each in triggered])
        lost = losses_between(events.gap_days, self.rates.float().to(amplitude.device))
        sums = fading_sums(amplitude.sum(dim=1), lost)
        modulated = map(self.modulation, parts, triggered, sums.split(_EVENTS_PER_PASS))
        modulation = Modulation(*map(torch.cat, zip(*modulated, strict=True)))
        return Terms(Triggering(amplitude, kernels), sums, modulation)

    def memories_after(self, events: Events, counts: IntArray) -> Tensor:
        """(counts, size): the memory after so many of one catalog's events. The counts ascend."""
        return events.values.new_zeros(len(counts), 0)

    def terms_onward(self, events: Events, faded: Tensor, memory: Tensor) -> tuple[Terms, Tensor]:
        """The terms of the next event in each of many catalogs, and their memories after it.

        `faded` holds each catalog's sums just before that event.
        """
        triggering = self.triggering(events.inputs)
        sums = faded + triggering.amplitude.sum(dim=1)
        modulation = self.modulation(events.inputs, triggering, sums.float())
        return Terms(triggering, sums, modulation), memory
