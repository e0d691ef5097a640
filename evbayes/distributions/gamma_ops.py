"""The incomplete gamma functions and their inverses, as PyTensor operations with a gradient.

PyTensor 2 gives a wrong gradient in the first argument once that is near 100, and no version gives
one for the inverses. Central differences have about eight digits throughout.
"""

from typing import Any

import numpy as np
from pytensor.scalar import math
from pytensor.tensor.elemwise import Elemwise

_STEP = np.float64(1e-6)


class _Differenced:
    def pullback(self: Any, inputs: Any, outputs: Any, slopes: Any) -> list[Any]:
        (a, x), up, down = inputs, 1 + _STEP, 1 - _STEP
        return [
            slopes[0] * (self(a * up, x) - self(a * down, x)) / (2 * _STEP * a),
            slopes[0] * (self(a, x * up) - self(a, x * down)) / (2 * _STEP * x),
        ]

    L_op = pullback  # Its name in PyTensor 2.


class _Lower(_Differenced, math.GammaInc):
    pass


class _Upper(_Differenced, math.GammaIncC):
    pass


class _LowerInverse(_Differenced, math.GammaIncInv):
    pass


class _UpperInverse(_Differenced, math.GammaIncCInv):
    pass


def _like(original: Any, kind: type) -> Elemwise:
    """The constructors differ between versions, so the original's state is taken over."""
    op = kind()
    vars(op).update(vars(original))
    return Elemwise(op)


gammainc, gammaincc = _like(math.gammainc, _Lower), _like(math.gammaincc, _Upper)
gammaincinv = _like(math.gammaincinv, _LowerInverse)
gammainccinv = _like(math.gammainccinv, _UpperInverse)
