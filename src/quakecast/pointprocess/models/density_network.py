"""The base class of a network that gives its own density of the next event's time and place."""

from abc import abstractmethod
from typing import Any

import torch
from torch import Tensor

from quakecast.pointprocess.models.reading import State
from quakecast.pointprocess.models.scaling import FeatureNetwork
from quakecast.pointprocess.terms import Events


class NextEventDensity(FeatureNetwork):
    """The base of a model with a likelihood of its own, such as a mixture or a normalising flow.

    `forward` encodes the events so far. From an event's encoding, two methods give the density of
    the wait until the next event, and of that event's place. quakecast trains the network, checks
    that both densities integrate to one, and scores it as it does any point process.

    Examples:
        >>> import math, torch
        >>> from quakecast.models import NextEventDensity
        >>> class Steady(NextEventDensity):
        ...     def __init__(self):
        ...         super().__init__()
        ...         self.log_rate = torch.nn.Parameter(torch.zeros(()))
        ...
        ...     def forward(self, events, state):
        ...         return self.place_km(events), None
        ...
        ...     def log_time_density(self, hidden, wait_days):
        ...         return self.log_rate - self.log_rate.exp() * wait_days
        ...
        ...     def log_place_density(self, hidden, wait_days, place_km):
        ...         return torch.distributions.Normal(hidden, 50.0).log_prob(place_km).sum(dim=1)
        >>> Steady().log_time_density(torch.zeros(1, 2), torch.tensor([2.0])).item()
        -2.0
    """

    map_frame: Tensor  # (3, 3): the map's centre in km, and its unit vectors east and north

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("map_frame", torch.zeros(3, 3, dtype=torch.float64))

    @abstractmethod
    def forward(self, events: Events, state: Any) -> tuple[Tensor, State]:
        """Encode the next events of each catalog, each from itself and those before it.

        Args:
            events: (catalogs, events) tensors, of `model.training.context` events at most.
            state: None at a catalog's start, and then what the call before returned.

        Returns:
            A (catalogs, events, width) tensor of any width, and a state as `NeuralPointProcess`
            has it.
        """

    @abstractmethod
    def log_time_density(self, hidden: Tensor, wait_days: Tensor) -> Tensor:
        """Give the density of the time until the next event.

        Args:
            hidden: (rows, width), each the encoding of a latest event. The rows are unrelated.
            wait_days: (rows,) positive times since that event.

        Returns:
            (rows,) natural logarithms of a density per day.
        """

    @abstractmethod
    def log_place_density(self, hidden: Tensor, wait_days: Tensor, place_km: Tensor) -> Tensor:
        """Give the density of the next event's epicentre, if it comes after this wait.

        Args:
            hidden: (rows, width), each the encoding of a latest event. The rows are unrelated.
            wait_days: (rows,) positive times since that event.
            place_km: (rows, 2) places on the map of `self.place_km`.

        Returns:
            (rows,) natural logarithms of a density per km², over the whole plane.
        """

    def place_km(self, events: Events) -> Tensor:
        """Put epicentres on an equal-area map, centred on those of the training events.

        Args:
            events: Any events.

        Returns:
            (..., 2) km east and north of the centre.
        """
        return on_map(events.rows[..., :3], self.map_frame)


def on_map(points: Tensor, frame: Tensor) -> Tensor:
    """`sphere.offset` in torch: (..., 3) points as (..., 2) km from the frame's centre."""
    apart = points - frame[0]
    flat = apart @ frame[1:].T
    stretch = (apart.square().sum(-1) + 1e-18) / (flat.square().sum(-1) + 1e-18)
    return (flat * stretch.sqrt()[..., None]).float()
