"""Refuses a table whose columns are not all known, and says which options would settle it."""

from quakecast.catalog.reading.event_types import is_time_error
from quakecast.catalog.reading.options import ReadOptions, how_to_name
from quakecast.catalog.reading.roles import NO_COLUMN, Roles, column_named, find_roles
from quakecast.catalog.reading.time_columns import content_of, offers, settle_time_columns
from quakecast.errors import QuakecastError
from quakecast.tables.lines import kind_of
from quakecast.tables.numbers import parse_numbers
from quakecast.tables.table import TextTable

_KNOWN = (
    "Tables with a header, Excel, Parquet, QuakeML, GeoJSON and the common bulletin and relocation"
    " formats are read: docs/catalog-formats.md lists them."
)


def require_roles(table: TextTable, options: ReadOptions) -> Roles:
    """The roles of a table's columns, which must give a time, an epicentre and a magnitude."""
    header, name = table.header, table.name
    roles = find_roles(header, options)
    for wanted in options.columns.values():
        if column_named(header, wanted) is None and wanted != NO_COLUMN:
            raise QuakecastError(
                f"{name} has no column '{wanted}'. Its columns are {listed(table)}."
            )
    if roles.missing or (roles := settle_time_columns(table, roles, options)).missing:
        raise QuakecastError(_what_is_missing(table, roles, options))
    if "type" in roles.index.keys() - options.columns and is_time_error(table, roles.index["type"]):
        del roles.index["type"]
    for role in ("time", "latitude", "longitude", "depth"):
        title = header[roles.index[role]] if role in roles.index else None
        if role not in options.columns and title and header.count(title) > 1:
            raise QuakecastError(
                f"{name} has two columns '{title}'. Choose one: --column {role}=NUMBER."
            )
    return roles


def listed(table: TextTable) -> str:
    """A table's columns for a message: their titles, or without a header their first cells."""
    if table.is_numbered and len(table):
        cells = (table.cell(0, column).strip() for column in range(len(table.header))[:25])
        return ", ".join(f"{number}: {cell!r}" for number, cell in enumerate(cells, 1))
    return ", ".join(
        repr(title) if len(title) <= 60 else f"number {number} ({title[:30]}…)"
        for number, title in enumerate(table.header[:25], 1)
        if title
    )


def _what_is_missing(table: TextTable, roles: Roles, options: ReadOptions) -> str:
    samples = (table.sample(column)[:20] for column in range(min(len(table.header), 200)))
    numeric = sum(any(kind_of(cell) == "value" for cell in each) for each in samples)
    if len(roles.missing) == 4 and (numeric < 3 or len(table.faults) > len(table)):
        return f"{table.name} is in an unknown format. {_KNOWN}"
    word = "NUMBER" if table.is_numbered else "NAME"
    wanted = roles.missing + ["depth"] * ("depth" not in roles.index and len(roles.missing) > 1)
    timed = roles.free[:200] if "time" in roles.missing else []
    stamps = [at for at in timed if content_of(table, at) == "timestamp"]
    advice = offers(table, "time", stamps) if stamps else how_to_name(wanted[0], word)
    if stamps == [0] and table.is_numbered and len(table.header) == 5:
        order = ["time", "latitude", "longitude", "depth", "magnitude"]
        if (abs(parse_numbers(table.columns[1])[0]) > 90).any():
            order[1:3] = "longitude", "latitude"
        pairs = " ".join(f"--column {role}={number}" for number, role in enumerate(order, 1))
        advice = f"If this is their order, pass {pairs} (in training, under +catalog.read.columns)."
    elif others := wanted[1:]:
        advice += f" Name {', '.join(others)} in the same way."
    dates = [repr(table.header[at]) for at in timed if content_of(table, at) == "date"]
    if dates and not stamps:
        advice += (
            f" The column {' or '.join(dates)} holds only dates: name it as date, and the time of"
            " day as time."
        )
    elif "time" in wanted and not stamps:
        advice += f" For a time in parts, use year={word}, month, day, hour, minute and second."
    if table.is_numbered and not options.columns:
        return (
            f"{table.name} is in an unknown format: a table without a header, whose first row is"
            f" {listed(table)}. Add a header, or number each column that is needed. {advice}"
        )
    return (
        f"{table.name}: no column for {' or '.join(roles.missing)} among {listed(table)}. {advice}"
    )
