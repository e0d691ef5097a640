"""The shape's prior against its posterior."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.stats import gaussian_kde

from evbayes.errors import InputError
from evbayes.plots import canvas
from evbayes.plots.canvas import COLOURS, GREY, plain
from evbayes.results.fitted import AnyResult, Fitted


def plot_shape(fit: AnyResult, *, ax: Axes | None = None) -> Axes:
    """The prior and the posterior density of the shape ``xi``, or of each shape in the model.

    Where the shape has covariates, both hold at their means. An improper prior is left out.
    """
    fitted = Fitted.of(fit)
    if not fitted.bayesian:
        raise InputError("An estimate has no prior or posterior. Pass the result of model.fit().")
    names, values = fitted.model.shapes, fitted.shapes
    if not names:
        raise InputError("This model estimates no shape, so there is no prior or posterior of it.")
    priors = {k: prior for k, prior in fitted.model.priors.items() if k in names and prior.proper}
    ends = [np.quantile(v, [0.0, 1.0]) for v in values.values()]
    wide = [*ends, *(prior.quantile([0.002, 0.998]).clip(-2, 2) for prior in priors.values())]
    spans = np.array([*ends, (np.min(wide) - 0.02, np.max(wide) + 0.02)])
    parts = np.linspace(spans[:, 0], spans[:, 1], 100)
    table = pd.DataFrame(index=pd.Index(np.unique(parts), name="xi"))
    ax, drawn = canvas.axes(ax), []
    for number, name in enumerate(names):
        suffix, colour = f"_{name}" * (len(names) > 1), COLOURS[number % len(COLOURS)]
        density = _density(values[name], table.index.to_numpy(), priors.get(name))
        table[f"posterior{suffix}"] = density
        label = plain(f"Posterior of {name}".replace("::", " ")) if suffix else "Posterior"
        ax.plot(table.index, density, color=colour, label=label)
        canvas.band(ax, table.index, 0, density, colour)
        if name in priors:
            table[f"prior{suffix}"] = np.exp(priors[name].logpdf(table.index.to_numpy()))
            if priors[name] not in drawn:
                drawn.append(priors[name])
                ax.plot(table.index, table[f"prior{suffix}"], "--", color=GREY, label="Prior")
    signed = names[0].rpartition("::")[2].startswith("xi")
    label = "Shape ξ (above 0: heavy tail)" if signed else "Skew" if "skew" in names else "Shape"
    ax.set_ylim(0, 1.15 * table.max(axis=None))
    return canvas.finish(ax, table, label, "Density", fits=[fitted])


def _density(draws: np.ndarray, grid: np.ndarray, prior: Any) -> np.ndarray:
    """A kernel estimate, reflected at the prior's bounds so that none of it lies beyond them."""
    if not np.ptp(draws):
        raise InputError("Every draw of the shape is the same, so it has no density. Fit again.")
    kernel = gaussian_kde(draws[:: max(1, draws.size // 4000)])
    low, high = prior.support if prior else (-np.inf, np.inf)
    mirrors = [2 * end - grid for end in (low, high) if np.isfinite(end)]
    return sum(kernel(x) for x in (grid, *mirrors)) * ((grid > low) & (grid < high))
