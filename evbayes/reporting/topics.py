"""Sections for what only some results offer, by the topics of their description."""

from collections.abc import Callable, Iterator

from evbayes._core.messages import capital, listing
from evbayes.classical.regional import heterogeneity
from evbayes.errors import InputError
from evbayes.plots import plot_dependence, plot_lmoment_ratios, plot_map
from evbayes.plots.joint import CURVE_LABELS
from evbayes.reporting.blocks import WIDE, Block, Table, Text, figure
from evbayes.reporting.brief import Brief
from evbayes.reporting.floods import floods
from evbayes.reporting.rain import curves, design_storm
from evbayes.reporting.wording import Digits, joined, years
from evbayes.series.questions import in_years

_ACCEPTABLE_Z = 1.64


def topic_sections(brief: Brief) -> dict[str, Iterator[Block]]:
    offered = {k: v for k, v in _SECTIONS.items() if k in brief.model.topics}
    return {title: section(brief) for title, section in offered.values()}


def _dependence(brief: Brief) -> Iterator[Block]:
    chi = brief.fitted.result.chi(ci_prob=brief.ci_prob)
    yield Text(
        "Far in the tail, the chance that one variable is extreme in a block where the other is "
        f"comes to {Digits(2).cell(chi)}. It would be 0 if they were independent."
    )
    caption = (
        "The dependence function. Along the top the two are independent, and along the lower "
        "sides of the triangle completely dependent."
    )
    size = (WIDE[0], 3.4)
    yield figure(caption, plot_dependence, brief.fitted, size=size, ci_prob=brief.ci_prob)


def _region(brief: Brief) -> Iterator[Block]:
    growth = brief.fitted.result.growth_curve(brief.asked(brief.periods), ci_prob=brief.ci_prob)
    digits = Digits.of(growth)
    yield Table(
        "The regional growth curve: return levels as multiples of the mean annual maximum.",
        ["Return period (years)", capital(brief.fitted.centre), brief.interval],
        [
            [years(period), digits(centre), digits.span(lower, upper)]
            for period, centre, lower, upper, *_ in growth.itertuples()
        ],
    )
    region = heterogeneity(brief.model.observed, seed=0)
    dists = [CURVE_LABELS[dist] for dist, z in region.z.items() if abs(z) <= _ACCEPTABLE_Z]
    text = f"The region is {region.verdict} (H1 = {Digits(2)(region.h1)}). "
    if region.h1 < -2:
        text += "So low a value points to correlated sites, which hide differences. "
    text += f"Discordant sites: {listing(region.discordant) or 'none'}. "
    text += f"Distributions whose L-kurtosis matches the region's: {joined(dists or ['none'])}."
    yield Text(text, "caution" if region.h1 >= 1 else "")
    yield figure("The L-moment ratio diagram.", plot_lmoment_ratios, region, size=WIDE)


def _map(brief: Brief) -> Iterator[Block]:
    if not brief.fitted.bayesian:
        raise InputError("The classical estimate makes no use of the coordinates. Use fit().")
    caption = f"The {years(brief.period)}-year level, and the width of its 95% interval. "
    period = in_years(brief.asked(brief.period), 1)[0]
    yield figure(f"{caption}Dots are the gauges.", plot_map, brief.fitted, period, size=WIDE)


def _persistence(brief: Brief) -> Iterator[Block]:
    index = brief.fitted.result.extremal_index(ci_prob=brief.ci_prob)
    yield Text(
        f"The fitted chain has an extremal index of {Digits(2).cell(index)}. At 1, exceedances "
        "come one at a time; its inverse is the mean number in a cluster."
    )


_SECTIONS: dict[str, tuple[str, Callable[[Brief], Iterator[Block]]]] = {
    "durations": ("Intensity, duration and frequency", curves),
    "curve": ("Design storm", design_storm),
    "dependence": ("Dependence", _dependence),
    "map": ("Map", _map),
    "region": ("The region", _region),
    "floods": ("Flood frequency", floods),
    "clusters": ("Clustering", _persistence),
}
