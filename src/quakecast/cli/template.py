"""Write a copy of the forecast page's template, to translate or reword for --template."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from quakecast.cli.arguments import check_outputs


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("output", type=Path, metavar="FILE")
    parser.add_argument("--overwrite", action="store_true", help="replace the file if it exists")


def run(options: Namespace) -> None:
    from quakecast.forecast.wording import shipped_template
    from quakecast.storage import write_text
    from quakecast.terminal import console

    check_outputs(options, options.output)
    write_text(options.output, shipped_template())
    console.print(f"Wrote {options.output}")
