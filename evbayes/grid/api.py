"""``fit_many``: checking what is asked, and putting the parts together."""

import os
import secrets
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from evbayes import __version__
from evbayes._core import limits
from evbayes._core.arguments import count, finite, is_number, positive, quantile_points
from evbayes._core.types import Data
from evbayes.distributions.families.gev import Gev
from evbayes.distributions.family import Distribution
from evbayes.distributions.tails import BlockTail
from evbayes.errors import InputError, warn
from evbayes.grid import dataset
from evbayes.grid.alignment import checked_grid, in_time_order, per_cell
from evbayes.grid.covariates import regressors
from evbayes.grid.density import shape_numbers
from evbayes.grid.exposure import peak_rules
from evbayes.grid.plan import Plan
from evbayes.grid.pooling import tiling
from evbayes.grid.status import tally
from evbayes.priors import Prior
from evbayes.priors.arguments import checked_priors
from evbayes.series.annual import block_warnings
from evbayes.series.peaks import RunLength
from evbayes.series.places import Coordinates
from evbayes.series.questions import At, in_years, number_index, period_index


def fit_many(
    dataarray: xr.DataArray,
    *,
    dim: Hashable,
    periods: ArrayLike | None = None,
    aep: ArrayLike | None = None,
    covariates: Data | Sequence[ArrayLike] | None = None,
    seed: int | None = None,
    location: str | None = None,
    scale: str | None = None,
    shape: float | None = None,
    scaling: str | None = None,
    at: At = None,
    levels: ArrayLike | None = None,
    versus: At = None,
    shape_prior: Prior | None = None,
    pool: tuple[str, str] | None = None,
    minima: bool = False,
    blocks_per_year: float = 1,
    threshold: ArrayLike | None = None,
    decluster: RunLength = None,
    obs_per_year: float | None = None,
    years: ArrayLike | None = None,
    ci_prob: float = 0.95,
    draws: int = 4000,
    threads: int | None = None,
    progressbar: bool = True,
) -> xr.Dataset:
    """Fit a GEV, or with ``threshold`` a GPD, to every cell of a grid.

    Each cell has the posterior that :class:`GEV` or :class:`GPD` gives its record. The result is
    lazy if an input is backed by dask.

    Parameters
    ----------
    dataarray : DataArray
        Block maxima, or for a GPD the whole series. NaN is left out, so lengths may differ.
    dim : str
        The dimension along which each cell's record runs.
    periods : float or array_like
        Return periods in years. Beside ``levels`` they may be left out, and are then 100.
    aep : float or array_like, optional
        In their place, annual exceedance probabilities. The dimension is then ``aep``.
    covariates : dict, DataArray, Dataset, DataFrame, str or list of str, optional
        Values along ``dim``, shared or for each cell, or the names of coordinates. Unless a
        formula is given, the location is linear in all of them; for a GPD, the log-scale is.
    seed : int, optional
        The same seed gives a cell the same result, whatever the chunks, the threads or the order
        of the dimensions. Without one, ``attrs["seed"]`` tells which was used.
    location, scale : str, optional
        Formulas in the covariates and coordinates, as for :class:`GEV`. A covariate that differs
        by cell can only be a plain term.
    shape : float, optional
        A fixed shape: 0 is Gumbel.
    scaling : str, optional
        In place of ``scale``, a formula for the log of a factor on the values, as for :class:`GEV`.
    at : dict or DataFrame, optional
        The covariate values at which to give levels; several add a dimension. A covariate that
        differs by cell may have a DataArray here. **By default, their last values.**
    levels : float, array_like or DataArray, optional
        Adds ``return_period``, with ``_lower`` and ``_upper``, along a dimension ``level``. A
        DataArray gives each cell its own level, such as one year's event, and adds no dimension.
        Under a GPD, a level below the threshold has NaN.
    versus : dict, optional
        The covariates of another climate. Each level then has its ``risk_ratio`` likewise, which
        may be infinite, and ``impossible_versus``, the probability that it cannot happen there.
    shape_prior : Prior, optional
        Any of :mod:`evbayes.priors`; the default is ``weak()``. ``xi > 0`` is the heavy tail.
    pool : (str, str), optional
        Two dimensions or coordinates, such as ``("lon", "lat")``, over which neighbouring cells
        share their shape. Names for longitude and latitude mean distances over the globe.
        ``shape_prior`` is then for the mean shape of the whole map.
    minima, blocks_per_year
        As for :class:`GEV`.
    threshold : float or DataArray, optional
        Fit a GPD to the peaks above it.
    decluster, obs_per_year, years
        As for :class:`GPD`. ``years`` may differ by cell.
    ci_prob : float, default 0.95
        Probability of the equal-tailed intervals.
    draws : int, default 4000
        Weighted draws for each cell. A cell whose effective size is under a quarter of this is
        sampled again, with more care and more draws.
    threads : int, optional
        For an array in memory; by default, one for each core. Dask has its own setting.
    progressbar : bool, default True
        Whether a long run on an array in memory shows its progress.

    Returns
    -------
    Dataset
        ``median``, ``lower``, ``upper`` and ``predictive`` by period and cell. By cell: each
        parameter's median with its ``_lower`` and ``_upper``, ``min_ess``, ``pareto_k``,
        ``attempts``, ``n_values``, ``doubts`` and ``status``. ``status`` is 0 where the cell was
        fitted. Elsewhere it is a :class:`evbayes.grid.Status`, and the answers are NaN.

    Examples
    --------
    >>> import numpy as np, xarray as xr
    >>> values = np.random.default_rng(1).gumbel(30, 8, (60, 3, 4))
    >>> maxima = xr.DataArray(values, dims=("year", "lat", "lon"))
    >>> fit_many(maxima, dim="year", periods=[10, 100], seed=1)["median"].shape
    (2, 3, 4)
    """
    given = checked_grid(dataarray, dim)
    array, order, warnings = in_time_order(
        given, dim, annual=threshold is None and blocks_per_year == 1
    )
    periods = 100 if periods is None and aep is None and levels is not None else periods
    index, points = period_index(periods, aep), quantile_points(ci_prob)
    blocks = positive("blocks_per_year", blocks_per_year)
    options: dict[str, Any] = {"decluster": decluster, "obs_per_year": obs_per_year, "years": years}
    peaks, asked = None, in_years(index, 1 / blocks if threshold is None else 0)
    extras: dict[str, xr.Variable] = {}
    if threshold is None:
        _refuse(options, "is for a GPD: give threshold= too")
        BlockTail(Distribution(Gev(), 0, 1, 0), blocks).check_period(asked.min())
        warnings += block_warnings(array.get_index(dim), array.attrs, blocks, minima=bool(minima))
        if scaling is not None:
            _refuse({"scale": scale}, "and scaling= cannot both be given on a grid. Keep one")
        formulas = {"location": location} | (
            {"scale": scale} if scaling is None else {"scaling": scaling}
        )
    else:
        unusual: dict[str, Any] = {
            "minima": minima or None,
            "blocks_per_year": None if blocks == 1 else blocks,
        }
        unusual |= {"location": location, "scaling": scaling}
        _refuse(unusual, "is for a GEV, and threshold= asks for a GPD")
        positive("A return period", asked.min().item())
        peaks, extras = peak_rules(array, dim, warnings, threshold=threshold, **options)
        formulas = {"scale": scale}
    terms = regressors(given, dim, order, covariates, formulas, at, versus)
    events = None
    if levels is None:
        _refuse({"versus": versus}, "compares the chances of a level: give levels= too")
    elif isinstance(levels, xr.DataArray) and set(levels.dims) & set(array.dims):
        extras["levels"] = per_cell("levels", levels, array, dim)
    else:
        events = number_index(levels, "level")
        extras["levels"] = xr.Variable("_asked", events.to_numpy(float))
    plan = Plan(
        shape=_shape(shape, shape_prior),
        location=terms.location,
        scale=terms.scale,
        covariates=terms.names,
        peaks=peaks,
        sign=-1 if minima else 1,
        blocks_per_year=blocks,
        periods=asked.astype(float),
        points=np.array(points),
        draws=count("draws", draws, 500, limits.DRAWS),
        seed=secrets.randbits(32) if seed is None else count("seed", seed, 0),
        scaling=bool(scaling is not None and terms.scale.labels),
        levels=int(levels is not None) if events is None else len(events),
    )
    cells = array.size // array.sizes[dim] if array.chunks is None else 1
    limits.NUMBERS.check(cells * plan.rows * (len(index) + plan.levels), "Without dask, that grid")
    if pool is not None:
        if plan.fixed_shape:
            raise InputError("pool= shares the shape, and shape= fixes it. Leave out one of them.")
        extras |= tiling(array, dim, pool)
    dataset.check_names(plan, array, dim, terms.rows, events)
    threads = cores() if threads is None else count("threads", threads)
    answers = dataset.compute(plan, array, dim, extras | terms.inputs, threads, progressbar)
    facts = _facts(plan, ci_prob, threshold, decluster, warnings + terms.warnings) | terms.attrs
    facts |= {} if pool is None else {"pool": list(Coordinates.of(pool, "pool").names)}
    result = dataset.labelled(plan, answers, array, dim, index, terms.rows, events, facts)
    if result["status"].chunks is None:
        for sentence in tally(result["status"], result["doubts"]):
            warn(sentence)
    return result


def _refuse(options: dict[str, Any], why: str) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{name}= {why}.")


def _shape(shape: Any, shape_prior: Any) -> Prior | float:
    """The shape's prior, or its fixed value."""
    if shape is None or (isinstance(shape, str) and shape.strip() == "1"):
        prior = checked_priors(shape_prior, None, ["xi"])["xi"]
        shape_numbers(prior)
        return prior
    if not is_number(shape) or finite("shape", shape) <= -1:
        raise InputError(
            f"On a grid the shape is estimated, or fixed by a number above -1; got {shape!r}. "
            "For covariates in the shape, fit the cells one by one."
        )
    checked_priors(shape_prior, None, [])
    return float(shape)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _facts(
    plan: Plan, ci_prob: float, threshold: Any, decluster: RunLength, warnings: list[str]
) -> dict[str, Any]:
    """What was done, as attributes that netCDF and Zarr can hold."""
    facts = {
        "extreme_value_model": "GPD" if plan.peaks else "GEV",
        "shape_prior": f"fixed at {plan.shape:g}" if plan.fixed_shape else str(plan.shape),
        "ci_prob": float(ci_prob),
        "draws": plan.draws,
        "seed": plan.seed if plan.seed < 2**63 else str(plan.seed),
        "evbayes_version": __version__,
        "warnings": warnings,
    }
    if not plan.peaks:
        return facts | {"minima": int(plan.sign < 0), "blocks_per_year": plan.blocks_per_year}
    facts["threshold"] = float(threshold) if is_number(threshold) else "given for each cell"
    return facts if decluster is None else facts | {"decluster": str(decluster)}
