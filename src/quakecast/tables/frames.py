"""DataFrames and Parquet files as tables, whose numbers and times keep their types."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from quakecast.arrays import FloatArray
from quakecast.tables.files import check_size, unreadable
from quakecast.tables.table import Column, TextTable, arrow_buffer, as_text

PARQUET_MARK = b"PAR1"
FRAME = "DataFrame"


def read_parquet(content: bytes, name: str) -> TextTable:
    """The table in a Parquet file."""
    import pyarrow.parquet

    with unreadable(f"{name} is not a readable Parquet file"):
        file = pyarrow.parquet.ParquetFile(arrow_buffer(content))
        check_size(name, 8 * file.metadata.num_rows * file.metadata.num_columns)
        return replace(read_frame(file.read().to_pandas(), name), format="")


def read_frame(frame: pd.DataFrame, name: str) -> TextTable:
    """A DataFrame as a table. Its index is a column if it has a name, or holds times."""
    if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None:
        frame = frame.rename_axis("datetime")
    if levels := [level for level in frame.index.names if level and level not in frame.columns]:
        frame = frame.reset_index(levels)
    kept = {at: str(title) for at, title in enumerate(frame.columns) if title != "index"}
    columns = [_column(frame.iloc[:, at]) for at in kept]
    return TextTable(
        name, [*kept.values()], columns, 1 + np.arange(len(frame)), "row", format=FRAME
    )


def _column(values: pd.Series) -> Column:
    if isinstance(values.dtype, pd.SparseDtype):
        values = values.sparse.to_dense()
    if isinstance(values.dtype, pd.DatetimeTZDtype):
        values = values.dt.tz_convert("UTC")
    elif values.dtype.kind == "m":
        is_clock = not values.dt.days.any()
        values = (pd.Timestamp(0) + values).dt.time if is_clock else values.astype(str)
    elif values.dtype.kind == "f" and values.dtype.itemsize == 4:
        values = pd.Series(_widened(values.to_numpy(np.float32, na_value=np.nan)))
    try:
        column = pa.table({"values": values})[0].combine_chunks()
        is_typed = pa.types.is_primitive(column.type) and column.type not in (pa.bool_(), pa.null())
        return column if is_typed else as_text(column)
    except (pa.ArrowException, OverflowError):  # objects of mixed or unknown kinds
        return pa.array(["" if each is None or each is pd.NA else str(each) for each in values])


def _widened(single: np.ndarray) -> FloatArray:
    """Convert float32 to float64, keeping the intended decimals: 3.4, not 3.4000001."""
    wide = best = single.astype(float)
    with np.errstate(all="ignore"):
        for digits in (9, 8, 7, 6):
            scale = 10 ** (digits - 1 - np.floor(np.log10(np.abs(wide))))
            rounded = np.round(wide * scale) / scale
            best = np.where(rounded.astype(np.float32) == single, rounded, best)
    return best
