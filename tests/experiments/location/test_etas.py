import numpy as np
import pytest
import torch

from quakecast.catalog.grid import Grid
from quakecast.etas.fit import EtasFit, on_plane
from quakecast.etas.parameters import EtasParameters
from quakecast.etas.simulation import PlaneEvents, simulate_cascade, simulate_offspring
from quakecast.experiments.location.models.etas_cells import CellKernels
from quakecast.experiments.location.models.etas_clusters import cluster_responses
from quakecast.experiments.location.models.etas_maps import expected_maps
from tests.samples import events

PARAMETERS = EtasParameters(
    branching_ratio=0.7, alpha=0.6, c_days=0.01, p=1.2, d_km=0.6, gamma=0.4, q=1.8
)
GRID = Grid(-1, 0, 20, 20)
HEIGHT, WIDTH = GRID.cell_km


@pytest.mark.parametrize("magnitude", [2.5, 5.0, 7.2])
def test_cell_integrals_match_a_fine_sum(magnitude):
    placed = GRID.place(events([0], magnitude, 0.02, 0.97))
    (ours,) = CellKernels(GRID, placed, PARAMETERS)(torch.ones(1, 1)).numpy()
    fine = (np.arange(20 * 80) + 0.5) / 80
    square = ((fine[:, None] - placed.y) * HEIGHT) ** 2 + ((fine - placed.x) * WIDTH) ** 2
    plain = (
        PARAMETERS.spatial_pdf(square, magnitude).reshape(20, 80, 20, 80).mean(axis=(1, 3))
        * HEIGHT
        * WIDTH
    )
    assert ours.sum() == pytest.approx(plain.sum(), rel=0.01)
    assert np.abs(ours - plain).sum() < 0.03
    assert np.abs(np.log(ours / plain)).max() < 0.2


def test_expected_counts_and_probabilities_match_simulation():
    """30 days after an M 6.5, over many simulated futures with a uniform background."""
    placed = GRID.place(events([-0.5], 6.5, 0.03, 1.04))
    futures = 4000
    rng = np.random.default_rng(5)
    fit = EtasFit(PARAMETERS, np.full((6, 20, 20), 1e-3), -100, -10, 0.0, 0, 0.0)
    known = PlaneEvents(
        *(column.repeat(futures) for column in on_plane(GRID, placed)[:4]), np.arange(futures)
    )
    count = rng.poisson(400 * 1e-3 * 30 * futures)
    independent = (
        rng.uniform(0, 30, count),
        rng.uniform(0, 20 * HEIGHT, count),
        rng.uniform(0, 20 * WIDTH, count),
        PARAMETERS.draw_magnitudes(count, rng),
        rng.integers(futures, size=count),
    )
    roots = PlaneEvents(
        *map(
            np.concatenate,
            zip(
                independent,
                simulate_offspring(known, PARAMETERS, 30, rng, start_day=0),
                strict=True,
            ),
        )
    )
    future = simulate_cascade(roots, PARAMETERS, 30, rng)
    kept = (future.days >= 5) & (future.magnitude >= 3)
    sample = np.c_[future.family, future.north_km / HEIGHT, future.east_km / WIDTH][kept]
    simulated = np.histogramdd(sample, [np.arange(futures + 1), np.arange(21), np.arange(21)])[0]

    clusters, counts = (
        next(expected_maps(fit, each, GRID, placed, np.array([0.0])))
        for each in cluster_responses(GRID, PARAMETERS, (5, 30), 3.0)
    )
    near, chance = np.s_[9:12, 9:12], -np.expm1(-clusters)
    assert counts.sum() == pytest.approx(simulated.mean(axis=0).sum(), rel=0.04)
    assert chance.sum() == pytest.approx((simulated > 0).mean(axis=0).sum(), rel=0.03)
    assert chance[near] == pytest.approx((simulated > 0).mean(axis=0)[near], abs=0.05)
    assert (
        -np.expm1(-counts).sum() > 1.15 * chance.sum()
    )  # what ignoring the clustering would claim
