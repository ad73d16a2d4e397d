"""The intensity equations, and the chances of shaking from simulated catalogs."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quakecast
from quakecast.catalog.aftershocks import rupture_km
from quakecast.catalog.geography import distance_km
from quakecast.catalog.regions import Region
from quakecast.pointprocess.catalogs import SimulatedCatalogs, SimulatedEvents
from quakecast.pointprocess.sphere import to_points
from quakecast.shaking import equations, sources
from quakecast.shaking.chances import SITE_SPREAD, shaking_chances
from quakecast.shaking.continents import is_stable
from quakecast.shaking.sources import Sources

RIDGECREST = ("2019-07-06T03:19:53", 35.77, -117.6)


@pytest.mark.parametrize(
    ("magnitude", "km", "mean", "spread"),
    [(5, 10, 5.9736099, 1.1307441), (6, 20, 6.4046804, 1.0298979), (7, 100, 5.6632662, 0.8384363)],
)
def test_active_crust_from_the_hypocentre_meets_its_check_values(magnitude, km, mean, spread):
    assert equations.active_from_hypocentre(magnitude, km) == pytest.approx((mean, spread))


@pytest.mark.parametrize(
    ("magnitude", "km", "mean"), [(5, 1, 7.7093365), (6, 20, 6.0976469), (7, 300, 4.0266109)]
)
def test_active_crust_from_the_rupture_meets_openquakes_check_values(magnitude, km, mean):
    assert equations.active_from_rupture(magnitude, km)[0] == pytest.approx(mean)


def test_the_stable_equation_by_hand():
    # R = 100 km: 0.309 + 11.184 - 3.344 - 0.219 + 0.533 - 4.596, and then 0.7 + 0.099 + 0.237.
    km = np.sqrt(100**2 - 14**2)
    assert equations.stable_from_hypocentre(6, km, km)[0] == pytest.approx(4.903, abs=0.002)


def test_virginia_and_australia_are_stable_and_california_and_italy_are_not():
    north, east = np.array([[37.9, -77.9], [-25, 135], [35.8, 242.4], [42.7, 13.2]]).T
    assert is_stable(north, east).tolist() == [True, True, False, False]


def slowly(forecast, places, intensity, days, repeats=6):
    """Draws every intensity of every earthquake, with ruptures that strike any way."""
    rng, count = np.random.default_rng(0), forecast.about["simulations"]
    events = forecast.catalogs
    events = events[events["time"] < forecast.time + np.timedelta64(days, "D")]
    catalog, north, east, size, depth = (
        events[name].to_numpy()
        for name in ("catalog", "latitude", "longitude", "magnitude", "depth")
    )
    found = []
    for place in places.itertuples():
        km, shaken = distance_km(north, east, place.latitude, place.longitude), []
        for _ in range(repeats):
            mean, spread = equations.active_from_hypocentre(size, np.hypot(km, depth.clip(min=3)))
            angle, start = rng.uniform(0, np.pi, len(km)), -rng.random(len(km)) * rupture_km(size)
            along = km * np.cos(angle)
            beyond = along - along.clip(start, start + rupture_km(size))
            top = (depth.clip(min=3) - 10 ** (0.32 * size - 1.01) / 3).clip(min=3)
            finite = equations.active_from_rupture(
                size, np.hypot(np.hypot(beyond, top), km * np.sin(angle))
            )
            mean, spread = np.where(size >= 6, finite, (mean, spread))
            felt = mean + rng.normal(0, np.sqrt(spread**2 - SITE_SPREAD**2))
            felt += rng.normal(0, SITE_SPREAD, count)[catalog]
            shaken.append(len(np.unique(catalog[felt >= intensity - 0.5])) / count)
        found.append(np.mean(shaken))
    return np.array(found)


def northward(*km):
    return pd.DataFrame(
        {"latitude": RIDGECREST[1] + np.array(km) / 111.2, "longitude": RIDGECREST[2]}
    )


@pytest.fixture(scope="module")
def from_m3():
    return quakecast.simulate(
        mainshock=(*RIDGECREST, 6.6, 8), min_magnitude=3, days=7, simulations=2000
    )


@pytest.mark.parametrize(("intensity", "days"), [(5, 1), (6, 7), (7, 7)])
def test_the_fast_chances_are_those_of_a_slow_simulation(from_m3, intensity, days, monkeypatch):
    places = northward(0, 15, 40, 90)
    slow = slowly(from_m3, places, intensity, days)
    assert from_m3.shaking(places, intensity, days).tolist() == pytest.approx(slow, 0.15, 0.003)
    monkeypatch.setattr(sources, "_LARGE_EVENTS", 10**7)  # so that none is pooled
    assert replace(from_m3).shaking(places, intensity, days).tolist() == pytest.approx(
        slow, 0.06, 0.003
    )


@given(st.floats(-2, 2), st.floats(-2, 2))
def test_chances_fall_with_the_intensity_and_rise_with_the_window(from_m3, north, east):
    place = pd.DataFrame({"latitude": [RIDGECREST[1] + north], "longitude": RIDGECREST[2] + east})
    (chances,) = from_m3.shaken.at(place, (5, 6, 7), (1, 7))
    assert (np.diff(chances, axis=0) < 0).all()
    assert (np.diff(chances, axis=1) > 0).all()
    assert 0 <= chances.min() <= chances.max() <= 1


def chances_of(events, points, cut=4.5, **more):
    """For catalogs of a week that hold these (catalog, latitude, longitude, magnitude) rows."""
    catalog, *columns = np.array(events, float).reshape(-1, 4).T
    found = SimulatedEvents(catalog.astype(int), 0 * catalog, *columns, 0 * catalog + 10)
    region = Region.of_circle(*RIDGECREST[1:], 1)
    simulated = SimulatedCatalogs(found, 400, region, cut, 9.5, 1.0, 0, None, **more)
    places = to_points(*points.to_numpy().T)
    return shaking_chances(Sources(simulated, found, region, 0), places, [6], [7])[:, 0, 0]


def test_one_earthquake_keeps_the_whole_scatter_of_its_equation():
    # An M 5 at 10 km has a mean of 5.974 and a spread of 1.131, so VI has a chance of 66.2%.
    certain = [(each, *RIDGECREST[1:], 5) for each in range(400)]
    assert chances_of(certain, northward(0), cut=3) == pytest.approx(0.662, abs=0.01)
    assert chances_of(certain[:100], northward(0), cut=3) == pytest.approx(0.662 / 4, abs=0.005)


def test_earthquakes_below_the_cut_shake_too():
    quiet, busy = (
        chances_of([], northward(0), expected_by=lambda _, rate=rate: np.full(400, rate))[0]
        for rate in (0, 0.1)
    )
    assert quiet == 0
    assert 0.1 < busy < 0.5


def test_a_long_rupture_shakes_along_the_zone():
    line = [(each, RIDGECREST[1] + each / 2000, RIDGECREST[2], 7.8) for each in range(400)]
    across = pd.DataFrame(
        {"latitude": [RIDGECREST[1] + 0.1], "longitude": RIDGECREST[2] + 150 / 90}
    )
    assert chances_of(line, northward(161), cut=3) > 1.15 * chances_of(line, across, cut=3)
