"""Train and score a model on the seven EarthquakeNPP data sets. Repeat the command to resume."""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "overrides",
        nargs="*",
        metavar="SETTING=VALUE",
        help="as for quakecast train: model=gru, catalog.path=EarthquakeNPP, output_dir=FOLDER"
        " (default: runs/benchmark/MODEL)",
    )
    add("--sets", metavar="A,B", help="only these, as scedc_30,sanjac_10")
    add("--seeds", metavar="A,B", help="train once with each, as 0,1,2, for the mean and spread")
    add("--config-dir", type=Path, metavar="FOLDER", help="a folder of your own configs")


def run(options: Namespace) -> None:
    from quakecast.runs.benchmark import run_benchmark
    from quakecast.runs.earthquakenpp import SETS

    sets = options.sets.split(",") if options.sets else SETS
    seeds = [] if options.seeds is None else [f"seed={options.seeds}"]
    run_benchmark([*options.overrides, *seeds], sets, options.config_dir)
