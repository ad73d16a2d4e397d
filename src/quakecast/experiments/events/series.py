"""numba's options for the inner loops, and an exp and a log that it can vectorise.

The two are short series, good to about 10⁻⁵.
"""

import math
from typing import Any

import numpy as np
from numba import njit, types
from numba.extending import intrinsic

_F = np.float32
FAST: dict[str, Any] = {"cache": True, "fastmath": True, "error_model": "numpy"}
# For inner functions that allocate nothing. Counting references to arrays would take half their
# time. Unless inlined, each has one build of its own and another in its caller's cache, and the
# two round differently, so the first run after an install would not be repeatable.
UNCOUNTED: dict[str, Any] = {**FAST, "_nrt": False, "forceinline": True}


@intrinsic
def _as_float(_: Any, bits: Any) -> Any:
    return types.float32(types.int32), lambda context, builder, _, values: builder.bitcast(
        values[0], context.get_value_type(types.float32)
    )


@intrinsic
def _as_bits(_: Any, value: Any) -> Any:
    return types.int32(types.float32), lambda context, builder, _, values: builder.bitcast(
        values[0], context.get_value_type(types.int32)
    )


_AS_FLOAT: Any = _as_float  # numba supplies an intrinsic's first argument
_AS_BITS: Any = _as_bits


@njit(inline="always", **FAST)
def fast_decay(exponent: Any) -> Any:
    """exp(-exponent) as a power of two times a series; zero past 40, like `temporal.decay`."""
    whole = np.int32(min(exponent, _F(40)) * _F(1 / math.log(2)) + _F(0.5))
    x = _F(whole) * _F(math.log(2)) - exponent
    series = _F(1) + x * (
        _F(1) + x * (_F(1 / 2) + x * (_F(1 / 6) + x * (_F(1 / 24) + x * _F(1 / 120))))
    )
    return series * _AS_FLOAT(np.int32((127 - whole) << 23)) if exponent < _F(40) else _F(0)


@njit(inline="always", **FAST)
def fast_log(value: Any) -> Any:
    """The natural logarithm of a positive float32."""
    bits = _AS_BITS(value)
    power = np.int32((bits - 0x3F3504F3) >> 23)  # leaves a mantissa between √½ and √2
    mantissa = _AS_FLOAT(np.int32(bits - (power << 23)))
    x = (mantissa - _F(1)) / (mantissa + _F(1))
    return _F(power) * _F(math.log(2)) + x * (_F(2) + x * x * (_F(2 / 3) + x * x * _F(2 / 5)))
