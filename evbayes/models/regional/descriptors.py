"""Matching a table of site descriptors, such as area and altitude, to the sites."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from evbayes._core.messages import listing
from evbayes.classical.regional.layouts import site_column
from evbayes.classical.regional.region import Region
from evbayes.errors import InputError
from evbayes.series.records import as_frame, covariate


def site_descriptors(region: Region, given: Any, names: Sequence[str]) -> pd.DataFrame:
    """The named descriptors, a row for each site in order."""
    if not names:
        return pd.DataFrame(index=region.sites)
    table = _by_site(region.descriptors if given is None else as_frame(given), region.sites)
    if missing := [name for name in names if name not in table]:
        raise InputError(
            f"The model names {missing[0]!r}, which is not among the site descriptors "
            f"({listing(list(table.columns)) or 'none were given'}). Pass descriptors=, a table "
            "with a row for each site."
        )
    used = pd.DataFrame({name: covariate(table, name, region.sites) for name in names})
    for name, column in used.items():
        if column.isna().any():
            raise InputError(
                f"{name} is missing for the sites {listing(list(used.index[column.isna()]))}. "
                "Complete the descriptors, or leave those sites out."
            )
    return used


def _by_site(table: pd.DataFrame, sites: pd.Index) -> pd.DataFrame:
    texts = [str(site) for site in sites]
    # A table may have both codes and names. Those that the records use are the sites.
    column = site_column(table)
    keys = [table.index, *(table[c] for c in table if set(texts) <= set(table[c].astype(str)))]
    keys = keys if column is None else [table[column], *keys]
    if isinstance(table.index, pd.RangeIndex):
        keys.append(keys.pop(column is not None))
    table = table.set_axis(max(keys, key=lambda key: len(set(texts) & set(map(str, key)))))
    labels = pd.Index([str(label) for label in table.index])
    if labels.has_duplicates:
        twice = labels[labels.duplicated()][0]
        raise InputError(f"The descriptors have two rows for site {twice}. Keep one.")
    if len(table) and not labels.isin(texts).any():
        raise InputError(
            f"The descriptors' rows are labelled {listing(list(labels), limit=3)}, and the sites "
            f"{listing(texts, limit=3)}. Index them by site, or add a column named site."
        )
    return table.set_axis(labels).reindex(texts).set_axis(sites)
