"""Small published records for examples. ``NOTICE`` in this folder gives their sources and terms."""

from importlib.resources import files
from typing import NamedTuple

import pandas as pd

from evbayes.errors import InputError

__all__ = ["load", "names"]


class _Bundled(NamedTuple):
    index_column: str | None
    unit: str | None


_RECORDS = {
    "portpirie": _Bundled(None, "m"),
    "rain": _Bundled("date", "mm"),
    "soi": _Bundled(None, None),
    "uccle": _Bundled("year", "mm"),
    "venice": _Bundled("year", "cm"),
}


def names() -> list[str]:
    """List the names that :func:`load` accepts."""
    return list(_RECORDS)


def load(name: str) -> pd.DataFrame:
    """Load a record that ships with the package.

    Parameters
    ----------
    name : str
        - ``"portpirie"``: annual maximum ``sea_level`` (m), with a ``year`` column.
        - ``"rain"``: daily ``rain`` (mm) in south-west England, indexed by date.
        - ``"soi"``: annual Southern Oscillation Index ``soi``, with a ``year`` column.
        - ``"uccle"``: annual maximum rain depths (mm) at four durations, indexed by year.
        - ``"venice"``: the ten highest sea levels (cm) of each year, indexed by year.

    Returns
    -------
    pandas.DataFrame
        A fresh table. ``attrs["units"]`` maps its columns to their units.

    Examples
    --------
    >>> load("portpirie").shape
    (65, 2)
    """
    if not isinstance(name, str) or name not in _RECORDS:
        raise InputError(f"There is no data set {name!r}. Choose from: {', '.join(_RECORDS)}.")
    index, unit = _RECORDS[name]
    with files(__name__).joinpath(f"{name}.csv").open("rb") as file:
        table = pd.read_csv(file, index_col=index, parse_dates=index == "date")
    measured = [column for column in table.columns if column != "year"]
    table = table.astype(dict.fromkeys(measured, float))
    table.attrs["units"] = dict.fromkeys(measured, unit) if unit else {}
    return table
