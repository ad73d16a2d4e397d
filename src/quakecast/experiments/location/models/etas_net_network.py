"""A network on top of ETAS: the prior residual of Kail et al. (2020), with a moving prior."""

import math

import torch
from torch import Tensor, nn

_FLOOR = 0.2  # events' worth of activity, below which the logs flatten
_LEAST_RATE = 1e-9


class EtasNet(nn.Module):
    """Cell by cell: rate = (a positive mix of the ETAS rate and past activity) × exp(residual).

    The mix has one weight per feature, and hardly overfits. The residual is a small network of
    the features' logs. Both serve several magnitude thresholds at once; the first is the target.
    """

    centre: Tensor
    spread: Tensor
    scale: Tensor
    mean_rate: Tensor

    def __init__(self, features: int, thresholds: int, hidden: int = 16, mix: bool = True) -> None:
        super().__init__()
        start = torch.full((features + 2,), math.log(0.25 / max(features, 20)) if mix else -80.0)
        start[0] = -0.3 if mix else 0.0
        self.log_mix = nn.Parameter(start, requires_grad=mix)
        self.log_mix_shifts = nn.Parameter(torch.zeros(thresholds, features + 2), requires_grad=mix)
        self.offsets = nn.Parameter(torch.zeros(thresholds))
        self.residual: nn.Module | None = None
        if hidden:
            last = nn.Linear(hidden, 1 + thresholds)
            for parameter in last.parameters():
                nn.init.zeros_(parameter)
            self.residual = nn.Sequential(nn.Linear(features + 1, hidden), nn.SiLU(), last)
        for name in ("centre", "spread", "scale"):
            self.register_buffer(name, torch.ones(features + 1))
        self.register_buffer("mean_rate", torch.ones(()))

    @torch.no_grad()
    def calibrate(self, inputs: Tensor, labels: Tensor, weight: Tensor) -> None:
        """Sets the scales from training rows, so that every term starts at a like size."""
        logs = self._logs(inputs)
        self.centre, self.spread = logs.mean(dim=0), logs.std(dim=0) + 1e-2
        means = weight @ inputs / weight.sum()
        # A feature that training never saw, such as small events, must stay without effect.
        seen = means > 0
        self.scale = torch.where(seen, means[0] / means, 0)
        self.spread = torch.where(seen, self.spread, 1e30)
        self.mean_rate.copy_(means[0])
        positives = (weight @ labels).clamp(min=1)
        self.offsets.copy_((positives / positives[0]).log())

    def forward(self, inputs: Tensor) -> tuple[Tensor, Tensor]:
        """(rows, 1 + features), ETAS first, to (rows, thresholds) log-rates and residuals."""
        with torch.autocast(
            inputs.device.type, enabled=False
        ):  # rates span many orders of magnitude
            mix = (self.log_mix + self.log_mix_shifts).exp()
            rate = inputs @ (mix[:, :-1] * self.scale).T + mix[:, -1] * self.mean_rate
            residual = torch.zeros_like(rate)
            if self.residual:
                shared, own = self.residual((self._logs(inputs) - self.centre) / self.spread).split(
                    [1, len(mix)], dim=1
                )
                residual = shared + own
            return (rate + _LEAST_RATE).log() + residual + self.offsets, residual

    @staticmethod
    def _logs(inputs: Tensor) -> Tensor:
        floors = torch.full_like(inputs[0], _FLOOR)
        floors[0] = _LEAST_RATE
        return (inputs + floors).log()
