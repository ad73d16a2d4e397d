"""Files as people save them give the same events as the clean file."""

import gzip
import json
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quakecast import QuakecastError, QuakecastWarning, read_catalog
from quakecast.catalog.reading import ReadOptions, read_events
from quakecast.catalog.reading.detection import read_tables
from quakecast.catalog.reading.values import read_values
from quakecast.tables.frames import read_frame
from tests.catalog.three_events import HEADER, PLACES, TIMES, assert_clean, formatted, table


def epoch(when):
    return (when - datetime(1970, 1, 1)).total_seconds()


def decimal_year(when):
    start = datetime(when.year, 1, 1)
    return when.year + (when - start) / (datetime(when.year + 1, 1, 1) - start)


CLEAN = table()
SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page": table(HEADER + ",place", row=lambda *v: (*v, "Zürich")).encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "carriage returns": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "titles and comments": (
        "Time, latitude, longitude and magnitude of my events\n\n# exported\n"
        + CLEAN.replace("\n1992", "\n\n,,,,\n# note\n1992")
    ),
    "commented header": "# " + CLEAN,
    "repeated header": CLEAN.replace("\n1992", f"\n{HEADER}\n1992"),
    "units row": table(
        "time,lat,lon,depth,mag\nUTC,deg,deg,m,", row=lambda a, b, c, d: (a, b, c * 1000, d)
    ),
    "names with units": table(" Origin Time (UTC), LAT [°N] ,Long_deg,Depth/km,Magnitude (ML)"),
    "metres by header": table(
        "time,lat,lon,depth_m,mag", row=lambda a, b, c, d: (a, b, c * 1000, d)
    ),
    "longitude to 360": table(row=lambda a, b, c, d: (a, b % 360, c, d)),
    "hemispheres": table(
        row=lambda a, b, c, d: (f"{abs(a)}°{'NS'[a < 0]}", f"{abs(b)} {'EW'[b < 0]}", c, d)
    ),
    "line break in a cell": table(HEADER + ",place", row=lambda *v: (*v, '"a, b\nc"')),
    "stray quotes": table(HEADER + ",place", row=lambda *v: (*v, '"near a')),
    "largest of several": table(
        "time,lat,lon,depth,Md,mb,Mw", row=lambda a, b, c, d: (a, b, c, d - 1, -999, d)
    ),
    "date and time": table("Date,Time,lat,lon,depth,mag", formatted("%Y/%m/%d,%H:%M:%S.%f")),
    "day first": table(time=formatted("%d.%m.%Y %H:%M:%S.%f")),
    "month first": table(time=formatted("%m/%d/%Y %I:%M:%S.%f %p")),
    "month names": table(time=formatted("%d-%b-%Y %H:%M:%S.%f UTC")),
    "compact": table(time=formatted("%Y%m%d%H%M%S.%f")),
    "offset": table(
        time=lambda when: (when - timedelta(hours=3, minutes=30)).isoformat() + "-03:30"
    ),
    "parts": table(
        "YYYY,MM,DD,HH,mm,ss,lat,lon,depth,M", formatted("%Y.0,%m.0,%d.0,%H.0,%M.0,%S.%f")
    ),
    "parts, day first": table(
        "DD,MM,YYYY,Hr,Mn,Sec,lat,lon,depth,ML", formatted("%d,%m,%Y,%H,%M,%S.%f")
    ),
    "date and parts": table("date,h,m,s,lat,lon,depth,ML", formatted("%Y-%m-%d,%H,%M,%S.%f")),
    "day of the year": table("year,jday,hhmm,sec,lat,lon,depth,mag", formatted("%Y,%j,%H%M,%S.%f")),
    "day named date": table(
        "Year,Month,Date,Time,lat,lon,depth,mag", formatted("%Y,%m,%d,%H%M%S.%f")
    ),
    "half days": table("date,time,AM/PM,lat,lon,depth,mag", formatted("%Y%m%d,%I.%M.%S.%f,%p")),
    "milliseconds": table(
        "y,m,d,h,m,s,ms,lat,lon,depth,ML",
        lambda when: f"{when:%Y,%m,%d,%H,%M,%S},{when.microsecond // 1000}",
    ),
    "clock with a dummy date": table(
        "date,time,lat,lon,depth,mag", formatted("%Y-%m-%d,1899-12-30 %H:%M:%S.%f")
    ),
    "timestamp beside parts": table(
        "time,year,month,day,hour,lat,lon,depth,mag", formatted("%Y-%m-%dT%H:%M:%S.%f,%Y,%m,%d,%H")
    ),
    "local beside UTC": table(
        "Fecha,Hora,Fecha UTC,Hora UTC,lat,lon,depth,mag",
        formatted("2000-01-01,01:00,%Y-%m-%d,%H:%M:%S.%f"),
    ),
    "hemisphere columns": table(
        "time,lat,N/S,lon,E/W,depth,mag",
        row=lambda a, b, c, d: (abs(a), "NS"[a < 0], abs(b), "EW"[b < 0], c, d),
    ),
    "minutes of arc": table(
        "time,lat,lat_min,Lon (deg),Lon (min),depth,mag",
        row=lambda a, b, c, d: (int(a), round(abs(a) % 1 * 60), int(b), abs(b) % 1 * 60, c, d),
    ),
    "columns about others": table(
        "time,lat,lon,Depth (error),Hypocenter Depth,Mag (error),Mag,mb,Mw_GCMT",
        row=lambda a, b, c, d: (a, b, 1, c, 9, "", 1, d),
    ),
    "a rule and place names": (
        table(HEADER + ",region\n-----,-----", row=lambda *v: (*v, "S CALIFORNIA")).replace(
            ",", " "
        )
    ),
    "epoch seconds": table(time=epoch),
    "epoch milliseconds": table(time=lambda when: int(1000 * epoch(when))),
    "decimal year": table("decimal_year,lat,lon,depth,mag", decimal_year),
    "unsorted and repeated": "\n".join(CLEAN.splitlines()[index] for index in (0, 3, 1, 2, 1)),
}


@pytest.mark.parametrize("name", SAME)
def test_the_same_events(read, name):
    assert_clean(read(SAME[name]).catalog)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (table(time=lambda when: when + timedelta(hours=9)), {"timezone": "+09:00"}),
        (table(time=lambda when: when + timedelta(hours=9)), {"timezone": "Asia/Tokyo"}),
        (
            table("a,b,c,d,e"),
            {
                "columns": dict(
                    zip(
                        ["time", "latitude", "longitude", "depth", "magnitude"],
                        "abcde",
                        strict=True,
                    )
                )
            },
        ),
        (
            CLEAN.partition("\n")[2],
            {"columns": {"time": 1, "latitude": 2, "longitude": 3, "depth": 4, "magnitude": 5}},
        ),
        (table(row=lambda a, b, c, d: (a, b, -1000 * c, d)), {"depth_unit": "-m"}),
        (
            table("time,lat,lon,depth,Mw,ML,mb", row=lambda a, b, c, d: (a, b, c, "", d, 9)),
            {"magnitudes": ["Mw", "ML", "mb"]},
        ),
        (table(time=lambda when: epoch(when) / 86400 + 25569), {"time_unit": "excel"}),
    ],
)
def test_options_settle_what_a_file_does_not_say(read, content, options):
    assert_clean(read(content, **options).catalog)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1556-01-23 05:00:00", "1556-01-23T05:00"),
        ("0869/07/13", "0869-07-13"),
        ("1982-05-09 10:21:60.00", "1982-05-09T10:22"),
        ("1982-05-09 10:60:00", "1982-05-09T11:00"),
        ("1999-12-31 24:00", "2000-01-01"),
        ("12/31/1999 12:05 AM", "1999-12-31T00:05"),
    ],
)
def test_odd_times(read, text, expected):
    assert read(f"{HEADER}\n{text},1,2,3,4\n").catalog.time[0] == np.datetime64(expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"{HEADER}\n03/04/2001,1,2,3,4\n05/04/2001,1,2,3,4\n", "ambiguous.*--date-order"),
        (f"{HEADER}\n03/04/01,1,2,3,4\n", "two-digit year"),
        (table("a,b,c,d,e"), "--column time=a "),
        (table("time,lat,lon,depth,size"), "--column magnitude=NAME"),
        (table(row=lambda a, b, c, d: (a, b, 1000 * c, d)), "metres.*--depth-unit m"),
        (table("time (JST),lat,lon,depth,mag"), "local time.*--timezone"),
        (table(time=lambda when: 40000.5), "--time-unit"),
        (CLEAN.replace("34.2", "3x.2"), "line 3: latitude '3x.2' is not a number"),
        (CLEAN.replace("34.2", "134.2"), "line 3: latitude"),
        (CLEAN.replace("06-28", "06-31"), "line 3: '1992-06-31"),
        ("title\n\n" + CLEAN.replace(",-0.5", ""), "line 5: it has 4 cells"),
        (CLEAN.replace("7.25", "7,25"), "line 3: it has 6 cells"),
        (CLEAN.replace("1992-06-28T23:57:34", "#VALUE!"), "line 3"),
        (table("Date (KST),Time,lat,lon,depth,mag", formatted("%Y-%m-%d,%H:%M")), "local time"),
        (table(HEADER + ",timezone", row=lambda *v: (*v, "PST")), "local time"),
        (
            table("Date,Uhr,lat,lon,depth,mag", formatted("%Y-%m-%d,%H:%M")),
            "'Uhr' looks like the time",
        ),
        (table("year,maand,day,lat,lon,depth,mag", formatted("%Y,%m,%d")), "--column month=NAME"),
        (table(time=formatted("%y%m%d%H%M%S")), "--time-unit"),
        (CLEAN.splitlines()[1] + "\n" + CLEAN, "line 1: it looks like a row"),
        (f'{HEADER},a\n2001-01-01,1,2,3,4,"open\n2001-01-02,1,2,7.9\n', "line 3"),
        (gzip.compress(CLEAN.encode())[:-9], "truncated"),
        (b"", "is empty"),
        (bytes(range(256)) * 9, "binary"),
        (HEADER + "\n", "no earthquakes"),
        ('<?xml version="1.0"?><!DOCTYPE q [<!ENTITY a "b">]><quakeml>&a;</quakeml>', "entities"),
        ("<html><body>Not found</body></html>", "not QuakeML"),
        ('{"type": "FeatureCollection", "features": [', "truncated"),
    ],
)
def test_doubt_is_an_error_that_names_the_remedy(read, content, message):
    with pytest.raises(QuakecastError, match=message):
        read(content)


def test_every_dropped_row_is_counted(read):
    rows = [
        "1,2,3,4,earthquake",
        "1,2,3,4,",
        "1,2,3,4,who knows",
        "1,2,-999,4,induced or triggered event",
        "1,2,3,4,quarry blast",
        "1,2,3,4,qb",
        "1,2,3,-999,eq",
        "1,2,3,,eq",
        ",,3,6.5,eq",
        "1,2,3,x,eq",
    ]
    lines = [f"2001-01-{day:02},{row}" for day, row in enumerate(rows, 1)]
    reading = read(
        "\n".join([HEADER + ",type", *lines, lines[0], "#" + lines[1]]), skip_bad_rows=True
    )
    assert reading.dropped == {
        "marked as 'quarry blast'": 1,
        "marked as 'qb'": 1,
        "no magnitude": 2,
        "no position (up to M 6.5)": 1,
        "unreadable": 1,
        "duplicate": 1,
        "commented out": 1,
    }
    assert (reading.rows, len(reading.catalog)) == (12, 4)
    assert np.isnan(reading.catalog.depth[3])
    assert "line 11" in reading.summary()


def test_overlapping_files_keep_the_later_version(tmp_path):
    (tmp_path / "a.csv").write_text(
        f"{HEADER},id\n2001-01-01T00:00:01.24,1.234,2,3,4,x\n2001-02-01,1,2,3,4,y\n"
    )
    (tmp_path / "b.csv").write_text(
        f"{HEADER},id\n2001-01-01T00:00:01,1.23,2,3,4,\n2001-02-01T00:00:04,1.1,2,3,4.4,y\n2001-03-01,1,2,3,5,z\n"
    )
    with pytest.warns(QuakecastWarning, match="dropped 2: duplicate"):
        catalog = read_catalog(str(tmp_path / "*.csv"))
    assert catalog.magnitude.tolist() == [4, 4.4, 5]


def test_row_numbers_are_not_taken_for_event_ids(tmp_path):
    (tmp_path / "a.csv").write_text(f"{HEADER},id\n2001-01-01T00:00:01,1,2,3,4.3,1\n")
    (tmp_path / "b.csv").write_text(f"{HEADER},id\n2001-01-01T00:00:25,1.3,2,3,4.1,1\n")
    assert len(read_catalog(sorted(tmp_path.iterdir()))) == 2


def test_frames_workbooks_and_parquet(tmp_path):
    frame = pd.DataFrame(PLACES, pd.DatetimeIndex(TIMES), ["Lat", "Lon", "Depth", "Mag"])
    assert_clean(read_catalog(frame))
    assert_clean(read_catalog(frame.astype("float32").tz_localize("UTC").tz_convert("Asia/Tokyo")))
    days = frame.index.normalize()
    assert_clean(
        read_catalog(frame.assign(date=days, time=frame.index - days).reset_index(drop=True))
    )
    frame.rename_axis("time").to_parquet(tmp_path / "events.parquet")
    assert_clean(read_catalog(tmp_path / "events.parquet"))
    with pd.ExcelWriter(tmp_path / "events.xlsx") as book:
        pd.DataFrame({"Notes": ["see next sheet"]}).to_excel(book, sheet_name="about")
        frame.rename_axis("Origin time").to_excel(book, sheet_name="events", startrow=3)
    assert_clean(read_catalog(tmp_path / "events.xlsx"))


def test_a_frames_numbers_and_times_do_not_become_text():
    frame = pd.DataFrame(PLACES, columns=["lat", "lon", "depth", "mag"]).assign(time=TIMES)
    assert not any(column.type == "string" for column in read_frame(frame, "events").columns)
    nanoseconds = frame["time"].dt.as_unit("ns")
    assert_clean(read_catalog(frame.assign(time=nanoseconds - pd.Timedelta(300, "ns"))))
    assert_clean(read_catalog(frame.assign(time=nanoseconds.astype("int64"))))
    assert_clean(read_catalog(frame.assign(date=nanoseconds.dt.date, time=nanoseconds.dt.time)))
    reading = read_events(frame.convert_dtypes().shift().assign(id=[7, 8, 9]), ReadOptions())
    assert reading.catalog.magnitude.tolist() == [7.5, 7.25]
    assert reading.catalog.extra["id"].tolist() == ["8", "9"]


def test_frames_with_odd_indexes_and_sparse_columns():
    frame = pd.DataFrame(PLACES, columns=["lat", "lon", "depth", "mag"]).assign(time=TIMES)
    assert_clean(read_catalog(frame.set_index("time", drop=False)))
    assert_clean(read_catalog(frame.reset_index().reset_index()))
    assert_clean(read_catalog(frame.astype({"depth": pd.SparseDtype(float)})))


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "America/Lima"])
def test_a_date_with_a_zone_beside_a_clock(zone):
    frame = pd.DataFrame(PLACES, columns=["lat", "lon", "depth", "mag"])
    local = pd.Series(pd.DatetimeIndex(TIMES, tz="UTC").tz_convert(zone))
    assert_clean(read_catalog(frame.assign(date=local, time=local.dt.time)))
    with pytest.raises(QuakecastError, match="drop the zone and pass --timezone"):
        read_catalog(frame.assign(date=local.dt.normalize(), time=local.dt.time))
    assert_clean(read_catalog(frame.assign(date=local.dt.date, time=local.dt.time), timezone=zone))


def test_single_precision_gives_the_decimals_that_were_meant():
    meant = np.round(np.random.default_rng(0).uniform(-90, 90, (500, 4)) / [1, 1, 90, 20], 4)
    frame = pd.DataFrame(meant.astype("float32"), columns=["lat", "lon", "depth", "mag"])
    catalog = read_catalog(frame.assign(time=pd.date_range("2001", periods=500, freq="h")))
    assert (catalog.to_frame().iloc[:, 1:].to_numpy() == meant).all()


def test_quakeml_geojson_and_obspy(read, tmp_path):
    from obspy.core import event as obspy

    written = obspy.Catalog()
    for when, (north, east, depth, size) in zip(TIMES, PLACES, strict=True):
        origins = [
            obspy.Origin(time=when, latitude=latitude, longitude=east, depth=1000 * depth)
            for latitude in (0, north)
        ]
        written.append(
            obspy.Event(
                origins=origins,
                magnitudes=[obspy.Magnitude(mag=size)],
                preferred_origin_id=origins[1].resource_id,
            )
        )
    written.write(str(tmp_path / "events.xml"), "QUAKEML")
    assert_clean(read_catalog(written))
    assert_clean(read_catalog(tmp_path / "events.xml"))
    features = [
        {
            "properties": {"mag": size, "time": 1000 * epoch(when)},
            "geometry": {"coordinates": [east, north, depth]},
        }
        for when, (north, east, depth, size) in zip(TIMES, PLACES, strict=True)
    ]
    assert_clean(read(json.dumps({"type": "FeatureCollection", "features": features})).catalog)


@pytest.mark.parametrize(("agency", "day"), [({}, "2001-09-09"), ({"net": "us"}, "1970-01-12")])
def test_only_usgs_is_known_to_count_milliseconds(read, agency, day):
    feature = {
        "properties": {"mag": 3, "time": 10**9, **agency},
        "geometry": {"coordinates": [1, 2]},
    }
    assert str(read(json.dumps([feature])).catalog.time[0]).startswith(day)


def test_fixed_width_columns_that_run_together(read):
    row = "2001 02 03  04 05 06.70  33 30.00-117 15.00 A 7.0     -1.25123     0.10  1234567"
    catalog = read(f"# header\n{row}\n").catalog
    assert (catalog.latitude[0], catalog.longitude[0], catalog.depth[0], catalog.magnitude[0]) == (
        33.5,
        -117.25,
        -1.25,
        7,
    )
    with pytest.raises(QuakecastError, match="line 3"):
        read(f"# header\n{row}\n{row[:40]}\n")


def test_a_zmap_year_that_rounds_past_new_year(read):
    catalog = read(
        "7.1 46.3 2008.000 12 31 2.1 10 23 50 1.5\n7.1 46.3 2008.499 7 1 2.1 10 0 0 0\n"
    ).catalog
    assert catalog.time.tolist() == [
        datetime(2007, 12, 31, 23, 50, 1, 500_000),
        datetime(2008, 7, 1),
    ]


@given(
    st.lists(
        st.datetimes(datetime(1000, 1, 1), datetime(2100, 1, 1)),
        min_size=1,
        max_size=5,
        unique=True,
    ),
    st.sampled_from(
        [
            "%Y-%m-%dT%H:%M:%S.%fZ",
            "%Y/%m/%d %H:%M:%S.%f",
            "%d %B %Y %H:%M:%S.%f",
            "%Y%m%dT%H%M%S.%f",
        ]
    ),
    st.sampled_from(";\t|,"),
)
def test_any_time_survives_any_spelling(times, pattern, delimiter):
    text = "\n".join([HEADER, *(f"{when.strftime(pattern)},1,2,3,4" for when in times)]).replace(
        ",", delimiter
    )
    (cells,) = read_tables(text.encode(), "events", ReadOptions())
    assert read_values(cells, ReadOptions()).catalog.time.tolist() == sorted(times)


@given(st.sampled_from(sorted(name for name in SAME if isinstance(SAME[name], str))), st.data())
def test_damage_is_refused_or_accounted_for(name, data):
    text = SAME[name]
    place = data.draw(st.integers(0, len(text) - 1))
    damaged = (
        text[:place]
        + data.draw(st.text(',;"\n#-.x9 é', max_size=3))
        + text[place + data.draw(st.integers(0, 4)) :]
    )
    try:
        (cells,) = read_tables(damaged.encode(), "events", ReadOptions())
        reading = read_values(cells, ReadOptions())
    except QuakecastError as error:
        assert "events" in str(error)  # noqa: PT017
    else:
        assert reading.rows == len(reading.catalog) + reading.dropped.total()


def test_the_agencies_own_files(shared, cli, tmp_path):
    for name, expected in json.loads((shared / "formats/expected.json").read_text()).items():
        status, printed = cli("catalog", shared / "formats" / name, "-o", tmp_path / f"{name}.csv")
        clean = pd.read_csv(tmp_path / f"{name}.csv")
        largest, wanted = clean.loc[clean["magnitude"].idxmax()], expected["largest"]
        assert status == 0
        assert f"Read {expected['rows']} rows" in printed, name
        assert len(clean) == expected["earthquakes"], name
        assert largest["time"][:19] == wanted.pop("time")[:19], name
        assert largest[list(wanted)].tolist() == pytest.approx(list(wanted.values()), abs=0.051), (
            name
        )
        assert (
            read_catalog(tmp_path / f"{name}.csv")
            .to_frame()
            .iloc[:, 1:5]
            .equals(clean.iloc[:, 1:5])
        ), name
