"""From the text of an option to the value that the library takes."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import click

_PRIORS = ("weak", "gml", "flat", "pc", "uniform", "normal", "beta")


class Parsed(click.ParamType):
    """An option read by a function, whose ``ValueError`` tells the user what is wrong."""

    def __init__(self, name: str, parse: Callable[[str], Any]) -> None:
        self.name, self._parse = name, parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value) if isinstance(value, str) else value
        except ValueError as error:
            self.fail(str(error), param, ctx)


def number(text: str) -> float:
    """A finite number. A whole one stays whole, as it labels rows of the result."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"{text!r} is not a number such as 30 or 2.5.")
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def number_or_text(text: str) -> float | str:
    try:
        return number(text)
    except ValueError:
        return text


def words(text: str) -> list[str]:
    items = [item.strip() for item in text.split(",")]
    if not all(items):
        raise ValueError(f"{text!r} has an empty entry. Separate the entries with one comma.")
    return items


def periods(text: str) -> list[float]:
    values = [number(word) for word in words(text)]
    if min(values) <= 0:
        raise ValueError(f"Periods are positive numbers of years, such as 10,100; got {text!r}.")
    return list(dict.fromkeys(values))


def levels(text: str) -> list[float] | str:
    """Numbers, or the name of a variable."""
    items = [*map(number_or_text, words(text))]
    return text if len(items) == 1 and isinstance(items[0], str) else [*map(number, words(text))]


def chances(text: str) -> list[float]:
    """Probabilities, any of which may be in percent."""
    values = [number(w[:-1]) / 100 if w.endswith("%") else number(w) for w in words(text)]
    if min(values) <= 0 or max(values) >= 1:
        raise ValueError(f"Probabilities lie between 0 and 1, such as 0.01 or 1%; got {text!r}.")
    return list(dict.fromkeys(float(f"{value:.15g}") for value in values))


def step(text: str) -> float | str:
    """A bare number would count hours, which nobody means of a gauge."""
    if (value := number_or_text(text)) != 0 and not isinstance(value, str):
        raise ValueError(f"Give the unit, as in {text}min.")
    return value


def pair(text: str) -> tuple[str, ...]:
    if len(items := words(text)) != 2:
        raise ValueError(f"Write two entries with a comma between them; got {text!r}.")
    return tuple(items)


def number_pair(text: str) -> tuple[float, ...]:
    return tuple(map(number, pair(text)))


def threshold(text: str) -> float | str:
    if isinstance(value := number_or_text(text), str) and text not in ("auto", "average"):
        raise ValueError(f"{text!r} is neither a number nor 'auto' or 'average'.")
    return value


def months(text: str) -> list[Any] | str:
    values = [number_or_text(word) for word in words(text)]
    return values[0] if len(values) == 1 and isinstance(values[0], str) else values


def block(text: str) -> str:
    return text.lower().replace("-", "_")


def prior(text: str) -> Any:
    """A name, with any numbers after a colon or in brackets."""
    match = re.fullmatch(r"(\w+)(?::(.*)|\((.*)\))?", text.strip().lower())
    if not match or match[1] not in _PRIORS:
        raise ValueError(f"{text!r} is not one of {', '.join(_PRIORS)}, as in gml or normal:0,0.2.")
    from evbayes import priors

    given = match[2] or match[3]
    numbers = [number(word) for word in words(given)] if given else []
    try:
        return getattr(priors, match[1])(*numbers)
    except TypeError:
        raise ValueError(
            f"{text!r} has too many or too few numbers. The forms are weak, gml, flat, pc:RATE, "
            "uniform:LOW,HIGH, normal:MEAN,SD and beta:A,B,LOW,HIGH."
        ) from None


def assignments(text: str) -> dict[str, list[Any]]:
    """``year=2000,2050`` or ``year=2050,soi=0``, as lists of values by name."""
    found: dict[str, list[Any]] = {}
    name = ""
    for word in words(text):
        named, _, value = (part.strip() for part in word.rpartition("="))
        name = named or name
        if not (name and value):
            raise ValueError(f"Write NAME=VALUE, such as year=2050; got {text!r}.")
        found.setdefault(name, []).append(number_or_text(value))
    return found


def merged(_: click.Context, __: click.Parameter, given: Sequence[dict]) -> dict[str, Any] | None:
    """The assignments of a repeated option as one, with a single value standing for all rows."""
    found: dict[str, list[Any]] = {}
    for name, values in (item for each in given for item in each.items()):
        found.setdefault(name, []).extend(values)
    return {name: v[0] if len(v) == 1 else v for name, v in found.items()} or None


def joined(_: click.Context, __: click.Parameter, given: Sequence[list]) -> list[Any] | None:
    """The lists of a repeated option as one."""
    return list(dict.fromkeys(item for each in given for item in each)) or None


def column(text: str) -> str:
    """A column keeps the name that it is asked by, and USGS's codes go only with ``peak_va``."""
    return re.sub(r"(?i)^\W*peak[\W_]+va\W*$", "peak_va", text)


def station(text: str) -> str | dict[str, Any]:
    return {k: values[-1] for k, values in assignments(text).items()} if "=" in text else text


def units(text: str) -> str | dict[str, str]:
    if "=" not in text:
        return text
    return {name: unit for name, _, unit in (word.rpartition("=") for word in words(text))}


def sheet(text: str) -> str | int:
    """A position from 0, or a name. Sheets are often named for a year."""
    return int(text) if re.fullmatch(r"0|[1-9][0-9]?", text) else text


def historical(text: str) -> dict[str, Any]:
    parts = text.split(":")
    if len(parts) not in (2, 3):
        raise ValueError(f"Write THRESHOLD:YEARS:FLOODS, as in 6000:120:6500,7400; got {text!r}.")
    floods = [number(word) for word in words(parts[2])] if any(parts[2:]) else []
    return {"threshold": number(parts[0]), "years": number(parts[1]), "floods": floods}
