from dataclasses import replace

import numpy as np
import pytest
import torch

from quakecast.catalog.demo import simulate_catalog
from quakecast.catalog.geography import Bounds
from quakecast.catalog.simulation import EtasLaws, PlaneEvents, simulate_cascade, simulate_offspring
from quakecast.features.grid import Grid
from quakecast.models.etas.cells import CellKernels
from quakecast.models.etas.clusters import cluster_responses
from quakecast.models.etas.fit import EtasFit, fit_etas, on_plane
from quakecast.models.etas.forecast import expected_maps
from quakecast.models.etas.likelihood import EtasLikelihood, triggered_rate
from quakecast.models.etas.parents import sample_parents
from tests.samples import BOUNDS, events

LAWS = EtasLaws(branching_ratio=0.7, alpha=0.6, c_days=0.01, p=1.2, d_km=0.6, gamma=0.4, q=1.8)
GRID = Grid(-1, 0, 20, 20)
HEIGHT, WIDTH = GRID.cell_km


def test_sampled_parents_give_the_rates_of_all_pairs(catalog):
    plane = on_plane(Grid.covering(BOUNDS), Grid.covering(BOUNDS).place(catalog[:2500]))
    targets, background = np.arange(500, len(plane.days)), 1e-5
    likelihood = EtasLikelihood(plane, targets, plane.days[500], plane.days[-1], (134, 167))
    parents = sample_parents(plane, targets, LAWS, np.full(len(targets), background))
    for laws in (LAWS, replace(LAWS, p=1.1, alpha=0.7, q=1.7)):
        exact, sampled = (
            (background + torch.cat([triggered_rate(block, laws) for block in pairs])).log()
            for pairs in (likelihood.all_pairs(laws), likelihood.sampled_pairs(parents, laws))
        )
        assert abs((sampled - exact).mean()) < 0.003
        assert (sampled - exact).std() < 0.03
    square = (plane.north_km[:-1] - plane.north_km[-1]) ** 2 + (
        plane.east_km[:-1] - plane.east_km[-1]
    ) ** 2
    size = plane.magnitude[:-1]
    plain = (
        laws.productivity(size)
        * laws.delay_density(plane.days[-1] - plane.days[:-1])
        * laws.position_density(square, size)
    )
    assert exact[-1] == pytest.approx(np.log(background + plain.sum()), abs=1e-4)


def test_the_fit_recovers_the_laws_of_a_simulated_catalog():
    bounds = Bounds(-1.5, 1.5, 0, 3)
    grid = Grid.covering(bounds, 0.02)  # fine enough for a background on faults 3 km wide
    simulated = grid.place(simulate_catalog(1, 1980, 2010, 100, laws=LAWS, bounds=bounds))
    fitted = fit_etas(
        grid, simulated, 2.5, 5500, simulated.days[-1], max_magnitude=7.5, rounds=4
    ).laws
    for name, share in {
        "branching_ratio": 0.06,
        "alpha": 0.08,
        "p": 0.03,
        "q": 0.05,
        "gamma": 0.15,
        "d_km": 0.15,
        "c_days": 0.25,
        "b_value": 0.04,
    }.items():
        assert getattr(fitted, name) == pytest.approx(getattr(LAWS, name), rel=share), name


def test_shared_epicentres_do_not_collapse_the_kernel(catalog):
    rounded = replace(
        catalog, latitude=catalog.latitude.round(1), longitude=catalog.longitude.round(1)
    )[:1500]
    grid = Grid.covering(BOUNDS)
    assert (
        fit_etas(
            grid, grid.place(rounded), 2.5, rounded.days[100], rounded.days[-1], rounds=2
        ).laws.d_km
        > 1
    )


@pytest.mark.parametrize("magnitude", [2.5, 5.0, 7.2])
def test_cell_integrals_match_a_fine_sum(magnitude):
    placed = GRID.place(events([0], magnitude, 0.02, 0.97))
    (ours,) = CellKernels(GRID, placed, LAWS)(torch.ones(1, 1)).numpy()
    fine = (np.arange(20 * 80) + 0.5) / 80
    square = ((fine[:, None] - placed.y) * HEIGHT) ** 2 + ((fine - placed.x) * WIDTH) ** 2
    plain = (
        LAWS.position_density(square, magnitude).reshape(20, 80, 20, 80).mean(axis=(1, 3))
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
    fit = EtasFit(LAWS, np.full((6, 20, 20), 1e-3), -100, -10, 0.0, 0, 0.0)
    known = PlaneEvents(
        *(column.repeat(futures) for column in on_plane(GRID, placed)[:4]), np.arange(futures)
    )
    count = rng.poisson(400 * 1e-3 * 30 * futures)
    independent = (
        rng.uniform(0, 30, count),
        rng.uniform(0, 20 * HEIGHT, count),
        rng.uniform(0, 20 * WIDTH, count),
        LAWS.draw_magnitudes(count, rng),
        rng.integers(futures, size=count),
    )
    roots = PlaneEvents(
        *map(
            np.concatenate,
            zip(independent, simulate_offspring(known, LAWS, 30, rng, start_day=0), strict=True),
        )
    )
    future = simulate_cascade(roots, LAWS, 30, rng)
    kept = (future.days >= 5) & (future.magnitude >= 3)
    sample = np.c_[future.family, future.north_km / HEIGHT, future.east_km / WIDTH][kept]
    simulated = np.histogramdd(sample, [np.arange(futures + 1), np.arange(21), np.arange(21)])[0]

    clusters, counts = (
        next(expected_maps(fit, each, GRID, placed, np.array([0.0])))
        for each in cluster_responses(GRID, LAWS, (5, 30), 3.0)
    )
    near, chance = np.s_[9:12, 9:12], -np.expm1(-clusters)
    assert counts.sum() == pytest.approx(simulated.mean(axis=0).sum(), rel=0.04)
    assert chance.sum() == pytest.approx((simulated > 0).mean(axis=0).sum(), rel=0.03)
    assert chance[near] == pytest.approx((simulated > 0).mean(axis=0)[near], abs=0.05)
    assert (
        -np.expm1(-counts).sum() > 1.15 * chance.sum()
    )  # what ignoring the clustering would claim
