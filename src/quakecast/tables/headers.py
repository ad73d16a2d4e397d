"""Column names, whatever their case, spacing and units."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_PLAIN_LETTERS = str.maketrans({"ı": "i", "ø": "o", "ł": "l", "đ": "d", "º": "°"})


def fold(text: str) -> str:
    """Normalise text for comparing names: in lower case, without accents or full-width forms."""
    parts = unicodedata.normalize("NFKD", text.translate(_PLAIN_LETTERS)).casefold()
    plain = "".join(each for each in parts if not unicodedata.combining(each))
    return unicodedata.normalize("NFC", plain.translate(_PLAIN_LETTERS))


def words(text: str) -> tuple[str, ...]:
    """Split a list of names at its spaces, and normalise each with `fold`."""
    return tuple(fold(text).split())


UTC = frozenset(words("utc ut gmt z"))
ZONES = words(
    "local jst kst pst pdt mst mdt cst cdt est edt cet cest eet eest ist nzst nzdt aest aedt wib "
    "wita wit bjt hst msk trt tsi"
)
_UNITS = words(
    "km kms m ms s meter meters metre metres kilometer kilometers kilometre kilometres mi miles ft "
    "feet deg degree degrees dd decimal wgs84 n e w north east south west in g cm3 kg m3 gcc ohm "
    "ohmm us ns sec seconds milliseconds"
)
_IN_ENGLISH = {
    word: english
    for english, foreign in {
        "km": "км χμ χλμ 千米 公里 キロ",
        "m": "м 米 metros metri",
        "deg": "度 град grados gradi derece",
        "ohm": "Ω",
        "ohmm": "Ωm",
        "us": "µs",
        "utc": "世界时 世界時 国际时 tu",
        "local": "locale lokal ortszeit yerel местное",
    }.items()
    for word in words(foreign)
}
_QUALIFIERS = {*UTC, *ZONES, *_UNITS}
_NOT_THE_VALUE = words(
    "err error errors unc uncertainty sigma sd std stdev count nst type pct 误差 誤差"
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
RARER_POSITION_NAMES = {
    "latitude": words(
        "lattitude latitute latit latt lati latr lintang breitengrad breedte breidd szerokosc "
        "широта шир πλάτος γεωγρπλάτος γεωγραφικόπλάτος φ 纬度 緯度 北緯 北纬 위도 عرضجغرافیایی"
    ),
    "longitude": words(
        "longtitude longitute longit longi lonr bujur längengrad lengte lengd dlugosc долгота "
        "долг μήκος γεωγρμήκος γεωγραφικόμήκος λ 经度 經度 経度 東経 东经 東經 경도 طولجغرافیایی"
    ),
    "depth": words(
        "depths deep dept dpth depr depht kedalaman profundidade herdtiefe diepte dybde djup dýpi "
        "adancime adancimea głębokość hloubka der глубина глуб βάθος 深度 深さ 깊이 عمق"
    ),
}


KM_PER_UNIT = {"km": 1.0, "m": 0.001, "mi": 1.609344, "ft": 0.0003048}


class Header(NamedTuple):
    """`Depth (km)`, `depth_km` and `DEPTH/KM` all have the name depth and the qualifier km."""

    name: str
    qualifiers: tuple[str, ...]
    first_word: str

    def has(self, *qualifiers: str) -> bool:
        """Whether any of these qualifies the name."""
        return not set(qualifiers).isdisjoint(self.qualifiers)

    @property
    def is_value(self) -> bool:
        """False for a column about another, such as `Depth (error)` or `Vp (%)`."""
        return not (self.has(*_NOT_THE_VALUE) or self.name.endswith(_NOT_THE_VALUE))


@lru_cache(maxsize=4096)
def parse_header(text: str) -> Header:
    """A column's title, split into its name and its units or other qualifiers."""
    text = re.sub(
        r"(?<=[a-z]{3})(?=Km$|UTC$)|(?<=epth)(?=[KkMm]|In[KM])|(?<=epthIn)(?=[KM])",
        " ",
        text.strip(),
    )
    plain = fold(text).replace("%", " pct")
    plain = re.sub(r"^([ne]) ?/ ?([sw])$", r"\1\2", plain)  # a column of hemispheres
    outside, _, inside = re.sub(r"[\[{]", "(", plain).partition("(")
    parts, qualifiers = _words_of(outside), _words_of(inside)
    while len(parts) > 1 and parts[-1] in _QUALIFIERS:
        qualifiers.insert(0, parts.pop())
    if len(parts) > 1 and parts[0] in ("utc", "gmt", "local"):
        qualifiers.append(parts.pop(0))
    if re.search("[a-z]", "".join(parts)):  # of a name in two scripts, the Latin one counts
        qualifiers += ["error" for each in parts if each.endswith(("误差", "誤差"))]
        parts = [each for each in parts if re.search("[a-z0-9]", each)]
    return Header("".join(parts), tuple(qualifiers), "".join(parts[:1]))


def _words_of(plain: str) -> list[str]:
    """Greek letters stay with Latin ones, so that δVp is not Vp."""
    found = re.findall(r"[a-z0-9α-ω]+|[^\W\d_a-zα-ω]+", plain)
    return [_IN_ENGLISH.get(each, each) for each in found]


def is_unit(text: str) -> bool:
    """Whether a cell, in a row under the header, holds just a unit or a time zone."""
    parts = _words_of(re.sub(r"(utc|gmt) ?[-+][\d:]+|(?<=[a-z])\^?-?[123]\b", r"\1", fold(text)))
    return bool(parts) and set(parts) <= {*_QUALIFIERS, "cm"}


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
