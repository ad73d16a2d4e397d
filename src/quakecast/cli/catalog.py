"""Read, describe, decluster and convert catalogs."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from quakecast.cli.arguments import (
    add_output_arguments,
    add_reading_arguments,
    check_outputs,
    read_options,
)
from quakecast.errors import QuakecastError


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the options of `quakecast catalog`."""
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="catalog files or globs, in any supported format"
    )
    add_output_arguments(parser, "write the earthquakes as clean CSV (.csv or .csv.gz)")
    parser.add_argument(
        "--report",
        nargs="?",
        const=Path("catalog.html"),
        type=Path,
        metavar="FILE",
        help="write an HTML report (default name: catalog.html)",
    )
    parser.add_argument(
        "--decluster",
        choices=["reasenberg", "gardner-knopoff", "daily-window"],
        help="keep only mainshocks",
    )
    parser.add_argument(
        "--decluster-option",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="such as rfact=5",
    )
    add_reading_arguments(parser)


def run(options: Namespace) -> None:
    """Read the files, print their account and summary, and write what was asked for."""
    from quakecast.catalog.declustering import decluster
    from quakecast.catalog.reading import read_events
    from quakecast.catalog.summary import CatalogSummary
    from quakecast.catalog.writing import write_csv
    from quakecast.storage import write_text
    from quakecast.terminal import console

    check_outputs(options, options.output, options.report)
    reading = read_events(options.files, read_options(options))
    catalog, account = reading.catalog, reading.summary()
    if options.decluster:
        catalog = decluster(
            catalog, options.decluster, True, **dict(map(_option, options.decluster_option))
        )
        account += f"\nDeclustered by {options.decluster}: {len(catalog):,} mainshocks"
    summary = CatalogSummary.of(catalog)
    console.print(account + "\n")
    for name, value in summary.facts().items():
        console.print(f"{name:<13} {value}")
    if options.output:
        write_csv(catalog.to_frame(), options.output)
        console.print(f"Wrote {options.output}")
    if options.report:
        from quakecast.reporting.catalog import catalog_report

        title = ", ".join(Path(file).name for file in options.files[:3])
        write_text(options.report, catalog_report(title, account, summary))
        console.print(f"Report: {options.report}")


def _option(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name, int(value) if value.isdecimal() else float(value)
    except ValueError:
        raise QuakecastError(f"Write --decluster-option {text} as NAME=NUMBER.") from None
