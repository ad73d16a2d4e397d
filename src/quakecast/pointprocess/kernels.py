"""The spatial kernels, and their sum over an event's possible parents.

A kernel is (q - 1)/π · √det(P) · (1 + zᵀPz)^-q, where z is the offset from its centre. Its six
numbers are the centre's km east and north of the event, P's entries ee, en and nn, and q.
"""

import math

import torch
from torch import Tensor

from quakecast.arrays import FloatArray
from quakecast.errors import QuakecastError
from quakecast.pointprocess.history import Pairs
from quakecast.pointprocess.pair_sums import PairSums
from quakecast.pointprocess.sphere import all_offsets
from quakecast.pointprocess.temporal import decay
from quakecast.training.transfers import block_size

_EVENTS_AT_ONCE, _PAIRS_AT_ONCE = 512, 32_768  # blocks that stay in the processor's cache


def make_kernels(
    log_width_km: Tensor,
    q: Tensor,
    centre_km: Tensor | None = None,
    elongation: Tensor | None = None,
) -> Tensor:
    """(..., 6) kernels. `elongation` is a (..., 2) vector at twice the angle of the long axis.

    Its length is sinh of the log of the axes' ratio, and leaves the kernel's area as it is.
    """
    inverse, zero = (-2 * log_width_km).exp(), torch.zeros_like(log_width_km)
    east, north = (zero, zero) if centre_km is None else centre_km.unbind(-1)
    wide, skew = (zero, zero) if elongation is None else elongation.unbind(-1)
    mean = (1 + wide * wide + skew * skew).sqrt()
    entries = (mean - wide) * inverse, -skew * inverse, (mean + wide) * inverse
    return torch.stack([east, north, *entries, q + zero], dim=-1)


def kernel_density(kernels: Tensor, offset_km: Tensor) -> Tensor:
    """Per km², of (6, ...) kernels at (2, ...) offsets from their events; the two broadcast."""
    east, north, ee, en, nn, q = kernels
    x, y = offset_km[0] - east, offset_km[1] - north
    peak = (q - 1) / math.pi * (ee * nn - en * en).sqrt()
    return peak * decay(q * torch.log(1 + (ee * x + 2 * en * y) * x + nn * y * y))


def triggered_density(
    amplitude: Tensor, kernels: Tensor, gain: Tensor, rates: Tensor, pairs: Pairs
) -> Tensor:
    """(targets,) what the parents add to λ(t, x) before `detection`; `gain` is (targets, rates)."""
    if amplitude.shape != (*kernels.shape[:2], len(rates)) or kernels.shape[2:] != (6,):
        raise QuakecastError(
            f"A Triggering needs an amplitude of (events, kernels, {len(rates)} rates) and kernels"
            f" of (events, kernels, 6), not {tuple(amplitude.shape)} and {tuple(kernels.shape)}."
        )
    tensors = amplitude, kernels, gain.expand(len(pairs.parent), len(rates)), rates
    if all(each.is_cpu and each.dtype == torch.float32 for each in tensors):
        return PairSums.apply(*tensors, *pairs)
    shape, parent = pairs.parent.shape, pairs.parent.flatten().long()
    numbers = kernels.permute(2, 1, 0)
    chosen = numbers.gather(2, parent.expand(*numbers.shape[:2], -1)).unflatten(2, shape)
    offset_km = pairs.offset_km.movedim(-1, 0).contiguous()
    nearness = kernel_density(chosen, offset_km) * pairs.weight  # (kernels, targets, parents)
    fading = decay(pairs.delay_days.reshape(-1, 1, 1) * rates)
    faded = amplitude.index_select(0, parent).mul_(fading).unflatten(0, shape)
    by_rate = torch.bmm(nearness.permute(1, 2, 0).flatten(1)[:, None], faded.flatten(1, 2))
    return (by_rate[:, 0] * gain).sum(dim=1)


def sum_kernels(
    origins: FloatArray, kernels: Tensor, strength: Tensor, points: FloatArray
) -> FloatArray:
    """At each of the `points`, the sum of all kernels, with (events, kernels) `strength`."""
    total = kernels.new_zeros(len(points), dtype=torch.float64)
    pairs_at_once = block_size(_PAIRS_AT_ONCE, kernels.device)
    events_at_once = max(_EVENTS_AT_ONCE, pairs_at_once // max(len(points), 1))
    points_at_once = pairs_at_once // max(min(events_at_once, len(origins)), 1)
    for first in range(0, len(origins), events_at_once):
        events = slice(first, first + events_at_once)
        numbers = kernels[events].permute(2, 1, 0).contiguous()[:, :, None]
        weight = strength[events].T.contiguous()[:, None]
        for row in range(0, len(points), points_at_once):
            rows = slice(row, row + points_at_once)
            offset_km = torch.from_numpy(all_offsets(origins[events], points[rows]))
            total[rows] += (
                (kernel_density(numbers, offset_km.to(kernels)) * weight).sum(dim=2).sum(dim=0)
            )
    return total.cpu().numpy()
