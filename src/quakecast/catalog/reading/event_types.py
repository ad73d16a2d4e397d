"""Finds the events that a catalog marks as withdrawn, or as something other than earthquakes."""

import re
from collections.abc import Iterator

import numpy as np

from quakecast.arrays import BoolArray
from quakecast.catalog.reading.names import EVENT_TYPES
from quakecast.catalog.reading.options import ReadOptions
from quakecast.catalog.reading.roles import Roles
from quakecast.tables.headers import fold, parse_header, words
from quakecast.tables.lines import kind_of
from quakecast.tables.margins import WITHDRAWN
from quakecast.tables.numbers import matches
from quakecast.tables.table import TextTable

# QuakeML's types that are not earthquakes, other languages' words for a blast, and the codes of
# SCEDC, NCEDC, ISC and Kandilli.
_OTHER_SOURCES = re.compile(
    "blast|explos|quarry|nuclear|sonic|acoustic|noise|slide|avalanche|debris|collapse"
    "|rock.?(burst|fall)|ice.?quake|meteor|thunder|crash|eruption|road.?cut|atmospheric"
    "|not.?existing|other.?event|duplicate|artificial|rejected"
    "|anthropogenic.?event|volcanic.?tremor|not.?locatable"
    "|esplos|sprengung|patlatma|voladura|tronadura|cantera|carri.{1,2}e|ledakan|взрыв|εκρηξη"
    "|非天然|爆破|爆炸|疑爆|塌陷|発破|人工|발파|인공"
    "|^(qb|ex|exp|sn|nt|sh|ls|bc|mi|th|[ks][hmnrx])$"
)
_EARTHQUAKE = re.compile(r"^(\w+ )?earthquake")
# A column of any name holds event types if whole cells say this.
_PLAINLY_A_BLAST = r"(?i)^\s*(quarry[ _]?blast|(\w+[ _])?explosion)\s*$"
_FLAGS = words("blast isblast quarryblast isquarryblast explosion isexplosion")
_YES = r"(?i)^\s*(1|1\.0|true|yes|y)\s*$"
# USGS says so in `status`, GeoNet in `quality`, EMSC in `action`, and QuakeML in the event's type.
_STATUS = words("status eventstatus reviewstatus evaluationstatus state quality action")


def withdrawn_rows(table: TextTable, options: ReadOptions) -> BoolArray:
    """The rows that say that their event never happened."""
    names = _STATUS + (() if "type" in options.columns else EVENT_TYPES)
    marks = dict.fromkeys(names, WITHDRAWN) | dict.fromkeys(("deleted", "isdeleted"), _YES)
    withdrawn = np.zeros(len(table), bool)
    for column, title in enumerate(table.header):
        if mark := marks.get(parse_header(title).name):
            cells, codes = table.distinct(column)
            withdrawn |= matches(cells, mark)[codes]
    return withdrawn


def type_columns(
    table: TextTable, roles: Roles, options: ReadOptions, magnitude_types: list[int]
) -> list[int]:
    """The columns that say what kind of event a row is."""
    if "type" in options.columns:
        return [roles.index["type"]] if "type" in roles.index else []
    candidates = sorted({*roles.free, roles.index.get("type", -1)} - {-1, *magnitude_types})
    return [
        column
        for column in candidates
        if (roles.headers[column].name in EVENT_TYPES + _FLAGS and not is_time_error(table, column))
        or _names_blasts(table, column)
    ]


def is_time_error(table: TextTable, column: int) -> bool:
    """`et` is the event type at SCEDC, and the error of the origin time in GrowClust."""
    return table.header[column].lower() == "et" and "value" in map(kind_of, table.sample(column))


def other_sources(
    table: TextTable, roles: Roles, columns: list[int]
) -> Iterator[tuple[str, BoolArray]]:
    """Each mark that is not an earthquake's, with the rows that carry it."""
    for column in columns:
        cells, codes = table.distinct(column)
        is_flag = roles.headers[column].name in _FLAGS
        for code, cell in enumerate(cells.to_pylist()):
            mark = cell.strip(" \t\u00a0\"'=")
            if is_flag and re.match(_YES, mark):
                yield table.header[column], codes == code
            elif _OTHER_SOURCES.search(fold(mark)) and not _EARTHQUAKE.match(fold(mark)):
                yield mark[:40], codes == code


def _names_blasts(table: TextTable, column: int) -> bool:
    sample = table.sample(column)
    has_few_words = len(set(sample)) <= 12 and not any(cell[0].isdigit() for cell in sample)
    if not has_few_words or not table.header[column]:
        return False
    marks = table.distinct(column)[0]
    return len(marks) <= 30 and bool(matches(marks, _PLAINLY_A_BLAST).any())
