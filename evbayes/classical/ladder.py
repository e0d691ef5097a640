"""The thresholds over which to average."""

import numpy as np
from numpy.typing import ArrayLike

from evbayes.classical.record import CheckedSeries
from evbayes.classical.rounding import leaving
from evbayes.errors import InputError
from evbayes.series.peaks import RunLength

_STEPS, _MOST_PEAKS, _TOP_PEAKS, _FEWEST_PEAKS = 10, 1500, 60, 10
_MOST_THRESHOLDS = 100


def ladder(record: CheckedSeries, given: ArrayLike | None, decluster: RunLength) -> list[float]:
    """Those given, in order; or some that leave fewer and fewer peaks, in equal ratios."""
    if given is not None:
        chosen = record.thresholds(given, least=_TOP_PEAKS)
        if not 1 < len(chosen) <= _MOST_THRESHOLDS:
            raise InputError(
                f"Give from 2 to {_MOST_THRESHOLDS} different thresholds, got {len(chosen):,}. For "
                "one, fit ev.GPD."
            )
        return chosen.tolist()
    values = record.valid
    above = np.count_nonzero(values > values.min()) if len(values) else 0
    if above >= 2 * _FEWEST_PEAKS:
        most = min(_MOST_PEAKS, max(above // 2, min(above, 2 * _TOP_PEAKS)))
        lowest = leaving(values, np.array([most]))[0]
        peaks = record.peaks(lowest, decluster)
        if len(peaks) >= 2 * _FEWEST_PEAKS:
            wanted = np.geomspace(len(peaks), min(_TOP_PEAKS, len(peaks) // 2), _STEPS).round()
            # Among the values themselves, so that each lies midway between two recorded ones.
            counts = [
                np.count_nonzero(values >= x) for x in np.sort(peaks)[-wanted[1:].astype(int)]
            ]
            if len(chosen := np.union1d(leaving(values, np.array(counts)), lowest)) > 1:
                return chosen.tolist()
    raise InputError(
        f"The record has too few different peaks to compare thresholds: {2 * _FEWEST_PEAKS} are "
        "needed. Use a longer record or a shorter decluster=, or fit ev.GPD at one threshold."
    )
