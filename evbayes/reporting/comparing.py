"""The answer of several fits, and how they rank."""

from collections.abc import Iterator, Mapping

import pandas as pd

from evbayes.errors import InputError
from evbayes.plots import plot_comparison, plot_return_levels
from evbayes.reporting.answer import grid_tables, headline, level_figures, level_tables, meaning
from evbayes.reporting.blocks import WIDE, Block, Items, Table, Text, discredited, figure
from evbayes.reporting.brief import Brief
from evbayes.reporting.wording import Digits, joined
from evbayes.results.comparison import compare
from evbayes.results.fitted import selection_text
from evbayes.results.result import UNRELIABLE

Briefs = Mapping[str, Brief]

_CRITERIA = {
    "elpd_loo": "Leave-one-out",
    "elpd_diff": "Less the best",
    "se_diff": "Its standard error",
    "waic": "WAIC",
    "dic": "DIC",
    "aic": "AIC",
    "bic": "BIC",
}
_CLEAR_ELPD = 4.0
_CLEAR_AIC = 2.0
_SOLE_WEIGHT = 0.95


def ranked(briefs: Briefs) -> pd.DataFrame | str:
    """The table of criteria, or the reason why there is none."""
    try:
        for brief in briefs.values():
            brief.require_refits()
        return compare({name: brief.fitted.result for name, brief in briefs.items()})
    except InputError as error:
        return str(error)


def joint_answer(briefs: Briefs, ranking: pd.DataFrame | str) -> Iterator[Block]:
    order = list(briefs if isinstance(ranking, str) else ranking.index)
    name = next((name for name in order if not briefs[name].fitted.failure), order[0])
    first = briefs[name]
    why = "the first fit" if name == next(iter(briefs)) else "the first sound fit"
    if not isinstance(ranking, str):
        why = "which ranks best" if name == order[0] else "the best of the sound fits"
    for place, which in enumerate(first.featured):
        lead = headline(first, which, "The" if place else f"By “{name}”, {why}, the")
        yield discredited(lead) if first.fitted.failure else lead
    yield Text(meaning(first))
    if not all(r.rows_given or not r.conditions or r is first for r in briefs.values()):
        yield Text("Fits with covariates are taken at those of their last observation.", "aside")
    yield from _doubtful(briefs)
    yield from side_by_side(briefs, first.featured[0])


def averaged_answer(average: Brief, briefs: Briefs) -> Iterator[Block]:
    """The answer of a stack, and the weights that give it."""
    for place, which in enumerate(average.featured):
        yield headline(average, which, "The" if place else "Averaged over the fits, the")
    yield Text(meaning(average))
    yield from _doubtful(briefs)
    theirs = [warning for r in briefs.values() for warning in r.fitted.result.warnings]
    if warnings := [warning for warning in average.warnings if not warning.endswith(tuple(theirs))]:
        yield Items(warnings, "caution")
    yield from level_tables(average)
    yield from _weights(average, briefs)
    yield Text(
        "The weights are those that best predict each observation when it is left out (stacking). "
        "They reward a good fit to the bulk of the record, and say little about a model's merit "
        "far beyond it. They are not the probabilities that the models are true.",
        "aside",
    )
    yield from level_figures(average)


def _weights(average: Brief, briefs: Briefs) -> Iterator[Block]:
    which, weights, rows = average.featured[0], average.fitted.result.weights, []
    for (name, brief), weight in zip(briefs.items(), weights, strict=True):
        own = brief.fitted.levels(
            average.asked(average.period), average.row, average.ci_prob, which
        )
        mark = f" – {UNRELIABLE}" * bool(brief.fitted.failure)
        rows.append(
            [name + mark, f"{weight:.1%}", average.digits(which).knowing(own).cell(own.iloc[0])]
        )
    yield Table(
        f"Each fit's weight, and its own answer{average.conditions} with the {average.interval}.",
        ["Fit", "Weight", average.level_heading(which)],
        rows,
    )
    if len(weights) > 1 and weights.max() > _SOLE_WEIGHT:
        yield Text(
            f"“{weights.idxmax()}” has all or nearly all the weight, so the averaged interval "
            "hardly allows for the choice of model.",
            "caution",
        )


def _doubtful(briefs: Briefs) -> Iterator[Block]:
    doubtful = [n for n, r in briefs.items() if r.warnings or r.checks["concern"].any()]
    if doubtful:
        names = joined([f"“{name}”" for name in doubtful])
        yield Items([f"There are warnings or failed checks under {names} below."], "caution")


def side_by_side(briefs: Briefs, drawn: dict[str, object]) -> Iterator[Block]:
    """The levels of every fit, in a table and a figure."""
    cases = {}
    for name, brief in briefs.items():
        mark = f" – {UNRELIABLE}" * bool(brief.fitted.failure)
        for which in brief.featured:
            label = ", ".join(filter(None, [name, selection_text(which)]))
            cases[f"{label}{brief.conditions}{mark}"] = brief.levels(which)
    intervals = " or ".join(dict.fromkeys(brief.interval for brief in briefs.values()))
    yield from grid_tables("Fit", cases, intervals)
    yield from _joint_figure(briefs, drawn)


def _joint_figure(briefs: Briefs, which: dict[str, object]) -> Iterator[Block]:
    """Curves share a figure only where they are of the same thing."""
    if not all(which in brief.selections for brief in briefs.values()):
        return
    if len({(brief.units(which), brief.fitted.sign(which)) for brief in briefs.values()}) > 1:
        return
    first = next(iter(briefs.values()))
    at = {name: column.iloc[0] for r in briefs.values() for name, column in r.row.items()}
    name = first.fitted.name(which) if which else ""
    yield figure(
        f"Return levels{f' for {name}' * bool(name)} by each fit.",
        plot_return_levels,
        {name: brief.fitted for name, brief in briefs.items()},
        size=WIDE,
        at=at or None,
        ci_prob=first.ci_prob,
        **which,
    )


def comparison(ranking: pd.DataFrame | str) -> Iterator[Block]:
    if isinstance(ranking, str):
        yield Text(f"The fits are not ranked. {ranking}", "aside")
        return
    yield Text(_verdict(ranking))
    columns = [column for column in _CRITERIA if ranking[column].notna().any()]
    rows = [
        [name + f" – {UNRELIABLE}" * (not row["ok"]), *(Digits(1)(row[c]) for c in columns)]
        for name, row in ranking.iterrows()
    ]
    caption = "Criteria, best fit first. Higher is better for leave-one-out, lower for the others."
    yield Table(caption, ["Fit", *(_CRITERIA[column] for column in columns)], rows)
    if warnings := ranking.attrs["warnings"]:
        yield Items(warnings, "caution")
    caption = "How far each fit is behind the best. A bar reaches one standard error each way."
    yield figure(caption, plot_comparison, ranking, size=(WIDE[0], 1.0 + 0.35 * len(ranking)))


def _verdict(ranking: pd.DataFrame) -> str:
    best, rest = ranking.index[0], ranking.iloc[1:]
    if ranking["elpd_loo"].notna().all():
        text = f"“{best}” predicts best when each observation is left out in turn."
        clear = -rest["elpd_diff"] > (2 * rest["se_diff"]).clip(lower=_CLEAR_ELPD)
        rule = f"over {_CLEAR_ELPD:g} and over two standard errors"
    else:
        text = f"“{best}” has the lowest AIC."
        clear, rule = rest["aic"] - ranking["aic"].iloc[0] > _CLEAR_AIC, f"over {_CLEAR_AIC:g}"
    for chosen, words in (
        (clear, "It is clearly ahead of"),
        (~clear, "It is not clearly ahead of"),
    ):
        if chosen.any():
            text += f" {words} {joined([f'“{name}”' for name in rest.index[chosen]])}."
    return f"{text} A lead counts as clear when it is {rule}."
