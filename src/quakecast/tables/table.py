"""Columns of cells that remember where in a file they stood."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from typing import Any, Self, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quakecast.arrays import BoolArray, IntArray

Text: TypeAlias = pa.StringArray
Column: TypeAlias = pa.Array
"""Text, or the numbers or times of a source that has types, such as a DataFrame."""


def as_text(column: Column) -> Text:
    """Cells as they would be written, and blank where they have no value."""
    return column if column.type == pa.string() else column.cast(pa.string()).fill_null("")


def arrow_buffer(content: str | bytes) -> pa.Buffer:
    """Copy into Arrow's memory. Its threads can crash Python at exit if they hold Python's."""
    return pa.scalar(content, pa.large_binary()).as_buffer()


@dataclass(frozen=True, eq=False)
class TextTable:
    """A table's cells, with what is needed to point a user to a bad row.

    `places` gives each row's number in its file, counted in `unit`, such as line or event.
    `faults` says what is wrong with each row that cannot be read, by place. `misfits` keeps the
    cells of those rows that did not fit the columns at all. `format` names a layout that has no
    header of its own, and `doubtful_encoding` an encoding that may be the wrong one. `skipped`
    are the lines under the header that were taken for a part of it, or for comments.
    """

    name: str
    header: list[str]
    columns: list[Column]
    places: IntArray
    unit: str = "line"
    faults: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    commented_out: int = 0
    misfits: dict[int, list[str]] = field(default_factory=dict)
    format: str = ""
    doubtful_encoding: str = ""
    skipped: list[str] = field(default_factory=list)
    _coded: dict[int, tuple[Text, Any]] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def from_rows(
        cls,
        name: str,
        header: Sequence[str],
        rows: Sequence[Sequence[Any]],
        places: Sequence[int],
        unit: str = "line",
    ) -> Self:
        """A table of these rows. Those that end early have blank cells."""
        cells = list(islice(zip_longest(*rows), len(header)))
        cells += [(None,) * len(rows)] * (len(header) - len(cells))
        columns = [
            pa.array(["" if cell is None else str(cell) for cell in column], pa.string())
            for column in cells
        ]
        return cls(name, list(header), columns, np.array(places, np.int64), unit)

    def __len__(self) -> int:
        return len(self.places)

    @property
    def is_numbered(self) -> bool:
        """Whether the file has no header, so that its columns go by their numbers."""
        return self.header[:1] == ["1"]

    def sample(self, column: int) -> list[str]:
        """Up to 200 cells from all over a column, without the empty ones, to judge it by."""
        rows = np.unique(np.linspace(0, len(self) - 1, min(200, len(self))).astype(int))
        cells = as_text(self.columns[column].take(rows)).to_pylist()
        return [bare for cell in cells if (bare := cell.strip(" \t\u00a0\"'="))]

    def cell(self, row: int, column: int) -> str:
        """The start of one cell, for a message."""
        return as_text(self.columns[column][row : row + 1])[0].as_py()[:40]

    def distinct(self, column: int) -> tuple[Text, IntArray]:
        """A column's distinct cells, and each row's index into them."""
        text = self.columns[column]
        if self._coded.get(column, (None,))[0] is not text:
            self._coded[column] = (text, pc.dictionary_encode(text, "encode"))
        coded = self._coded[column][1]
        return as_text(coded.dictionary), coded.indices.to_numpy()

    def reject(self, rows: BoolArray, column: int, problem: str) -> None:
        """Record a fault in these rows, quoting the column's cell."""
        for row in np.flatnonzero(rows).tolist():
            cell = self.cell(row, column)
            self.faults.setdefault(
                int(self.places[row]), f"{self.header[column]} {cell!r} {problem}"
            )

    def first_fault(self) -> str:
        """Where the first unreadable row is, and what is wrong with it."""
        place = min(self.faults)
        more = f" ({len(self.faults) - 1:,} more rows have faults)" if len(self.faults) > 1 else ""
        return f"{self.name}, {self.unit} {place}: {self.faults[place]}{more}"
