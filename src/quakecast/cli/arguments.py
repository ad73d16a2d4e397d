"""Options that several commands share."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING

from quakecast.errors import QuakecastError

if TYPE_CHECKING:
    from quakecast.catalog.reading import Reading, ReadOptions
    from quakecast.runs.trained import Run

# The options, of any command, that name files to read or runs to open.
_FILE_OPTIONS = ("files", "catalog", "polygon", "rupture", "places", "template", "forecast")
_RUN_OPTIONS = ("folder", "folders")


def add_reading_arguments(parser: ArgumentParser) -> None:
    """Declare the options that say how to read a catalog."""
    group = parser.add_argument_group("reading the catalog")
    group.add_argument(
        "--column",
        dest="columns",
        action="append",
        metavar="ROLE=NAME",
        help="name or number a column, as in magnitude=ML; ROLE=none says that there is none",
    )
    group.add_argument(
        "--magnitudes",
        metavar="A,B",
        help="magnitude columns or types in order of preference (default: the one that the file"
        " prefers, else the largest)",
    )
    group.add_argument(
        "--timezone",
        metavar="ZONE",
        help="of times that name none, as Asia/Tokyo or +09:00 (default: UTC)",
    )
    group.add_argument("--date-order", metavar="dmy|mdy", help="for dates such as 03/04/2001")
    group.add_argument(
        "--depth-unit", metavar="km|m", help="-km and -m for values that are negative downward"
    )
    group.add_argument(
        "--time-unit",
        metavar="UNIT",
        help="of a numeric time: s, ms, us or ns since 1970, year, or excel",
    )
    group.add_argument("--encoding", help="of text that is not Unicode, as shift_jis")
    group.add_argument(
        "--skip-bad-rows", action="store_true", help="count unreadable rows instead of stopping"
    )


def read_options(options: Namespace) -> "ReadOptions":
    """The reading options that the command line gave."""
    from quakecast.catalog.reading import ReadOptions

    pairs = [pair.partition("=") for pair in options.columns or ()]
    if not all(role and name for role, _, name in pairs):
        raise QuakecastError("Write --column as ROLE=NAME, such as --column magnitude=ML.")
    values = {each.name: getattr(options, each.name) for each in fields(ReadOptions)}
    values["columns"] = {role: name for role, _, name in pairs}
    values["magnitudes"] = options.magnitudes.split(",") if options.magnitudes else []
    return ReadOptions(**values)


def reading_for(run: "Run | None", options: Namespace) -> "Reading | None":
    """--catalog, read as the run's own was, unless the command line has reading options."""
    from quakecast.catalog.reading import ReadOptions, read_events
    from quakecast.terminal import console

    if not options.catalog:
        return None
    given = read_options(options)
    if run and given == ReadOptions():
        from quakecast.runs.trained import read_like_training

        reading = read_like_training(run, options.catalog)
    else:
        reading = read_events(options.catalog, given)
    console.print(reading.summary())
    return reading


def add_run_arguments(parser: ArgumentParser, optional: bool = False) -> None:
    """The trained run that a command works from."""
    about = "a run folder, or its model.ckpt" + " (default: the shipped model)" * optional
    parser.add_argument("folder", metavar="RUN", nargs="?" if optional else None, help=about)
    parser.add_argument(
        "--trust-code",
        action="store_true",
        help="allow model code that you have neither installed nor trained with",
    )


def add_output_arguments(parser: ArgumentParser, description: str, required: bool = False) -> None:
    parser.add_argument(
        "-o", "--output", type=Path, required=required, metavar="FILE", help=description
    )
    parser.add_argument("--overwrite", action="store_true", help="replace output files that exist")


def check_outputs(options: Namespace, *paths: Path | None) -> None:
    """Before any work is done. Not even --overwrite replaces an input."""
    for path in filter(None, paths):
        if not (target := path.expanduser().resolve()).exists():
            continue
        if target.is_dir():
            raise QuakecastError(f"{path} is a folder. Name a file.")
        if any(each.exists() and each.samefile(target) for each in _inputs(options)):
            raise QuakecastError(
                f"{path} is an input of this command, or belongs to one, and is never overwritten."
                " Choose another name for the output."
            )
        if not options.overwrite:
            raise QuakecastError(
                f"{path} already exists. Choose another name, or pass --overwrite."
            )


def _inputs(options: Namespace) -> Iterator[Path]:
    from quakecast.catalog.reading import named_files
    from quakecast.catalog.reading.gis import shapefile_paths
    from quakecast.runs.records import run_files

    def given(names: tuple[str, ...]) -> list[str | Path]:
        values = filter(None, (getattr(options, name, None) for name in names))
        return [
            each for value in values for each in (value if isinstance(value, list) else [value])
        ]

    of_runs = (file for run in given(_RUN_OPTIONS) for file in run_files(Path(run).expanduser()))
    for name in (*given(_FILE_OPTIONS), *of_runs):
        with suppress(QuakecastError):  # reading it will say what is wrong
            for file in named_files(name):
                yield from (file, *shapefile_paths(file))
