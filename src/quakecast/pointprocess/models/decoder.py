"""Turns a network's outputs into ETAS-like kernels. All the neural point processes use it."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Literal, Self, get_args

import numpy as np
import torch
from torch import Tensor, nn

from quakecast.pointprocess.features import context
from quakecast.pointprocess.features.names import column_of
from quakecast.pointprocess.kernels import make_kernels
from quakecast.pointprocess.models.scaling import FeatureNetwork
from quakecast.pointprocess.terms import BAND_STARTS, Events, Inputs, Modulation, Triggering

LIFETIMES_DAYS = np.append(3e-5 * 4.0 ** np.arange(15), 1e6)
KERNELS = 3
_KNOTS = 6  # the outputs are smooth across lifetimes, and across the bands of the waiting time

Part = Literal["productivity", "width", "centre", "elongation", "gain", "detection"]
PARTS: tuple[Part, ...] = get_args(Part)

# The network's outputs, and the part of the model that each belongs to.
_OUTPUTS = {
    "productivity": KERNELS * _KNOTS,
    "width": 2 * KERNELS,  # with the tail
    "centre": KERNELS * context.GROUPS,
    "elongation": KERNELS * context.GROUPS,
    "gain": _KNOTS + 1,  # with the background
    "detection": _KNOTS,
    "masking": 2,
}
_SIZES = list(_OUTPUTS.values())
MODULATING = slice(sum(_SIZES[:4]), None)


class EtasDecoder(FeatureNetwork):
    """A mixture of three ETAS-like kernels per event, which a subclass's network adjusts.

    The network's outputs start at zero, which gives a model close to ETAS: a kernel's productivity
    grows exponentially with magnitude, its decay in time is learned, and its width depends on the
    magnitude and the distance to the neighbours. The network adjusts only the listed `parts`. The
    features named in `direct` also bypass it, through a linear map to the outputs.
    """

    head: nn.Linear
    direct: nn.Parameter
    log_share: nn.Parameter
    alpha: nn.Parameter
    width: nn.Parameter
    log_detection: nn.Parameter
    log_masking: nn.Parameter
    log_uniform: nn.Parameter
    rates: Tensor
    over_lifetimes: Tensor
    over_bands: Tensor
    masking_shapes: Tensor
    used: Tensor
    key_features: Tensor

    def __init__(self, parts: Sequence[Part] = PARTS, direct: Sequence[str] = ()) -> None:
        super().__init__()
        lifetimes, bands = len(LIFETIMES_DAYS), len(BAND_STARTS)
        used = [name in (*parts, "masking") for name, size in _OUTPUTS.items() for _ in range(size)]
        constants = {
            "rates": torch.tensor(1 / LIFETIMES_DAYS).float(),
            "over_lifetimes": _between_knots(lifetimes),
            "over_bands": _between_knots(bands),
            "masking_shapes": torch.stack([torch.ones(bands), torch.linspace(1, 0, bands)]),
            "used": torch.tensor(used).float(),
            "key_features": torch.tensor([*map(column_of, direct)], dtype=torch.int64),
        }
        for name, value in constants.items():
            self.register_buffer(name, value, persistent=False)

        self.direct = nn.Parameter(torch.zeros(len(direct), sum(_SIZES)))

        # Omori's law with p = 1 gives every lifetime the same share; the last is the background.
        shares = torch.tensor([-5.2] * (lifetimes - 1) + [-3.7])
        self.log_share = nn.Parameter(shares.repeat(KERNELS, 1))
        growth = 1 - torch.linspace(0, 1, lifetimes) ** 4
        self.alpha = nn.Parameter(torch.tensor([0.7, 1.3, 1.7])[:, None] * growth)
        # For each kernel, the log width's constant, and its slopes by magnitude and by spacing.
        self.width = nn.Parameter(
            torch.tensor([[-0.7, 0.3, 1.3], [0.1, 0.4, 0.6], [0.5, 0.3, 0.2]])
        )
        self.log_detection = nn.Parameter(-torch.tensor([3, 2, 1.2, 0.6, 0.3] + [0] * (bands - 5)))
        self.log_masking = nn.Parameter(torch.linspace(1, -3, bands))
        self.log_uniform = nn.Parameter(torch.zeros(1))  # rescales the uniform background

    @abstractmethod
    def encode(self, events: Events, kept: Tensor | slice, context: int) -> Tensor:
        """Encode one catalog's events for training.

        Args:
            events: The catalog from its first event on.
            kept: The events whose encoding is needed.
            context: The most events that the network reads in one call.

        Returns:
            A (kept events, width) tensor.
        """

    def weights(self) -> list[Tensor]:
        """The network's matrices."""
        return [each for layer in self.children() for each in layer.parameters() if each.ndim > 1]

    def distance_from(self, other: Self | None) -> Tensor:
        """The weight penalty: the squared distance from `other`'s weights, or from zero."""
        ours = [*self.weights(), 0.2 * self.direct]
        if other is not None:
            ours = [
                one - two
                for one, two in zip(ours, [*other.weights(), 0.2 * other.direct], strict=True)
            ]
        return torch.stack([each.square().sum() for each in ours]).sum()

    def triggering(self, inputs: Inputs, hidden: Tensor, unit_km: float) -> Triggering:
        """Each event's kernels. Only `encode` is safe to run in mixed precision."""
        with torch.autocast(hidden.device.type, enabled=False):
            outputs = torch.addmm(
                self.head.bias * self.used, hidden.float(), self.head.weight.T * self.used
            )
            direct = self.standardised(inputs.values, self.key_features)
            outputs = torch.addmm(outputs, direct, self.direct * self.used, alpha=0.3)
            return Triggering(*self._kernels(inputs, outputs, unit_km), outputs[:, MODULATING])

    def modulation(self, inputs: Inputs, outputs: Tensor) -> Modulation:
        """What scales the intensity until the next event. `outputs` is `Triggering.hidden`."""
        with torch.autocast(outputs.device.type, enabled=False):
            gain, detection, masking = outputs.split(_SIZES[4:], dim=1)
            span, share = inputs["log_span_days"][:, None], inputs["log_target_share"][:, None]
            # Early in a catalog, the sums with long lifetimes are still too low. Scale them up.
            filled = -torch.expm1(-span.exp() * self.rates)
            uniform = inputs["log_mean_rate"] + self.log_uniform - 4.5
            return Modulation(
                torch.addmm(share, gain[:, :-1], self.over_lifetimes).exp() / filled,
                (gain[:, -1] + share[:, 0] + uniform).exp(),
                torch.addmm(self.log_detection, detection, self.over_bands).exp(),
                torch.addmm(self.log_masking, masking, self.masking_shapes).clamp(max=12).exp(),
            )

    def _kernels(self, inputs: Inputs, outputs: Tensor, unit_km: float) -> tuple[Tensor, Tensor]:
        productivity, width, centre, elongation, *_ = outputs.split(_SIZES, dim=1)
        size, count = inputs["magnitude"][:, None], len(outputs)
        slopes = torch.cat(
            [torch.block_diag(*[self.over_lifetimes] * KERNELS), self.alpha.view(1, -1)]
        )
        level = (self.log_share + self.rates.log()).flatten()
        amplitude = (
            torch.addmm(level, torch.cat([productivity, size], dim=1), slopes).clamp(max=25).exp()
        )

        spacing = inputs["log_distance_to_4th_neighbour"][:, None].clamp(max=5)
        log_width = (
            width[:, :KERNELS] + self.width[0] + self.width[1] * size + self.width[2] * spacing
        )
        # Centres and long axes are weighted sums of the neighbours', so they rotate with the map.
        kernels = make_kernels(
            log_width.clamp(-3.5, 7) + math.log(unit_km),
            q=1.2 + 4 * torch.sigmoid(width[:, KERNELS:] - 1.2),
            centre_km=0.3 * unit_km * centre.view(count, KERNELS, -1) @ inputs.shapes[..., :2],
            elongation=elongation.view(count, KERNELS, -1) @ inputs.shapes[..., 2:],
        )
        return amplitude.view(count, KERNELS, -1), kernels


def zeroed_head(width: int) -> nn.Linear:
    """A network's last layer, from its `width` numbers for an event to the decoder's outputs."""
    head = nn.Linear(width, sum(_SIZES))
    for parameter in head.parameters():
        nn.init.zeros_(parameter)
    return head


def _between_knots(size: int) -> Tensor:
    """(knots, size) weights of linear interpolation."""
    places = torch.linspace(0, _KNOTS - 1, size)
    return (1 - (places - torch.arange(_KNOTS)[:, None]).abs()).clamp(min=0)
