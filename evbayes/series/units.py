"""Find the unit that a table, a series or an array carries."""

from collections.abc import Hashable, Mapping
from typing import Any


def units_of(obj: Any, column: Hashable | None = None) -> str | None:
    """Return the unit of ``obj``, or of one of its columns, or None if it states none.

    ``attrs["units"]`` is a string on a Series or DataArray and a ``{column: unit}`` mapping on a
    DataFrame. A column taken from a DataFrame inherits the mapping, and is looked up by its name.
    Without ``column``, a table has a unit only if all its columns share it.
    """
    if column is not None and column in getattr(obj, "data_vars", ()):
        return units_of(obj[column])
    units = getattr(obj, "attrs", {}).get("units")
    if isinstance(units, Mapping):
        if column is not None:
            labels = [column]
        else:
            labels = list(obj.columns) if obj.ndim == 2 else [obj.name]
        found = {units.get(label) for label in labels}
        units = found.pop() if len(found) == 1 else None
    return units if isinstance(units, str) and units else None
