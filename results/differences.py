"""How the tables write a difference between two scores."""

from collections.abc import Mapping
from typing import Any


def signed(value: float) -> str:
    """With its sign, and never as -0.000."""
    return f"{value:+z.3f}"


def with_interval(difference: float, low: float, high: float, decimals: int = 3) -> str:
    """Its 95% interval has `decimals`. An end that rounds to zero keeps its side of the tie."""
    return f"{signed(difference)} ({low:+.{decimals}f} to {high:+.{decimals}f})"


def compared(comparison: Mapping[str, Any]) -> str:
    """One of the comparisons in a run's metrics."""
    return with_interval(comparison["difference"], comparison["low"], comparison["high"])
