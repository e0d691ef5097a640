"""All the evidence on block maxima: gauged, rounded, censored and historical."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from evbayes._core.messages import listing, stamp
from evbayes._core.types import Floats, Parameters, Rows
from evbayes.classical.positions import empirical_periods
from evbayes.distributions.family import Distribution, Family
from evbayes.distributions.tails import BlockTail, Tail
from evbayes.errors import InputError
from evbayes.observations import peak_codes, screening
from evbayes.observations.base import scattered
from evbayes.observations.historical import Historical
from evbayes.observations.intervals import Intervals, rounded_to
from evbayes.series.annual import block_warnings
from evbayes.series.records import Record, complete_rows


@dataclass(frozen=True, eq=False)
class BlockMaxima(Intervals):
    """A row for each block: first the ``gauged`` ones, then those of the historical ``periods``."""

    sign: int
    blocks: float
    gauged: np.ndarray
    periods: tuple[Historical, ...] = ()

    @property
    def years(self) -> float:
        return len(self.values) / self.blocks

    def take(self, rows: Rows) -> tuple[Self, Rows]:
        return replace(super().take(rows)[0], gauged=self.gauged[rows]), rows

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
    """The checked intervals, and their covariates. Warnings are added to ``warnings``."""
    warnings += check_blocks(record, blocks, sign, covariates)
    table, marks = record.table, pd.Series("", index=record.table.index)
    if censored is not None:
        table, marks = table.drop(columns=censored), _marks(table[censored])
    elif peak_codes.FLAGS in table:
        coded = peak_codes.interpret(table, record.name, bool(periods), warnings)
        table, marks, periods = coded.table, coded.marks, periods or coded.periods
    table = table[[record.name, *covariates]]
    signs = marks.to_numpy()[table.notna().all(axis=1).to_numpy()]
    table = complete_rows(table, warnings)
    known = _gauged(table[record.name], signs, resolution, censor_below)
    gauged = BlockMaxima(*known, sign, blocks, np.ones(len(table), bool))
    _screen(gauged, sign, warnings)
    parts = [(table[list(covariates)], gauged.low, gauged.high)]
    parts += [period._rows(covariates, sign, blocks) for period in periods]
    _check_overlap(periods, table.index)
    rows = pd.concat([part[0] for part in parts]).rename_axis(table.index.names)
    low, high = (np.concatenate([part[i] for part in parts]) for i in (1, 2))
    values = np.where(np.isinf(low), high, low)
    ranged = np.isfinite(low) & np.isfinite(high) & (low < high)
    values[ranged] = (low[ranged] + high[ranged]) / 2
    values[: len(table)] = gauged.values
    series, recorded = pd.Series(values, rows.index, name=record.name), np.arange(len(rows))
    return BlockMaxima(series, low, high, sign, blocks, recorded < len(table), periods), rows


def _marks(column: pd.Series) -> pd.Series:
    marks = column.astype(object).where(column.notna(), "").astype(str).str.strip()
    if len(unknown := marks[~marks.isin(["", "=", "<", ">"])]):
        raise InputError(
            f"censored holds {unknown.iloc[0]!r} at {stamp(unknown.index[0])}. Use '<' where the "
            "true value is below the one given, '>' where it is above, and '' where it is exact."
        )
    return marks


def _gauged(
    values: pd.Series, marks: np.ndarray, resolution: float | None, censor_below: float | None
) -> tuple[pd.Series, Floats, Floats]:
    _, low, high = rounded_to(values, resolution)
    low = np.where(marks == "<", -np.inf, np.where(marks == ">", values, low))
    high = np.where(marks == ">", np.inf, np.where(marks == "<", values, high))
    if censor_below is not None:
        small = (values.to_numpy() <= censor_below) & (marks != ">")
        # A rounded value is recorded at or under the limit up to half a step above the last step.
        limit = censor_below
        if resolution and len(values):
            steps = np.floor((censor_below - values.max()) / resolution + 1e-9)
            limit = values.max() + (steps + 0.5) * resolution
        low, high = np.where(small, -np.inf, low), np.where(small, limit, high)
        values = values.where(~small, limit)
    return values, low, high


def _screen(gauged: BlockMaxima, sign: int, warnings: list[str]) -> None:
    measured = gauged.values[gauged.bounded]
    if len(measured) < 5:
        screening.check_count(
            len(measured), 3, "values" if gauged.bounded.all() else "uncensored values"
        )
    if gauged.exact.any():
        ties = screening.check_ties(measured, sign, total=len(gauged.values))
        warnings += ties or screening.check_rounded_maxima(measured)
    if gauged.low.max() - gauged.high.min() <= 1e-9 * np.ptp(measured):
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


def check_support(family: Family, seen: BlockMaxima) -> None:
    """Refuse values that the family cannot give under any parameters."""
    if (impossible := family.forward(seen.high) == -np.inf).any():
        row = int(impossible.argmax())
        raise InputError(
            f"distribution={family.name!r} has only positive values, and {impossible.sum()} of "
            f"these are not: the first is {seen.values.iloc[row]:g} at "
            f"{stamp(seen.values.index[row])}. If they stand for 'too small to measure', pass "
            "censor_below= with a limit above 0; else choose another distribution."
        )
