import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import ks_2samp

from quakecast.catalog.geography import Bounds
from quakecast.catalog.times import from_days
from quakecast.crust.model import Crust
from quakecast.features.areas import Areas, read_polygons
from quakecast.features.domains import bodies, property_table, rival_maps
from quakecast.features.gain_ratio import gain_ratio
from quakecast.features.indicators import (
    INDICATORS,
    indicator_table,
    moving_indicators,
    window_indicators,
)
from quakecast.features.rates import Intervals, band_choices, band_rates
from quakecast.features.yearly import yearly_table
from tests.samples import events


def test_indicators_by_hand():
    values = dict(
        zip(
            INDICATORS,
            window_indicators(np.array([0.0, 2, 3, 10]), np.array([4.0, 5.0, 4.2, 4.4])),
            strict=True,
        )
    )
    slope, a = np.polyfit([4.0, 4.2, 4.4, 5.0], np.log10([4, 3, 2, 1]), 1)
    assert (values["T"], values["mean_magnitude"], values["b"]) == pytest.approx((10, 4.4, -slope))
    assert values["delta_m"] == pytest.approx(5 + a / slope)
    assert values["sqrt_energy_rate"] == pytest.approx(
        (10**8.9 + 10**9.65 + 10**9.05 + 10**9.2) / 10
    )
    assert (values["mu"], values["c"]) == pytest.approx(
        (5, 0.4)
    )  # the gaps in the band from 4.0 are 3 and 7 days


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(20, 23)), min_size=2, max_size=6))
def test_indicators_are_finite_for_equal_times_and_magnitudes(window):
    days, tenths = np.array(sorted(window), float).T
    assert np.isfinite(window_indicators(days, tenths / 10)).all()


def test_a_time_with_too_few_events_is_left_out():
    table = indicator_table(events([1, 2, 3, 4], [3, 4, 5, 6]), from_days(np.array([3.0, 4.0])), 3)
    assert table["mean_magnitude"].tolist() == [4]


def test_the_check_values_of_january_1994(socal):
    region = socal.within(Bounds(32, 36, -120, -114))
    row = indicator_table(
        region.at_least(4.5), np.array(["1994-01-01"], "datetime64[us]"), 100
    ).iloc[0]
    assert row[["T", "mean_magnitude", "b", "eta", "delta_m"]].tolist() == pytest.approx(
        [3705.7, 4.984, 0.777, 0.00115, 0.279], rel=3e-3
    )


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


def test_rates_between_main_events():
    year = 365.25
    catalog = events([0, 10, 20, 30, 2 * year, 800, 3 * year], [6.5, 3.2, 3.5, 6.0, 7, 3.4, 6.1])
    intervals = Intervals.of(catalog, 6.0, np.array([3.2, 3.5, 4.0, 4.5, 6.1]))
    assert intervals.years == pytest.approx([2, 1])
    assert band_rates(intervals.lagged(1), [0, 1, 4]).tolist() == [[0.5, 1.0], [1, 0]]
    assert band_rates(intervals.lagged(2), [0, 1]).tolist() == [[1, 0.5]]
    assert band_choices(intervals.lagged(1), 3).tolist() == [
        [0, 1, 2, 4]
    ]  # no event lies from 4.0 to 4.5


def test_bodies_and_rival_maps():
    crust = Crust(
        (np.arange(0, 10.0, 2), np.arange(5) / 111.195, np.arange(5) / 111.195),
        {},
        np.ones((5, 5, 5), bool),
    )
    domain = np.zeros((5, 5, 5), bool)
    domain[1, 1, 1] = domain[2:4, 3, 3] = True
    numbers, table = bodies(crust, domain)
    assert table[["volume_km3", "top_km", "bottom_km"]].to_numpy() == pytest.approx(
        np.array([[4, 3, 7], [2, 1, 3]]), rel=1e-4
    )
    assert (numbers[2, 3, 3], numbers[1, 1, 1]) == (1, 2)
    maps = rival_maps(crust, np.array([62, 62, 62]), 16.0)
    assert [(each * crust.volume_km3).sum() for each in maps.values()] == pytest.approx([16] * 3)
    assert [each.flat[62] for each in maps.values()] == pytest.approx([1 / 8, 1 / 2, 1], rel=1e-4)


def test_separation_is_the_kolmogorov_smirnov_distance():
    region, hypocentres = np.random.default_rng(0).normal([[0], [0.5]], size=(2, 300))
    table = property_table({"G": region}, np.ones(300), {"G": hypocentres})
    assert table.loc["G", "separation"] == pytest.approx(ks_2samp(region, hypocentres).statistic)
