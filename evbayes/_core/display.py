"""How models and results show in a terminal and in a notebook."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from html import escape

import pandas as pd

from evbayes._core.messages import printable_lines


class Shown(ABC):
    """Shows as a heading, a short table and notes. Users' text stays text."""

    @abstractmethod
    def _shown(self) -> tuple[str, pd.DataFrame]: ...

    def _notes(self) -> list[str]:
        return [f"Warning: {text}" for text in getattr(self, "warnings", ())]

    def __repr__(self) -> str:
        heading, table = self._shown()
        if _has_header(table):
            lines = [table.to_string(float_format=_number)]
        else:
            width = max(map(len, table.index))
            lines = [f"  {label:<{width}}  {text}" for label, text in table[0].items()]
        return printable_lines("\n".join([heading, *lines, *self._notes()]))

    def _repr_html_(self) -> str:
        (heading, table), notes = self._shown(), self._notes()
        with pd.option_context("display.max_colwidth", None):
            body = table.to_html(float_format=_number, header=_has_header(table), max_rows=24)
        footer = "".join(f"<p>{escape(note)}</p>" for note in notes)
        return printable_lines(f"<div><p><b>{escape(heading)}</b></p>{body}{footer}</div>")


def labelled(rows: Iterable[tuple[str, object]]) -> pd.DataFrame:
    """The table of a result that is a few labelled figures or texts."""
    texts = {label: f"{v:.6g}" if isinstance(v, float) else str(v) for label, v in rows}
    return pd.DataFrame(list(texts.values()), index=list(texts))


def _has_header(table: pd.DataFrame) -> bool:
    return not isinstance(table.columns, pd.RangeIndex)


def _number(value: float) -> str:
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"
