"""The section on flood frequency: the curve on probability paper, and what went into it."""

import math
from collections.abc import Iterator
from itertools import groupby

import pandas as pd

from evbayes._core.messages import bracketed, capital, listing, stamp
from evbayes.plots import plot_frequency
from evbayes.reporting.blocks import WIDE, Block, Items, Table, Text, figure
from evbayes.reporting.brief import Brief
from evbayes.reporting.wording import Digits, amount, bounds, years
from evbayes.results.fitted import Fitted
from evbayes.series.questions import in_years

_MOST_ROWS = 40


def floods(brief: Brief) -> Iterator[Block]:
    fitted, moments = brief.fitted, brief.fitted.expected_moments
    caption = f"The frequency curve{brief.conditions} on normal probability paper."
    caption += " Plotting positions allow for the historical years." * bool(brief.gauged_only)
    caption += " Dotted lines are the limits of the expected moments." * bool(moments)
    options = {"at": brief.row, "ci_prob": brief.ci_prob}
    yield figure(caption, plot_frequency, fitted, size=(WIDE[0], 4.8), **options)
    if moments:
        yield from _beside_moments(brief, moments)
    if fitted.model.positions is not None:
        rows = fitted.model.positions()
        yield from _low_end(brief, rows)
        yield from _ranges(brief, rows)


def _beside_moments(brief: Brief, moments: Fitted) -> Iterator[Block]:
    ours, theirs = (
        brief.levels({}),
        moments.levels(brief.asked(brief.periods), None, brief.ci_prob, {}),
    )
    digits, units = brief.digits({}), brief.units({})
    names = ["Posterior median" if brief.fitted.bayesian else "This estimate", "Expected moments"]
    yield Table(
        f"Beside the estimate of Bulletin 17C, with the {brief.interval} and with the limits of "
        "Cohn, Lane and Stedinger (2001) at the same probability.",
        ["Annual probability", "Period (years)", *(bracketed(name, units) for name in names)],
        [
            [f"{100 / annual:.4g}%", years(t), digits.cell(ours.loc[t]), digits.cell(theirs.loc[t])]
            for t, annual in zip(
                brief.periods, in_years(brief.asked(brief.periods), 1), strict=True
            )
        ],
        stressed=[brief.periods.index(brief.period)],
    )
    rows = [[name, Digits(4)(value)] for name, value in moments.result.params.items()]
    rows += [[capital(key), text] for key, text in moments.facts.items() if key.endswith(" skew")]
    yield Table("The expected moments.", [], rows, prose=[1])
    if moments.cautions:
        yield Items([f"Expected moments: {caution}" for caution in moments.cautions], "aside")


def _low_end(brief: Brief, rows: pd.DataFrame) -> Iterator[Block]:
    low = rows.loc[rows["kind"] == "low flood", "level"].sort_values()
    if len(low):
        named = [f"{value:,.7g} ({stamp(year)})" for year, value in low.items()]
        yield Text(
            f"Low floods: {brief.model.facts['low floods']}. They count only as being below that "
            f"level, so that they do not bend the curve at the rare end. They are "
            f"{amount(listing(named, limit=_MOST_ROWS), brief.units({}))}."
        )


def _ranges(brief: Brief, rows: pd.DataFrame) -> Iterator[Block]:
    """Runs of years with the same range. Historical periods have their own table, under Data."""
    own = rows.iloc[: len(rows) - sum(period.years for period in brief.model.historical)]
    rounding = 1.001 * float(brief.model.facts.get("resolution", 0))
    listed = []
    for (low, high), run in groupby(own.itertuples(), lambda row: (row.low, row.high)):
        if high - low > rounding or math.isinf(high - low):
            labels = [stamp(row.Index) for row in run]
            span = labels[0] if len(labels) == 1 else f"{labels[0]} to {labels[-1]}"
            listed.append([span, f"{len(labels):,}", bounds(low, high)])
    if listed:
        more = f" The first {_MOST_ROWS} of {len(listed)} runs." * (len(listed) > _MOST_ROWS)
        header = ["Years", "Number", bracketed("Peak", brief.units({}))]
        yield Table(f"Years that are known only as a range.{more}", header, listed[:_MOST_ROWS])
