"""Tables that are not text: Excel workbooks, Parquet files and DataFrames."""

import io
import zipfile
import zlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from quakecast.errors import QuakecastError
from quakecast.tables.delimited import find_table, read_unlabelled
from quakecast.tables.files import check_size
from quakecast.tables.lines import looks_like_data
from quakecast.tables.table import Text, TextTable, arrow_reader

EXCEL_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
PARQUET_MARK = b"PAR1"
FRAME = "DataFrame"


def only_member(content: bytes, name: str) -> bytes | None:
    """The content of a zip archive that holds one file; None for anything else."""
    if not content.startswith(EXCEL_MARKS[0]):
        return None
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        members = [
            each
            for each in archive.infolist()
            if not each.is_dir() and not each.filename.startswith("__MACOSX")
        ]
        if len(members) != 1:
            return None
        check_size(name, members[0].file_size)
        return archive.read(members[0])
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError) as error:
        raise QuakecastError(
            f"{name} is a truncated, damaged or locked zip archive or workbook ({error})."
        ) from error


def read_workbook(
    content: bytes, name: str, is_header: Callable[[list[str]], bool]
) -> list[TextTable]:
    """Every sheet with a known header; failing that, every sheet with rows of numbers."""
    try:
        if content.startswith(EXCEL_MARKS[0]):
            members = zipfile.ZipFile(io.BytesIO(content)).infolist()
            check_size(name, sum(member.file_size for member in members))
            if not any(member.filename.startswith("xl/") for member in members):
                raise QuakecastError(
                    f"{name} is a zip archive of several files, not an Excel workbook. Unpack it,"
                    " or save it as CSV."
                )
        sheets = pd.read_excel(
            io.BytesIO(content), sheet_name=None, header=None, dtype=object, na_filter=False
        )
    except QuakecastError:
        raise
    except Exception as error:  # the Excel libraries raise a wide range of their own errors
        raise QuakecastError(
            f"{name} is not a readable Excel workbook ({str(error).splitlines()[0]})."
        ) from error
    cells = {str(title): sheet.to_numpy() for title, sheet in sheets.items()}
    return read_sheets(cells, name, is_header)


def read_sheets(
    sheets: Mapping[str, Iterable[Iterable[object]]],
    name: str,
    is_header: Callable[[list[str]], bool],
) -> list[TextTable]:
    """The tables in grids of cells, by title: those with a known header, else those of numbers."""
    tables, unknown = [], []
    for title, sheet in sheets.items():
        rows = [list(map(_cell_text, row)) for row in sheet]
        width = max(map(len, rows), default=0)
        lines = ["\t".join(row + [""] * (width - len(row))) for row in rows]
        text, label = "\n".join(lines) + "\n", f"{name}, sheet {title}"
        if (table := find_table(text, label, is_header)) is not None:
            tables.append(table)
        elif any(looks_like_data(line, "\t") for line in lines[:50]):
            unknown.append(read_unlabelled(text, label))
    if tables:
        skipped = (
            f"{len(each):,} rows of {each.name} have no known header, and were not read"
            for each in unknown
        )
        tables[0].notes.extend(skipped)
    return [replace(table, unit="row") for table in tables or unknown]


def _cell_text(cell: object) -> str:
    if isinstance(cell, timedelta):
        return (datetime.min + cell).isoformat(" ").removeprefix("0001-01-01 ")
    return "#ERROR!" if pd.isna(cell) else " ".join(str(cell).replace('"', "'").split())


def read_parquet(content: bytes, name: str) -> TextTable:
    """The table in a Parquet file."""
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(arrow_reader(content))
        check_size(name, 8 * file.metadata.num_rows * file.metadata.num_columns)
        return replace(read_frame(file.read().to_pandas(), name), format="")
    except (pa.ArrowException, OSError) as error:
        raise QuakecastError(f"{name} is not a readable Parquet file ({error}).") from error


def read_frame(frame: pd.DataFrame, name: str) -> TextTable:
    """A DataFrame as a table. Its index is a column if it has a name, or holds times."""
    if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None:
        frame = frame.rename_axis("datetime")
    frame = frame.reset_index(
        [level for level in frame.index.names if level and level not in frame.columns] or None
    )
    columns = [_as_text(frame.iloc[:, index]) for index in range(frame.shape[1])]
    keep = [index for index, title in enumerate(frame.columns) if title != "index"]
    return TextTable(
        name,
        [str(frame.columns[i]) for i in keep],
        [columns[i] for i in keep],
        1 + np.arange(len(frame)),
        "row",
        format=FRAME,
    )


def _as_text(values: pd.Series) -> Text:
    """Arrow writes a float with the fewest digits that give it back, so nothing is lost."""
    if isinstance(values.dtype, pd.DatetimeTZDtype):
        values = values.dt.tz_convert("UTC")
    if values.dtype.kind == "m":  # a clock
        values = (pd.Timestamp(0) + values).astype(str).str.removeprefix("1970-01-01 ")
    try:
        text = pc.cast(pa.array(values), pa.string())
    except (pa.ArrowException, OverflowError):
        text = pa.array(
            [None if value is None or value is pd.NA else str(value) for value in values],
            pa.string(),
        )
    return pc.fill_null(text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text, "")
