"""From a table to earthquakes, accounting for every row and column."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from quakecast.arrays import BoolArray, FloatArray, IntArray
from quakecast.catalog.events import Catalog
from quakecast.catalog.reading.advice import require_roles
from quakecast.catalog.reading.encodings import check_words, naming_the_encoding
from quakecast.catalog.reading.event_types import other_sources, type_columns, withdrawn_rows
from quakecast.catalog.reading.magnitudes import (
    Magnitudes,
    likely_magnitude,
    name_repeated_sets,
    read_magnitudes,
)
from quakecast.catalog.reading.names import MAGNITUDE_TYPES
from quakecast.catalog.reading.options import ReadOptions
from quakecast.catalog.reading.positions import read_degrees, read_depths
from quakecast.catalog.reading.roles import Roles, find_roles, is_spare
from quakecast.catalog.reading.timestamps import read_times
from quakecast.catalog.reading.zones import TAKEN_AS_UTC
from quakecast.errors import QuakecastError
from quakecast.tables.frames import FRAME
from quakecast.tables.numbers import matches
from quakecast.tables.table import TextTable

_MOST_LINES_OF_A_KIND = 12


@dataclass(eq=False)
class Reading:
    """The earthquakes of one or more files, and what became of the other rows.

    `columns` says, for each layout met, which column served as what. `warnings` are the notes that
    put the result in doubt. `others` are the events marked as blasts and the like, and `withdrawn`
    those marked as deleted. `places` are the earthquakes' rows in their one file. `source` names
    the files, without their folders.
    """

    catalog: Catalog
    rows: int
    dropped: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    others: Catalog | None = None
    withdrawn: Catalog | None = None
    places: IntArray | None = None
    source: str = ""

    @property
    def names_no_zone(self) -> bool:
        """Whether times were taken as UTC only because nothing says what they are."""
        return any(TAKEN_AS_UTC in each for each in self.columns)

    def summary(self) -> str:
        """The account that the commands print."""
        lines = [f"Read {self.rows:,} rows: {len(self.catalog):,} earthquakes"]
        lines += [
            f"  dropped {count:,}: {reason}"
            for reason, count in self.dropped.most_common()
            if count
        ]
        kinds = {"columns": self.columns, "note": self.notes, "WARNING": self.warnings}
        for kind, texts in kinds.items():
            lines += [f"  {kind}: {text}" for text in texts[:_MOST_LINES_OF_A_KIND]]
            if (more := len(texts) - _MOST_LINES_OF_A_KIND) > 0:
                lines.append(f"  {kind}: and {more:,} more")
        return "\n".join(lines)


def read_values(table: TextTable, options: ReadOptions) -> Reading:
    """The earthquakes in one table. An unreadable row is an error, unless it is to be skipped."""
    with naming_the_encoding(table.doubtful_encoding):
        return _read(name_repeated_sets(table), options)


def _read(table: TextTable, options: ReadOptions) -> Reading:
    withdrawn = withdrawn_rows(table, options)
    is_all_gone = len(table) and withdrawn.all()
    if is_all_gone and (roles := find_roles(table.header, options)).missing and "id" in roles.index:
        return _only_withdrawals(table, roles)
    roles = require_roles(table, options)
    rows = len(table) + len(table.faults) + table.commented_out
    served = dict.fromkeys(("time", "latitude", "longitude", "depth", "magnitude"), "")
    latitude, served["latitude"] = read_degrees(table, roles, "latitude")
    longitude, served["longitude"] = read_degrees(table, roles, "longitude")
    sizes = read_magnitudes(table, roles, options)
    magnitude, served["magnitude"] = sizes.values, sizes.source
    depth, served["depth"] = read_depths(table, roles, options)
    times, served["time"] = read_times(table, roles, options)
    kinds = type_columns(table, roles, options, sizes.type_columns)
    check_words(table, roles, kinds, options)
    served["event type"] = " and ".join(repr(table.header[each]) for each in kinds) or "none"
    if unnamed := _unnamed_cells(table):
        table.notes.append(f"{unnamed:,} rows have cells beyond the header, which were not read")

    unlocated = np.isnan(latitude + longitude)
    for place in table.places[unlocated & np.isnat(times)]:  # an event without an origin
        if table.faults[place].lstrip("' ").startswith("is not a date"):
            del table.faults[place]
    for place in table.places[withdrawn]:
        table.faults.pop(place, None)
    faulty = np.isin(table.places, list(table.faults))
    kept, is_other = ~faulty, np.zeros(len(table), bool)
    dropped = Counter({"commented out": table.commented_out, "unreadable": len(table.faults)})

    def drop(which: BoolArray, reason: str) -> None:
        dropped[reason] += int((kept & which).sum())
        kept[which] = False

    drop(withdrawn, "withdrawn")
    for mark, which in other_sources(table, roles, kinds):
        drop(which, f"marked as {mark!r}")
        is_other |= which
    warnings = _check_faults(table, sizes, np.where(is_other, np.nan, magnitude), faulty, options)
    drop(np.isnan(magnitude), "no magnitude")
    if (kept & unlocated).any():
        drop(unlocated, f"no position (up to M {magnitude[kept & unlocated].max():g})")
    notes = [f"{table.name}: {note}" for note in table.notes]
    notes += [
        f"skipped {table.name}, {table.unit} {place}: {table.faults[place]}"
        for place in sorted(table.faults)[:5]
    ]
    extra = _extra_columns(table, roles, sizes)

    def events(which: BoolArray) -> Catalog:
        chosen = np.flatnonzero(which)
        return Catalog.from_arrays(
            times[chosen],
            latitude[chosen],
            longitude[chosen],
            magnitude[chosen],
            depth[chosen],
            {name: cells[chosen] for name, cells in extra.items()},
        )

    columns = [_account(table, served, sizes, kinds, roles)]
    marked = events(is_other & ~faulty & ~withdrawn), events(withdrawn)
    places = table.places[kept][np.argsort(times[kept], kind="stable")]
    return Reading(events(kept), rows, +dropped, notes, columns, warnings, *marked, places)


def _only_withdrawals(table: TextTable, roles: Roles) -> Reading:
    """A feed's update may hold nothing but the ids of deleted events."""
    extra = {title: _strings(table, at) for at, title in enumerate(table.header)}
    extra["id"], blank = _strings(table, roles.index["id"]), np.full(len(table), np.nan)
    gone = Catalog.from_arrays(np.full(len(table), "NaT"), blank, blank, blank, extra=extra)
    none = Catalog.from_arrays([], [], [], [])
    return Reading(none, len(gone), Counter(withdrawn=len(gone)), withdrawn=gone)


def _check_faults(
    table: TextTable,
    sizes: Magnitudes,
    magnitude: FloatArray,
    faulty: BoolArray,
    options: ReadOptions,
) -> list[str]:
    """Refuse unreadable rows, or warn where skipping them loses most events or the largest."""
    if not table.faults:
        return []
    skipped = dict(zip(table.places[faulty].tolist(), magnitude[faulty].tolist(), strict=True))
    width = sum(map(bool, table.header))
    for place, cells in table.misfits.items():
        skipped[place] = likely_magnitude(cells, width, sizes.columns)
    skipped = {place: size for place, size in skipped.items() if np.isfinite(size)}
    worst = max(skipped, key=skipped.__getitem__, default=None)
    losses = []
    if worst is not None and skipped[worst] > np.fmax.reduce(magnitude[~faulty], initial=-np.inf):
        losses.append(
            f"what seems to be the largest event, M {skipped[worst]:g} in {table.unit} {worst}"
        )
    if len(table.faults) > (~faulty).sum():
        losses.append(f"most of the rows ({len(table.faults):,})")
    if options.skip_bad_rows:
        return [f"{table.name}: the skipped rows include {loss}" for loss in losses]
    remedy = (
        f": skipping would lose {' and '.join(losses)}"
        if losses
        else ", or pass --skip-bad-rows (in training, catalog.read.skip_bad_rows=true)"
    )
    raise QuakecastError(f"{table.first_fault()}. Mend it{remedy}.")


def _unnamed_cells(table: TextTable) -> int:
    """How many rows have something in the columns after the last title."""
    filled = np.zeros(len(table), bool)
    for title, column in zip(reversed(table.header), reversed(table.columns), strict=True):
        if title:
            break
        filled |= matches(column, r"\S")
    return int(filled.sum())


def _account(
    table: TextTable, served: dict[str, str], sizes: Magnitudes, kinds: list[int], roles: Roles
) -> str:
    if table.format and table.format != FRAME:
        several = len(sizes.columns) > 1 or sizes.source.startswith("the first")
        return f"as {table.format} defines them" + f"; magnitude = {sizes.source}" * several
    used = {*kinds, *sizes.type_columns}
    unused = [repr(table.header[i]) for i in roles.free if i not in used and table.header[i]]
    shown = ", ".join(unused[:15]) + f" and {len(unused) - 15} more" * (len(unused) > 15)
    roles_shown = "; ".join(f"{role} = {source}" for role, source in served.items())
    return roles_shown + f"; not interpreted: {shown}" * bool(unused)


def _extra_columns(table: TextTable, roles: Roles, sizes: Magnitudes) -> dict[str, NDArray[Any]]:
    """The columns to keep beside the main five, under their titles or as `type` and `id`."""
    names = {
        column: role
        for role, column in roles.index.items()
        if role in ("type", "id") and column not in sizes.type_columns
    }
    used = {
        column for role, column in roles.index.items() if role not in ("type", "id", "magnitude")
    }
    used |= set(sizes.columns)
    if sizes.types is not None or len(sizes.type_columns) > 1:  # they are gathered in one column
        own = [each for each in sizes.type_columns if roles.headers[each].name in MAGNITUDE_TYPES]
        used |= set(sizes.type_columns) - set(own[:1])
    extra: dict[str, NDArray[Any]] = {}
    for column, header in enumerate(roles.headers):
        title = table.header[column]
        if (
            column not in used
            and is_spare(header)
            and (column in names or title not in roles.index)
        ):
            is_set = len(sizes.type_columns) > 1 and table.header.count(title) > 1
            if not (is_set and title in extra):
                extra[names.get(column, title)] = _strings(table, column)
    return extra if sizes.types is None else {**extra, "magnitude_type": sizes.types}


def _strings(table: TextTable, column: int) -> NDArray[Any]:
    """Equal cells share one string, which keeps a large catalog small."""
    cells, codes = table.distinct(column)
    return pc.utf8_trim_whitespace(cells).to_numpy(zero_copy_only=False)[codes]
