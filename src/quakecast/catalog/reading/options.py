"""What the user can say about a file that the file does not say itself."""

from dataclasses import dataclass, field
from typing import Literal, get_args

from quakecast.errors import QuakecastError

DateOrder = Literal["dmy", "mdy"]
DepthUnit = Literal["km", "m", "-km", "-m"]
TimeUnit = Literal["s", "ms", "us", "ns", "year", "excel"]
CHOICES = {
    "date_order": get_args(DateOrder),
    "depth_unit": get_args(DepthUnit),
    "time_unit": get_args(TimeUnit),
}


@dataclass(frozen=True)
class ReadOptions:
    """How to read a catalog whose file leaves something open. See docs/catalog-formats.md."""

    columns: dict[str, str | int] = field(default_factory=dict)
    magnitudes: list[str] = field(default_factory=list)
    timezone: str | None = None
    date_order: DateOrder | None = None
    depth_unit: DepthUnit | None = None
    time_unit: TimeUnit | None = None
    encoding: str | None = None
    skip_bad_rows: bool = False

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise QuakecastError(
                    f"{name}={getattr(self, name)} must be one of: {', '.join(choices)}."
                )


def how_to_name(role: str, column: str = "NAME") -> str:
    """How to give a column its role, on the command line and in a config."""
    return (
        f"Name it with --column {role}={column} (in training,"
        f" +catalog.read.columns.{role}={column})."
    )


def option(name: str, value: str) -> str:
    """How to set an option, on the command line and in a config."""
    joint = "=" if value.startswith("-") else " "
    return f"--{name.replace('_', '-')}{joint}{value} (in training, catalog.read.{name}={value})"
