"""Cells of text that remember where in a file they stood."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self, TypeAlias

import numpy as np
import pyarrow as pa

from quakecast.arrays import BoolArray, IntArray

Text: TypeAlias = pa.StringArray


def arrow_reader(content: bytes) -> pa.BufferReader:
    """Over a copy that Arrow owns: its threads can abort Python at exit if they hold Python's."""
    copy = pa.BufferOutputStream()
    copy.write(content)
    return pa.BufferReader(copy.getvalue())


@dataclass(frozen=True, eq=False)
class TextTable:
    """`places` numbers each row as a person would find it: by `unit`, such as line or event.

    `faults` says what is wrong with each row that cannot be read, by place.
    """

    name: str
    header: list[str]
    columns: list[Text]
    places: IntArray
    unit: str = "line"
    faults: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    commented_out: int = 0

    @classmethod
    def from_rows(
        cls,
        name: str,
        header: Sequence[str],
        rows: Sequence[Sequence[Any]],
        places: Sequence[int],
        unit: str = "line",
    ) -> Self:
        columns = [
            pa.array(["" if row[index] is None else str(row[index]) for row in rows], pa.string())
            for index in range(len(header))
        ]
        return cls(name, list(header), columns, np.array(places, np.int64), unit)

    def __len__(self) -> int:
        return len(self.places)

    def reject(self, rows: BoolArray, column: int, problem: str) -> None:
        """Record a fault in these rows, quoting the column's cell."""
        for row in np.flatnonzero(rows):
            cell = self.columns[column][row].as_py()[:40]
            self.faults.setdefault(
                int(self.places[row]), f"{self.header[column]} {cell!r} {problem}"
            )

    def first_fault(self) -> str:
        place = min(self.faults)
        more = f" ({len(self.faults) - 1:,} more rows have faults)" if len(self.faults) > 1 else ""
        return f"{self.name}, {self.unit} {place}: {self.faults[place]}{more}"
