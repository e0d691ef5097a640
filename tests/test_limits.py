"""What is past a limit is refused by name, before its memory is taken."""

import gzip
import io
import re
import resource
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import evbayes as ev
from evbayes._core import limits, progress
from evbayes.errors import quiet
from tests.series.reading import books


@pytest.fixture(autouse=True)
def little_memory():
    """On Linux, the process may grow by a gigabyte at most."""
    before = resource.getrlimit(resource.RLIMIT_AS)
    if (status := Path("/proc/self/statm")).exists():
        size = int(status.read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (size + 10**9, before[1]))
    yield
    resource.setrlimit(resource.RLIMIT_AS, before)


def packed(head, piece, times):
    return gzip.compress(head) + gzip.compress(piece) * times


def far_row():
    with zipfile.ZipFile(io.BytesIO(books.xlsx({(0, 0): "q", (1, 0): 1, (776, 0): 2}))) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    return books.zipped({k: v.replace(b'777"', b'2000000000"') for k, v in parts.items()})


FILES = {
    "bytes in a line": lambda: packed(b"", b"," * 10**6, 200),
    "rows": lambda: packed(b"q\n", b"1\r" * 10**6, 51),
    "rows;": far_row,
    "columns": lambda: b"1," * 300_000 + b"\n",
    "cells in a table": lambda: (
        packed(b"q," * 20_000 + b"q\n", b"1," * 20_000 + b"1\n", 30)
        + packed(b"", b"1\n" * 10**6, 1)
    ),
}


@pytest.mark.parametrize("what", FILES)
def test_files(what, tmp_path):
    (tmp_path / "big").write_bytes(FILES[what]())
    with pytest.raises(ev.InputError, match=f"at least [0-9,]+ {what.strip(';')}; the limit"):
        ev.read(tmp_path / "big")


@pytest.mark.parametrize(
    "formula",
    [
        "C(x)",
        "C(x + 1)",
        "exp(C(x))",
        "label",
        "poly(x, 30):bs(x, df=30):poly(z, 30)",
        "poly(x, 35) * harmonic(z, order=20)",
        f"bs(x, knots={list(range(3000))})",
    ],
    ids=lambda formula: formula[:20],
)
def test_formulas(formula):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(3000 * rng.random((20_000, 3)), columns=["y", "x", "z"])
    with quiet(), pytest.raises(ev.InputError, match="columns of a formula; the limit"):
        ev.GEV("y", table.assign(label=table.index.map("site {}".format)), location=formula)


REQUESTS = [
    ("draws in all chains", lambda model: model.fit(draws=10**9)),
    ("chains", lambda model: model.fit(chains=10**6)),
    ("numbers", lambda model: model.fit(seed=1).return_level_draws(np.arange(2, 90_000))),
    ("historical years", lambda model: ev.Historical(5, 10**9)),
    ("resamples", lambda m: m.estimate().return_levels(10, interval="bootstrap", resamples=10**9)),
    ("resamples", lambda model: ev.checks.goodness_of_fit(model.observed, resamples=10**9)),
    ("periods", lambda model: model.estimate().return_levels(np.arange(2, 10**6))),
    ("periods", lambda model: model.estimate().return_periods(range(10**12))),
    ("periods", lambda model: model.estimate().return_levels(10, at={"year": range(10**12)})),
]


@pytest.mark.parametrize(("what", "ask"), REQUESTS)
def test_requests(what, ask, sea):
    with pytest.raises(ev.InputError, match=f"at least [0-9,]+ {what}.*; the limit"):
        ask(ev.GEV("sea_level", sea))


def test_simulated_years_and_a_stray_date():
    with quiet():
        fit = ev.load(Path(__file__).parent / "saved" / "v2" / "storms.nc")
    with pytest.raises(ev.InputError, match="simulated years; the limit"):
        fit.simulate_maxima(10**8, "1h")
    times = np.append(np.arange("2001", "2002", dtype="M8[h]"), np.datetime64("9999-03-04T00"))
    with pytest.raises(ev.InputError, match=r"to 9999-03-04 makes .* Correct that date"):
        ev.StormGenerator(pd.Series(0.5, times))


def test_long_work_shows_progress(sea, monkeypatch, capsys):
    model = ev.GEV("sea_level", sea)
    model.fit(seed=1).return_levels([10, 100])
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(progress, "_DELAY_SECONDS", 0)
    fit = model.fit(seed=1, progressbar=False)
    assert capsys.readouterr().err == ""
    fit.return_levels([10, 100])
    assert "1/2" in capsys.readouterr().err


def test_the_manual_has_every_limit():
    manual = (Path(__file__).parents[1] / "docs" / "limits.md").read_text(encoding="utf-8")
    stated = dict(re.findall(r"(?m)^\| (.+?) \| ([\d,]+) \|", manual.lower()))
    each = [limit for limit in vars(limits).values() if isinstance(limit, limits.Limit)]
    assert stated == {limit.what: f"{limit.most:,}" for limit in each}
