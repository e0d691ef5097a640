"""Random numbers inside the kernel, from SplitMix64 (Steele, Lea and Flood 2014).

Its whole state is one integer, so each cell has a stream of its own at no cost, and the user's
generators are left alone. Numba's own generator took as long as the likelihood.
"""

import math

import numpy as np
from numpy.typing import NDArray

from evbayes._core.types import Floats
from evbayes.grid.compiled import helper, log1p

Stream = NDArray[np.uint64]
"""An array whose one entry is the state."""

_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@helper
def uniforms(stream: Stream, rows: int, size: int) -> Floats:
    """Uniform numbers strictly between 0 and 1."""
    values, state = np.empty((rows, size)), stream[0]
    for i in range(rows):
        for k in range(size):
            state += _STEP
            bits = (state ^ (state >> np.uint64(30))) * _FIRST
            bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
            bits = (bits ^ (bits >> np.uint64(31))) >> np.uint64(12)
            values[i, k] = (np.int64(bits) + 0.5) * 2.0**-52
    stream[0] = state
    return values


@helper
def normals(stream: Stream, rows: int, size: int) -> Floats:
    """At least ``rows`` rows of standard normal numbers, by the method of Box and Muller."""
    values = uniforms(stream, rows + rows % 2, size)
    for i in range(0, rows, 2):
        for k in range(size):
            values[i, k] = math.sqrt(-2 * log1p(-values[i, k]))
        for k in range(size):
            radius, angle = values[i, k], 2 * math.pi * values[i + 1, k]
            values[i, k], values[i + 1, k] = radius * math.cos(angle), radius * math.sin(angle)
    return values
