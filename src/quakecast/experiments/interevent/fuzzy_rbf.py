"""The fuzzy-means RBF network of Alexandridis et al. (2014), IEEE TGRS 52(9)."""

from typing import Self

import torch
from torch import Tensor, nn

RIDGE = 1e-8
"""Settles the weights where there are as many centres as cases, and changes nothing else."""

TOLERANCE = 1e-9
"""Keeps a case on the edge of a fuzzy set or a sphere from falling either way by rounding."""


class FuzzyRbf(nn.Module):
    """A radial basis function network of thin-plate splines, r²·log r, with linear weights.

    Its centres lie on a lattice with `partitions` points along each input, the paper's fuzzy sets.
    """

    low: Tensor
    span: Tensor
    centres: Tensor
    weights: Tensor

    def __init__(self, partitions: int) -> None:
        super().__init__()
        self.partitions = partitions
        for name in ("low", "span", "centres", "weights"):
            self.register_buffer(name, torch.empty(0))

    def fit(self, inputs: Tensor, targets: Tensor, domain: Tensor | None = None) -> Self:
        """Place centres (Algorithm 1), and solve for weights. `domain` sets the inputs' scale."""
        self.low, high = (inputs if domain is None else domain).aminmax(dim=0)
        self.span = torch.where(high > self.low, high - self.low, 1)
        step = 1 / (self.partitions - 1)
        centres: list[Tensor] = []
        for case in (inputs - self.low) / self.span:
            radius2 = step**2 * len(case) + TOLERANCE
            if all((case - centre).square().sum() > radius2 for centre in centres):
                centres.append((case / step + 0.5 + TOLERANCE).floor() * step)
        self.centres = torch.stack(centres)
        hidden = self._hidden(inputs)
        gram = hidden.T @ hidden + RIDGE * torch.eye(len(centres))
        self.weights = torch.linalg.solve(gram, hidden.T @ targets)
        return self

    @classmethod
    def restore(cls, state: dict[str, Tensor]) -> Self:
        """Rebuild a fitted network from its `state_dict`, whose shapes depend on the data."""
        network = cls(partitions=0)
        for name, value in state.items():
            setattr(network, name, value)
        return network

    def forward(self, inputs: Tensor) -> Tensor:
        """(cases, inputs) to (cases,)."""
        return self._hidden(inputs) @ self.weights

    def _hidden(self, inputs: Tensor) -> Tensor:
        # The splines grow without bound, so an input beyond the fitted range counts as at its end.
        scaled = ((inputs - self.low) / self.span).clamp(0, 1)
        squares = (scaled[:, None] - self.centres).square().sum(dim=2)
        return torch.xlogy(squares, squares) / 2  # r²·log r


def leave_one_out(inputs: Tensor, targets: Tensor, partitions: int) -> Tensor:
    """Predict each case by a network fitted to the others, as in the paper's Algorithm 2.

    This is the plain, slow version of what band_search.py computes.
    """
    predictions = []
    for others in ~torch.eye(len(inputs), dtype=torch.bool):
        network = FuzzyRbf(partitions).fit(inputs[others], targets[others], domain=inputs)
        predictions.append(network(inputs[~others]))
    return torch.cat(predictions)
