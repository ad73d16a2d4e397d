"""Finds out whether a model's outputs depend on inputs that they may not see."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from quakecast.arrays import FloatArray
from quakecast.errors import QuakecastError
from quakecast.training.generators import random_state_kept

Given = TypeVar("Given")
Rows = slice | NDArray[Any]

_ROUNDING = 1e-4  # a relative change, well above that of fp32 sums in another order
_REPEATS, _ABOVE_NOISE = 3, 10.0


def find_leak(
    run: Callable[[Given], Sequence[NDArray[Any]]],
    given: Given,
    trials: Iterable[tuple[Given, Rows]],
    *,
    owners: Sequence[object] = (),
) -> float:
    """The relative change of outputs that should have held, or 0 if they all did.

    `run` gives arrays with a row for each case. A trial is a changed input, and the rows that must
    be as they were for `given`. Every run draws the same random numbers, also from the generators
    that `owners` hold. If the outputs vary even so, only a change far above that noise counts.
    """

    def outputs(inputs: Given) -> list[FloatArray]:
        with random_state_kept(*owners):
            return [np.array(each, float) for each in run(inputs)]

    before = outputs(given)
    for changed, held in trials:
        change = _largest_change(before, outputs(changed), held)
        if change > _ROUNDING and all(
            change > _ABOVE_NOISE * _largest_change(before, outputs(given), held)
            for _ in range(_REPEATS)
        ):
            return change
    return 0.0


def check_rows_causal(
    name: str,
    predict: Callable[[pd.DataFrame], FloatArray],
    table: pd.DataFrame,
    *,
    times: NDArray[Any],
    test_start: Any,
    owners: Sequence[object] = (),
) -> None:
    """Refuse a model whose forecast for a row of indicators depends on rows of later `times`."""
    tested = np.unique(times[times >= test_start])
    cuts = np.unique(np.r_[tested[:2], tested[len(tested) // 2 :][:1]])

    def with_later(cut: Any, values: pd.Series) -> pd.DataFrame:
        return table.apply(lambda column: column.where(times <= cut, values[column.name]))

    extremes = table.min(), table.max()
    trials = ((with_later(cut, each), times <= cut) for cut in cuts for each in extremes)
    if change := find_leak(lambda rows: [predict(rows)], table, trials, owners=owners):
        raise QuakecastError(
            f"{name} sees the future, so it is not scored: its forecasts moved by up to"
            f" {change:.2%} when only later rows of indicators were changed. In predict, look for"
            " a mean, scale or rank that is taken over all rows, or a layer that runs backward in"
            " time."
        )


def _largest_change(before: list[FloatArray], after: list[FloatArray], rows: Rows) -> float:
    """Relative to each value and its column's mean, so that values near zero do not decide."""
    largest = 0.0
    for whole, other in zip(before, after, strict=True):
        old, new = (np.nan_to_num(each[rows], posinf=0, neginf=0) for each in (whole, other))
        if old.size:
            size = np.maximum(np.abs(old), np.abs(new))
            change = np.abs(new - old) / (size + size.mean(axis=0)).clip(min=1e-30)
            largest = max(largest, float(change.max()))
    return largest
