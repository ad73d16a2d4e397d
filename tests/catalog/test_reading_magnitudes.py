"""One rule chooses among an event's magnitudes, in every format."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from quakecast import QuakecastError, read_catalog

EVENTS = [{"mb": 6.5, "MS": 8.25, "Mww": 8.0}, {"mb": 5.5, "MS": 5.0}, {"ML": 3.0}]


def quakeml(events, preferred=None, rejected=None):
    def magnitude(scale, size):
        status = "<evaluationStatus>rejected</evaluationStatus>" * (scale == rejected)
        return (
            f'<magnitude publicID="{scale}"><mag><value>{size}</value></mag><type>{scale}</type>'
            f"{status}</magnitude>"
        )

    entries = (
        f"<event><preferredMagnitudeID>{preferred or ''}</preferredMagnitudeID><origin>"
        f"<time><value>2001-01-0{day}T01:00:00Z</value></time>"
        "<latitude><value>1</value></latitude><longitude><value>2</value></longitude></origin>"
        f"{''.join(map(magnitude, sizes, sizes.values()))}</event>"
        for day, sizes in enumerate(events, 1)
    )
    return f"<quakeml><eventParameters>{''.join(entries)}</eventParameters></quakeml>"


def isc(events):
    rows = (
        f"{day},ke,ISC,2001-01-0{day},01:00:00.00,1,2,3,"
        + "".join(f",ISC ,{scale:<6},{size:4}" for scale, size in sizes.items())
        for day, sizes in enumerate(events, 1)
    )
    header = "EVENTID,TYPE,AUTHOR,DATE,TIME,LAT,LON,DEPTH,DEPFIX,AUTHOR ,TYPE  ,MAG"
    return "\n".join(["DATA_TYPE EVENT_CATALOGUE", header, *rows, "", "STOP"])


def columns(events):
    scales = ["mb", "MS", "Mww", "ML"]
    rows = (
        f"2001-01-0{day}T01:00,1,2," + ",".join(str(sizes.get(each, "")) for each in scales)
        for day, sizes in enumerate(events, 1)
    )
    return "\n".join(["time,lat,lon," + ",".join(scales), *rows])


def chosen(reading):
    catalog = reading.catalog
    return list(zip(catalog.extra["magnitude_type"], catalog.magnitude, strict=True))


@pytest.mark.parametrize("write", [quakeml, isc, columns])
def test_the_largest_unless_the_user_lists_types(read, write):
    reading = read(write(EVENTS))
    assert chosen(reading) == [("MS", 8.25), ("mb", 5.5), ("ML", 3.0)]
    assert "--magnitudes" in reading.summary()
    reading = read(write(EVENTS), magnitudes=["Mw", "ms"])
    assert chosen(reading) == [("Mww", 8.0), ("MS", 5.0)]
    assert reading.dropped == {"no magnitude": 1}


@given(
    st.lists(
        st.dictionaries(
            st.sampled_from(["mb", "MS", "Mww", "ML"]),
            st.integers(1, 95).map(lambda n: n / 10),
            min_size=1,
        ),
        min_size=1,
        max_size=4,
    ),
    st.sampled_from([quakeml, isc, columns]),
)
def test_no_magnitude_of_an_event_is_overlooked(read, events, write):
    assert read(write(events)).catalog.magnitude.tolist() == [max(e.values()) for e in events]


def test_a_preferred_magnitude_stands_and_a_rejected_one_does_not(read):
    assert chosen(read(quakeml(EVENTS, preferred="mb")))[0] == ("mb", 6.5)
    assert chosen(read(quakeml(EVENTS, preferred="mb"), magnitudes=["MS"]))[0] == ("MS", 8.25)
    assert chosen(read(quakeml(EVENTS, rejected="MS")))[0] == ("Mww", 8.0)


def test_a_type_that_no_event_has_is_an_error_that_lists_them(read):
    with pytest.raises(QuakecastError, match=r"no magnitude of type mB.*ML, MS, Mww, mb"):
        read(quakeml(EVENTS), magnitudes=["mB"])


def test_an_obspy_catalog_follows_the_same_rule():
    from obspy.core import event as obspy

    sizes = [obspy.Magnitude(mag=size, magnitude_type=scale) for scale, size in EVENTS[0].items()]
    origin = obspy.Origin(time="2001-01-01T01:00:00", latitude=1, longitude=2)
    events = obspy.Catalog([obspy.Event(origins=[origin], magnitudes=sizes)])
    with pytest.warns(match="largest"):
        assert read_catalog(events).magnitude.tolist() == [8.25]
    assert read_catalog(events, magnitudes="Mw").magnitude.tolist() == [8.0]


def sized(sizes):
    rows = (f"2001-01-{day:02}T01:00,1,2,{size}" for day, size in enumerate(sizes, 1))
    return "\n".join(["time,lat,lon,mag", *rows])


@pytest.mark.parametrize(
    ("sizes", "kept"),
    [
        ([-1, 3.4, 2.1], [3.4, 2.1]),
        ([-1, -1, -1, -1, 0.1, -0.2], [0.1, -0.2]),
        ([-1, -1, -0.8, -1.3, 0.4], [-1, -1, -0.8, -1.3, 0.4]),
        ([-1, 0.2, 1.5], [-1, 0.2, 1.5]),
    ],
)
def test_minus_one_is_no_magnitude_unless_the_catalog_reaches_down_to_it(read, sizes, kept):
    reading = read(sized(sizes))
    assert reading.catalog.magnitude.tolist() == kept
    assert ("stands apart" in reading.summary()) == (sizes != kept)


def test_another_scale_serves_in_place_of_minus_one(read):
    text = sized(["-1,4.4", "3.4,3.6"]).replace("mag", "mag,Mw")
    assert read(text).catalog.magnitude.tolist() == [4.4, 3.4]


def test_a_type_in_the_cell_is_kept(read):
    text = "time,lat,lon,mag\n2001-01-01T01:00,1,2,4.5 mb\n2001-01-02T01:00,1,2,Mw 6.0\n"
    assert chosen(read(text)) == [("mb", 4.5), ("Mw", 6.0)]
