"""Pretrain event_net on your catalogs. A run starts from the result with model.weights=FILE."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from quakecast.cli.arguments import (
    add_output_arguments,
    add_reading_arguments,
    check_outputs,
    read_options,
)
from quakecast.errors import QuakecastError

_STEPS_PER_CATALOG = 16  # in an epoch


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="catalogs, each in one file or a quoted glob")
    add_output_arguments(parser, "the weights, as .ckpt", required=True)
    add("--epochs", type=int, default=14, help="default: 14")
    add("--seed", type=int, default=0, help="default: 0")
    add_reading_arguments(parser)


def run(options: Namespace) -> None:
    from quakecast.catalog.events import Catalog
    from quakecast.catalog.reading import read_events
    from quakecast.checking import check
    from quakecast.forecast.inputs.screening import screened
    from quakecast.limits import Count, Whole
    from quakecast.pointprocess.pretraining import TRAINING, pretrain
    from quakecast.terminal import console
    from quakecast.training.checkpoints import save_checkpoint
    from quakecast.training.precision import flushed_denormals

    check_outputs(options, options.output)
    epochs, seed = check(options.epochs, Count, "--epochs"), check(options.seed, Whole, "--seed")
    if options.output.suffix != ".ckpt":
        raise QuakecastError(f"The weights go into a .ckpt file, not {options.output.name}.")
    catalogs: dict[str, Catalog] = {}
    for file in dict.fromkeys(options.files):
        reading = read_events(file, read_options(options))
        console.print(reading.summary())
        # The names go onto forecasts, which should not show the user's folders.
        name = Path(file).name
        name += f" ({len(catalogs) + 1})" * (name in catalogs)
        catalogs[name] = screened(reading.catalog, None)
    training = replace(TRAINING, epochs=epochs, steps_per_epoch=_STEPS_PER_CATALOG * len(catalogs))
    with flushed_denormals():
        save_checkpoint({"sets": [pretrain(catalogs, training, seed=seed)]}, options.output)
    console.print(f"Wrote {options.output}")
