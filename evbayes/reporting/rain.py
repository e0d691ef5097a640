"""The sections on rain: the curves, whether one curve serves all durations, and a design storm."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from evbayes._core.messages import bracketed, capital
from evbayes.plots import plot_hyetograph, plot_idf
from evbayes.plots.durations import curve_hours
from evbayes.reporting.answer import grid_tables
from evbayes.reporting.blocks import WIDE, Block, Items, Table, Text, figure
from evbayes.reporting.brief import Brief
from evbayes.reporting.wording import MISSING, Digits, amount, years
from evbayes.results.fitted import selection_text
from evbayes.storage.hyetographs import block_times

_SIZE = (WIDE[0], 3.6)
_USUAL_HOURS, _FEWEST_BLOCKS, _MOST_BLOCKS = 6, 6, 72
_NAMES = {"alternating": "alternating blocks", "euler2": "Euler type II", "chicago": "Chicago"}


def curves(brief: Brief) -> Iterator[Block]:
    periods, fitted = brief.periods, brief.fitted
    if len(periods) > 3:
        periods = sorted({periods[0], brief.period, *({10} & set(periods))})
    options = {"size": _SIZE, "at": brief.row, "ci_prob": brief.ci_prob}
    own = "curve" in brief.model.topics
    texts = {"record": " Points are read off the record itself." * (not brief.model.covariates)}
    texts["fits"] = " Points are each duration's own fit."
    for values, points in ("intensity", "record"), ("depth", "fits" if own else "record"):
        caption = (
            f"{capital(values)} against duration{brief.conditions}, with the {brief.interval}."
        )
        caption += texts[points]
        yield figure(
            caption, plot_idf, fitted, brief.asked(periods), values=values, points=points, **options
        )
    if "intensities" in brief.model.topics:
        asked = {"periods": brief.asked(brief.periods), "at": brief.row, "ci_prob": brief.ci_prob}
        cases = {
            selection_text(which): fitted.result.depths([which["duration"]], **asked).droplevel(0)
            for which in brief.selections
        }
        yield from grid_tables("Duration", cases, brief.interval, brief.conditions, "Depths")
    if own:
        yield _scaling(brief, periods)


def _scaling(brief: Brief, periods: list[float]) -> Table:
    table = brief.fitted.result.scaling_check(brief.asked(periods))
    rows = [
        [
            selection_text({"duration": label}),
            *(MISSING if np.isnan(gap) else f"{gap:+z.0%}" for gap in own),
        ]
        for label, own in table["gap"].groupby(level=0, sort=False)
    ]
    return Table(
        "How far each duration's own fit lies above the curve. Gaps of a tenth at long periods "
        "come by chance; a warning under Answer tells if these are more than chance.",
        ["Duration", *(f"{years(period)} years" for period in periods)],
        rows,
    )


def design_storm(brief: Brief) -> Iterator[Block]:
    storm = _usual_storm(brief) if brief.storm is None else brief.storm
    (starts, step), attrs = block_times(storm), storm.attrs
    units, name = attrs.get("units"), attrs.get("title", "storm")
    method = _NAMES.get(attrs.get("method"), "as given")
    total = amount(Digits.beside(storm.sum() / 10)(storm.sum()), units)
    source = "predictive" if brief.fitted.bayesian else "estimated"
    yield Text(
        f"The {name} ({method}) holds {total}. It arranges the {source} depths in time. "
        + " ".join(attrs.get("notes", ()))
    )
    if own := [
        text for text in attrs.get("warnings", ()) if text not in brief.fitted.result.warnings
    ]:
        yield Items(own, "caution")
    yield figure(f"The {name}.", plot_hyetograph, storm, size=_SIZE)
    if len(storm) <= _MOST_BLOCKS:
        digits, shown = Digits.beside(storm.median() or 1.0), storm.to_numpy()
        cells = [
            [f"{s / 60:g} to {(s + step) / 60:g}", digits(d)]
            for s, d in zip(starts, shown, strict=True)
        ]
        height = -(-len(cells) // 3)
        cells += [["", ""]] * (3 * height - len(cells))
        rows = [[cell for pair in cells[row::height] for cell in pair] for row in range(height)]
        yield Table("The storm's blocks.", ["Minutes", bracketed("Depth", units)] * 3, rows)


def _usual_storm(brief: Brief) -> pd.Series:
    """Near six hours long, in steps of a duration that was fitted."""
    hours = np.array([*filter(None, map(curve_hours, brief.model.selections))])
    length = hours[np.argmin(np.abs(np.log(hours / max(_USUAL_HOURS, _FEWEST_BLOCKS * hours[0]))))]
    counts = length / hours
    whole = np.isclose(counts, counts.round(), atol=1e-3) & (counts < _MOST_BLOCKS + 0.5)
    period = brief.asked(brief.period)
    return brief.fitted.result.hyetograph(length, period, step=hours[whole][0], at=brief.row)
