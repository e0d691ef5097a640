"""What the answer rests on: the data, the model and its priors, and how to reproduce it."""

import platform
from collections.abc import Iterator

from evbayes import __version__, priors
from evbayes._core.messages import bracketed, capital
from evbayes.plots import plot_series, plot_shape
from evbayes.plots.comparison import METHODS
from evbayes.reporting.blocks import LOW, Block, Items, Table, Text, figure
from evbayes.reporting.brief import Brief
from evbayes.reporting.wording import Digits, amount, bounds, number
from evbayes.results.description import Description
from evbayes.results.fitted import Fitted

_ABOUT_DATA = (
    *("data", "durations", "step", "sites", "threshold", "declustering"),
    *("exceedances", "censored", "low floods", "zeros", "resolution", "historical"),
)
_MOST_PARAMETERS = 30


def _topic(key: str) -> str:
    """A label of the model's description, less the season that it is of."""
    return key.rpartition(": ")[2]


def _only_periods(model: Description) -> bool:
    """Whether the table of historical periods has all the history."""
    return sum(period.years for period in model.historical) > model.historical_years - 0.5


def record_length(model: Description) -> str:
    text = f"{number(model.years).removesuffix('.0')} years"
    if not (old := model.historical_years):
        return text
    return f"{text} ({model.years - old:,.6g} gauged and {old:,.6g} historical)"


def data(brief: Brief) -> Iterator[Block]:
    model = brief.model
    facts, attrs = model.facts, model.source
    rows = [
        [capital(key), amount(text, model.units if topic in ("threshold", "resolution") else None)]
        for topic in _ABOUT_DATA
        for key, text in facts.items()
        if _topic(key) == topic and not (key == "historical" and _only_periods(model))
    ]
    rows += [["Source", str(attrs["source"])]] if attrs.get("source") else []
    rows.append(["Length of record", record_length(model)])
    if brief.fitted.single:
        values = brief.fitted.exact.iloc[:, 0]
        span = f"{values.min():,.7g} to {values.max():,.7g}"
        kind = "measured" if values.hasnans else "fitted"
        rows.append([f"Range of the {kind} values", amount(span, model.units)])
    yield Table("The record.", [], rows, prose=[1])
    if model.historical:
        yield _historical(model)
    if notes := attrs.get("notes"):
        yield Items([notes] if isinstance(notes, str) else list(map(str, notes)))
    if model.warnings:
        yield Text("What was left out, changed or found doubtful:")
        yield Items(model.warnings, "caution")
    else:
        yield Text("No value was found missing or doubtful in the data that the model was given.")
    if len({brief.units(which) for which in brief.selections}) == 1:
        which = {} if brief.fitted.single else brief.which
        caption = f"The values fitted{brief.gauged_only}."
        yield figure(caption, plot_series, brief.fitted, size=LOW, **which)
        return
    for which in brief.featured:
        caption = f"The values fitted, for {brief.fitted.name(which)}."
        yield figure(caption, plot_series, brief.fitted, size=LOW, **which)


def _historical(model: Description) -> Table:
    rows = []
    for place, period in enumerate(model.historical, 1):
        dates = [f" ({year})" for year in period.flood_years or ()] or [""] * len(period.floods)
        floods = [bounds(*ends) + date for ends, date in zip(period.floods, dates, strict=True)]
        start = period.start
        name = str(place) if start is None else f"{start} to {start + period.years - 1}"
        rows.append(
            [name, f"{period.years:,}", f"{period.threshold:,.7g}", "; ".join(floods) or "none"]
        )
    return Table(
        "The historical evidence. In a period's other years, its threshold was not passed.",
        ["Period", "Years", *(bracketed(h, model.units) for h in ("Threshold", "Events"))],
        rows,
        prose=[3],
    )


def specification(brief: Brief) -> Iterator[Block]:
    fitted, model = brief.fitted, brief.model
    facts = fitted.facts if fitted.bayesian else _estimated(fitted)
    rows = [[capital(key), text] for key, text in facts.items() if _topic(key) not in _ABOUT_DATA]
    yield Table("The model.", [], rows, prose=[1])
    sign = fitted.sign(brief.which)
    side = "upper" if sign > 0 else "lower"
    text = (
        f"The shape xi decides how fast the levels {'rise' if sign > 0 else 'fall'} with "
        f"the period: above 0 the {side} tail is heavy, and below 0 it has a bound."
    ) * any(name.rpartition("::")[2].startswith("xi") for name in model.parameters)
    if fitted.bayesian:
        text += " Parameters with no prior listed have the model's default, which is wide."
    if fitted.peaks and {"mu", "sigma"} <= set(model.parameters):
        text += " The parameters are those of the annual maximum, whatever the threshold."
    if model.covariates:
        text += " A name with brackets is a slope; the others hold where every term is 0."
    if text:
        yield Text(text.strip())
    yield from _parameters(brief)
    if fitted.bayesian and model.shapes:
        caption = (
            "The shape before and after seeing the data. The more alike the two are, the more "
            "the answer rests on the prior."
        )
        yield figure(caption, plot_shape, fitted, size=LOW)


def _estimated(fitted: Fitted) -> dict[str, str]:
    model, method, facts = fitted.model, fitted.result.method, dict(fitted.facts)
    facts["estimator"] = METHODS.get(method, method)
    if method == "gml" and model.shapes:
        facts["penalty on the shape"] = str(priors.gml())
    return facts


def _parameters(brief: Brief) -> Iterator[Block]:
    result, ci_prob = brief.fitted.result, brief.ci_prob
    if brief.fitted.bayesian:
        table = result.summary(ci_prob=ci_prob)[["median", "lower", "upper", "sd"]]
        header = ["Parameter", "Median", brief.interval, "Standard deviation"]
    else:
        table = result.confidence_intervals(ci_prob=ci_prob).assign(sd=result.std_errors)
        header = ["Parameter", "Estimate", brief.interval, "Standard error"]
    shown = table if len(table) <= _MOST_PARAMETERS else table[~table.index.str.endswith("]")]
    rows = []
    for name, centre, lower, upper, spread in shown.itertuples():
        digits = Digits.beside(spread if spread > 0 else centre)
        rows.append(
            [name.replace("::", " "), digits(centre), digits.span(lower, upper), digits(spread)]
        )
    yield Table("The parameters.", header, rows)
    if hidden := len(table) - len(shown):
        yield Text(f"The {hidden} parameters of single sites or terms are not listed.", "aside")


def reproduction(brief: Brief) -> Iterator[Block]:
    fitted, (call, versions) = brief.fitted, brief.fitted.call
    rows = [["Seed", str(fitted.result.seed)]] if fitted.bayesian else []
    rows.append(["Call", call])
    rows.append(["Fitted with", ", ".join(f"{name} {v}" for name, v in versions.items())])
    rows.append(["Report by", f"evbayes {__version__}, Python {platform.python_version()}"])
    caption = "The same data, model, call and versions give the same numbers."
    yield Table(caption, [], rows, prose=[1])
