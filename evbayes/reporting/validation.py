"""Whether the fit can be trusted: its plots, the checks and the sampler's diagnostics."""

import re
from collections.abc import Iterator

from evbayes import plots
from evbayes.checks.predictive import STATISTICS, statistic_name
from evbayes.classical.clusters import extremal_index
from evbayes.inference.diagnostics import (
    APPROXIMATION,
    MAX_PARETO_K,
    MAX_RHAT,
    MAX_STEP,
    MAX_STRAINED,
    MIN_ESS,
    MIN_SETS,
)
from evbayes.plots.canvas import percent
from evbayes.reporting.blocks import Block, Items, Table, Text, attempted, figure
from evbayes.reporting.brief import Brief
from evbayes.reporting.wording import number, years
from evbayes.results.fitted import selection_text
from evbayes.results.specification import Which

_CLUSTERED = 0.9
_GROUPS = {
    "trend": "The trend test",
    "serial": "The test of serial correlation",
    "change_point": "The change-point test",
    "gumbel": "The test of Gumbel against GEV",
    "goodness": "The goodness-of-fit tests",
    "predictive": "The predictive checks",
}


def fit_plots(brief: Brief) -> Iterator[Block]:
    """One set of plots for each series if they are few, and else one for all of them together."""
    fitted = brief.fitted
    few = not fitted.single and brief.featured == brief.selections != [{}]
    chosen = [which for which in brief.featured if few and fitted.column(which) is not None]
    if fitted.model.seasons and not brief.which:
        chosen = brief.selections[1:]
    reading = f"About {percent(brief.ci_prob)} of them should lie in a band."
    if not (fitted.single or chosen):
        reading = (
            "All series are pooled, each value under its own distribution. As one event can set "
            "several values, the last few points stray more than independent ones would."
        )
    if brief.gauged_only:
        reading += " Historical floods are not shown, as they were noted for their size."
    yield Text(f"Where the model fits, the points follow the line. {reading}")
    for which in chosen or [{}]:
        yield from _fit_figures(brief, which)


def _fit_figures(brief: Brief, which: Which) -> Iterator[Block]:
    fitted, of = brief.fitted, f" for {selection_text(which)}" * bool(which)
    options = {"ci_prob": brief.ci_prob, **which}
    yield figure(
        f"Quantile plot{of}, which shows the tail.", plots.plot_quantiles, fitted, **options
    )
    caption = f"Probability plot{of}, which shows the bulk."
    yield figure(caption, plots.plot_probabilities, fitted, **options)
    signs = [fitted.sign(which)] if which else fitted.signs
    for key in [key for key in STATISTICS if key in brief.checks.index]:
        caption = (
            f"The {statistic_name(key, signs)}{of}{brief.gauged_only}, against simulated records."
        )
        caption += " Points outside the band are unusual." * (not (fitted.single or which))
        yield figure(caption, plots.plot_predictive_check, fitted, key, **which)


def checks(brief: Brief) -> Iterator[Block]:
    table = brief.checks
    concerns = [place for place, concern in enumerate(table["concern"]) if concern]
    if concerns:
        verb = "contradicts" if len(concerns) == 1 else "contradict"
        yield Text(
            f"{len(concerns)} of the {len(table)} checks {verb} the model's assumptions at the 5% "
            "level. One check in twenty does so by chance; the lower its p-value, the more it "
            "calls for another model or a look at the data.",
            "caution",
        )
    elif len(table):
        yield Text(
            f"None of the {len(table)} checks contradicts the model at the 5% level. In a short "
            "record, that is weak evidence that nothing is wrong.",
            "good",
        )
    if len(table):
        rows = [
            [row.test, re.sub(r" \(p [<=] [\d.]+\)", "", row.verdict), _p_value(row.p_value)]
            for row in table.itertuples()
        ]
        caption = f"Checks of the model's assumptions{brief.gauged_only}."
        if not brief.fitted.single:
            caption += " Each series is tested, and the p-values allow for their number."
        yield Table(caption, ["Check", "Finding", "p‑value"], rows, prose=[1], stressed=concerns)
    notes = [f"{_GROUPS[key]}: not run. {why}" for key, why in table.attrs["left_out"].items()]
    notes += [note for note in table.attrs["warnings"] if note != brief.fitted.failure]
    if notes:
        yield Items(notes, "aside")


def _p_value(p: float) -> str:
    return "<0.001" if p < 0.001 else f"{p:.3f}"


def threshold(brief: Brief) -> Iterator[Block]:
    result, ci_prob = brief.fitted.result, brief.ci_prob
    yield Text(
        "Above a sound threshold, the mean excess follows a straight line, and the shape and the "
        "return level stay steady within their bands. If they keep drifting to the right of the "
        "dashed line, the threshold is too low; one chosen automatically tends to be so for "
        "rainfall. These fits are by maximum likelihood, with independent peaks and no covariates."
    )
    stability = plots.plot_threshold_stability
    yield figure("Mean residual life.", plots.plot_mean_residual_life, result, ci_prob=ci_prob)
    yield figure("The shape against the threshold.", stability, result, ci_prob=ci_prob)
    caption = "The modified scale against the threshold."
    yield figure(caption, stability, result, parameter="modified_scale", ci_prob=ci_prob)
    caption = f"The {years(brief.period)}-year level against the threshold."
    yield figure(caption, plots.plot_threshold_levels, result, period=brief.period, ci_prob=ci_prob)
    if brief.model.decluster is None:
        yield from attempted("The extremal index", _clustering(brief))


def _clustering(brief: Brief) -> Iterator[Block]:
    """Exceedances that were not declustered are taken as independent, so say whether they are."""
    series, level = brief.model.series, brief.fitted.model.threshold
    if level is None or series is None or len(brief.fitted.observed) >= series.count():
        return
    index = extremal_index(series, threshold=level)
    text = (
        f"The peaks were not declustered. Their extremal index is {index.estimate:.2f} "
        f"({index.lower:.2f} to {index.upper:.2f}), where 1 means that they come one at a time."
    )
    if index.upper < _CLUSTERED:
        remedy = "They come in clusters, so the intervals are too narrow, and one storm can count "
        yield Text(f"{text} {remedy}as several events. Consider declustering.", "caution")
    else:
        yield Text(text)


def diagnostics(brief: Brief) -> Iterator[Block]:
    fitted = brief.fitted
    if fitted.failure:
        yield Text(fitted.failure, "failure")
    elif fitted.bayesian and fitted.result.diagnostics.sampler == APPROXIMATION:
        yield Text("The draws come from an approximation, which passed its diagnostics.", "good")
    elif fitted.bayesian:
        yield Text("The fit passed its diagnostics: the draws represent the posterior.", "good")
    else:
        yield Text("The estimator converged.", "good")
    if fitted.bayesian and (found := fitted.result.diagnostics).sampler == APPROXIMATION:
        rows = [
            ["Last step, in standard deviations", f"{found.last_step:.2f}", f"under {MAX_STEP}"],
            ["Effective sets of spreads", f"{found.sets:.0f}", f"at least {MIN_SETS}"],
            [
                "Draws widened to hold the record",
                f"{found.strained:.1%}",
                f"at most {MAX_STRAINED:.0%}",
            ],
        ]
        yield Table("Diagnostics of the approximation.", ["Measure", "Found", "Needed"], rows)
    elif fitted.bayesian:
        r_hat = number(found.max_rhat, 4)
        rows = [
            ["Agreement of the chains (largest R-hat)", r_hat, f"under {MAX_RHAT}"],
            ["Least effective number of draws", f"{found.min_ess:,.0f}", f"at least {MIN_ESS}"],
        ]
        if found.pareto_k is None:
            rows.append(["Divergent transitions", str(found.divergences), "none"])
        else:
            k = number(found.pareto_k, 2)
            rows.append(["Reach of the proposal (Pareto k)", k, f"at most {MAX_PARETO_K}"])
        name = "NUTS" if found.sampler == "nuts" else found.sampler
        yield Table(f"Diagnostics of the {name} sampler.", ["Measure", "Found", "Needed"], rows)
    if warnings := [warning for warning in brief.warnings if warning not in brief.model.warnings]:
        yield Items(warnings, "caution")
