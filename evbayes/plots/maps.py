"""A return level over space, beside its uncertainty."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from evbayes._core.messages import listing
from evbayes.errors import InputError, quiet
from evbayes.plots import canvas
from evbayes.results.fitted import AnyResult, Fitted
from evbayes.series.places import Coordinates
from evbayes.series.questions import period_index, rarity

_SIDE = 36


def plot_map(
    dataset_or_fit: xr.Dataset | AnyResult,
    period: float = 100,
    *,
    aep: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Two maps: the median return level, and the width of its interval.

    Parameters
    ----------
    dataset_or_fit : Dataset, or the Fit of a region with coordinates
        The result of ``fit.map`` or of :func:`fit_many`. A fit shows its gauges and, unless it
        needs descriptors, the surface between them.
    period, aep : float
        The level to draw.
    ax : Axes, optional
        Its place is divided between the two maps. The first is returned.
    """
    index, fits = period_index(period, aep, period if aep else None), []
    if isinstance(dataset_or_fit, xr.Dataset):
        layers = [_chosen(dataset_or_fit, str(index.name), index[0])]
    else:
        fits = [Fitted.of(dataset_or_fit)]
        layers = [_chosen(own, str(index.name), index[0]) for own in _of_fit(fits[0], index)]
    axes, data = _coordinates(layers[-1]), layers[-1]
    units, ci_prob = (data["median"].attrs.get(name) for name in ("units", "ci_prob"))
    layers = [own.assign(width=own["upper"] - own["lower"]) for own in layers]
    panels = _pair(ax)
    labels = (
        f"{rarity(index, index[0])} level",
        f"Width of the {canvas.percent(ci_prob or 0.95)} interval",
    )
    for panel, name, label, colours in zip(
        panels, ("median", "width"), labels, ("viridis", "magma_r"), strict=True
    ):
        values = np.concatenate([np.ravel(own[name]) for own in layers])
        if np.isnan(values).all():
            raise InputError("No place has a level to draw. Look at the variable status.")
        low, high = np.nanquantile(values, [0.005, 0.995])
        for own in layers:
            drawn = _draw(panel, own[name], axes, {"cmap": colours, "vmin": low, "vmax": high})
        label = canvas.with_units(label, units)
        panel.figure.colorbar(drawn, ax=panel, label=label, location="top", shrink=0.9)
    table = (
        data[["median", "lower", "upper", "predictive"]].expand_dims(str(index.name)).to_dataframe()
    )
    table.attrs = {"warnings": np.atleast_1d(data.attrs.get("warnings", [])).tolist()}
    failures = [str(data.attrs["diagnostics"])] if data.attrs.get("unreliable") and not fits else []
    x, y = map(canvas.plain, axes.names)
    canvas.finish(panels[1], table, x, "", failures=failures)
    panels[1].tick_params(labelleft=False)
    return canvas.finish(panels[0], table, x, y, units=units, fits=fits, failures=failures)


def _of_fit(fitted: Fitted, index: Any) -> list[xr.Dataset]:
    """The surface within reach of the gauges, if their coordinates suffice, and then the gauges."""
    if "map" not in fitted.model.topics or not fitted.bayesian:
        raise InputError(
            "A map needs the fit() of ev.Regional with coordinates=, or a Dataset of levels."
        )
    gauges = fitted.result.map(None, index)
    names = _coordinates(gauges).names
    if set(fitted.model.place_names) != set(names):
        return [gauges]
    spans = {
        name: _unwrapped(gauges[name], name == names[0] and _coordinates(gauges).geographic)
        for name in names
    }
    with quiet():
        grid = {
            name: np.linspace(own.values.min(), own.values.max(), _SIDE)
            for name, own in spans.items()
        }
        surface = fitted.result.map(xr.Dataset(coords=grid), index)
    return [surface.where(surface["distance"] <= surface["distance"].attrs["far_beyond"]), gauges]


def _chosen(data: xr.Dataset, name: str, value: float) -> xr.Dataset:
    if not {"median", "lower", "upper", "predictive"} <= set(data) or name not in data.coords:
        raise InputError(f"This is no result of fit.map or fit_many, with levels by {name}.")
    if value not in (known := np.atleast_1d(data[name]).tolist()):
        raise InputError(f"There is no {name} {value:g}. Choose from {listing(known)}.")
    return data.sel({name: value}) if name in data.dims else data


def _coordinates(data: xr.Dataset) -> Coordinates:
    dims, named = data["median"].dims, data.attrs.get("place_names", data.attrs.get("pool"))
    axes = (
        Coordinates.among(data.coords) if named is None else Coordinates.of([*map(str, named)], "")
    )
    if axes is None and len(dims) == 2:
        rows, columns = map(str, dims)
        axes = Coordinates((rows, columns) if rows == "x" else (columns, rows), False)
    if axes is None:
        raise InputError("The levels have no places. Give them coordinates named lon and lat.")
    own = {dim for name in axes.names for dim in data[name].dims}
    for dim in set(dims) - own - {"period", "aep"}:
        raise InputError(f"The levels also vary with {dim}. Choose one, with .sel({dim}=...).")
    return axes


def _pair(ax: Axes | None) -> tuple[Axes, Axes]:
    ax = canvas.axes(ax)
    if (place := ax.get_subplotspec()) is None:
        raise InputError("ax must be a subplot, as its place is divided between two maps.")
    halves = place.subgridspec(1, 2)
    ax.set_subplotspec(halves[0])
    return ax, ax.figure.add_subplot(halves[1], sharex=ax, sharey=ax)


def _unwrapped(x: xr.DataArray, longitude: bool) -> xr.DataArray:
    """Longitudes that run on across the date line or the meridian, where the map does."""
    narrower = (
        own
        for own in (x % 360, (x + 180) % 360 - 180)
        if np.ptp(own.values) < 0.9 * np.ptp(x.values)
    )
    return next(narrower, x) if longitude else x


def _draw(ax: Axes, values: xr.DataArray, axes: Coordinates, style: dict[str, Any]) -> Any:
    x, y = _unwrapped(values[axes.names[0]], axes.geographic), values[axes.names[1]]
    ax.set_aspect(1 / max(np.cos(np.radians(float(y.mean()))), 0.3) if axes.geographic else "equal")
    if values.ndim == 2 and min(values.shape) > 1:
        order = {own.dims[0]: np.argsort(own.values) for own in (x, y) if own.ndim == 1}
        parts = (own.isel(order).transpose(*values.dims) for own in xr.broadcast(x, y, values))
        return ax.pcolormesh(*parts, shading="nearest", rasterized=True, **style)
    x, y, values = xr.broadcast(x, y, values)
    size = float(np.clip(6000 / values.size, 6, 45))
    return ax.scatter(
        x, y, size, np.ravel(values), edgecolors="white", linewidths=0.5, zorder=3, **style
    )
