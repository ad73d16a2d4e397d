"""Trains the shipped model on catalogs from outside California.

    python -m quakecast.experiments.events.pretraining DATA_DIR -o WEIGHTS

DATA_DIR holds japan.csv.gz, israel.csv.gz and regions/*.csv.gz; docs/model-card.md lists them.
"""

import io
from argparse import ArgumentParser
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import islice
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numba
import numpy as np
import pandas as pd
import torch

from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import distance_km
from quakecast.catalog.reading import ReadOptions, read_events
from quakecast.catalog.splits import TimeSplits, steady_start
from quakecast.catalog.statistics import trusted_magnitude
from quakecast.catalog.times import from_days
from quakecast.errors import QuakecastError
from quakecast.pointprocess.datamodule import Period
from quakecast.pointprocess.history import History
from quakecast.pointprocess.models.event_net import Training, train_network
from quakecast.pointprocess.models.network import EventNetwork
from quakecast.pointprocess.models.pretrained import profile
from quakecast.pointprocess.models.weights import degree_cells
from quakecast.pointprocess.task import derive_task
from quakecast.terminal import console
from quakecast.training.checkpoints import save_checkpoint
from quakecast.training.fitter import Fitter

# The first set of weights learns from all the catalogs, and one more from all but each group.
# Catalogs that overlap are in one group.
GROUPS = (
    ("oklahoma", "new_madrid", "indonesia", "peru"),
    ("greece", "israel", "iran", "alaska"),
    ("switzerland", "costa_rica", "new_zealand", "sichuan_yunnan", "japan"),
)
TRAINING = Training(
    epochs=14,
    steps_per_epoch=208,
    places=2048,
    learning_rate=0.004,
    uniform_learning_rate=0,
    weight_penalty=100,
)
SIZE: dict[str, Any] = {"hidden": 64, "layers": 2}
_VIEWS = 16  # of each catalog
_FEWEST, _MOST = 1200, 7000  # events in a view


def views(catalog: Catalog, rng: np.random.Generator) -> Iterator[History]:
    """Catalogs like those that users bring, from this one: other cuts, years, parts and paces."""
    for _ in range(50 * _VIEWS):
        part = catalog
        if rng.random() < 0.6:  # the surroundings of one event, which are denser than the whole
            centre = rng.integers(len(part))
            distance = distance_km(
                part.latitude, part.longitude, part.latitude[centre], part.longitude[centre]
            )
            part = part[distance <= np.quantile(distance, rng.uniform(0.1, 0.7))]
        later = part.magnitude[rng.integers(len(part) // 4, 3 * len(part) // 4) :]
        cut = round(trusted_magnitude(later) + rng.uniform(-0.3, 0.5), 1)
        part = part.at_least(cut)
        if len(part) < _FEWEST:
            continue
        part = part[part.days >= steady_start(part.days, slowest=2.0)]
        first = rng.integers(max(1, len(part) - _MOST))
        if len(part := part[first : first + _MOST]) < _FEWEST:
            continue
        start, end = part.days[len(part) // 20], part.days[-1] + 1
        splits = TimeSplits(start, (start + end) / 2, (start + 3 * end) / 4, end)
        task = derive_task(part, splits, None, min_magnitude=cut)
        part = task.select(part)
        # Denser networks see the same sequences at a lower cut, and so at a quicker pace.
        pace = 10 ** rng.uniform(-0.6, 0.2)
        part = replace(part, time=from_days(start + pace * (part.days - start)))
        yield History.of(task, part)


def pretrain(
    catalogs: Mapping[str, Catalog], training: Training = TRAINING, count: int = _VIEWS
) -> dict[str, Any]:
    """One set of weights, as `load_weights` gives it, from `count` views of each catalog."""
    periods, profiles = [], []
    for name, catalog in catalogs.items():
        rng = np.random.default_rng(list(name.encode()))
        for history in islice(views(catalog, rng), count):
            periods.append(Period.of(history, history.task.splits.train_start, np.inf))
            profiles.append(profile(history))
    if not periods:
        raise QuakecastError(f"Pretraining needs catalogs with {_FEWEST:,} complete events.")
    console.print(f"{len(periods)} views with {sum(each.events for each in periods):,} events")
    torch.manual_seed(0)
    network = EventNetwork(**SIZE)
    network.standardise_by(
        torch.cat([each.inputs.values[each.weight > 0][::10] for each in periods])
    )
    train_network(
        network, periods, settings=training, fitter=Fitter(verbose=True), name="pretraining"
    )
    table = pd.DataFrame(profiles)
    return {
        "weights": network.state_dict(),
        "size": SIZE,
        "catalogs": list(catalogs),
        "cells": np.unique(
            np.concatenate([degree_cells(each) for each in catalogs.values()])
        ).tolist(),
        "ranges": {
            name: [float(column.min()), float(column.max())] for name, column in table.items()
        },
    }


def _pretrain_without(folder: Path, left_out: Sequence[str]) -> bytes:
    """Each set has one thread, so that the weights do not depend on the number of cores."""
    torch.set_num_threads(1)
    numba.set_num_threads(1)
    torch.set_flush_denormal(True)
    catalogs = {}
    for name in sorted({name for group in GROUPS for name in group} - set(left_out)):
        path = folder / f"{name}.csv.gz"
        catalogs[name] = read_events(
            path if path.exists() else folder / "regions" / path.name, ReadOptions()
        ).catalog
    torch.save(pretrain(catalogs), buffer := io.BytesIO())
    return buffer.getvalue()  # tensors would travel by shared memory, which ends with the worker


def main() -> None:
    """The command in this module's docstring."""
    parser = ArgumentParser(description="Train the shipped model.")
    parser.add_argument("data_dir", type=Path)
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--workers", type=int, default=2, help="sets at a time, of 3 GB each")
    options = parser.parse_args()
    with ProcessPoolExecutor(options.workers, get_context("spawn")) as pool:
        stored = pool.map(partial(_pretrain_without, options.data_dir), [(), *GROUPS])
        sets = [torch.load(io.BytesIO(each), weights_only=True) for each in stored]
    save_checkpoint({"sets": sets}, options.output)


if __name__ == "__main__":
    main()
