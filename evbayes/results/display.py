"""How models and results show in a terminal and in a notebook."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from html import escape

import pandas as pd


class Shown(ABC):
    """Shows as a heading, a short table and notes. Users' text stays text."""

    @abstractmethod
    def _shown(self) -> tuple[str, pd.DataFrame, Sequence[str]]: ...

    def __repr__(self) -> str:
        heading, table, notes = self._shown()
        text = table.to_string(float_format=_number, header=_has_header(table))
        return "\n".join([heading, text, *notes])

    def _repr_html_(self) -> str:
        heading, table, notes = self._shown()
        with pd.option_context("display.max_colwidth", None):
            body = table.to_html(float_format=_number, header=_has_header(table), max_rows=24)
        footer = "".join(f"<p>{escape(note)}</p>" for note in notes)
        return f"<div><p><b>{escape(heading)}</b></p>{body}{footer}</div>"


def _has_header(table: pd.DataFrame) -> bool:
    return not isinstance(table.columns, pd.RangeIndex)


def _number(value: float) -> str:
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"
