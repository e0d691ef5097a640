"""The section on an average over thresholds."""

from collections.abc import Iterator

from evbayes._core.messages import bracketed
from evbayes.plots import plot_threshold_weights
from evbayes.reporting.blocks import WIDE, Block, Table, Text, figure
from evbayes.reporting.brief import Brief
from evbayes.reporting.wording import years


def weights(brief: Brief) -> Iterator[Block]:
    average, rows = brief.fitted.result, []
    yield Text(
        "A GPD is fitted above each threshold. Its weight tells how well it predicts each value "
        "above the highest threshold when that value is left out (Northrop, Attalides and Jonathan "
        "2017). The answer pools the fits in those weights, so its interval includes the doubt "
        "about the threshold."
    )
    for threshold, fitted in brief.fitted.members.items():
        own = fitted.levels(brief.asked(brief.period), brief.row, brief.ci_prob, {})
        level = brief.digits({}).knowing(own).cell(own.iloc[0])
        weight = average.weights[threshold]
        rows.append([f"{threshold:g}", f"{len(fitted.observed):,}", f"{weight:.1%}", level])
    yield Table(
        f"Each threshold's weight, and its own answer with the {brief.interval}.",
        [bracketed("Threshold", brief.units({})), "Peaks", "Weight", brief.level_heading({})],
        rows,
    )
    caption = f"The weights, and the {years(brief.period)}-year level at each threshold."
    options = {"period": brief.period, "at": brief.row, "ci_prob": brief.ci_prob}
    yield figure(caption, plot_threshold_weights, average, size=WIDE, **options)
