"""The Levenberg-Marquardt optimizer, for least squares with up to a few thousand parameters."""

from collections.abc import Callable, Iterable
from typing import Any

import torch
from torch import Tensor, nn

Closure = Callable[[], Tensor]


class LevenbergMarquardt(torch.optim.Optimizer):
    """Minimises a mean of squared residuals, in the parameters' own fp32 or fp64.

    A step solves (JᵀJ + damping · I) δ = -Jᵀr. The damping falls by `factor` after a step that
    lowers the loss, and rises until one does. `stopped` names the rule that ended the search:
    Panakkat and Adeli's "iterations", "goal" and "gradient", or "damping" if no step helps.
    """

    def __init__(
        self,
        parameters: Iterable[Tensor],
        iterations: int = 1000,
        goal: float = 0.0,
        min_gradient: float = 1e-7,
        damping: float = 1e-3,
        factor: float = 10.0,
        max_damping: float = 1e10,
    ) -> None:
        stopping = {"iterations": iterations, "goal": goal, "min_gradient": min_gradient}
        damper = {"factor": factor, "damping": damping, "max_damping": max_damping}
        super().__init__(parameters, {**stopping, **damper, "taken": 0, "stopped": None})
        dtypes = {parameter.dtype for parameter in self.param_groups[0]["params"]}
        if len(self.param_groups) > 1 or dtypes not in ({torch.float32}, {torch.float64}):
            raise ValueError(
                "Levenberg-Marquardt takes one group of parameters, all in fp32 or all in fp64."
            )

    @property
    def stopped(self) -> str | None:
        """The rule that ended the search, or None while it goes on."""
        return self.param_groups[0]["stopped"]

    @torch.no_grad()
    def step(self, residuals: Closure, jacobian: Closure) -> float:  # type: ignore[override]
        """Take one iteration, and return the mean squared residual after it.

        Both closures use the parameters' current values. They give (residuals,) and (residuals,
        parameters), the parameters flattened in order.
        """
        group = self.param_groups[0]
        with torch.autocast(group["params"][0].device.type, enabled=False):
            errors = residuals()
            loss = float(errors.square().mean())
            if not group["stopped"] and loss > group["goal"]:
                loss = self._improve(group, residuals, jacobian(), errors, loss)
        if loss <= group["goal"]:
            group["stopped"] = "goal"
        elif group["taken"] >= group["iterations"]:
            group["stopped"] = group["stopped"] or "iterations"
        return loss

    def _improve(
        self, group: dict[str, Any], residuals: Closure, slopes: Tensor, errors: Tensor, loss: float
    ) -> float:
        parameters, gradient = group["params"], slopes.T @ errors
        if 2 * gradient.norm() / len(errors) <= group["min_gradient"]:
            group["stopped"] = "gradient"
            return loss
        curvature, start = slopes.T @ slopes, nn.utils.parameters_to_vector(parameters)
        identity = torch.eye(len(start), dtype=start.dtype, device=start.device)
        group["taken"] += 1
        while group["damping"] <= group["max_damping"]:
            root, failed = torch.linalg.cholesky_ex(curvature + group["damping"] * identity)
            if not failed:
                _assign(parameters, start - torch.cholesky_solve(gradient[:, None], root)[:, 0])
                if (trial := float(residuals().square().mean())) < loss:
                    group["damping"] = max(group["damping"] / group["factor"], 1e-20)
                    return trial
            group["damping"] *= group["factor"]
        _assign(parameters, start)
        group["stopped"] = "damping"
        return loss


def _assign(parameters: list[Tensor], vector: Tensor) -> None:
    sizes = [each.numel() for each in parameters]
    for parameter, values in zip(parameters, vector.split(sizes), strict=True):
        parameter.copy_(values.view_as(parameter))
