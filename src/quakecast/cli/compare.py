"""Put runs side by side, with the mean and spread over seeds."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from quakecast.cli.arguments import add_output_arguments, check_outputs


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "folders",
        nargs="+",
        type=Path,
        metavar="RUN",
        help="run folders, or sweep folders that hold them",
    )
    parser.add_argument(
        "--metrics",
        metavar="A,B",
        help="scores from metrics.json (default: the experiment's headline ones)",
    )
    add_output_arguments(parser, "also write the table as .csv or .md")


def run(options: Namespace) -> None:
    from quakecast.catalog.writing import write_csv
    from quakecast.reporting.tables import print_table, to_markdown, with_spread
    from quakecast.runs.comparison import compare_runs
    from quakecast.storage import write_text

    check_outputs(options, options.output)
    table = compare_runs(options.folders, options.metrics.split(",") if options.metrics else None)
    print_table(with_spread(table))
    if options.output and options.output.suffix == ".md":
        write_text(options.output, to_markdown(with_spread(table)) + "\n")
    elif options.output:
        write_csv(table, options.output)
