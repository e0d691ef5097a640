"""An answer as a table to read, as CSV or as JSON."""

import csv
import io
import json
import math
import sys
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import click
import numpy as np
import pandas as pd

from evbayes import __version__
from evbayes._core.messages import printable
from evbayes.cli.analysis import Answer
from evbayes.cli.console import Console
from evbayes.results.attribution import Attribution
from evbayes.results.montecarlo import error_table, sure_decimals

_FORMULA_STARTS = ("=", "+", "-", "@")


def as_table(answer: Answer, console: Console) -> str:
    levels = answer.levels
    units = f" ({levels.attrs['units']})" if levels.attrs.get("units") else ""
    what = "Depths" if answer.given["model"] == "idf" else "Return levels"
    kind = "credible" if answer.fitted.bayesian else f"{levels.attrs['interval']} confidence"
    by = "annual exceedance probability" if "aep" in answer.given else "period in years"
    by += " between storms" * (levels.attrs.get("recurrence") == "partial")
    asked = answer.given.among("site") | answer.given.get("at", {})
    conditions = [f"{name} = {v}" for name, v in asked.items() if not isinstance(v, list)]
    heading = [
        *(f"{name}: {text}" for name, text in answer.fitted.facts.items()),
        f"estimator: {answer.given['estimator']}",
        "",
        f"{what}{units} by {by}{' at ' * bool(conditions)}{', '.join(conditions)}, "
        f"with {100 * answer.given['ci_prob']:g}% {kind} intervals",
    ]
    verdict = [str(answer.result.diagnostics)] if answer.fitted.bayesian else []
    failure, known = answer.fitted.failure, answer.result.model.warnings
    verdict += [f"UNRELIABLE. {console.worded(failure)}"] if failure else []
    own = [text for text in levels.attrs["warnings"] if text not in (*known, failure)]
    verdict += [f"Warning: {console.worded(text)}" for text in own]
    lines = [*heading, *_aligned(levels), *[""] * bool(verdict), *verdict]
    return "".join(f"{printable(line)}\n" for line in lines)


def as_csv(answer: Answer, console: Console) -> str:
    return _csv(answer.levels)


def _csv(table: pd.DataFrame) -> str:
    text = io.StringIO()
    rows = [[_cell(value) for value in row] for row in _rows(table)]
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def as_json(answer: Answer, console: Console) -> str:
    result, (header, *rows) = answer.result, _rows(answer.levels)
    if answer.fitted.bayesian:
        interval = {} if answer.fitted.members else answer.given.among("ci_prob")
        parameters = result.summary(**interval)
        diagnostics = asdict(result.diagnostics)
    else:
        parameters = pd.DataFrame({"estimate": result.params, "std_error": result.std_errors})
        diagnostics = {"converged": result.converged}
    document = {
        "ok": not answer.fitted.failure,
        "return_levels": [dict(zip(header, row, strict=True)) for row in rows],
        "mc_error": error_table(answer.levels).to_dict("records")
        if answer.fitted.bayesian
        else None,
        "units": answer.levels.attrs.get("units"),
        "ci_prob": answer.given["ci_prob"],
        "interval": "credible" if answer.fitted.bayesian else answer.levels.attrs["interval"],
        "recurrence": answer.given.get("recurrence", "annual"),
        "at": answer.given.get("at"),
        "site": answer.given.get("site"),
        "model": answer.given["model"],
        "description": dict(answer.fitted.facts),
        "estimator": answer.given["estimator"],
        "parameters": parameters.to_dict("index"),
        "diagnostics": {"ok": not answer.fitted.failure} | diagnostics,
        "seed": result.seed if answer.fitted.bayesian else answer.given.get("seed"),
        "notes": console.notes,
        "warnings": console.warnings,
        "version": __version__,
    }
    return json.dumps(_strict(document), indent=2, allow_nan=False) + "\n"


def study_as_table(study: Attribution, console: Console) -> str:
    return f"{console.worded(study)}\n"


def study_as_json(study: Attribution, console: Console) -> str:
    """JSON has no infinity, so that is the text "inf", and null is a figure that has no value."""
    header, *rows = _rows(study.table)
    rows = [[str(cell) if cell in (math.inf, -math.inf) else cell for cell in row] for row in rows]
    document = {
        "ok": all(fit.diagnostics.ok for fit in study.fits.values()),
        "attribution": [dict(zip(header, row, strict=True)) for row in rows],
        "findings": study.findings(),
        "year": study.year,
        "level": study.level,
        "at": study.at.to_dict("records")[0],
        "versus": study.versus.to_dict("records")[0],
        **{name: study.table.attrs.get(name) for name in ("units", "ci_prob", "change_period")},
        "seed": study.fits["included"].seed,
        "notes": console.notes,
        "warnings": console.warnings,
        "version": __version__,
    }
    return json.dumps(_strict(document), indent=2, allow_nan=False) + "\n"


FORMATS = {"table": as_table, "csv": as_csv, "json": as_json}
STUDY_FORMATS: dict[str, Callable[[Attribution, Console], str]] = {
    "table": study_as_table,
    "csv": lambda study, console: _csv(study.table),
    "json": study_as_json,
}


def write(text: str, *, for_reading: bool) -> None:
    """Print in the terminal's encoding for a person, and in UTF-8 for a program."""
    encoding = (sys.stdout.encoding or "utf-8") if for_reading else "utf-8"
    data = text.encode(encoding, "replace")
    click.echo(data if hasattr(sys.stdout, "buffer") else data.decode(encoding), nl=False)


def _rows(levels: pd.DataFrame) -> list[list[Any]]:
    """The header, and then each row with its labels."""
    labels = zip(*map(levels.index.get_level_values, range(levels.index.nlevels)), strict=True)
    rows = [[*keys, *row] for keys, row in zip(labels, levels.to_numpy().tolist(), strict=True)]
    return [[*levels.index.names, *levels.columns], *rows]


def _aligned(levels: pd.DataFrame) -> list[str]:
    """Lines of text, with four digits in a typical level and two in the narrowest interval.

    A figure has fewer where its Monte Carlo error allows no more.
    """
    with np.errstate(all="ignore"):
        sizes = [levels.iloc[:, 0].abs().median() / 100, (levels["upper"] - levels["lower"]).min()]
    size = min((size for size in sizes if 0 < size < math.inf), default=1.0)
    decimals, labels = max(0, 1 - math.floor(math.log10(size))), levels.index.nlevels
    header, *rows = _rows(levels)
    cells = [list(map(printable, header))]
    for row, errors in zip(rows, error_table(levels).to_numpy(), strict=True):
        keys = [f"{key:.12g}" if isinstance(key, float) else printable(key) for key in row[:labels]]
        sure = [min(decimals, kept) for kept in map(sure_decimals, row[labels:], errors)]
        figures = zip(row[labels:], sure, strict=True)
        cells.append([*keys, *(f"{round(v, kept):z.{max(kept, 0)}f}" for v, kept in figures)])
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)) for row in cells]


def _cell(value: Any) -> Any:
    """A number as it is, and text so that a spreadsheet does not run it."""
    if not isinstance(value, str):
        return "" if pd.isna(value) else value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def _strict(node: Any) -> Any:
    """Plain values, with null for a number that is not finite."""
    if isinstance(node, dict):
        return {str(key): _strict(value) for key, value in node.items()}
    if isinstance(node, list | tuple):
        return [_strict(value) for value in node]
    node = node.item() if isinstance(node, np.generic) else node
    if isinstance(node, float):
        return node if math.isfinite(node) else None
    return node if node is None or isinstance(node, str | int) else str(node)
