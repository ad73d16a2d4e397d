"""A `NextEventDensity` along a catalog: its scores, and the intensity that it implies.

With f the density of the wait since the latest event, and S the chance of a longer one, the
intensity is λ(t) = f / S, and its integral since that event is -ln S.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import torch
from scipy.special import logsumexp
from torch import Tensor
from torch.distributions import Distribution

from quakecast.arrays import FloatArray, IntArray
from quakecast.errors import QuakecastError
from quakecast.pointprocess.history import History
from quakecast.pointprocess.intensity import EventScores
from quakecast.pointprocess.models.density_network import NextEventDensity, on_map
from quakecast.pointprocess.models.reading import read_at_once
from quakecast.pointprocess.sphere import to_points
from quakecast.pointprocess.terms import Events

LONGEST_DAYS = 1e12
_ROWS_AT_ONCE = 16_384


class Densities:
    """Each method takes the numbers of the `latest` events, or times at which it finds them."""

    @torch.no_grad()
    def __init__(
        self, network: NextEventDensity, history: History, context: int, device: torch.device
    ) -> None:
        self.network, self.history, self.context = network, history, context
        self.hidden = read_at_once(network.to(device).eval(), Events.of(history, device), context)

    def log_time(self, latest: IntArray, wait_days: FloatArray) -> FloatArray:
        """ln f, per day."""
        return self._evaluate(self.network.log_time_density, latest, wait_days)

    def log_place(
        self, latest: IntArray, wait_days: FloatArray, place_km: FloatArray
    ) -> FloatArray:
        """The log density of (rows, 2) places on the network's map, per km²."""
        return self._evaluate(self.network.log_place_density, latest, wait_days, place_km)

    def log_survival(
        self, latest: IntArray, wait_days: FloatArray, nodes: int = 1025
    ) -> FloatArray:
        """ln S, by Simpson's rule over the logarithm of all longer waits."""
        simpson = np.r_[1, np.tile([4, 2], nodes // 2)[:-1], 1] / (3 * (nodes - 1))
        found, step = np.empty(len(latest)), max(1, 16 * _ROWS_AT_ONCE // nodes)
        for rows in (slice(first, first + step) for first in range(0, len(latest), step)):
            logs = np.linspace(np.log(wait_days[rows]), np.log(LONGEST_DAYS), nodes, axis=1)
            density = self.log_time(latest[rows].repeat(nodes), np.exp(logs).ravel())
            density[np.isnan(density)] = -np.inf  # as where a flow overflows, far from any wait
            weights = simpson * (logs[:, -1:] - logs[:, :1])
            found[rows] = logsumexp(density.reshape(-1, nodes) + logs, axis=1, b=weights)
        return found

    def on_map(self, points: FloatArray) -> FloatArray:
        """(rows, 3) points as (rows, 2) km on the network's map."""
        return on_map(torch.from_numpy(points), self.network.map_frame.cpu()).numpy()

    def rate(self, days: FloatArray) -> FloatArray:
        """λ(t), in events per day."""
        times, which = np.unique(days, return_inverse=True)
        since = self._since(times)
        return np.exp(self.log_time(*since) - self.log_survival(*since))[which]

    def rate_density(
        self, days: FloatArray, latitude: FloatArray, longitude: FloatArray, *, rough: bool = False
    ) -> FloatArray:
        """λ(t, x), in events per day and km². It is exact, whether or not `rough` would do."""
        place_km = self.on_map(to_points(latitude, longitude))
        return self.rate(days) * np.exp(self.log_place(*self._since(days), place_km))

    def scores(self, start_day: float, end_day: float) -> EventScores:
        """The log-likelihoods of a period's events.

        The first event's wait counts from the period's start, and a tied event's from its twin.
        """
        targets = self.history.targets(start_day, end_day)
        days = self.history.days[targets]
        latest, wait = self._since(days)
        waited = np.append(start_day, days[:-1]) - self.history.days[latest]
        known, begun = np.zeros(len(days)), waited > 0
        known[begun] = self.log_survival(latest[begun], waited[begun])
        return EventScores(
            self.log_time(latest, wait) - known,
            self.log_place(latest, wait, self.on_map(self.history.points[targets])),
            (known - self.log_survival(latest, wait)).clip(min=0),
        )

    def _since(self, days: FloatArray) -> tuple[IntArray, FloatArray]:
        latest = np.searchsorted(self.history.days, days) - 1
        return latest, days - self.history.days[latest]

    @torch.no_grad()
    def _evaluate(
        self, method: Callable[..., Tensor], latest: IntArray, *values: FloatArray
    ) -> FloatArray:
        found = np.empty(len(latest))
        for first in range(0, len(latest), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            given = (torch.tensor(each[rows]).float().to(self.hidden.device) for each in values)
            with _any_values():
                result = method(self.hidden[latest[rows]], *given)
            if result.shape != latest[rows].shape:
                raise QuakecastError(
                    f"{type(self.network).__name__}.{method.__name__} must return one number for"
                    f" each row, here {latest[rows].shape}, and not {tuple(result.shape)}."
                )
            found[rows] = result.double().cpu().numpy()
        return found


@contextmanager
def _any_values() -> Iterator[None]:
    """An integral reaches extremes at which torch's distributions would raise an error."""
    before = Distribution._validate_args
    Distribution.set_default_validate_args(False)
    try:
        yield
    finally:
        Distribution.set_default_validate_args(before)
