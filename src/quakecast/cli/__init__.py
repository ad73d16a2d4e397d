"""The `quakecast` command. Each subcommand imports what it needs only when it runs."""

import argparse
import atexit
import gc
import re
import sys
import warnings
from collections.abc import Sequence
from itertools import pairwise
from typing import NoReturn

from quakecast.catalog.coordinates import plain_coordinates
from quakecast.cli import (
    benchmark,
    catalog,
    compare,
    download,
    evaluate,
    forecast,
    pretrain,
    template,
    verify,
    watch,
)
from quakecast.errors import QuakecastError, escape_on_stdout, interruptible, show_warnings_plainly
from quakecast.version import __version__

_COMMANDS = (
    forecast,
    template,
    verify,
    watch,
    evaluate,
    benchmark,
    pretrain,
    compare,
    catalog,
    download,
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise QuakecastError(f"{message}. See {self.prog} --help.")


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit status: 0, 1 for bad input, 130 if interrupted."""
    if arguments is None and sys.argv[1:2] in (["forecast"], ["watch"]):
        # The process is ours, and would spend a second on looking for garbage among the libraries.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    escape_on_stdout()
    try:
        with interruptible(), warnings.catch_warnings():
            show_warnings_plainly()
            if arguments[:1] == ["train"]:  # Hydra parses the rest
                from quakecast.cli.train import run

                run(arguments[1:])
            else:
                arguments = _with_signed_values(_settings_together(arguments))
                options = _parser().parse_args(arguments or ["--help"])
                options.run(options)
    except QuakecastError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130
    return 0


def _settings_together(arguments: list[str]) -> list[str]:
    """Argparse takes the benchmark's settings only in one run, and Hydra's users mix in flags."""
    if arguments[:1] != ["benchmark"]:
        return arguments
    return sorted(arguments, key=lambda each: each[:1] == "~" or ("=" in each and each[0] != "-"))


def _with_signed_values(arguments: list[str]) -> list[str]:
    """Argparse would take the `-117.6,` of a pasted place, or the zone `-08:00`, for an option."""
    starts = [at for at, each in enumerate(arguments) if re.match(r"-(?!k?m$)[-a-z]", each)]
    plain = arguments[: starts[0]] if starts else arguments
    for start, end in pairwise([*starts, len(arguments)]):
        option, *values = arguments[start:end]
        if option in ("--circle", "--bounds") or (option == "--mainshock" and len(values) > 1):
            values = [*map(str, plain_coordinates(values))]
        if option in ("--timezone", "--depth-unit") and values:
            option = f"{option}={values.pop(0)}"
        plain += [option, *values]
    return plain


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="quakecast",
        description="Earthquake forecasts from catalogs. A research tool, not a warning system.",
    )
    parser.add_argument("--version", action="version", version=f"quakecast {__version__}")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    commands.add_parser("train", help="Train a model and score it beside its baselines.")
    for module in _COMMANDS:
        command = commands.add_parser(
            module.__name__.rpartition(".")[2], help=module.__doc__, description=module.__doc__
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser
