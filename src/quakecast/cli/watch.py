"""Issue the aftershock forecasts that are due, score the old ones, and write their site."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from quakecast.cli.arguments import add_reading_arguments, read_options
from quakecast.errors import QuakecastError


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the options of `quakecast watch`."""
    add, source = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    add("folder", type=Path, metavar="FOLDER", help="of the forecasts and their site")
    source("--service", metavar="NAME", help="as in quakecast download (default: usgs)")
    source("--catalog", nargs="+", metavar="FILE", help="your own files or globs, kept up to date")
    add("--min-mainshock", type=float, default=6.0, metavar="M", help="default: 6")
    add("--bounds", nargs=4, type=float, metavar=("SOUTH", "NORTH", "WEST", "EAST"))
    add("--at", metavar="TIME", help="replay the pass of an earlier time, in UTC")
    add_reading_arguments(parser)


def run(options: Namespace) -> None:
    """Make one pass."""
    import numpy as np

    from quakecast.catalog.fdsn import Client
    from quakecast.catalog.geography import Bounds
    from quakecast.catalog.times import to_time
    from quakecast.watch.passes import one_pass
    from quakecast.watch.sources import FileSource, ServiceSource

    is_live = options.at in (None, "now")
    now = to_time("now" if is_live else options.at, "--at").astype("datetime64[s]")
    if now > np.datetime64("now"):
        raise QuakecastError("--at is for a replay, and must not lie in the future. It is in UTC.")
    if not 3 <= options.min_mainshock <= 9.5:
        raise QuakecastError("--min-mainshock must lie between 3 and 9.5.")
    source = (
        FileSource(options.catalog, read_options(options), now)
        if options.catalog
        # The next pass tries again.
        else ServiceSource(Client.named(options.service or "usgs", 60, retries=2), now)
    )
    bounds = Bounds.parse(options.bounds, "--bounds") if options.bounds else None
    one_pass(options.folder, source, "live" if is_live else "replay", options.min_mainshock, bounds)
