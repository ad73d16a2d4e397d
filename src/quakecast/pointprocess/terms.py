"""The inputs and outputs of a point process. models/process.py has the formula that joins them."""

from typing import Any, NamedTuple, Self

import numpy as np
import torch
from torch import Tensor

from quakecast.arrays import FloatArray
from quakecast.catalog.events import Catalog
from quakecast.errors import QuakecastError
from quakecast.pointprocess.features import context
from quakecast.pointprocess.features.names import column_of
from quakecast.pointprocess.features.running import Features, observe_catalog
from quakecast.pointprocess.history import History, event_rows
from quakecast.pointprocess.task import typical_spacing_km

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

    def by_column(self) -> "Inputs":
        """The same, laid out in memory for a fit that reads a few features many times."""
        return Inputs(self.values.T.contiguous().T, self.shapes)

    def take(self, index: Any) -> "Inputs":
        """Index the first axis of both tensors."""
        return Inputs(self.values[index], self.shapes[index])

    @classmethod
    def of(cls, features: Features, device: torch.device | str = "cpu") -> "Inputs":
        """On the CPU, these share the arrays' memory."""
        return cls(*(torch.from_numpy(part).to(device) for part in features))


class Events(NamedTuple):
    """Events as the catalog lists them, and their features: `events["log_triggered_rate"]`.

    A network gets them as (catalogs, events). The properties and the named features have that
    shape. `pointprocess/features/names.py` lists the names, and a wrong one gets the nearest.

    Attributes:
        values: (..., 128) features of the surroundings of each event, at the moment it occurs.
        shapes: (..., 5, 4): for five groups of neighbours, their centre east and north of the event
            and their elongation.
        rows: (..., 6) in 64 bits: x, y and z in km from the Earth's centre, then `days`,
            `magnitude` and `depth_km`.
        gap_days: The time since the event before, and 0 for a catalog's first.

    Examples:
        >>> import quakecast
        >>> from quakecast.models import Events
        >>> events = Events.from_catalog(quakecast.simulate_catalog()[:100], min_magnitude=2.5)
        >>> tuple(events.values.shape), tuple(events["log_triggered_rate"].shape)
        ((100, 128), (100,))
        >>> tuple(events.take(None).magnitude.shape)  # as a network gets one catalog
        (1, 100)
    """

    values: Tensor
    shapes: Tensor
    rows: Tensor
    gap_days: Tensor

    @classmethod
    def from_catalog(cls, catalog: Catalog, min_magnitude: float) -> Self:
        """Compute the features of a catalog's events, to try a network outside a run.

        Args:
            catalog: At least two earthquakes from that magnitude up.
            min_magnitude: The cut. Smaller events are left out.

        Returns:
            (events,) tensors, in time order.
        """
        if len(catalog := catalog.at_least(min_magnitude)) < 2:
            raise QuakecastError(f"The catalog needs two events of M ≥ {min_magnitude:g} or more.")
        rows = event_rows(catalog, min_magnitude, depth=True)
        return cls._joined(observe_catalog(rows, typical_spacing_km(catalog))[0], rows, "cpu")

    @classmethod
    def of(cls, history: History, device: torch.device | str = "cpu") -> Self:
        """Give the events that a model is fitted to.

        Args:
            history: As a model's `fit` gets it.
            device: Where the tensors go.

        Returns:
            (events,) tensors, in time order.
        """
        return cls._joined(history.features, history.events, device)

    @classmethod
    def _joined(cls, features: Features, rows: FloatArray, device: torch.device | str) -> Self:
        days = rows[:, context.DAY]
        gaps = np.diff(days, prepend=days[0]).astype(np.float32)
        return cls(*(torch.from_numpy(part).to(device) for part in (*features, rows, gaps)))

    def __getitem__(self, key: Any) -> Any:
        """The values of the feature of this name. A number indexes the tuple."""
        if isinstance(key, str):
            return self.values[..., column_of(key)]
        return tuple.__getitem__(self, key)

    def take(self, index: Any) -> Self:
        """Index every tensor alike.

        Args:
            index: For the first axis. None adds an axis of catalogs.

        Returns:
            The chosen events.
        """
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

    A kernel is the density (q - 1)/π · √det(P) · (1 + zᵀPz)^-q, at z km from its centre.

    Attributes:
        amplitude: (events, kernels, rates): the events per day that a kernel adds at first, in the
            part that fades at each of the model's `rates`.
        kernels: (events, kernels, 6): the centre in km east and north of the event, the entries ee,
            en and nn of P per km², and q, which must exceed 1.
        hidden: Whatever the model wants back in `modulation`.

    Examples:
        One event that triggers half an event, within about a day and 2 km.

        >>> import torch
        >>> from quakecast.models import Triggering
        >>> kernel = torch.tensor([0, 0, 1 / 2**2, 0, 1 / 2**2, 1.5])
        >>> triggering = Triggering(torch.full((1, 1, 1), 0.5), kernel.view(1, 1, 6))
        >>> rates = torch.tensor([1.0])
        >>> float((triggering.amplitude / rates).sum())
        0.5
    """

    amplitude: Tensor
    kernels: Tensor
    hidden: Tensor | None = None


class Modulation(NamedTuple):
    """What scales the intensity from each event until the next.

    The time since the event is divided into 16 bands, which begin at 0, 1, 2, 4 and so on up to
    300,000 seconds.

    Attributes:
        gain: (events, rates): a factor on the kernels' parts that fade at each rate.
        background: (events,) in events per day, spread evenly over the region.
        detection: (events, bands): a factor on the whole intensity.
        masking: (events, bands): the expected number of recent events that would hide one of the
            smallest magnitude (Hainzl, 2016). At 0, magnitudes follow Gutenberg-Richter.

    Examples:
        >>> import torch
        >>> from quakecast.models import Modulation
        >>> steady = Modulation.constant(torch.zeros(3, 2), background=0.25)
        >>> steady.background.tolist(), tuple(steady.detection.shape)
        ([0.25, 0.25, 0.25], (3, 16))
    """

    gain: Tensor
    background: Tensor
    detection: Tensor
    masking: Tensor

    @classmethod
    def constant(cls, sums: Tensor, background: float) -> "Modulation":
        """Leave the kernels as they are, over a steady background.

        Args:
            sums: (events, rates), for the shape and the device.
            background: In events per day.

        Returns:
            Factors of one, and no masking.
        """
        ones = sums.new_ones(len(sums), len(BAND_STARTS))
        return cls(torch.ones_like(sums), sums.new_full([len(sums)], background), ones, 0 * ones)


class Terms(NamedTuple):
    """The terms of each event, from which the intensity λ(t, x) is computed."""

    triggering: Triggering
    sums: Tensor  # (events, rates): all amplitudes so far, faded to just after each event
    modulation: Modulation
