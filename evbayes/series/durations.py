"""Read a duration from the label that a user gave it."""

import math
import re
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from evbayes.errors import InputError

_UNITS = {
    1: "s sec secs second seconds sek sekunde sekunden seconde secondes secondi segundos",
    60: "mn mns min mins minute minutes minuten minuti minuto minutos minuut minuter minut "
    "мин минут 分 分钟 分間 분",
    3600: "h hr hrs hs hour hours heure heures std stunde stunden ora ore hora horas uur uren tim "
    "timme timmar timer godz ч час часа часов 时 小时 時間 시간",
    86400: "d day days jour jours tag tage tagen giorno giorni gg dia dias dag dagen dagar dage "
    "dygn dzien dni сут суток дня 日 天 일",
    604800: "w week weeks semaine semaines woche wochen settimana settimane semana semanas",
}
_SECONDS = {word: length for length, words in _UNITS.items() for word in words.split()}
_WORDS = {"one": 1, "two": 2, "three": 3, "five": 5, "six": 6, "ten": 10, "twelve": 12}
_NUMBER = r"\d+(?:[.,]\d+)?|\.\d+"
_TERM = rf"({_NUMBER})[ _-]?({'|'.join(_SECONDS)})(?![^\W\d_])"
# Terms in a row add up ("1h30min"). A piece of a fraction, a range or "1h30" is not a duration.
_PHRASE = re.compile(rf"(?<![\d])(?<!\d[/:.,-])(?<!\de)(?:{_TERM} ?)+(?!\d)")
_NUMBER_WORD = re.compile(rf"(?<![a-z])({'|'.join(_WORDS)})(?![a-z])")
_ONE_UNIT = re.compile(r"(?:(h|hour|hourly)|d|day|daily)(?:[ _]\(?(?:mm|cm|in)\)?)?")


def duration_hours(label: Any) -> float:
    """Return the length in hours of the duration that ``label`` names.

    Parameters
    ----------
    label : str, timedelta or number
        Text such as ``"5min"``, ``"1h30min"``, ``"3 days"`` or ``"depth_mm_60min"``. A number,
        or text that is only a number, counts hours.

    Examples
    --------
    >>> [duration_hours(label) for label in ("30min", "3d", 6, "depth_mm_60min")]
    [0.5, 72.0, 6.0, 1.0]
    """
    hours = _hours(label)
    if not 0 < hours < math.inf:
        raise InputError(
            f"Cannot read {label!r} as a positive duration. "
            'Write one number and its unit, such as "5min", "1h" or "3d".'
        )
    return hours


def _hours(label: Any) -> float:
    if isinstance(label, str):
        return _hours_in_text(label.strip())
    if isinstance(label, pd.offsets.Tick | pd.offsets.Day):
        return label.nanos / 3.6e12
    if isinstance(label, np.timedelta64) and np.datetime_data(label.dtype)[0] in "YMgeneric":
        return math.nan
    if isinstance(label, timedelta | np.timedelta64):
        return pd.Timedelta(label).total_seconds() / 3600
    if isinstance(label, Real) and not isinstance(label, bool):
        return float(label)
    return math.nan


def _hours_in_text(text: str) -> float:
    if re.fullmatch(_NUMBER, text):
        return _number(text)
    if re.fullmatch(r"P(\d+D)?T(\d+[HMS])+", text):
        return _hours(pd.Timedelta(text))
    # Elsewhere in a label "10m" is a height, and "1M" is a month.
    text = re.sub(rf"^({_NUMBER}) ?[mT'′]$", r"\1min", text).lower()
    text = text.translate(str.maketrans("íń", "in"))
    if unit := _ONE_UNIT.fullmatch(text):
        return 1.0 if unit[1] else 24.0
    text = _NUMBER_WORD.sub(lambda word: str(_WORDS[word[1]]), text)
    phrases = [match[0] for match in _PHRASE.finditer(text)]
    if len(phrases) != 1 or text.startswith("-"):
        return math.nan
    terms = re.findall(_TERM, phrases[0])
    seconds = [_SECONDS[unit] for _, unit in terms]
    if seconds != sorted(set(seconds), reverse=True):
        return math.nan
    return sum(_number(count) * _SECONDS[unit] for count, unit in terms) / 3600


def _number(text: str) -> float:
    """Read a decimal point or comma; "1,440" could be either a comma or a thousand."""
    return math.nan if re.search(r",\d{3}$", text) else float(text.replace(",", "."))


def describe_hours(hours: float) -> str:
    """Write a length of time in the largest unit that it fills, as in ``"5 min"``."""
    for unit, size in (("d", 24), ("h", 1), ("min", 1 / 60)):
        if hours >= size:
            return f"{hours / size:.4g} {unit}"
    return f"{hours * 3600:.4g} s"


def steps_in(duration: Any, step: float, whose: str, remedy: str) -> int:
    """How many steps of so many hours make up the duration."""
    steps = duration_hours(duration) / step
    if abs(steps - round(steps)) > min(2e-3 * steps, 0.02):
        fault = "shorter than" if steps < 1 else "not a whole multiple of"
        raise InputError(
            f"The duration {duration!r} ({describe_hours(steps * step)}) is {fault} the {whose} "
            f"step of {describe_hours(step)}. {remedy}"
        )
    return round(steps)


def duration_labels(durations: Any) -> list[Any]:
    labels = list(durations) if pd.api.types.is_list_like(durations) else [durations]
    if not labels:
        raise InputError('Give at least one duration, such as ["1h", "24h"].')
    return labels
