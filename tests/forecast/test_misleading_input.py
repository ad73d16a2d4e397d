"""Ordinary slips in a file or a command give the right forecast, or a refusal that names them."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import quakecast
from quakecast.catalog.coordinates import plain_coordinates
from quakecast.catalog.events import Catalog
from quakecast.catalog.times import from_days, to_days
from quakecast.errors import QuakecastError
from quakecast.forecast.inputs.screening import screened
from tests.forecast.faults import END, END_DAY, assessed, duplicated, heard, sound, with_event
from tests.samples import SHARED, events

FOLDER = SHARED / "misleading-inputs"
FILES = json.loads((FOLDER / "expected.json").read_text()) if FOLDER.is_dir() else {}
SECOND, PLACE = 1 / 86_400, (35.0, -117.7)
SHOCK_DAY = END_DAY - 1 + 17.3 * SECOND
SHOCK = (from_days(SHOCK_DAY), *PLACE, 6.8)


@pytest.fixture(scope="module")
def sequence():
    """Simulated. Two years that end a day after an M 6.8, with its aftershocks."""
    rng = np.random.default_rng(0)
    delays = np.exp(rng.uniform(np.log(0.01), 0, 250))
    later = events(
        SHOCK_DAY + delays[delays < 0.999],
        *(
            each[delays < 0.999].round(2)
            for each in (2.5 + rng.exponential(0.43, 250), *rng.normal(PLACE, 0.08, (250, 2)).T)
        ),
    )
    return Catalog.joined([sound().between(2017, None), events([SHOCK_DAY], 6.8, *PLACE), later])


def shifted(catalog, days):
    return replace(catalog, time=from_days(catalog.days + days))


def large(catalog):
    return catalog.at_least(6.3).magnitude.tolist()


@pytest.mark.skipif(not FILES, reason="the files in ../shared are not part of the project")
@pytest.mark.parametrize("name", [name for name, case in FILES.items() if "forecast" in case])
def test_a_misleading_file_gives_the_right_counts_or_names_its_fault(name, cli, tmp_path):
    case, output = FILES[name]["forecast"], tmp_path / "forecast.json"
    options = [*case["options"], "--days", 7, "--simulations", 1000, "-o", output]
    status, printed = cli("forecast", "--catalog", FOLDER / name, *options)
    if status:
        assert case["names"] in printed
        return
    week = {row["magnitude"]: row["expected"] for row in json.loads(output.read_text())["table"]}
    for magnitude, (low, high) in case["expected"].items():
        assert low <= week[float(magnitude)] <= high


def test_a_live_file_in_local_time_is_refused_and_the_advice_works(sequence, cli, tmp_path):
    two_hours = sequence[sequence.days < SHOCK_DAY + 2 / 24]
    local = shifted(two_hours, to_days(np.datetime64("now")) - two_hours.days[-1] + 3 / 24 - 0.001)
    path = tmp_path / "local.csv"
    local.to_frame().to_csv(path, index=False)
    command = [
        "forecast",
        "--catalog",
        path,
        "--mainshock",
        "largest",
        "--at",
        "now",
        "--simulations",
        20,
    ]
    status, printed = cli(*command)
    assert (status, "--timezone" in printed) == (1, True)
    status, printed = cli(*command, "--timezone", "+03:00")
    assert (status, "The mainshock is the M 6.8" in printed) == (0, True)


def test_now_takes_in_a_mainshock_that_another_clock_puts_a_minute_ahead():
    ahead = events([to_days(np.datetime64("now")) + 60 * SECOND], 6.5, *PLACE)
    assert assessed(ahead, "now", mainshock="largest")[0].mainshock.magnitude.tolist() == [6.5]


def saved(catalog, folder):
    catalog.to_frame().to_csv(path := folder / "local.csv", index=False)
    return path


def test_a_live_file_west_of_greenwich_is_refused_and_the_advice_works(sequence, cli, tmp_path):
    early = sequence[sequence.days < SHOCK_DAY + 2 / 24]
    local = shifted(early, to_days(np.datetime64("now")) - early.days[-1] - 8 / 24 - 0.001)
    command = ["forecast", "--catalog", saved(local, tmp_path), "--simulations", 20]
    status, printed = cli(*command)
    assert (status, "--timezone, such as -08:00" in printed) == (1, True)
    status, printed = cli(*command, "--timezone", "-08:00", "--at", "now")
    assert (status, "stalled" in printed) == (0, False)


def test_a_local_time_does_not_hide_the_largest(sequence, tmp_path):
    path, at = saved(shifted(sequence, 3 / 24), tmp_path), from_days(SHOCK_DAY + 2 / 24)
    with pytest.raises(QuakecastError, match=r"M 6\.8 .* just after --at.*--timezone"):
        quakecast.simulate(path, at, mainshock="largest")


def test_a_slip_in_the_place_takes_the_place_of_its_row(sequence):
    shock = assessed(sequence, mainshock=(SHOCK[0], 34.0, -117.7, 6.8))[0].mainshock
    assert (shock.latitude[0], shock.longitude[0]) == PLACE


def test_a_gap_of_hours_in_a_sequence_is_not_quiet(sequence, clean):
    age = sequence.days - SHOCK_DAY
    assert clean[0] < week(sequence[(age < 0.06) | (age > 0.9)], END)[1] < 2 * clean[2]


@pytest.mark.parametrize("seconds", [12, 36])
def test_a_second_agencys_list_is_refused(sequence, seconds):
    again = shifted(sequence[sequence.days > SHOCK_DAY - 1], seconds * SECOND)
    with pytest.raises(QuakecastError, match="rows of one agency"):
        screened(Catalog.joined([sequence, replace(again, latitude=again.latitude + 0.3)]), END)


def test_a_copy_of_the_list_in_whole_minutes_is_left_out(sequence):
    again = sequence[sequence.days > SHOCK_DAY - 1]
    again = replace(again, time=again.time.astype("datetime64[m]").astype(again.time.dtype))
    kept = heard(screened, Catalog.joined([sequence, again]), END)[0]
    assert len(kept) == pytest.approx(len(sequence), abs=3)


@pytest.mark.parametrize("hours", [-8, 1, 3, 5.75, 9.5, 13])
@pytest.mark.parametrize("issued_after", [0.02, 1])
def test_a_mainshock_whole_hours_from_its_row_is_refused(sequence, hours, issued_after):
    with pytest.raises(QuakecastError, match="--timezone"):
        assessed(
            shifted(sequence, hours / 24), from_days(SHOCK_DAY + issued_after), mainshock=SHOCK
        )


@pytest.mark.parametrize(
    "time", [from_days(SHOCK_DAY + 420 * SECOND), from_days(SHOCK_DAY - 300 * SECOND), "2018-12-31"]
)
def test_a_rough_time_or_a_date_takes_the_time_of_its_row(sequence, time):
    history = assessed(sequence, mainshock=(time, 35.05, -117.7, 6.9))[0]
    assert (large(history.events), history.scenario) == ([6.9], False)
    assert history.mainshock.time[0] == SHOCK[0]


@pytest.mark.parametrize(
    ("shock", "listed", "words"),
    [
        (("2018-12-31", *PLACE, 6.8), False, "no time of day"),
        (("2018-06-01", *PLACE, 6.8), True, "no time of day"),
        ((from_days(SHOCK_DAY + 600 * SECOND), 35.6, -117.7, 6.5), True, "--mainshock largest"),
        ((from_days(SHOCK_DAY - 365), *PLACE, 6.8), True, "--mainshock largest"),
        ((from_days(SHOCK_DAY + 1500 * SECOND), *PLACE, 6.8), True, "--mainshock largest"),
        ((from_days(SHOCK_DAY + 3900 * SECOND), *PLACE, 6.3), True, "--timezone"),
        ((SHOCK[0], 35.0, -115.7, 6.8), True, "is it 35 -117.7"),
        ((SHOCK[0], "N35.0", "W117.7", 6.8), False, "such as"),
        ((SHOCK[0], 35.0, 117.7, 6.8), True, "is it 35 -117.7"),
        ((SHOCK[0], -35.0, -117.7, 6.8), True, "is it 35 -117.7"),
        ((SHOCK[0], 10.0, 10.0, 6.8), True, "leave out --catalog"),
    ],
)
def test_a_mainshock_that_is_in_doubt_is_refused(sequence, shock, listed, words):
    with pytest.raises(QuakecastError, match=words):
        quakecast.simulate(sequence if listed else None, mainshock=shock)


@pytest.mark.parametrize(
    ("seconds", "degrees", "magnitude", "agency"),
    [(36, 0.5, 6.7, "a"), (-17.3, 0.02, 6.8, "a"), (42.7, 0.1, 6.6, "a"), (100, 0.05, 6.7, "b")],
    ids=["another agency", "cut to the minute", "rounded up", "named by its agency"],
)
def test_a_second_report_of_the_mainshock_counts_once(
    sequence, seconds, degrees, magnitude, agency
):
    time = from_days(SHOCK_DAY + seconds * SECOND).astype("datetime64[ms]")
    copy = Catalog.from_arrays([time], [35 + degrees], [-117.7], [magnitude])
    both = Catalog.joined([sequence, copy])
    both = replace(both, extra={"net": np.where(both.time == time, agency, "a")})
    assert large(heard(screened, both, END)[0]) == [6.8]


@pytest.mark.parametrize("seconds", [43, 96, 170])
def test_a_doublet_survives_and_is_named(sequence, seconds):
    kept, said = heard(
        screened, with_event(sequence, END_DAY - SHOCK_DAY - seconds * SECOND, 6.7, 35.05), END
    )
    assert (large(kept), "doublet" in said) == ([6.8, 6.7], True)


def test_comcats_doublets_survive(world):
    """All pairs of M ≥ 6.3 and of like size, 20 s to 3 minutes apart, with times in seconds."""
    great, lost, pairs = world.at_least(6.3), 0, 0
    for row in np.flatnonzero(
        (np.diff(great.days) < 180 * SECOND) & (np.diff(great.days) > 20 * SECOND)
    ):
        pair = great[row : row + 2]
        if np.ptp(pair.magnitude) < 0.45 and (pair.time != pair.time.astype("datetime64[m]")).all():
            known = world.between(from_days(pair.days[0] - 30), from_days(pair.days[1] + 0.04))
            lost += not np.isin(pair.time, heard(screened, known, None)[0].time).all()
            pairs += 1
    assert (pairs >= 10, lost) == (True, 0)


@pytest.mark.parametrize("scatter", [0, 1])
def test_recent_copies_in_another_zone_are_refused(sequence, scatter):
    again = duplicated(
        sequence[-80:], seconds=1.5 * scatter, degrees=0.02 * scatter, magnitudes=0.1 * scatter
    )
    again = again[::2] if not scatter else again[~np.isin(again.time, sequence.time)]
    with pytest.raises(QuakecastError, match=r"twice, 5\.5 h apart.*--timezone"):
        screened(Catalog.joined([sequence, shifted(again, 5.5 / 24)]), None)


def test_old_copies_in_another_zone_are_left_out(sequence):
    kept, said = heard(screened, Catalog.joined([sequence, shifted(sequence[:30], 2 / 24)]), END)
    assert (len(kept), "30 rows twice, 2 h apart" in said) == (len(sequence), True)


@pytest.mark.parametrize("listed", [[], [6.3, 6.0, 5.9]])
@pytest.mark.parametrize("asked", [{"mainshock": "largest"}, {"circle": (31, -114, 145)}])
def test_a_large_earthquake_beyond_the_network_is_forecast_as_if_alone(listed, asked):
    shock = events([END_DAY - 1], 7.5, 31.0, -114.0)
    felt = events(END_DAY - 1 + np.array([0.01, 0.05, 0.3])[: len(listed)], listed, 31.2, -114.1)
    beyond, alone = (
        heard(quakecast.simulate, each, END, days=7, simulations=600, **asked)[0]
        .counts(7, 5)
        .mean()
        for each in (Catalog.joined([sound(), shock, felt]), shock)
    )
    assert alone / 2 < beyond < 5 * alone


def test_a_mainshock_just_beyond_the_networks_edge_is_not_quiet():
    shock = events([END_DAY - 1], 6.5, sound().latitude.max() + 0.6, PLACE[1])
    later = events([END_DAY - 0.5], 3.0, *PLACE)
    history, said = assessed(Catalog.joined([sound(), shock, later]), mainshock="largest")
    assert (len(history.events), "beyond the catalog's network" in said) == (1, True)


@pytest.mark.parametrize(
    "typed",
    [
        "35.77, -117.6,",
        "35.77,-117.6",
        "35.77N 117.6W",
        "35.77° N, 117.6° W",
        "117.6W 35.77N",
        "(35.77, −117.6)",
        "35,77 -117,6",
    ],
)
def test_a_pasted_place_is_read(typed):
    assert plain_coordinates(["03:19:53", *typed.split(), "7.1"]) == [
        "03:19:53",
        35.77,
        -117.6,
        7.1,
    ]
    assert plain_coordinates([typed]) == [35.77, -117.6]


def test_the_command_takes_pasted_places_and_names_its_own_options(cli):
    command = "forecast --mainshock 2019-07-06 03:19:53 (UTC) 35.77, -117.6, M7.1 8km"
    command += " --circle 35.8N 117.6W 50"
    status, printed = cli(*command.split(), "--simulations", 10)
    assert status == 0
    assert "M 7.1 of 2019-07-06T03:19:53 UTC at 35.77, -117.6, 8 km deep" in printed
    assert "--circle 35.8 -117.6 50" in printed
    assert "Error: --days=0" in cli(*command.split(), "--days", 0)[1]


def test_a_mainshock_is_found_by_any_of_its_ids(sequence):
    ids = np.where(sequence.magnitude == 6.8, ",old1,new1,", "")
    named = replace(sequence, extra={"id": np.where(ids != "", "new1", "other"), "ids": ids})
    assert assessed(named, mainshock="old1")[0].mainshock.magnitude.tolist() == [6.8]


def week(catalog, at):
    asked = {
        "mainshock": (at - np.timedelta64(1, "D") + 17_300_000, *SHOCK[1:]),
        "days": 7,
        "simulations": 300,
    }
    return np.quantile(
        heard(quakecast.simulate, catalog, at, **asked)[0].counts(7, 3), [0.025, 0.5, 0.975]
    )


@pytest.fixture(scope="module")
def clean(sequence):
    return week(sequence, END)


SPOILS = st.one_of(
    st.tuples(st.just("zone"), st.sampled_from([-10, -5, -3.5, 1, 2, 5.5, 8, 12])),
    st.tuples(st.just("repeat"), st.sampled_from([0, 1 / 3600, 1, 7]), st.integers(1, 400)),
    st.tuples(st.just("cut"), st.floats(0, 0.95)),
)


@settings(max_examples=25)
@given(SPOILS)
def test_a_spoiled_file_gives_the_clean_forecast_a_wider_one_or_a_refusal(sequence, clean, spoil):
    kind, amount, *rows = spoil
    if kind == "zone":
        spoiled = shifted(sequence, amount / 24)
    elif kind == "repeat":
        spoiled = Catalog.joined([sequence, shifted(sequence[-rows[0] :], amount / 24)])
    else:
        spoiled = sequence[sequence.days <= SHOCK_DAY + amount]
    try:
        low, median, high = week(spoiled, END)
    except QuakecastError as refusal:
        assert (kind != "cut", "--timezone" in str(refusal)) == (True, True)  # noqa: PT017
        return
    is_wider = low <= clean[1] <= high and high / low > clean[2] / clean[0]
    assert median == pytest.approx(clean[1], rel=0.3) or is_wider
