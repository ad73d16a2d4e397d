"""Column names, whatever their case, spacing and units."""

import re
import unicodedata
from typing import NamedTuple


def words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


_QUALIFIERS = frozenset(
    words(
        "km kms m ms s meter meters metre metres kilometer kilometers kilometre kilometres deg "
        "degree degrees dd decimal wgs84 n e w north east south west utc ut gmt z local jst pst "
        "pdt est cet cest ist nzst in g cm3 kg m3 gcc ohm ohmm us ns sec seconds milliseconds"
    )
)
POSITION_NAMES = {
    "latitude": words(
        "latitude lat evla latitud latitudine breite enlem epilat eventlatitude originlatitude "
        "geolat epicenterlatitude hypolat"
    ),
    "longitude": words(
        "longitude lon long lng evlo longitud longitudine lange laenge boylam epilon "
        "eventlongitude originlongitude geolon epicenterlongitude hypolon"
    ),
    "depth": words(
        "depth dep evdp focaldepth hypocentraldepth hypodepth eventdepth origindepth profundidad "
        "profondita profondeur tiefe derinlik prof z h"
    ),
}


class Header(NamedTuple):
    """`Depth (km)`, `depth_km` and `DEPTH/KM` all have the name depth and the qualifier km."""

    name: str
    qualifiers: tuple[str, ...]


def parse_header(text: str) -> Header:
    text = re.sub(r"(?<=[a-z]{3})(?=Km$|UTC$)|(?<=epth)(?=[KkMm])", " ", text.strip())
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    outside, _, inside = re.sub(r"[\[{]", "(", plain).partition("(")
    parts = re.findall(r"[a-z0-9]+", outside)
    qualifiers = re.findall(r"[a-z0-9]+", inside)
    while len(parts) > 1 and parts[-1] in _QUALIFIERS:
        qualifiers.insert(0, parts.pop())
    if len(parts) > 1 and parts[0] in ("utc", "gmt", "local"):
        qualifiers.append(parts.pop(0))
    return Header("".join(parts), tuple(qualifiers))


def is_unit(text: str) -> bool:
    """Whether a cell, in a row under the header, holds just a unit."""
    parts = re.findall(r"[a-z0-9]+", text.lower())
    return bool(parts) and set(parts) <= _QUALIFIERS


def in_metres(header: Header) -> bool:
    return bool({"m", "meter", "meters", "metre", "metres"} & set(header.qualifiers))
