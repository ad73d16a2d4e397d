"""Nothing goes unread without a word, and following an error's advice gives the right events."""

import re
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from quakecast import QuakecastError, read_catalog
from quakecast.catalog.reading import ReadOptions, read_events
from tests.catalog.three_events import HEADER, PLACES, TIMES, assert_clean, formatted, table

REST = "lat,lon,depth,mag"
BY_NUMBER = {"latitude": 3, "longitude": 4, "depth": 5, "magnitude": 6}


def advised(message):
    """The options that an error spells out, up to its alternative."""
    message = message.partition(" If it is not")[0]
    columns = dict(re.findall(r"--column (\w+)=(\w+)", message))
    others = re.findall(r"--(timezone|depth-unit|time-unit)[ =]([-+\w/:]+)", message)
    return {"columns": columns, **{name.replace("-", "_"): value for name, value in others}}


def later(hours, suffix=""):
    return lambda when: f"{when + timedelta(hours=hours)}{suffix}"


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (table(f"Date,Uhr,{REST}", formatted("%Y-%m-%d,%H:%M:%S.%f")), {}),
        (table(f"Date,Uhr,{REST}", formatted("%Y%m%d,%H%M%S.%f")), {}),
        (table(f"A,B,{REST}", formatted("%Y-%m-%d,%H:%M:%S.%f")), {"columns": {"time": "A"}}),
        (table(f"A,B,{REST}", formatted("%Y%m%d,%H%M%S.%f")), {"columns": {"time": "A"}}),
        (table(f"A,n,time,{REST}", formatted("%Y%m%d,x,%H%M%S.%f")), {"time_unit": "s"}),
        (
            table(
                f"date,time,{REST}",
                lambda t: f"{t.date()},{(t - pd.Timestamp(t.date())).total_seconds()}",
            ),
            {},
        ),
        (table(f"time (KST),{REST}", later(9)), {}),
        (table(f"time (UTC-3),{REST}", later(-3)), {}),
        (table(f"time,{REST}\nWIB,deg,deg,km,", later(7)), {}),
        (
            table(
                "발생시각,위도,경도,깊이,규모",
                lambda t: pd.Timestamp(t, tz="UTC").tz_convert("Asia/Seoul").tz_localize(None),
            ),
            {},
        ),
        (table(row=lambda a, b, c, d: (a, b, -1000 * c, d)), {}),
        (table(f"occurred_date,{REST}"), {}),
        (table(f"{'when it happened ' * 4},{REST}"), {}),
        (table(""), {}),
        (table("", row=lambda a, b, c, d: (b, a, c, d)), {}),
    ],
    ids=range(15),
)
def test_following_the_advice_gives_the_right_events(read, content, options):
    with pytest.raises(QuakecastError) as refusal:
        read(content, **options)
    assert_clean(read(content, **options | advised(str(refusal.value))).catalog)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (table(f"YYMMDD,TIME,{REST}", formatted("%Y%m%d,%H%M%S.%f")), {"time_unit": "s"}),
        (table(f"A,TIME,{REST}", formatted("%Y%m%d,%H%M%S.%f")), {"time_unit": "s"}),
        (table(f"A,TIME,{REST}", formatted("%Y/%m/%d,%H:%M:%S.%f")), {"columns": {"time": "A"}}),
        (
            table(f"Date,ot,{REST}", formatted("%Y/%m/%d,%H:%M:%S.%f")),
            {"columns": {"time": "Date"}},
        ),
        (
            table(f"year,month,day,hour,min,sec,{REST}", formatted("%Y,%m,%d,%H,%M,%S.%f")),
            {"columns": {"time": "year"}},
        ),
        (
            table("", lambda t: f"{t:%Y%m%d},{t:%H%M%S%f}"[:-4]),
            {"columns": {"time": 2, **BY_NUMBER}, "time_unit": "s"},
        ),
        (table(time=later(5.5, " IST")), {"timezone": "Asia/Kolkata"}),
    ],
    ids=range(7),
)
def test_an_option_that_half_fits_puts_no_event_in_1970_or_at_midnight(read, content, options):
    assert_clean(read(content, **options).catalog)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (table(time=formatted("%y%m%d%H%M%S")), {"time_unit": "ms"}, "two-digit year"),
        (table(time=later(5.5, " IST")), {}, "Asia/Kolkata, Asia/Jerusalem"),
        (table("发震时刻,纬度,经度,深度,震级"), {}, "local time.*Asia/Shanghai"),
        (table(f"date,a,b,{REST}", formatted("%Y-%m-%d,%H,%M")), {}, "--column hour=a"),
        (table(f"a,b,c,{REST}", formatted("%Y,%m,%d")), {"columns": {"time": "a"}}, "month=b"),
        (table(f"A,B,{REST}", formatted("%Y-%m-%d,%H:%M")), {}, "'A' holds only dates"),
        (table(time=formatted("%H:%M:%S")), {}, "without dates"),
        ("Dear colleague,\nhere is the catalog.\nRegards\n", {}, "unknown format"),
        ("X 1 2 3\nSTA P 0.5\nSTA S 0.9\n", {}, "unknown format"),
        (table(""), {}, "unknown format.* 2: '35.0'.*time=1.*depth=4"),
    ],
    ids=range(10),
)
def test_a_sign_of_a_misread_is_an_error(read, content, options, message):
    with pytest.raises(QuakecastError, match=message):
        read(content, **options)


def test_times_that_really_are_odd_are_read_with_a_note(read):
    assert "every event in 1970" in read(f"{HEADER}\n12.5,1,2,3,4\n", time_unit="s").summary()
    assert "every event is at 00:00" in read(table(time=formatted("%Y-%m-%d"))).summary()
    with_duration = table(f"date,duration,{REST}", formatted("%Y-%m-%d,00:%S"))
    assert len(read(with_duration, columns={"time": "none"}).catalog) == 3


def test_a_header_in_chinese_needs_a_zone_also_when_the_columns_are_named(read):
    with pytest.raises(QuakecastError, match="Asia/Shanghai"):
        read(table("时间,纬度,经度,深度,震级"), columns={"time": "时间"})


@pytest.mark.parametrize("titles", ["issuedAt,occurredAt", "timestamp,occurredAt"])
def test_each_column_that_could_be_the_origin_time_is_offered(read, titles):
    text = table(f"{titles},{REST}", lambda t: f"{t + timedelta(minutes=5)},{t}")
    with pytest.raises(QuakecastError, match=r"time=\w+ .*11:57:14.* time=occurredAt .*11:52:14"):
        read(text)
    assert_clean(read(text, columns={"time": "occurredAt"}).catalog)


def two_clocks(when):
    local = when + timedelta(hours=9)
    return f"{local.date()},{local.time()},{when.time()}"


@pytest.mark.parametrize("date", ["date", "day_ad"])
@pytest.mark.parametrize("local", ["local_time", "time"])
def test_a_date_that_may_be_local_is_not_joined_to_a_clock_in_utc(read, date, local):
    text = table(f"{date},{local},utc_time,{REST}", two_clocks)
    with pytest.raises(QuakecastError, match=f"time={local} --timezone ZONE.*time=utc_time"):
        read(text, columns={"date": date})
    assert_clean(read(text, columns={"time": local}, timezone="+09:00").catalog)


def test_the_order_of_the_rows_can_show_that_the_dates_are_in_utc(read):
    rows = "2020-01-01,12:00,13:00,1,2,3,4\n2020-01-01,23:30,00:30,1,2,3,4\n"
    rows += "2020-01-02,02:00,03:00,1,2,3,4\n"
    catalog = read(f"Fecha,Hora UTC,Hora local,{REST}\n{rows}").catalog
    assert str(catalog.time[1]).startswith("2020-01-01T23:30")


@pytest.mark.parametrize(
    ("titles", "date_ahead", "clock_ahead"),
    [("local_date,utc_time", 9, 0), ("utc_date,local_time", 0, 9)],
)
def test_a_date_and_a_clock_in_different_zones_are_joined(read, titles, date_ahead, clock_ahead):
    text = table(
        f"{titles},{REST}", lambda t: f"{later(date_ahead)(t)[:10]},{later(clock_ahead)(t)[11:]}"
    )
    with pytest.raises(QuakecastError, match="--timezone"):
        read(text)
    assert_clean(read(text, timezone="+09:00").catalog)


@pytest.mark.parametrize("text", [table(time=later(0, "Z")), table(f"time (UTC),{REST}")])
def test_a_timezone_without_effect_is_reported(read, text):
    reading = read(text, timezone="Asia/Tokyo")
    assert_clean(reading.catalog)
    assert "--timezone Asia/Tokyo has no effect" in reading.summary()
    assert not read(table(time=later(5.5, " IST")), timezone="Asia/Kolkata").notes


def test_depths_that_are_all_negative_need_their_sign_stated(read):
    text = table(row=lambda a, b, c, d: (a, b, -5, d))
    with pytest.raises(QuakecastError, match="--depth-unit=-km"):
        read(text)
    assert read(text, depth_unit="-km").catalog.depth.tolist() == [5] * 3
    assert read(text, depth_unit="km").catalog.depth.tolist() == [-5] * 3


def test_an_unknown_month_or_day_is_the_first(read):
    catalog = read(f"{HEADER}\n1903-00-00,1,2,3,4\n1912-07-00,1,2,3,4\n").catalog
    assert catalog.time.astype("datetime64[D]").astype(str).tolist() == ["1903-01-01", "1912-07-01"]
    with pytest.raises(QuakecastError, match="not a date"):
        read(f"{HEADER}\n0000-00-00,1,2,3,4\n1912-07-01,1,2,3,4\n")


def test_events_that_share_a_date_and_differ_elsewhere_are_no_duplicates(read):
    rows = "2001-01-01,1,2,3,4,first\n2001-01-01,1,2,3,4,second\n2001-01-01,1,2,3,4,second\n"
    assert read(f"{HEADER},note\n{rows}").catalog.extra["note"].tolist() == ["first", "second"]


@pytest.mark.parametrize("damage", [("35.0", "x"), (",6.5,", ",6.5,1,"), ("-119.25,", "")])
def test_skipping_the_largest_event_is_not_advised_and_not_quiet(read, damage):
    text = table().replace(*damage)
    with pytest.raises(QuakecastError, match=r"largest event, M 7\.5 in line 2") as refusal:
        read(text)
    assert "--skip-bad-rows" not in str(refusal.value)
    assert re.search(r"WARNING.*M 7\.5", read(text, skip_bad_rows=True).summary())


def test_skipping_a_small_event_is_advised(read):
    text = table().replace("117.5", "x")
    with pytest.raises(QuakecastError, match="--skip-bad-rows"):
        read(text)
    assert not read(text, skip_bad_rows=True).warnings


def test_a_depth_above_ground_is_unknown_and_its_event_stays(read):
    reading = read(table(f"{HEADER},et", row=lambda *v: (*v, -1)).replace("-0.5", "-13.5"))
    np.testing.assert_array_equal(reading.catalog.depth, [6.5, np.nan, 12])
    assert "above sea level" in reading.summary()
    assert "event type = none" in reading.summary()
    assert list(reading.catalog.extra) == ["et"]


@pytest.mark.parametrize("order", [None, "dmy"])
def test_dates_in_both_orders_get_no_advice_that_would_misread_them(read, order):
    text = f"{HEADER}\n01-05-2016,1,2,3,4\n13-05-2016,1,2,3,4\n4-16-2016,1,2,3,4\n"
    with pytest.raises(QuakecastError, match=r"mix.*'13-05-2016' and '4-16-2016'") as refusal:
        read(text, date_order=order, skip_bad_rows=True)
    assert "--" not in str(refusal.value)


def test_one_date_in_the_other_order_is_a_bad_row(read):
    dates = [f"{day}/{month}/2016" for month in (1, 2) for day in range(13, 28)] + ["3/13/2016"]
    text = "\n".join([HEADER, *(f"{date},1,2,3,4" for date in dates)])
    with pytest.raises(QuakecastError, match=r"line 32.*--skip-bad-rows"):
        read(text)
    assert str(read(text, skip_bad_rows=True).catalog.time[-1]).startswith("2016-02-27")


def test_the_summary_says_which_column_served_as_what(read):
    reading = read(table("ot,lat,lon,dep_bsl,ML,Tip,rms", row=lambda *v: (*v, "Ke", 0.1)))
    for part in ("time = 'ot'", "depth = none", "magnitude = 'ML'", "event type = 'Tip'", "'rms'"):
        assert part in reading.summary()
    assert_clean(read(table("ot,lat,lon,dep_bsl,ML"), **advised(reading.notes[0])).catalog)


@pytest.mark.parametrize(
    ("title", "quake", "blast"),
    [
        ("Tip", "Ke", "Sm"),
        ("Typ", "Erdbeben", "Sprengung"),
        ("what", "eq", "Quarry Blast"),
        ("is_blast", 0, 1),
        ("type", "induced or triggered event", "anthropogenic event"),
        ("type", "earth tremor", "volcanic tremor"),
        ("type", "not reported", "not locatable"),
    ],
)
def test_blasts_go_whatever_their_column_is_called(read, title, quake, blast):
    text = table(f"{HEADER},{title}", row=lambda *v: (*v, blast if v[0] < 0 else quake))
    assert read(text).catalog.magnitude.tolist() == [7.5, 7.25]
    assert len(read(text, columns={"type": "none"}).catalog) == 3


@pytest.mark.parametrize(
    "review",
    [
        "2001-01-01T00:00:09,1.2,2,0,2.9,ci123,quarry blast",
        "2001-01-01T00:00:01.8,1.03,2,0,,,explosion",
        ",,,,,ci123,not existing",
    ],
)
def test_an_event_that_a_later_file_marks_as_a_blast_goes(tmp_path, review):
    first, second = tmp_path / "a.csv", tmp_path / "b.csv"
    first.write_text(
        f"{HEADER},id\n2001-01-01T00:00:01,1,2,3,2.5,ci123\n2001-01-01T00:00:20,1,2,3,4,ci124\n"
    )
    second.write_text(f"{HEADER},id,type\n{review}\n")
    reading = read_events([first, second], ReadOptions())
    assert reading.catalog.magnitude.tolist() == [4]
    assert reading.rows == 1 + reading.dropped.total()
    assert len(read_events([second, first], ReadOptions()).catalog) == 2


def test_one_event_in_a_later_file_replaces_only_one(tmp_path):
    (tmp_path / "a.csv").write_text(
        f"{HEADER}\n2001-01-01T01:00:00.1,1,2,3,4\n2001-01-01T01:00:00.7,1,2,5,4\n"
    )
    (tmp_path / "b.csv").write_text(f"{HEADER}\n2001-01-01T01:00:00.1,1,2,9,4\n")
    assert read_events(tmp_path / "*.csv", ReadOptions()).catalog.depth.tolist() == [9, 5]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("step", ["1us", "1D"])
def test_a_clean_frame_is_read_quietly_and_exactly(step):
    times = pd.date_range(TIMES[0].date(), periods=3, freq=step, unit="us")
    frame = pd.DataFrame([PLACES[0]] * 3, columns=["latitude", "longitude", "depth", "magnitude"])
    catalog = read_catalog(frame.assign(time=times, deep=False, parent_magnitude=5, source_id="a"))
    assert np.array_equal(catalog.time, times.to_numpy())
    assert list(catalog.extra) == ["deep", "parent_magnitude", "source_id"]
