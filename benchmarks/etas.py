"""Fitting ETAS on socal from 1971 to 2008, and its likelihood beside the exact all-pairs one."""

import time
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np
import torch
from measuring import in_own_process, options, seconds, socal

from quakecast.catalog.geography import Bounds
from quakecast.catalog.grid import Grid
from quakecast.catalog.times import to_days, to_time
from quakecast.etas.fit import EtasFit, fit_etas, on_plane
from quakecast.etas.likelihood import EtasLikelihood, PairBlock
from quakecast.etas.optimizer import value_and_gradient
from quakecast.etas.parents import sample_parents

GRID = Grid.covering(Bounds(32, 37, -122, -114))
START, END = (float(to_days(to_time(year))) for year in (1974, 2009))  # after three auxiliary years


def fit(data_dir: Path, magnitude: float) -> tuple[EtasFit, float]:
    events = GRID.place(socal(data_dir).between(1971, 2009))
    start = time.perf_counter()
    return fit_etas(GRID, events, magnitude, START, END), time.perf_counter() - start


def against_all_pairs(data_dir: Path, fitted: EtasFit, targets: int) -> None:
    """At the fitted parameters, on evenly spaced targets."""
    parameters = fitted.parameters
    events = GRID.place(socal(data_dir).between(1971, 2009)).at_least(
        fitted.parameters.min_magnitude
    )
    plane, observed = on_plane(GRID, events), np.flatnonzero(events.days >= START)
    rows = observed[:: max(1, len(observed) // targets)]
    size_km = tuple(np.multiply(GRID.shape, GRID.cell_km))
    likelihood = EtasLikelihood(plane, rows, START, END, size_km, len(rows) / len(observed))
    share = fitted.background[-1].sum() * (END - START) / len(observed)
    background = fitted.background[-1].ravel()[events.cell[rows]] / np.prod(GRID.cell_km)
    candidates = torch.tensor(background / share)[:, None]
    names = ("branching_ratio", "alpha", "c_days", "p", "d_km", "gamma", "q")
    values = {**{name: getattr(parameters, name) for name in names}, "share_0": share}

    def evaluate(pairs: Iterable[PairBlock]) -> tuple[float, np.ndarray]:
        return value_and_gradient(partial(likelihood.parts, pairs, candidates, parameters), values)

    pairs = list(
        likelihood.sampled_pairs(sample_parents(plane, rows, parameters, background), parameters)
    )
    start = time.perf_counter()
    exact, exact_gradient = evaluate(likelihood.all_pairs(parameters))
    exact_time, (sampled, gradient) = time.perf_counter() - start, evaluate(pairs)
    print(
        f"  likelihood and gradient on {len(rows):,} targets: sampled"
        f" {seconds(partial(evaluate, pairs)):.3f} s, all pairs {exact_time:.2f} s; error"
        f" {sampled - exact:+.5f} nats per event, and at most"
        f" {np.abs(gradient - exact_gradient).max():.5f} in the gradient"
    )


def main() -> None:
    data_dir = options(__doc__).data_dir
    for magnitude, targets in ((3.0, 20_000), (2.0, 5000)):
        (fitted, duration), memory = in_own_process(fit, data_dir, magnitude)
        print(
            f"M ≥ {magnitude:g}: {fitted.events:,} events explained, in {duration:.1f} s and"
            f" {memory:.2f} GB\n  {fitted.parameters}"
        )
        against_all_pairs(data_dir, fitted, targets)


if __name__ == "__main__":
    main()
