"""The short text and HTML forms of a result that is a few labelled figures."""

from collections.abc import Sequence
from html import escape


class Summarised:
    """Shows a heading, the rows of a small table, and the result's warnings."""

    warnings: tuple[str, ...]

    def _summary(self) -> tuple[str, Sequence[tuple[str, object]]]:
        raise NotImplementedError

    def _rows(self) -> tuple[str, list[tuple[str, str]]]:
        heading, rows = self._summary()
        rows = [*rows, *(("warning", note) for note in self.warnings)]
        return heading, [(k, f"{v:.6g}" if isinstance(v, float) else str(v)) for k, v in rows]

    def __repr__(self) -> str:
        heading, rows = self._rows()
        width = max(len(label) for label, _ in rows)
        return "\n".join([heading, *(f"  {label:<{width}}  {text}" for label, text in rows)])

    def _repr_html_(self) -> str:
        heading, rows = self._rows()
        cells = "".join(
            f'<tr><th>{escape(label)}</th><td style="text-align:left">{escape(text)}</td></tr>'
            for label, text in rows
        )
        return f"<table><caption>{escape(heading)}</caption>{cells}</table>"
