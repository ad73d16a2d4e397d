"""`etas_net`: ETAS, corrected by a network that also sees the activity around each cell."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import torch

from quakecast.arrays import Float32Array, FloatArray
from quakecast.catalog.grid import GridEvents
from quakecast.catalog.statistics import trusted_magnitude
from quakecast.experiments.location.features.activity import WEIGHTINGS, Activity
from quakecast.experiments.location.features.cell_rows import CellRows
from quakecast.experiments.location.models.etas import EtasForecaster
from quakecast.experiments.location.models.etas_net_network import EtasNet, EtasNetModule
from quakecast.experiments.location.models.forecaster import FitSummary, Forecaster
from quakecast.experiments.location.task import LocationTask
from quakecast.limits import Count, NonNegative, Positive, Whole
from quakecast.terminal import console
from quakecast.training.fitter import Fitter
from quakecast.training.table import Rows, TableDataModule

_SPIN_UP_SHARE = 0.08  # of the training period, over which the long sums fill before rows are taken


class EtasNetForecaster(Forecaster):
    """conf/model/etas_net.yaml explains the settings."""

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
    ) -> None:
        super().__init__(task, fitter)
        self.etas = EtasForecaster(task, fitter, **(etas or {}))
        self.kernels = (weightings, lifetimes_days, widths_cells)
        self.auxiliary_steps, self.mix, self.hidden = auxiliary_steps, mix, hidden
        self.surprise_cap = surprise_cap
        self.rates = (shrinkage, learning_rate, mix_learning_rate)
        self.rows = rows
        self.batch_size = batch_size
        self.steps_per_epoch = steps_per_epoch
        self.epochs = epochs
        self._prepare(task.input_magnitude)

    def fit(self, events: GridEvents) -> FitSummary:
        """Once without the validation period, to score the settings, then with it."""
        task, splits, (opens, closes) = self.task, self.task.splits, self.task.window_days
        self.etas.fit(events)
        magnitudes = events.between(splits.train_start, splits.test_start).magnitude
        commonest = trusted_magnitude(magnitudes, correction=0)
        self._prepare(min(max(task.input_magnitude, commonest), task.target_magnitude))
        first = np.floor(
            splits.train_start + _SPIN_UP_SHARE * (splits.validation_start - splits.train_start)
        )
        issues = task.issue_days_between(
            first, splits.test_start, min(task.issue_every_days, closes - opens)
        )
        if self.fitter.verbose:
            console.print(f"Building the features of {len(issues):,} training issues")
        maps = self._maps(events, issues)
        rows = CellRows.sample(
            task,
            events,
            issues,
            maps,
            self.thresholds,
            self.rows,
            self.surprise_cap,
            self.fitter.seed,
        )
        train = rows.tensors(rows.issue + closes <= splits.validation_start, training=True)
        validation = rows.tensors(rows.issue >= splits.validation_start, training=False)
        history = (
            self._train("etas_net", train, validation, self.fitter)
            if len(train[0]) and validation[1][:, 0].any()
            else None
        )
        self._train(
            "etas_net_final",
            rows.tensors(np.isfinite(rows.issue), training=True),
            None,
            self.fitter.quiet(),
        )
        loss = np.nan if history is None else float(history.iloc[-1].get("val/loss", np.nan))
        return FitSummary(loss, history, {"thresholds": self.thresholds, "rows": len(rows.issue)})

    @torch.no_grad()
    def predict(self, events: GridEvents, issues: FloatArray) -> Float32Array:
        device = self.fitter.device
        maps = np.empty((len(issues), self.task.grid.size), np.float32)
        network = self.network.to(device)
        for probability, (prior, features) in zip(maps, self._maps(events, issues), strict=True):
            inputs = torch.from_numpy(np.vstack([prior, features])).to(device)
            log_rates = torch.cat([network(part.T)[0][:, 0] for part in inputs.split(4096, dim=1)])
            probability[:] = -torch.expm1(-log_rates.clamp(max=2).exp()).cpu().numpy()
        self.network.cpu()
        return maps.reshape(-1, *self.task.grid.shape)

    def expected_counts(
        self, events: GridEvents, issues: FloatArray, probability: Float32Array
    ) -> Float32Array:
        return self.etas.expected_counts(events, issues, probability)

    @property
    def memory_days(self) -> float:
        return self.etas.memory_days

    @property
    def smallest_magnitude(self) -> float:
        return -np.inf if "small" in self.activity.weightings else self.activity.min_magnitude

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
        lower = (round(target - step, 6) for step in self.auxiliary_steps)
        self.thresholds = [
            target,
            *(magnitude for magnitude in lower if magnitude > min_magnitude - 0.15),
        ]
        large = max(min_magnitude, target - 0.5)
        self.activity = Activity(
            self.task.grid, self.task.splits.train_start, min_magnitude, large, *self.kernels
        )
        torch.manual_seed(self.fitter.seed)
        self.network = EtasNet(len(self.activity), len(self.thresholds), self.hidden, self.mix)

    def _maps(
        self, events: GridEvents, issues: FloatArray
    ) -> Iterator[tuple[Float32Array, Float32Array]]:
        for prior, features in zip(
            self.etas.clusters(events, issues), self.activity.sweep(events, issues), strict=True
        ):
            yield prior.ravel(), features

    def _train(
        self, name: str, train: Rows, validation: Rows | None, fitter: Fitter
    ) -> pd.DataFrame:
        self._prepare(self.activity.min_magnitude)
        data = TableDataModule(
            train, validation, self.steps_per_epoch, self.batch_size, fitter.seed
        )
        return fitter.full_precision().fit(
            EtasNetModule(self.network, train, *self.rates), data, name, self.epochs
        )
