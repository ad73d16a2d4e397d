from dataclasses import replace

import numpy as np
import pytest
import torch

from quakecast.catalog.geography import Bounds
from quakecast.catalog.grid import Grid
from quakecast.etas.demo import simulate_catalog
from quakecast.etas.fit import fit_etas, on_plane
from quakecast.etas.likelihood import EtasLikelihood, triggered_rate
from quakecast.etas.optimizer import value_and_gradient
from quakecast.etas.parameters import EtasParameters
from quakecast.etas.parents import sample_parents
from tests.samples import BOUNDS

PARAMETERS = EtasParameters(
    branching_ratio=0.7, alpha=0.6, c_days=0.01, p=1.2, d_km=0.6, gamma=0.4, q=1.8
)


def test_sampled_parents_give_the_rates_of_all_pairs(catalog):
    plane = on_plane(Grid.covering(BOUNDS), Grid.covering(BOUNDS).place(catalog[:2500]))
    targets, background = np.arange(500, len(plane.days)), 1e-5
    likelihood = EtasLikelihood(plane, targets, plane.days[500], plane.days[-1], (134, 167))
    parents = sample_parents(plane, targets, PARAMETERS, np.full(len(targets), background))
    for parameters in (PARAMETERS, replace(PARAMETERS, p=1.1, alpha=0.7, q=1.7)):
        exact, sampled = (
            (background + torch.cat([triggered_rate(block, parameters) for block in pairs])).log()
            for pairs in (
                likelihood.all_pairs(parameters),
                likelihood.sampled_pairs(parents, parameters),
            )
        )
        assert abs((sampled - exact).mean()) < 0.003
        assert (sampled - exact).std() < 0.03
    square = (plane.north_km[:-1] - plane.north_km[-1]) ** 2 + (
        plane.east_km[:-1] - plane.east_km[-1]
    ) ** 2
    size = plane.magnitude[:-1]
    plain = (
        parameters.productivity(size)
        * parameters.omori_pdf(plane.days[-1] - plane.days[:-1])
        * parameters.spatial_pdf(square, size)
    )
    assert exact[-1] == pytest.approx(np.log(background + plain.sum()), abs=1e-4)


def test_the_fit_recovers_the_laws_of_a_simulated_catalog():
    bounds = Bounds(-1.5, 1.5, 0, 3)
    grid = Grid.covering(bounds, 0.02)  # fine enough for a background on faults 3 km wide
    simulated = grid.place(simulate_catalog(1, 1980, 2010, 100, laws=PARAMETERS, bounds=bounds))
    fitted = fit_etas(
        grid, simulated, 2.5, 5500, simulated.days[-1], max_magnitude=7.5, rounds=4
    ).parameters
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
        assert getattr(fitted, name) == pytest.approx(getattr(PARAMETERS, name), rel=share), name


def test_shared_epicentres_do_not_collapse_the_kernel(catalog):
    rounded = replace(
        catalog, latitude=catalog.latitude.round(1), longitude=catalog.longitude.round(1)
    )[:1500]
    grid = Grid.covering(BOUNDS)
    assert (
        fit_etas(
            grid, grid.place(rounded), 2.5, rounded.days[100], rounded.days[-1], rounds=2
        ).parameters.d_km
        > 1
    )


def test_the_gradients_of_the_parts_add_up():
    def likelihood(values):
        yield torch.stack(list(values.values())).sum()
        yield 10 * values["a"]

    value, by_logs = value_and_gradient(likelihood, {"a": 2.0, "b": 3.0})
    assert (value, by_logs.tolist()) == (25, [22, 3])
