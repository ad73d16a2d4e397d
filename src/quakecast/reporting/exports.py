"""Results as files, in the format that the suffix names."""

import shutil
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from quakecast.catalog.writing import write_csv
from quakecast.errors import QuakecastError
from quakecast.reporting.conventions import follow_cf
from quakecast.storage import atomic_path
from quakecast.terminal import working

NETCDF_FORMAT_VERSION = 1


def write_result(
    result: xr.Dataset | pd.DataFrame,
    path: Path,
    writers: Mapping[str, Callable[[Any, Path], None]] | None = None,
) -> None:
    """Save a table as CSV, or a Dataset as netCDF or CSV. `writers` adds formats, by suffix."""
    known: dict[str, Callable[[Any, Path], None]] = {".csv": write_csv}
    if isinstance(result, xr.Dataset):
        known = {".nc": _write_netcdf, ".csv": _write_cells}
    known |= writers or {}
    check_suffix(path, tuple(known))
    with working(f"Writing {path.name}"):
        known[path.suffix.lower()](result, path)


def _write_cells(dataset: xr.Dataset, path: Path) -> None:
    write_csv(dataset.to_dataframe().reset_index(), path)


def check_suffix(path: Path, suffixes: tuple[str, ...]) -> None:
    """Refuse a file name whose format cannot hold the result, before the work is done."""
    if path.suffix.lower() not in suffixes:
        raise QuakecastError(
            f"Cannot write this forecast as {path.name}. End the name with {' or '.join(suffixes)}."
        )


def _write_netcdf(dataset: xr.Dataset, path: Path) -> None:
    dataset = follow_cf(dataset).assign_attrs(format_version=NETCDF_FORMAT_VERSION)
    with atomic_path(path) as temporary:
        try:
            if str(temporary.absolute()).isascii():
                dataset.to_netcdf(temporary, engine="netcdf4")
                return
            # The netCDF library opens only names that the locale can encode.
            with tempfile.TemporaryDirectory() as scratch:
                dataset.to_netcdf(plain := Path(scratch, "result.nc"), engine="netcdf4")
                shutil.copyfile(plain, temporary)
        except RuntimeError as error:  # how the netCDF library reports a failed write
            raise OSError(f"{error}; is the disk full?") from error
