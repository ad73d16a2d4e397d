"""What the network predicts for each sequence, and how far the data leave it open."""

from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
import torch
from annotated_types import Interval
from torch import Tensor

from quakecast.aftershocks.sequence_net.cascade import BRANCHING_RATIOS
from quakecast.aftershocks.sequence_net.timing import PARTS
from quakecast.limits import Positive

KNEES = np.array([0.0, 0.5, 1.0, 2.0])
"""How far above the cut each b-value begins. Magnitude scales bend, as mb does below Mw."""

# Each parameter's number of values, lowest value and highest. None is the setting in `Tails`.
_RANGES = {
    "log_level": (PARTS, -9.0, 7.0),
    "spread_below": (2, None, 2.2),
    "spread_above": (2, None, 1.4),
    "omori_p_shift": (1, -0.55, 0.55),
    "omori_p_spread": (1, 0.02, 0.35),
    "b_values": (len(KNEES), 0.35, 2.05),
    "b_spread": (1, 0.04, 0.2),
    "incompleteness": (1, -1.2, 1.2),
    "branching_chances": (len(BRANCHING_RATIOS), -5.0, 5.0),
    "b_below_cut": (1, 0.35, 1.65),
}
OUTPUTS = sum(count for count, _, _ in _RANGES.values())


@dataclass(frozen=True)
class Tails:
    """conf/model/base/sequences.yaml explains the settings."""

    least_spread: Annotated[float, Interval(ge=0, lt=1.4)] = 0.35
    most_deviations: Positive = 2.6


class SequenceParameters(NamedTuple):
    """Each field is (sequences, n), as a tensor or an array.

    A part's rate is the usual one times e^(log_level + z·spread), for a standard normal z. The
    spreads are (triggered, steady), and differ below and above the median. `omori_p_shift` adds to
    Omori's p, and `incompleteness` to the magnitude up to which the mainshock hides events.
    `b_spread` is that of log b. `b_below_cut` gives the smaller events that a network would list.
    """

    log_level: Any
    spread_below: Any
    spread_above: Any
    omori_p_shift: Any
    omori_p_spread: Any
    b_values: Any
    b_spread: Any
    incompleteness: Any
    branching_chances: Any
    b_below_cut: Any

    @classmethod
    def of(cls, outputs: Tensor, tails: Tails) -> Self:
        """Bring a head's (sequences, OUTPUTS) within each parameter's range."""
        counts = [count for count, _, _ in _RANGES.values()]
        ends = [(tails.least_spread if a is None else a, b) for _, a, b in _RANGES.values()]
        low, high = outputs.new_tensor(np.repeat(ends, counts, axis=0).T)
        values = low + (high - low) * torch.sigmoid(outputs * (4 / (high - low)).clip(max=1))
        found = cls._make(values.split(counts, dim=-1))
        return found._replace(branching_chances=found.branching_chances.softmax(dim=-1))

    def log_factor(self, z: Any) -> Any:
        """The log of the factor on the rates, for (..., sequences, 2) normal draws."""
        return z.clip(max=0) * self.spread_below + z.clip(min=0) * self.spread_above


def survival_exponent(b_values: Any, magnitude_above_cut: Any) -> Any:
    """-log10 of the share of events above a magnitude. `b_values` has a last axis of the knees."""
    widths = np.diff(KNEES, append=np.inf).tolist()
    return sum(
        b_values[..., number] * (magnitude_above_cut - knee).clip(0, width)
        for number, (knee, width) in enumerate(zip(KNEES.tolist(), widths, strict=True))
    )
