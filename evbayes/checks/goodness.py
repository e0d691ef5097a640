"""Anderson-Darling and Kolmogorov-Smirnov tests that allow for estimated parameters."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evbayes._core.arguments import count
from evbayes._core.types import Floats, Seed
from evbayes.checks.result import Check
from evbayes.classical.likelihood import fit_gev_ml, fit_gpd_ml
from evbayes.classical.record import Record
from evbayes.classical.rounding import recording_step, spread_ties
from evbayes.classical.samples import as_samples, batch_sizes, generator, less_threshold
from evbayes.distributions import gev_cdf, gev_random, gpd_cdf, gpd_random
from evbayes.errors import InputError, warn

_NAMES = {"gev": "GEV", "gumbel": "Gumbel law", "gpd": "GPD"}


def anderson_darling(probabilities: ArrayLike) -> Floats:
    """The statistic A² of a law's cdf at each value, along the last axis."""
    p = np.sort(np.asarray(probabilities, dtype=float), axis=-1)
    n = p.shape[-1]
    with np.errstate(divide="ignore"):
        terms = np.log(p) + np.log1p(-p[..., ::-1])
    return -n - np.mean(terms * np.arange(1, 2 * n, 2), axis=-1)


def kolmogorov_smirnov(probabilities: ArrayLike) -> Floats:
    """The statistic D of a law's cdf at each value, along the last axis."""
    p = np.sort(np.asarray(probabilities, dtype=float), axis=-1)
    n = p.shape[-1]
    return np.abs(p - (np.arange(n) + 0.5) / n).max(axis=-1) + 0.5 / n


_STATISTICS = {"anderson_darling": anderson_darling, "kolmogorov_smirnov": kolmogorov_smirnov}


@dataclass(frozen=True)
class _Law:
    """The GEV or the GPD as (mu, sigma, xi), with the shape free or fixed."""

    excesses: bool
    xi: float | None

    def fit(self, x: Floats) -> Floats:
        if self.excesses:
            return np.insert(fit_gpd_ml(x, xi=self.xi), 0, 0.0, axis=-1)
        return fit_gev_ml(x, xi=self.xi)

    def statistics(self, rows: Floats) -> Floats:
        """Both statistics of each row against its own fit, less the rows that have no fit."""
        fitted = self.fit(rows)
        kept = np.isfinite(fitted[:, -1])
        mu, sigma, xi = fitted[kept].T[:, :, None]
        p = (gpd_cdf if self.excesses else gev_cdf)(rows[kept], mu, sigma, xi)
        return np.column_stack([statistic(p) for statistic in _STATISTICS.values()])

    def simulate(self, x: Floats, step: float, resamples: int, seed: Seed) -> Floats:
        """The statistics of records drawn from the fit to ``x``, then rounded and spread."""
        rng, draw = generator(seed), gpd_random if self.excesses else gev_random
        mu, sigma, xi = self.fit(x)
        found = []
        for size in batch_sizes(resamples, x.size):
            rows = draw(mu, sigma, xi, size=(size, x.size), seed=rng)
            if step:
                rounded = step * (np.floor(rows / step) + 0.5)
                rows = np.array([spread_ties(row, step) for row in rounded])
            found.append(self.statistics(rows))
        return np.concatenate(found)


def _unrounded(x: Floats, step: float) -> Floats:
    """Shift the values so that rounding cells begin at multiples of ``step``, and spread the ties.

    For excesses, zero is then the lower edge of the first cell over the threshold.
    """
    if not step:
        return x
    empty_cells = max(np.ceil(x.min() / step - 1 - 1e-6), 0)
    return spread_ties(x - x.min() + step * (empty_cells + 0.5), step)


def goodness_of_fit(
    values: Any,
    *,
    law: str = "gev",
    xi: float | None = None,
    resolution: float | None = None,
    resamples: int = 999,
    seed: Seed = None,
) -> dict[str, Check]:
    """Test a stationary law's fit by Anderson-Darling and by Kolmogorov-Smirnov.

    The p-values come from records simulated from the maximum-likelihood fit, each rounded like the
    data and refitted. Ties are spread over their rounding interval, so they do not count as misfit.

    Parameters
    ----------
    values : array_like
        Block maxima, or for the GPD the excesses over the threshold, or what `peaks` returns.
    law : {"gev", "gumbel", "gpd"}, default "gev"
    xi : float, optional
        Holds the shape of the GEV or GPD fixed.
    resolution : float, optional
        The step to which the values are rounded; 0 for none. By default it is read from the ties.
    resamples : int, default 999
    seed : int or Generator, optional
        Without it the seed is fixed.

    Returns
    -------
    dict of Check
        Under "anderson_darling" and "kolmogorov_smirnov". The details are the ``resolution``,
        the number of ``resamples``, and how many of them ``failed`` to give a fit.
    """
    model = _law(law, xi)
    count("resamples", resamples, 19)
    record = Record.of(values, annual=not model.excesses)
    x = as_samples(record.valid, least=10, purpose="a goodness-of-fit test")
    if model.excesses:
        x = less_threshold(x, record.given, record.notes)
    else:
        record.expect_maxima()
    if model.excesses and x.min() <= 0:
        raise InputError(
            f"Excesses must be positive, but the smallest is {x.min():g}. Keep the values "
            "strictly above the threshold, and subtract it from them."
        )
    step = recording_step(x) if resolution is None else resolution
    if not 0 <= step <= np.ptp(x):
        raise InputError(
            f"resolution must lie between 0 and the values' range, {np.ptp(x):g}; got {step:g}."
        )
    x = _unrounded(x, step)
    simulated = model.simulate(x, step, resamples, seed)
    observed = model.statistics(x[None])[0]
    failed = resamples - len(simulated)
    _judge_failures(failed, resamples, record.notes)
    p_values = (1 + np.sum(simulated >= observed, axis=0)) / (1 + len(simulated))
    return {
        key: Check.of(
            f"{key.title().replace('_', '-')} test",
            statistic,
            p_value,
            n=x.size,
            found=f"The {_NAMES[law]} does not fit these values",
            not_found=f"No misfit of the {_NAMES[law]} was found",
            warnings=record.notes,
            resolution=step,
            resamples=resamples,
            failed=failed,
        )
        for key, statistic, p_value in zip(_STATISTICS, observed, p_values, strict=True)
    }


def _law(law: str, xi: float | None) -> _Law:
    if law not in _NAMES:
        raise InputError(f"law must be one of {', '.join(map(repr, _NAMES))}; got {law!r}.")
    if law == "gumbel" and xi:
        raise InputError(f"The Gumbel law has xi = 0. For xi={xi:g}, use law='gev'.")
    return _Law(law == "gpd", 0.0 if law == "gumbel" else xi)


def _judge_failures(failed: int, resamples: int, notes: list[str]) -> None:
    count = f"{failed:,} of {resamples:,} simulated records had no maximum-likelihood fit"
    cause = "The record is too short, or its tail too sharply bounded, for this test."
    if resamples - failed < 19:
        raise InputError(f"The bootstrap failed: {count}. {cause}")
    if failed > resamples / 5:
        notes.append(warn(f"{count}, so the p-values are rough. {cause}"))
