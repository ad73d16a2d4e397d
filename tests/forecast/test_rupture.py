"""`--rupture` puts the aftershocks along a known rupture."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quakecast
from quakecast.aftershocks.rupture import Rupture
from quakecast.errors import QuakecastError
from quakecast.pointprocess.sphere import to_degrees
from tests.forecast.faults import heard
from tests.samples import events

SHOCK = ("2025-03-28T06:21", 22.0, 95.9, 7.7, 10)
SOUTHWARD = [[22.6, 96.0], [22.0, 96.0], [18.4, 96.4]]


def shakemap(*rings):
    geometry = {"type": "MultiPolygon", "coordinates": [list(rings)]}
    return {"type": "FeatureCollection", "features": [{"type": "Feature", "geometry": geometry}]}


def places(value):
    rupture = Rupture.parse(value)
    return (*to_degrees(rupture.points), rupture.depth)


@pytest.mark.parametrize("model", ["sequence_net", "reasenberg_jones"])
def test_the_aftershocks_and_the_zone_follow_it(model):
    forecast = quakecast.simulate(mainshock=SHOCK, rupture=SOUTHWARD, model=model, simulations=300)
    assert forecast.area.contains(*np.transpose(SOUTHWARD)).all()
    assert 0.3 < (forecast.catalogs["latitude"] < 20.5).mean() < 0.6
    cells = forecast.map["expected_count"][0]
    assert cells.sel(latitude=19, longitude=96.35, method="nearest") > 10 * cells.sel(
        latitude=19, longitude=95.35, method="nearest"
    )


def test_it_adds_no_aftershocks():
    totals = [
        len(
            quakecast.simulate(
                mainshock=SHOCK, rupture=each, simulations=2000
            ).simulated.events.days
        )
        for each in (None, SOUTHWARD)
    ]
    assert totals[1] == pytest.approx(totals[0], rel=0.1)


def test_shakemaps_segments_are_filled_by_their_areas():
    vertical = [[10, 0, 0], [11, 0, 0], [11, 0, 20], [10, 0, 20], [10, 0, 0]]
    dipping = [[20, 0, 10], [21, 0, 10], [21, 0.4, 50], [20, 0.4, 50], [20, 0, 10]]
    north, east, depth = places(shakemap(vertical, dipping))
    first = east < 15
    assert first.mean() == pytest.approx(20 / (20 + np.hypot(44.5, 40)), abs=0.01)
    assert np.quantile(depth[first], [0.25, 0.75]) == pytest.approx([5, 15], abs=0.5)
    assert depth[~first] == pytest.approx(10 + 100 * north[~first], abs=0.1)


def test_an_outline_is_filled_and_has_no_depth():
    north, east, depth = places(
        {"type": "Polygon", "coordinates": [[[0, 0], [2, 0], [0, 1], [0, 0]]]}
    )
    assert (north.mean(), east.mean()) == pytest.approx((1 / 3, 2 / 3), abs=0.05)
    assert np.isnan(depth).all()


@given(st.floats(-80, 80), st.floats(-180, 180), st.floats(0.1, 3))
def test_a_line_anywhere_has_even_points(north, west, degrees):
    east = (west + degrees + 180) % 360 - 180
    points = Rupture.parse([[north, west], [north, east]]).points
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    assert steps == pytest.approx(111.2 * degrees * np.cos(np.radians(north)) / 600, rel=0.01)


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ({"type": "Point", "coordinates": [95.9, 22, 10]}, "only a point"),
        ({"type": "LineString", "coordinates": SOUTHWARD}, "longitude before the latitude"),
        ({"type": "LineString", "coordinates": [[5e5, 24e5], [5e5, 20e5]]}, "in degrees"),
        (
            shakemap([[96, 21, 0], [96, 23, 0], [96, 23, 15e3], [96, 21, 15e3], [96, 21, 0]]),
            "metres",
        ),
        ({"features": 3}, "not GeoJSON"),
        ([[30, 96], [31, 96]], "no nearer to the M 7.7 than 8"),
        ([[22, 96], [5, 96]], "only the part"),
    ],
)
def test_a_wrong_one_is_refused(value, words):
    with pytest.raises(QuakecastError, match=words):
        quakecast.simulate(mainshock=SHOCK, rupture=value)


def test_the_command_reads_a_file_and_never_writes_over_it(cli, tmp_path):
    line = {"type": "LineString", "coordinates": [each[::-1] for each in SOUTHWARD]}
    (path := tmp_path / "rupture.geojson").write_text(json.dumps(line), "utf-16")
    asked = ("forecast", "--mainshock", *SHOCK, "--rupture", path, "--simulations", 20)
    assert cli(*asked)[0] == 0
    assert "is an input" in cli(*asked, "-o", path, "--overwrite")[1]


def test_a_foreshocks_rupture_hardly_moves_the_larger_ones_aftershocks():
    known = events([18_000, 18_001], [6.4, 7.1], [35.7, 35.77], [-117.5, -117.6])
    asked = {"mainshock": (known.time[0], 35.7, -117.5, 6.4), "circle": (35.7, -117.6, 90)}

    def far_south(rupture):
        forecast, _ = heard(quakecast.simulate, known, rupture=rupture, simulations=300, **asked)
        return (forecast.catalogs["latitude"] < 35.5).mean()

    assert far_south([[35.7, -117.5], [35.3, -117.7]]) == pytest.approx(far_south(None), abs=0.06)


def test_earlier_updates_do_not_get_the_last_mainshocks_rupture():
    known = events([18_000, 18_002], [5.5, 7.7], [25, 22], 95.9)
    times = {
        "at": known.time[0] + np.timedelta64(1, "h"),
        "until": known.time[1] + np.timedelta64(2, "h"),
    }
    asked = {"mainshock": "largest", "rupture": SOUTHWARD, "every": 2, "simulations": 20}
    forecast, _ = heard(quakecast.simulate, known, **times, **asked)
    assert forecast.updates["mainshock"].tolist() == [5.5, 7.7]
