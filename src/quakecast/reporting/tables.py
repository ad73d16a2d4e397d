"""Tables as text, for the report, the terminal and Markdown."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

import pandas as pd
from rich import box
from rich.table import Table
from rich.text import Text

from quakecast.terminal import console, printable


@dataclass(frozen=True)
class Cells:
    """A table as text, with which of its columns hold numbers."""

    header: list[str]
    rows: list[list[str]]
    numeric: list[bool]


def format_value(value: object) -> str:
    """Write one value for a table: about three digits for a number, and a dash if it is missing."""
    if value is None or value is pd.NaT or value is pd.NA or value != value:
        return "–"
    if isinstance(value, bool) or not isinstance(value, Real):
        return str(value).removesuffix(" 00:00:00")
    number = float(value)
    if isinstance(value, Integral) or abs(number) >= 1000:
        return f"{number:,.0f}"
    return f"{number:.3f}" if abs(number) >= 0.1 or number == 0 else f"{number:#.3g}"


def format_table(table: pd.DataFrame) -> Cells:
    """Turn a table into text. Its index shows if it has a name."""
    shown = table.reset_index() if any(table.index.names) else table
    columns = [_format_column(column) for _, column in shown.items()]
    return Cells(
        [str(name) for name in shown.columns],
        [list(row) for row in zip(*columns, strict=True)],
        [pd.api.types.is_numeric_dtype(kind) for kind in shown.dtypes],
    )


def _format_column(column: pd.Series) -> list[str]:
    """Values that are all round, such as magnitude thresholds, need one decimal only."""
    if column.dtype.kind == "f" and column.between(1, 999).all() and column.round(1).equals(column):
        return [f"{value:.1f}" for value in column]
    return [format_value(value) for value in column]


def with_spread(table: pd.DataFrame) -> pd.DataFrame:
    """Joins each column that has a twin ending in `_sd` into text, `mean ± sd`."""
    shown = table.loc[:, ~table.columns.str.endswith("_sd")].copy()
    for name in [column for column in shown if f"{column}_sd" in table]:
        shown[name] = list(map(_plus_minus, table[name], table[f"{name}_sd"]))
    return shown


def _plus_minus(mean: float, spread: float) -> str:
    """To the decimals of the larger; a spread too small to show in them is left out."""
    larger = format_value(max(abs(mean), spread))
    decimals = len(larger.partition(".")[2])
    if "e" in larger or not round(spread, decimals) > 0:
        return format_value(mean)
    return f"{mean:.{decimals}f} ± {spread:.{decimals}f}"


def signed_with_spread(mean: float, spread: float = math.nan) -> str:
    """A gain to three decimals, as `+0.430 ± 0.004`. A spread too small to show is left out."""
    if math.isnan(mean):
        return format_value(mean)
    return f"{mean:+.3f} ± {spread:.3f}" if round(spread, 3) > 0 else f"{mean:+.3f}"


def with_intervals(table: pd.DataFrame) -> pd.DataFrame:
    """Joins a pair of columns ending in `_low` and `_high` into text, `low to high`."""
    shown = table.copy()
    for low in [name for name in table if name.endswith("_low")]:
        ends = zip(table[low], shown.pop(low.replace("_low", "_high")), strict=True)
        shown[low] = [f"{format_value(a)} to {format_value(b)}" if a < b else "" for a, b in ends]
        shown = shown.rename(columns={low: "95% interval"})
    return shown


def print_table(table: pd.DataFrame) -> None:
    """Show a table in the terminal."""
    cells = format_table(table)
    drawn = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for name, numeric in zip(cells.header, cells.numeric, strict=True):
        drawn.add_column(_text(name), justify="right" if numeric else "left")
    for row in cells.rows:
        drawn.add_row(*map(_text, row))
    # A table wider than the terminal may wrap, but no figure in it is cut short.
    drawn.width = console.measure(drawn, options=console.options.update_width(1000)).maximum
    console.print(drawn, crop=False)


def _text(cell: str) -> Text:
    """Escaped before the table is measured, so that its columns still line up."""
    return Text(printable(cell, console.encoding))


def to_markdown(table: pd.DataFrame) -> str:
    """Write a table in Markdown, with numbers aligned right."""
    cells = format_table(table)
    rule = ["---:" if numeric else "---" for numeric in cells.numeric]
    return "\n".join(f"| {' | '.join(row)} |" for row in [cells.header, rule, *cells.rows])
