"""Score a trained location run again, on any catalog, and run the CSEP tests."""

from argparse import ArgumentParser, Namespace

from quakecast.cli.arguments import (
    add_output_arguments,
    add_reading_arguments,
    catalog_for,
    check_outputs,
)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="RUN")
    parser.add_argument(
        "--catalog",
        nargs="+",
        metavar="FILE",
        help="default: the catalog that the run was trained on",
    )
    parser.add_argument(
        "--start", metavar="DATE", help="the first issue time (default: the run's test start)"
    )
    parser.add_argument(
        "--end", metavar="DATE", help="default: the run's own, or with --catalog that catalog's"
    )
    parser.add_argument(
        "--csep",
        action="store_true",
        help="also run pyCSEP's number, spatial, magnitude and paired T tests",
    )
    parser.add_argument(
        "--devices", type=int, default=1, metavar="N", help="processes or GPUs that share the work"
    )
    add_output_arguments(parser, "write the results as JSON")
    add_reading_arguments(parser)


def run(options: Namespace) -> None:
    import pandas as pd

    from quakecast.experiments.location import HEADLINE
    from quakecast.experiments.location.reevaluation import Reevaluation
    from quakecast.experiments.records import write_json
    from quakecast.experiments.runs import load_run
    from quakecast.reporting.tables import print_table, with_intervals
    from quakecast.terminal import console

    check_outputs(options, options.output)
    trained = load_run(options.folder)
    catalog = catalog_for(trained, options)
    again = Reevaluation.of(trained, catalog, options.start, options.end, options.devices)
    results = {"csep": again.csep()} if options.csep else {}
    results["models"], comparisons = again.scores()
    console.print(f"Scores on {trained.config['catalog']['title']}", style="bold")
    scores = pd.DataFrame(results["models"]).T[list(HEADLINE)].rename_axis("model")
    print_table(with_intervals(scores))
    for comparison in comparisons:
        console.print(str(comparison))
    if options.csep:
        console.print(
            "\nCSEP tests: the share of windows in which each passes at the 5% level", style="bold"
        )
        table = pd.DataFrame.from_dict(results["csep"], orient="index").rename_axis("model")
        print_table(table.loc[:, ~table.columns.str.startswith("t_")])
        console.print(
            f"Paired T test of {table.index[0]} against each, in nats per earthquake", style="bold"
        )
        print_table(table.filter(regex="^t_").iloc[1:])
    if options.output:
        write_json(options.output, results)
