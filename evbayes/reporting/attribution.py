"""The section of an attribution study."""

from collections.abc import Iterator

import pandas as pd

from evbayes._core.messages import bracketed
from evbayes.plots import plot_attribution
from evbayes.plots.canvas import percent
from evbayes.reporting.blocks import WIDE, Block, Items, Table, Text, figure
from evbayes.reporting.wording import MISSING, amount, rough_years
from evbayes.results.attribution import Attribution, sure_figures
from evbayes.results.fitted import row_text


def attribution(study: Attribution) -> Iterator[Block]:
    table, units = study.table, study.table.attrs.get("units")
    yield Text(
        f"The event of {study.year}, {amount(f'{study.level:g}', units)}, came at "
        f"{row_text(study.at)}. It is compared with a climate of {row_text(study.versus)}."
    )
    yield from (Text(finding, "lead") for finding in study.findings())
    names = {
        "period": "Period in its own climate (years)",
        "period_versus": "Period in the other climate (years)",
        "ratio": "Probability ratio",
        "change": bracketed("Change in level", units),
        "relative_change": "Change in level (%)",
    }
    periods = " and ".join(map(rough_years, table.attrs["change_period"].values()))
    yield Table(
        f"Medians, with the {percent(table.attrs['ci_prob'])} credible interval. The changes in "
        f"level are at periods of {periods} years.",
        ["", *(f"Event {event}" for event in study.fits)],
        [
            [name, *(_cell(table, event, quantity) for event in study.fits)]
            for quantity, name in names.items()
            if ("included", quantity) in table.index
        ],
        stressed=[2],
    )
    yield Text(
        "A study that is made because of an event finds it too likely if it is in the fit, and too "
        "rare if it is left out. The ratio compares two values of the covariates: that these are "
        "the cause is not shown by the record alone.",
        "aside",
    )
    if own := [text for text in study.warnings if text not in study.fits["included"].warnings]:
        yield Items(own, "caution")
    caption = "Return levels in both climates, with the event in the fit. Each observation is "
    yield figure(f"{caption}moved to each climate.", plot_attribution, study, size=WIDE)


def _cell(table: pd.DataFrame, *row: str) -> str:
    if row not in table.index or pd.isna(table.loc[row].iloc[0]):
        return MISSING
    times = 100 if row[1] == "relative_change" else 1
    centre, lower, upper = sure_figures(table, *row, times=times)
    return f"{centre} ({lower} to {upper})".replace("infinity", "∞")
