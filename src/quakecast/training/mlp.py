"""Many small multilayer perceptrons that train side by side, as one batched network."""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn

from quakecast.training.blueprints import Rebuildable


class MlpEnsemble(Rebuildable):
    """Perceptrons that train as one batched network, which is far quicker than one by one.

    Member m has the tanh layers `hidden[m]`, and sees the inputs where `visible[m]` is 1. With
    `starts`, the members repeat that many initial weights in turn, so that two which differ in
    their inputs do not differ by luck as well.
    """

    def __init__(
        self,
        hidden: Sequence[Sequence[int]],
        visible: Tensor,
        outputs: int = 1,
        starts: int | None = None,
    ) -> None:
        super().__init__()
        widths = torch.tensor(hidden).reshape(len(hidden), -1)
        nodes = [(torch.arange(int(width.max())) < width[:, None]).float() for width in widths.T]
        masks = [visible.float(), *nodes, torch.ones(len(hidden), outputs)]
        starts = starts or len(hidden)
        self.layers = nn.ModuleList(_Layer(*pair, starts) for pair in pairwise(masks))

    def forward(self, inputs: Tensor) -> Tensor:
        """(rows, inputs) or (members, rows, inputs) to (members, rows, outputs)."""
        *hidden, last = self.layers
        for layer in hidden:
            inputs = layer(inputs).tanh()
        return last(inputs)


class _Layer(nn.Module):
    mask: Tensor

    def __init__(self, used_inputs: Tensor, used_outputs: Tensor, starts: int) -> None:
        super().__init__()
        self.register_buffer("mask", used_inputs[:, :, None])
        scale = used_inputs.sum(dim=1)[:, None, None] ** -0.5
        start, outputs = torch.arange(len(scale)) % starts, used_outputs.shape[1]
        draws = torch.randn(starts, used_inputs.shape[1], outputs)
        self.weight = nn.Parameter(scale * draws[start])
        self.bias = nn.Parameter(0.1 * torch.randn(starts, 1, outputs)[start])

    def forward(self, inputs: Tensor) -> Tensor:
        per_member = inputs.expand(len(self.bias), -1, -1)
        return torch.baddbmm(self.bias, per_member, self.weight * self.mask)
