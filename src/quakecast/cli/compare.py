"""Put runs side by side, with the mean and spread over seeds, and paired intervals."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from quakecast.cli.arguments import add_output_arguments, check_outputs


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "folders",
        nargs="+",
        type=Path,
        metavar="RUN",
        help="run folders, or folders of a sweep or benchmark that hold them",
    )
    parser.add_argument(
        "--against",
        metavar="A,B",
        help="model names or run folders to pair every row with, as decoder_only,etas_adaptive"
        " (default: of two trained models, the second)",
    )
    parser.add_argument(
        "--metrics",
        metavar="A,B",
        help="scores from metrics.json (default: the experiment's headline ones; with --against,"
        " its main one)",
    )
    add_output_arguments(parser, "also write the table as .csv, .md or .tex")


def run(options: Namespace) -> None:
    from quakecast.catalog.writing import write_csv
    from quakecast.reporting.tables import print_table
    from quakecast.runs.comparison import pair_runs
    from quakecast.runs.comparison_formats import latex, markdown, readable
    from quakecast.storage import write_text
    from quakecast.terminal import console

    against = options.against.split(",") if options.against else []
    if against and Path(options.against).is_dir():  # a folder's name may hold a comma
        against = [options.against]
    inputs = [*options.folders, *filter(Path.is_dir, map(Path, filter(None, against)))]
    check_outputs(Namespace(folders=inputs, overwrite=options.overwrite), options.output)
    metrics = options.metrics.split(",") if options.metrics else None
    table = pair_runs(options.folders, metrics, against)
    print_table(readable(table))
    for sentence in (*table.verdicts(), *table.cautions()):
        console.print(sentence)
    if not options.output:
        return
    if as_text := {".md": markdown, ".tex": latex}.get(options.output.suffix.lower()):
        write_text(options.output, as_text(table))
    else:
        write_csv(table.numbers(), options.output)
    console.print(f"Wrote {options.output}")
