"""The three networks of Panakkat and Adeli (2007), Int. J. Neural Systems 17(1)."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn
from torch.func import functional_call, grad, vmap

from quakecast.arrays import FloatArray
from quakecast.compiling import njit
from quakecast.limits import Count
from quakecast.training.blueprints import Rebuildable


class IndicatorNetwork(Rebuildable):
    """The base of a network for `monthly` and `yearly`, from indicators to a probability.

    Your constructor gets `indicators`, their number, and then the settings in its YAML file.
    `NetworkClassifier` scales the inputs, trains the network and stores it.

    Attributes:
        step: A module from (..., indicators) to (..., 1) logits, whose last layer is linear. A
            subclass sets it.

    Examples:
        >>> import torch
        >>> from quakecast.models import IndicatorNetwork
        >>> class Logistic(IndicatorNetwork):
        ...     def __init__(self, indicators):
        ...         super().__init__()
        ...         self.step = torch.nn.Linear(indicators, 1)
        >>> network, months = Logistic(8), torch.randn(12, 8)
        >>> network(months).shape, network.jacobian(months).shape
        (torch.Size([12]), torch.Size([12, 9]))
    """

    step: nn.Module

    def forward(self, inputs: Tensor) -> Tensor:
        """Forecast each row.

        Args:
            inputs: (rows, indicators), scaled and in time order.

        Returns:
            (rows,) probabilities.
        """
        return self.step(inputs).sigmoid()[:, 0]

    def jacobian(self, inputs: Tensor) -> Tensor:
        """Differentiate each row's probability, as Levenberg-Marquardt needs.

        Args:
            inputs: (rows, indicators), scaled and in time order.

        Returns:
            (rows, weights), with the weights flattened in the order of `parameters()`.
        """
        return self._row_gradients(inputs)[0]

    def start_from(self, inputs: Tensor, labels: Tensor) -> None:
        """Set the initial weights so that the output starts near the share of positives.

        Args:
            inputs: (rows, indicators) of the training period, scaled.
            labels: (rows,) floats, 0 or 1.
        """
        *_, weight, bias = self.parameters()
        with torch.no_grad():
            weight.mul_(0.3)
            bias.fill_(float(labels.mean().logit(eps=1e-3)))

    def _row_gradients(self, rows: Tensor) -> tuple[Tensor, Tensor]:
        """Of each row's output, by the parameters and by that row."""

        def output(parameters: dict[str, Tensor], row: Tensor) -> Tensor:
            return functional_call(self.step, parameters, (row,)).sigmoid()[0]

        parameters = {name: value.detach() for name, value in self.step.named_parameters()}
        gradients = vmap(grad(output, argnums=(0, 1)), in_dims=(None, 0))
        by_parameter, by_row = gradients(parameters, rows)
        return torch.cat([part.flatten(1) for part in by_parameter.values()], dim=1), by_row


class FeedForward(IndicatorNetwork):
    """The network of `model=feedforward`: a multilayer perceptron with tanh layers.

    Args:
        indicators: The number of inputs.
        hidden: The nodes in each hidden layer.

    Examples:
        >>> import torch
        >>> from quakecast.models import FeedForward
        >>> FeedForward(indicators=8, hidden=[8, 8])(torch.randn(12, 8)).shape
        torch.Size([12])
    """

    def __init__(self, indicators: int, hidden: Sequence[Count] = (8, 8)) -> None:
        super().__init__()
        sizes = [indicators, *hidden]
        layers = [part for pair in pairwise(sizes) for part in (nn.Linear(*pair), nn.Tanh())]
        self.step = nn.Sequential(*layers, nn.Linear(sizes[-1], 1))


class RadialBasis(IndicatorNetwork):
    """The network of `model=rbf`: layers of Gaussians of width 1, whose centres are learned.

    Args:
        indicators: The number of inputs.
        hidden: The Gaussians in each layer.

    Examples:
        >>> import torch
        >>> from quakecast.models import RadialBasis
        >>> network, months = RadialBasis(indicators=8), torch.randn(12, 8)
        >>> network.start_from(months, labels=torch.arange(12.0) % 2)
        >>> network(months).shape
        torch.Size([12])
    """

    def __init__(self, indicators: int, hidden: Sequence[Count] = (8,)) -> None:
        super().__init__()
        sizes = [indicators, *hidden]
        layers = [_Gaussians(*pair) for pair in pairwise(sizes)]
        self.step = nn.Sequential(*layers, nn.Linear(sizes[-1], 1))

    @torch.no_grad()
    def start_from(self, inputs: Tensor, labels: Tensor) -> None:
        """Set the initial weights, with centres on training rows, where gradients do not vanish."""
        super().start_from(inputs, labels)
        for layer in self.step.children():
            if isinstance(layer, _Gaussians):
                rows = inputs[torch.randint(len(inputs), (len(layer.centres),))]
                layer.centres.copy_(rows + 0.05 * torch.randn_like(rows))
                inputs = layer(inputs)


class _Gaussians(nn.Module):
    def __init__(self, inputs: int, nodes: int) -> None:
        super().__init__()
        self.centres = nn.Parameter(torch.randn(nodes, inputs))

    def forward(self, inputs: Tensor) -> Tensor:
        return (-(inputs[..., None, :] - self.centres).square().sum(dim=-1)).exp()


class Recurrent(IndicatorNetwork):
    """The network of `model=recurrent`, in which last month's output returns as an input.

    This is a Jordan network. Its state is one number, so a compiled loop finds all the outputs, and
    each month can then be differentiated alone. The chain rule through time is one more loop over
    those derivatives.

    Args:
        indicators: The number of inputs.
        hidden: The nodes in its one hidden layer, as a tuple of one number.
        feedback: The nodes in the layer through which the output returns to the hidden layer.
        binary: Feed back 1 if the output was above 0.5 and else 0, as in the paper, in place of the
            probability.

    Examples:
        >>> import torch
        >>> from quakecast.models import Recurrent
        >>> network, months = Recurrent(indicators=8), torch.randn(12, 8)
        >>> torch.allclose(network(months)[:6], network(months[:6]))  # no later month matters
        True
    """

    step: "_JordanStep"

    def __init__(
        self,
        indicators: int,
        hidden: tuple[Count] = (8,),
        feedback: Count = 4,
        binary: bool = False,
    ) -> None:
        super().__init__()
        self.step, self.binary = _JordanStep(indicators, hidden[0], feedback), binary

    def forward(self, inputs: Tensor) -> Tensor:
        rows = self._with_previous(inputs).requires_grad_(torch.is_grad_enabled())
        outputs = super().forward(rows)
        if self.binary or not outputs.requires_grad:
            return outputs
        (by_row,) = torch.autograd.grad(outputs.sum(), rows, retain_graph=True)
        identity = torch.eye(len(rows), dtype=rows.dtype, device=rows.device)
        through_time = _chain(identity, by_row[:, -1])
        return outputs.detach() + through_time @ (outputs - outputs.detach())

    def jacobian(self, inputs: Tensor) -> Tensor:
        direct, by_row = self._row_gradients(self._with_previous(inputs))
        return direct if self.binary else _chain(direct, by_row[:, -1])

    @torch.no_grad()
    def learn_by_month(self, inputs: Tensor, labels: Tensor, damping: float) -> None:
        """Pass through the months once, with a Levenberg-Marquardt step on each one's error.

        Args:
            inputs: (months, indicators), scaled and in time order.
            labels: (months,) floats, 0 or 1.
            damping: Added to each gradient's squared length, so more makes the steps shorter.
        """
        weights = tuple(map(_array, self.parameters()))
        _walk(_array(inputs), weights, self.binary, _array(labels), damping)
        for parameter, learned in zip(self.parameters(), weights, strict=True):
            parameter.copy_(torch.from_numpy(learned))

    @torch.no_grad()
    def _with_previous(self, inputs: Tensor) -> Tensor:
        weights = tuple(map(_array, self.parameters()))
        previous = _walk(_array(inputs), weights, self.binary, np.empty(0), 0.0)
        return torch.cat([inputs, torch.from_numpy(previous).to(inputs)[:, None]], dim=1)


class _JordanStep(nn.Module):
    """(..., indicators + 1), the previous output last, to a logit."""

    def __init__(self, indicators: int, hidden: int, feedback: int) -> None:
        super().__init__()
        self.hidden, self.feedback = nn.Linear(indicators, hidden), nn.Linear(1, feedback)
        self.returning, self.output = nn.Linear(feedback, hidden, bias=False), nn.Linear(hidden, 1)

    def forward(self, rows: Tensor) -> Tensor:
        returned = self.returning(self.feedback(rows[..., -1:]).tanh())
        return self.output((self.hidden(rows[..., :-1]) + returned).tanh())


def _array(values: Tensor) -> FloatArray:
    return values.detach().double().cpu().numpy().copy()


@njit(cache=True)
def _walk(
    inputs: FloatArray,
    weights: tuple[FloatArray, ...],
    binary: bool,
    labels: FloatArray,
    damping: float,
) -> FloatArray:
    """What is fed back to each month. Given `labels`, the weights learn from each month in turn."""
    hidden, hidden_bias, feedback, feedback_bias, returning, output, bias = weights
    previous = np.zeros(len(inputs) + 1)
    for month in range(len(inputs)):
        row = inputs[month]  # Numba knows an indexed row to be contiguous, but not an iterated one
        fed = np.tanh(feedback[:, 0] * previous[month] + feedback_bias)
        nodes = np.tanh(hidden @ row + returning @ fed + hidden_bias)
        chance = 1 / (1 + np.exp(-(output[0] @ nodes + bias[0])))
        previous[month + 1] = 1.0 * (chance > 0.5) if binary else chance
        if len(labels):
            by_logit = chance * (1 - chance)
            by_node = by_logit * output[0] * (1 - nodes**2)
            by_fed = by_node @ returning * (1 - fed**2)
            # For one residual, the step is the gradient over its squared length plus the damping.
            length = by_logit**2 * (1 + nodes @ nodes)
            length += by_node @ by_node * (1 + row @ row + fed @ fed)
            length += by_fed @ by_fed * (1 + previous[month] ** 2)
            size = (labels[month] - chance) / (length + damping)
            hidden += size * np.outer(by_node, row)
            hidden_bias += size * by_node
            feedback[:, 0] += size * by_fed * previous[month]
            feedback_bias += size * by_fed
            returning += size * np.outer(by_node, fed)
            output[0] += size * by_logit * nodes
            bias += size * by_logit
    return previous[:-1]


def _chain(direct: Tensor, slope: Tensor) -> Tensor:
    """total[t] = direct[t] + slope[t] · total[t - 1]."""
    total = _accumulate(direct.cpu().numpy().copy(), slope.cpu().numpy())
    return torch.from_numpy(total).to(direct.device)


@njit(cache=True)
def _accumulate(total: FloatArray, slope: FloatArray) -> FloatArray:
    for month in range(1, len(total)):
        for column in range(total.shape[1]):
            total[month, column] += slope[month] * total[month - 1, column]
    return total
