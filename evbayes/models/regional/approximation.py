"""The posterior of a hierarchical GEV region, without a compiler.

Each record becomes an estimate with a normal error. Given the spreads and ranges, all else is then
normal, and is drawn directly. It is a relative of Max-and-Smooth (Hrafnkelsson et al. 2021).
"""

import numpy as np
from scipy import linalg, special

from evbayes._core.types import Array, Floats
from evbayes.classical.regional.smoothing import Smoother
from evbayes.distributions.kernels import expand
from evbayes.inference.diagnostics import APPROXIMATION, MAX_STEP, Diagnostics
from evbayes.inference.sampling import Posterior
from evbayes.models.regional.hierarchy import CENTRE_SD, LEVELS, SLOPE_SD, Hierarchy
from evbayes.models.regional.records import Independent, Records, SharingStorms
from evbayes.priors.base import Prior

_ROUNDS = 60
_MILDEST, _RAREST = -3.0, 15.0
"""No draw may put a value of a site beyond these reduced values, or outside its support."""


@np.errstate(all="ignore")
def approximate(
    hierarchy: Hierarchy, values: Floats, prior: Prior | None, shape: tuple[int, int], seed: int
) -> Posterior:
    """``values`` are by (year, site). ``prior`` is for ``xi``, and ``shape`` is the draws'."""
    rng, total, network = np.random.default_rng(seed), shape[0] * shape[1], hierarchy.network
    smoother = _smoother(hierarchy, prior, values.shape[1])
    records: Records = (
        SharingStorms(hierarchy, values, network.distances)
        if network and hierarchy.adjust
        else Independent(hierarchy, values)
    )
    hyper, information, step = _settle(smoother, records)
    sets, weights = smoother.sets(hyper, information, records.estimates, records.errors)
    counts = np.diff(np.rint(total * np.cumsum(weights)).astype(int), prepend=0)
    noise = rng.standard_normal((total, len(smoother.mean))).T
    noise = linalg.blas.dtrmm(
        1, np.linalg.cholesky(records.noise()), noise, lower=True, overwrite_b=True
    )
    parts = [
        np.vstack(smoother.draw(own, records.estimates, records.errors, errors, rng))
        for own, errors in zip(sets, np.split(noise, np.cumsum(counts)[:-1], axis=1), strict=True)
        if errors.size
    ]
    order = rng.permutation(total)
    latent, hypers = np.hstack(parts)[:, order], np.repeat(sets, counts, axis=0)[order]
    if prior is not None:
        _under_own_prior(latent, _first_columns(hierarchy)[2], prior)
    draws = _named(hierarchy, smoother, latent, hypers, rng)
    strained = _within_support(hierarchy, draws, values)
    diagnostics = Diagnostics(
        APPROXIMATION, 1.0, float(total), 0, None, step, float(1 / (weights @ weights)), strained
    )
    shaped = {name: own.reshape(*shape, *own.shape[1:]) for name, own in draws.items()}
    return Posterior(shaped, {"diverging": np.zeros(shape, bool)}, diagnostics)


def _first_columns(hierarchy: Hierarchy) -> list[int]:
    """Where each level's centre stands among the coefficients, and then any shared errors."""
    return np.cumsum([0, *(1 + len(p.slopes) for p in hierarchy.predictors.values())]).tolist()


def _centres(hierarchy: Hierarchy, prior: Prior | None) -> list[tuple[float, float]]:
    """The mean and sd of each level's centre. The shape's prior is at first taken as normal."""
    pairs = zip(hierarchy.guessed()[0][:2], hierarchy.units(), strict=False)
    centres = [(float(guess.mean()), CENTRE_SD * unit) for guess, unit in pairs]
    return centres if prior is None else [*centres, prior._moments]


def _shared_root(hierarchy: Hierarchy) -> Floats:
    """A root of the covariance of the error that all sites share, where storms have no places."""
    shared = hierarchy.at_site.shared * hierarchy.adjust
    return np.asarray(np.linalg.cholesky(shared + 1e-10 * np.eye(len(shared))))


def _smoother(hierarchy: Hierarchy, prior: Prior | None, sites: int) -> Smoother:
    predictors, network = hierarchy.predictors.values(), hierarchy.network
    means, sds = np.transpose(_centres(hierarchy, prior))
    design = linalg.block_diag(
        *(
            np.column_stack([np.full(sites, sd), SLOPE_SD * p.unit * p.basis])
            for sd, p in zip(sds, predictors, strict=True)
        )
    )
    if network is None:
        slopes = np.eye(len(means))
        slopes[:2, 0] = hierarchy.steps.mean() * np.array([1, -float(hierarchy.logged)])
        design = np.hstack([design, np.repeat(slopes @ _shared_root(hierarchy), sites, axis=0)])
    distances = network.distances if network else np.zeros((sites, sites))
    units = np.outer(hierarchy.units()[: len(means)], np.ones(2 if network else 1))
    return Smoother(design, np.repeat(means, sites), units, distances)


def _settle(smoother: Smoother, records: Records) -> tuple[Floats, Floats, float]:
    """The hyperparameters' mode and information, and the last round's move in posterior sds."""
    hyper, last = smoother.start(), np.full(1, np.inf)
    for number in range(_ROUNDS):
        solved = smoother.solve(hyper, records.estimates, records.errors)
        mean = records.estimates - records.errors @ solved.pull
        # These two are the costliest, and change little once the first rounds are over.
        if number < 2 or number % 4 == 0:
            information = smoother.information(hyper, solved)
        if number in (0, 4):
            weighed = np.sum(records.errors @ solved.precision * records.errors, axis=1)
            sd = np.sqrt(np.diag(records.errors) - weighed)
        move = smoother.step(hyper, solved, information)
        moves = np.abs(mean - last) / sd, np.abs(move.ravel()) * np.sqrt(np.diag(information)) / 3
        if (step := float(max(map(np.max, moves)))) < MAX_STEP / 2:
            break
        share = 0.7 if number < 8 else 0.35 if number < 30 else 0.2
        hyper, last = hyper + min(1, 1.4 * share) * move, mean
        records.refine(solved, share)
    return hyper, information, step


def _under_own_prior(latent: Floats, row: int, prior: Prior) -> None:
    """Move the draws from the normal that stood for the shape's prior to that prior itself."""
    (centre, unit), standard = prior._moments, latent[row]
    mean, sd = standard.mean(), standard.std()
    low, high = (np.array(prior.support) - centre) / unit
    middle = np.clip(mean, low, high)
    grid = np.linspace(max(low, middle - 8 * sd), min(high, middle + 8 * sd), 802)[1:-1]
    own = prior.logpdf(centre + unit * grid) + (grid**2 - ((grid - mean) / sd) ** 2) / 2
    mass = special.softmax(own)
    moved = np.interp(special.ndtr((standard - mean) / sd), np.cumsum(mass) - mass / 2, grid)
    latent += np.outer(latent @ (standard - mean) / (len(standard) * sd**2), moved - standard)


def _named(
    hierarchy: Hierarchy,
    smoother: Smoother,
    latent: Floats,
    hypers: Floats,
    rng: np.random.Generator,
) -> dict[str, Floats]:
    """The variables that the PyMC model records."""
    firsts, size = _first_columns(hierarchy), smoother.design.shape[1]
    seen = smoother.mean[:, None] + smoother.design @ latent[:size] + latent[size:]
    levels = seen.reshape(len(hierarchy.predictors), -1, seen.shape[1]).swapaxes(1, 2)
    draws: dict[str, Array] = {}
    centres, at_zero = [], []
    for number, (level, predictor) in enumerate(hierarchy.predictors.items()):
        row, first = number * levels.shape[2], firsts[number]
        standard = SLOPE_SD * predictor.unit * latent[first + 1 : firsts[number + 1]]
        slopes = np.linalg.solve(predictor.triangle, standard)
        centres.append(smoother.mean[row] + smoother.design[row, first] * latent[first])
        at_zero.append(centres[-1] - predictor.means @ slopes)
        draws |= dict(zip(predictor.slopes, slopes, strict=True))
        for part, own in zip(("spread", "field", "range"), hypers[:, number].T, strict=False):
            draws[f"{level}_{part}"] = np.exp(own)
        draws[f"ungauged_{level}"] = rng.standard_normal(len(hypers))
    draws |= dict(zip(("mu", "sigma"), hierarchy.natural(*at_zero[:2]), strict=True))
    draws |= {"location_mean": centres[0], "scale_mean": centres[1]}
    if hierarchy.fixed is None:
        draws["xi"] = at_zero[2]
        draws |= {"xi_mean": centres[2]} if hierarchy.predictors["shape"].slopes else {}
    dist = (*hierarchy.natural(levels[0], levels[1]), levels[2] if len(levels) > 2 else 0.0)
    if hierarchy.network is None:
        error = _shared_root(hierarchy) @ latent[firsts[-1] : size]
        draws |= {f"shared_{level}": own for level, own in zip(LEVELS, error, strict=False)}
        dist = hierarchy.moved(dist, [*-error[..., None], 0.0], hierarchy.steps)
    names = ("site_mu", "site_sigma", "site_xi")[: len(levels)]
    draws.update(zip(names, dist, strict=False))
    return draws


def _within_support(hierarchy: Hierarchy, draws: dict[str, Floats], values: Floats) -> float:
    """Widen each scale that all but rules out a value. Return the share of scales that did."""
    mu, sigma, xi = hierarchy.recorded_dists(draws)
    ends = np.fmin.reduce(values), np.fmax.reduce(values)
    least = [
        (end - mu) / expand(np.float64(w), xi)
        for end, w in zip(ends, (_MILDEST, _RAREST), strict=True)
    ]
    factors = np.fmax(np.fmax(*least) / sigma, 1)
    draws["site_sigma"] = draws["site_sigma"] * factors
    return float(np.mean(factors > 1))
