"""Issue forecasts from a trained run and a catalog."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from quakecast.cli.arguments import (
    add_output_arguments,
    add_reading_arguments,
    add_run_arguments,
    catalog_for,
    check_outputs,
)
from quakecast.errors import QuakecastError

if TYPE_CHECKING:
    import xarray as xr


def add_arguments(parser: ArgumentParser) -> None:
    add_run_arguments(parser)
    parser.add_argument(
        "--catalog", nargs="+", metavar="FILE", help="catalog files or globs (sources needs none)"
    )
    parser.add_argument(
        "--at",
        metavar="TIME",
        help="the issue time, in UTC (default: the next after the catalog's end)",
    )
    parser.add_argument("--until", metavar="TIME", help="repeat up to this time")
    parser.add_argument(
        "--every", type=float, metavar="DAYS", help="the step with --until (default: the run's own)"
    )
    parser.add_argument(
        "--model", metavar="NAME", help="keep only this model or baseline of a location run"
    )
    add_output_arguments(parser, "maps as .nc, .csv, .geojson, .png or CSEP .dat; tables as .csv")
    add_reading_arguments(parser)


def run(options: Namespace) -> None:
    import pandas as pd

    from quakecast.reporting.exports import check_suffix, write_result
    from quakecast.reporting.tables import print_table
    from quakecast.runs.trained import load_run
    from quakecast.terminal import console

    check_outputs(options, options.output)
    trained = load_run(options.folder, options.trust_code)
    writers = trained._experiment.writers
    if options.output:
        check_suffix(options.output, (".nc", ".csv", *writers))
    catalog = catalog_for(trained, options)
    result = trained.forecast(catalog, options.at, options.until, options.every)
    console.print(
        f"{trained.config['model']['name']}, trained on {trained.config['catalog']['title']}",
        style="bold",
    )
    if options.model:
        names = result["model"].values.tolist() if "model" in getattr(result, "dims", ()) else []
        if options.model not in names:
            raise QuakecastError(
                f"--model {options.model} is not among this run's maps:"
                f" {', '.join(names) or 'it has none'}."
            )
        result = result.sel(model=[options.model])
    if isinstance(result, pd.DataFrame):
        print_table(result.tail(24))
    else:
        _describe(result)
    if options.output:
        write_result(result, options.output, writers)
        console.print(f"Wrote {options.output}")


def _describe(result: "xr.Dataset") -> None:
    from quakecast.reporting.tables import print_table
    from quakecast.terminal import console

    variable = result[next(iter(result.data_vars))]
    latest = variable.isel(model=0, time=-1, missing_dims="ignore")
    console.print(f"{variable.long_name}. The highest:")
    print_table(
        latest.to_dataframe()
        .reset_index()
        .dropna()
        .nlargest(5, str(variable.name))
        .drop(columns="model", errors="ignore")
    )
