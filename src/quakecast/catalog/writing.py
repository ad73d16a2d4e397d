"""CSV that is safe to open in a spreadsheet, with times in ISO 8601."""

from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from quakecast.storage import atomic_path

# A spreadsheet runs a cell that starts like this as a formula, unless it is a plain number.
_FORMULA = r"^(?![-+]?[\d.]+(?:[eE][-+]?\d+)?$)(\s*[=+\-@\t\r].)"


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """A name that ends in .gz is compressed. The index is written if it has a name."""
    table = table.reset_index() if any(table.index.names) else table
    safe = pd.DataFrame({index: _cells(table.iloc[:, index]) for index in range(table.shape[1])})
    header = _cells(pd.Series([str(name) for name in table.columns], dtype=object)).tolist()
    with atomic_path(path) as temporary:
        safe.to_csv(temporary, index=False, header=header, lineterminator="\n")


def _cells(column: pd.Series) -> pd.Series:
    if column.dtype.kind == "M":
        times = column.to_numpy("datetime64[us]")
        unit: Literal["us", "ms"] = (
            "us" if (times[~np.isnat(times)].astype(np.int64) % 1000).any() else "ms"
        )
        return pd.Series(np.datetime_as_string(times, unit, "UTC"), column.index).replace("NaT", "")
    if column.dtype.kind in "biuf":
        return column
    codes, values = pd.factorize(column)
    quoted = (
        pd.Series(values, dtype=object)
        .map(str)
        .astype(object)
        .str.replace(_FORMULA, r"'\1", regex=True)
    )
    return pd.Series(np.append(quoted.to_numpy(), "")[codes], column.index)
