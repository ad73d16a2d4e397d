"""Set a saved forecast beside the earthquakes that followed."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from quakecast.cli.arguments import (
    add_output_arguments,
    add_reading_arguments,
    check_outputs,
    reading_for,
)


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the options of `quakecast verify`."""
    add = parser.add_argument
    add("forecast", type=Path, metavar="FORECAST", help="a .json from quakecast forecast")
    add("--catalog", nargs="+", metavar="FILE", required=True, help="with what followed")
    add("--complete-until", metavar="TIME", help="the catalog's end (default: its last event)")
    add_output_arguments(parser, "the table, as .csv")
    add_reading_arguments(parser)


def run(options: Namespace) -> None:
    """Print where each count fell in its range."""
    from quakecast.catalog.times import to_time
    from quakecast.forecast.verification import JUDGED, read_forecast, verdicts_in_words, verify
    from quakecast.reporting.exports import write_result
    from quakecast.reporting.tables import print_table
    from quakecast.terminal import console

    check_outputs(options, options.output)
    saved, until = read_forecast(options.forecast), options.complete_until
    reading = reading_for(None, options)
    assert reading is not None
    table = verify(saved, reading.catalog, to_time(until, "--complete-until") if until else None)
    console.print(f"\nThe forecast from {saved['time']} by {saved['model']}", style="bold")
    print_table(verdicts_in_words(table))
    judged = table["verdict"].isin(JUDGED).sum()
    console.print(
        f"{(table['verdict'] == 'within').sum()} of {judged} counts lie within their range. The"
        " rows share their earthquakes, so one forecast is no test of a model."
    )
    if options.output:
        write_result(table, options.output)
        console.print(f"Wrote {options.output}")
