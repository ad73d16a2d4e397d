"""Trains and scores each neural model on the CPU and on CUDA, and simulates on both.

Each row gives a score, its difference from the CPU's, and the speed-up over the CPU. The catalog is
simulated, so no data are needed. Without a GPU, only the CPU's rows are printed. The status is 1 if
a run fails, a score disagrees, or the time runs out.
"""

import io
import os
import sys
import tempfile
import time
import traceback
import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from typing import NamedTuple

import torch

import quakecast
from quakecast.catalog.geography import Bounds
from quakecast.catalog.writing import write_csv
from quakecast.etas.demo import simulate_catalog


class Model(NamedTuple):
    """`tolerance` is how far `metric` may lie from the CPU's. `small` is added for --small."""

    metric: str
    tolerance: float
    settings: str
    small: str
    mixed: bool = True  # otherwise it trains in full precision, whatever the trainer's


class Measure(NamedTuple):
    """One row's work, which gives its score."""

    device: str
    work: Callable[[], float]


_LOCATION = (
    "data.input_magnitude=2.8 data.target_magnitude=3.5 data.train_start=2005"
    " data.validation_start=2014 data.test_start=2017 baselines=[]"
)
# Half of the prior is left for the network to learn, so that one that does not train disagrees.
# It then loses 0.4 or more, while rounding alone moves a short training by up to 0.1.
_MAPS = (
    f"{_LOCATION} model.prior_strength=0.5 model.linear_terms=false model.shrinkage=0"
    " model.network_shrinkage=0 model.calibration_years=null model.learning_rate=0.005"
    " model.sampling.sequences_per_epoch=640 model.epochs=2"
)
_FEW_MAPS = "model.sampling.sequences_per_epoch=32 model.epochs=1"
_GAIN = "information_gain"
_MONTHLY = "experiment=monthly data.thresholds=[4.0]"
_FEW_STEPS = "model.optimizer.iterations=3"
MODELS = {
    "events/event_net": Model(
        "log_likelihood",
        0.1,
        "experiment=events data.min_magnitude=2.8 data.validation_start=2006 data.test_start=2012"
        " baselines=[etas] baseline.etas.iterations=30 model.pretraining=false"
        " model.from_scratch.epochs=2 model.training.places=1024 model.refit_epochs=0",
        "model.from_scratch.steps_per_epoch=4 baseline.etas.iterations=5",
    ),
    "location/cnn_lstm": Model(_GAIN, 0.2, _MAPS, _FEW_MAPS),
    "location/cnn": Model(_GAIN, 0.2, f"{_MAPS} model.network.hidden_channels=8", _FEW_MAPS),
    "location/unet": Model(_GAIN, 0.2, _MAPS, _FEW_MAPS),
    "location/etas_net": Model(
        _GAIN, 0.02, f"{_LOCATION} model.epochs=3", "model.epochs=1 model.rows=5000", mixed=False
    ),
    **{
        f"monthly/{name}": Model("brier", 0.005, _MONTHLY, _FEW_STEPS, mixed=False)
        for name in ("recurrent", "feedforward", "rbf")
    },
    "interevent/mlp": Model(
        "mae",
        0.05,
        "experiment=interevent protocol=paper data.magnitude_step=0.6 data.partitions=[3,5]"
        " model.widths=[4] model.optimizer.epochs=2",
        "model.optimizer.steps_per_epoch=5",
        mixed=False,
    ),
    "sources/mlp": Model(
        "rmse",
        0.005,
        "experiment=sources crust.name=simulated data.interpolator.epochs=1"
        " data.interpolator.steps_per_epoch=50 model.optimizer.epochs=2"
        " model.optimizer.steps_per_epoch=50",
        "data.interpolator.steps_per_epoch=10 model.optimizer.steps_per_epoch=5",
        mixed=False,
    ),
}
_COUNT_TOLERANCE = 0.1  # as a share: rounding can send a simulated catalog down another path


def trainers(mixed: bool) -> Iterator[tuple[str, str]]:
    """The accelerators and precisions that this machine has, the CPU's first."""
    yield "cpu", "32-true"
    if not torch.cuda.is_available():
        return
    if mixed and torch.cuda.is_bf16_supported(including_emulation=False):
        yield "cuda", "bf16-mixed"
    yield "cuda", "16-mixed" if mixed else "32-true"


class Bench:
    """Keeps a catalog and the runs on it in `folder`, and counts the rows that went wrong."""

    def __init__(self, folder: Path, small: bool, seconds: float) -> None:
        self.folder, self.small, self.deadline = folder, small, time.perf_counter() + seconds
        self.faults = 0
        self.catalog = simulate_catalog(
            seed=3,
            start=1980,
            end=2020,
            mainshocks_per_year=50 if small else 100,
            faults=3,
            bounds=Bounds(0, 1.2, -140, -138.5) if small else Bounds(0, 3, -140, -137),
        )
        write_csv(self.catalog.to_frame(), folder / "catalog.csv")

    def train(self, key: str, accelerator: str, precision: str) -> float:
        """Train and score one model. The fit of ETAS is cached apart for each accelerator."""
        model, name = MODELS[key], key.partition("/")[2]
        os.environ["QUAKECAST_CACHE"] = str(self.folder / f"cache_{accelerator}")
        run = quakecast.train(
            *model.settings.split(),
            *model.small.split() * self.small,
            f"model={name}",
            "catalog=file",
            f"catalog.path={self.folder / 'catalog.csv'}",
            f"output_dir={self.folder / key / (accelerator + precision)}",
            f"trainer.accelerator={accelerator}",
            f"trainer.precision={precision}",
        )
        return float(run.metrics["models"][name][model.metric])

    def simulate(self, name: str, device: str) -> float:
        """The events expected in a week by a model of the CPU's events run."""
        run = quakecast.load_run(self.folder / "events/event_net/cpu32-true")
        count = 200 if self.small else 5000
        # Without the limit, a few catalogs run away, and take most of the time one event a step.
        forecast = run.simulate(
            self.catalog, model=name, device=device, simulations=count, days=7, max_magnitude=6
        )
        return float(forecast.table["expected"].max())

    def compare(
        self, title: str, measures: list[Measure], tolerance: float, relative: bool = False
    ) -> None:
        """Print a row for each measure, against the first."""
        reference: tuple[float, float] | None = None
        for place, (device, work) in enumerate(measures):
            label = f"{title:<42}{device:<17}"
            if (result := self._timed(label, work)) is None:
                continue
            row = f"{label}{result[0]:>9.4f}{result[1]:>9.1f}"
            if not place:
                reference = result
            elif reference:
                difference = result[0] - reference[0]
                agrees = abs(difference) <= tolerance * (reference[0] if relative else 1)
                self.faults += not agrees
                row += f"{difference:>+12.4f}{reference[1] / result[1]:>9.1f}x"
                row += "  agrees" if agrees else "  DISAGREES"
            print(row, flush=True)

    def _timed(self, label: str, work: Callable[[], float]) -> tuple[float, float] | None:
        if (start := time.perf_counter()) > self.deadline:
            print(f"{label}skipped: out of time", flush=True)
        else:
            try:
                with redirect_stdout(io.StringIO()):
                    return work(), time.perf_counter() - start
            except Exception:  # the other rows still have something to show
                print(f"{label}FAILED\n{traceback.format_exc(limit=-4)}", flush=True)
        self.faults += 1
        return None


def measure_all(bench: Bench, keys: list[str]) -> None:
    devices = [accelerator for accelerator, _ in trainers(mixed=False)]
    for key in keys:
        model = MODELS[key]
        measures = [
            Measure(" ".join(each), partial(bench.train, key, *each))
            for each in trainers(model.mixed)
        ]
        bench.compare(f"{key}: {model.metric}", measures, model.tolerance)
        for name in ("event_net", "etas") * (key == "events/event_net"):
            measures = [Measure(each, partial(bench.simulate, name, each)) for each in devices]
            bench.compare(f"simulating {name}: events", measures, _COUNT_TOLERANCE, relative=True)


def arguments() -> Namespace:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--small", action="store_true", help="only check that everything runs")
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument(
        "--seconds", type=float, default=420, help="start no row after so long (default: 420)"
    )
    return parser.parse_args()


if __name__ == "__main__":
    asked, began = arguments(), time.perf_counter()
    warnings.simplefilter("ignore", quakecast.QuakecastWarning)
    if torch.cuda.is_available():
        print(f"CUDA: {torch.cuda.get_device_name()}.")
    else:
        print("CUDA is skipped: torch finds no GPU.")
    print(f"CPU threads: {torch.get_num_threads()}. Seconds are for a whole run, with its report.")
    print("A device's first rows include compiling, starting CUDA and fitting ETAS.")
    print(f"{'':<42}{'device':<17}{'score':>9}{'seconds':>9}{'difference':>12}{'speed-up':>10}")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(Path(scratch), asked.small, asked.seconds)
        measure_all(bench, asked.models)
    print(f"{time.perf_counter() - began:.0f} s in all. Rows that went wrong: {bench.faults}.")
    sys.exit(bench.faults > 0)
