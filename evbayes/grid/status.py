"""Why a cell has no answer, and what deserves a second look in one that has."""

from enum import IntEnum, IntFlag
from typing import Any

import numpy as np


class Status(IntEnum):
    """The values of ``status``. A cell has levels and parameters if and only if it is ``OK``."""

    OK = 0
    NO_DATA = 1
    """Every value is NaN."""
    BAD_VALUE = 2
    """A value is infinite, or looks like a missing-value code such as -9999."""
    TOO_FEW = 3
    """Too few values, or peaks, for the model."""
    TIED = 4
    """The values are constant, take two values only, or half of them are tied at the minimum."""
    BAD_COVARIATE = 5
    """A covariate is constant, collinear, infinite or coded, or reproduces the values."""
    BAD_SETTING = 6
    """The cell's own ``threshold``, ``years``, ``at`` or ``versus`` is missing or impossible."""
    PERIOD_TOO_SHORT = 7
    """The threshold is passed less often than once in the shortest period asked for."""
    FAILED_DIAGNOSTICS = 8
    """The effective size or the Pareto k was not good enough, even at the last attempt."""
    BOTH_SIGNS = 9
    """``scaling`` multiplies the values, and the cell has negative and positive ones."""


class Doubt(IntFlag):
    """The bits of ``doubts``: what the fit of a single record would warn of."""

    SHORT = 1
    """Under 10 values or peaks, so the answer rests largely on the prior."""
    TIES = 2
    """Many values are tied at the minimum."""
    OUTLIER = 4
    """A value lies far from all the rest."""
    PRIOR_CONFLICT = 8
    """The shape presses on a bound of its prior, or lies far out in its tail."""
    EXTRAPOLATED = 16
    """``at`` is far outside the covariates of the cell's own record."""
    PATCHY = 32
    """Most of a series of peaks is missing, in many places, and is not counted as time observed."""
    UNPOOLED = 64
    """Under ``pool``, too few cells of its map could be fitted, so it has only its own record."""


def flag_attributes(flags: type[Status] | type[Doubt]) -> dict[str, Any]:
    """The attributes by which the CF conventions name the values of a flag."""
    key = "flag_values" if flags is Status else "flag_masks"
    meanings = " ".join(name.lower() for name in flags.__members__)
    return {key: np.array(list(flags), np.int8), "flag_meanings": meanings}


def tally(status: Any, doubts: Any) -> list[str]:
    """Sentences that count the cells with no answer, bar empty ones, and those with doubts."""
    status, doubts = np.asarray(status), np.asarray(doubts)
    failed = {s: np.count_nonzero(status == s) for s in Status if s > Status.NO_DATA}
    doubted = {d: np.count_nonzero(doubts & int(d)) for d in Doubt}
    sentences = []
    if (status == Status.NO_DATA).all():
        sentences.append("Every value of every cell is missing, so nothing was fitted.")
    if total := sum(failed.values()):
        sentences.append(
            f"{total:,} of {status.size:,} cells could not be fitted and are NaN "
            f'({_counts(failed)}). The variable "status" says which.'
        )
    if total := np.count_nonzero(doubts):
        sentences.append(
            f"{total:,} of {status.size:,} cells were fitted but deserve a second look "
            f'({_counts(doubted)}). The variable "doubts" says which.'
        )
    return sentences


def _counts(counts: dict[Any, Any]) -> str:
    return ", ".join(f"{flag.name.lower()}: {count:,}" for flag, count in counts.items() if count)
