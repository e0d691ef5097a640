"""From the series of a few cells to the standardised records that the sampler takes.

The centre, the scales and the bases are those of ``regression.link``, so that the default
priors are the same. No number here may depend on which cells share a batch.
"""

import math
from dataclasses import dataclass

import numpy as np

from evbayes._core.types import Flags, Floats, Rows
from evbayes.grid import screening
from evbayes.grid.density import LOCATION_SD, shape_like, shape_numbers
from evbayes.grid.plan import CellTerms, Inputs, PeakRules, Plan
from evbayes.grid.sampler import Batch
from evbayes.grid.screening import Counts
from evbayes.grid.status import Doubt, Status
from evbayes.observations.screening import entry, fewest_values, outliers
from evbayes.priors import Prior

_SHORT = 10


@dataclass(frozen=True)
class Basis:
    """A formula's terms in each cell, centred and made orthonormal."""

    values: Floats
    """By (cell, term, value), with 0 in the padding."""
    inverse: Floats
    """By (cell, term, term): ``values`` is its transpose times the centred terms."""
    means: Floats
    at: Floats
    """The terms, less their means, by (cell, term, row of ``at``); any ``versus`` comes last."""
    singular: Flags
    extrapolated: Flags


@dataclass(frozen=True)
class Cells:
    """The kernel's values are ``(sign * y - centre) / unit``. Only sound cells have true ones."""

    batch: Batch
    centre: Floats
    unit: Floats
    rate: Floats
    location: Basis
    scale: Basis
    status: Rows
    doubts: Rows


@np.errstate(all="ignore")
def prepare(plan: Plan, inputs: Inputs) -> Cells:
    series = plan.sign * inputs["values"]
    valid = ~np.isnan(series)
    chosen = _peaks(plan.peaks, series, inputs["threshold"]) if plan.peaks else valid
    events = np.count_nonzero(chosen, axis=1).astype(float)
    columns = [terms.columns(inputs) for terms in (plan.location, plan.scale)]
    for terms in columns:
        chosen = chosen & ~np.isnan(terms).any(axis=1)
    counts = np.count_nonzero(chosen, axis=1).astype(np.int64)
    places = np.argsort(~chosen, axis=1, kind="stable")[:, None, : max(counts.max(), 1)]
    values = np.take_along_axis(np.where(chosen, series, np.nan), places[:, 0], axis=1)
    location, scale = (
        _basis(plan, terms, inputs, np.take_along_axis(matrix, places, axis=2), counts)
        for terms, matrix in zip((plan.location, plan.scale), columns, strict=True)
    )
    ordered = np.sort(values)
    if plan.peaks:
        centre = inputs["threshold"]
        unit = _quantile(ordered - centre[:, None], counts, 0.5) / math.log(2)
        spread, starts, exact = unit, np.empty((len(values), 0)), np.zeros(len(values), bool)
        years, trials = _exposure(plan.peaks, valid, inputs)
    else:
        centre, unit, spread, starts, exact = _rough_trend(values, ordered, counts, location.values)
        years, trials = counts / plan.blocks_per_year, np.zeros(len(values))
    shapes, alone = _shape_priors(plan, inputs, counts)
    batch = Batch(
        *((values - centre[:, None]) / unit[:, None], counts, location.values, scale.values),
        *(starts / unit[:, None], LOCATION_SD * spread / unit, events, trials),
        centre / unit if plan.scaling else np.full(len(values), np.nan),
        shapes,
    )
    tied, many_ties = screening.ties(ordered, counts, pareto=bool(plan.peaks))
    faults = {
        Status.NO_DATA: ~valid.any(axis=1),
        Status.BAD_VALUE: screening.coded(inputs["values"]),
        Status.BAD_SETTING: _bad_settings(plan, inputs, years),
        Status.TOO_FEW: counts < fewest_values(len(plan.parameters) - _not_counted(plan)),
        Status.TIED: tied,
        Status.BAD_COVARIATE: location.singular | scale.singular | exact,
        Status.BOTH_SIGNS: plan.scaling & (ordered[:, 0] < 0) & (entry(ordered, counts - 1) > 0),
        Status.PERIOD_TOO_SHORT: plan.periods.min() * events / years < 1 - 1e-9,
    }
    doubts = {
        Doubt.SHORT: counts < _SHORT,
        Doubt.TIES: many_ties,
        Doubt.OUTLIER: outliers(ordered, counts).any(axis=0),
        Doubt.EXTRAPOLATED: location.extrapolated | scale.extrapolated,
        Doubt.PATCHY: (trials > 0) & screening.patchy(valid),
        Doubt.UNPOOLED: alone,
    }
    status = np.select(list(faults.values()), [int(fault) for fault in faults])
    bits = np.sum([int(doubt) * found for doubt, found in doubts.items()], axis=0)
    return Cells(batch, centre, unit, events / years, location, scale, status, bits)


def _shape_priors(plan: Plan, inputs: Inputs, counts: Counts) -> tuple[Floats, Flags]:
    """The numbers of each cell's prior, and which cells were to be pooled and are not."""
    shapes, alone = (
        np.tile(np.array(shape_numbers(plan.shape), float), (len(counts), 1)),
        counts < 0,
    )
    for number in np.unique(inputs["slice"]) if "fields" in inputs else ():
        rows = (inputs["slice"][:, 0] == number) & (counts > 0)
        if (field := inputs["fields"][0].get(int(number))) is None:
            alone |= rows
        elif rows.any() and isinstance(plan.shape, Prior):
            priors = zip(*field.priors(inputs["place"][rows], counts[rows]), strict=True)
            shapes[rows] = [shape_like(plan.shape, mean, variance) for mean, variance in priors]
    return shapes, alone


def _not_counted(plan: Plan) -> int:
    """The reported parameters that the values do not have to determine."""
    return int(plan.fixed_shape) + int(plan.peaks is not None)


def _peaks(peaks: PeakRules, series: Floats, thresholds: Floats) -> Flags:
    chosen = np.zeros(series.shape, bool)
    for row, values, threshold in zip(chosen, series, thresholds, strict=True):
        row[peaks.runs.peaks(values, threshold)] = True
    return chosen


def _exposure(peaks: PeakRules, valid: Flags, inputs: Inputs) -> tuple[Floats, Floats]:
    """The years observed, and the number of values watched or 0 where only events are listed."""
    if peaks.spans is None:
        return inputs["years"], np.zeros(len(valid))
    return _total(valid * peaks.spans), np.count_nonzero(valid, axis=1).astype(float)


def _bad_settings(plan: Plan, inputs: Inputs, years: Floats) -> Flags:
    bad = np.zeros(len(years), bool)
    if plan.peaks:
        bad = ~(np.isfinite(inputs["threshold"] + years) & (years > 0))
        bad |= years > plan.peaks.longest
    for name, values in inputs.items():
        if name.startswith(("at ", "versus ")):
            bad |= ~np.isfinite(values).all(axis=1)
    return bad


def _total(values: Floats) -> Floats:
    """Sums along the last axis, taken in order, so that zeros at the end change no bit."""
    return np.cumsum(values, axis=-1)[..., -1]


def _mean(values: Floats, counts: Counts) -> Floats:
    return _total(np.where(np.isnan(values), 0, values)) / counts


def _quantile(ordered: Floats, counts: Counts, probability: float) -> Floats:
    place = (counts - 1) * probability
    left = place.astype(np.int64)
    low, high = entry(ordered, left), entry(ordered, np.minimum(left + 1, counts - 1))
    return low + (place - left) * (high - low)


def _spread(ordered: Floats, counts: Counts) -> Floats:
    """The scale of a Gumbel distribution with these quartiles, or else the mean distance from 0."""
    spread = (_quantile(ordered, counts, 0.75) - _quantile(ordered, counts, 0.25)) / 1.57
    return np.where(spread > 0, spread, _mean(np.abs(ordered), counts))


def _rough_trend(
    values: Floats, ordered: Floats, counts: Counts, basis: Floats
) -> tuple[Floats, Floats, Floats, Floats, Flags]:
    """The centre, usual scale, standard deviation and rough slopes, and where these fit exactly."""
    median = _quantile(ordered, counts, 0.5)[:, None]
    residuals = values - median
    deviation = np.sqrt(_mean((residuals - _mean(residuals, counts)[:, None]) ** 2, counts))
    reach = 8 * _spread(ordered - median, counts)[:, None]
    slopes = _mean(basis * np.clip(residuals, -reach, reach)[:, None], counts[:, None])
    for j in range(basis.shape[1]):
        residuals = residuals - basis[:, j] * slopes[:, j, None]
    residuals = np.sort(residuals)
    offset = _quantile(residuals, counts, 0.5)
    exact = entry(residuals, counts - 1) - residuals[:, 0] < 1e-9 * deviation
    usual = _spread(residuals - offset[:, None], counts)
    return median[:, 0] + offset, usual, deviation, slopes, exact


def _basis(plan: Plan, terms: CellTerms, inputs: Inputs, columns: Floats, counts: Counts) -> Basis:
    """Gram-Schmidt in every cell, on its own rows."""
    cells, size, width = columns.shape
    columns = np.where(np.arange(width) < counts[:, None, None], columns, np.nan)
    low, high = np.fmin.reduce(columns, axis=2), np.fmax.reduce(columns, axis=2)
    singular = ~(high - low > 1e-13 * np.maximum(np.abs(low), np.abs(high))).all(axis=1)
    for name in terms.gridded:
        singular |= screening.coded(inputs[f"covariate {name}"])
    means = _mean(columns, counts[:, None])
    values = np.where(np.isnan(columns), 0, columns - means[..., None])
    inverse = np.tile(np.eye(size), (cells, 1, 1))
    for j in range(size):
        spread = np.sqrt(_mean(values[:, j] ** 2, counts))
        for i in range(j):
            overlap = _mean(values[:, i] * values[:, j], counts)[:, None]
            values[:, j] -= overlap * values[:, i]
            inverse[:, :, j] -= overlap * inverse[:, :, i]
        own = np.sqrt(_mean(values[:, j] ** 2, counts))
        singular |= ~(own > 1e-9 * spread)
        values[:, j] /= own[:, None]
        inverse[:, :, j] /= own[:, None]
    at = terms.columns_at(inputs)
    far = np.abs(at - (low + high)[..., None] / 2) > (high - low)[..., None]
    plain = np.array([label in plan.covariates for label in terms.labels], bool)
    extrapolated = far[:, plain].any(axis=(1, 2))
    return Basis(values, inverse, means, at - means[..., None], singular, extrapolated)
