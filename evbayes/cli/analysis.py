"""From a file and the options of ``evbayes fit`` to a model, its fit and its levels."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

import evbayes as ev
from evbayes._core.messages import listing
from evbayes.classical.ladder import ladder
from evbayes.classical.record import CheckedSeries
from evbayes.cli import records
from evbayes.cli.console import Console
from evbayes.cli.options import Given, headline
from evbayes.cli.regions import read_region
from evbayes.errors import InputError, quiet, warn
from evbayes.regression.syntax import parse
from evbayes.results.fitted import Fitted, describe
from evbayes.series.durations import duration_hours
from evbayes.series.questions import covariate_rows

_PERIODS = [2, 5, 10, 20, 50, 100, 200]
_FEWEST_YEARS, _FEW_YEARS = 2, 5
_FORMULAS = ("location", "scale", "shape", "scaling", "rate")
_TERMS = ("distribution", "location", "scale")
_FLOODS = ("low_outliers", "regional_skew", "between")
_STORM = ("storm", "storm_period", "storm_step", "storm_method", "storm_peak", "storm_file")
_SAMPLING = ("draws", "chains", "sampler")

# What goes to each model as it is, and what else only some models can use.
_ARGUMENTS = {
    "gev": (
        *_TERMS,
        "scaling",
        "minima",
        "blocks_per_year",
        "resolution",
        "censor_below",
        *_FLOODS,
    ),
    "gpd": ("scale", "rate", "threshold", "decluster", "obs_per_year", "years", "resolution"),
    "idf": ("location", "values", "theta", "split", "multiscaling", "step"),
    "regional": (*_TERMS, "coordinates"),
}
_OTHERS = {
    "gev": (*records.BLOCKS, "historical", "durations", "statistic", "covariate_file", "station"),
    "gpd": ("covariate_file", "station"),
    "idf": (*records.BLOCKS, *_STORM, "durations", "covariate_file", "station"),
    "regional": (*records.BLOCKS, "site", "site_column", "site_file", "map", "places"),
}
_EXCLUSIVE = (("time", "no_time"), ("missing", "keep_codes"), ("periods", "aep"))


@dataclass(frozen=True, eq=False)
class Answer:
    """A fit or an estimate, and its levels. ``question`` asks a report for the same ones."""

    result: Any
    levels: pd.DataFrame
    question: dict[str, Any]
    given: Given
    storm: pd.Series | None = None

    @cached_property
    def fitted(self) -> Fitted:
        return Fitted.of(self.result, stack=True)


def analyse(file: str, given: Given, console: Console) -> Answer:
    """Read, fit and ask. All that can be refused without a fit is refused first."""
    model, given = built(file, given, console)
    question = _question(model, given)
    result = result_of(model, given, console)
    levels = _levels(result, given, question)
    console.warn(*levels.attrs["warnings"])
    storm = _storm(result, levels, given) if "storm" in given else None
    if storm is not None:
        console.note(f"The {storm.attrs['title']} holds {storm.sum():.4g}.", *storm.attrs["notes"])
    return Answer(result, levels, question, given, storm)


def built(file: str, given: Given, console: Console) -> tuple[Any, Given]:
    """The model of a file, and the options with those that the file implies."""
    _check_combinations(given)
    given = Given(given | _implied_model(given))
    names = _covariate_names(given)
    if given.get("model") == "regional":
        _check_applies(given)
        table, descriptors = read_region(file, given, names)
        model = ev.Regional(table, descriptors=descriptors, **_arguments(given))
    else:
        table = records.read(file, given, [*names, *given.get("between", ())])
        if table.attrs.get("kind") == "peaks" and given.setdefault("model", "gpd") == "gpd":
            given = Given({name: table.attrs[name] for name in ("threshold", "years")} | given)
        given.setdefault("model", "idf" if _holds_durations(table, given, names) else "gev")
        _check_applies(given)
        model, table = _BUILDERS[given["model"]](table, given, names)
    console.note(*table.attrs.get("notes", ()))
    return model, given


def _storm(result: Any, levels: pd.DataFrame, given: Given) -> pd.Series:
    """At the headline's period and the last row of covariates, as in the report."""
    options = {k.removeprefix("storm_"): v for k, v in given.among(*_STORM[1:-1]).items()}
    if "period" not in options:
        options |= headline(levels.index.unique(-1))
    at = Fitted.of(result).rows(given.get("at")).iloc[[-1]]
    return result.hyetograph(given["storm"], at=at, **options | given.among("recurrence"))


def site_named(model: Any, name: str) -> Any:
    """The model's own label for a site, which may be a number."""
    selections = about.selections if (about := describe(model)) else []
    return next((own["site"] for own in selections if str(own.get("site")) == name), name)


def _check_combinations(given: Given) -> None:
    for one, other in _EXCLUSIVE:
        if one in given and other in given:
            raise InputError(f"Give {one}= or {other}=, not both.")
    bayesian = given["estimator"] == "bayes"
    for name in given.among(*(["interval"] if bayesian else [*_SAMPLING, "shape_prior", "save"])):
        needed = "a point estimate, such as --estimator mle" if bayesian else "a Bayesian fit"
        raise InputError(f"{name}= needs {needed}, and the estimator is {given['estimator']}.")
    if given.get("threshold") == "average" and not bayesian:
        raise InputError("--threshold average weighs posteriors. Leave out --estimator.")
    for name in given.among(*_STORM) if "storm" not in given else ():
        raise InputError(f"{name}= is for a design storm. Give its length with --storm.")
    if "storm" in given and not given.among("report", "storm_file"):
        raise InputError("Say where the storm goes, with --storm-file or --report.")
    for name, needed in (("places", "map"), ("map", "coordinates")):
        if name in given and (needed not in given or not bayesian):
            raise InputError(f"{name}= needs {needed}= and a Bayesian fit.")
    for name in given.among("title", "refit") if "report" not in given else ():
        raise InputError(f"{name}= is for a report. Name its file with --report.")


def _implied_model(given: Given) -> dict[str, str]:
    if "model" not in given and "coordinates" in given:
        return {"model": "regional"}
    if "model" in given or not given.among(
        "threshold", "durations", "storm", "step", "multiscaling"
    ):
        return {}
    of_windows = "gev" if given.among("minima", "statistic") else "idf"
    return {"model": "gpd" if "threshold" in given else of_windows}


def _check_applies(given: Given) -> None:
    for name in given:
        models = [model for model in _ARGUMENTS if name in (*_ARGUMENTS[model], *_OTHERS[model])]
        if models and given["model"] not in models:
            raise InputError(
                f"{name}= is for --model {' or '.join(models)}, and the model is {given['model']}."
            )
    if given["model"] == "regional" and given.get("block", "year") not in ("year", "water_year"):
        raise InputError("A region takes annual maxima: --block is year or water-year.")
    if given["model"] == "regional" and given["estimator"] != "bayes":
        for name in given.among("covariates", "location", "scale", "coordinates"):
            raise InputError(f"{name}= plays no part in a regional point estimate. Leave it out.")


def _covariate_names(given: Given) -> list[str]:
    names = [*given.get("covariates", ()), *given.get("coordinates", ())]
    for role, text in given.among(*_FORMULAS).items():
        names += parse(text, role).variables if isinstance(text, str) else ()
    if "covariate_file" in given and not names:
        raise InputError("Say with --covariates which columns of --covariate-file to use.")
    return list(dict.fromkeys(names))


def _arguments(given: Given) -> dict[str, Any]:
    arguments = given.among(*_ARGUMENTS[given["model"]], "shape", "shape_prior")
    if "covariates" in given:
        role = "scale" if given["model"] == "gpd" else "location"
        if role in given:
            raise InputError(f"--covariates is short for --{role}. Give one of them.")
        arguments[role] = " + ".join(map(ev.linear, given["covariates"]))
    return arguments


def _holds_durations(table: pd.DataFrame, given: Given, names: list[str]) -> bool:
    columns = records.duration_columns(records.value_columns(table, given, names))
    # "1-day min" beside "1-day max" is a summary of flows.
    return 1 < len(columns) == len(set(map(duration_hours, columns))) and records.holds_maxima(
        table, given
    )


def _gev(table: pd.DataFrame, given: Given, names: list[str]) -> tuple[Any, pd.DataFrame]:
    beside, arguments = [*names, *given.get("between", ())], _arguments(given)
    column = records.only_column(table, records.value_columns(table, given, beside))
    if given.among("durations", "statistic"):
        table = records.window_extremes(table, column, given)
    elif records.holds_maxima(table, given):
        table = records.as_maxima(table, given)
    else:
        table = records.block_extremes(table, column, given)
        arguments["blocks_per_year"] = table.attrs["blocks_per_year"]
    table = records.with_covariates(table, given, names)
    periods = [ev.Historical(**period) for period in given.get("historical", ())]
    model = ev.Maxima if given.among("distribution", "regional_skew") else ev.GEV
    return model(column, table, historical=periods or None, **arguments), table


def _gpd(table: pd.DataFrame, given: Given, names: list[str]) -> tuple[Any, pd.DataFrame]:
    column = records.only_column(table, records.value_columns(table, given, names))
    table = records.with_covariates(records.as_peaks(table, given), given, names)
    arguments: dict[str, Any] = {"threshold": "auto"} | _arguments(given)
    if arguments["threshold"] == "average":
        # This model shows what can be refused before the fits. Its warnings are not theirs.
        with quiet():
            arguments["threshold"] = ladder(
                CheckedSeries.of(column, table), None, given.get("decluster")
            )[-1]
            model = ev.GPD(column, table, **arguments)
    else:
        model = ev.GPD(column, table, **arguments)
    if model.years < _FEWEST_YEARS:
        raise InputError(
            f"The record is too short: its {model.years:.2f} years cannot show how one year "
            f"differs from the next. A threshold model needs {_FEWEST_YEARS}, and better 20."
        )
    if model.years < _FEW_YEARS:
        warn(f"The record covers only {model.years:.1f} years, which may not be typical.")
    if given.get("threshold", "auto") == "auto":
        records.note(table, f"The threshold {model.threshold:g} was chosen automatically.")
    return model, table


def _idf(table: pd.DataFrame, given: Given, names: list[str]) -> tuple[Any, pd.DataFrame]:
    columns = records.value_columns(table, given, names)
    if records.holds_maxima(table, given):
        table = records.as_maxima(table.select_dtypes("number"), given, " at several durations")
    else:
        table = records.duration_extremes(table, records.only_column(table, columns), given)
    table = records.with_covariates(table, given, names)
    return ev.IDF(table, **_arguments(given)), table


_BUILDERS = {"gev": _gev, "gpd": _gpd, "idf": _idf}


def _question(model: Any, given: Given) -> dict[str, Any]:
    """The periods, covariate values and site, checked as far as they can be before a fit."""
    question = given.among("periods", "aep", "recurrence", "at")
    if "site" in given:
        question["site"] = site_named(model, given["site"])
    if given["model"] == "regional":
        sites = list(model.sites)
        if "site" in question and question["site"] not in [*sites, "ungauged"]:
            raise InputError(f"There is no site {given['site']!r}. Choose from {listing(sites)}.")
        if "at" in given and given.get("site") != "ungauged":
            raise InputError("--at describes an ungauged site. Add --site ungauged.")
    elif about := describe(model):
        for name in (name for name in given.get("at", ()) if name not in about.covariates):
            raise InputError(f"--at gives {name!r}, which is not a covariate of this model.")
        covariate_rows(given.get("at"), about.covariates)
    annual = given["model"] in ("idf", "regional") and given.get("recurrence") != "partial"
    if annual and min(given.get("periods", _PERIODS)) <= 1:
        raise InputError(
            "A return period of annual maxima must be longer than 1 year. For the mean time "
            "between storms, add --recurrence partial."
        )
    return question


def result_of(model: Any, given: Given, console: Console) -> Any:
    if console.interactive:
        console.flush()
    if given["estimator"] != "bayes":
        return model.estimate(given["estimator"])
    options = given.among("seed", *_SAMPLING)
    if given.get("threshold") == "average":
        options |= {k: v for k, v in _arguments(given).items() if k != "threshold"}
        name = str(model.observed.name)
        result = ev.average_thresholds(name, model.data, progressbar=console.interactive, **options)
    else:
        result = model.fit(progressbar=console.interactive, **options)
    if "seed" not in given:
        console.note(f"To get the same numbers again, pass --seed {result.seed}.")
    return result


def _levels(result: Any, given: Given, question: dict[str, Any]) -> pd.DataFrame:
    model, options = result.model, given.among("ci_prob", "interval") | question
    if given["estimator"] != "bayes":
        options["seed"] = given.get("seed", 0)
    usual = every = [1] * (given.get("recurrence") == "partial") + _PERIODS
    if given["model"] == "gpd":
        fitted = Fitted.of(result, stack=True)
        for row in range(len(rows := fitted.rows(given.get("at")))):
            usual = fitted.allows(usual, rows.iloc[[row]], {})
    periods = options.pop("periods", None if "aep" in given else usual or every)
    if given["model"] == "idf":
        return result.depths(given.get("durations") or list(model.observed), periods, **options)
    if given["model"] == "regional" and "site" not in given:
        return result.site_levels(periods, **options)
    return result.return_levels(periods, **options)
