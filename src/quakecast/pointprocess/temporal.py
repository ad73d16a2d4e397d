"""λ(t) and its integral, from sums of past events that fade exponentially."""

from typing import Any, NamedTuple, Self

import numpy as np
import torch
from torch import Tensor

from quakecast.arrays import FloatArray
from quakecast.compiling import njit
from quakecast.pointprocess.terms import BAND_STARTS, Modulation

_NEVER = 1e-12  # per day: the rate at which the background fades


def decay(exponent: Tensor) -> Tensor:
    """exp(-exponent), cut to zero before it becomes a slow subnormal number."""
    return torch.nn.functional.threshold((-exponent.clamp(max=41)).exp(), 4e-18, 0.0)


def with_background(rates: Tensor) -> Tensor:
    """The rates, and a last one for the background, which does not fade."""
    return torch.cat([rates, rates.new_tensor([_NEVER])])


def levels(sums: Tensor, modulation: Modulation) -> Tensor:
    """(events, rates + 1): each term of λ(t) just after an event, before `detection`."""
    return torch.cat([sums * modulation.gain, modulation.background[:, None]], dim=1)


def integrals(rates: Tensor, start: Tensor, end: Tensor) -> Tensor:
    """(times, rates): ∫ exp(-rate·w) dw from each `start` to its `end`."""
    return decay(start[:, None] * rates) * -torch.expm1((start - end)[:, None] * rates) / rates


class Waits(NamedTuple):
    """What λ(t) and its integral need to know of some waiting times since the latest event."""

    band: Tensor  # (times, 1)
    passed: Tensor  # (times, bands - 1): 1 for the bands that lie wholly before
    fading: Tensor  # (times, rates + 1)
    partial: Tensor  # (times, rates + 1): the integral within the time's own band
    whole: Tensor  # (bands - 1, rates + 1): the integral over each band

    @classmethod
    def of(cls, wait_days: Tensor, rates: Tensor) -> Self:
        """In the type and on the device of `rates`."""
        rates, starts = with_background(rates), rates.new_tensor(BAND_STARTS)
        wait = wait_days.to(rates)
        passed = wait[:, None] >= starts[1:]
        band = passed.sum(dim=1, keepdim=True)
        return cls(
            band,
            passed.to(rates),
            decay(wait[:, None] * rates),
            integrals(rates, starts[band[:, 0]], wait),
            integrals(rates, starts[:-1], starts[1:]),
        )

    def rate_and_integral(self, level: Tensor, detection: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """λ(t) before `detection`, that factor, and the integral of λ since the latest event."""
        factor = detection.gather(1, self.band)
        exposure = torch.addmm(factor * self.partial, detection[:, :-1] * self.passed, self.whole)
        return (level * self.fading).sum(dim=1), factor[:, 0], (level * exposure).sum(dim=1)


def losses_between(gap_days: Tensor, rates: Tensor) -> Tensor:
    """(events, rates): the share of a fading sum that is lost in each gap."""
    return -torch.expm1(-gap_days.to(rates)[:, None] * rates)


def fading_sums(added: Tensor, lost: Tensor) -> Tensor:
    """sums[i] = sums[i - 1] · (1 - lost[i]) + added[i], in linear time, and differentiable."""
    return _FadingSums.apply(added, lost)


class _FadingSums(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, added: Tensor, lost: Tensor) -> Tensor:
        sums = _scan(added, lost, backward=False)
        context.save_for_backward(sums, lost)
        return sums

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, Tensor | None]:
        sums, lost = context.saved_tensors
        by_added = _scan(gradient, lost, backward=True)
        if not context.needs_input_grad[1]:
            return by_added, None
        return by_added, -by_added * torch.cat([torch.zeros_like(sums[:1]), sums[:-1]])


def _scan(added: Tensor, lost: Tensor, backward: bool) -> Tensor:
    if added.device.type != "cpu":
        return scan_by_doubling(added, lost, backward)
    return torch.from_numpy(
        _scan_in_order(added.detach().contiguous().numpy(), lost.detach().numpy(), backward)
    )


def scan_by_doubling(added: Tensor, lost: Tensor, backward: bool) -> Tensor:
    """The same sums for a GPU, in log₂(events) parallel steps."""
    sums, kept = added.double(), 1 - lost.double()
    if backward:
        sums, kept = sums.flip(0), kept.flip(0).roll(1, 0)
    step = 1
    while step < len(sums):
        sums = torch.cat([sums[:step], sums[step:] + kept[step:] * sums[:-step]])
        kept = torch.cat([kept[:step], kept[step:] * kept[:-step]])
        step *= 2
    return (sums.flip(0) if backward else sums).to(added.dtype)


@njit(cache=True, nogil=True)
def _scan_in_order(added: FloatArray, lost: FloatArray, backward: bool) -> FloatArray:
    sums, running = np.empty_like(added), np.zeros(added.shape[1])
    for step in range(len(added)):
        event = len(added) - 1 - step if backward else step
        gap = min(event + backward, len(added) - 1)
        for rate in range(len(running)):
            value = running[rate] - running[rate] * lost[gap, rate] + added[event, rate]
            running[rate] = sums[event, rate] = value if abs(value) > 1e-30 else 0.0
    return sums
