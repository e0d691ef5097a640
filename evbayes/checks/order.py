"""Tests of whether a record's order is random: serial correlation, and a step change."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from evbayes._core.messages import stamp
from evbayes._core.types import Data, Floats, Seed
from evbayes.checks.result import Check
from evbayes.classical.record import CheckedSeries
from evbayes.classical.samples import as_samples, batch_sizes, generator

_SHUFFLES = 4999
# Longer records use the large-sample distributions.
_SHUFFLE_UP_TO = 1000


def serial_test(y: ArrayLike, data: Data | None = None, *, seed: Seed = None) -> Check:
    """Test whether each value depends on the one before (Wald and Wolfowitz 1943).

    This is their test of serial correlation, not the runs test.

    Parameters
    ----------
    y : array_like, Series, DataArray or str
        The values, or the name of a column of ``data``. An index of times or years orders them.
    seed : int or Generator, optional
        Without it the seed is fixed.

    Returns
    -------
    Check
        ``statistic`` is the standardised sum of products of neighbours. ``p_value`` is two-sided;
        up to 1,000 values it comes from shuffling them, as extremes are too skewed for the normal
        distribution. The details are the lag-one ``correlation`` and the textbook
        ``normal_p_value``.
    """
    record = CheckedSeries.of(y, data, annual=True)
    x = as_samples(record.valid, least=5, purpose="a test of serial correlation")
    x, n = stats.zscore(x - x[0]), x.size
    s4, mean = np.sum(x**4), -n / (n - 1)
    variance = (n**2 - s4) / (n - 1) + (n**2 - 2 * s4) / ((n - 1) * (n - 2)) - mean**2
    # With all values but one tied, every order gives the same sum.
    sd = np.sqrt(variance) if variance > 1e-10 * n else np.inf

    def departure(rows: Floats) -> Floats:
        return np.sum(rows * np.roll(rows, 1, axis=-1), axis=-1) - mean

    z = float(departure(x) / sd)
    normal = float(2 * stats.norm.sf(abs(z)))
    shuffle = n <= _SHUFFLE_UP_TO and z != 0
    return Check.of(
        "Wald-Wolfowitz test of serial correlation",
        z,
        _shuffled_p(x, departure, seed) if shuffle else normal,
        n=n,
        found=f"Successive values are {'alike' if z > 0 else 'opposed'}, not independent",
        not_found="No dependence between successive values was found",
        warnings=record.notes,
        correlation=float((departure(x) + mean) / n),
        normal_p_value=normal,
    )


def change_point_test(y: ArrayLike, data: Data | None = None, *, seed: Seed = None) -> Check:
    """Test for a step change in level at an unknown time (Pettitt 1979).

    The arguments are those of `serial_test`.

    Returns
    -------
    Check
        ``statistic`` is Pettitt's K. Up to 1,000 values ``p_value`` comes from shuffling them, as
        Pettitt's own approximation rejects too seldom. The details are ``change_after``, the index
        label of the last value before the likeliest change, and ``shift``, the change in median.
    """
    record = CheckedSeries.of(y, data, annual=True)
    x = as_samples(record.valid, least=5, purpose="a change-point test")
    n, scores = x.size, 2 * stats.rankdata(x) - (x.size + 1)
    path = np.cumsum(scores)
    last = int(np.abs(path).argmax())
    if n <= _SHUFFLE_UP_TO:
        p_value = _shuffled_p(scores, lambda rows: np.abs(rows.cumsum(axis=-1)).max(axis=-1), seed)
    else:
        # A Brownian bridge, with Siegmund's allowance for seeing it at only n points.
        p_value = stats.kstwobign.sf((abs(path[last]) / scores.std(ddof=1) + 0.5826) / np.sqrt(n))
    label = record.series.dropna().index[[last]].tolist()[0]
    when = stamp(label) if record.times is not None else f"row {stamp(label)}"
    return Check.of(
        "Pettitt change-point test",
        abs(path[last]),
        p_value,
        n=n,
        found=f"The values after {when} are {'higher' if path[last] < 0 else 'lower'} than before",
        not_found="No step change was found",
        warnings=record.notes,
        change_after=label,
        shift=float(np.median(x[last + 1 :]) - np.median(x[: last + 1])),
    )


def _shuffled_p(x: Floats, statistic: Callable[[Floats], Floats], seed: Seed) -> float:
    """The share of orders, the observed one included, whose statistic is as far from zero."""
    rng, observed = generator(seed), abs(statistic(x)) * (1 - 1e-10)
    reached = sum(
        np.sum(np.abs(statistic(rng.permuted(np.tile(x, (size, 1)), axis=1))) >= observed)
        for size in batch_sizes(_SHUFFLES, x.size)
    )
    return float(1 + reached) / (1 + _SHUFFLES)
