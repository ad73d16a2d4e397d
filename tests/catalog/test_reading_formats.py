"""Formats that have no header: relocation programs, JMA, pyCSEP, and ObsPy's bulletins."""

import json
import re
import shutil
import sys
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quakecast import QuakecastError, read_catalog
from quakecast.catalog.reading import ReadOptions, read_events
from tests.catalog.three_events import PLACES, TIMES, assert_clean

PARTS = "{t.year} {t.month:2} {t.day:2} {t.hour:2} {t.minute:2} {t:%S.%f}"
PLACE = "{0:9.5f} {1:10.5f} {2:7.3f}"
LINES = {
    "reloc": f"{{n}} {PLACE} 1.0 2.0 3.0 0.1 0.1 ****** {PARTS} {{3}} 1 2 3 4 0.01 -9.000 1",
    "loc": f"{{n}} {PLACE} 1.0 2.0 3.0 0.1 0.1 0.2 {PARTS} {{3}} 1",
    "event.dat": f"{{t:%Y%m%d}} {{packed:9}} {PLACE} {{3}} 0.1 0.2 0.03 {{n}}",
    "pha": f"# {PARTS} {PLACE} {{3}} 0.1 0.2 0.03 {{n}}\nSTA1  1.5  1.0  P\nSTA2  2.5  0.5  S",
    "GrowClust": f"{PARTS} {{n}} {PLACE} {{3}} 1 2 3 4 5 6 0.1 0.1 -1.0 -1.0 -1.0 9.9 9.9 9.9",
    "GrowClust input": f"{PARTS} {PLACE} {{3}} 0.1 0.2 0.03 {{n}}",
    "pyCSEP": "{1},{0},{3},{t:%Y-%m-%dT%H:%M:%S.%f},{2},-1,",
}


def lines(pattern):
    return "".join(
        pattern.format(*place, t=t, n=n, packed=int(f"{t:%H%M%S%f}") // 10_000) + "\n"
        for n, (t, place) in enumerate(zip(TIMES, PLACES, strict=True), 1)
    )


@pytest.mark.parametrize("name", LINES)
def test_layouts_without_a_header(read, name):
    assert_clean(read(lines(LINES[name])).catalog)
    with pytest.raises(QuakecastError, match=r"line [24]"):
        read(lines(LINES[name]).replace("-116.5", "-1x6.5"))
    with pytest.raises(QuakecastError, match=r"largest event, M 7\.5"):
        read(lines(LINES[name]).replace("-119.25", "-1x9.25"))


def test_what_pycsep_itself_writes(tmp_path):
    from csep.core.catalogs import CSEPCatalog

    rows = [
        (f"id{t.year}", round(1000 * t.replace(tzinfo=UTC).timestamp()), *place)
        for t, place in zip(TIMES, PLACES, strict=True)
    ]
    CSEPCatalog(data=rows).write_json(tmp_path / "a.json")
    CSEPCatalog(data=rows).write_ascii(tmp_path / "a.csv", write_header=False)
    assert_clean(read_catalog(tmp_path / "a.json"))
    assert_clean(read_catalog(tmp_path / "a.csv"))


def jma(
    time="2001010108300512", place=(" 353000", " 1391500"), depth=" 1250", size="45D", kind="1"
):
    return (
        f"J{time} 010{place[0]} 020{place[1]} 030{depth}040{size}   51{kind}   3110SOMEWHERE".ljust(
            96
        )
    )


def test_jma_records(read):
    records = [
        jma(),
        jma("20010102090005  ", ("- 530  ", "- 7015  "), " 40  ", "A2v"),
        jma("2001010309000000", kind="3"),
        jma("2001010409000000", size="   "),
    ]
    reading = read("\n".join(records))
    assert reading.catalog.to_frame().iloc[:, :6].to_numpy().tolist() == [
        [datetime(2000, 12, 31, 23, 30, 5, 120_000), 35.5, 139.25, 12.5, 4.5, "MD"],
        [datetime(2001, 1, 2, 0, 0, 5), -5.5, -70.25, 40, -1.2, "MV"],
    ]
    assert reading.dropped == {"marked as 'artificial event'": 1, "no magnitude": 1}
    with pytest.raises(QuakecastError, match="line 2"):
        read(f"{jma()}\n{jma()[:30]}\n")


@given(st.integers(-39, 95))
def test_any_jma_magnitude(read, tenths):
    code = f"{tenths:02}" if tenths > -10 else "ABC"[-tenths // 10 - 1] + str(-tenths % 10)
    assert read(jma(size=code + "V")).catalog.magnitude.tolist() == [tenths / 10]


def nordic(kind="L "):
    return [
        f" {t.year} {t.month:2}{t.day:2} {t:%H%M} {t.second + t.microsecond / 1e6:4.1f} {kind}"
        f"{a:7.3f}{b:8.3f}{c:5.1f}  ABC  8 0.2{d:4.1f}LABC".ljust(79)
        + "1"
        for t, (a, b, c, d) in zip(TIMES, PLACES, strict=True)
    ]


def isf_origin(t, north, east, depth, kind):
    seconds = t.second + t.microsecond / 1e6
    line = f"{t:%Y/%m/%d %H:%M}:{seconds:05.2f}".ljust(36) + f"{north:8.4f} {east:9.4f}"
    return (line.ljust(71) + f"{depth:5.1f}").ljust(111) + f"m i {kind} ABC       1234567"


def isf(first_line, kind="ke"):
    events = (
        f"Event {n:8} Somewhere\n\n   Date       Time        Err   RMS Latitude Longitude\n"
        f"{isf_origin(t, 0, 0, 0, 'uk')}\n{isf_origin(t, a, b, c, kind)}\n\n"
        f"Magnitude  Err Nsta Author      OrigID\nmb    {d - 1:4.1f}          ABC       1234567\n"
        f"MS    {d:4.1f}          ABC       1234567\n\n"
        for n, (t, (a, b, c, d)) in enumerate(zip(TIMES, PLACES, strict=True), 100)
    )
    return f"{first_line}\n{''.join(events)}STOP\n"


def cmtsolution():
    return "".join(
        f" PDE {t:%Y %m %d %H %M %S.%f}"[:-4] + f" {a:8.4f} {b:9.4f} {c:5.1f} 5.0 0.0 SOMEWHERE\n"
        f"event name:     {t.year}A\ntime shift:  9.0\nhalf duration:  5.0\nlatitude:  1.0\n"
        f"longitude:  2.0\ndepth:  30.0\nMrr:  0.0\nMtt:  0.0\nMpp:  0.0\n"
        f"Mrt:  {10 ** (1.5 * d + 16.1):e}\nMrp:  0.0\nMtp:  0.0\n\n"
        for t, (a, b, c, d) in zip(TIMES, PLACES, strict=True)
    )


def seiscomp():
    entries = (
        f'<origin publicID="o{t.year}"><time><value>{t.isoformat()}Z</value></time>'
        f"<latitude><value>{a}</value></latitude><longitude><value>{b}</value></longitude>"
        f'<depth><value>{c}</value></depth><magnitude publicID="m{t.year}">'
        f"<magnitude><value>{d}</value></magnitude></magnitude></origin>"
        f'<event publicID="e{t.year}"><preferredOriginID>o{t.year}</preferredOriginID>'
        f"<originReference>o{t.year}</originReference></event>"
        for t, (a, b, c, d) in zip(TIMES, PLACES, strict=True)
    )
    return (
        '<seiscomp xmlns="http://geofon.gfz-potsdam.de/ns/seiscomp3-schema/0.11" version="0.11">'
        f"<EventParameters>{''.join(entries)}</EventParameters></seiscomp>"
    )


BULLETINS = {
    "compact Nordic": "\n".join(nordic()),
    "Nordic": "\n\n".join(nordic()) + "\n\n",
    "Nordic with a stray blank line": "{}\n{}\n  \n{}".format(*nordic()),
    "ISF": isf("DATA_TYPE BULLETIN IMS1.0:short\nA title"),
    "ISF from a web page": f"<html><pre>\n{isf('DATA_TYPE EVENT IMS1.0')}</pre></html>",
    "CMTSOLUTION": cmtsolution(),
    "SeisComP": seiscomp(),
}


@pytest.mark.parametrize("name", BULLETINS)
def test_bulletins_by_way_of_obspy(read, name):
    catalog = read(BULLETINS[name]).catalog
    assert np.abs(catalog.time - np.array(TIMES, "datetime64[us]")).max() <= np.timedelta64(
        50, "ms"
    )
    assert catalog.to_frame().iloc[:, 1:5].to_numpy() == pytest.approx(np.array(PLACES), abs=0.051)
    assert read(BULLETINS[name]).catalog.to_frame().equals(catalog.to_frame())  # no random ids


@pytest.mark.parametrize(
    "content", ["\n".join(nordic("LE")), isf("DATA_TYPE EVENT IMS1.0", "km")], ids=range(2)
)
def test_explosions_in_bulletins_go(read, content):
    with pytest.raises(QuakecastError, match=r"dropped 3: marked as '.*explosion'"):
        read(content)


def test_without_obspy_the_error_names_the_format_and_the_extra(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "obspy", None)
    with pytest.raises(QuakecastError, match=r"Nordic format.*\[formats\]"):
        read(BULLETINS["Nordic"])
    assert_clean(read(lines(LINES["pha"])).catalog)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (cmtsolution()[:-60], "CMTSOLUTION format, but ObsPy cannot read it"),
        ('<!DOCTYPE q [<!ENTITY a "b">]>' + seiscomp(), "entities"),
    ],
    ids=range(2),
)
def test_a_damaged_bulletin_is_refused(read, content, message):
    with pytest.raises(QuakecastError, match=message):
        read(content)


def obspy_sample(module, name):
    import obspy

    path = Path(obspy.__file__).parent / "io" / module / "tests/data" / name
    if not path.exists():
        pytest.skip("this ObsPy was installed without its samples")
    return path


@pytest.mark.parametrize(
    ("module", "name"),
    [("gse2", "bulletin/gse_2.0_standard.txt"), ("pde", "mchedr.dat"), ("scardec", "test.scardec")],
)
def test_obspys_own_samples_agree_with_obspy(read, module, name):
    import obspy

    path = obspy_sample(module, name)
    origin, catalog = obspy.read_events(path)[0].origins[0], read(path.read_bytes()).catalog
    assert (catalog.latitude[0], catalog.depth[0]) == pytest.approx(
        (origin.latitude, origin.depth / 1000)
    )


def test_nonlinloc_gets_the_magnitude_that_obspy_leaves_out(read):
    text = obspy_sample("nlloc", "nlloc.hyp").read_text()
    catalog = read(text.replace("Mamp  -9.9 0", "Mamp  2.5 4")).catalog
    assert (catalog.magnitude.tolist(), catalog.extra["magnitude_type"].tolist()) == ([2.5], ["ML"])


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        ('<?xml version="1.0"?>\n<kml xmlns="http://www.opengis.net/kml/2.2"></kml>', "KML"),
        (b"MATLAB 5.0 MAT-file" + bytes(200), "MATLAB"),
        ("name = a\ntime = 2020-01-02 03:04:05\nlatitude = 1\nlongitude = 2\n", "Pyrocko"),
    ],
    ids=range(3),
)
def test_a_format_that_is_not_read_is_named(read, content, kind):
    with pytest.raises(QuakecastError, match=f"is a {kind} .*CSV"):
        read(content)


def test_points_in_a_geopackage_and_a_projected_shapefile(read, tmp_path, monkeypatch):
    geopandas = pytest.importorskip("geopandas")
    north, east, depth, size = zip(*PLACES, strict=True)
    layer = geopandas.GeoDataFrame(
        {"time": TIMES, "mag": size},
        geometry=geopandas.points_from_xy(east, north, depth),
        crs=4326,
    )
    layer[["geometry"]].to_file(tmp_path / "a.gpkg", layer="stations")
    layer.to_file(tmp_path / "a.gpkg", layer="events")
    layer.to_parquet(tmp_path / "a.parquet")
    for source in (tmp_path / "a.gpkg", tmp_path / "a.parquet", layer):
        assert_clean(read_catalog(source))

    (folder := tmp_path / "parts").mkdir()
    layer.assign(time=list(map(str, TIMES))).to_crs(3857).to_file(folder / "a.shp")
    for path in (folder / "a.shp", folder / "a.dbf", shutil.make_archive(folder, "zip", folder)):
        catalog = read_catalog(path)
        assert catalog.time.tolist() == TIMES
        assert catalog.to_frame().iloc[:, 1:].to_numpy() == pytest.approx(np.array(PLACES))
    (folder / "a.shx").unlink()
    with pytest.raises(QuakecastError, match=r"lacks its \.shx"):
        read_catalog(folder / "a.shp")
    with pytest.raises(QuakecastError, match="not a whole GeoPackage"):
        read((tmp_path / "a.gpkg").read_bytes()[:5000])
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(QuakecastError, match=r"GeoPackage.*\[gis\]"):
        read_catalog(tmp_path / "a.gpkg")


# Of the options that an error offers, those that fit the file.
CHOSEN = {
    "issued_before_occurred.json": "--column time=occurredAt",
    "local_date_utc_clock.csv": "--column date=date_ad --column time=local_time --timezone +05:45",
}


@pytest.mark.parametrize("samples", ["agency-formats", "more-formats", "misleading-inputs"])
def test_the_agencies_layouts(shared, cli, tmp_path, samples):
    if not (folder := shared / samples).is_dir():
        pytest.skip("the agencies' files in ../shared are not part of the project")
    for name, expected in json.loads((folder / "expected.json").read_text("utf-8")).items():
        if "largest" not in expected:  # only a forecast can tell what is wrong with it
            continue
        output = tmp_path / f"{name}.csv"
        files = [folder / each for each in (*expected.get("read_after", ()), name)]
        command = ("catalog", *files, *expected.get("options", ()), "-o", output)
        status, printed = cli(*command)
        if status and expected.get("may_refuse"):
            assert re.search("KML|MATLAB|Pyrocko|mix day-month", printed), printed
            continue
        if status and "offers" in expected:
            assert all(words in printed for words in expected["offers"]), printed
            status, printed = cli(*command, *CHOSEN[name].split())
        elif status and expected.get("may_ask"):
            status, printed = cli(*command, *re.findall(r"--column|(?<=--column\s)\S+", printed))
        assert status == 0, printed
        clean, wanted = pd.read_csv(output), expected["largest"]
        largest = clean.loc[clean["magnitude"].idxmax()]
        assert (len(clean), largest["time"]) == (expected["earthquakes"], wanted.pop("time")), name
        values = np.array(list(wanted.values()), float)
        assert largest[list(wanted)].tolist() == pytest.approx(values, abs=1e-4, nan_ok=True), name
        again = read_events(output, ReadOptions()).catalog.to_frame()
        assert again.iloc[:, 1:5].equals(clean.iloc[:, 1:5].astype(float)), name
