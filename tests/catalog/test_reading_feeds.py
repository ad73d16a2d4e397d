"""Feeds revise their events, give them new ids, and withdraw them."""

import json

import pytest

from quakecast import QuakecastError
from quakecast.catalog.events import rows_with_id
from quakecast.catalog.reading import ReadOptions, read_events

HEADER = "time,latitude,longitude,depth,mag,id"


def feature(name, magnitude, seconds=0, ids="", **more):
    properties = {"mag": magnitude, "time": 1_700_000_000_000 + 1000 * seconds, "net": name[:2]}
    return {
        "id": name,
        "geometry": {"type": "Point", "coordinates": [20, 10 + magnitude / 10, 5]},
        "properties": properties | {"ids": f",{name},{ids}"} | more,
    }


def deleted(name, **more):
    return {"id": name, "geometry": None, "properties": {"status": "deleted", **more}}


def quakeml(name, kind):
    address = f"quakeml:earthquake.usgs.gov/fdsnws/event/1/query?eventid={name}&amp;format=quakeml"
    return f'<quakeml><event publicID="{address}"><type>{kind}</type></event></quakeml>'


SMALL, FALSE = feature("nc1", 3.0, 600), feature("us1", 6.8)
RENAMED = feature("nc2", 5.0, 40, ids="us1,")


@pytest.fixture
def snapshots(tmp_path):
    """Reads files, each from text or a list of features, and checks that every row is counted."""

    def read(*contents):
        for number, each in enumerate(contents):
            text = each if isinstance(each, str) else json.dumps({"features": each})
            (tmp_path / f"{number}.txt").write_text(text)
        reading = read_events(tmp_path / "*.txt", ReadOptions())
        assert reading.rows == len(reading.catalog) + reading.dropped.total()
        return reading.catalog

    return read


@pytest.mark.parametrize(
    "files",
    [
        [[SMALL, feature("us1", 6.8, status="deleted")]],
        [[deleted("us1"), SMALL, FALSE]],
        [[FALSE], [deleted("us1", time=None, mag=None), SMALL]],
        [[FALSE, SMALL], [deleted("us1")]],
        [[FALSE, SMALL], [feature("us1", 2.0, 90, quality="deleted")]],
        [[FALSE, SMALL], "id,status\nus1,Deleted\n"],
        [[FALSE, SMALL], f"{HEADER},status\n,1,2,,,us1,deleted\n"],
        [[FALSE], f"{HEADER},status\n2024-01-01,1,2,3,3.0,nc1,\n,,,,,us1,deleted\n"],
        [[FALSE, SMALL], quakeml("us1", "not existing")],
        [[FALSE, SMALL], [RENAMED], [deleted("nc2")]],
        [[deleted("us1", updated=9)], [feature("us1", 6.8, updated=8), SMALL]],
        [[FALSE, SMALL], "time,lat,lon,mag,status\n2023-11-14T22:13:20Z,10.68,20,6.8,deleted\n"],
    ],
    ids=range(12),
)
def test_a_withdrawn_event_goes(snapshots, files):
    assert snapshots(*files).magnitude.tolist() == [3.0]


@pytest.mark.parametrize(
    "files",
    [
        [[FALSE], [RENAMED]],
        [[RENAMED], [FALSE]],
        [[RENAMED, FALSE]],
        [[FALSE], [RENAMED], [deleted("us1")]],
        [[FALSE], [RENAMED], [feature("nc2", 5.0, 41)]],
        [[feature("nc2", 7.0, 50, ids="us1,"), RENAMED]],
        [[deleted("nc2")], [RENAMED]],
        [[RENAMED], [feature("ak1", 5.2, 41, status="deleted")]],
        [
            f"{HEADER},updated\n2023-11-14T22:14:00Z,10,20,5,5.0,nc2,2023-11-15T00:00:00Z\n",
            [feature("nc2", 7.0, ids="us1,", updated=1_700_000_100_000)],
        ],
    ],
    ids=range(9),
)
def test_the_newest_version_stays_and_is_found_by_every_id(snapshots, files):
    catalog = snapshots(*files)
    assert catalog.magnitude.tolist() == [5.0]
    found = [rows_with_id(catalog, name).tolist() for name in ("nc2", "US1", "us", "")]
    assert found == [[0], [0], [], []]


def test_an_event_that_is_split_in_two_gives_both(snapshots):
    joined = feature("nc2", 5.0, ids="us1,", updated=1)
    catalog = snapshots(
        [joined], [feature("nc2", 5.0, updated=2), feature("us1", 4.0, 9, updated=2)]
    )
    assert catalog.magnitude.tolist() == [5.0, 4.0]
    assert rows_with_id(catalog, "us1").tolist() == [1]


def test_two_agencies_may_use_one_id_for_different_events(snapshots):
    rows = (
        f"{HEADER},updated\n{year}-01-01T01:00,1,2,3,4,1234567,{year}\n" for year in (2001, 2002)
    )
    assert len(snapshots(*rows)) == 2


@pytest.mark.parametrize("name", ["None", "-999", "2.02E+13", "7"])
def test_what_is_no_id_links_no_events(snapshots, name):
    rows = "".join(f"2001-01-01T01:0{minute},1,2,3,4,{name},2002\n" for minute in (0, 1))
    assert len(snapshots(f"{HEADER},updated\n{rows}")) == 2


def test_a_rounded_copy_keeps_the_id_that_it_replaces(snapshots):
    names = ("smi:nz.org.geonet/2016p858000", "us1")
    catalog = snapshots(*(f"{HEADER}\n2001-01-01T01:00,1,2,3,4,{name}\n" for name in names))
    assert [rows_with_id(catalog, name).tolist() for name in ("2016p858000", "us1")] == [[0], [0]]


def test_seconds_in_place_of_usgss_milliseconds_are_not_put_in_1970(read):
    text = json.dumps(
        {"features": [feature(f"us{at}", 3.0, time=1_700_000_000 + at) for at in (0, 1)]}
    )
    with pytest.raises(QuakecastError, match="--time-unit s"):
        read(text)
    assert str(read(text, time_unit="s").catalog.time[0]).startswith("2023-11-14T22:13:20")


def test_a_web_maps_script_is_read_as_its_geojson(snapshots):
    assert len(snapshots(f"var layer = {json.dumps({'features': [SMALL]})};\n")) == 1
