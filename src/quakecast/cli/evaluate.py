"""Score a trained location or events run again, on any catalog, and run the CSEP tests."""

from argparse import ArgumentParser, Namespace

from quakecast.cli.arguments import (
    add_output_arguments,
    add_reading_arguments,
    add_run_arguments,
    check_outputs,
    reading_for,
)
from quakecast.errors import QuakecastError


def add_arguments(parser: ArgumentParser) -> None:
    add_run_arguments(parser)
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
        help="also run pyCSEP's tests: of the maps for location, of daily simulations for events",
    )
    parser.add_argument(
        "--devices", type=int, default=1, metavar="N", help="processes or GPUs that share the work"
    )
    add = parser.add_argument_group("events runs").add_argument
    add("--days", type=float, help="also score daily forecasts of so many days (--csep: 1)")
    add("--simulations", type=int, metavar="N", help="catalogs per forecast (default: 1,000)")
    add(
        "--model", metavar="NAME", help="only this model (default: forecasts by the run's and etas)"
    )
    add_output_arguments(parser, "write the results as JSON")
    add_reading_arguments(parser)


def run(options: Namespace) -> None:
    from quakecast.runs.experiment import Evaluation
    from quakecast.runs.trained import load_run
    from quakecast.storage import write_json

    check_outputs(options, options.output)
    trained = load_run(options.folder, options.trust_code)
    if (evaluate := trained._experiment.evaluate) is None:
        raise QuakecastError(
            f"evaluate takes location and events runs, and {trained.folder} is"
            f" {trained.config['experiment']}."
        )
    reading = reading_for(trained, options)
    catalog = reading.catalog if reading else None
    results = evaluate(
        trained,
        Evaluation(
            catalog,
            options.start,
            options.end,
            options.csep,
            options.devices,
            options.days,
            options.simulations,
            options.model,
        ),
    )
    if options.output:
        write_json(options.output, results)
