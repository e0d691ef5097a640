"""How far the answer moves with the prior and the method, and how far it extrapolates."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from evbayes import priors
from evbayes._core.messages import bracketed, capital, stamp
from evbayes.checks.methods import compare_methods
from evbayes.distributions.family import Family
from evbayes.errors import InputError
from evbayes.plots.comparison import METHODS
from evbayes.priors.arguments import default_for
from evbayes.priors.base import Prior
from evbayes.reporting.blocks import Block, Items, Table, Text
from evbayes.reporting.brief import Brief
from evbayes.reporting.inputs import record_length
from evbayes.reporting.wording import Digits, amount, number, rough_years, years
from evbayes.results.fitted import Fitted, selection_text
from evbayes.results.result import UNRELIABLE
from evbayes.results.specification import Which

_USUAL_PRIORS = {
    "Weak (the default)": priors.weak(),
    "Geophysical (for floods and rain)": priors.gml(),
    "Shrunk towards 0": priors.pc(),
    "Uniform": priors.uniform(),
}
_NOTABLE = 0.15
"""A range of medians over this share of the interval's width is worth the reader's attention."""


def other_priors(brief: Brief) -> Iterator[Block]:
    model = brief.model
    if not model.shapes:
        raise InputError("The model estimates no shape, so it has no prior for one.")
    brief.require_refits()
    fits, reasons = _refits(brief)
    rows = {name: [name] for name in fits}
    for which in brief.featured:
        tables = [
            f.levels(brief.asked(brief.period), brief.row, brief.ci_prob, which)
            for f in fits.values()
        ]
        levels = {name: table.iloc[0] for name, table in zip(fits, tables, strict=True)}
        digits = brief.digits(which).knowing(*tables)
        sound = [row["median"] for name, row in levels.items() if not fits[name].failure]
        if len(sound) > 1:
            yield _movement(brief, which, sound, digits)
        for name, row in levels.items():
            rows[name].append(digits.cell(row))
    for name, fit in fits.items():
        rows[name][0] += f" – {UNRELIABLE}, failed its diagnostics" * bool(fit.failure)
        rows[name] += [Digits(2)(np.median(draws)) for draws in fit.shapes.values()]
    headings = [brief.level_heading(which) for which in brief.featured]
    yield Table(
        f"The answer{brief.conditions} under each prior for the shape: the median, with the "
        f"{brief.interval}.",
        ["Prior", *headings, *(f"Median {shape}".replace("::", " ") for shape in model.shapes)],
        list(rows.values()),
        stressed=[0],
    )
    if reasons:
        yield Items(reasons, "aside")


def _usual_priors(family: Family | None) -> dict[str, Prior]:
    """Two of them were made for the shape of the GEV and the GPD alone."""
    if family is None or family.excesses or family.kernel == "gev":
        return _USUAL_PRIORS
    low, high = (weak := default_for(family)).support
    return {"Weak (the default)": weak, "Uniform": priors.uniform(low, min(high, 10))}


def _refits(brief: Brief) -> tuple[dict[str, Fitted], list[str]]:
    """This fit and one under each other usual prior, and why any could not be made."""
    result, model = brief.fitted.result, brief.model
    own = dict.fromkeys(model.priors[name] for name in model.shapes if name in model.priors)
    fits, reasons = {f"As fitted: {'; '.join(map(str, own))}": brief.fitted}, []
    options = {"seed": result.seed, "progressbar": False}
    direct = brief.fitted.result.diagnostics.sampler == "direct"
    options |= {"sampler": "direct"} if direct and not brief.refit else {}
    for name, prior in _usual_priors(model.family).items():
        if list(own) == [prior]:
            continue
        try:
            refit = brief.fitted.under_prior(prior, **options)
        except InputError as error:
            reasons.append(f"{name}: no fit. {error}")
        else:
            fits[f"{name}: {prior}" if name != "Uniform" else str(prior)] = refit
    return fits, reasons


def _movement(brief: Brief, which: Which, medians: list[float], digits: Digits) -> Text:
    lower, upper = brief.levels(which).loc[brief.period, ["lower", "upper"]]
    share = np.ptp(medians) / (upper - lower)
    span = amount(digits.span(min(medians), max(medians)), brief.units(which))
    verdict = (
        "The choice of prior matters here, so it should be justified."
        if share > _NOTABLE
        else "That is small beside the uncertainty already stated."
    )
    return Text(
        f"Under the usual priors for the shape, the median {brief.level_name(which)} runs from "
        f"{span}, which is {share:.0%} of the width of its interval. {verdict}",
        "caution" if share > _NOTABLE else "",
    )


def other_methods(brief: Brief) -> Iterator[Block]:
    brief.require_refits(sampled=False)
    fitted = brief.fitted
    periods = sorted({10, brief.period} & {*brief.periods})
    for which in brief.featured:
        table = compare_methods(
            fitted.result,
            brief.asked(periods),
            at=brief.row,
            ci_prob=brief.ci_prob,
            posterior=fitted.bayesian,
            **which,
        )
        yield from _method_blocks(brief, which, table, periods)


def _method_blocks(
    brief: Brief, which: Which, table: pd.DataFrame, periods: list[float]
) -> Iterator[Block]:
    digits, names = brief.digits(which), [METHODS.get(m, m) for m in table.index]
    figures = table.drop(columns="note").to_numpy(float).reshape(len(table), -1, 3)
    rows = [
        [name, *map(digits.cell, cells)]
        for name, cells in zip(names, figures, strict=True)
        if not np.isnan(cells).all()
    ]
    of = f" for {selection_text(which)}" if which else ""
    yield Table(
        f"Return levels{of}{brief.conditions} by each method, with intervals of the same "
        "probability.",
        ["Method", *(bracketed(f"{years(t)}-year level", brief.units(which)) for t in periods)],
        rows,
    )
    if which == brief.featured[-1] and (
        notes := _method_notes(table.drop("posterior", errors="ignore"))
    ):
        yield Items(notes, "aside")


def _method_notes(table: pd.DataFrame) -> list[str]:
    """Why a method has no figure, less the remedy, which is for the analyst; and other warnings."""
    methods: dict[str, list[str]] = {}
    for method, row in table[table["note"] != ""].iterrows():
        reason = f"{row['note'].partition('. ')[0].removesuffix('.')}."
        note = reason if pd.isna(row.iloc[0]) else row["note"]
        methods.setdefault(note, []).append(METHODS.get(method, method))
    labelled = {note: "; ".join(names) for note, names in methods.items()}
    return [note if note.startswith(name) else f"{name}: {note}" for note, name in labelled.items()]


def extrapolation(brief: Brief) -> Iterator[Block]:
    length = brief.model.years
    ratio = brief.period / length
    reach = f"is {number(ratio, 2)} times as long" if ratio > 1.05 else "does not go beyond it"
    yield Text(
        f"The record covers {record_length(brief.model)}, and a period of "
        f"{years(brief.period)} years {reach}. Beyond the record, a level rests on the model's "
        "tail and not on observation, and its interval assumes that the model is right."
    )
    for which in brief.featured:
        if text := _against_record(brief, which):
            yield Text(text)
    which = brief.featured[0]
    rows = [
        [years(period), number(period / length, 2), brief.digits(which)(upper - lower)]
        for period, _, lower, upper, *_ in brief.levels(which).itertuples()
    ]
    of = f", for {selection_text(which)}" if which else ""
    width = bracketed("Width of the interval", brief.units(which))
    caption = f"How the uncertainty grows with the period{of}."
    yield Table(caption, ["Return period (years)", "Times the record", width], rows)


def _against_record(brief: Brief, which: Which) -> str:
    """The headline level beside the most extreme observation, and that one's period."""
    fitted = brief.fitted
    seen = brief.model.empirical(**which)["level"]
    if seen.empty:
        return ""
    place = int(np.argmax(fitted.sign(which) * seen))
    record, label = seen.iloc[place], seen.index[place]
    dated = seen.index.name is not None or seen.index.dtype.kind in "MO"
    gap = brief.levels(which).loc[brief.period].iloc[0] - record
    text = (
        f"the {'highest' if fitted.sign(which) > 0 else 'lowest'} value on record is "
        f"{brief.quantity(record, which)}{f' ({stamp(label)})' * dated}. The "
        f"{years(brief.period)}-year level lies {brief.quantity(abs(gap), which)} "
        f"{'above' if gap > 0 else 'below'} it."
    )
    text = f"For {selection_text(which)}, {text}" if which else capital(text)
    try:
        periods = fitted.result.return_periods(
            record, recurrence=brief.recurrence, at=brief.row, **which
        )
    except InputError:
        return text
    if math.isnan(period := periods.iloc[0, 0]):
        return text
    about = "" if period > 1e5 else "about "
    return (
        f"{text} The fit gives that value a return period of {about}{rough_years(period)} "
        f"years{brief.conditions}."
    )
