"""The public interface as plain data: every name, signature and flag.

At a release, write it to a new file beside this one: ``python -m tests.interface.listing > FILE``.
"""

import inspect
import json

import click

import evbayes as ev
from evbayes.classical import regional
from evbayes.cli import main


def _parameters(function):
    """By name, each parameter's kind, and its default if it has one."""
    return {
        name: [p.kind.name, *([] if p.default is p.empty else [_default(p.default)])]
        for name, p in inspect.signature(function).parameters.items()
    }


def _default(value):
    return repr(value) if isinstance(value, bool | int | float | str | tuple | None) else "..."


def _class(path, kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("evbayes")]
    names = {n for base in ours for n in (*vars(base), *inspect.get_annotations(base))}
    for name in sorted(name for name in names if not name.startswith("_")):
        member = getattr(kind, name, None)
        own = inspect.isroutine(member) and member.__module__.startswith("evbayes")
        yield f"{path}.{name}", _parameters(member) if own else None


def _module(path, module):
    for name in module.__all__:
        value, here = getattr(module, name), f"{path}.{name}"
        if inspect.ismodule(value):
            yield from _module(here, value)
        elif inspect.isclass(value):
            # A result is made by its model, and a PyMC distribution by PyMC's own constructor.
            made = hasattr(value, "build") or value is ev.Historical
            yield here, _parameters(value) if made else None
            yield from _class(here, value)
            if hasattr(value, "build"):
                yield from _class(f"{here}.fit()", value._fit_class)
                yield from _class(f"{here}.estimate()", value._estimate_class)
            continue
        yield here, _parameters(value) if inspect.isroutine(value) else None


def names():
    """Each public name, with its parameters if it can be called."""
    found = dict(_module("ev", ev))
    found |= _module("ev.classical.regional", regional)
    sea = ev.datasets.load("portpirie")
    model = ev.GEV("sea_level", sea)
    fit = model.fit(seed=1)
    returned = {
        "stack()": ev.stack({"only": fit}),
        "deviance_test()": ev.deviance_test(ev.GEV("sea_level", sea, shape=0), model),
        "Fit.diagnostics": fit.diagnostics,
        "priors.weak()": ev.priors.weak(),
        "grubbs_beck()": ev.grubbs_beck(sea["sea_level"]),
    }
    for path, value in returned.items():
        found |= _class(f"ev.{path}", type(value))
    for name in ("attribute", "average_thresholds"):
        found |= _class(f"ev.{name}()", inspect.signature(getattr(ev, name)).return_annotation)
    return found


def flags():
    """Each command's flags and arguments, with the words that a choice allows."""
    context = click.Context(main)
    return {
        f"{command} {flag}": list(getattr(option.type, "choices", ()))
        for command in main.list_commands(context)
        for option in main.get_command(context, command).params
        for flag in (*option.opts, *option.secondary_opts)
    }


if __name__ == "__main__":
    parts = {"names": names(), "flags": flags()}
    texts = (
        f'"{part}": {{\n' + ",\n".join(json.dumps({k: v})[1:-1] for k, v in rows.items()) + "\n}"
        for part, rows in parts.items()
    )
    print("{" + ",\n".join(texts) + "}")
