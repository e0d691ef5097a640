"""The figure of an attribution study."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from evbayes._core.arguments import choice
from evbayes.errors import InputError
from evbayes.plots import canvas
from evbayes.plots.levels import curve_table, draw_several, limit_view
from evbayes.results.attribution import Attribution
from evbayes.results.fitted import Fitted, model_of, row_text


def plot_attribution(
    study: Attribution, *, event: str = "included", ax: Axes | None = None
) -> Axes:
    """Both climates' return levels, with the record moved to each, and a line at the event.

    Parameters
    ----------
    study : Attribution
        What :func:`attribute` returned.
    event : {"included", "excluded"}
        Which of its two fits to draw.
    """
    if not isinstance(study, Attribution):
        model_of(study)
        raise InputError("plot_attribution takes what ev.attribute returns.")
    fitted = Fitted.of(study.fits[choice("event", event, study.fits)])
    sign, ci_prob = fitted.sign({}), study.table.attrs["ci_prob"]
    climates = {
        row_text(study.versus): study.versus,
        f"{study.year}: {row_text(study.at)}": study.at,
    }
    tables = {
        name: curve_table(fitted, row, {}, None, ci_prob, 2) for name, row in climates.items()
    }
    ax = canvas.axes(ax)
    draw_several(ax, tables, shared_record=False)
    ax.axhline(study.level, color=canvas.RED, linewidth=1, label=f"The event of {study.year}")
    shown = [table[column] for table in tables.values() for column in ("median", "observed")]
    limit_view(ax, [*shown, pd.Series(np.full(1, study.level))], sign)
    canvas.log_axis(ax)
    table = pd.concat(tables, names=["curve"])
    warnings = [text for own in tables.values() for text in own.attrs["warnings"]]
    table.attrs, units = {"warnings": warnings, "event": study.level}, fitted.model.units
    return canvas.finish(
        ax,
        table,
        "Return period (years)",
        canvas.with_units(canvas.plain(fitted.name({})) or "Return level", units),
        units=units,
        fits=[fitted],
        legend=canvas.ABOVE | {"ncols": 2},
    )
