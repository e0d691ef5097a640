"""The draws of a few cells in the user's units, and the levels that follow from them."""

import math
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from evbayes._core.types import Flags, Floats, Rows
from evbayes.distributions.families.gev import Gev
from evbayes.distributions.families.gpd import Pareto
from evbayes.distributions.family import Distribution
from evbayes.distributions.kernels import expand
from evbayes.distributions.tails import BlockTail, PeaksTail, Tail
from evbayes.grid import summaries
from evbayes.grid.cells import Basis, Cells
from evbayes.grid.plan import Plan
from evbayes.priors import Prior


@dataclass(frozen=True)
class Draws:
    """Each field is by (cell, draw), or (cell, term, draw). For minima they describe ``-y``.

    The location and the log-scale are those at the means of the cell's covariates.
    """

    weights: Floats
    mu: Floats
    log_sigma: Floats
    xi: Floats
    rate: Floats
    mu_slopes: Floats
    scale_slopes: Floats

    @classmethod
    def of(cls, plan: Plan, cells: Cells, which: Rows, rows: Floats, weights: Floats) -> Self:
        """Undo the standardisation of the kernel's ``rows``, for the cells ``which``."""
        centre, unit = cells.centre[which, None], cells.unit[which, None]
        split = 2 + len(plan.location.labels)
        if plan.peaks:
            mu, rate = np.repeat(centre, rows.shape[2], 1), np.exp(rows[:, 1].copy())
            rate *= cells.rate[which, None]
        else:
            mu, rate = centre + unit * rows[:, 1], np.full((len(which), 1), plan.blocks_per_year)
        return cls(
            *(weights, mu, np.log(unit) + rows[:, 0], rows[:, -1].copy(), rate),
            _slopes(cells.location, which, unit[..., None] * rows[:, 2:split]),
            _slopes(cells.scale, which, rows[:, split:-1]),
        )

    def take(self, keep: Flags) -> Self:
        if keep.all():
            return self
        return type(self)(*(getattr(self, field.name)[keep] for field in fields(self)))

    def dist(self, plan: Plan, location: Floats, scale: Floats) -> tuple[Floats, Floats]:
        """The location and log-scale at terms, by (cell, term), given less their means."""
        mu = _shifted(self.mu, self.mu_slopes, location)
        log_sigma = _shifted(self.log_sigma, self.scale_slopes, scale)
        return mu * np.exp(log_sigma - self.log_sigma) if plan.scaling else mu, log_sigma


def _shifted(constant: Floats, slopes: Floats, terms: Floats) -> Floats:
    for j in range(terms.shape[1]):
        constant = constant + slopes[:, j] * terms[:, j, None]
    return constant


def _slopes(basis: Basis, which: Rows, standard: Floats) -> Floats:
    slopes = np.empty(standard.shape)
    for j in range(standard.shape[1]):
        slopes[:, j] = _shifted(np.zeros(1), standard, basis.inverse[which, j])
    return slopes


def parameters(plan: Plan, cells: Cells, which: Rows, draws: Draws) -> tuple[Floats, Floats]:
    """Quantiles by (cell, parameter, point), and the least effective size among the parameters."""
    mu, log_sigma = draws.dist(plan, -cells.location.means[which], -cells.scale.means[which])
    factor = np.exp(log_sigma - draws.log_sigma)[:, None] if plan.scaling else 1
    rows = [
        *(log_sigma, draws.rate if plan.peaks else plan.sign * mu),
        *np.moveaxis(plan.sign * factor * draws.mu_slopes, 1, 0),
        *np.moveaxis(draws.scale_slopes, 1, 0),
        draws.xi,
    ]
    pairs = [summaries.quantiles(row, draws.weights, plan.points) for row in rows]
    found = np.stack([quantiles for quantiles, _ in pairs], axis=1)
    found[:, 0] = np.exp(found[:, 0].copy())
    sizes = np.array([size for _, size in pairs[: len(pairs) - plan.fixed_shape]], float)
    return found, sizes.min(axis=0)


def levels(plan: Plan, cells: Cells, which: Rows, draws: Draws) -> Floats:
    """The median, lower, upper and predictive level, by (cell, these four, row, period)."""
    found = np.empty((len(which), 4, plan.rows, len(plan.periods)))
    for row in range(plan.rows):
        mu, log_sigma = _at_row(plan, cells, which, draws, row)
        sigma = np.exp(log_sigma)
        for column, period in enumerate(plan.periods):
            chances = draws.rate * period
            reduced = np.log(chances) if plan.peaks else -np.log(-np.log1p(-1 / chances))
            level = mu + sigma * expand(reduced, draws.xi)
            quantiles = summaries.quantiles(level, draws.weights, plan.points)[0]
            predictive = summaries.predictive_levels(
                mu, sigma, draws.xi, draws.weights * chances, quantiles, pareto=bool(plan.peaks)
            )
            found[:, :3, row, column], found[:, 3, row, column] = quantiles, predictive
    return found if plan.sign > 0 else -found[:, [0, 2, 1, 3]]


def _at_row(plan: Plan, cells: Cells, which: Rows, draws: Draws, row: int) -> tuple[Floats, Floats]:
    return draws.dist(plan, cells.location.at[which, :, row], cells.scale.at[which, :, row])


def events(plan: Plan, cells: Cells, which: Rows, draws: Draws, asked: Floats) -> Floats:
    """``plan.events`` by (cell, these, row, level). ``asked`` has the levels by (cell, level)."""

    def tail(row: int) -> Tail:
        mu, log_sigma = _at_row(plan, cells, which, draws, row)
        dist = Distribution(Pareto() if plan.peaks else Gev(), mu, np.exp(log_sigma), draws.xi)
        return (
            PeaksTail(dist, draws.rate, 0) if plan.peaks else BlockTail(dist, plan.blocks_per_year)
        )

    found = np.empty((len(which), len(plan.events), plan.rows, plan.levels))
    other = None if plan.scale.versus is None else tail(plan.rows)
    for row, own in enumerate(map(tail, range(plan.rows))):
        for column, level in enumerate(plan.sign * asked.T[..., None]):
            figures = [summaries.quantiles(1 / own.rate(level), draws.weights, plan.points)[0]]
            if other:
                now, then = (-np.expm1(-each.hazard(level)) for each in (own, other))
                # A draw in which the level is impossible in both climates has no ratio.
                weights = draws.weights * (now + then > 0)
                weights /= weights.sum(axis=1, keepdims=True)
                figures.append(summaries.quantiles(now / then, weights, plan.points)[0])
                figures.append((draws.weights * (then == 0)).sum(axis=1, keepdims=True))
            known = level >= draws.mu[:, :1] if plan.peaks else np.isfinite(level)
            found[:, :, row, column] = np.where(known, np.hstack(figures), np.nan)
    return found


def prior_conflict(prior: Prior, draws: Draws, median: Floats) -> Flags:
    """Where the shape presses on its prior, by the rule of ``results.guard``."""
    low, high = prior.support
    mean = (draws.weights * draws.xi).sum(axis=1, keepdims=True)
    sd = np.sqrt((draws.weights * (draws.xi - mean) ** 2).sum(axis=1, keepdims=True))
    near = np.minimum(0.05 * (high - low), 0.5 * sd)
    found = np.zeros(len(median), bool)
    for bound in filter(math.isfinite, (low, high)):
        found |= (draws.weights * (np.abs(draws.xi - bound) < near)).sum(axis=1) > 0.2
    if prior.proper:
        least, most = prior.quantile([0.001, 0.999])
        found |= (median < least) | (median > most)
    return found
