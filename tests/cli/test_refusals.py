"""Bad input gets one line and exit code 2, and leaves the folder as it was."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import evbayes as ev
from evbayes.cli import main
from evbayes.cli.console import with_flags


def contents():
    return {path: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize(
    ("line", "told"),
    [
        ("absent.csv", "no file absent.csv"),
        (".", "is a folder"),
        ("portpirie.csv --column sea_levl", "Did you mean 'sea_level'"),
        ("portpirie.csv --periods 1", "longer than"),
        ("portpirie.csv --periods ten", "'ten' is not a number"),
        ("portpirie.csv --periods 10,,100", "empty entry"),
        ("portpirie.csv --periods inf", "not a number"),
        ("portpirie.csv --periods -5", "positive"),
        ("portpirie.csv --seed -1", "--seed"),
        ("portpirie.csv --ci-prob 95", "--ci-prob"),
        ("portpirie.csv --ci-prob nan", "--ci-prob"),
        ("portpirie.csv --model weibull", "--model"),
        ("portpirie.csv --colum x", "--column"),
        ("portpirie.csv --prior cauchy", "gml"),
        ("portpirie.csv --prior gml:1", "too many"),
        ("portpirie.csv --prior normal:0,-1", "positive"),
        ("portpirie.csv --prior gml --estimator mle", "--prior needs a Bayesian fit"),
        ("portpirie.csv --save a.nc --estimator mle", "--save needs a Bayesian fit"),
        ("portpirie.csv --interval profile", "--estimator mle"),
        ("portpirie.csv --covariates year", "--at year=VALUE"),
        ("portpirie.csv --at year=2000", "not a covariate"),
        ("portpirie.csv --at 2000", "NAME=VALUE"),
        ("portpirie.csv --covariates year --at year=soon", "year"),
        ("portpirie.csv --covariates tide --at tide=1", "--covariate-file"),
        ("portpirie.csv --location open('x','w')", "formula"),
        ("portpirie.csv --threshold 4", "holds annual maxima"),
        ("portpirie.csv --block month", "already holds maxima"),
        ("portpirie.csv --model idf", "two durations"),
        ("portpirie.csv --time year --no-time", "--time or --no-time"),
        ("portpirie.csv --encoding klingon", "--encoding klingon"),
        ("rain.csv --threshold 500", "--threshold 500 leaves 0"),
        ("rain.csv --threshold high", "'auto'"),
        ("rain.csv --threshold 30 --decluster soon", "soon"),
        ("rain.csv --threshold 30 --minima", "--minima is for --model gev"),
        ("rain.csv --model gev --threshold 30", "--threshold is for --model gpd"),
        ("rain.csv --decluster 48h", "--decluster is for --model gpd"),
        ("rain.csv --durations 1h,1d", "1h"),
        ("rain.csv --block decade", "decade"),
    ],
)
def test_bad_input(evbayes, line, told):
    Path("old.html").write_text("an earlier report")
    before = contents()

    assert told in evbayes.refusal(f"fit {line} --report old.html")
    assert contents() == before


@pytest.mark.parametrize(
    ("line", "told"),
    [
        ("fit portpirie.csv --report nowhere/a.html", "does not exist"),
        ("fit portpirie.csv --report .", "is a folder"),
        ("fit portpirie.csv --report ./portpirie.csv", "overwritten"),
        ("fit portpirie.csv --save link.csv", "overwritten"),
        ("fit link.csv --save portpirie.csv", "overwritten"),
        ("fit portpirie.csv --report a --save a", "overwritten"),
        ("fit rain.csv --covariates soi --covariate-file soi.csv --save soi.csv", "overwritten"),
        (f"fit portpirie.csv --report {'x' * 300}", "too long"),
        ("report rain.csv rain.csv", "overwritten"),
        ("report rain.csv a.html", "not a saved fit"),
        ("report absent.nc a.html", "absent.nc"),
        ("fit", "FILE"),
        ("fitt", "No such command"),
    ],
)
def test_paths_are_checked_before_reading(evbayes, monkeypatch, line, told):
    Path("link.csv").symlink_to("portpirie.csv")
    monkeypatch.setattr(ev, "read", lambda *_, **__: pytest.fail("The file was read."))
    before = contents()

    assert told in evbayes.refusal(line)
    assert contents() == before


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("Pass decimal=',' or decimal='.'.", "Pass --decimal , or --decimal .."),
        ("Use station='LE MANS', or station=.", "Use --station 'LE MANS', or --station."),
        ("Try station={'lat': 48.5, 'lon': 2}", "Try --station lat=48.5,lon=2"),
        ("Lower min_coverage (min_coverage=0.9).", "Lower --min-coverage (--min-coverage 0.9)."),
        ("Column 'station=3' of station.csv", "Column 'station=3' of station.csv"),
        ("The station has other=1.", "The station has other=1."),
    ],
)
def test_keywords_become_flags(message, expected):
    flags = {name: f"--{name.replace('_', '-')}" for name in ("decimal", "station", "min_coverage")}

    assert with_flags(message, flags) == expected


def test_every_option_of_read_has_a_flag():
    names = {option.name for option in main.commands["fit"].params}

    # The command takes its categories from the formulas.
    assert set(inspect.signature(ev.read).parameters) - {"path", "categories"} <= names


def test_the_manual_names_every_flag():
    manual = (Path(__file__).parents[2] / "docs" / "cli.md").read_text(encoding="utf-8")
    options = [option for command in main.commands.values() for option in command.params]

    flags = {option.opts[0] for option in options if option.opts[0].startswith("--")}
    assert flags <= set(re.findall(r"--[a-z-]+", manual))


def test_help_imports_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "evbayes", "fit", "--help"]

    result = subprocess.run(command, capture_output=True, text=True, check=True)

    assert "--threshold" in result.stdout
    assert not re.search(r"\b(pymc|pytensor|pandas|numpy)\b", result.stderr)


@pytest.mark.slow
def test_a_real_process_keeps_its_streams_apart(evbayes):
    line = "fit portpirie.csv --seed 1 --periods 10,100 --format csv"
    command = [sys.executable, "-m", "evbayes", *line.split()]

    result = subprocess.run(command, capture_output=True, text=True, check=True)

    expected = evbayes(line)
    assert (result.stdout, result.stderr) == (expected.stdout, expected.stderr)
