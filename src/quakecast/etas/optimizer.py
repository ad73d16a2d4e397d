"""Maximises a likelihood over positive parameters, by L-BFGS on their logarithms."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import torch
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits
from torch import Tensor

from quakecast.arrays import FloatArray

Likelihood = Callable[[dict[str, Tensor]], Iterable[Tensor]]
"""From named values to parts that add up to the log-likelihood per event.

Each part is differentiated as soon as it is yielded, so that only one is in memory at a time.
"""

_OVERFLOWED = 100.0  # a loss per event above that of any sensible values


class Range(NamedTuple):
    """A parameter's first value and limits. The optimizer works on log(value) / step.

    The steps make the likelihood about equally curved in every parameter.
    """

    start: float
    lowest: float
    highest: float
    step: float


def value_and_gradient(
    likelihood: Likelihood, values: Mapping[str, float], device: torch.device | str = "cpu"
) -> tuple[float, FloatArray]:
    """The log-likelihood, and its derivative by the log of each value.

    The values go to the device in one copy, and the results come back in one.
    """
    vector = torch.tensor(list(values.values()), dtype=torch.float64, device=device)
    free = {name: each.clone().requires_grad_() for name, each in zip(values, vector, strict=True)}
    for each in free.values():
        # Torch would adopt the first gradients, and those of a stacked sum share their memory.
        each.grad = torch.zeros_like(each)
    total = vector.new_zeros(())
    for part in likelihood(free):
        part.backward()
        total += part.detach()
    gradient: list[Any] = [each.grad for each in free.values()]
    results = torch.stack([total, *gradient]).cpu().numpy()
    return float(results[0]), results[1:] * list(values.values())


def maximise(
    likelihood: Likelihood,
    ranges: Mapping[str, Range],
    iterations: int,
    device: torch.device | str = "cpu",
) -> tuple[dict[str, float], float]:
    """The best values, and the log-likelihood that they reach."""
    table = np.array(list(ranges.values())).T
    steps = table[3]
    start, lowest, highest = np.log(table[:3]) / steps

    def named(vector: FloatArray) -> dict[str, float]:
        return dict(zip(ranges, np.exp(vector * steps).tolist(), strict=True))

    def loss(vector: FloatArray) -> tuple[float, FloatArray]:
        value, gradient = value_and_gradient(likelihood, named(vector), device)
        if not np.isfinite([value, *gradient]).all():  # L-BFGS would stop here, not step back
            return _OVERFLOWED, np.zeros_like(vector)
        return -value, -gradient * steps

    # The idle threads of SciPy's BLAS would spin on the cores that torch needs.
    with threadpool_limits(1, "blas"):
        best = minimize(
            loss,
            start.clip(lowest, highest),
            jac=True,
            method="L-BFGS-B",
            bounds=list(zip(lowest, highest, strict=True)),
            options={"maxiter": iterations, "ftol": 1e-8, "gtol": 1e-4},
        )
    return named(best.x), -float(best.fun)
