"""The answer, which comes first: a sentence, a table and a figure."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from evbayes._core.messages import capital
from evbayes.plots import plot_covariate, plot_return_levels
from evbayes.reporting.blocks import WIDE, Block, Items, Table, Text, figure
from evbayes.reporting.request import Request
from evbayes.reporting.wording import Digits, amount, bracketed, joined, years
from evbayes.results.fitted import Which, row_text

_MOST_COLUMNS = 4
_MOST_CURVES = 10
_MOST_COVARIATES = 4
_MOST_DOUBTS = 3


def answer(request: Request) -> Iterator[Block]:
    yield from (headline(request, which) for which in request.featured)
    extremes = len(request.featured) < len(request.selections) and "site" in request.featured[0]
    among = f"These are the highest and the lowest of the {len(request.selections)} sites. "
    yield Text(among * extremes + meaning(request))
    yield from cautions(request)
    yield from level_tables(request)
    yield from level_figures(request)


def headline(request: Request, which: Which, opening: str = "The") -> Text:
    centre, lower, upper = request.levels(which).loc[request.period].iloc[:3]
    name = "" if which else request.fitted.name(which)
    subject = (
        f"{opening} {request.level_name(which)}{f' of {name}' * bool(name)}{request.conditions}"
    )
    if pd.isna([lower, upper]).any():
        return Text(
            f"{subject} is {request.quantity(centre, which)}, with no valid interval.", "lead"
        )
    span = amount(request.digits(which).span(lower, upper), request.units(which))
    ending = f"({request.interval} {span})."
    return Text(f"{subject} is {request.quantity(centre, which)}", "lead", ending)


def meaning(request: Request) -> str:
    """What the headline's period means, for this kind of model."""
    fitted, period = request.fitted, years(request.period)
    signs = {fitted.sign(which) for which in request.featured}
    passed = "exceeded" if signs == {1} else "passed"
    annual = fitted.tail(request.row, request.featured[0]).shortest_period == 1
    if signs == {-1}:
        often = f"with a chance of 1 in {period} in any one year"
        text = f"Values fall below it {often if annual else f'once in {period} years on average'}."
    elif annual:
        text = f"Such a level has a 1 in {period} chance of being {passed} in any one year."
    else:
        text = f"Such a level is {passed} once in {period} years on average."
    if not request.model.covariates:
        return text
    text += f" That holds while the conditions stay{request.conditions}"
    if request.rows_given:
        return f"{text}."
    return f"{text}, which are those of the last observation, as no others were asked for."


def cautions(request: Request) -> Iterator[Block]:
    """What a reader must know before using the answer."""
    concerns = request.checks[request.checks["concern"].astype(bool)]
    items = [f"{row.test}{request.gauged_only}. {row.verdict}" for row in concerns.itertuples()]
    items += request.doubts[:_MOST_DOUBTS]
    if (more := len(request.doubts) - _MOST_DOUBTS) > 0:
        items.append(f"There are further warnings ({more}) under Data and Diagnostics.")
    if items:
        yield Items(items, "caution")


def level_tables(request: Request) -> Iterator[Block]:
    if len(request.cases) > len(request.featured):
        keys = [*request.selections[-1], *["covariates"] * (len(request.rows) > 1)]
        cases = {", ".join(words): table for words, table in request.cases}
        yield from grid_tables(
            capital(", ".join(keys)),
            cases,
            request.interval,
            request.conditions * (len(request.rows) == 1),
        )
    for which in request.featured:
        yield _full_table(request, which)
    if request.fitted.bayesian:
        yield Text(
            "The median is as likely to be too high as too low. The predictive level also counts "
            "the uncertainty of the fit: it is the one that keeps the stated risk in a design.",
            "aside",
        )
    elif "resamples" in request.cases[0][1].attrs:
        yield Text("These intervals come from resampling the record (bootstrap).", "aside")
    else:
        yield Text(
            "These intervals are symmetric (delta method), and at long periods tend to understate "
            "how extreme the level may be.",
            "aside",
        )


def _full_table(request: Request, which: Which) -> Table:
    levels, digits, units = request.levels(which), request.digits(which), request.units(which)
    header = [capital(request.fitted.centre), request.interval, "Predictive"]
    rows = [
        [years(period), digits(centre), digits.span(lower, upper), *map(digits, rest)]
        for period, centre, lower, upper, *rest in levels.itertuples()
    ]
    name = request.fitted.name(which)
    return Table(
        f"Return levels{f' for {name}' * bool(name)}{request.conditions}.",
        ["Return period (years)", *(bracketed(h, units) for h in header[: len(rows[0]) - 1])],
        rows,
        stressed=[request.periods.index(request.period)],
    )


def grid_tables(
    corner: str, cases: Mapping[str, pd.DataFrame], interval: str, conditions: str = ""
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
            f"{bracketed('Return levels', shared)}{conditions}, with the {interval}.",
            [corner, *(f"{years(period)} years" for period in shown)],
            [row(name, table, shown) for name, table in cases.items()],
        )


def level_figures(request: Request) -> Iterator[Block]:
    fitted = request.fitted
    options = {"size": WIDE, "at": request.row, "ci_prob": request.ci_prob}
    adjusted = " Each observation is moved to these conditions, keeping its probability."
    for which in request.featured:
        name = fitted.name(which)
        caption = f"Return levels{f' for {name}' * bool(name)}{request.conditions}, and the record."
        caption += adjusted * bool(request.model.covariates)
        yield figure(caption, plot_return_levels, fitted, **options, **which)
    if request.featured[0] and len(request.featured) < len(request.selections):
        yield Text(
            f"Of the {len(request.selections)} {next(iter(request.selections[0]))}s, only "
            f"{joined([fitted.name(which) for which in request.featured])} are shown in detail. "
            f"For another, make the report with {next(iter(request.selections[0]))}= set to it.",
            "aside",
        )
    yield from _covariate_figures(request)


def _covariate_figures(request: Request) -> Iterator[Block]:
    which, fitted = request.featured[0], request.fitted
    periods = fitted.allows(sorted({min(10, request.period), request.period}), request.row, which)
    for name in request.model.covariates[:_MOST_COVARIATES]:
        others = row_text(request.row.drop(columns=name))
        yield figure(
            f"Return levels against {name}{f', at {others}' * bool(others)}, "
            f"with the {request.interval}.",
            plot_covariate,
            fitted,
            name,
            size=(WIDE[0], 3.4),
            periods=periods,
            at=request.row,
            ci_prob=request.ci_prob,
            **which,
        )
