"""Refuses a table whose columns are not all known, and says which options would settle it."""

from quakecast.catalog.reading.options import ReadOptions, how_to_name
from quakecast.catalog.reading.roles import NO_COLUMN, Roles, column_named, find_roles
from quakecast.catalog.reading.time_columns import content_of, settle_time_columns
from quakecast.errors import QuakecastError
from quakecast.tables.lines import kind_of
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
    for role in ("time", "latitude", "longitude", "depth"):
        title = header[roles.index[role]] if role in roles.index else None
        if role not in options.columns and title and header.count(title) > 1:
            raise QuakecastError(
                f"{name} has two columns '{title}'. Choose one: --column {role}=NUMBER."
            )
    return roles


def listed(table: TextTable) -> str:
    """A table's columns for a message: their titles, or without a header their first cells."""
    if table.is_numbered:
        cells = (column[0].as_py().strip() if len(table) else "" for column in table.columns[:25])
        return ", ".join(f"{number}: {cell[:30]!r}" for number, cell in enumerate(cells, 1))
    return ", ".join(repr(cell[:30]) for cell in table.header[:25] if cell)


def _what_is_missing(table: TextTable, roles: Roles, options: ReadOptions) -> str:
    samples = (table.sample(column)[:20] for column in range(min(len(table.header), 200)))
    numeric = sum(any(kind_of(cell) == "value" for cell in each) for each in samples)
    if len(roles.missing) == 4 and (numeric < 3 or len(table.faults) > len(table)):
        return f"{table.name} is in an unknown format. {_KNOWN}"
    word = "NUMBER" if table.is_numbered else "NAME"
    wanted = roles.missing + ["depth"] * ("depth" not in roles.index and len(roles.missing) > 1)
    advice = how_to_name(wanted[0], word)
    if others := wanted[1:]:
        advice += f" Name {', '.join(others)} in the same way."
    if "time" in wanted:
        advice += _time_hint(table, roles, word)
    if table.is_numbered and not options.columns:
        return (
            f"{table.name} is in an unknown format: a table without a header, whose first row is"
            f" {listed(table)}. Add a header, or number each column that is needed. {advice}"
        )
    return (
        f"{table.name}: no column for {' or '.join(roles.missing)} among {listed(table)}. {advice}"
    )


def _time_hint(table: TextTable, roles: Roles, word: str) -> str:
    holding = {
        content_of(table, column): table.header[column] for column in reversed(roles.free[:200])
    }
    if "timestamp" in holding:
        return f" The column '{holding['timestamp']}' holds dates with times."
    if "date" in holding:
        return (
            f" The column '{holding['date']}' holds only dates: name it as date, and the time of"
            " day as time."
        )
    return f" For a time in parts, use year={word}, month, day, hour, minute and second instead."
