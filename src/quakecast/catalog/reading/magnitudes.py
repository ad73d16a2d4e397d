"""Chooses each event's magnitude among those that a file gives, and keeps its type.

The choice is the same in every format: the types that the user lists, in that order; else the
magnitude that the file prefers; else the largest, since the other scales saturate.
"""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quakecast.arrays import FloatArray, IntArray
from quakecast.catalog.reading.advice import listed
from quakecast.catalog.reading.names import MAGNITUDE_TYPES, scale_of
from quakecast.catalog.reading.options import ReadOptions
from quakecast.catalog.reading.positions import PLACEHOLDERS
from quakecast.catalog.reading.roles import Roles, column_named
from quakecast.errors import QuakecastError
from quakecast.tables import quantities
from quakecast.tables.headers import parse_header, words
from quakecast.tables.numbers import parse_numbers
from quakecast.tables.table import TextTable

_PLACEHOLDERS = (*PLACEHOLDERS, -9.99, -9.9, -9, 9.99, 99, 99.9, 99.99)
_EXACT_FORMATS = ("JMA", "QuakeML", "ObsPy")  # they have their own way to give no magnitude
_TYPE_OR_EVENT_TYPE = words("type typ tip tipo")
_FAMILIES = ("mw", "ml", "ms")
_SET = (words("author agency"), (*MAGNITUDE_TYPES, "type"), words("mag magnitude"))


class Magnitudes(NamedTuple):
    """`types` is None where the file gives none, or keeps them in a column of its own.

    `columns` gave the values, and `type_columns` hold types of magnitude, not of event.
    """

    values: FloatArray
    types: NDArray[Any] | None
    columns: list[int]
    type_columns: list[int]
    source: str


def name_repeated_sets(table: TextTable) -> TextTable:
    """ISC's header names one author, type and magnitude, and its rows go on with more of them."""
    width = max((at for at, title in enumerate(table.header, 1) if title), default=0)
    last, unnamed = table.header[max(0, width - 3) : width], len(table.header) - width
    is_set = [parse_header(title).name in names for title, names in zip(last, _SET, strict=False)]
    if not unnamed or is_set != [True] * 3:
        return table
    return replace(table, header=table.header[:width] + (last * unnamed)[:unnamed])


def read_magnitudes(table: TextTable, roles: Roles, options: ReadOptions) -> Magnitudes:
    """Each row's magnitude, NaN if it has none."""
    preferred = roles.index.get("magnitude")
    columns = list(dict.fromkeys([*([] if preferred is None else [preferred]), *roles.scales]))
    paired = _type_columns(table, roles, columns)
    given = _Given(table, roles, columns, paired)
    rows = np.arange(len(table))
    if options.magnitudes:
        choice = given.first_of(options.magnitudes)
        source = f"the first of {', '.join(options.magnitudes)}"
    elif len(columns) == 1:
        choice, source = np.zeros(len(table), np.int64), repr(table.header[columns[0]])
    else:
        choice, source = given.preferred_or_largest(preferred is not None)
    given.reject_damage()
    values = np.where(choice >= 0, given.values[choice, rows], np.nan)
    own_titles = [
        table.header[each]
        for each in paired.values()
        if roles.headers[each].name in MAGNITUDE_TYPES
    ]
    types = None
    if len(columns) > 1 or (not own_titles and (paired or given.has_types_in_cells)):
        types = given.types()[choice, rows]
        types = types if any(types) else None
    if options.magnitudes and not paired:  # the other scales stay, as columns of their own
        columns = [each for at, each in enumerate(columns) if given.matters[at].any()]
    return Magnitudes(values, types, columns, list(paired.values()), source)


def likely_magnitude(cells: list[str], width: int, columns: list[int]) -> float:
    """The magnitude of a row that does not fit the header, counted from either end; or NaN."""
    places = [at + shift for at in columns for shift in (0, len(cells) - width)]
    texts = [cells[at].strip() for at in places if 0 <= at < len(cells)]
    sizes = [each for each in texts if re.fullmatch(r"-?\d(\.\d+)?", each)]
    return max(map(float, [each for each in sizes if "." in each] or sizes), default=np.nan)


class _Given:
    """All of a table's magnitudes, as (columns, rows) values."""

    def __init__(
        self, table: TextTable, roles: Roles, columns: list[int], paired: dict[int, int]
    ) -> None:
        self.table, self.roles, self.columns, self.paired = table, roles, columns, paired
        parsed = [
            parse_numbers(table.columns[each], rescue=quantities.magnitudes) for each in columns
        ]
        values, self.unreadable = (np.array(part) for part in zip(*parsed, strict=True))
        odd = np.abs(values) >= 9
        values[odd] = np.where(np.isin(values[odd], _PLACEHOLDERS), np.nan, values[odd])
        for column, own in zip(columns, values, strict=True):
            if table.format not in _EXACT_FORMATS and _has_minus_one_for_none(own):
                table.notes.append(
                    f"-1 in {table.header[column]!r} stands apart from the other magnitudes, and"
                    f" was taken as none in {(own == -1).sum():,} rows"
                )
                own[own == -1] = np.nan
        self.impossible = (values > 10) | (values < -9)
        self.values = np.where(self.unreadable | self.impossible, np.nan, values)
        self.matters = np.ones(values.shape, bool)  # the cells that the choice depends on
        self.has_types_in_cells = any(map(quantities.scale_in, table.sample(columns[0])))

    def types(self) -> NDArray[Any]:
        """Of the same shape: from a column of types, else the cell itself, else the header."""
        rows = []
        for column in self.columns:
            distinct, codes = self.table.distinct(self.paired.get(column, column))
            cells = [cell.strip() for cell in distinct.to_pylist()]
            if column not in self.paired:
                named = scale_of(self.table.header[column], self.roles.headers[column])
                cells = [quantities.scale_in(cell) or named for cell in cells]
            rows.append(np.array(cells, object)[codes])
        return np.array(rows, object)

    def first_of(self, wanted: list[str]) -> IntArray:
        """For each row the place in `columns` of the first listed magnitude that it has, or -1."""
        types, table = self.types(), self.table
        known, codes = np.unique(types.astype(str), return_inverse=True)
        ranks, absent = np.full(self.values.shape, np.inf), []
        for order, name in enumerate(each.strip() for each in wanted):
            fit = np.array([_likeness(name, each) for each in known], float)[codes]
            if (column := column_named(table.header, name)) in self.columns:
                fit = np.full(self.values.shape, np.inf)
                fit[self.columns.index(column)] = 0
            absent += [name] * bool(len(table) and np.isinf(fit).all())
            ranks = np.minimum(ranks, 3 * order + fit)
        self._check_absent(absent, wanted, [each for each in known if each])
        self.matters = np.isfinite(ranks)
        ranks = np.where(np.isnan(self.values), np.inf, ranks + 1000 * (self.values == 0))
        return np.where(np.isfinite(ranks).any(axis=0), ranks.argmin(axis=0), -1)

    def preferred_or_largest(self, has_preferred: bool) -> tuple[IntArray, str]:
        """For each row the place in `columns` of its magnitude, and the rule in words."""
        # Beside other scales, 0 is how agencies write that there is none.
        sizes = np.nan_to_num(np.where(self.values == 0, -100, self.values), nan=-200)
        by_size = np.isnan(self.values[0]) | (not has_preferred)
        choice = np.where(by_size, sizes.argmax(axis=0), 0)
        self.matters[1:] = by_size
        others = self.columns[has_preferred:]
        names = [self.table.header[each] for each in others]
        if self.paired.keys() >= set(others):
            names = sorted(
                {*self.types()[has_preferred:][np.isfinite(self.values[has_preferred:])]} - {""}
            )
        largest = f"the largest of {', '.join(names[:12]) or 'those given'}"
        chosen = int((by_size & (np.isfinite(self.values).sum(axis=0) > 1)).sum())
        if not has_preferred:
            self.table.notes.append(f"the magnitude is {largest}; --magnitudes sets an order")
            return choice, largest
        if chosen:
            self.table.notes.append(
                f"{chosen:,} events have no preferred magnitude, and got {largest}; --magnitudes"
                " sets an order"
            )
        return choice, f"{self.table.header[self.columns[0]]!r}, else {largest}"

    def reject_damage(self) -> None:
        """A damaged cell is a fault, unless the row's magnitude cannot depend on it."""
        for at, column in enumerate(self.columns):
            self.table.reject(self.unreadable[at] & self.matters[at], column, "is not a number")
            self.table.reject(self.impossible[at] & self.matters[at], column, "is no magnitude")

    def _check_absent(self, absent: list[str], wanted: list[str], known: list[str]) -> None:
        table, has_types = self.table, bool(self.paired) or self.has_types_in_cells
        if absent and not has_types:
            raise QuakecastError(
                f"{table.name} has no column '{absent[0]}'. Its columns are {listed(table)}."
            )
        problem = f"no magnitude of type {' or '.join(absent)}"
        if len(absent) == len(wanted):
            raise QuakecastError(
                f"{table.name} has {problem}. Give --magnitudes some of its types:"
                f" {', '.join(known[:25]) or 'it names none'}."
            )
        if absent:
            table.notes.append(f"it has {problem}")


def _has_minus_one_for_none(values: FloatArray) -> bool:
    """A true M -1 lies among other negative magnitudes. One or two may lie below small ones."""
    count, others = (values == -1).sum(), values[values != -1]
    return bool(count > 3 * (others < 0).sum() and (count > 2 or not (others < 0.5).any()))


def _likeness(wanted: str, given: str) -> float:
    """0 for the same type, 1 in another case, 2 for a kind of it, as Mww is of Mw; else inf."""
    if wanted == given:
        return 0
    if wanted.lower() == given.lower():
        return np.inf if {wanted, given} == {"mb", "mB"} else 1  # these two are different scales
    return 2 if wanted.lower() in _FAMILIES and given.lower().startswith(wanted.lower()) else np.inf


def _type_columns(table: TextTable, roles: Roles, columns: list[int]) -> dict[int, int]:
    """For each column of magnitudes that has one, the column of their types."""

    def holds_types(column: int) -> bool:
        name = roles.headers[column].name if 0 <= column < len(roles.headers) else ""
        if name not in _TYPE_OR_EVENT_TYPE:
            return name in MAGNITUDE_TYPES
        cells = table.sample(column)
        is_repeated = table.header.count(table.header[column]) > 1 and column + 1 in columns
        is_scale = [bool(re.fullmatch(r"(?i)m\S{0,5}", each)) and each != "mi" for each in cells]
        return is_repeated or 2 * sum(is_scale) > len(cells)

    paired: dict[int, int] = {}
    for column in sorted(columns):
        beside = (each for each in (column - 1, column + 1) if each not in paired.values())
        if (found := next(filter(holds_types, beside), None)) is not None:
            paired[column] = found
    anywhere = [i for i, each in enumerate(roles.headers) if each.name in MAGNITUDE_TYPES]
    if not paired and len(anywhere) == 1 and "magnitude" in roles.index:
        paired[roles.index["magnitude"]] = anywhere[0]
    return paired
