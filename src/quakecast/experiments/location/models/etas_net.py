"""`etas_net`: ETAS, corrected by a network that also sees the activity around each cell."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import torch

from quakecast.arrays import Float32Array, FloatArray
from quakecast.catalog.grid import GridEvents
from quakecast.experiments.location.features.activity import WEIGHTINGS, Activity
from quakecast.experiments.location.features.cell_rows import CellRows
from quakecast.experiments.location.models.calibration import CalibratedForecaster
from quakecast.experiments.location.models.etas import EtasForecaster
from quakecast.experiments.location.models.etas_net_network import EtasNet, EtasNetModule
from quakecast.experiments.location.task import LocationTask
from quakecast.limits import Count, NonNegative, Positive, Whole
from quakecast.terminal import console
from quakecast.training.fitter import FitSummary, Fitter
from quakecast.training.precision import exact_float32
from quakecast.training.table import Rows, TableDataModule

_SPIN_UP_SHARE = 0.08  # of the training period, over which the long sums fill before rows are taken
_ROW_COPIES, _MAP_COPIES = 5, 5  # of the features, that are in memory at once


class EtasNetForecaster(CalibratedForecaster):
    """`model=etas_net`: ETAS, corrected by a network that sees the activity around each cell.

    A feature is a sum of past events. There is one for each weighting, lifetime and width.

    Args:
        task: As in `Forecaster`.
        fitter: As in `Forecaster`.
        etas: The settings of the `EtasForecaster` that is corrected.
        weightings: The ways to weight an event, which conf/model/etas_net.yaml explains.
        lifetimes_days: The times over which an event fades.
        widths_cells: The widths over which it is smoothed.
        auxiliary_steps: Also learn the magnitudes this far below the target.
        mix: Add a weighted sum of the features to the ETAS rate.
        hidden: The nodes of the residual network. 0 leaves it out.
        shrinkage: The penalty that keeps that network's output small.
        surprise_cap: A forecast date counts for at most this many times its expected positives.
            None sets no cap.
        learning_rate: Of the residual network.
        mix_learning_rate: Of the weighted sum.
        rows: How many (cell, date) pairs to sample for training, besides all positive ones.
        batch_size: The pairs in a batch.
        steps_per_epoch: The batches in an epoch.
        epochs: How many to train for, unless `trainer.max_epochs` is set.
        calibration_years: As in `EtasForecaster`.

    Examples:
        >>> import quakecast
        >>> small = ["catalog=demo", "catalog.bounds=[-1,0,-138,-137]", "baselines=[]"]
        >>> brief = ["model.rows=5000", "baseline.etas.rounds=1", "trainer.max_epochs=1"]
        >>> run = quakecast.train("model=etas_net", *small, *brief)
        >>> print(run.scores.loc["etas_net", "information_gain"] > 0)  # over a fixed map
        True
    """

    fine_tunes = True

    def __init__(
        self,
        task: LocationTask,
        fitter: Fitter,
        etas: Mapping[str, Any] | None = None,
        weightings: Sequence[str] = WEIGHTINGS,
        lifetimes_days: Sequence[Positive] = (1, 6, 30, 180, 1100, 8000),
        widths_cells: Sequence[Positive] = (0.15, 0.8, 2.5, 8),
        auxiliary_steps: Sequence[Positive] = (0.5, 1.0, 1.5),
        mix: bool = True,
        hidden: Whole = 16,
        shrinkage: NonNegative = 0.8,
        surprise_cap: Positive | None = 3.0,
        learning_rate: Positive = 3e-3,
        mix_learning_rate: Positive = 0.04,
        rows: Count = 150_000,
        batch_size: Count = 2048,
        steps_per_epoch: Count = 50,
        epochs: Count = 6,
        calibration_years: Positive | None = None,
    ) -> None:
        super().__init__(task, fitter, calibration_years)
        self.etas = EtasForecaster(task, fitter, **(etas or {}))
        self.kernels = (weightings, lifetimes_days, widths_cells)
        self.auxiliary_steps, self.mix, self.hidden = auxiliary_steps, mix, hidden
        self.rows, self.surprise_cap = rows, surprise_cap
        self.rates = (shrinkage, learning_rate, mix_learning_rate)
        self.batch_size, self.steps_per_epoch, self.epochs = batch_size, steps_per_epoch, epochs
        self._prepare(task.input_magnitude)

    @exact_float32()
    def fit(self, events: GridEvents) -> FitSummary:
        """Train without the validation period, to score the settings, then again with it."""
        task, splits, (opens, closes) = self.task, self.task.splits, self.task.window_days
        self.etas.fit(events)
        self._prepare(task.complete_from(events.between(splits.train_start, splits.test_start)))
        spin_up = _SPIN_UP_SHARE * (splits.validation_start - splits.train_start)
        first = np.floor(splits.train_start + spin_up)
        every = min(task.issue_every_days, closes - opens)
        issue_days = task.issue_days_between(first, splits.test_start, every)
        if self.fitter.verbose:
            console.print(f"Building the features of {len(issue_days):,} forecast dates")
        rows = CellRows.sample(
            task,
            events,
            issue_days,
            self._maps(events, issue_days),
            thresholds=self.thresholds,
            rows=self.rows,
            surprise_cap=self.surprise_cap,
            seed=self.fitter.seed,
        )
        train = rows.tensors(rows.issue_day + closes <= splits.validation_start, training=True)
        validation = rows.tensors(rows.issue_day >= splits.validation_start, training=False)
        history, loss = None, np.nan
        if len(train[0]) and validation[1][:, 0].any():
            history = self._train("etas_net", train, validation, self.fitter)
            loss = float(history.iloc[-1].get("val/loss", np.nan))
        everything = rows.tensors(np.isfinite(rows.issue_day), training=True)
        self._train("etas_net_final", everything, None, self.fitter.quiet())
        if self.calibration_years is not None:
            self.network.fit_level(*rows.tensors(np.isfinite(rows.issue_day), training=False))
        details = {"thresholds": self.thresholds, "rows": len(rows.issue_day)}
        return FitSummary(loss, history, details)

    @torch.no_grad()
    @exact_float32()
    def uncalibrated(self, events: GridEvents, issue_days: FloatArray) -> Float32Array:
        device = self.fitter.device
        maps = np.empty((len(issue_days), self.task.grid.size), np.float32)
        network = self.network.to(device)
        for probability, (prior, features) in zip(
            maps, self._maps(events, issue_days), strict=True
        ):
            inputs = torch.from_numpy(np.vstack([prior, features])).to(device)
            log_rates = torch.cat([network(part.T)[0][:, 0] for part in inputs.split(4096, dim=1)])
            probability[:] = -torch.expm1(-log_rates.clamp(max=2).exp()).cpu().numpy()
        self.network.cpu()
        return maps.reshape(-1, *self.task.grid.shape)

    def expected_counts(
        self, events: GridEvents, issue_days: FloatArray, probability: Float32Array
    ) -> Float32Array:
        return self.etas.expected_counts(events, issue_days, probability)

    @property
    def memory_days(self) -> float:
        return self.etas.memory_days

    @property
    def smallest_magnitude(self) -> float:
        return -np.inf if "small" in self.activity.weightings else self.activity.min_magnitude

    def fitting_bytes(self, events: GridEvents) -> float:
        # Besides the rows drawn, each larger event makes one for every window that holds it.
        task, (opens, closes) = self.task, self.task.window_days
        dates = (closes - opens) / min(task.issue_every_days, closes - opens)
        rows = self.rows + dates * len(events.at_least(min(self.thresholds[:2])))
        table = 4 * rows * len(self.activity) * _ROW_COPIES
        return max(self.etas.fitting_bytes(events), table + self.predicting_bytes(events))

    def predicting_bytes(self, events: GridEvents) -> float:
        features = 4 * self.task.grid.size * len(self.activity) * _MAP_COPIES
        return self.etas.predicting_bytes(events) + features + self.calibration_bytes()

    def state(self) -> dict[str, Any]:
        return {
            "etas": self.etas.state(),
            "min_magnitude": self.activity.min_magnitude,
            "weights": self.network.state_dict(),
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.etas.restore(state["etas"])
        self._prepare(state["min_magnitude"])
        self.network.load_state_dict(state["weights"])

    def _prepare(self, min_magnitude: float) -> None:
        target = self.task.target_magnitude
        self.thresholds = [target, *self.task.lower_magnitudes(min_magnitude, self.auxiliary_steps)]
        large = max(min_magnitude, target - 0.5)
        grid, start = self.task.grid, self.task.splits.train_start
        self.activity = Activity(grid, start, min_magnitude, large, *self.kernels)
        torch.manual_seed(self.fitter.seed)
        self.network = EtasNet(len(self.activity), len(self.thresholds), self.hidden, self.mix)

    def _maps(
        self, events: GridEvents, issue_days: FloatArray
    ) -> Iterator[tuple[Float32Array, Float32Array]]:
        priors = (prior.ravel() for prior in self.etas.clusters(events, issue_days))
        return zip(priors, self.activity.sweep(events, issue_days), strict=True)

    def _train(
        self, name: str, train: Rows, validation: Rows | None, fitter: Fitter
    ) -> pd.DataFrame:
        self._prepare(self.activity.min_magnitude)
        data = TableDataModule(
            train, validation, self.steps_per_epoch, batch_size=self.batch_size, seed=fitter.seed
        )
        module = EtasNetModule(self.network, train, *self.rates)
        if fitter.start:  # the scales and the levels stay those of this catalog
            learned = dict(self.network.named_parameters()).keys() - {"offsets"}
            fitter.start.load(self.network, fitter.start.state["weights"], only=learned)
        return fitter.full_precision().fit(module, data, name, self.epochs)
