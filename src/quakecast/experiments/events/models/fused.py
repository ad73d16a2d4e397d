"""`kernels.triggered_density` for training on a CPU: one compiled pass, with its own gradient.

torch would write out a (targets, parents, kernels, rates) tensor and spend its time on memory.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import torch
from numba import get_num_threads, njit, prange
from torch import Tensor

from quakecast.arrays import Float32Array, IntArray
from quakecast.experiments.events.history import Pairs
from quakecast.experiments.events.kernels import peaks
from quakecast.experiments.events.series import FAST, fast_decay, fast_log

_F = np.float32
_MOST_THREADS = 8


def fused_log_density(
    amplitude: Tensor,
    kernels: Tensor,
    gain: Tensor,
    rates: Tensor,
    floor: Tensor,
    pairs: Pairs,
    rows: Tensor,
    weight: Tensor,
) -> Tensor:
    """Σ weight · log(floor + triggered density), over the `rows` of `pairs`.

    `gain`, `floor` and `weight` have an entry for each of the rows.
    """
    return _Fused.apply(
        amplitude, kernels, peaks(kernels), gain, floor, rates, rows, weight, *pairs
    )


class _Terms(NamedTuple):
    """The terms that have a gradient, or those gradients."""

    amplitude: Float32Array
    kernels: Float32Array
    peak: Float32Array
    gain: Float32Array
    floor: Float32Array


class _Data(NamedTuple):
    rates: Float32Array
    rows: IntArray
    row_weight: Float32Array
    parent: IntArray
    weight: Float32Array
    delay: Float32Array
    offset: Float32Array


class _Fused(torch.autograd.Function):
    """The result is one number, so its gradient is found in the same pass."""

    @staticmethod
    def forward(context: Any, *tensors: Tensor) -> Tensor:
        arrays = [each.detach().contiguous().numpy() for each in tensors]
        terms, threads = _Terms._make(arrays[:5]), min(get_num_threads(), _MOST_THREADS)
        # Each thread adds into gradients of its own.
        by = _Terms._make(np.zeros((threads, *each.shape), _F) for each in terms)
        total = _pass(terms, _Data._make(arrays[5:]), by)
        context.gradients = [torch.from_numpy(each).sum(dim=0) for each in by]
        return torch.tensor(total, dtype=torch.float32)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        return *(each * gradient for each in context.gradients), *[None] * len(_Data._fields)


@njit(parallel=True, **FAST)
def _pass(terms: _Terms, data: _Data, by: _Terms) -> float:
    totals = np.zeros(len(by.floor))
    for thread in prange(len(totals)):
        totals[thread] = _share(np.int64(thread), terms, data, by)
    return totals.sum()


@njit(**FAST)
def _share(thread: int, terms: _Terms, data: _Data, by: _Terms) -> float:
    """Each target's parents are copied side by side, so that the arithmetic runs across them.

    `shape` has the offset, the matrix, q and the peak of each parent's kernel. `work` has the
    kernel's base, its log, the density, and the parent's faded amplitude.
    """
    amplitude, kernels, peak, gain, floor = terms
    rates, rows, row_weight, parent, weight, delay, offset = data
    by_amplitude, by_kernel, by_peak = by.amplitude[thread], by.kernels[thread], by.peak[thread]
    by_gain, by_floor, threads = by.gain[thread], by.floor[thread], len(by.floor)
    parents, (_, count, scales), total = parent.shape[1], amplitude.shape, 0.0
    fading, sizes = np.empty((scales, parents), _F), np.empty((count, scales, parents), _F)
    shape, work = np.empty((count, 7, parents), _F), np.empty((count, 4, parents), _F)
    for place in range(thread * len(rows) // threads, (thread + 1) * len(rows) // threads):
        row = rows[place]
        for j in range(parents):
            event = np.uint64(parent[row, j])
            for c in range(count):
                for k in range(scales):
                    sizes[c, k, j] = amplitude[event, c, k]
                shape[c, 0, j] = offset[row, j, 0] - kernels[event, c, 0]
                shape[c, 1, j] = offset[row, j, 1] - kernels[event, c, 1]
                for entry in range(2, 6):
                    shape[c, entry, j] = kernels[event, c, entry]
                shape[c, 6, j] = peak[event, c]
        for k in range(scales):
            rate = rates[k]
            for j in range(parents):
                fading[k, j] = fast_decay(delay[row, j] * rate) * weight[row, j]
        local = floor[place]
        for c in range(count):
            for j in range(parents):
                x, y = shape[c, 0, j], shape[c, 1, j]
                base = (
                    _F(1)
                    + (shape[c, 2, j] * x + _F(2) * shape[c, 3, j] * y) * x
                    + shape[c, 4, j] * y * y
                )
                work[c, 0, j], work[c, 1, j], work[c, 3, j] = base, fast_log(base), _F(0)
            for j in range(parents):
                work[c, 2, j] = fast_decay(shape[c, 5, j] * work[c, 1, j]) * shape[c, 6, j]
            for k in range(scales):
                factor = gain[place, k]
                for j in range(parents):
                    work[c, 3, j] += sizes[c, k, j] * fading[k, j] * factor
            for j in range(parents):
                local += work[c, 2, j] * work[c, 3, j]
        total += row_weight[place] * math.log(local)
        pull = by_floor[place] = row_weight[place] / local
        for c in range(count):
            for k in range(scales):
                part = _F(0)
                for j in range(parents):
                    part += sizes[c, k, j] * fading[k, j] * work[c, 2, j]
                by_gain[place, k] += pull * part
            for j in range(parents):
                share = work[c, 2, j] * work[c, 3, j] / local
                if share < _F(1e-5):  # most parents explain nothing
                    continue
                event, x, y = np.uint64(parent[row, j]), shape[c, 0, j], shape[c, 1, j]
                for k in range(scales):
                    by_amplitude[event, c, k] += (
                        pull * work[c, 2, j] * fading[k, j] * gain[place, k]
                    )
                share *= row_weight[place]
                slope = share * shape[c, 5, j] / work[c, 0, j]
                by_kernel[event, c, 0] += _F(2) * slope * (shape[c, 2, j] * x + shape[c, 3, j] * y)
                by_kernel[event, c, 1] += _F(2) * slope * (shape[c, 3, j] * x + shape[c, 4, j] * y)
                by_kernel[event, c, 2] -= slope * x * x
                by_kernel[event, c, 3] -= _F(2) * slope * x * y
                by_kernel[event, c, 4] -= slope * y * y
                by_kernel[event, c, 5] -= share * work[c, 1, j]
                by_peak[event, c] += share / shape[c, 6, j]
    return total
