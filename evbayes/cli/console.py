"""Messages on standard error, in the command line's own words, and exit codes."""

import re
import shlex
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from typing import IO, Any

import click

from evbayes._core.messages import printable
from evbayes._core.progress import bars_shown
from evbayes.errors import EvbayesWarning, InputError

BAD_INPUT = 2
UNRELIABLE = 3

_VALUE = r"""'[^']*'|"[^"]*"|\{[^{}]*\}|\[[^\[\]]*\]|[\w+-]+(?:\.\d+(?:e[+-]?\d+)?)?"""
_KEYWORD = re.compile(rf"""(?<![\w'"/\\.-])([a-z_]+)(?:=({_VALUE})?|(?![\w'"/\\(-]|\.\w))""")
_SWITCHES = {
    "dayfirst=True": "--dayfirst",
    "dayfirst=False": "--monthfirst",
    "time=False": "--no-time",
    "missing=[]": "--keep-codes",
    "minima=True": "--minima",
    "refit=True": "--refit",
}
_PHRASES = {
    r"\bestimate\(['\"](\w+)['\"]\)": r"--estimator \1",
    r"(?<![\w.])fit\(\)": "--estimator bayes",
    r"Choose the variable to fit": r"\g<0> with --variable",
    r"Choose the dimension along which the records run": r"\g<0> with --dim",
    r"\{column: unit\}": "COLUMN=UNIT",
    r"use GEV; for a table .* first": "use --model gev",
    r"average_thresholds\(\)": "--threshold average",
    r"fit\.save\(\)": "'evbayes fit --save'",
    r"evbayes\.read\(\)": "'evbayes fit'",
    r"Take block_maxima\(\) first": "Take the block maxima first",
    r"Pass table\.T": "Transpose the table",
}


def with_flags(message: str, flags: Mapping[str, str]) -> str:
    """Rewrite the Python keywords in a message, such as ``decimal=','``, as the given flags."""

    def rewritten(match: re.Match[str]) -> str:
        name, value = match.groups()
        if name not in flags or not ("=" in match[0] or "_" in name):
            return match[0]
        return _SWITCHES.get(match[0]) or " ".join([flags[name], *_typed(name, value)])

    for phrase, replacement in _PHRASES.items():
        message = re.sub(phrase, replacement, message)
    return _KEYWORD.sub(rewritten, message)


def _typed(name: str, value: str | None) -> list[str]:
    """A Python value as one would type it in a shell."""
    if value is None:
        return []
    if value[0] not in "{[":
        return [shlex.quote(value[1:-1] if value[0] in "'\"" else value)]
    items = re.sub(r"['\"]", "", value[1:-1]).replace(": ", "=").replace("...", "VALUE")
    return [items.replace(", ", " --at " if name == "at" else ",")]


class Refusal(click.ClickException):
    """Bad input, shown as one line."""

    exit_code = BAD_INPUT

    def show(self, file: IO[Any] | None = None) -> None:
        click.echo(f"Error: {printable(self.message)}", file=file, err=True)


class Commands(click.Group):
    """A group whose mistakes of usage also take one line."""

    def make_context(self, *args: Any, **options: Any) -> click.Context:
        with _one_line():
            return super().make_context(*args, **options)

    def invoke(self, ctx: click.Context) -> Any:
        with _one_line():
            return super().invoke(ctx)


@contextmanager
def _one_line() -> Iterator[None]:
    try:
        yield
    except click.exceptions.NoArgsIsHelpError:
        raise
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "evbayes"
        raise Refusal(f"{error.format_message()} See '{command} --help'.") from None


class Console:
    """Holds notes and warnings until the work has succeeded, so that a refusal stands alone."""

    def __init__(self, command: click.Command) -> None:
        options = [option for option in command.params if isinstance(option, click.Option)]
        self._flags = {str(option.name): option.opts[0] for option in options}
        self._shown: set[str] = set()
        self.interactive = sys.stderr.isatty()
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def worded(self, message: object) -> str:
        return with_flags(str(message), self._flags)

    def note(self, *messages: str) -> None:
        self.notes += [text for text in map(self.worded, messages) if text not in self.notes]

    def warn(self, *messages: object) -> None:
        self.warnings += [text for text in map(self.worded, messages) if text not in self.warnings]

    def flush(self) -> None:
        for line in (*self.notes, *(f"Warning: {warning}" for warning in self.warnings)):
            if line not in self._shown:
                self._shown.add(line)
                click.echo(printable(line), err=True)


@contextmanager
def working() -> Iterator[Console]:
    """Run a command's work: gather its warnings, keep standard output clean, refuse in one line."""
    console = Console(click.get_current_context().command)
    with warnings.catch_warnings(), redirect_stdout(sys.stderr), bars_shown(console.interactive):
        warnings.simplefilter("always", EvbayesWarning)
        # What the libraries plan to change is nothing that a user of the command can act on.
        warnings.simplefilter("ignore", FutureWarning)
        warnings.simplefilter("ignore", DeprecationWarning)
        warnings.showwarning = lambda message, *_, **__: console.warn(message)
        try:
            yield console
        except InputError as error:
            raise Refusal(console.worded(error)) from None
        except OSError as error:
            raise Refusal(f"A file could not be read or written: {error}.") from None
    console.flush()
