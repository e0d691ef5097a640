"""How the kernels are compiled, and the two functions in which they spend their time."""

import hashlib
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}
_SOURCES = ("compiled", "density", "mixture", "mode", "sampler", "streams", "summaries")

# Numba's cache notices a change in a kernel's own file, but not in the files that it calls.
_DIGEST = hashlib.sha256(
    b"".join(p.read_bytes() for p in sorted(Path(__file__).parent.iterdir()) if p.stem in _SOURCES)
).hexdigest()[:8]


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk."""
    function.__qualname__ += f"_{_DIGEST}"
    try:
        return numba.njit(function, cache=True, **_OPTIONS)
    except RuntimeError:  # There is no folder in which Numba may write.
        return numba.njit(function, **_OPTIONS)


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return numba.extending.register_jitable(**_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a function of scalars into the loops that call it."""
    return numba.extending.register_jitable(forceinline=True, **_OPTIONS)(function)


_ATANH = tuple(2 / (2 * k + 1) for k in reversed(range(10)))
_TAYLOR = tuple(1 / math.factorial(k) for k in reversed(range(13)))
_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_LOG_2 = math.log(2)
_ROUNDER = 1.5 * 2.0**52


# The C library's log1p and exp are calls, which keep a loop from using vector instructions.
@inlined
def log1p(x: float) -> float:
    """``log(1 + x)`` for finite ``x`` above -1, and NaN for any other."""
    bits = np.float64(1 + x).view(np.int64)
    power = (bits - _ROOT_HALF) >> 52
    rest = x if power == 0 else np.int64(bits - (power << 52)).view(np.float64) - 1
    s, total = rest / (2 + rest), 0.0
    for coefficient in _ATANH:
        total = total * (s * s) + coefficient
    result = s * total + np.int32(power) * _LOG_2
    return result if (x > -1) & (x < math.inf) else math.nan


@inlined
def exp(x: float) -> float:
    """The exponential of ``x``, which is first held between -700 and 700."""
    x = -700.0 if x < -700 else x
    x = 700.0 if x > 700 else x
    rounded = x * (1 / _LOG_2) + _ROUNDER
    rest, total = x - (rounded - _ROUNDER) * _LOG_2, 0.0
    for coefficient in _TAYLOR:
        total = total * rest + coefficient
    return total * np.int64((np.float64(rounded).view(np.int64) + 1023) << 52).view(np.float64)
