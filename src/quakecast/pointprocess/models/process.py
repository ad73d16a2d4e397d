"""A model in the form of ETAS, which can be scored, simulated and mapped.

An event j adds kernels that fade at fixed rates r_k, and after
the latest event i, at a waiting time w,

    λ(t, x) = detection_i(w) · [background_i / area
              + Σ_k gain_ik Σ_j e^(-r_k·(t - t_j)) Σ_c amplitude_jck · f_jc(x)].

Each kernel f_jc integrates to one, so λ(t) needs only the running sums over j, and integrates in
closed form. Models differ in how they set these terms from the events' features.
"""

from abc import abstractmethod

import torch
from torch import Tensor

from quakecast.arrays import IntArray
from quakecast.pointprocess.models.interface import EventsModel
from quakecast.pointprocess.temporal import fading_sums, losses_between
from quakecast.pointprocess.terms import BAND_STARTS as BAND_STARTS
from quakecast.pointprocess.terms import Events, Inputs, Modulation, Terms, Triggering

_EVENTS_PER_PASS = 16_384


class PointProcess(EventsModel):
    """The base of a model in the form of ETAS, whose terms you set in your own way.

    It says what each event adds to the intensity, and what scales the intensity until the next
    event. From those, quakecast scores it, simulates it and maps it. It also needs `fit`, `state`
    and `restore`. A model that carries a memory from event to event overrides `terms_along`,
    `memories_after` and `terms_onward`.

    Args:
        task: The region, splits and magnitudes, which a run supplies.
        fitter: Lightning's set-up, the device and the seed, which a run supplies.

    Examples:
        >>> import torch
        >>> from quakecast.models import FitSummary, Modulation, PointProcess, Triggering
        >>> class Steady(PointProcess):
        ...     rates = torch.ones(1)
        ...
        ...     def fit(self, history, validate):
        ...         self.rate = len(history) / float(history.days[-1] - history.days[0])
        ...         return FitSummary()
        ...
        ...     def triggering(self, inputs):  # no kernels
        ...         count = len(inputs.values)
        ...         return Triggering(torch.zeros(count, 0, 1), torch.zeros(count, 0, 6))
        ...
        ...     def modulation(self, inputs, triggering, sums):
        ...         return Modulation.constant(sums, self.rate)
        ...
        ...     def state(self):
        ...         return {"rate": self.rate}
        ...
        ...     def restore(self, state):
        ...         self.rate = state["rate"]
        >>> model = Steady(task=None, fitter=None)
        >>> model.restore({"rate": 0.5})
        >>> model.modulation(None, None, torch.zeros(2, 1)).background
        tensor([0.5000, 0.5000])
    """

    @property
    @abstractmethod
    def rates(self) -> Tensor:
        """(rates,) per day, at which the kernels fade."""

    @abstractmethod
    def triggering(self, inputs: Inputs) -> Triggering:
        """Set each event's kernels, from its own features alone.

        Args:
            inputs: `inputs.values` is (events, 128), and `inputs[NAME]` is one of its columns, as
                in `Events`. In a simulation, each row belongs to another catalog.

        Returns:
            What each event adds to the intensity.
        """

    @abstractmethod
    def modulation(self, inputs: Inputs, triggering: Triggering, sums: Tensor) -> Modulation:
        """Set what scales the intensity from each event until the next.

        Args:
            inputs: As for `triggering`.
            triggering: What `triggering` returned for them.
            sums: (events, rates) in events per day: all amplitudes so far, faded to just after
                each event.

        Returns:
            A row of factors for each event.
        """

    def terms_along(self, events: Events) -> Terms:
        """Compute the terms of one catalog's events, for scoring.

        Args:
            events: The catalog from its first event on.

        Returns:
            Each event's `Triggering`, the (events, rates) sums, and its `Modulation`.
        """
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
        """Give the memories from which simulations start.

        Args:
            events: One catalog from its first event on.
            counts: Ascending numbers of its events.

        Returns:
            (counts, size): the memory after so many events.
        """
        return events.values.new_zeros(len(counts), 0)

    def terms_onward(self, events: Events, faded: Tensor, memory: Tensor) -> tuple[Terms, Tensor]:
        """Compute the terms of the next event in each of many simulated catalogs.

        Args:
            events: One event for each catalog.
            faded: (catalogs, rates): each catalog's sums just before that event.
            memory: (catalogs, size): each catalog's memory before it.

        Returns:
            The terms, as `terms_along` gives them, and the memories after the event.
        """
        triggering = self.triggering(events.inputs)
        sums = faded + triggering.amplitude.sum(dim=1)
        modulation = self.modulation(events.inputs, triggering, sums.float())
        return Terms(triggering, sums, modulation), memory
