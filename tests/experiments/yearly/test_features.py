import json

import numpy as np
import pytest

from quakecast.catalog.times import from_days
from quakecast.experiments.yearly.areas import Areas, read_polygons
from quakecast.experiments.yearly.features import gain_ratio, moving_indicators, yearly_table
from tests.samples import events


def test_moving_averages_by_hand():
    values = moving_indicators([6, 1, 2], b=1.0, threshold=3.0, completeness=2.0)
    assert values[:4] == [2, 1.5, 3, 3]
    assert values[10] == pytest.approx(1 - 0.9**2)


def test_only_the_papers_way_sees_a_january_mainshock():
    days = [*range(20, 700, 30), 728, 731]  # 1972 starts on day 730
    catalog = events(days, [*[3.0] * (len(days) - 1), 5.0], area=["a"] * len(days))
    times = from_days(np.array([730.0]))
    start = np.datetime64("1970", "us")
    strict, paper = (
        yearly_table(catalog, times, {"a": 3.5}, 5, 2, start, look)["ma_1"][0]
        for look in (False, True)
    )
    assert (strict, paper) == (12, 11)


def test_gain_ratio_by_hand():
    # The best cut parts [no] from [yes, no, yes] or the reverse: gain 0.3113 bits, split 0.8113.
    assert gain_ratio(np.arange(4.0), np.array([False, True, False, True])) == pytest.approx(
        0.3113 / 0.8113, rel=1e-3
    )
    assert gain_ratio(np.ones(4), np.array([False, True, False, True])) == 0


def test_areas_from_polygons_and_from_a_grid(tmp_path):
    ring = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
    shape = {
        "type": "Polygon",
        "coordinates": [np.add(4 * ring, [178, 0]).tolist(), np.add(ring, [179, 1]).tolist()],
    }
    (tmp_path / "areas.json").write_text(
        json.dumps({"features": [{"properties": {"Name": "Ring"}, "geometry": shape}]})
    )
    catalog = events([0, 1, 2, 3], 3, [0.5, 1.5, 3, -0.5], [178.5, 179.5, -179, 178.5])
    assert Areas(polygons=read_polygons(tmp_path / "areas.json")).assign(catalog).days.tolist() == [
        0,
        2,
    ]
    assert Areas(grid_degrees=2).assign(catalog).extra["area"].tolist() == [
        "0N 178E",
        "0N 178E",
        "2N 180W",
        "2S 178E",
    ]
