"""All the evidence on block maxima: gauged, rounded, censored and historical."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from evbayes._core.messages import listing, stamp
from evbayes._core.types import Flags, Floats, Parameters, Rows
from evbayes.classical.positions import empirical_periods
from evbayes.distributions.family import Distribution
from evbayes.distributions.tails import BlockTail, Tail
from evbayes.errors import InputError
from evbayes.observations import peak_codes, screening
from evbayes.observations.base import scattered
from evbayes.observations.historical import Historical
from evbayes.observations.intervals import Intervals, rounded_to
from evbayes.observations.ranges import ENDS, perceived, ranges
from evbayes.series.annual import block_warnings
from evbayes.series.records import Record, complete_rows


@dataclass(frozen=True, eq=False)
class BlockMaxima(Intervals):
    """A row for each block: first those of the record, then those of the historical ``periods``."""

    sign: int
    blocks: float
    gauged: Flags
    perception: Floats
    """The level under which a row's maximum would not have been measured, or ``-inf``."""
    set_aside: Floats
    """The recorded value of a low flood or a zero, which the likelihood has as a bound; or NaN."""
    periods: tuple[Historical, ...] = ()
    low_threshold: float | None = None
    """Low floods are censored below it. Without it, what is set aside is a share at zero."""

    @property
    def zeros(self) -> Flags:
        """The rows that are a share at zero."""
        return (self.set_aside == 0) & (self.low_threshold is None)

    @property
    def years(self) -> float:
        return len(self.values) / self.blocks

    def take(self, rows: Rows) -> tuple[Self, Rows]:
        own = {name: getattr(self, name)[rows] for name in ("gauged", "perception", "set_aside")}
        return replace(super().take(rows)[0], **own), rows

    def tail(self, dist: Distribution, parameters: Parameters) -> Tail:
        return BlockTail(dist, self.blocks)

    def probabilities(self, dist: Distribution) -> Floats:
        # Historical floods are known because they were large, so theirs would not be uniform.
        return np.where(self.gauged, super().probabilities(dist), np.nan)

    def uniforms(self, dist: Distribution) -> Floats:
        """A censored value is placed within its bounds. Leaving it out would bias the rest."""
        if not (censored := self.gauged & ~self.bounded).any():
            return self.probabilities(dist)
        mild, extreme = self.cdf_bounds(dist)
        within = mild + scattered(len(censored)) * (extreme - mild)
        return np.where(censored, within, self.probabilities(dist))

    def empirical(self) -> pd.DataFrame:
        milder = np.isinf(self.low if self.sign > 0 else self.high)
        return empirical_periods(self.values[~milder], self.blocks, self.sign, self.values[milder])

    def positions(self) -> pd.DataFrame:
        """Every row's ``low``, ``high`` and ``kind``; and a ``level`` and ``period`` if it has one.

        Here a low flood has its own value again, and so its place in the order.
        """
        aside = np.isfinite(self.set_aside)
        values = self.values.mask(aside, self.set_aside).reset_index(drop=True)
        milder = np.isinf(self.low if self.sign > 0 else self.high) & ~aside
        table = empirical_periods(values[~milder], self.blocks, self.sign, values[milder])
        low, high = (np.where(aside, values, end) for end in (self.low, self.high))
        kinds = {"zero": self.zeros, "low flood": aside, "historical": ~self.gauged}
        kind = np.select(list(kinds.values()), list(kinds), "gauged")
        table = table.reindex(values.index).assign(low=low, high=high, kind=kind)
        return table.set_axis(self.values.index)

    def likelihood_data(self) -> dict[str, Any]:
        kind = "block maxima" if self.sign > 0 else "block minima"
        return {"kind": kind, "blocks per year": self.blocks} | super().likelihood_data()


def assemble(
    record: Record,
    covariates: Sequence[str],
    warnings: list[str],
    *,
    sign: int,
    blocks: float,
    resolution: float | None,
    censored: str | None,
    censor_below: float | None,
    periods: tuple[Historical, ...],
) -> tuple[BlockMaxima, pd.DataFrame]:
    """The intervals, and their covariates. Warnings are added to ``warnings``."""
    warnings += check_blocks(record, blocks, sign, covariates)
    table, marks = record.table, pd.Series("", index=record.table.index)
    if censored is not None:
        table, marks = table.drop(columns=censored), _marks(table[censored])
    elif peak_codes.FLAGS in table:
        coded = peak_codes.interpret(table, record.name, bool(periods), warnings)
        table, marks, periods = coded.table, coded.marks, periods or coded.periods
    ends = ranges(table, record.name, warnings) if ENDS[0] in table else None
    table = table[[record.name, *covariates]]
    if ends is not None:
        table = table.assign(**{record.name: np.fmin(table[record.name], _central(*ends.T))})
    kept = table.notna().all(axis=1).to_numpy()
    table = complete_rows(table, warnings)
    values, low, high = _gauged(table[record.name], marks[kept], resolution)
    history, perception = np.zeros(len(table), bool), np.full(len(table), -np.inf)
    if ends is not None:
        low, high = np.where(np.isnan(ends[kept].T), [low, high], ends[kept].T)
        history, levels = perceived(*np.sort([sign * low, sign * high], axis=0))
        perception = levels if sign > 0 else perception
    if censor_below is not None:
        values, low, high = _censored_below(values, low, high, censor_below, resolution)
    parts = [(table[list(covariates)], low, high, perception)]
    for period in periods:
        own = period._rows(covariates, sign, blocks)
        noted = (own[2] >= period.threshold) & (sign > 0)
        parts.append((*own, np.where(noted, period.threshold, -np.inf)))
    _check_overlap(periods, table.index)
    rows = pd.concat([part[0] for part in parts]).rename_axis(table.index.names)
    low, high, perception = (np.concatenate([part[i] for part in parts]) for i in (1, 2, 3))
    series = pd.Series(
        np.r_[values, _central(low, high)[len(table) :]], rows.index, name=record.name
    )
    gauged, aside = (
        np.r_[~history, np.zeros(len(rows) - len(table), bool)],
        np.full(len(rows), np.nan),
    )
    return BlockMaxima(series, low, high, sign, blocks, gauged, perception, aside, periods), rows


@np.errstate(invalid="ignore")
def _central(low: Floats, high: Floats) -> Floats:
    """The middle of each interval, or its one finite end."""
    return np.where(np.isinf(low), high, np.where(np.isinf(high), low, (low + high) / 2))


def _marks(column: pd.Series) -> pd.Series:
    marks = column.astype(object).where(column.notna(), "").astype(str).str.strip()
    if len(unknown := marks[~marks.isin(["", "=", "<", ">"])]):
        raise InputError(
            f"censored holds {unknown.iloc[0]!r} at {stamp(unknown.index[0])}. Use '<' where the "
            "true value is below the one given, '>' where it is above, and '' where it is exact."
        )
    return marks


def _gauged(
    values: pd.Series, marks: pd.Series, resolution: float | None
) -> tuple[pd.Series, Floats, Floats]:
    _, low, high = rounded_to(values, resolution)
    low = np.where(marks == "<", -np.inf, np.where(marks == ">", values, low))
    high = np.where(marks == ">", np.inf, np.where(marks == "<", values, high))
    return values, low, high


def _censored_below(
    values: pd.Series, low: Floats, high: Floats, censor_below: float, resolution: float | None
) -> tuple[pd.Series, Floats, Floats]:
    # A rounded value is recorded at or under the limit up to half a step above the last step.
    limit = censor_below
    if resolution and len(values):
        steps = np.floor((censor_below - values.max()) / resolution + 1e-9)
        limit = values.max() + (steps + 0.5) * resolution
    small = (values.to_numpy() <= censor_below) & (high <= censor_below + (resolution or 0))
    return values.mask(small, limit), np.where(small, -np.inf, low), np.where(small, limit, high)


def screen(seen: BlockMaxima, warnings: list[str]) -> None:
    """Refuse a record that cannot be fitted, and warn of what is odd in its gauged years."""
    gauged, sign = seen.take(np.flatnonzero(seen.gauged))[0], seen.sign
    measured = gauged.values[gauged.bounded]
    if len(measured) < 5:
        what = "values" if gauged.bounded.all() else "uncensored values"
        screening.check_count(len(measured), 3, "values above zero" if seen.zeros.any() else what)
    if gauged.exact.any():
        ties = screening.check_ties(measured, sign, total=len(gauged.values))
        warnings += ties or screening.check_rounded_maxima(measured)
    if gauged.low.max() - gauged.high[~gauged.zeros].min() <= 1e-9 * np.ptp(measured):
        raise InputError(
            f"The values run only from {measured.min():g} to {measured.max():g}, so they are tied "
            "within two steps of the resolution and have no spread to fit. Check resolution=."
        )
    warnings += screening.check_outliers(measured, sign)


def _check_overlap(periods: Sequence[Historical], gauged: pd.Index) -> None:
    spans = [range(p.start, p.start + p.years) for p in periods if p.start is not None]
    years = pd.Index([year for span in spans for year in span])
    if len(years) and gauged.name is not None and gauged.dtype.kind == "i":
        years = years.append(gauged.unique())
    if years.has_duplicates:
        raise InputError(
            f"The years {listing(sorted(years[years.duplicated()]), limit=5)} would count twice, "
            "in two historical periods or in one and the gauged record. Check start and years."
        )


def check_blocks(record: Record, blocks: float, sign: int, covariates: Sequence[str]) -> list[str]:
    """Warn where the data do not look like what the arguments say they are."""
    table = record.table[record.values.notna().to_numpy()]
    index = table.index
    if index.has_duplicates:
        # A covariate such as the site or the season may tell a year's rows apart.
        most = index.value_counts().max()
        labels = [table[name].to_numpy() for name in covariates if table[name].nunique() <= most]
        if labels and pd.MultiIndex.from_arrays([index.to_flat_index(), *labels]).is_unique:
            index = index[:0]
    return block_warnings(index, record.table.attrs, blocks, minima=sign < 0)
