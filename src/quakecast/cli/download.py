"""Download a catalog from an FDSN event service."""

from argparse import ArgumentParser, Namespace
from datetime import UTC, datetime

from quakecast.cli.arguments import add_output_arguments, check_outputs
from quakecast.errors import QuakecastError


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the options of `quakecast download`."""
    parser.add_argument(
        "service",
        metavar="SERVICE",
        help="usgs, scedc, ncedc, isc, ingv, emsc, geonet, gfz, sed, or any service's address",
    )
    parser.add_argument("--start", required=True, metavar="DATE")
    parser.add_argument("--end", metavar="DATE", help="not included (default: today at 00:00 UTC)")
    parser.add_argument("--bounds", nargs=4, type=float, metavar=("SOUTH", "NORTH", "WEST", "EAST"))
    parser.add_argument("--min-magnitude", type=float, metavar="M")
    parser.add_argument(
        "--timeout",
        type=float,
        default=120.0,
        metavar="SECONDS",
        help="for a silent service (default: 120)",
    )
    parser.add_argument(
        "--retries",
        type=int,
        default=5,
        metavar="N",
        help="of a request that a shorter span cannot help (default: 5)",
    )
    parser.add_argument(
        "--skip-bad-rows", action="store_true", help="count unreadable events instead of stopping"
    )
    add_output_arguments(parser, "the clean CSV to write (.csv or .csv.gz)", required=True)


def run(options: Namespace) -> None:
    """Download the catalog, and print its account."""
    from quakecast.catalog.download import Query, download
    from quakecast.catalog.fdsn import Client
    from quakecast.catalog.geography import Bounds
    from quakecast.catalog.reading import ReadOptions
    from quakecast.catalog.times import to_time
    from quakecast.terminal import console

    check_outputs(options, options.output)
    if not options.timeout > 0 or options.retries < 0:
        raise QuakecastError("--timeout must be above zero, and --retries not below it.")
    query = Query(
        to_time(options.start, "--start"),
        to_time(options.end or datetime.now(UTC).date(), "--end"),
        Bounds.parse(options.bounds, "--bounds") if options.bounds else None,
        options.min_magnitude,
    )
    client = Client.named(options.service, options.timeout, options.retries)
    reading = download(
        client, query, options.output, ReadOptions(skip_bad_rows=options.skip_bad_rows)
    )
    console.print(f"{reading.summary()}\nWrote {options.output}")
