import numpy as np
import pytest
import torch
from scipy.optimize import least_squares
from torch import Tensor, nn
from torch.func import functional_call, jacfwd

from quakecast.training.levenberg_marquardt import LevenbergMarquardt

_INDEX = torch.arange(1.0, 11, dtype=torch.float64)
# From Moré, Garbow and Hillstrom (1981). The last three have no exact solution.
PROBLEMS = {
    "rosenbrock": (lambda x: torch.stack([10 * (x[1] - x[0] ** 2), 1 - x[0]]), [-1.2, 1]),
    "beale": (
        lambda x: x.new_tensor([1.5, 2.25, 2.625]) - x[0] * (1 - x[1] ** x.new_tensor([1, 2, 3])),
        [1, 1],
    ),
    "freudenstein-roth": (
        lambda x: torch.stack(
            [
                x[0] - 13 + ((5 - x[1]) * x[1] - 2) * x[1],
                x[0] - 29 + ((x[1] + 1) * x[1] - 14) * x[1],
            ]
        ),
        [0.5, -2],
    ),
    "jennrich-sampson": (
        lambda x: 2 + 2 * _INDEX.to(x) - (_INDEX.to(x) * x[0]).exp() - (_INDEX.to(x) * x[1]).exp(),
        [0.3, 0.4],
    ),
    "penalty": (
        lambda x: torch.cat([1e-5**0.5 * (x - 1), (x.square().sum() - 0.25)[None]]),
        [1, 2, 3, 4],
    ),
}


class Problem(torch.nn.Module):
    def __init__(self, name, dtype=torch.float64):
        super().__init__()
        self.function, start = PROBLEMS[name]
        self.x = torch.nn.Parameter(torch.tensor(start, dtype=dtype))

    def forward(self):
        return self.function(self.x)


def solve(problem, **settings):
    optimizer = LevenbergMarquardt(problem.parameters(), **settings)
    losses = []
    while not optimizer.stopped:
        losses.append(optimizer.step(problem, lambda: module_jacobian(problem)))
    return optimizer.stopped, losses


@pytest.mark.parametrize("name", PROBLEMS)
def test_it_reaches_scipys_optimum(name):
    function, start = PROBLEMS[name]
    theirs = least_squares(
        lambda x: function(torch.tensor(x)).numpy(),
        np.array(start, float),
        method="lm",
        xtol=1e-14,
        ftol=1e-14,
    )
    _, losses = solve(problem := Problem(name), min_gradient=1e-12)
    assert losses[-1] == pytest.approx(np.mean(theirs.fun**2), rel=1e-6, abs=1e-14)
    assert problem.x.tolist() == pytest.approx(theirs.x, abs=1e-3)
    assert (np.diff(losses) <= 0).all()


def test_the_three_stopping_rules():
    reason, losses = solve(Problem("rosenbrock"), iterations=3)
    assert (reason, len(losses)) == ("iterations", 3)
    reason, losses = solve(Problem("rosenbrock"), goal=1e-3)
    assert reason == "goal"
    assert losses[-1] <= 1e-3 < losses[-2]
    assert solve(Problem("jennrich-sampson"), min_gradient=1e-2)[0] == "gradient"


def test_it_keeps_its_precision_under_autocast_and_refuses_less():
    with torch.autocast("cpu", torch.bfloat16):
        solve(problem := Problem("rosenbrock", torch.float32))
    assert problem.x.tolist() == pytest.approx([1, 1], abs=1e-4)
    with pytest.raises(ValueError, match="fp32"):
        LevenbergMarquardt(Problem("beale", torch.bfloat16).parameters())


def module_jacobian(module: nn.Module, *inputs: Tensor) -> Tensor:
    """(outputs, parameters) of any module, by forward-mode differentiation."""
    parameters = {name: value.detach() for name, value in module.named_parameters()}
    parts = jacfwd(lambda values: functional_call(module, values, inputs).flatten())(parameters)
    return torch.cat([part.reshape(len(part), -1) for part in parts.values()], dim=1)
