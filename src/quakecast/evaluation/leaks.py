"""Finds out whether a model's outputs depend on inputs that they may not see.

The test changes those inputs, and looks for outputs that move. An honest model's can move too: by
rounding, by unseeded noise, or because other inputs use up more of a stream of random numbers. But
such noise is as large after a slight change of the inputs as after a gross one, and a leak is not.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
import torch
from numpy.typing import NDArray
from torch.overrides import TorchFunctionMode

from quakecast.arrays import FloatArray, IntArray
from quakecast.errors import UnsoundModelError
from quakecast.training.generators import next_draws, random_state_kept

Given = TypeVar("Given")
Rows = slice | IntArray
Outputs = Sequence[NDArray[Any]]

# Relative changes, well above those of sums in another order, in 32 bits and in 16.
_ROUNDING, _ROUNDING_IN_16_BITS = 1e-4, 0.05
_REPEATS, _ABOVE_NOISE = 3, 5.0


@dataclass(frozen=True, eq=False)
class Trial(Generic[Given]):
    """One test for a leak: the input is grossly `changed`, and the `held` rows must not move.

    `nudged` differs only slightly from `changed`, and so measures the model's noise.
    """

    changed: Given
    nudged: Given
    held: Rows


def find_leak(
    run: Callable[[Given], Outputs],
    given: Given,
    trials: Iterable[Trial[Given]],
    resized: Given | None = None,
) -> float:
    """The relative change of outputs that should not have moved, or 0 if there is no leak.

    `run` turns an input, such as the original `given`, into arrays with a row for each case.
    `resized` is `given` with one last case added or removed. It measures the noise of a model with
    its own seed, whose draws depend on the number of cases. The global random generators are left
    as they were.
    """

    def copied(inputs: Given) -> Outputs:
        return [np.array(each, float) for each in run(inputs)]

    def with_draws(inputs: Given) -> tuple[Outputs, tuple[float, ...]]:
        with random_state_kept():
            return copied(inputs), next_draws()

    before, draws = with_draws(given)
    tried = [(trial, *with_draws(trial.changed)) for trial in trials]
    # Random numbers that meet the same cases whatever the input, as in dropout, add no noise.
    steady = all(others == draws for _, _, others in tried)
    again = (lambda inputs: with_draws(inputs)[0]) if steady else copied
    alike = given if resized is None else resized
    for trial, after, _ in tried:
        if (change := _largest_change(before, after, trial.held)) <= _ROUNDING:
            continue
        with _SixteenBits() as sixteen_bits:
            with_draws(given)
        noise = 0.0
        with random_state_kept():
            for _ in range(_REPEATS):
                for first, inputs in ((before, alike), (after, trial.nudged)):
                    noise = max(noise, _largest_change(first, again(inputs), trial.held))
        if change > max(_ABOVE_NOISE * noise, _ROUNDING_IN_16_BITS * sixteen_bits.seen):
            return change
    return 0.0


def check_rows_causal(
    name: str,
    predict: Callable[[pd.DataFrame], FloatArray],
    table: pd.DataFrame,
    *,
    times: NDArray[Any],
    test_start: Any,
) -> None:
    """Refuse a model whose forecast for a row depends on later ones. The `times` are in order."""
    tested = np.unique(times[times >= test_start])[:-1]

    def trial(cut: Any, values: pd.Series) -> Trial[pd.DataFrame]:
        held = times <= cut
        changed = table.apply(lambda column: column.where(held, values[column.name]))
        return Trial(changed, pd.concat([changed.iloc[:-1], table.iloc[-1:]]), held.nonzero()[0])

    cuts = np.unique(np.r_[tested[:2], tested[len(tested) // 2 :][:1]])
    trials = (trial(cut, values) for cut in cuts for values in (table.min(), table.max()))
    if change := find_leak(lambda rows: [predict(rows)], table, trials, table.iloc[:-1]):
        raise UnsoundModelError(
            f"{name} sees the future, so it is not scored: its forecasts moved by up to"
            f" {change:.2%} when only later rows of indicators were changed. In predict, look for"
            " a mean, scale or rank that is taken over all rows, or a layer that runs backward in"
            " time."
        )


class _SixteenBits(TorchFunctionMode):
    """Notes whether torch computes anything in bf16 or fp16."""

    seen = False

    def __torch_function__(
        self, func: Any, types: Any, args: Sequence[Any] = (), kwargs: Any = None
    ) -> Any:
        result = func(*args, **(kwargs or {}))
        if isinstance(result, torch.Tensor) and result.dtype in (torch.bfloat16, torch.float16):
            self.seen = True
        return result


def _largest_change(before: Outputs, after: Outputs, rows: Rows) -> float:
    """The largest relative change. A column's mean is in the divisor, to steady values near 0."""
    largest = 0.0
    for whole, other in zip(before, after, strict=True):
        defined = np.isfinite(whole[rows]) & np.isfinite(other[rows])
        old, new = (np.where(defined, each[rows], 0) for each in (whole, other))
        if old.size:
            size = np.maximum(np.abs(old), np.abs(new))
            change = np.abs(new - old) / np.maximum(size, size.mean(axis=0)).clip(min=1e-30)
            largest = max(largest, float(change.max()))
    return largest
