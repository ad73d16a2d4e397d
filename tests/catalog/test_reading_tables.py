"""Tables in the habits of agencies and spreadsheets: ragged, annotated, in any language."""

import io
import json
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quakecast import QuakecastError, read_catalog
from quakecast.catalog.reading import ReadOptions
from quakecast.catalog.reading.detection import read_tables
from quakecast.catalog.reading.values import read_values
from quakecast.catalog.writing import write_csv
from quakecast.tables import quantities
from quakecast.tables.numbers import parse_numbers
from tests.catalog.three_events import HEADER, PLACES, TIMES, assert_clean, formatted, table

CLEAN = table()
DATE_AND_TIME = formatted("%Y-%m-%d,%H:%M:%S.%f")
RECORDS = [
    dict(zip(HEADER.split(","), (when.isoformat(), *place), strict=True))
    for when, place in zip(TIMES, PLACES, strict=True)
]


def later(hours, suffix=""):
    return lambda when: f"{when + timedelta(hours=hours)}{suffix}"


def spaced(text):
    return text.replace(",", "  ")


def named_rows(text, delimiter):
    header, *rows = text.replace(",", delimiter).splitlines()
    return "\n".join([header, *(f'"{7 * at}"{delimiter}{row}' for at, row in enumerate(rows, 1))])


def arc(value, letters, pattern):
    return pattern.format(int(abs(value)), round(abs(value) % 1 * 60), letters[value < 0])


def marked_up(opening, row, cell, closing):
    rows = ("".join(map(cell.format, line.split(","))) for line in CLEAN.splitlines())
    return opening + "\n".join(map(row.format, rows)) + closing


def zipped(text):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("events.csv", text)
    return content.getvalue()


WORKBOOK = (
    '<?xml version="1.0"?><Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"'
    ' xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet"><Worksheet ss:Name="a"><Table>',
    "<Row>{}</Row>",
    "<Cell><Data>{}</Data></Cell>",
    "</Table></Worksheet></Workbook>",
)
SAME = {
    "text beyond the header": table(row=lambda *v: (*v, "A|5.0|mb", "B|5.1|Ms")),
    "an untitled last column": table(row=lambda *v: (*v, 0.25)),
    "an untitled column after an id": table(
        "id," + HEADER, lambda t: f"{t.year},{t}", lambda *v: (*v, 0.5)
    ),
    "a bare comma in a place": table(
        HEADER + ",place", row=lambda *v: (*v, "A, B" if v[0] < 0 else "C")
    ),
    "remarks left out": table(HEADER + ",remark", row=lambda *v: (*v, "felt")[: 4 + (v[0] < 0)]),
    "row names": named_rows(CLEAN, " "),
    "row names and commas": named_rows(CLEAN, ","),
    "row names before years": named_rows(
        table("year,month,day,hour,min,sec,lat,lon,depth,mag", formatted("%Y,%m,%d,%H,%M,%S.%f")),
        "\t",
    ),
    "STOP": CLEAN + "\nSTOP\n",
    "a footer": CLEAN + '"Source: the agency, 2020"\n3 events found\n(3 rows)\n',
    "a padded footer": CLEAN + ",,,,\nTotal: 3,,,,\nExported on,2020-01-01,,,\n",
    "a row of statistics": CLEAN + "Max,35,117.5,12,7.5\n",
    "a footer under spaces": spaced(CLEAN) + "Number of events: 3\n",
    "units under some titles": (
        "DATE        TIME           LAT    LONG     DEPTH    MAG\n"
        "            (GMT)          (N)    (E)      (m)\n"
        + spaced(
            table(
                "---", formatted("%Y %b %d   %H %M %S.%f"), lambda a, b, c, d: (a, b, 1000 * c, d)
            )
        )
    ),
    "formats under the titles": table(
        "date,time,lat,lon,depth,mag\nyyyy-mm-dd,hh:mm:ss,degrees_north,degrees_east,m,Mw",
        DATE_AND_TIME,
        lambda a, b, c, d: (a, b, 1000 * c, d),
    ),
    "dashes for units": table(HEADER + "\n-,-,-,-,-"),
    "a space in the time": spaced(table(time=str)),
    "titles of two words": spaced(
        table("Origin Time,Lat,Lon,Focal Depth,Mag,Region", str, lambda *v: (*v, "S OF IT"))
    ),
    "a date under an unknown title": table("Tarikh,time,lat,lon,depth,mag", DATE_AND_TIME),
    "a clock under hour": table("date,hour,lat,lon,depth,mag", DATE_AND_TIME),
    "a short date beside the parts": table(
        "YR,MO,DY,HR,MI,SC,Date,lat,lon,depth,mag", formatted("%Y,%m,%d,%H,%M,%S.%f,%d.%m.%y")
    ),
    "the parts in reverse": table(
        "SC,MI,HR,DY,MO,YR,lat,lon,depth,mag", formatted("%S.%f,%M,%H,%d,%m,%Y")
    ),
    "titles after a sentence": "# Columns are in this order: " + CLEAN,
    "dates under time": table(
        "time,hour,minute,second,lat,lon,depth,mag", formatted("%Y-%m-%d,%H,%M,%S.%f")
    ),
    "packed": table("YYMMDD,TIME,lat,lon,depth,mag", formatted("%Y%m%d,%H%M%S.%f")),
    "packed hundredths": table(
        "date,time,lat,lon,depth,mag", lambda t: f"{t:%Y%m%d},{int(f'{t:%H%M%S%f}') // 10_000}"
    ),
    "packed milliseconds": table(time=lambda t: f"{t:%Y%m%d%H%M%S%f}"[:-3]),
    "all spaces": table(time=formatted("%Y %m %d %H %M %S.%f")),
    "all dashes": table(time=formatted("%Y-%m-%d-%H-%M-%S.%f")),
    "hhmm and seconds": table("date,time,lat,lon,depth,mag", formatted("%Y %b %d,%H%M %S.%f")),
    "letters in the clock": table(time=formatted("%Y-%m-%d %Hh%Mm%S.%fs")),
    "ctime": table(time=formatted("%a %b %d %H:%M:%S.%f UTC %Y")),
    "clock first": table(time=formatted("%H:%M:%S.%f %d/%m/%Y")),
    "Spanish months": table(
        time=lambda t: (
            f"{t.day} de {({7: 'julio', 6: 'junio', 1: 'enero'})[t.month]} de {t:%Y %H:%M:%S.%f}"
        )
    ),
    "Japanese dates": table(
        time=lambda t: f"{t.year}年{t.month}月{t.day}日 {t:%H}時{t:%M}分{t:%S.%f}秒"
    ),
    "JST": table(time=later(9, " JST")),
    "WIB beside a date": table(
        "date,time,lat,lon,depth,mag", lambda t: later(7, " WIB")(t).replace(" ", ",", 1)
    ),
    "summer and winter": table(
        time=lambda t: later(-8, " PST")(t) if t.month == 1 else later(-7, " PDT")(t)
    ),
    "units and flags": table(
        row=lambda a, b, c, d: (f"{a}°", b, f"{c} km" if c < 0 else f"{c}*", f"M {d}")
    ),
    "metres in the cells": table(row=lambda a, b, c, d: (a, b, f"{1000 * c:g} m", f"{d}[ML]")),
    "a degree sign in GBK": table(
        row=lambda a, b, c, d: (f"{abs(a)}°{'NS'[a < 0]}", b, c, d)
    ).encode("gbk"),
    "a fixed depth": table(row=lambda a, b, c, d: (a, b, f"{c}f", f"{d}±0.1")),
    "degrees and minutes": table(
        row=lambda a, b, c, d: (arc(a, "NS", "{}°{}.0′{}"), arc(b, "EW", "{0}{2}{1}.00"), c, d)
    ),
    "degrees, minutes and seconds": table(
        row=lambda a, b, c, d: (arc(a, "NS", "{}º {}' 0'' {}"), arc(b, "EW", "{}:{}:00{}"), c, d)
    ),
    "Indonesian": table(
        "Tanggal,Waktu (UTC),Lintang,Bujur,Kedalaman,Magnitudo",
        DATE_AND_TIME,
        lambda a, b, c, d: (f"{abs(a)} L{'US'[a < 0]}", f"{abs(b)} B{'TB'[b < 0]}", f"{c} Km", d),
    ),
    "affixed titles": table(
        "time_orig,centroid_lat,lat_orig,EQ_LON,JMA Depth,pref_mag", row=lambda *v: (0, *v)
    ),
    "Turkish": table("Oluş tarihi,Oluş zamanı,Enlem,Boylam,Derinlik,Büyüklük", DATE_AND_TIME),
    "Russian": table(
        "Дата,Время (GMT),Широта,Долгота,Глубина (км),Магнитуда", DATE_AND_TIME
    ).encode("cp1251"),
    "Greek": table("Χρόνος Γένεσης (GMT),Γεωγρ. Πλάτος,Γεωγρ. Μήκος,Βάθος (χμ),Μέγεθος"),
    "scales in Spanish": table(
        "time,LatDef,LonDef,DepDef,MAGNITUD Ml,MAGNITUD Mw", row=lambda *v: (*v, 1.0)
    ),
    "Italian": table("Tempo Origine (UTC),Latitudine,Longitudine,Profondità,Magnitudo"),
    "Chinese": table("发震时刻(UTC),纬度(°),经度(°),震源深度(千米),震级(M)").encode("gbk"),
    "Taiwanese": table("地震時間(UTC),緯度,經度,深度,規模").encode("big5"),
    "Japanese": table("発生時刻(UTC),緯度,経度,深さ,Ｍ").encode("shift_jis"),
    "Korean": table("발생시각(UTC),위도,경도,깊이(km),규모").encode("euc-kr"),
    "two scripts": table("时间 Time (UTC),纬度 Lat,经度 Lon,深度 Depth,震级 Mag"),
    "Excel 2003 XML": marked_up(*WORKBOOK),
    "HTML": marked_up("<html><body><table>", "<tr>{}</tr>", "<td>&nbsp;{}</td>", "</table>"),
    "HTML in a frame, with open tags": marked_up(
        "<table><tr><td>Menu<td><table>", "<tr>{}", "<td><b>{}</b><br>", "</table></table>"
    ),
    "a saved web page": f"<html><h1>Events</h1>\n<pre>\n{CLEAN}</pre>\n<p>1, 2, 3</p></html>",
    "zip": zipped(CLEAN),
    "JSON records": json.dumps({"count": 3, "result": RECORDS}),
    "JSON lines": "\n".join(map(json.dumps, RECORDS)),
    "JSON columns": json.dumps({key: [each[key] for each in RECORDS] for key in RECORDS[0]}),
}


@pytest.mark.parametrize("name", SAME)
def test_the_same_events(read, name):
    assert_clean(read(SAME[name]).catalog)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table(HEADER + ",net", row=lambda *v: (*v, "us")).replace("7.25", "7,25"), "line 3"),
        (
            table(HEADER + ",net", row=lambda *v: (*v, "us" * (v[0] < 0))).replace("7.25", "7,25"),
            "line 3",
        ),
        (CLEAN.replace(".", ","), "cells, and the header has 5"),
        (table(HEADER + ",net", row=lambda *v: (*v, "us")).replace(",-0.5", ""), "line 3"),
        (table(HEADER + ",net", row=lambda *v: (*v, "us"))[:-6], "line 4"),
        (CLEAN + "2020-01-01T00:00:00,34.", "line 5"),
        (CLEAN + "2020-01-0", "line 5"),
        (CLEAN.replace("\n1992", "\nSTOP\n1992"), "line 3"),
        (CLEAN.replace("34.2", "34°75′N"), "line 3: latitude"),
        (CLEAN.replace("-0.5", "(0.5)"), "line 3: depth"),
        (CLEAN.replace("T23:57:34", " 17:34.0"), "line 3"),
        (CLEAN.replace("-0.5", "10-20"), "line 3: depth"),
        (CLEAN.replace("-0.5", "5 furlongs"), "line 3: depth"),
        (table("date,time,lat,lon,depth,mag", formatted("%y%m%d,%H%M%S")), "two-digit year"),
        ("year,month,day,hour,lat,lon,mag\n99,1,2,3,4,5,6\n2000,1,2,3,4,5,6\n", "year 99 has two"),
    ],
    ids=range(15),
)
def test_damage_is_not_mistaken_for_a_habit(read, content, message):
    with pytest.raises(QuakecastError, match=message):
        read(content)


@pytest.mark.parametrize(
    "word", ["no calculable", "不明", "unbekannt", "-.-", "n.d.", "indéterminée", "미상"]
)
def test_a_word_for_unknown_is_a_blank(read, word):
    reading = read(CLEAN.replace("7.25", word).replace("12.0", word))
    assert reading.dropped == {"no magnitude": 1}
    assert np.isnan(reading.catalog.depth).tolist() == [False, True]


def test_a_gap_in_aligned_columns_is_a_blank(read):
    catalog = read(
        "time                  lat    lon  depth  mag\n"
        "2001-01-01T01:00:00  10.0   20.0    5.0  3.0\n"
        "2001-01-02T01:00:00  10.0   20.0         4.0\n"
    ).catalog
    assert (catalog.magnitude.tolist(), np.isnan(catalog.depth).tolist()) == ([3, 4], [False, True])


def test_a_cell_that_excel_2003_leaves_out_is_a_blank(read):
    text = marked_up(*WORKBOOK).replace(
        "<Cell><Data>6.5</Data></Cell><Cell>", '<Cell ss:Index="5">'
    )
    catalog = read(text).catalog
    assert (np.isnan(catalog.depth[0]), catalog.magnitude[0]) == (True, 7.5)


def test_ancient_years_and_carried_seconds_survive_a_round_trip(read, tmp_path):
    catalog = read(
        "Year,Mo,Dy,Hr,Mn,Sec,lat,lon,mag\n-760,,,,,,1,2,7\n-31,9,2,,,,1,2,7\n79,8,24,,,,1,2,6\n"
        "2020,12,31,23,60,64.5,1,2,3\n"
    ).catalog
    expected = ["-0760-01-01", "-0031-09-02", "0079-08-24", "2021-01-01T00:01:04.5"]
    assert (catalog.time == np.array(expected, "datetime64[us]")).all()
    write_csv(catalog.to_frame(), tmp_path / "clean.csv")
    assert read_catalog(tmp_path / "clean.csv").fingerprint() == catalog.fingerprint()


@given(
    st.integers(0, 179),
    st.integers(0, 59),
    st.integers(0, 599),
    st.sampled_from("EW"),
    st.sampled_from(
        ["{}°{:02}′{}″{}", "{} {} {} {}", "{3}{0}:{1}:{2}", "{}d{}m{}{}", "{}度{}分{}秒{}"]
    ),
)
def test_any_angle_survives_any_spelling(degrees, minutes, tenths, side, pattern):
    text = pa.array([pattern.format(degrees, minutes, tenths / 10, side)])
    (value,), (unreadable,) = parse_numbers(text, rescue=quantities.angles("longitude"))
    size = degrees + minutes / 60 + tenths / 36_000
    assert not unreadable
    assert value == pytest.approx(-size if side == "W" else size, abs=1e-6)


@given(
    st.datetimes(datetime(1900, 1, 1), datetime(2099, 1, 1)),
    st.sampled_from([("date time", "%Y %b %d %H %M %S"), ("time", "%Y-%m-%d %I:%M:%S %p UTC")]),
    st.sampled_from(["35.5", "35.5 N"]),
    st.sampled_from(["CHILE", "OFF THE COAST", ""]),
)
def test_spaces_inside_values_do_not_shift_the_columns(when, spelling, latitude, place):
    (titles, pattern), when = spelling, when.replace(microsecond=0)
    text = f"{titles} lat lon depth mag{' region' * bool(place)}\n"
    text += f"{when.strftime(pattern)} {latitude} 20 5 3.5 {place}\n"
    (cells,) = read_tables(text.encode(), "events", ReadOptions())
    row = read_values(cells, ReadOptions()).catalog.to_frame().iloc[0].tolist()
    assert row == [when, 35.5, 20, 5, 3.5, *[place] * bool(place)]


@given(st.lists(st.datetimes(datetime(1900, 1, 1), datetime(2099, 1, 1)), min_size=1, max_size=4))
def test_any_packed_date_and_clock(tmp_path_factory, times):
    times = sorted({when.replace(microsecond=0) for when in times})
    path = tmp_path_factory.getbasetemp() / "packed.csv"
    path.write_text(
        "date,time,lat,lon,mag\n" + "".join(f"{t:%Y%m%d,%H%M%S},1,2,3\n" for t in times)
    )
    assert read_catalog(path).time.tolist() == times


@pytest.mark.filterwarnings("error::RuntimeWarning")
@given(st.sampled_from(sorted(name for name in SAME if isinstance(SAME[name], str))), st.data())
def test_damage_is_refused_or_accounted_for(read, name, data):
    text = SAME[name]
    at = data.draw(st.integers(0, len(text) - 1))
    noise = data.draw(st.text(',;"\n#-.x9 é<{', max_size=3))
    try:
        reading = read(text[:at] + noise + text[at + data.draw(st.integers(0, 4)) :])
    except QuakecastError as error:
        assert "events" in str(error)  # noqa: PT017
    else:
        assert reading.rows == len(reading.catalog) + reading.dropped.total()
