"""Column names, whatever their case, spacing and units."""

import re
import unicodedata
from typing import NamedTuple


def words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


UTC = frozenset(words("utc ut gmt z"))
_ZONES = words("local jst kst pst pdt mst mdt cst cdt est edt cet cest eet ist nzst nzdt aest wib")
_UNITS = words(
    "km kms m ms s meter meters metre metres kilometer kilometers kilometre kilometres mi miles ft "
    "feet deg degree degrees dd decimal wgs84 n e w north east south west in g cm3 kg m3 gcc ohm "
    "ohmm us ns sec seconds milliseconds"
)
_QUALIFIERS = {*UTC, *_ZONES, *_UNITS}
_NOT_THE_VALUE = words("err error errors unc uncertainty sigma sd std stdev count nst type pct")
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


KM_PER_UNIT = {"km": 1.0, "m": 0.001, "mi": 1.609344, "ft": 0.0003048}


class Header(NamedTuple):
    """`Depth (km)`, `depth_km` and `DEPTH/KM` all have the name depth and the qualifier km."""

    name: str
    qualifiers: tuple[str, ...]
    first_word: str

    def has(self, *qualifiers: str) -> bool:
        return not set(qualifiers).isdisjoint(self.qualifiers)

    @property
    def is_value(self) -> bool:
        """False for a column about another, such as `Depth (error)` or `Vp (%)`."""
        return not (self.has(*_NOT_THE_VALUE) or self.name.endswith(_NOT_THE_VALUE))


def parse_header(text: str) -> Header:
    text = re.sub(
        r"(?<=[a-z]{3})(?=Km$|UTC$)|(?<=epth)(?=[KkMm]|In[KM])|(?<=epthIn)(?=[KM])",
        " ",
        text.strip(),
    )
    plain = (
        unicodedata.normalize("NFKD", text)
        .encode("ascii", "ignore")
        .decode()
        .lower()
        .replace("%", " pct")
    )
    plain = re.sub(r"^([ne]) ?/ ?([sw])$", r"\1\2", plain)  # a column of hemispheres
    outside, _, inside = re.sub(r"[\[{]", "(", plain).partition("(")
    parts = re.findall(r"[a-z0-9]+", outside)
    qualifiers = re.findall(r"[a-z0-9]+", inside)
    while len(parts) > 1 and parts[-1] in _QUALIFIERS:
        qualifiers.insert(0, parts.pop())
    if len(parts) > 1 and parts[0] in ("utc", "gmt", "local"):
        qualifiers.append(parts.pop(0))
    return Header("".join(parts), tuple(qualifiers), "".join(parts[:1]))


def is_unit(text: str) -> bool:
    """Whether a cell, in a row under the header, holds just a unit."""
    parts = re.findall(r"[a-z0-9]+", text.lower())
    return bool(parts) and set(parts) <= _QUALIFIERS


def length_unit(header: Header) -> str | None:
    """km, m, mi or ft, if the header names one."""
    units = {
        "km": "km kilometer kilometers kilometre kilometres",
        "m": "m meter meters metre metres",
        "mi": "mi miles",
        "ft": "ft feet",
    }
    return next((unit for unit, names in units.items() if header.has(*words(names))), None)


def counts_backward(header: Header, role: str) -> bool:
    """Whether a position column says that it counts south or west, as `Lon (W)` does."""
    backward = header.has("s", "south") if role == "latitude" else header.has("w", "west")
    return backward and not header.has("n", "e", "north", "east", "negative", "neg")
