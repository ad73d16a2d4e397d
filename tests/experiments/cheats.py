"""Models that see what they may not, and sound twins of them that must pass."""

import threading

import numpy as np
import torch
from torch import nn

from quakecast.models import (
    Classifier,
    FitSummary,
    Forecaster,
    FrameNetwork,
    IndicatorNetwork,
    Modulation,
    PointProcess,
    Triggering,
)


class OverTime(FrameNetwork):
    """A convolution over three frames: the last three if `causal`, else one on each side."""

    def __init__(self, in_channels: int, causal: bool = False) -> None:
        super().__init__()
        self.padding = (2, 0) if causal else (1, 1)
        self.norm = nn.Sequential(nn.BatchNorm1d(in_channels), nn.Dropout(0.2))
        self.head = nn.Conv1d(in_channels, 1, 3)

    def forward(self, frames, state):
        batch, _, _, *shape = frames.shape
        series = self.norm(frames.permute(0, 3, 4, 2, 1).flatten(0, 2))
        residuals = self.head(nn.functional.pad(series, self.padding))
        return residuals.reshape(batch, *shape, -1).permute(0, 3, 1, 2), ()


class Counting(Forecaster):
    """Counts each cell's events up to `ahead_days` after the date, with some kind of `noise`."""

    def __init__(self, task, fitter, ahead_days: float = 0.0, noise: str = "none") -> None:
        super().__init__(task, fitter)
        self.ahead_days, self.noise, self.calls = ahead_days, noise, []
        self.norm = nn.BatchNorm1d(1)
        self.lock = threading.Lock() if noise == "unseeded" else None  # it cannot be copied

    def fit(self, events):
        return FitSummary()

    def predict(self, events, issue_days):
        grid = self.task.grid
        self.calls.append(len(events))
        cells = [events.between(day - 365, day + self.ahead_days).cell for day in issue_days]
        counts = np.array([np.bincount(each, minlength=grid.size) for each in cells]) + 0.1
        if self.noise == "unseeded":
            counts *= 1 + 0.05 * np.random.default_rng().random(counts.shape)
        if self.noise == "sampled":  # later dates decide which numbers the next sample gets
            counts = np.random.default_rng(0).poisson(counts, (100, *counts.shape)).mean(axis=0)
        if self.noise == "norm":
            counts = self.norm(torch.tensor(counts).float().view(-1, 1)).detach().abs().numpy()
        return (1 - np.exp(-counts / 100)).reshape(-1, *grid.shape).astype(np.float32)

    def state(self):
        return {}

    def restore(self, state):
        pass


class Rowwise(PointProcess):
    """Sets each event's productivity by a `layer` over the rows of magnitudes."""

    rates = torch.tensor([1.0])

    def __init__(self, task, fitter, layer: str, modulating: bool = False) -> None:
        super().__init__(task, fitter)
        torch.manual_seed(0)
        same, gru = nn.Conv1d(1, 1, 3, padding="same"), nn.GRU(1, 1)
        own, self.modulating = np.random.default_rng(0), modulating
        self.layer = {
            "same": lambda rows: same(rows.T).T,
            "same_with_dropout": lambda rows: nn.functional.dropout(same(rows.T).T),
            "pooled": lambda rows: rows[(torch.arange(len(rows)) | 1).clamp(max=len(rows) - 1)],
            "centred": lambda rows: rows - rows.mean(),
            "gru": lambda rows: gru(rows)[0],
            "norm": nn.BatchNorm1d(1),  # left in training mode
            "dropout": nn.Dropout(0.5),
            "own_generator": lambda rows: rows * torch.tensor(own.random(rows.shape)),
            "rejection": lambda rows: torch.poisson(10 * rows.abs()) / 10,
            "bf16": _rounded_as_the_batch_decides,
        }[layer]

    def fit(self, history, validate):
        return FitSummary()

    def triggering(self, inputs):
        share = self._share(inputs)[:, None]
        kernels = share.new_tensor([0, 0, 0.25, 0, 0.25, 1.5]).repeat(len(share), 1, 1)
        return Triggering(torch.full_like(share, 0.5) if self.modulating else share, kernels)

    def modulation(self, inputs, triggering, sums):
        constant = Modulation.constant(sums, 0.1)
        return constant._replace(gain=self._share(inputs)) if self.modulating else constant

    def state(self):
        return {}

    def restore(self, state):
        pass

    def _share(self, inputs):
        return 0.8 * self.layer(inputs["magnitude"][:, None]).float().sigmoid()


def _rounded_as_the_batch_decides(rows):
    """Each row as it is, but for rounding in bf16 that depends on the others."""
    offset = rows.median().bfloat16()
    return (rows.bfloat16() + offset) - offset


class Ranked(Classifier):
    """Ranks each row among all that it is given, the later ones too."""

    def fit(self, inputs, outcomes, *, held_out, fitter, name):
        pass

    def predict(self, inputs):
        return inputs["b"].rank(pct=True).to_numpy()

    def state(self):
        return {}


class Normed(IndicatorNetwork):
    """A sound network with batch norm and dropout."""

    def __init__(self, indicators: int) -> None:
        super().__init__()
        layers = nn.Linear(indicators, 4), nn.BatchNorm1d(4), nn.Dropout(0.2), nn.Linear(4, 1)
        self.step = nn.Sequential(*layers)
