"""Putting a report's sections together, and writing the file."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from numpy.typing import ArrayLike

from evbayes._core.arguments import probability
from evbayes._core.files import writable, write_whole
from evbayes._core.messages import capital, printable_lines
from evbayes.errors import InputError, quiet, warn
from evbayes.plots.levels import named_fits
from evbayes.reporting import comparing, inputs, sensitivity, thresholds, validation
from evbayes.reporting.answer import answer
from evbayes.reporting.attribution import attribution
from evbayes.reporting.blocks import Block, Figure, Section, Table, Text, attempted, discredited
from evbayes.reporting.brief import Brief
from evbayes.reporting.topics import topic_sections
from evbayes.results.attribution import Attribution
from evbayes.results.averaging import ThresholdAverage
from evbayes.results.description import Description
from evbayes.results.fitted import Fitted, Results, check_names, members_of
from evbayes.series.questions import At, period_index

_PARTIAL_PERIODS = (1, 2, 10, 100)


def report(
    fit: Results | Attribution,
    path: str | PathLike[str],
    *,
    periods: ArrayLike | None = None,
    aep: ArrayLike | None = None,
    recurrence: str = "annual",
    storm: pd.Series | None = None,
    at: At = None,
    ci_prob: float = 0.95,
    title: str | None = None,
    refit: bool | None = None,
    **which: Any,
) -> Path:
    """Write one self-contained HTML report, which also prints well.

    Parameters
    ----------
    fit : Fit, Estimate, dict of them, Stack or Attribution
        The fits of a dict are compared, and each then has a part of its own. So are those of a
        stack, after their averaged answer; of an average over thresholds, only the fit with most
        weight. A study by :func:`attribute` comes before the report of
        its fit with the event.
    path : str or path
        The file is replaced only when the new one is whole.
    periods : float or array_like, optional
        Return periods in years; by default from 2 to 200. The headline is for 100 years if that
        is among them, and else for the longest.
    aep : float or array_like, optional
        In their place, annual exceedance probabilities. The table of levels then shows both.
    recurrence : {"annual", "partial"}
        With "partial", periods are mean times between storms, by default from 1 to 100 years.
    storm : Series, optional
        For IDF curves, the ``hyetograph`` to show. By default it is about six hours long, and has
        the headline's period.
    at : dict or DataFrame, optional
        Covariate values; by default those of the last observation. Of several rows, each is in
        the table of levels, and the last is used elsewhere.
    refit : bool, optional
        Whether to fit the model again under other shape priors and by other methods, and to rank
        several fits. By default that is done where it is quick, and the report says if it was not.
    **which
        ``site=``, ``duration=`` or ``margin=``, to report on that one alone.

    Returns
    -------
    Path
        The file written.
    """
    if not isinstance(path, str | PathLike):
        raise InputError(f'path must name the file to write, as in "report.html"; got {path!r}.')
    if refit not in (None, True, False):
        raise InputError(f"refit must be True, False or None, got {refit!r}.")
    study = None
    if isinstance(fit, Attribution):
        study, at, fit = fit, fit.at if at is None else at, fit.fits["included"]
    stack = Fitted.of(fit, stack=True) if members_of(fit) else None
    target, fits = writable(path), named_fits(fit if stack is None else stack.members)
    if isinstance(fit, ThresholdAverage):
        fits = {f"{(best := fit.weights.idxmax()):g}": Fitted.of(fit.fits[best])}
    if any(fitted.members for fitted in fits.values()):
        raise InputError("A stack has a report of its own, with all its fits. Pass it alone.")
    if periods is None and aep is None:
        periods = None if recurrence == "annual" else _PARTIAL_PERIODS
    asked = (
        None
        if periods is None and aep is None
        else period_index(periods, aep, recurrence=recurrence)
    )
    if storm is not None and (
        len(fits) > 1 or "curve" not in next(iter(fits.values())).model.topics
    ):
        raise InputError("storm= is for the report of one fit of ev.IDF. Leave it out.")
    options = (asked, at, probability("ci_prob", ci_prob), refit, which)
    check_names(at, list(fits.values()))
    with quiet():
        briefs = {n: Brief.of(f, *options, compared=len(fits) > 1) for n, f in fits.items()}
        briefs = {name: replace(brief, storm=storm) for name, brief in briefs.items()}
        average = None if stack is None else Brief.of(stack, *options, compared=False)
        # Asking for the levels first refuses bad periods or covariates before the slow work.
        told = [average] if isinstance(fit, ThresholdAverage) and average else briefs.values()
        warnings = [warning for brief in told for warning in _new_warnings(brief)]
        page = _page(briefs, average, study, title)
    write_whole(target, printable_lines(page).encode("utf-8", "replace"))
    for warning in dict.fromkeys(warnings):
        warn(warning)
    return target


def _new_warnings(brief: Brief) -> list[str]:
    """What the caller has not yet been told, and a failure, which is told every time."""
    warnings = [text for text in brief.warnings if text not in brief.fitted.result.warnings]
    return [*warnings, *filter(None, [brief.fitted.failure])]


def _page(
    briefs: Mapping[str, Brief], average: Brief | None, study: Attribution | None, title: str | None
) -> str:
    first = next(iter(briefs.values()))
    if average is not None and isinstance(average.fitted.result, ThresholdAverage):
        sections, subtitle = _over_thresholds(average, briefs), _subtitle(average.model)
        briefs = {"": average}
    elif average is not None:
        count = f"{len(briefs)} fit{'s' * (len(briefs) > 1)}"
        sections, subtitle = _stacked(average, briefs), f"{count} averaged by stacking"
    elif len(briefs) == 1:
        sections, subtitle = _sections(first), _subtitle(first.model)
    else:
        sections, subtitle = _compared(briefs), f"{len(briefs)} fits compared"
    names = {brief.fitted.name(brief.which) for brief in briefs.values()}
    name = names.pop() if len(names) == 1 else ""
    failures = [
        f"{label}: {brief.fitted.failure}" if label else brief.fitted.failure
        for label, brief in briefs.items()
        if brief.fitted.failure
    ]
    name = name if len(first.selections) == 1 or first.featured == [{}] else ""
    heading = f"Return levels{f' for {name}' * bool(name)}"
    if study is not None:
        if failure := Fitted.of(study.fits["excluded"]).failure:
            failures.append(f"Without the event: {failure}")
        heading = f"The event of {study.year}{f' in {name}' * bool(name)}"
        sections[0] = replace(sections[0], title="Return levels")
        sections.insert(0, Section("Attribution", _marked(attribution(study), bool(failures))))
    heading = heading if title is None else str(title)
    return _template().render(
        title=heading, subtitle=subtitle, failures=failures, sections=sections
    )


def _subtitle(model: Description) -> str:
    facts, old = model.facts, round(model.historical_years)
    parts = [capital(facts["model"]), facts.get("data"), f"{old:,} historical years" * bool(old)]
    return " · ".join(filter(None, parts))


def _sections(brief: Brief) -> list[Section]:
    fitted = brief.fitted
    thresholded = fitted.peaks and fitted.model.threshold is not None and not fitted.clustered
    contents = {
        "Answer": answer(brief),
        **topic_sections(brief),
        "Data": inputs.data(brief),
        "Model and priors" if fitted.bayesian else "Model": inputs.specification(brief),
        "How well it fits": validation.fit_plots(brief),
        "Choice of threshold": validation.threshold(brief) if thresholded else None,
        "Checks": validation.checks(brief),
        "Diagnostics": validation.diagnostics(brief),
        "Sensitivity to the prior": sensitivity.other_priors(brief) if fitted.bayesian else None,
        "Other methods": sensitivity.other_methods(brief),
        "Extrapolation beyond the record": sensitivity.extrapolation(brief),
        "Reproducing it": inputs.reproduction(brief),
    }
    return [
        Section(heading, _marked(attempted("This part", blocks), bool(fitted.failure)))
        for heading, blocks in contents.items()
        if blocks is not None
    ]


def _compared(briefs: Mapping[str, Brief]) -> list[Section]:
    ranking = comparing.ranked(briefs)
    failed = any(brief.fitted.failure for brief in briefs.values())
    return [
        Section("Answer", _marked(comparing.joint_answer(briefs, ranking), failed, lead=False)),
        Section("Comparison", _marked(comparing.comparison(ranking), failed)),
        *_parts(briefs),
    ]


def _stacked(average: Brief, briefs: Mapping[str, Brief]) -> list[Section]:
    failed = bool(average.fitted.failure)
    compared = [
        *comparing.side_by_side(briefs, average.featured[0]),
        *(comparing.comparison(comparing.ranked(briefs)) if len(briefs) > 1 else ()),
    ]
    return [
        Section("Answer", _marked(comparing.averaged_answer(average, briefs), failed)),
        Section("Comparison", _marked(compared, failed)),
        *_parts(briefs),
    ]


def _over_thresholds(average: Brief, briefs: Mapping[str, Brief]) -> list[Section]:
    """``briefs`` has the fit with most weight, whose data and checks stand for those of all."""
    ((threshold, brief),), failed = briefs.items(), bool(average.fitted.failure)
    own = [part for part in _sections(brief) if part.title not in ("Answer", "Reproducing it")]
    again = (
        f"ev.average_thresholds with seed={average.fitted.result.seed} gives these figures again."
    )
    return [
        Section("Answer", _marked(answer(replace(average, checked=brief)), failed)),
        Section(
            "Thresholds", _marked([*thresholds.weights(average), Text(again, "aside")], failed)
        ),
        Section(f"The fit with most weight, above {threshold}", parts=own),
    ]


def _parts(briefs: Mapping[str, Brief]) -> Iterator[Section]:
    """A part for each fit, which does not repeat the data of an earlier one."""
    shown: dict[str, Sequence[Block]] = {}
    for name, brief in briefs.items():
        sections = _sections(brief)
        place = [section.title for section in sections].index("Data")
        data = sections[place]
        if same := [other for other, blocks in shown.items() if blocks == data.blocks]:
            sections[place] = replace(data, blocks=[Text(f"The data are those of “{same[0]}”.")])
        shown[name] = data.blocks
        yield Section(f"Fit “{name}”", parts=sections)


def _marked(blocks: Iterable[Block], failed: bool, *, lead: bool = True) -> list[Block]:
    """Beside a failed fit's headline and each of its tables and figures, say that it failed."""

    def mark(block: Block) -> Block:
        if isinstance(block, Table | Figure):
            return replace(block, unreliable=True)
        if lead and isinstance(block, Text) and block.style == "lead":
            return discredited(block)
        return block

    return [mark(block) if failed else block for block in blocks]


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    folder = files(__package__)
    style = folder.joinpath("page.css").read_text(encoding="utf-8")
    text = folder.joinpath("page.html").read_text(encoding="utf-8")
    return environment.from_string(text, globals={"stylesheet": style})
