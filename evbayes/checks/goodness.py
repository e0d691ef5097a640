"""Anderson-Darling and Kolmogorov-Smirnov tests that allow for estimated parameters."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from evbayes._core import limits
from evbayes._core.arguments import choice, count
from evbayes._core.types import Floats, Seed
from evbayes.checks.result import Check
from evbayes.classical.likelihood import fit_ml
from evbayes.classical.record import CheckedSeries
from evbayes.classical.rounding import recording_step, spread_ties
from evbayes.classical.samples import as_samples, batch_sizes, generator, less_threshold
from evbayes.distributions.family import Family
from evbayes.distributions.kernels import expand, reduce
from evbayes.errors import InputError, warn


def anderson_darling(probabilities: ArrayLike) -> Floats:
    """The statistic A² of a distribution's cdf at each value, along the last axis."""
    p = np.sort(np.asarray(probabilities, dtype=float), axis=-1)
    n = p.shape[-1]
    with np.errstate(divide="ignore"):
        terms = np.log(p) + np.log1p(-p[..., ::-1])
    return -n - np.mean(terms * np.arange(1, 2 * n, 2), axis=-1)


def kolmogorov_smirnov(probabilities: ArrayLike) -> Floats:
    """The statistic D of a distribution's cdf at each value, along the last axis."""
    p = np.sort(np.asarray(probabilities, dtype=float), axis=-1)
    n = p.shape[-1]
    return np.abs(p - (np.arange(n) + 0.5) / n).max(axis=-1) + 0.5 / n


STATISTICS = {"anderson_darling": anderson_darling, "kolmogorov_smirnov": kolmogorov_smirnov}


@dataclass(frozen=True, eq=False)
class Sample:
    """Values on the scale of a family's parameters, with their ties spread over ``step``."""

    values: Floats
    family: Family
    xi: float | None
    step: float
    resolution: float
    notes: list[str]

    @classmethod
    def of(
        cls,
        values: Any,
        family: Family,
        xi: float | None,
        resolution: float | None = None,
        sign: int = 1,
    ) -> Self:
        record = CheckedSeries.of(values, annual=not family.excesses)
        x = as_samples(record.valid, least=10, purpose="a goodness-of-fit test")
        if family.excesses:
            x = less_threshold(x, record.given, record.notes)
        else:
            record.expect_maxima()
        if family.excesses and x.min() <= 0:
            raise InputError(
                f"Excesses must be positive, but the smallest is {x.min():g}. Keep the values "
                "strictly above the threshold, and subtract it from them."
            )
        step = recording_step(x) if resolution is None else resolution
        if not 0 <= step <= np.ptp(x):
            raise InputError(
                f"resolution must lie between 0 and the values' range, {np.ptp(x):g}; got {step:g}."
            )
        if family.forward(x) is x:
            return cls(_unrounded(sign * x, step), family, xi, step, step, record.notes)
        # On another scale the steps are uneven, so the simulated records are not rounded.
        x = sign * family.forward(spread_ties(x, step) if step else x)
        if not np.isfinite(x).all():
            raise InputError(
                f"{family.name!r} has only positive values. Test another distribution."
            )
        return cls(x, family, xi, 0.0, step, record.notes)

    def tests(self, resamples: int, seed: Seed) -> dict[str, Check]:
        simulated = self._simulate(resamples, seed)
        observed = self._statistics(self.values[None])[0]
        failed = resamples - len(simulated)
        _judge_failures(failed, resamples, self.notes)
        p_values = (1 + np.sum(simulated >= observed, axis=0)) / (1 + len(simulated))
        name = self.family.label_at(self.xi)
        name += "" if name.isupper() else " distribution"
        return {
            key: Check.of(
                f"{key.title().replace('_', '-')} test",
                statistic,
                p_value,
                n=self.values.size,
                found=f"The {name} does not fit these values",
                not_found=f"No misfit of the {name} was found",
                warnings=self.notes,
                resolution=self.resolution,
                resamples=resamples,
                failed=failed,
            )
            for key, statistic, p_value in zip(STATISTICS, observed, p_values, strict=True)
        }

    @np.errstate(all="ignore")
    def _statistics(self, rows: Floats) -> Floats:
        """Both statistics of each row against its own fit, less the rows that have no fit."""
        fitted = fit_ml(self.family, rows, xi=self.xi)
        kept = np.isfinite(fitted[:, -1])
        mu, sigma, xi = fitted[kept].T[:, :, None]
        p = np.exp(self.family.given(xi).logcdf(reduce((rows[kept] - mu) / sigma, xi)))
        return np.column_stack([statistic(p) for statistic in STATISTICS.values()])

    def _simulate(self, resamples: int, seed: Seed) -> Floats:
        """The statistics of records drawn from the fit, then rounded and spread."""
        rng, step, found = generator(seed), self.step, []
        mu, sigma, xi = fit_ml(self.family, self.values, xi=self.xi)
        for size in batch_sizes(resamples, self.values.size):
            rows = mu + sigma * expand(
                self.family.given(xi).random(rng, (size, self.values.size)), xi
            )
            if step:
                rounded = step * (np.floor(rows / step) + 0.5)
                rows = np.array([spread_ties(row, step) for row in rounded])
            found.append(self._statistics(rows))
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
    values: ArrayLike,
    *,
    law: str = "gev",
    xi: float | None = None,
    resolution: float | None = None,
    resamples: int = 999,
    seed: Seed = None,
) -> dict[str, Check]:
    """Test a stationary distribution's fit by Anderson-Darling and by Kolmogorov-Smirnov.

    The p-values come from records simulated from the maximum-likelihood fit, each rounded like the
    data and refitted. Ties are spread over their rounding interval, so they do not count as misfit.

    Parameters
    ----------
    values : array_like
        Block maxima, or for the GPD the excesses over the threshold, or what `peaks` returns.
    law : str, default "gev"
        "gpd", or any ``distribution`` of ``Maxima``.
    xi : float, optional
        Holds the shape fixed: the family's own third parameter.
    resolution : float, optional
        The step to which the values are rounded; 0 for none. By default it is read from the ties.
    seed : int or Generator, optional
        Without it the seed is fixed.

    Returns
    -------
    dict of Check
        Under "anderson_darling" and "kolmogorov_smirnov". The details are the ``resolution``,
        the number of ``resamples``, and how many of them ``failed`` to give a fit.
    """
    family = Family.named[choice("law", law, Family.named)]
    if len(family.parameters) < 3:
        if xi:
            raise InputError(f"{law!r} has xi = 0. For xi={xi:g}, use law={family.kernel!r}.")
        xi = 0.0
    xi = None if xi is None else float(family.standard(0, 1, xi, 1)[2])
    return Sample.of(values, family, xi, resolution).tests(
        count("resamples", resamples, 19, limits.RESAMPLES), seed
    )


def _judge_failures(failed: int, resamples: int, notes: list[str]) -> None:
    count = f"{failed:,} of {resamples:,} simulated records had no maximum-likelihood fit"
    cause = "The record is too short, or its tail too sharply bounded, for this test."
    if resamples - failed < 19:
        raise InputError(f"The bootstrap failed: {count}. {cause}")
    if failed > resamples / 5:
        notes.append(warn(f"{count}, so the p-values are rough. {cause}"))
