"""ETAS as a point process on the sphere: the benchmark's own, and one with further terms."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch import Tensor

from quakecast.etas.likelihood import PairBlock, triggered_rate
from quakecast.etas.optimizer import Likelihood, Range, maximise
from quakecast.etas.parameters import EtasParameters
from quakecast.limits import Count, NonNegative
from quakecast.pointprocess.history import History
from quakecast.pointprocess.intensity import validation_loss
from quakecast.pointprocess.kernels import make_kernels
from quakecast.pointprocess.magnitudes import recorded_share
from quakecast.pointprocess.models.process import PointProcess
from quakecast.pointprocess.periods import Period, periods_of
from quakecast.pointprocess.task import EventsTask
from quakecast.pointprocess.temporal import Waits, decay, levels
from quakecast.pointprocess.terms import BAND_STARTS, Inputs, Modulation, Triggering
from quakecast.training.cache import cached_fit
from quakecast.training.fitter import FitSummary, Fitter
from quakecast.training.transfers import block_size

Values = dict[str, Any]

_TRIGGERING = {
    "branching_ratio": Range(0.7, 1e-3, 5.0, 1.0),
    "alpha": Range(0.6, 0.02, 1.5, 1.0),
    "c_days": Range(2e-3, 1e-6, 3.0, 5.0),
    "p": Range(1.0, 0.4, 3.0, 0.4),
    "tau_days": Range(2000.0, 3.0, 1e5, 10.0),
    "d_km": Range(1.0, 0.01, 100.0, 2.0),  # in the catalog's unit, until the fit is done
    "gamma": Range(0.4, 0.005, 1.5, 3.0),
    "q": Range(1.6, 1.05, 6.0, 0.6),
}
# Rates of independent events are fitted as shares of the catalog's mean rate.
_UNIFORM = {"uniform_rate": Range(0.2, 1e-4, 2.0, 4.0)}
_SMOOTHED = {
    "uniform_rate": Range(0.01, 1e-4, 2.0, 12.0),
    "smoothed_rate": Range(0.2, 1e-4, 20.0, 3.0),
    "memory_days": Range(3000.0, 30.0, 1e6, 12.0),
    "following": Range(0.3, 1e-3, 1.0, 12.0),
    "smoothing_width": Range(0.7, 0.01, 100.0, 4.0),
    "smoothing_power": Range(0.8, 0.02, 2.0, 4.0),
    "smoothing_q": Range(1.8, 1.05, 8.0, 2.0),
    "declustering_level": Range(0.01, 1e-7, 1e3, 20.0),
    "declustering_power": Range(0.5, 0.02, 4.0, 8.0),
}
_INCOMPLETE = {
    "blind_seconds": Range(20.0, 0.01, 3000.0, 8.0),
    "coda_seconds": Range(5.0, 0.01, 3000.0, 6.0),
    "coda_growth": Range(0.4, 0.01, 2.0, 6.0),
    "coda_power": Range(1.2, 0.2, 6.0, 5.0),
}
# How far the rate is corrected for a network that records ever more of the smaller events.
_SMALLER = {"share_power": Range(0.5, 0.01, 2.0, 6.0)}
_BAND_MIDDLES = torch.from_numpy(np.sqrt(np.r_[1e-6, BAND_STARTS[1:]] * np.r_[BAND_STARTS[1:], 10]))
_TARGETS_PER_BLOCK = 4096
_STRETCHES = 16  # of a very long catalog


class EtasProcess(PointProcess):
    """The baselines `etas` and `etas_uniform`, fitted by maximum likelihood.

    Args:
        task: The region, splits and magnitudes, which a run supplies.
        fitter: Lightning's set-up, the device and the seed, which a run supplies.
        smoothed_background: Whether the background is a map of the independent events so far, in
            place of a uniform rate.
        incompleteness: Whether small events go undetected for a while after each event.
        smaller_magnitudes: The model also sees events down to so many units below the cut.
        iterations: The most steps of L-BFGS.

    Examples:
        The simulated catalog has an Omori exponent of 1.08.

        >>> import quakecast
        >>> run = quakecast.train("experiment=events", "model=etas", "baselines=[]")
        >>> 1.0 < run.metrics["details"]["etas"]["p"] < 1.2
        True
    """

    def __init__(
        self,
        task: EventsTask,
        fitter: Fitter,
        smoothed_background: bool = True,
        incompleteness: bool = True,
        smaller_magnitudes: NonNegative = 0.0,
        iterations: Count = 150,
    ) -> None:
        super().__init__(task, fitter)
        self.smoothed, self.incomplete = smoothed_background, incompleteness
        self.smaller_magnitudes, self.iterations = smaller_magnitudes, iterations
        self.ranges = _TRIGGERING | (_SMOOTHED if smoothed_background else _UNIFORM)
        self.ranges |= _INCOMPLETE if incompleteness else {}
        self.ranges |= _SMALLER if smaller_magnitudes else {}
        self.values: Values = {}

    def fit(self, history: History, validate: bool) -> FitSummary:
        """By maximum likelihood, on the training and validation periods together."""
        splits, loss = self.task.splits, None
        if validate:
            self._fit_until(history, splits.validation_start)
            loss = validation_loss(self, history)
        self._fit_until(history, splits.test_start)
        details = {**self.values, "d_km": self.parameters.d_km, "b_value": self.task.b_value}
        return FitSummary(loss, details=details)

    @property
    def parameters(self) -> EtasParameters:
        """Magnitudes count from the cut, as the features' do."""
        task, fitted = self.task, {name: self.values[name] for name in _TRIGGERING}
        fitted["d_km"] = fitted["d_km"] * task.unit_km
        span = task.max_magnitude - task.min_magnitude
        return EtasParameters(**fitted, b_value=task.b_value, min_magnitude=0.0, max_magnitude=span)

    @property
    def rates(self) -> Tensor:
        return self._exponentials()[1]

    def triggering(self, inputs: Inputs) -> Triggering:
        """The first kernel is the aftershocks'; a second is the event's part of the background."""
        productivity, kernels = self._aftershocks(inputs)
        omori = self._exponentials()[0].to(productivity, non_blocking=True)
        amplitude = productivity[:, None, None] * omori
        if not self.smoothed:
            return Triggering(amplitude, kernels[:, None])
        independence, smoothing = self._background_kernels(inputs)
        lasting = torch.zeros_like(amplitude)
        lasting[:, 0, -1] = independence
        both = torch.stack([kernels, smoothing], dim=1)
        return Triggering(torch.cat([amplitude, lasting], dim=1), both)

    def modulation(self, inputs: Inputs, triggering: Triggering | None, sums: Tensor) -> Modulation:
        values, mean_rate = self.values, self.values["mean_rate"]
        share = inputs["log_target_share"][:, None].exp()
        gain = (share ** values.get("share_power", 0.0)).expand_as(sums)
        if self.smoothed:
            # The map is normalised. Its total rate lies between a constant and that of the
            # independent events within the map's memory, as `following` goes from 0 to 1.
            total, memory = sums[:, -1:].clamp(min=1e-20), values["memory_days"]
            span = inputs["log_span_days"][:, None].exp()
            recent = share * total / (memory * -torch.expm1(-span / memory))
            level = (
                values["smoothed_rate"] * mean_rate * (recent / mean_rate) ** values["following"]
            )
            gain = torch.cat([gain[:, :-1], level / total], dim=1)
        background = torch.ones_like(sums[:, 0]) * values["uniform_rate"] * mean_rate
        masking = sums.new_zeros(len(sums), len(BAND_STARTS))
        if self.incomplete:
            # Hainzl's (2016) blind time after every event, and a completeness magnitude that falls
            # with the log of the time since the latest one (Helmstetter et al., 2006).
            waits, rates = (
                each.to(sums, non_blocking=True) for each in (_BAND_MIDDLES, self.rates)
            )
            size = inputs["magnitude"][:, None]
            rate = (sums * gain) @ decay(rates[:, None] * waits) + background[:, None]
            coda_days = values["coda_seconds"] / 86_400 * 10 ** (values["coda_growth"] * size)
            hidden = (values["coda_power"] * (coda_days / waits).log()).clamp(-30, 12).exp()
            masking = rate * (values["blind_seconds"] / 86_400) + hidden
        return Modulation(gain, background, recorded_share(masking), masking)

    def state(self) -> dict[str, Any]:
        return dict(self.values)

    def restore(self, state: dict[str, Any]) -> None:
        self.values = dict(state)

    def _exponentials(self) -> tuple[Tensor, Tensor]:
        """Omori's law as amplitudes and rates, and a last rate for the smoothed background."""
        c_days: Any = torch.as_tensor(self.values["c_days"], dtype=torch.float64)
        amplitudes, rates = replace(self.parameters, c_days=c_days).omori_exponentials()
        # Terms far slower than the taper are as one, and the fastest have no weight.
        slow = int((rates < 1.03 * rates[0]).sum())
        kept = slice(slow, int((rates * c_days < 25).sum()))
        merged = amplitudes[:slow].sum(dim=0, keepdim=True)
        parts = [
            (merged, merged / (amplitudes / rates)[:slow].sum()),
            (amplitudes[kept], rates[kept]),
        ]
        if self.smoothed:
            parts.append((0 * merged, rates.new_ones(1) / self.values["memory_days"]))
        amplitudes, rates = (torch.cat(each).float() for each in zip(*parts, strict=True))
        return amplitudes, rates

    def _aftershocks(self, inputs: Inputs) -> tuple[Tensor, Tensor]:
        """Each event's expected number of direct aftershocks, and their kernel."""
        parameters, size = self.parameters, inputs["magnitude"]
        width = parameters.spread_km2(size).log() / 2
        return parameters.productivity(size), make_kernels(width, self._tensors(inputs)["q"])

    def _tensors(self, inputs: Inputs) -> dict[str, Tensor]:
        dtype = inputs.values.dtype  # single numbers reach a GPU without a copy
        return {name: torch.as_tensor(each).to(dtype) for name, each in self.values.items()}

    def _background_kernels(self, inputs: Inputs) -> tuple[Tensor, Tensor]:
        """Each event's weight in the background map, and its kernel.

        The weight falls with the rate of triggering at the event. The width follows the distance
        to its nearest earlier neighbours (Helmstetter et al., 2007).
        """
        values = self._tensors(inputs)
        excess = inputs["log_triggered_rate"] - values["declustering_level"].log()
        nearest = [inputs[f"log_distance_to_{rank}_neighbour"] for rank in ("1st", "2nd", "4th")]
        spacing = torch.stack(nearest, dim=1).mean(dim=1).clamp(max=5)
        width = (
            values["smoothing_power"] * spacing
            + (values["smoothing_width"] * self.task.unit_km).log()
        )
        independence = torch.sigmoid(-values["declustering_power"] * excess)
        elongation = self._background_elongation(inputs)
        return independence, make_kernels(width, values["smoothing_q"], elongation=elongation)

    def _background_elongation(self, inputs: Inputs) -> Tensor | None:
        return None

    def _likelihood(self, period: Period) -> Likelihood:
        return _Likelihood(self, period)

    def _fit_until(self, history: History, end_day: float) -> None:
        # These include any that a subclass adds.
        settings = {
            name: each for name, each in vars(self).items() if isinstance(each, int | float | str)
        }
        key = (self.task.to_dict(), self.ranges, settings, end_day)
        with cached_fit("events_etas", key, history.events, model=self) as fitted:
            if not fitted:
                device = self.fitter.device
                span = self.task.splits.train_start, end_day
                (period,) = periods_of(history, span, stretches=_STRETCHES)
                likelihood = self._likelihood(period.to(device))
                best, _ = maximise(likelihood, self.ranges, self.iterations, device)
                fitted.update(best, mean_rate=period.mean_rate)
            self.values = dict(fitted)


class _Likelihood:
    """The log-likelihood per event, in the parts that `maximise` takes.

    The pairs go through Omori's law itself, which is quicker than its sum of exponentials.
    """

    def __init__(self, model: EtasProcess, period: Period) -> None:
        self.model, self.period, self.area = model, period, period.area_km2
        self.mean_rate, device = period.mean_rate, period.weight.device
        self.inputs, self.blocks = period.features().by_column(), []
        self.size = self.inputs["magnitude"]
        for rows in period.explained.nonzero()[:, 0].split(block_size(_TARGETS_PER_BLOCK, device)):
            pairs = period.pairs_of(rows)
            squares = pairs.offset_km.square().sum(dim=2)
            block = PairBlock(
                slice(None), pairs.delay_days, squares, self.size[pairs.parent], pairs.weight
            )
            self.blocks.append((rows, pairs.parent, block))

    def __call__(self, values: Values) -> Iterator[Tensor]:
        model, period, inputs = self.model, self.period, self.inputs
        model.values = {**values, "mean_rate": self.mean_rate}
        amplitudes, rates = model._exponentials()
        added = model.parameters.productivity(self.size[period.rows])[:, None] * amplitudes
        if model.smoothed:
            independence, smoothing = model._background_kernels(inputs)
            added = torch.cat([added[:, :-1], independence[period.rows, None]], dim=1)
        sums = period.sums(added, rates)
        modulation = model.modulation(inputs.take(period.rows), None, sums)
        waits, level = Waits.of(period.gap_days, rates), levels(sums, modulation)
        _, factor, integral = waits.rate_and_integral(level, modulation.detection)
        total = (period.explained * factor.log() - period.weight * integral).sum(
            dtype=torch.float64
        )

        # The blocks' gradients with respect to these are gathered, and flow on in the last part.
        shared = [modulation.background / self.area, modulation.gain[:, 0]]
        if model.smoothed:
            q, inverse = values["smoothing_q"], smoothing[:, 2]
            shared += [modulation.gain[:, -1], independence * inverse * (q - 1) / math.pi, inverse]
        gradients = [torch.zeros_like(each) for each in shared]
        for rows, parent, block in self.blocks:
            places = [rows] * 3 + [parent.flatten()] * 2
            taken: list[Any] = [
                each.detach().index_select(0, index).requires_grad_()
                for each, index in zip(shared, places, strict=False)
            ]
            local = taken[0] + taken[1] * triggered_rate(block, model.parameters)
            if model.smoothed:
                peak, inverse = (each.view_as(parent) for each in taken[3:])
                fading = block.delay_days * (1 / values["memory_days"])
                nearness = decay(fading + q * torch.log(1 + block.distance_km2 * inverse))
                local = local + taken[2] * (block.weight * peak * nearness).sum(dim=1)
            yield (period.explained[rows] * local.log()).sum()
            for gradient, index, each in zip(gradients, places, taken, strict=False):
                gradient.index_add_(0, index, each.grad)
        passed = torch.stack([a @ b for a, b in zip(shared, gradients, strict=True)]).sum()
        yield total + (passed - passed.detach())
