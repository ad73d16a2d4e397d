"""Compiles the inner loops with Numba."""

from collections.abc import Callable
from typing import Any

import numba

FAST: dict[str, Any] = {"cache": True, "fastmath": True, "error_model": "numpy"}
# Unless inlined, an inner function has one build of its own and another in its caller's cache. The
# two round differently, so the first run after an install would not be repeatable.
INLINED: dict[str, Any] = {**FAST, "forceinline": True}


def njit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit`, which does without its cache where the install and the home are read-only."""

    def compiled(function: Callable[..., Any]) -> Any:
        try:
            return numba.njit(**options)(function)
        except RuntimeError:  # Numba found no folder to write to
            options["cache"] = False
            return numba.njit(**options)(function)

    return compiled
