"""The answer, which comes first: a sentence, a table and a figure."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from evbayes._core.messages import bracketed, capital
from evbayes.plots import plot_covariate, plot_return_levels
from evbayes.reporting.blocks import WIDE, Block, Items, Table, Text, figure
from evbayes.reporting.brief import Brief
from evbayes.reporting.wording import Digits, amount, joined, years
from evbayes.results.fitted import row_text
from evbayes.results.specification import Which
from evbayes.series.questions import annual_chances, is_all

_MOST_COLUMNS = 4
_MOST_COVARIATES = 4
_MOST_WARNINGS = 3


def answer(brief: Brief) -> Iterator[Block]:
    yield from (headline(brief, which) for which in brief.featured)
    extremes = len(brief.featured) < len(brief.selections) and "site" in brief.featured[0]
    among = f"These are the highest and the lowest of the {len(brief.selections)} sites. "
    yield Text(among * extremes + meaning(brief))
    yield from cautions(brief)
    yield from level_tables(brief)
    yield from level_figures(brief)


def headline(brief: Brief, which: Which, opening: str = "The") -> Text:
    centre, lower, upper = brief.levels(which).loc[brief.period].iloc[:3]
    name = "" if which else brief.fitted.name(which)
    subject = f"{opening} {brief.level_name(which)}{f' of {name}' * bool(name)}{brief.conditions}"
    if pd.isna([lower, upper]).any():
        return Text(
            f"{subject} is {brief.quantity(centre, which)}, with no valid interval.", "lead"
        )
    span = amount(brief.digits(which).span(lower, upper), brief.units(which))
    ending = f"({brief.interval} {span})."
    return Text(f"{subject} is {brief.quantity(centre, which)}", "lead", ending)


def meaning(brief: Brief) -> str:
    """What the headline's period means, for this kind of model."""
    fitted, period = brief.fitted, years(brief.period)
    signs = {fitted.sign(which) for which in brief.featured}
    passed = "exceeded" if signs == {1} else "passed"
    annual = fitted.tail(brief.row, brief.featured[0]).shortest_period == 1
    annual &= brief.recurrence == "annual"
    if signs == {-1}:
        often = f"with a chance of 1 in {period} in any one year"
        text = f"Values fall below it {often if annual else f'once in {period} years on average'}."
    elif annual:
        text = f"Such a level has a 1 in {period} chance of being {passed} in any one year."
    else:
        text = f"Such a level is {passed} once in {period} years on average."
    text += " All periods in the tables are mean times between storms." * (
        brief.recurrence != "annual"
    )
    whole = [name for name in brief.model.seasonal if is_all(brief.row[name]).all()]
    text += f" It is for the whole year, over every {joined(whole)}." if whole else ""
    if (rate := brief.model.facts.get("rate")) and len(brief.rows) + len(
        brief.row.columns
    ) > 1 + len(whole):
        text += f" For a level at one value of a covariate, the rate of peaks is: {rate}."
    if not (held := row_text(brief.row.drop(columns=whole))):
        return text
    text += f" That holds while the conditions stay at {held}"
    if brief.rows_given:
        return f"{text}."
    return f"{text}, which are those of the last observation, as no others were asked for."


def cautions(brief: Brief) -> Iterator[Block]:
    """What a reader must know before using the answer."""
    concerns = brief.checks[brief.checks["concern"].astype(bool)]
    items = [f"{row.test}{brief.gauged_only}. {row.verdict}" for row in concerns.itertuples()]
    items += brief.warnings[:_MOST_WARNINGS]
    if (more := len(brief.warnings) - _MOST_WARNINGS) > 0:
        items.append(f"There are further warnings ({more}) under Data and Diagnostics.")
    if items:
        yield Items(items, "caution")


def level_tables(brief: Brief) -> Iterator[Block]:
    if len(brief.cases) > len(brief.featured):
        keys = [*brief.selections[-1], *["covariates"] * (len(brief.rows) > 1)]
        cases = {", ".join(words): table for words, table in brief.cases}
        yield from grid_tables(
            capital(", ".join(keys)),
            cases,
            brief.interval,
            brief.conditions * (len(brief.rows) == 1),
        )
    for which in brief.featured:
        yield _full_table(brief, which)
    if brief.fitted.bayesian:
        yield Text(
            "The median is as likely to be too high as too low. The predictive level also counts "
            "the uncertainty of the fit: it is the one that keeps the stated risk in a design.",
            "aside",
        )
    elif "resamples" in brief.cases[0][1].attrs:
        yield Text("These intervals come from resampling the record (bootstrap).", "aside")
    elif brief.cases[0][1].attrs.get("interval") == "cohn":
        yield Text("These intervals are those of Cohn, Lane and Stedinger (2001).", "aside")
    else:
        yield Text(
            "These intervals are symmetric (delta method), and at long periods tend to understate "
            "how extreme the level may be.",
            "aside",
        )


def _full_table(brief: Brief, which: Which) -> Table:
    levels, digits, units = brief.levels(which), brief.digits(which), brief.units(which)
    header = [capital(brief.fitted.centre), brief.interval, "Predictive"]
    rows = [
        [years(period), digits(centre), digits.span(lower, upper), *map(digits, rest)]
        for period, centre, lower, upper, *rest in levels.itertuples()
    ]
    header = ["Return period (years)", *(bracketed(h, units) for h in header[: len(rows[0]) - 1])]
    if brief.by_chance:
        chances = annual_chances(levels.index, brief.fitted.tail(brief.row, which).shortest_period)
        header = ["Annual probability", *header]
        rows = [[f"{100 * chance:.4g}%", *row] for chance, row in zip(chances, rows, strict=True)]
    name = brief.fitted.name(which)
    return Table(
        f"Return levels{f' for {name}' * bool(name)}{brief.conditions}.",
        header,
        rows,
        stressed=[brief.periods.index(brief.period)],
    )


def grid_tables(
    corner: str,
    cases: Mapping[str, pd.DataFrame],
    interval: str,
    conditions: str = "",
    what: str = "Return levels",
) -> Iterator[Table]:
    """A row for each case and a column for each period, in as many tables as fit the page."""
    units = {table.attrs.get("units") for table in cases.values()}
    shared = next(iter(units)) if len(units) == 1 else None
    digits = Digits.of(*cases.values())
    periods = sorted({period for table in cases.values() for period in table.index})

    def row(name: str, table: pd.DataFrame, shown: Sequence[float]) -> list[str]:
        own = digits if len(units) == 1 else Digits.of(table)
        label = name if len(units) == 1 else bracketed(name, table.attrs.get("units"))
        return [label, *map(own.cell, table.reindex(shown).to_numpy())]

    for start in range(0, len(periods), _MOST_COLUMNS):
        shown = periods[start : start + _MOST_COLUMNS]
        yield Table(
            f"{bracketed(what, shared)}{conditions}, with the {interval}.",
            [corner, *(f"{years(period)} years" for period in shown)],
            [row(name, table, shown) for name, table in cases.items()],
        )


def level_figures(brief: Brief) -> Iterator[Block]:
    fitted = brief.fitted
    options = {"size": WIDE, "at": brief.row, "ci_prob": brief.ci_prob}
    adjusted = " Each observation is moved to these conditions, keeping its probability."
    for which in brief.featured:
        name = fitted.name(which)
        caption = f"Return levels{f' for {name}' * bool(name)}{brief.conditions}, and the record."
        caption += " The periods here are annual ones." * (brief.recurrence != "annual")
        caption += adjusted * bool(brief.model.covariates)
        yield figure(caption, plot_return_levels, fitted, **options, **which)
    if brief.featured[0] and len(brief.featured) < len(brief.selections):
        yield Text(
            f"Of the {len(brief.selections)} {next(iter(brief.selections[0]))}s, only "
            f"{joined([fitted.name(which) for which in brief.featured])} are shown in detail. "
            f"For another, make the report with {next(iter(brief.selections[0]))}= set to it.",
            "aside",
        )
    yield from _covariate_figures(brief)


def _covariate_figures(brief: Brief) -> Iterator[Block]:
    which, fitted = brief.featured[0], brief.fitted
    periods = sorted({min(10, brief.period), brief.period})
    periods = brief.asked(fitted.allows(periods, brief.row, which) or periods)
    for name in brief.model.covariates[:_MOST_COVARIATES]:
        others = row_text(brief.row.drop(columns=name))
        yield figure(
            f"Return levels against {name}{f', at {others}' * bool(others)}, "
            f"with the {brief.interval}.",
            plot_covariate,
            fitted,
            name,
            size=(WIDE[0], 3.4),
            periods=periods,
            at=brief.row,
            ci_prob=brief.ci_prob,
            **which,
        )
