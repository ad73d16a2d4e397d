"""Leave-one-out scores of the fuzzy-means network for every choice of bands and partition.

It gives the scores of `fuzzy_rbf.leave_one_out`, and shares work that the plain loop repeats. A
case's centre is the same in every fold, so the splines and their Gram matrix are built once. And
the predictions are linear in the targets, so shuffled targets cost one more product each.
"""

import numpy as np

from quakecast.arrays import BoolArray, FloatArray, IntArray
from quakecast.compiling import njit
from quakecast.experiments.interevent.fuzzy_rbf import RIDGE, TOLERANCE
from quakecast.threads import in_threads


def search_errors(
    lagged: FloatArray, choices: IntArray, partitions: IntArray, targets: FloatArray
) -> tuple[FloatArray, IntArray]:
    """Score each choice of bands: its least RMSE per column of `targets`, and best partition.

    The partition is the one that is best for the first column.
    """
    lagged, targets = np.ascontiguousarray(lagged), np.ascontiguousarray(targets)
    errors = np.full((len(choices), targets.shape[1]), np.inf)
    best = np.zeros(len(choices), np.int64)

    def search(first: int, last: int) -> None:
        rows = slice(first, last)
        _search(lagged, choices[rows], partitions, targets, errors[rows], best[rows])

    in_threads(search, len(choices), least=4)
    return np.sqrt(errors / len(targets)), best


@njit(cache=True, nogil=True)
def _search(
    lagged: FloatArray,
    choices: IntArray,
    partitions: IntArray,
    targets: FloatArray,
    errors: FloatArray,
    best: IntArray,
) -> None:
    for choice in range(len(choices)):
        inputs = _unit_inputs(lagged, choices[choice])
        best[choice] = _best_partition(inputs, partitions, targets, errors[choice])


@njit(cache=True)
def _unit_inputs(lagged: FloatArray, edges: IntArray) -> FloatArray:
    bands = len(edges) - 1
    inputs = np.empty((len(lagged), lagged.shape[1] * bands))
    for column in range(inputs.shape[1]):
        period, band = divmod(column, bands)
        rates = lagged[:, period, edges[band]] - lagged[:, period, edges[band + 1]]
        span = rates.max() - rates.min()
        inputs[:, column] = (rates - rates.min()) / (span if span > 0 else 1.0)
    return inputs


@njit(cache=True, fastmath={"reassoc", "contract"}, error_model="numpy")
def _best_partition(
    inputs: FloatArray, partitions: IntArray, targets: FloatArray, least: FloatArray
) -> int:
    """The best partition for the first column of `targets`.

    `least` is updated in place, to each column's least sum of squared errors.
    """
    cases = len(inputs)
    splines = np.empty((cases, cases))
    gram = np.empty((cases, cases))
    factor = np.empty((cases, cases))
    covers = np.empty((cases, cases), np.bool_)
    centres = np.empty(cases, np.int64)
    pull, residuals, squares = np.empty(cases), np.empty(len(least)), np.empty(len(least))
    best = 0
    for partition in partitions:
        _prepare(inputs, partition, splines, covers, gram)
        squares[:] = 0
        for left in range(cases):
            count = _choose_centres(covers, left, centres)
            _factorise(gram, splines, centres, count, left, factor)
            _solve(factor, splines, centres, count, left, pull)
            residuals[:] = 0
            for case in range(cases):
                weight = 0.0
                for centre in range(count):
                    weight += splines[case, centres[centre]] * pull[centre]
                weight = -1.0 if case == left else weight
                for column in range(len(least)):
                    residuals[column] += weight * targets[case, column]
            for column in range(len(least)):
                squares[column] += residuals[column] ** 2
        if squares[0] < least[0]:
            best = partition
        for column in range(len(least)):
            if squares[column] < least[column]:
                least[column] = squares[column]
    return best


@njit(cache=True, fastmath={"reassoc", "contract"}, error_model="numpy")
def _prepare(
    inputs: FloatArray, partition: int, splines: FloatArray, covers: BoolArray, gram: FloatArray
) -> None:
    """Fill `splines`, `covers` and the Gram matrix, for one partition.

    Entry (i, j) is the spline's value at case i, or whether i lies within reach, for a centre at
    the lattice point nearest to case j.
    """
    cases, width = inputs.shape
    step = 1 / (partition - 1)
    snapped = np.floor(inputs / step + 0.5 + TOLERANCE) * step
    for case in range(cases):
        for founder in range(cases):
            square = 0.0
            for column in range(width):
                square += (inputs[case, column] - snapped[founder, column]) ** 2
            splines[case, founder] = square * np.log(square) / 2 if square > 0 else 0.0
            covers[case, founder] = square <= step**2 * width + TOLERANCE
    gram[:] = 0
    for case in range(cases):
        for first in range(cases):
            for second in range(cases):
                gram[first, second] += splines[case, first] * splines[case, second]


@njit(cache=True)
def _choose_centres(covers: BoolArray, left: int, founders: IntArray) -> int:
    count = 0
    for case in range(len(covers)):
        covered = case == left
        for centre in range(count):
            covered |= covers[case, founders[centre]]
        founders[count] = case
        count += not covered
    return count


@njit(cache=True, fastmath={"reassoc", "contract"}, error_model="numpy")
def _factorise(
    gram: FloatArray,
    splines: FloatArray,
    centres: IntArray,
    count: int,
    left: int,
    factor: FloatArray,
) -> None:
    """Cholesky's factor of the normal equations without case `left`, its diagonal inverted."""
    for row in range(count):
        removed = splines[left, centres[row]]
        for column in range(row + 1):
            value = gram[centres[row], centres[column]] - removed * splines[left, centres[column]]
            for inner in range(column):
                value -= factor[row, inner] * factor[column, inner]
            if column < row:
                factor[row, column] = value * factor[column, column]
            else:
                factor[row, column] = 1 / np.sqrt(value + RIDGE)


@njit(cache=True, fastmath={"reassoc", "contract"}, error_model="numpy")
def _solve(
    factor: FloatArray,
    splines: FloatArray,
    centres: IntArray,
    count: int,
    left: int,
    pull: FloatArray,
) -> None:
    """The normal equations, with the splines of case `left` as their right side."""
    for row in range(count):
        value = splines[left, centres[row]]
        for inner in range(row):
            value -= factor[row, inner] * pull[inner]
        pull[row] = value * factor[row, row]
    for row in range(count - 1, -1, -1):
        pull[row] *= factor[row, row]
        for inner in range(row):
            pull[inner] -= factor[row, inner] * pull[row]
