"""The types that signatures share."""

from collections.abc import Iterable, Mapping
from datetime import timedelta
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike as ArrayLike
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Rows = NDArray[np.int64]
Seed = int | np.random.Generator | None
Size = int | tuple[int, ...] | None

Array = Any
"""A number, a NumPy array or a PyTensor variable."""

Parameters = Mapping[str, Array]
"""Values by name in the user's units, each with draws (or other points) along its first axis."""

Data: TypeAlias = ArrayLike | Mapping[Any, Any]
"""A table of pandas, polars or Arrow, a dict of columns, or an xarray Dataset."""

Duration: TypeAlias = str | float | timedelta | np.timedelta64
"""Such as "10min"; a number counts hours."""
Durations: TypeAlias = Duration | Iterable[Duration]
Months: TypeAlias = int | str | Iterable[int | str]
