"""What the name of a column says about it: time, station, flag or unit."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from evbayes._core.messages import plain_name
from evbayes.series.reading.request import stem

_YEAR = (
    r"years?|yr|yy|yyyy|annees?|an|jahr|ano|anno|jaar|ar|aar|rok|vuosi|год|年|wy|wateryear|season"
    r"|winter"
)
_ROLES = {
    "year": rf"({_YEAR})|(water|hydro\w*|calendar|flood|block|season)_(year|yr)|annee_hydro\w*"
    r"|(hydro\w*_|abfluss|wasser)jahr|ano_hidro\w*|(decimal|dec|frac\w*)_?year|year_?(dec|frac)\w*",
    "month": r"month|mon|mo|mm|mois|monat|mes|mese|maand|manad|maned|miesiac|месяц|月",
    "day": r"day|dy|da|dd|dom|day_of_month|jour|tag|dia|giorno|dag|dzien|день|日",
    "doy": r"doy|yday|jday|day_?of_?(the_)?year|julian(_?day)?",
    "hour": r"hour|hr|hh|heure|stunde|hora|ora|uur|timme|godzina",
    "minute": r"minute|min|mi|mn|minuto",
    "second": r"second|sec|ss",
    "date": r"(\w+_)?(dates?|datetime|timestamp|datum|fecha|dt)(_\w+)?|дата|日期|日付"
    r"|zeitstempel|(yyyy|aaaa|jjjj)_?mm\w*",
    "time": r"(\w+_)?time(_\w+)?|t|zeit|uhrzeit|temps|tiempo|tid|tijd|klo|hrmn|hh_?mm|epoch",
    "station": r"(station|site|stn|sta|gauge|gage|poste|estacion|location)s?"
    r"_?(id|no|nr|num|number|code|name)?|(code|id|num|nom)_(station|poste|site)|id|name",
    "remark": r"(notes?|remarks?|comments?|commentaires?|remarques?|bemerkung(en)?|source)",
    "counter": r"|index|idx|no|nr|num|n|row|rownames?|record|obs|x|unnamed_0",
}
_UNIT = (
    r"(mm|cm|m|km|in|inch|inches|ft|feet|kg|l|ml|m3|ft3|millimet\w+|met(er|re)s?)"
    r"( ?(/|per ) ?(s|sec|h|hr|hour|d|day|min|yr|year|m2)| (m|s|h|d)-\d( s-1)?)?"
    r"|cfs|cms|cumecs?|cusecs?|m3s|nmi|degt|sec|"
    r"mph|kmh|kts?|knots|[hk]?pa|mbar|%|° ?[cf]?|deg(rees?)?[ _]?[cf]?|[ckf]"
    r"|m ?(od|aod|asl|ahd|nap|ngf|nhn)"
)
_NO_UNIT = (
    r"-+|units?|text|date|years?|utc|ts|rn|yr|mo|dy|hr|mn|[ymdhsaj]{2,4}([-/.: ][ymdhsaj]{2,4})*"
)
_SUFFIXES = {
    **{unit: unit for unit in ("mm", "cm", "m", "in", "ft", "mph", "knots")},
    **{"cfs": "ft³/s", "m3s": "m³/s", "m3_s": "m³/s", "cumecs": "m³/s", "inches": "in"},
    **{"cusecs": "ft³/s"},
    **{"mm_per_h": "mm/h", "mm_h": "mm/h", "mm_hr": "mm/h", "mm_day": "mm/day", "m_s": "m/s"},
    **{"km_h": "km/h", "kmh": "km/h", "degc": "°C", "degf": "°F"},
}
_FLAG = (
    r"flags?|[mqs]flag|qc|qa|qual|quality(_code|_flag)?|qualit(e|at|a|ade)|k[vw]alitei?t|calidad"
    r"|qualifiers?|cd|sym"
)
_AFTER, _BEFORE = re.compile(rf"_?({_FLAG}|status|code)"), re.compile(rf"({_FLAG}|q)_")
_AFFIX = 13
# A bare "0.1 mm" may be a threshold, and "(0.1 m)" a depth in the soil.
_LEAD = r"(?:(?:[(\[] ?|^)(?!\S+ ?m\b(?!/))|\b(?:in|en|em|units?:?) |\b(?=[a-z]))"
_PART = (
    r"(?:(?:0[.,]1|1/10|tenths?|zehntel|dixi[eè]mes?|d[eé]cim[oai]s?)"
    r"|(0[.,]01|1/100|hundredths?))(?: (?:of|de|di)(?: an?)?)? ?"
)
_MEASURE = (
    r"(mm|millim\w+|cm|m/s|m|in(?:ch(?:es)?)?|hpa|knots|h|hour|uur"
    r"|° ?[cf]|(?:deg|grad)\w* ?[cf]\w*)"
)
_TENTHS = re.compile(rf"(?i){_LEAD}{_PART}{_MEASURE}(?![\w/])")
_TIMES_TEN = re.compile(rf"(?i)\b{_MEASURE} ?[*x×] ?10(0)?(?![\w^-])")


@lru_cache(maxsize=4096)
def role(name: str) -> str:
    """Return the part that a column of this name usually plays, or ""."""
    return next((part for part, names in _ROLES.items() if re.fullmatch(names, stem(name))), "")


def is_unit(text: str) -> bool:
    """Whether text is a usual unit."""
    return bool(re.fullmatch(_UNIT, unicodedata.normalize("NFKC", text).lower().replace("^", "")))


def is_units_row(cells: list[str]) -> bool:
    """Whether a row under the names gives their units."""
    filled = [cell for cell in cells if cell]
    hits = sum(
        is_unit(cell) or cell[0] in "([" or bool(re.fullmatch(_NO_UNIT, cell.lower()))
        for cell in filled
    )
    return 2 * hits >= len(filled)


def unit_in_row(cell: str) -> str:
    """Return the unit in a cell of a row of units, or ""."""
    unit = cell.strip("()[] ")
    return unit if is_unit(unit) or not re.fullmatch(_NO_UNIT, unit.lower()) else ""


def unit_in_name(name: str) -> str:
    """Return the unit in a name such as "Flow (m3/s)", "rain_mm" or "depth_mm_5min", or ""."""
    for bracketed in re.findall(r"[(\[]\s*(.+?)\s*[)\]]", name):
        if is_unit(bracketed):
            return bracketed
    words = re.sub(r"_\d+_?(min|h|d)$", "", plain_name(name))
    endings = [ending for ending in _SUFFIXES if words.endswith(f"_{ending}")]
    if not endings or re.search(rf"(\d_m|(flow|discharge)_in)$|_per_{endings[0]}$", words):
        return ""
    return _SUFFIXES[max(endings, key=len)]


def fraction_of_unit(text: str) -> tuple[int, str] | None:
    """Return 10 and "mm" for text such as "rain (0.1 mm)" or "in tenths of mm"."""
    if found := _TENTHS.search(text := text.replace("_", " ")):
        hundredths, unit = found.groups()
    elif found := _TIMES_TEN.search(text):
        unit, hundredths = found.groups()
    else:
        return None
    if degrees := re.fullmatch(r"(?i)(?:°|deg|grad)\w*? ?([cf])\w*", unit):
        unit = "°" + degrees[1].upper()
    unit = re.sub(r"(?i)^millim.*", "mm", unit)
    return 100 if hundredths else 10, {"hour": "h", "uur": "h"}.get(unit, unit)


def flag_owners(names: Sequence[str]) -> dict[str, str | None]:
    """The column whose quality flag each is: "" if its name does not tell, None if it is none."""
    named = {stem(name): name for name in reversed(names)}

    def owner(word: str) -> str | None:
        for size in range(min(_AFFIX, len(word) - 1), 0, -1):
            if word[:-size] in named and _AFTER.fullmatch(word[-size:]):
                return named[word[:-size]]
            if word[size:] in named and _BEFORE.fullmatch(word[:size]):
                return named[word[size:]]
        return "" if re.fullmatch(rf"({_FLAG})|sym_\d+|\w+_(flag|qc|quality)", word) else None

    return {name: owner(stem(name)) for name in names}
