"""Each method against a slow and obvious version of itself."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quakecast.catalog.declustering import METHODS, decluster
from quakecast.catalog.declustering.daily_window import daily_window
from quakecast.catalog.declustering.gardner_knopoff import gardner_knopoff
from quakecast.catalog.declustering.reasenberg import reasenberg
from quakecast.catalog.geography import distance_km
from quakecast.errors import QuakecastError
from tests.samples import events

seeds = st.integers(0, 10_000)


def crowded(seed, count=70, degrees=0.1):
    """Across the antimeridian, with tied magnitudes and some unknown depths."""
    rng = np.random.default_rng(seed)
    return events(
        rng.uniform(0, 60, count),
        (2 + rng.exponential(0.9, count)).round(1).clip(max=7),
        rng.normal(50, degrees, count),
        rng.normal(180, degrees, count),
        np.where(rng.random(count) < 0.2, np.nan, rng.uniform(0, 8, count)),
        area=rng.choice(["a", "b"], count),
    )


def apart(catalog, event):
    return distance_km(
        catalog.latitude[event], catalog.longitude[event], catalog.latitude, catalog.longitude
    )


@given(seeds)
def test_gardner_knopoff(seed):
    catalog = crowded(seed, degrees=0.5)
    free, expected = np.ones(len(catalog), bool), []
    for event in sorted(range(len(catalog)), key=lambda index: -catalog.magnitude[index]):
        if free[event]:
            size = catalog.magnitude[event]
            days = 10 ** (0.5409 * size - 0.547) if size < 6.5 else 10 ** (0.032 * size + 2.7389)
            free &= (apart(catalog, event) > 10 ** (0.1238 * size + 0.983)) | (
                abs(catalog.days - catalog.days[event]) > days
            )
            expected.append(event)
    assert np.flatnonzero(gardner_knopoff(catalog)).tolist() == sorted(expected)


@given(seeds, st.sampled_from([(10, 1.5, 2.0), (5, 0, 0)]))
def test_reasenberg(seed, settings):
    catalog, (rfact, across_error, depth_error) = crowded(seed), settings
    size, days, cluster = catalog.magnitude, catalog.days, np.arange(len(catalog))

    def largest(event):
        members = np.flatnonzero(cluster == cluster[event])
        return members[size[members].argmax()]

    def within(event, radii):
        down = np.nan_to_num(abs(catalog.depth - catalog.depth[event]) - depth_error).clip(0)
        return np.hypot(
            (apart(catalog, event) - across_error).clip(0), down
        ) <= radii * 0.011 * 10 ** (0.4 * size[event])

    for event in range(len(catalog)):
        main, tau = largest(event), 1
        if main != event:
            excess = max(0, 0.5 * size[main] - 1.5)
            tau = np.clip(
                -np.log(0.05) * (days[event] - days[main]) / 10 ** (2 * (excess - 1) / 3), 1, 10
            )
        near = within(event, rfact) | (within(main, 1) & (tau > 1))
        for other in np.flatnonzero(near & (days > days[event]) & (days <= days[event] + tau)):
            cluster[cluster == cluster[other]] = cluster[event]
    ours = reasenberg(
        catalog, rfact=rfact, epicentre_error_km=across_error, depth_error_km=depth_error
    )
    assert ours.tolist() == [largest(event) == event for event in range(len(catalog))]


@given(seeds)
def test_daily_window(seed):
    catalog, expected = crowded(seed), []
    for area in "ab":
        daily = {}
        for event in np.flatnonzero(catalog.extra["area"] == area):
            day = int(catalog.days[event])
            if day not in daily or catalog.magnitude[event] > catalog.magnitude[daily[day]]:
                daily[day] = event
        for day, event in daily.items():
            size = {other - day: catalog.magnitude[index] for other, index in daily.items()}
            if not any(
                (0 < lag <= 5 and value >= size[0]) or (-10 <= lag < 0 and value > size[0])
                for lag, value in size.items()
            ):
                expected.append(event)
    assert np.flatnonzero(daily_window(catalog)).tolist() == sorted(expected)


@given(seeds, st.sampled_from(METHODS), st.integers(1, 69))
def test_without_look_ahead_later_events_change_nothing(seed, method, count):
    catalog = crowded(seed)
    whole = decluster(catalog, method, look_ahead=False)
    early = decluster(catalog[:count], method, look_ahead=False)
    assert whole.before(catalog.time[count]).time.tolist() == early.time.tolist()


@pytest.mark.parametrize("method", METHODS)
def test_only_look_ahead_removes_a_foreshock(method):
    sequence = events([0.5, 1.2, 2.1], [4.0, 6.0, 3.0])
    assert decluster(sequence, method).magnitude.tolist() == [6]
    assert decluster(sequence, method, look_ahead=False).magnitude.tolist() == [4, 6]


def test_an_unknown_option_lists_the_known():
    with pytest.raises(QuakecastError, match="rfact=10"):
        decluster(crowded(0), "reasenberg", radius=3)


def test_gardner_knopoff_agrees_with_seismostats(catalog):
    peer = pytest.importorskip("seismostats.analysis.declustering")
    sample = catalog[:1500]
    theirs = peer.GardnerKnopoffType1(peer.GardnerKnopoffWindow())(sample.to_frame())
    assert gardner_knopoff(sample).tolist() == theirs.tolist()


def test_reasenberg_keeps_the_great_californian_earthquakes(socal):
    kept = decluster(
        socal.between(1935, "2012-07"),
        "reasenberg",
        rfact=5,
        epicentre_error_km=0,
        depth_error_km=0,
    )
    assert kept.at_least(7).time.astype("datetime64[D]").astype(str).tolist() == [
        "1952-07-21",
        "1992-06-28",
        "1999-10-16",
        "2010-04-04",
    ]
