"""The inputs and outputs of a point process. models/process.py has the formula that joins them."""

from typing import Any, NamedTuple, Self

import numpy as np
import torch
from torch import Tensor

from quakecast.pointprocess.features import context
from quakecast.pointprocess.features.names import column_of
from quakecast.pointprocess.features.running import Features
from quakecast.pointprocess.history import History

_SECONDS = (0, 1, 2, 4, 8, 16, 32, 64, 128, 300, 900, 3000, 1e4, 3e4, 1e5, 3e5)
BAND_STARTS = np.array(_SECONDS) / 86_400
"""The waiting times, in days, at which `detection` may change. The last band has no end."""


class Inputs(NamedTuple):
    """`Features` as tensors. `inputs["magnitude"]` is one of those in features/names.py."""

    values: Tensor
    shapes: Tensor

    def __getitem__(self, key: Any) -> Any:
        """The (events,) values of the feature of this name. A number indexes the tuple."""
        if isinstance(key, str):
            return self.values[:, column_of(key)]
        return tuple.__getitem__(self, key)

    @classmethod
    def of(cls, features: Features, device: torch.device | str = "cpu") -> "Inputs":
        """On the CPU, these share the arrays' memory."""
        return cls(*(torch.from_numpy(part).to(device) for part in features))


class Events(NamedTuple):
    """Events as the catalog lists them, and their features: `events["log_triggered_rate"]`.

    The properties and the named features have one value for each event.
    """

    values: Tensor  # (..., 128), as in `Inputs`
    shapes: Tensor
    rows: Tensor  # (..., 6) in 64 bits, as in features/running.py
    gap_days: Tensor  # since the event before

    @classmethod
    def of(cls, history: History, device: torch.device | str = "cpu") -> Self:
        """All events of a history, in time order."""
        gaps = np.diff(history.days, prepend=history.days[0]).astype(np.float32)
        parts = (*history.features, history.events, gaps)
        return cls(*(torch.from_numpy(part).to(device) for part in parts))

    def __getitem__(self, key: Any) -> Any:
        """The values of the feature of this name. A number indexes the tuple."""
        if isinstance(key, str):
            return self.values[..., column_of(key)]
        return tuple.__getitem__(self, key)

    def take(self, index: Any) -> Self:
        """Index the first axis of every tensor."""
        return type(self)(*(each[index] for each in self))

    @property
    def inputs(self) -> Inputs:
        """The features alone."""
        return Inputs(self.values, self.shapes)

    @property
    def days(self) -> Tensor:
        """The time in days since 1970, as float64."""
        return self.rows[..., context.DAY]

    @property
    def magnitude(self) -> Tensor:
        """The magnitude minus the cut, which is the smallest magnitude that is scored."""
        return self.rows[..., context.MAGNITUDE].float()

    @property
    def latitude(self) -> Tensor:
        """In degrees."""
        return self.rows[..., 2].atan2(self.rows[..., :2].norm(dim=-1)).rad2deg().float()

    @property
    def longitude(self) -> Tensor:
        """In degrees, from -180 to 180."""
        return self.rows[..., 1].atan2(self.rows[..., 0]).rad2deg().float()

    @property
    def depth_km(self) -> Tensor:
        """10 km throughout, unless the model asks for depths."""
        return self.rows[..., context.DEPTH].float()


class Triggering(NamedTuple):
    """What each event adds to the intensity, set once, when it occurs.

    A kernel is a power law in an ellipse; kernels.py lists its six numbers. `hidden` is whatever
    the model wants back in `modulation`.
    """

    amplitude: Tensor  # (events, kernels, rates), in events per day
    kernels: Tensor  # (events, kernels, 6)
    hidden: Tensor | None = None


class Modulation(NamedTuple):
    """What scales the intensity from each event until the next.

    `gain` multiplies the kernels of each decay rate, and `detection` the whole intensity in each
    band of the waiting time. `masking` is the expected number of recent events that would hide one
    of the smallest magnitude. At 0, magnitudes follow Gutenberg-Richter. See magnitudes.py.
    """

    gain: Tensor  # (events, rates)
    background: Tensor  # (events,), in events per day over the region
    detection: Tensor  # (events, bands)
    masking: Tensor  # (events, bands)

    @classmethod
    def constant(cls, sums: Tensor, background: float) -> "Modulation":
        """A steady `background`, in events per day, and nothing else."""
        ones = sums.new_ones(len(sums), len(BAND_STARTS))
        return cls(torch.ones_like(sums), sums.new_full([len(sums)], background), ones, 0 * ones)


class Terms(NamedTuple):
    """The terms of each event, from which the intensity λ(t, x) is computed."""

    triggering: Triggering
    sums: Tensor  # (events, rates): all amplitudes so far, faded to just after each event
    modulation: Modulation
