"""Checking the data and the options of a regional model against its distribution."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from evbayes._core.arguments import choice, finite, is_number
from evbayes._core.messages import listing, stamp
from evbayes.classical.regional.region import Region
from evbayes.errors import InputError, quiet, warn
from evbayes.models.regional.at_site import AtSite
from evbayes.models.regional.families import SiteFamily
from evbayes.models.regional.hierarchy import Hierarchy
from evbayes.observations.screening import check_outliers
from evbayes.priors.arguments import LEVELS, checked_priors, is_for_xi
from evbayes.regression.syntax import Formula, parse


def screen(region: Region, family: SiteFamily) -> list[str]:
    """Refuse what the distribution cannot take, and warn of values that stand far apart."""
    if region.published:
        if family.method != "lmoments":
            raise InputError(
                f"A regional {family.label} needs the annual maxima themselves. A table of "
                'L-moments serves distribution="gev" and heterogeneity().'
            )
        return []
    table, warnings = region.table, []
    if family.transform is np.log10 and (table <= 0).any(axis=None):
        cells = [
            f"{table.iat[i, j]:g} at site {table.columns[j]} in {stamp(table.index[i])}"
            for i, j in np.argwhere(table <= 0)
        ]
        raise InputError(
            f"Log-Pearson III takes logarithms, so no value may be zero or negative: "
            f'{listing(cells)}. Use distribution="gev", or leave those sites out.'
        )
    for site, column in table.items():
        values = column.dropna()
        tied = int((values == values.min()).sum())
        ties = f"Site {site}: {tied} of the {len(values)} values are tied at the minimum, "
        ties += f"{values.min():g}"
        if 2 * tied > len(values):
            raise InputError(
                f"{ties}, which no continuous distribution can fit. Leave the site out."
            )
        if values.min() == 0 and tied >= max(3, len(values) / 10):
            warnings.append(f"{ties}. If they stand for missing years, set them to NaN.")
        # Among many short records, one would show a wide gap by chance.
        if len(values) >= 10:
            with quiet():
                warnings += [f"Site {site}: {warning}" for warning in check_outliers(values)]
    return [warn(warning) for warning in warnings]


def formulas(
    family: SiteFamily, location: Any, scale: Any, shape: Any, sites: int
) -> tuple[dict[str, Formula], float | None]:
    """The formula of each level, and the shape if it is fixed."""
    fixed = finite("shape", shape) if is_number(shape) else None
    texts = {"location": location, "scale": scale, "shape": shape if fixed is None else "1"}
    parsed = {
        level: parse(text, level).refuse_offset("A regional model") for level, text in texts.items()
    }
    if fixed is not None and len(family.shapes) > 1:
        raise InputError(f"The {family.label} has two shapes, which shape={shape!r} cannot fix.")
    if parsed["shape"].variables and family.shape != "xi":
        raise InputError(f"All sites share the shape of a {family.label}, so it takes no formula.")
    if sites == 1 and any(formula.variables for formula in parsed.values()):
        raise InputError("A formula of site descriptors needs several sites, and there is one.")
    return parsed, fixed


def is_logged(link: str, family: SiteFamily, region: Region, at_site: AtSite) -> bool:
    """Whether the location is pooled on the log scale."""
    choice("link", link, ("auto", "log", "identity"))
    if family.transform is np.log10:
        if link == "log":
            raise InputError("Log-Pearson III already works on logarithms. Drop link=.")
        return False
    low = region.sites[at_site.guesses[0] <= 0]
    if link == "log" and len(low):
        raise InputError(
            f'The location is not positive at {listing(list(low))}. Use link="identity".'
        )
    suits = len(region.sites) > 1 and not len(low) and not (region.table < 0).any(axis=None)
    return link == "log" or (link == "auto" and suits)


def priors(
    hierarchy: Hierarchy, shape_prior: Any, given: Mapping[str, Any] | None
) -> dict[str, Any]:
    """The priors by name, with the family's own defaults for its shapes."""
    family, shapes = hierarchy.family, hierarchy.shapes
    if shape_prior is not None and len(shapes) > 1:
        raise InputError(
            f"The {family.label} has two shapes. Give theirs in priors=, as {listing(shapes)}."
        )
    names = (*shapes, *hierarchy.extras)
    if isinstance(given, Mapping):
        for name in {LEVELS, family.location, family.scale} & set(given):
            raise InputError(f"A region takes priors on {listing(names)}, but not on {name}.")
    checked = checked_priors(shape_prior, given, names, shapes)
    if shape_prior is None:
        checked |= {name: family.shapes[name] for name in shapes if name not in (given or {})}
    for name, prior in checked.items():
        if name == "skew" and is_for_xi(prior):
            warn(
                f"The prior {prior} was made for xi, and is here put on the skew of the logs, "
                "which is another quantity. Use normal() with a regional skew and its error."
            )
        positive = name.endswith(("_spread", "_field", "_range"))
        least = {"theta_star": 1, "lambda_star": 0}.get(name, 0 if positive else -np.inf)
        if prior.support[0] < least:
            raise InputError(f"{name} cannot be below {least}, which its prior, {prior}, allows.")
    return checked
