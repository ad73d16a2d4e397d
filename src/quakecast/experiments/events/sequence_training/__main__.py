"""Trains `sequence_net`.

    python -m quakecast.experiments.events.sequence_training DATA_DIR -o WEIGHTS

DATA_DIR holds the files that catalogs.py lists.
"""

from argparse import ArgumentParser
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
import torch

from quakecast.experiments.events.sequence_training.atlas import atlas_of, atlas_rows
from quakecast.experiments.events.sequence_training.cases import Cases, anchors, cases_after, joined
from quakecast.experiments.events.sequence_training.catalogs import Record, read_records
from quakecast.experiments.events.sequence_training.module import Training, train_network
from quakecast.pointprocess.sequences.atlas import Atlas
from quakecast.pointprocess.sequences.model import SequenceNet
from quakecast.terminal import console, progress
from quakecast.training.fitter import Fitter

LAST_YEAR = 2018
_LEFT_OUT_YEARS = 3  # of the atlas, from a case's own on: its aftershocks would give it away


def make_cases(records: Sequence[Record], rows: pd.DataFrame, density: float = 1.0) -> Cases:
    """The cases of all the records. `rows` are the atlas's."""

    @lru_cache(64)
    def atlas_for(year: int) -> Atlas:
        return atlas_of(rows, without=range(year, year + _LEFT_OUT_YEARS))

    parts, rng = [], np.random.default_rng(0)
    for record in records:
        events = anchors(record, density, rng)
        found = cases_after(record, events, atlas_for, rng)
        parts.append(joined(list(progress(found, f"Making cases of {record.name}", len(events)))))
    return joined(parts)


def train(
    records: Sequence[Record], last_year: int, settings: Training, density: float = 1.0
) -> SequenceNet:
    """The first of the records is the world's, from which the atlas is made."""
    rows = atlas_rows(records[0].events)
    cases = make_cases(records, rows, density)
    console.print(f"Training on {len(cases['year']):,} cases up to {last_year}")
    network = train_network(cases, settings, Fitter({"accelerator": "cpu"}, verbose=True))
    return SequenceNet(network, list(cases["features"]), atlas_of(rows), last_year)


def main() -> None:
    """The command in this module's docstring."""
    parser = ArgumentParser(description="Train sequence_net, the shipped model.")
    parser.add_argument("data_dir", type=Path)
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--last-year", type=int, default=LAST_YEAR, help="of the data to use")
    options = parser.parse_args()
    torch.set_num_threads(1)  # so that the weights do not depend on the number of cores
    records = read_records(options.data_dir, options.last_year)
    train(records, options.last_year, Training()).save(options.output)


if __name__ == "__main__":
    main()
