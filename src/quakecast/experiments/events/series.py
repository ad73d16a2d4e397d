"""Numba's options for the inner loops."""

from typing import Any

FAST: dict[str, Any] = {"cache": True, "fastmath": True, "error_model": "numpy"}
# For inner functions that allocate nothing. Counting references to arrays would take half their
# time. Unless inlined, each has one build of its own and another in its caller's cache, and the
# two round differently, so the first run after an install would not be repeatable.
UNCOUNTED: dict[str, Any] = {**FAST, "_nrt": False, "forceinline": True}
