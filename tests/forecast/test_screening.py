"""Rows that are not what they seem: each kind is mended and named, and sound rows are kept."""

from dataclasses import replace

import numpy as np
import pytest

from quakecast.catalog.events import Catalog
from quakecast.errors import QuakecastError
from quakecast.forecast.inputs.screening import screened
from tests.forecast.faults import (
    END,
    END_DAY,
    assessed,
    duplicated,
    during,
    heard,
    rounded,
    some,
    sound,
    with_event,
    with_values,
)
from tests.samples import events


def in_minutes(catalog):
    return replace(catalog, time=catalog.time.astype("datetime64[m]").astype("datetime64[us]"))


def assert_untouched(catalog):
    kept, said = heard(screened, catalog, None)
    assert (kept.fingerprint(), said) == (catalog.fingerprint(), "")


@pytest.mark.parametrize("seed", range(4))
def test_a_sound_catalog_is_untouched(seed):
    catalog = sound(seed)
    for each in (catalog, rounded(catalog, 0.1), in_minutes(catalog), catalog[-1:], catalog[-12:]):
        assert_untouched(each)


def test_only_events_before_the_issue_time_are_kept():
    catalog = sound()
    assert screened(catalog, catalog.time[700]).fingerprint() == catalog[:700].fingerprint()
    with pytest.raises(QuakecastError, match="no event before"):
        screened(catalog, catalog.time[0])


def test_events_at_null_island_are_left_out():
    rows = some(sound(), 0.02)
    kept, said = heard(screened, with_values(sound(), rows, latitude=0, longitude=0), END)
    assert kept.fingerprint() == sound()[~rows].fingerprint()
    assert f"{rows.sum()} rows at latitude 0, longitude 0" in said
    assert_untouched(with_values(sound(), rows, latitude=0))


@pytest.mark.parametrize("share", [0.005, 0.6])
@pytest.mark.parametrize("value", [-999, -9.9, -1, -0.99, 0, 1, 8.88, 9, 9.9, 99])
def test_placeholder_magnitudes_are_left_out(value, share):
    rows = some(sound(), share)
    kept, said = heard(screened, with_values(sound(), rows, magnitude=value), END)
    assert kept.fingerprint() == sound()[~rows].fingerprint()
    assert f"{rows.sum():,} rows with the magnitude {float(value)}, a placeholder" in said


def test_zero_is_a_placeholder_among_tiny_events_only_if_it_stands_out():
    tiny = replace(sound(), magnitude=(sound().magnitude - 3).round(1))
    assert_untouched(tiny)
    kept, said = heard(screened, with_values(tiny, some(tiny, 0.6), magnitude=0), END)
    assert "0.0, a placeholder" in said
    assert 0 not in kept.magnitude


def test_small_magnitudes_that_bunch_are_no_placeholders():
    tiny = replace(sound(), magnitude=(sound().magnitude - 3).round(1))
    assert_untouched(with_values(tiny, some(tiny, 0.1), magnitude=-0.8))


def test_a_great_earthquake_is_no_placeholder():
    assert_untouched(with_event(sound(), 0.5, 9.0))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"latitude": 0, "longitude": 0}, "Every event lies at latitude 0"),
        ({"magnitude": 9.9}, "Every magnitude is a placeholder"),
        ({"magnitude": 0}, "Every magnitude is a placeholder"),
    ],
)
def test_a_column_of_nothing_but_placeholders_is_refused(values, message):
    with pytest.raises(QuakecastError, match=message):
        screened(with_values(sound(), slice(None), **values), END)


@pytest.mark.parametrize(
    "copied",
    [
        pytest.param(duplicated, id="all"),
        pytest.param(lambda each: duplicated(each, some(each, 0.05)), id="a few"),
        pytest.param(lambda each: duplicated(each, slice(-15, None)), id="the latest"),
        pytest.param(lambda each: duplicated(duplicated(each), seed=1), id="four agencies"),
        pytest.param(lambda each: Catalog.joined([each, each]), id="exactly"),
        pytest.param(lambda each: in_minutes(duplicated(each, seconds=0.2)), id="in minutes"),
    ],
)
def test_an_earthquake_listed_twice_counts_once(copied):
    catalog = copied(sound())
    kept, said = heard(screened, catalog, END)
    assert "listed twice" in said
    assert abs(len(kept) - len(sound())) <= 0.02 * (len(catalog) - len(sound()))


def test_duplicates_in_one_part_show_beside_a_dense_sequence():
    swarm = np.random.default_rng(0).uniform(900, 901, 2000)
    catalog = with_event(sound(), swarm, np.resize(sound().magnitude.clip(max=4), 2000))
    assert_untouched(catalog)
    kept, said = heard(screened, duplicated(catalog, slice(-40, None)), END)
    assert "40 rows as duplicated" in said
    assert len(kept) == len(catalog)


def test_of_a_mainshock_listed_twice_the_larger_report_is_kept():
    twice = with_event(sound(), [0.5, 0.5 - 12 / 86_400], [6.8, 7.0], [35.0, 35.6])
    kept, said = heard(screened, twice, END)
    assert kept.at_least(6).magnitude.tolist() == [7.0]
    assert "1 row as duplicated" in said


def test_a_doublet_of_some_weeks_ago_is_left_alone():
    assert_untouched(with_event(sound(), [20, 20 - 13 / 86_400], [5.3, 5.4], [35.0, 35.2]))


def test_large_aftershocks_seconds_apart_are_no_duplicates():
    seconds = np.array([1.3, 300.7, 314.2])
    assert_untouched(with_event(sound(), 0.5 - seconds / 86_400, [7.3, 5.0, 5.1]))


@pytest.mark.parametrize(("step", "shift"), [(0.2, 0), (0.3, 0), (0.5, 0), (0.5, 0.2), (1, 0)])
def test_coarse_magnitudes_are_spread_to_gutenberg_richter(step, shift):
    """The lowest bin is full, and the true magnitudes have b = 1."""
    true = 3 - step / 2 + shift + np.random.default_rng(0).exponential(1 / np.log(10), 3000)
    coarse = (np.round((true - shift) / step) * step + shift).round(2)
    kept, said = heard(screened, events(END_DAY - np.arange(3000, 0, -1), coarse, 35), END)
    assert f"rounded to {step}," in said
    assert np.abs(kept.magnitude - coarse).max() <= step / 2 + 0.006
    shares = np.linspace(0.05, 0.9, 18)
    assert np.quantile(kept.magnitude, shares) == pytest.approx(np.quantile(true, shares), abs=0.04)


@pytest.mark.parametrize("part", ["early", "late", "one of two agencies"])
def test_coarse_magnitudes_in_a_part_of_the_file(part):
    rows = {
        "early": during(sound(), 2015, 2017),
        "late": during(sound(), "2018-09-01", END),
        "one of two agencies": some(sound(), 0.6),
    }[part]
    catalog = with_values(sound(), rows, magnitude=rounded(sound(), 0.5).magnitude[rows])
    kept, said = heard(screened, catalog, END)
    assert "of the magnitudes are rounded to 0.5" in said
    assert (kept.magnitude[rows] % 0.5 == 0).mean() < 0.1
    assert (kept.magnitude == catalog.magnitude)[~rows].mean() > 0.97


@pytest.mark.parametrize(
    ("days_after", "words"),
    [
        ([80_000], "1 row dated in the future"),
        ([80_000, 90_000], "2 rows dated in the future"),
        ([60], "1 row dated far past the rest, from 2019-03-02"),
        ([365, 730], "2 rows dated far past the rest"),
        ([365, 80_000], "1 row dated far past the rest"),
    ],
)
def test_stray_dates_do_not_set_the_issue_time(days_after, words):
    kept, said = heard(screened, with_event(sound(), -np.array(days_after), 3.0), None)
    assert kept.fingerprint() == sound().fingerprint()
    assert words in said


def test_a_wrong_year_shows_in_a_short_list():
    kept, said = heard(screened, with_event(sound()[-12:], -365, 3.0), None)
    assert len(kept) == 12
    assert "far past the rest" in said


def test_a_large_earthquake_added_to_an_older_file_is_kept_after_a_gap():
    catalog = with_event(sound(), -400, 6.5)
    assert_untouched(catalog)
    assert "gap from" in assessed(catalog, END + np.timedelta64(401, "D"))[1]
