"""Numba's options for the inner loops."""

from typing import Any

FAST: dict[str, Any] = {"cache": True, "fastmath": True, "error_model": "numpy"}
# Unless inlined, an inner function has one build of its own and another in its caller's cache. The
# two round differently, so the first run after an install would not be repeatable.
INLINED: dict[str, Any] = {**FAST, "forceinline": True}
