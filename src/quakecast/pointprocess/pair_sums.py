"""The sum over each event's possible parents and its gradient, compiled for the CPU.

In torch, that sum needs several temporaries of 48 numbers for each pair, and fetching their memory
takes longer than the arithmetic. These loops work on one event's parents at a time, in the cache.
kernels.py has the same sum in torch, and the formula of a kernel.
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from quakecast.arrays import Float32Array
from quakecast.compiling import FAST, INLINED, njit

_F = np.float32
# The rows of a scratch table, which has a column for each kernel of each parent.
_X, _Y, _EE, _EN, _NN, _Q, _WEIGHT, _BASE, _DENSITY = range(9)


class PairSums(torch.autograd.Function):
    """Takes `triggered_density`'s tensors, and then the parts of its pairs, all in 32 bits."""

    @staticmethod
    def forward(context: Any, *tensors: Tensor) -> Tensor:
        context.save_for_backward(*tensors)
        total, unused = np.empty(len(tensors[2]), _F), np.empty((0, 0, 0), _F)
        _sweep(*_arrays(tensors), total, False, unused, unused, unused.reshape(0, 0))
        return torch.from_numpy(total)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        *arrays, by_total = _arrays((*context.saved_tensors, gradient))
        found = [np.zeros_like(each) for each in arrays[:3]]
        _sweep(*arrays, by_total, True, *found)
        return *map(torch.from_numpy, found), *[None] * 5


def _arrays(tensors: tuple[Tensor, ...]) -> list[Any]:
    return [each.detach().contiguous().numpy() for each in tensors]


@njit(nogil=True, **FAST)
def _sweep(
    amplitude: Float32Array,
    kernels: Float32Array,
    gain: Float32Array,
    rates: Float32Array,
    parent: Any,
    weight: Float32Array,
    delay_days: Float32Array,
    offset_km: Float32Array,
    total: Float32Array,
    backward: bool,
    by_amplitude: Float32Array,
    by_kernels: Float32Array,
    by_gain: Float32Array,
) -> None:
    """Fill `total` or, going `backward`, the last three from the gradient in `total`."""
    most, each, terms = parent.shape[1], kernels.shape[1], len(rates)
    table, sources = np.empty((9, most * each), _F), np.empty(most, np.int64)
    fading = np.empty(most * terms, _F)
    for row in range(len(parent)):
        count = 0
        for place in range(most):
            if weight[row, place] == 0:
                continue
            source = sources[count] = parent[row, place]
            for term in range(terms):
                fading[np.uint64(count * terms + term)] = delay_days[row, place] * rates[term]
            for kernel in range(each):
                column = np.uint64(count * each + kernel)
                table[_X, column] = offset_km[row, place, 0] - kernels[source, kernel, 0]
                table[_Y, column] = offset_km[row, place, 1] - kernels[source, kernel, 1]
                for number in range(_EE, _WEIGHT):
                    table[number, column] = kernels[source, kernel, number]
                table[_WEIGHT, column] = weight[row, place]
            count += 1
        for place in range(count * terms):
            fading[place] = _decay(fading[place])
        _fill_densities(table, count * each)

        found = _F(0)
        for place in range(count):
            source, first = sources[place], np.uint64(place * terms)
            for kernel in range(each):
                column, strength = place * each + kernel, _F(0)
                for term in range(terms):
                    faded = fading[first + np.uint64(term)]
                    strength += amplitude[source, kernel, term] * gain[row, term] * faded
                found += strength * table[_DENSITY, column]
                if not backward:
                    continue
                factor = total[row] * table[_DENSITY, column]
                for term in range(terms):
                    share = factor * fading[first + np.uint64(term)]
                    by_amplitude[source, kernel, term] += share * gain[row, term]
                    by_gain[row, term] += share * amplitude[source, kernel, term]
                _add_slopes(table, column, factor * strength, by_kernels, source, kernel)
        if not backward:
            total[row] = found


@njit(**INLINED)
def _fill_densities(table: Float32Array, columns: int) -> None:
    x, y, ee, en, nn, q = table[_X], table[_Y], table[_EE], table[_EN], table[_NN], table[_Q]
    weight, base, density = table[_WEIGHT], table[_BASE], table[_DENSITY]
    for i in range(columns):
        base[i] = _F(1) + (ee[i] * x[i] + _F(2) * en[i] * y[i]) * x[i] + nn[i] * y[i] * y[i]
    for i in range(columns):
        peak = (q[i] - _F(1)) * _F(1 / np.pi) * np.sqrt(ee[i] * nn[i] - en[i] * en[i])
        density[i] = weight[i] * peak * _decay(q[i] * _log(base[i]))


@njit(inline="always", **FAST)
def _add_slopes(
    table: Float32Array, column: int, factor: float, out: Float32Array, event: int, kernel: int
) -> None:
    """Add `factor` times the derivatives of a kernel's log density by its six numbers."""
    x, y, q, base = table[_X, column], table[_Y, column], table[_Q, column], table[_BASE, column]
    ee, en, nn = table[_EE, column], table[_EN, column], table[_NN, column]
    tail, peak = factor * q / base, factor / (ee * nn - en * en)
    out[event, kernel, 0] += _F(2) * tail * (ee * x + en * y)
    out[event, kernel, 1] += _F(2) * tail * (en * x + nn * y)
    out[event, kernel, 2] += _F(0.5) * peak * nn - tail * x * x
    out[event, kernel, 3] -= peak * en + _F(2) * tail * x * y
    out[event, kernel, 4] += _F(0.5) * peak * ee - tail * y * y
    out[event, kernel, 5] += factor * (_F(1) / (q - _F(1)) - _log(base))


# Numba's own exp and log are calls, which keep a loop from using the CPU's vector instructions.


@njit(inline="always", **FAST)
def _decay(exponent: Any) -> Any:
    """As `temporal.decay`: a power of two, times the Taylor series of what is left."""
    held = min(exponent, _F(41))
    halvings = np.floor(held * _F(1 / np.log(2)) + _F(0.5))
    r = halvings * _F(np.log(2)) - held
    series = _F(1 / 24) + r * (_F(1 / 120) + r * _F(1 / 720))
    series = _F(1) + r * (_F(1) + r * (_F(1 / 2) + r * (_F(1 / 6) + r * series)))
    power = np.int32((127 - np.int32(halvings)) << 23).view(_F)
    return series * power if exponent < _F(40) else _F(0)


@njit(inline="always", **FAST)
def _log(value: Any) -> Any:
    """The float's own exponent, and the series of 2·artanh for a remainder between √½ and √2."""
    bits = _F(value).view(np.int32)
    doublings = np.int32((bits - 0x3F3504F3) >> 23)
    rest = np.int32(bits - (doublings << 23)).view(_F)
    s = (rest - _F(1)) / (rest + _F(1))
    series = _F(2) + s * s * (_F(2 / 3) + s * s * (_F(2 / 5) + s * s * _F(2 / 7)))
    return _F(doublings) * _F(np.log(2)) + s * series
