import hashlib

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from quakecast.catalog.events import Catalog
from quakecast.catalog.gaps import outages
from quakecast.catalog.geography import EARTH_RADIUS_KM, Bounds, distance_km
from quakecast.catalog.regions import Region
from quakecast.neighbours import KDTree
from quakecast.pointprocess.features.names import FEATURE_NAMES
from quakecast.pointprocess.features.running import (
    FeatureState,
    continuations,
    observe_catalog,
    observe_next,
)
from quakecast.pointprocess.models.network import EventNetwork
from quakecast.pointprocess.models.process import Inputs
from quakecast.pointprocess.rounding import Rounding
from quakecast.pointprocess.sphere import displaced, offsets, to_degrees, to_points
from tests.samples import events

WORLD = Region.of_bounds(Bounds(-90, 90, -180, 180))


def table(catalog):
    return np.c_[
        to_points(catalog.latitude, catalog.longitude),
        catalog.days,
        catalog.magnitude - 2.5,
        catalog.depth,
    ]


@given(st.floats(-89, 89), st.floats(-180, 180), st.floats(-4000, 4000), st.floats(-4000, 4000))
def test_offsets_keep_chords_and_invert(latitude, longitude, east, north):
    start = to_points(np.array([latitude]), np.array([longitude]))
    end = displaced(start, np.array([east]), np.array([north]))
    arc = distance_km(latitude, longitude, *to_degrees(end))[0] / EARTH_RADIUS_KM
    assert 2 * EARTH_RADIUS_KM * np.sin(arc / 2) == pytest.approx(np.hypot(east, north), abs=1e-3)
    assert offsets(start, np.zeros((1, 1), int), end)[0, 0] == pytest.approx(
        [east, north], abs=0.01
    )


def test_east_is_east_across_the_antimeridian():
    points = to_points(np.array([0.0, 0.0]), np.array([179.95, -179.95]))
    assert offsets(points, np.zeros((1, 1), int), points[1:])[0, 0] == pytest.approx(
        [11.12, 0], abs=0.01
    )


def test_the_nearest_earlier_neighbours_are_scipys(catalog):
    rows = table(catalog[:1500])
    features, ranks = observe_catalog(rows, 2.0)[0], ("1st", "2nd", "4th", "8th", "16th", "24th")
    found = np.exp([features[f"log_distance_to_{rank}_neighbour"] for rank in ranks]).T
    for event in (30, 33, 700, 1499):
        plain = KDTree(rows[:event, :3]).query(rows[event, :3], k=[1, 2, 4, 8, 16, 24])[0]
        assert found[event] == pytest.approx(np.hypot(plain / 2, 0.05), rel=1e-3)


def test_named_features_have_the_values_worked_out_by_hand():
    """Five events on the equator, the last 8, 6, 4 and 2 km from the others. The unit is 2 km."""
    longitude = np.degrees(np.array([8, 6, 4, 2, 0]) / EARTH_RADIUS_KM)
    days, magnitude, depth = [0, 1, 3, 6, 10], [3, 0.5, 1, 0.2, 0.7], [5, 5, 5, 5, 12]
    rows = np.c_[to_points(np.zeros(5), longitude), days, magnitude, depth]
    features = observe_catalog(rows, 2.0)[0]
    expected = {
        "magnitude": 0.7,
        "magnitude_of_2nd_latest": 1,
        "magnitude_of_strongest_400_days": 3,
        "largest_magnitude_of_6_nearest": 3,
        "mean_magnitude_over_64_events": 5.4 / 5,
        "log_distance_to_4th_neighbour": np.log(4),
        "log_days_since_2nd_neighbour": np.log(7),
        "log_days_since_3rd_latest": np.log(9),
        "log_squared_distance_to_2nd_latest": np.log(2**2),
        "log_depth_km": np.log(12 + 2),
        "log_span_days": np.log(10 + 30),
        "log_mean_rate": np.log((5 + 1) / 40),
        "log_count_within_6_and_3_days": np.log(
            0.03
            + sum(
                ((1 + (distance / 6) ** 2) * (1 + age / 3)) ** -2
                for distance, age in ((1, 4), (2, 7), (3, 9), (4, 10))
            )
        ),
    }
    for source in (features, Inputs.of(features)):
        found = {name: float(source[name][-1]) for name in expected}
        assert found == pytest.approx(expected, abs=1e-3)
        assert source[0] is source.values
        with pytest.raises(KeyError, match="log_distance_to_4th_neighbour"):
            source["log_distance_to_4th_neighbor"]


def test_the_columns_that_stored_weights_know_stay_in_place():
    """A new feature goes at the end of the table."""
    assert len(set(FEATURE_NAMES)) == len(FEATURE_NAMES)
    assert hashlib.sha256(" ".join(FEATURE_NAMES[:128]).encode()).hexdigest()[:12] == "7439eaba01c8"


def test_weights_from_before_a_feature_was_added_ignore_it():
    network, older = EventNetwork(), EventNetwork().state_dict()
    older["scale"] += 1
    for name in ("centre", "scale", "first.weight"):
        older[name] = older[name][..., :-1]
    network.load_state_dict(older)
    assert torch.equal(network.first.weight[:, :-1], older["first.weight"])
    assert network.scale.tolist() == [1] * (len(FEATURE_NAMES) - 1) + [0]


def test_features_do_not_change_when_the_map_is_moved_and_turned(catalog):
    rows = table(catalog[:600])
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    before, after = (
        observe_catalog(each, 1.0)[0].values
        for each in (rows, np.c_[rows[:, :3] @ turn, rows[:, 3:]])
    )
    assert np.isfinite(before).all()
    assert np.mean(np.abs(after - before)[70:] > 1e-2) < 1e-3  # near ties among neighbours may swap


def test_a_continuation_sees_what_the_whole_catalog_does(catalog):
    """So a simulated event has the features that it would have as a real one."""
    rows, known = table(catalog[:900]), np.array([10, 600])
    whole, record = observe_catalog(rows, 1.0)
    own = continuations(rows, known, 1.0, FeatureState.empty(1, 900)).resized(np.arange(2), 200)
    for step in range(200):
        found = observe_next(record, own, known, np.arange(2), rows[known + step], 1.0)
        np.testing.assert_allclose(found.values, whole.values[known + step], atol=1e-4)


def test_rounded_values_are_spread_over_their_precision(catalog):
    rounded = Catalog.from_arrays(
        catalog.time.astype("datetime64[D]"),
        catalog.latitude.round(1),
        catalog.longitude.round(1),
        catalog.magnitude,
    )
    rounding = Rounding.of(rounded)
    assert (rounding.seconds, rounding.degrees) == ([86_400], [0.1])
    spread = rounding.spread(rounded, WORLD)
    assert len(set(spread.time)) == len(set(spread.latitude)) == len(catalog)
    assert (spread.time.astype("datetime64[D]") == rounded.time).all()
    assert np.std(spread.latitude - spread.latitude.round(1)) == pytest.approx(
        0.1 / 12**0.5, rel=0.03
    )
    assert (
        rounding.spread(rounded.before(2000), WORLD)
        .to_frame()
        .equals(spread.before(2000).to_frame())
    )


def test_only_ties_and_repeats_move_in_a_precise_catalog():
    catalog = events(
        [1.123456, 2.654321, 2.654321, 3.111111], 3, [0.12345, 0.54321, 0.33333, 0.12345], 0.77777
    )
    spread = Rounding.of(catalog).spread(catalog, WORLD)
    assert (spread.time != catalog.time).tolist() == [False, False, True, False]
    assert (spread.latitude != catalog.latitude).tolist() == [False, False, False, True]


def test_an_outage_is_told_from_a_quiet_spell(catalog):
    days = catalog.days
    assert not outages(days).any()
    assert outages(days[(days < 9000) | (days > 9150)]).sum() == 1
