"""Three events, written in the layout that a test asks for."""

from datetime import datetime

TIMES = [
    datetime(1952, 7, 21, 11, 52, 14, 500_000),
    datetime(1992, 6, 28, 23, 57, 34),
    datetime(2019, 1, 6, 3, 19, 53, 250_000),
]
PLACES = [(35.0, -119.25, 6.5, 7.5), (34.2, -116.5, -0.5, 7.25), (-35.75, 117.5, 12.0, 3.0)]
HEADER = "time,latitude,longitude,depth,mag"


def table(header=HEADER, time=datetime.isoformat, row=lambda *values: values):
    lines = [
        ",".join(map(str, (time(when), *row(*place))))
        for when, place in zip(TIMES, PLACES, strict=True)
    ]
    return "\n".join([header, *lines]) + "\n"


def formatted(pattern):
    return lambda when: when.strftime(pattern)


def assert_clean(catalog):
    assert catalog.time.tolist() == TIMES
    assert (
        list(
            zip(catalog.latitude, catalog.longitude, catalog.depth, catalog.magnitude, strict=True)
        )
        == PLACES
    )
