"""Issue forecasts from a catalog, with a trained run or the shipped model."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from quakecast.cli.arguments import (
    add_reading_arguments,
    add_run_arguments,
    check_outputs,
    reading_for,
)
from quakecast.errors import QuakecastError

if TYPE_CHECKING:
    import xarray as xr

    from quakecast.runs.trained import Run


_SIMULATION = (
    "days",
    "simulations",
    "seed",
    "circle",
    "polygon",
    "cell_degrees",
    "device",
    "b_value",
    "max_magnitude",
    "thresholds",
    "mainshock",
    "rupture",
    "real_time",
    "min_magnitude",
    "bounds",
    "regime",
    "event",
    "service",
    "places",
    "issuer",
    "template",
)
_OF_ANY_RUN = ("model", "until", "every", "complete_until")


def add_arguments(parser: ArgumentParser) -> None:
    add_run_arguments(parser, optional=True)
    add = parser.add_argument
    add("--catalog", nargs="+", metavar="FILE", help="catalog files or globs (sources needs none)")
    add(
        "--at",
        metavar="TIME",
        help="the issue time in UTC, or now (default: now for a recent catalog, else its end)",
    )
    add("--until", metavar="TIME", help="repeat up to this time")
    add(
        "--every", type=float, metavar="DAYS", help="the step with --until (default: 1, or a run's)"
    )
    add(
        "--model",
        metavar="NAME",
        help="reasenberg_jones or usgs_etas in place of the shipped sequence_net; with a run, one"
        " of its baselines",
    )
    add(
        "-o",
        "--output",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="may be repeated. Simulations: .html, .png, .json, USGS's .oaf.json, .nc, .geojson or"
        " pyCSEP's .csv; location maps: .nc, .csv, .geojson, .png or CSEP .dat; tables: .csv",
    )
    add("--overwrite", action="store_true", help="replace output files that exist")
    add = parser.add_argument_group(
        "simulating, without a run or with an aftershocks or events run"
    ).add_argument
    add("--days", type=float, help="how far ahead (default: 30)")
    add("--simulations", type=int, metavar="N", help="default: 10,000, fewer in a large sequence")
    add("--seed", type=int, help="default: 0")
    add("--circle", nargs=3, type=float, metavar=("LAT", "LON", "KM"), help="count only within it")
    add("--polygon", metavar="GEOJSON", help="count only within this file's polygons")
    add("--cell-degrees", type=float, metavar="SIZE", help="of the map (default: mostly 0.1)")
    add("--device", choices=["auto", "cpu", "cuda"], help="default: CUDA if there is a device")
    add("--thresholds", nargs="+", type=float, metavar="M", help="more magnitudes for the table")
    add("--b-value", type=float, metavar="B", help="default: drawn for each simulated catalog")
    add("--max-magnitude", type=float, metavar="M", help="the largest possible (default: 9.5)")
    add(
        "--mainshock",
        nargs="+",
        metavar="WHICH",
        help="largest, an id in the catalog, or TIME LAT LON MAG [DEPTH], which needs no catalog."
        " The area is then its aftershock zone",
    )
    add("--rupture", metavar="GEOJSON", help="the mainshock's: a line, or ShakeMap's rupture.json")
    add("--event", metavar="ID", help="fetch this mainshock and its surroundings; --at is then now")
    add("--service", metavar="NAME", help="for --event, as in quakecast download (default: usgs)")
    add(
        "--real-time",
        action=BooleanOptionalAction,
        help="recent events may not be listed yet (default: within two days of the clock)",
    )
    add("--complete-until", metavar="TIME", help="the catalog tells nothing after this time")
    add("--min-magnitude", type=float, metavar="M", help="default: the catalog's completeness")
    add("--bounds", nargs=4, type=float, metavar=("SOUTH", "NORTH", "WEST", "EAST"))
    add("--regime", metavar="NAME", help="a USGS model's prior, as SZ-GENERIC (default: WORLD)")
    add("--places", metavar="FILE", help="sites whose shaking to give: name, latitude, longitude")
    add("--issuer", metavar="NAME", help="who issues the forecast, for the page")
    add("--template", metavar="FILE", help="your own wording of the page; see quakecast template")
    add_reading_arguments(parser)


def run(options: Namespace) -> None:
    check_outputs(options, *options.output)
    if not options.folder:
        _simulate(None, options)
        return
    from quakecast.runs.trained import load_run

    trained = load_run(options.folder, options.trust_code)
    (_simulate if trained._experiment.model else _predict)(trained, options)


def _predict(trained: "Run", options: Namespace) -> None:
    import pandas as pd

    from quakecast.reporting.exports import check_suffix, write_result
    from quakecast.reporting.tables import print_table
    from quakecast.terminal import console

    for name in _SIMULATION:
        if getattr(options, name) is not None:
            raise QuakecastError(
                f"--{name.replace('_', '-')} is for aftershocks and events runs, and the shipped"
                " model."
            )
    writers = trained._experiment.writers
    for path in options.output:
        check_suffix(path, (".nc", ".csv", *writers))
    catalog = reading_for(trained, options)
    result = trained.forecast(
        catalog, options.at, options.until, options.every, options.complete_until
    )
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
    for path in options.output:
        write_result(result, path, writers)
        console.print(f"Wrote {path}")


def _simulate(trained: "Run | None", options: Namespace) -> None:
    from quakecast.forecast.api import simulate
    from quakecast.forecast.output.files import WRITERS
    from quakecast.forecast.updates import updates_in_words
    from quakecast.reporting.exports import check_suffix
    from quakecast.reporting.tables import print_table
    from quakecast.terminal import console

    for path in options.output:
        check_suffix(path, tuple(WRITERS))
    catalog = reading_for(trained, options)
    given = {name: getattr(options, name) for name in (*_SIMULATION, *_OF_ANY_RUN)}
    if len(given["mainshock"] or ()) == 1:
        given["mainshock"] = given["mainshock"][0]
    forecast = (trained.simulate if trained else simulate)(catalog, options.at, **given)
    console.print(f"\n{forecast.title}", style="bold")
    console.print(forecast.description)
    print_table(forecast.readable_table())
    if forecast.updates is not None:
        console.print("How the forecast moved", style="bold")
        print_table(updates_in_words(forecast.updates))
    console.print("A research forecast, not a warning.")
    # USGS's format may be refused, which must not cost the other files.
    for path in sorted(options.output, key=lambda each: each.name.lower().endswith(".oaf.json")):
        forecast.save(path)
        console.print(f"Wrote {path}")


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
