"""The spatial kernels, and their sum over an event's possible parents.

A kernel is (q - 1)/π · √det(P) · (1 + zᵀPz)^-q, where z is the offset from its centre. Its six
numbers are the centre's km east and north of the event, P's entries ee, en and nn, and q.
"""

import math

import numpy as np
import torch
from numba import njit, prange
from torch import Tensor

from quakecast.arrays import Float32Array, FloatArray
from quakecast.experiments.events.history import Pairs
from quakecast.experiments.events.series import FAST, fast_decay, fast_log
from quakecast.experiments.events.sphere import local_axes, offset
from quakecast.experiments.events.temporal import decay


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
    return torch.stack([east, north, *entries, q.expand_as(zero)], dim=-1)


def peaks(kernels: Tensor) -> Tensor:
    """Each kernel's density at its centre, per km²."""
    _, _, ee, en, nn, q = kernels.unbind(-1)
    return (q - 1) / math.pi * (ee * nn - en * en).sqrt()


def density(kernels: Tensor, offset_km: Tensor) -> Tensor:
    """Per km², at (..., 2) offsets from the kernels' events; the two broadcast."""
    east, north, ee, en, nn, q = kernels.unbind(-1)
    x, y = offset_km[..., 0] - east, offset_km[..., 1] - north
    return peaks(kernels) * decay(q * torch.log(1 + (ee * x + 2 * en * y) * x + nn * y * y))


def triggered_density(
    amplitude: Tensor, kernels: Tensor, gain: Tensor, rates: Tensor, pairs: Pairs
) -> Tensor:
    """(targets,) what the parents add to λ(t, x) before `detection`; `gain` is (targets, rates)."""
    parent = pairs.parent.long()
    fading = decay(pairs.delay_days[..., None] * rates) * gain[:, None]
    strength = (amplitude[parent] * fading[:, :, None]).sum(dim=3)
    nearness = density(kernels[parent], pairs.offset_km[:, :, None])
    return ((strength * nearness).sum(dim=2) * pairs.weight).sum(dim=1)


def sum_kernels(
    origins: FloatArray, kernels: Tensor, strength: Tensor, points: FloatArray
) -> FloatArray:
    """At each of the `points`, the sum of all kernels, with (events, kernels) `strength`."""
    columns = torch.cat([kernels, (strength * peaks(kernels))[..., None]], dim=2)
    return _sum_kernels(
        origins.T.copy(), columns.permute(1, 2, 0).contiguous().cpu().numpy(), points
    )


@njit(parallel=True, **FAST)
def _sum_kernels(origins: FloatArray, kernels: Float32Array, points: FloatArray) -> FloatArray:
    """Events run along the last axis, so that the arithmetic runs across them."""
    events, one, total = origins.shape[1], np.float32(1), np.zeros(len(points))
    axes = np.empty((5, events))
    for j in range(events):
        axes[0, j], axes[1, j], axes[2, j], axes[3, j], axes[4, j] = local_axes(
            origins[0, j], origins[1, j], origins[2, j]
        )
    for row in prange(len(points)):
        east, north = np.empty(events, np.float32), np.empty(events, np.float32)
        px, py, pz = points[row, 0], points[row, 1], points[row, 2]
        for j in range(events):
            own = axes[0, j], axes[1, j], axes[2, j], axes[3, j], axes[4, j]
            east[j], north[j] = offset(
                own, px - origins[0, j], py - origins[1, j], pz - origins[2, j]
            )
        for kernel in kernels:
            part = np.float32(0)
            for j in range(events):
                x, y = east[j] - kernel[0, j], north[j] - kernel[1, j]
                base = (
                    one
                    + (kernel[2, j] * x + (one + one) * kernel[3, j] * y) * x
                    + kernel[4, j] * y * y
                )
                part += kernel[6, j] * fast_decay(kernel[5, j] * fast_log(base))
            total[row] += part
    return total
