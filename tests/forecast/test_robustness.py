"""No way of spoiling a catalog moves the chance of M ≥ 6 threefold without a warning."""

import numpy as np
import pytest

import quakecast
from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import KM_PER_DEGREE
from quakecast.etas.demo import DEMO_PARAMETERS
from quakecast.etas.simulation import PlaneEvents, simulate_cascade
from tests.forecast.faults import END, END_DAY, duplicated, heard, rounded, some, sound
from tests.samples import events

CUT = 3.5

# Even thinning looks like a quieter place, so no check can name it. It keeps half or more here.
SPOILED = {
    "thinned": lambda catalog, rng: catalog[
        some(catalog, rng.uniform(0.5, 0.8), rng) | (catalog.magnitude >= 7)
    ],
    "thinned of small events": lambda catalog, rng: catalog[
        catalog.magnitude > rng.normal(rng.uniform(3.6, 4.2), 0.2, len(catalog))
    ],
    "rounded": lambda catalog, rng: rounded(catalog, rng.choice([0.1, 0.15])),
    "rounded coarsely": lambda catalog, rng: rounded(catalog, rng.choice([0.2, 0.5, 1])),
    "shortened": lambda catalog, rng: catalog[catalog.days > END_DAY - rng.uniform(100, 1000)],
    "shortened to days": lambda catalog, rng: catalog[catalog.days > END_DAY - rng.uniform(4, 20)],
    "duplicated": lambda catalog, rng: duplicated(
        catalog, some(catalog, rng.uniform(0.1, 1), rng), seed=rng
    ),
    "cut higher": lambda catalog, rng: catalog.at_least(rng.uniform(3.8, 4.5)),
}


@pytest.fixture(scope="module")
def clean():
    """Twelve years that end three days after an M 7.2, so that the chance is large."""
    mainshock = PlaneEvents(*np.array([[END_DAY - 3], [0], [0], [7.2]]), np.array([0]))
    found = simulate_cascade(mainshock, DEMO_PARAMETERS, END_DAY, np.random.default_rng(0))
    north = 35 + found.north_km / KM_PER_DEGREE
    east = -117.7 + found.east_km / KM_PER_DEGREE / np.cos(np.radians(35))
    sequence = events(found.days, found.magnitude.round(2), north, east)
    near = np.hypot(found.north_km, found.east_km)[np.argsort(found.days, kind="stable")] < 100
    return Catalog.joined([sound(0, 2007), sequence[near]]).at_least(CUT)


def chance_and_warnings(catalog, **options):
    forecast, _ = heard(quakecast.simulate, catalog, END, days=7, simulations=1500, **options)
    return (forecast.counts(7, 6.0) > 0).mean(), forecast.warnings


@pytest.fixture(scope="module")
def control(clean):
    return chance_and_warnings(clean)


def test_the_clean_catalog_gets_no_warning_and_a_chance_that_could_triple(control):
    chance, warnings = control
    assert warnings == []
    assert 0.02 < chance < 1 / 3


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 2, 3))])
@pytest.mark.parametrize("kind", SPOILED)
def test_a_spoiled_catalog_gives_a_like_chance_or_a_warning(clean, control, kind, seed):
    chance, warnings = chance_and_warnings(SPOILED[kind](clean, np.random.default_rng(seed)))
    assert warnings or 1 / 3 < chance / control[0] < 3


@pytest.mark.parametrize("cut", [3.0, 4.0, 4.5])
def test_another_cut_gives_a_like_chance_or_a_warning(clean, control, cut):
    chance, warnings = chance_and_warnings(clean, min_magnitude=cut)
    assert warnings or 1 / 3 < chance / control[0] < 3
