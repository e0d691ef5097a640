"""The likelihood-ratio test of the Gumbel distribution against the GEV."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from evbayes._core.types import Data, Floats
from evbayes.checks.result import Check
from evbayes.classical.likelihood import fit_gev_ml
from evbayes.classical.record import CheckedSeries
from evbayes.classical.samples import as_samples
from evbayes.distributions import gev_logpdf
from evbayes.errors import InputError, warn


def gumbel_test(y: ArrayLike, data: Data | None = None) -> Check:
    """Test whether maxima need a shape other than Gumbel's ``xi = 0``.

    The deviance is multiplied by ``1 - 2.8/n`` (Perreault and Bobée 1992), without which short
    records reject too often.
    ``y`` is block maxima, or the name of their column in ``data``; for minima, their negatives.

    Returns
    -------
    Check
        ``statistic`` is the corrected deviance. The details are the GEV's ``xi`` and the plain
        ``deviance``.
    """
    record = CheckedSeries.of(y, data, annual=True)
    record.expect_maxima()
    x = as_samples(record.valid, least=10, purpose="a test of the Gumbel distribution")
    xi, loglik = _best_gev(x)
    if xi == -1:
        warning = "The GEV likelihood has no maximum with xi > -1, so the test uses that bound."
        record.notes.append(warn(f"{warning} The largest values lie very close together."))
    deviance = max(2 * float(loglik - gev_logpdf(x, *fit_gev_ml(x, xi=0)).sum()), 0.0)
    statistic = (1 - 2.8 / x.size) * deviance
    tail = "heavier than Gumbel's" if xi > 0 else "bounded, unlike Gumbel's"
    return Check.of(
        "Test of Gumbel against GEV",
        statistic,
        stats.chi2.sf(statistic, 1),
        n=x.size,
        found=f"The tail is {tail}, with xi = {xi:.2f}",
        not_found=f"The record cannot tell its shape, xi = {xi:.2f}, from Gumbel's 0",
        warnings=record.notes,
        xi=xi,
        deviance=deviance,
    )


def _best_gev(x: Floats) -> tuple[float, float]:
    """The shape and log-likelihood at the maximum, or on the bound ``xi = -1``."""
    fitted = fit_gev_ml(x[None])[0]
    if np.isfinite(fitted[0]):
        return float(fitted[2]), float(gev_logpdf(x, *fitted).sum())
    # On the bound, the distances below the largest value are exponential.
    bound = -x.size * (np.log(np.mean(x.max() - x)) + 1)
    if bound < gev_logpdf(x, *fit_gev_ml(x, xi=0)).sum():
        raise InputError(
            f"The GEV likelihood of these {x.size} values has no maximum, so it cannot be tested: "
            f"{np.sum(x == x.min())} of them equal the smallest, {x.min():g}, and the largest is "
            f"{x.max():g}. Leave out dry years, and check for wrong values."
        )
    return -1.0, float(bound)
