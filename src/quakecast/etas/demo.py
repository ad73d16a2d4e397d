"""A simulated catalog: mainshocks on faults, and their ETAS aftershock sequences."""

import numpy as np

from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import KM_PER_DEGREE, Bounds
from quakecast.catalog.times import DAYS_PER_YEAR, Instant, from_days, to_days, to_time
from quakecast.etas.parameters import EtasParameters
from quakecast.etas.simulation import PlaneEvents, simulate_cascade

# Open ocean on the equator, where nobody can take the faults for real ones.
DEMO_BOUNDS = Bounds(-2.0, 2.0, -140.0, -135.0)
DEMO_PARAMETERS = EtasParameters(branching_ratio=0.8, alpha=0.85, p=1.08, q=1.7)


def simulate_catalog(
    seed: int = 0,
    start: Instant = 1960,
    end: Instant = 2020,
    mainshocks_per_year: float = 200.0,
    faults: int = 7,
    laws: EtasParameters = DEMO_PARAMETERS,
    bounds: Bounds = DEMO_BOUNDS,
) -> Catalog:
    """Simulate a catalog from ETAS. With the defaults, it is that of `catalog=demo`.

    Nine in ten independent events lie on straight faults, and the rest lie anywhere. Each starts a
    cascade of aftershocks.

    Args:
        seed: The same seed and settings give the same catalog.
        start: The period's start in UTC: a year, a date or ISO 8601 text.
        end: Its end, likewise.
        mainshocks_per_year: The mean rate of independent events, of all magnitudes.
        faults: How many faults are drawn.
        laws: A `quakecast.etas.parameters.EtasParameters`. The default has magnitudes from 2.5 to
            7.5, a b-value of 1 and a branching ratio of 0.8.
        bounds: A `quakecast.catalog.geography.Bounds` in degrees. The default is open ocean, from
            2° S to 2° N and from 140° W to 135° W.

    Returns:
        The simulated events within the bounds, with magnitudes rounded to 0.01.

    Examples:
        >>> import quakecast
        >>> quakecast.simulate_catalog(seed=0, start=2018, end=2020)
        Catalog(... events, 2018-01-01 to 2019-12-31, M 2.5 to ...)
    """
    rng = np.random.default_rng(seed)
    first, last = (float(to_days(to_time(time))) for time in (start, end))
    km = KM_PER_DEGREE * np.array([1, np.cos(np.radians((bounds.south + bounds.north) / 2))])
    size_km = km * (bounds.north - bounds.south, bounds.east - bounds.west)

    count = rng.poisson(mainshocks_per_year * (last - first) / DAYS_PER_YEAR)
    tips = rng.uniform(0.08, 0.92, (2, faults, 2)) * size_km
    fault = rng.choice(faults, count, p=rng.dirichlet(np.full(faults, 3.0)))
    along = rng.beta(1.5, 1.5, (count, 1))
    position = along * tips[0, fault] + (1 - along) * tips[1, fault] + rng.normal(0, 3, (count, 2))
    position = np.where(rng.random((count, 1)) < 0.9, position, rng.random((count, 2)) * size_km)

    days = rng.uniform(first, last, count)
    magnitudes = laws.draw_magnitudes(count, rng)
    roots = PlaneEvents(days, position[:, 0], position[:, 1], magnitudes, np.arange(count))
    events = simulate_cascade(roots, laws, last, rng)
    depth = rng.uniform(3, 15, count)[events.family] + rng.normal(0, 1, len(events.days))
    inside = (np.abs(np.c_[events.north_km, events.east_km] / size_km - 0.5) < 0.5).all(axis=1)
    return Catalog.from_arrays(
        time=from_days(events.days[inside]),
        latitude=(bounds.south + events.north_km[inside] / km[0]).round(4),
        longitude=(bounds.west + events.east_km[inside] / km[1]).round(4),
        magnitude=events.magnitude[inside].round(2),
        depth=np.abs(depth[inside]).round(1),
    ).within(bounds)
