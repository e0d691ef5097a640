"""What the answer rests on: the data, the model and its priors, and how to reproduce it."""

import math
import platform
from collections.abc import Iterator
from typing import Any

from evbayes import __version__, priors
from evbayes.models.base import _versions
from evbayes.plots import plot_series, plot_shape
from evbayes.plots.comparison import METHODS
from evbayes.plots.views import historical_labels, historical_periods
from evbayes.reporting.blocks import LOW, Block, Items, Table, Text, figure
from evbayes.reporting.request import Request
from evbayes.reporting.wording import Digits, amount, bracketed, capital, number

_ABOUT_DATA = (
    *("data", "durations", "sites", "threshold", "declustering"),
    *("exceedances", "censored", "resolution", "historical"),
)
_MOST_PARAMETERS = 30
_INDEX_FLOOD = "index flood: one growth curve for all sites, scaled by each site's mean"
_POOLING = {
    "lmoments": _INDEX_FLOOD,
    "pwm": _INDEX_FLOOD,
    "moments": "each site has its own mean and spread of logarithms, and all share one skewness",
    "mle": "each site has its own location and scale, and all share the shapes",
}


def _topic(key: str) -> str:
    """A label of the model's description, less the season that it is of."""
    return key.rpartition(": ")[2]


def record_length(model: Any) -> str:
    text = f"{number(model._years).removesuffix('.0')} years"
    if not historical_periods(model):
        return text
    old = model._years * len(historical_labels(model)) / len(model.observed)
    return f"{text} ({model._years - old:,.6g} gauged and {old:,.6g} historical)"


def data(request: Request) -> Iterator[Block]:
    model = request.model
    facts, attrs = model._describe(), _source_attrs(model)
    rows = [
        [capital(key), amount(text, model._units if topic in ("threshold", "resolution") else None)]
        for topic in _ABOUT_DATA
        for key, text in facts.items()
        if _topic(key) == topic and not (key == "historical" and historical_periods(model))
    ]
    rows += [["Source", str(attrs["source"])]] if attrs.get("source") else []
    rows.append(["Length of record", record_length(model)])
    if request.fitted.single:
        values = request.fitted.exact.iloc[:, 0]
        span = f"{values.min():,.7g} to {values.max():,.7g}"
        rows.append(
            [
                f"Range of the {'measured' if values.hasnans else 'fitted'} values",
                amount(span, model._units),
            ]
        )
    yield Table("The record.", [], rows, prose=[1])
    if historical_periods(model):
        yield _historical(model)
    if notes := attrs.get("notes"):
        yield Items([notes] if isinstance(notes, str) else list(map(str, notes)))
    if model.warnings:
        yield Text("What was left out, changed or found doubtful:")
        yield Items(model.warnings, "caution")
    else:
        yield Text("No value was found missing or doubtful in the data that the model was given.")
    if len({request.units(which) for which in request.selections}) == 1:
        which = {} if request.fitted.single else request.which
        caption = f"The values fitted{request.gauged_only}."
        yield figure(caption, plot_series, request.fitted, size=LOW, **which)
        return
    for which in request.featured:
        caption = f"The values fitted, for {request.fitted.name(which)}."
        yield figure(caption, plot_series, request.fitted, size=LOW, **which)


def _historical(model: Any) -> Table:
    def flood(low: float, high: float) -> str:
        if math.isinf(low) or math.isinf(high):
            return f"under {high:,.7g}" if math.isinf(low) else f"over {low:,.7g}"
        return f"{low:,.7g}" + f" to {high:,.7g}" * (low != high)

    rows = []
    for place, period in enumerate(historical_periods(model), 1):
        dates = [f" ({year})" for year in period.flood_years or ()] or [""] * len(period.floods)
        floods = [flood(*ends) + date for ends, date in zip(period.floods, dates, strict=True)]
        start = period.start
        name = str(place) if start is None else f"{start} to {start + period.years - 1}"
        rows.append(
            [name, f"{period.years:,}", f"{period.threshold:,.7g}", "; ".join(floods) or "none"]
        )
    return Table(
        "The historical evidence. In a period's other years, its threshold was not passed.",
        ["Period", "Years", *(bracketed(h, model._units) for h in ("Threshold", "Events"))],
        rows,
        prose=[3],
    )


def _source_attrs(model: Any) -> dict[str, Any]:
    """What the reader of a file noted on the data."""
    tables = (value for value in model._arguments.values() if hasattr(value, "attrs"))
    return {key: value for table in tables for key, value in table.attrs.items()}


def specification(request: Request) -> Iterator[Block]:
    fitted, model = request.fitted, request.model
    facts = model._describe() if fitted.bayesian else _estimated(fitted.result)
    rows = [[capital(key), text] for key, text in facts.items() if _topic(key) not in _ABOUT_DATA]
    yield Table("The model.", [], rows, prose=[1])
    sign = fitted.sign(request.which)
    side = "upper" if sign > 0 else "lower"
    text = (
        f"The shape xi decides how fast the levels {'rise' if sign > 0 else 'fall'} with "
        f"the period: above 0 the {side} tail is heavy, and below 0 it has a bound."
    ) * any(name.rpartition("::")[2].startswith("xi") for name in model._parameters)
    if fitted.bayesian:
        text += " Parameters with no prior listed have the model's default, which is wide."
    if fitted.peaks and {"mu", "sigma"} <= set(model._parameters):
        text += " The parameters are those of the annual maximum, whatever the threshold."
    if model._covariates:
        text += " A name with brackets is a slope; the others hold where every term is 0."
    if text:
        yield Text(text.strip())
    yield from _parameters(request)
    if fitted.bayesian and model._shapes:
        caption = (
            "The shape before and after seeing the data. The more alike the two are, the more "
            "the answer rests on the prior."
        )
        yield figure(caption, plot_shape, fitted, size=LOW)


def _estimated(estimate: Any) -> dict[str, str]:
    """The model's description, less what only its Bayesian fit uses."""
    model, method = estimate.model, estimate.method
    facts = {k: v for k, v in model._describe().items() if not _topic(k).startswith("prior")}
    if hasattr(estimate, "growth_curve"):
        facts = {"model": facts["model"]}
        if len(model.sites) > 1:
            facts["pooling"] = _POOLING[method]
        if (fixed := model._hierarchy.fixed) is not None:
            facts["shape"] = f"fixed at {fixed:g}"
    facts["estimator"] = METHODS.get(method, method)
    if method == "gml" and model._shapes:
        facts["penalty on the shape"] = str(priors.gml())
    return facts


def _parameters(request: Request) -> Iterator[Block]:
    result, ci_prob = request.fitted.result, request.ci_prob
    if request.fitted.bayesian:
        table = result.summary(ci_prob=ci_prob)[["median", "lower", "upper", "sd"]]
        header = ["Parameter", "Median", request.interval, "Standard deviation"]
    else:
        table = result.confidence_intervals(ci_prob=ci_prob).assign(sd=result.std_errors)
        header = ["Parameter", "Estimate", request.interval, "Standard error"]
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


def reproduction(request: Request) -> Iterator[Block]:
    result = request.fitted.result
    if request.fitted.bayesian:
        chains, draws = result._posterior.shape
        call = (
            f"model.fit(draws={draws}, chains={chains}, sampler={result._sampler!r}, "
            f"seed={result.seed})"
        )
        rows, versions = [["Seed", str(result.seed)], ["Call", call]], result._versions
    else:
        rows, versions = [["Call", f"model.estimate({result.method!r})"]], _versions()
    rows.append(["Fitted with", ", ".join(f"{name} {v}" for name, v in versions.items())])
    rows.append(["Report by", f"evbayes {__version__}, Python {platform.python_version()}"])
    caption = "The same data, model, call and versions give the same numbers."
    yield Table(caption, [], rows, prose=[1])
