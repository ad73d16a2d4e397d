"""The recipe of the shipped `pretrained` weights, from catalogs outside California.

    python -m quakecast.experiments.events.pretraining DATA_DIR -o WEIGHTS

DATA_DIR holds japan.csv.gz, israel.csv.gz and regions/*.csv.gz; docs/model-card.md lists them.
For any other catalogs, use `quakecast pretrain`.
"""

import io
from argparse import ArgumentParser
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numba
import torch

from quakecast.catalog.reading import ReadOptions, read_events
from quakecast.pointprocess.pretraining import pretrain
from quakecast.training.checkpoints import save_checkpoint

# The first set of weights learns from all the catalogs, and one more from all but each group.
# Catalogs that overlap are in one group.
GROUPS = (
    ("oklahoma", "new_madrid", "indonesia", "peru"),
    ("greece", "israel", "iran", "alaska"),
    ("switzerland", "costa_rica", "new_zealand", "sichuan_yunnan", "japan"),
)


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
