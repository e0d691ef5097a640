"""The commands."""

import os
import warnings
from pathlib import Path
from typing import Any

import click

import evbayes as ev
from evbayes._core.files import WriteError, writable
from evbayes.cli import options
from evbayes.cli.console import UNRELIABLE, Console, Refusal, working
from evbayes.cli.maps import check_map, write_map
from evbayes.cli.options import Given, Sectioned
from evbayes.errors import InputError

_OUTPUTS = ("report", "save", "storm_file", "map")
_GRID_PERIODS = [2, 10, 50, 100]


@click.command(cls=Sectioned, sections=options.FIT)
@click.argument("file")
def fit(file: str, **chosen: Any) -> None:
    """Fit a model to FILE, and print its return levels.

    FILE is a text table, a workbook, a netCDF file or an agency's download. It may hold annual
    maxima, a daily or finer series, or maxima at several durations or sites.

    \b
    evbayes fit peaks.csv --periods 10,100 --seed 1 --report peaks.html
    evbayes fit peaks.rdb --distribution lp3 --low-outliers grubbs-beck --report flood.html
    evbayes fit rain.csv --threshold 30 --decluster 48h --format csv
    """
    given = Given.of(chosen)
    with working() as console:
        sources = [file, *given.among("covariate_file", "site_file", "places").values()]
        check_map(given.get("map"))
        _check_outputs(list(given.among(*_OUTPUTS).values()), sources)
        from evbayes.cli.analysis import analyse
        from evbayes.cli.formats import FORMATS, write

        answer = analyse(file, given, console)
        failures = []
        for name in given.among(*_OUTPUTS):
            try:
                _keep(answer, name, console)
            except WriteError as error:
                failures.append(str(error))
        text = FORMATS[given["format"]](answer, console)
    write(text, for_reading=given["format"] == "table")
    if failures:
        raise Refusal(" ".join(failures))
    if answer.fitted.failure:
        raise click.exceptions.Exit(UNRELIABLE)


def _keep(answer: Any, name: str, console: Console) -> None:
    given = answer.given
    if name == "save":
        answer.result.save(given["save"])
        console.note(f"Saved the fit as {given['save']}.")
    elif name == "map":
        from evbayes.cli.regions import read_places

        shown, asked = answer.result, answer.levels.index.unique(-1)
        if "places" in given:
            places = read_places(given["places"], answer.fitted.model.place_names)
            shown = shown.map(places, asked, **given.among("ci_prob"))
        console.note(write_map(shown, asked, given["map"]))
    elif name == "storm_file":
        console.note(f"Wrote the storm {ev.write_hyetograph(answer.storm, given[name])}.")
    else:
        shown = given.among("ci_prob", "title", "refit") | answer.question | {"storm": answer.storm}
        console.note(f"Wrote the report {ev.report(answer.result, given['report'], **shown)}.")


@click.command(cls=Sectioned, sections=options.ATTRIBUTE)
@click.argument("file")
def attribute(file: str, **chosen: Any) -> None:
    """Compare one year's event in FILE under its own climate and another.

    \b
    evbayes attribute heat.csv --year 2021 --location gmst --versus gmst=-0.29
    evbayes attribute rain.csv --year 2023 --scaling gmst --versus gmst=-1.2 --report study.html
    """
    given = Given.of(chosen | {"model": "gev", "estimator": "bayes"})
    with working() as console:
        sources = [file, *given.among("covariate_file").values()]
        _check_outputs(list(given.among("report").values()), sources)
        from evbayes.cli.analysis import built, result_of
        from evbayes.cli.formats import STUDY_FORMATS, write

        if "versus" not in given:
            raise InputError("Give the other climate with --versus, as in --versus gmst=-0.29.")
        fit = result_of(*built(file, given, console), console)
        study = ev.attribute(fit, given["year"], **given.among("versus", "ci_prob"))
        failure = None
        if "report" in given:
            shown = given.among("ci_prob", "title", "refit")
            try:
                console.note(f"Wrote the report {ev.report(study, given['report'], **shown)}.")
            except WriteError as error:
                failure = str(error)
        text = STUDY_FORMATS[given["format"]](study, console)
    write(text, for_reading=given["format"] == "table")
    if failure:
        raise Refusal(failure)
    if not all(fit.diagnostics.ok for fit in study.fits.values()):
        raise click.exceptions.Exit(UNRELIABLE)


@click.command(cls=Sectioned, sections=options.REPORT)
@click.argument("saved", metavar="FIT")
@click.argument("target", metavar="OUT.html")
def report(saved: str, target: str, **chosen: Any) -> None:
    """Write the HTML report of a fit saved by 'evbayes fit --save' or from Python."""
    given = Given.of(chosen)
    with working() as console:
        _check_outputs([target], [saved])
        from evbayes.cli.analysis import site_named

        result = ev.load(saved)
        if "site" in given:
            given["site"] = site_named(result.model, given["site"])
        console.warn(*result.warnings)
        console.note(f"Wrote the report {ev.report(result, target, **given)}.")
    if not result.diagnostics.ok:
        raise click.exceptions.Exit(UNRELIABLE)


@click.command(cls=Sectioned, sections=options.GRID)
@click.argument("source")
@click.argument("target")
def grid(source: str, target: str, **chosen: Any) -> None:
    """Fit every cell of a netCDF file or Zarr store.

    SOURCE holds block maxima or, with --threshold, the whole series. TARGET is a Zarr store if its
    name ends in .zarr, and else a netCDF file. The periods are 2, 10, 50 and 100 unless given.
    """
    given: dict[str, Any] = ({} if chosen["aep"] else {"periods": _GRID_PERIODS}) | Given.of(chosen)
    with working() as console:
        if given.get("threshold") in ("auto", "average"):
            raise InputError("On a grid, --threshold is a number or a variable of the file.")
        check_map(picture := given.pop("map", None))
        _check_outputs([picture] if picture else [], [source, target])
        from evbayes.grid import fit_file

        # A daily grid taken for annual maxima gives wrong maps, where a warning is easily missed.
        warnings.filterwarnings("error", ".* values a year, but blocks_per_year", ev.EvbayesWarning)
        try:
            counts = fit_file(source, target, progressbar=console.interactive, **given)
        except ev.EvbayesWarning as warning:
            raise InputError(str(warning)) from None
        cells = ", ".join(f"{count:,} {status}" for status, count in counts.items())
        console.note(f"Wrote {target}. Cells: {cells}.")
        if picture and "ok" in counts:
            import xarray as xr

            engine = "zarr" if target.lower().endswith(".zarr") else "h5netcdf"
            with xr.open_dataset(Path(target).expanduser(), engine=engine) as result:
                asked = result.get_index("aep" if "aep" in given else "period")
                console.note(write_map(result, asked, picture))
    if "ok" not in counts:
        raise click.exceptions.Exit(UNRELIABLE)


def _check_outputs(names: list[str], sources: list[str]) -> None:
    """Refuse, before any work, a file that cannot be written or would take another's place."""
    taken = [Path(os.path.expanduser(source)) for source in sources]
    for target in map(writable, names):
        if any(_same_file(target, other) for other in taken):
            raise InputError(
                f"{target} is already an input or output of this command, and would be "
                "overwritten. Choose another name."
            )
        if target.exists() and not target.is_file():
            raise InputError(f"{target} is not an ordinary file. Choose another name.")
        if not os.access(target if target.exists() else target.parent, os.W_OK):
            raise InputError(f"There is no permission to write {target}. Choose another place.")
        taken.append(target)


def _same_file(one: Path, other: Path) -> bool:
    if one.exists() and other.exists():
        return one.samefile(other)
    return os.path.realpath(one) == os.path.realpath(other)
