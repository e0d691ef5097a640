"""What the answer rests on: the data, the model and its priors, and how to reproduce it."""

import platform
from collections.abc import Iterator
from typing import Any

from evbayes import __version__
from evbayes.models.base import _versions
from evbayes.plots import plot_series, plot_shape
from evbayes.plots.comparison import METHODS
from evbayes.reporting.blocks import LOW, Block, Items, Table, Text, figure
from evbayes.reporting.request import Request
from evbayes.reporting.wording import Digits, amount, capital, number

_ABOUT_DATA = (
    *("data", "durations", "sites", "threshold", "declustering"),
    *("exceedances", "censored", "resolution", "historical"),
)
_MOST_PARAMETERS = 30


def data(request: Request) -> Iterator[Block]:
    model = request.model
    facts, attrs = model._describe(), _source_attrs(model)
    rows = [[capital(key), facts[key]] for key in _ABOUT_DATA if key in facts]
    for row in rows:
        row[1] = amount(row[1], model._units) if row[0] in ("Threshold", "Resolution") else row[1]
    rows += [["Source", str(attrs["source"])]] if attrs.get("source") else []
    rows.append(["Length of record", f"{number(model._years).removesuffix('.0')} years"])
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
    if notes := attrs.get("notes"):
        yield Items([notes] if isinstance(notes, str) else list(map(str, notes)))
    if model.warnings:
        yield Text("What was left out, changed or found doubtful:")
        yield Items(model.warnings, "caution")
    else:
        yield Text("No value was found missing or doubtful in the data that the model was given.")
    if len({request.units(which) for which in request.selections}) == 1:
        which = {} if request.fitted.single else request.which
        yield figure("The values fitted.", plot_series, request.fitted, size=LOW, **which)
        return
    for which in request.featured:
        caption = f"The values fitted, for {request.fitted.name(which)}."
        yield figure(caption, plot_series, request.fitted, size=LOW, **which)


def _source_attrs(model: Any) -> dict[str, Any]:
    """What the reader of a file noted on the data."""
    tables = (value for value in model._arguments.values() if hasattr(value, "attrs"))
    return {key: value for table in tables for key, value in table.attrs.items()}


def specification(request: Request) -> Iterator[Block]:
    fitted, model = request.fitted, request.model
    rows = [
        [capital(key), text]
        for key, text in model._describe().items()
        if key not in _ABOUT_DATA and (fitted.bayesian or not key.startswith("prior"))
    ]
    if not fitted.bayesian:
        rows.append(["Estimator", METHODS.get(fitted.result.method, fitted.result.method)])
    yield Table("The model.", [], rows, prose=[1])
    sign = fitted.sign(request.which)
    side = "upper" if sign > 0 else "lower"
    text = (
        f"The shape xi decides how fast the levels {'rise' if sign > 0 else 'fall'} with "
        f"the period: above 0 the {side} tail is heavy, and below 0 it has a bound."
    ) * any(name.startswith("xi") for name in model._parameters)
    if fitted.bayesian:
        text += " Parameters with no prior listed have the model's default, which is wide."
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
        rows.append([name, digits(centre), digits.span(lower, upper), digits(spread)])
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
