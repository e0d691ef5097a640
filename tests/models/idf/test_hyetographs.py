"""Design storms, and their files."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import evbayes as ev
from evbayes.classical.hyetographs import METHODS, arranged
from evbayes.errors import quiet
from tests.models.idf.dependence import simulate
from tests.models.idf.records import HOURS

pytestmark = pytest.mark.filterwarnings("ignore:Depth falls with duration")
curves = st.builds(
    lambda theta, eta: lambda d: 20 * d / (d + theta) ** eta, st.floats(0, 1), st.floats(0, 1)
)


@cache
def fit():
    table = simulate("gaussian", 0)
    table.attrs["units"] = "mm"
    return ev.IDF(table, location="year").fit(seed=1, draws=250)


def storm(*given, **options):
    return fit().hyetograph(*given or ("2h", 100), **{"at": {"year": 2030}} | options)


@given(curves, st.integers(1, 200), st.sampled_from([*METHODS]), st.floats(0, 1))
def test_a_storm_has_no_negative_rain_and_the_depth_of_its_length(depth, count, method, peak):
    blocks, warnings = arranged(depth, 1 / 6, count, method, peak)
    assert (len(blocks), warnings) == (count, [])
    assert blocks.min() >= 0
    assert blocks.sum() == pytest.approx(depth(count / 6))


@given(curves, st.integers(1, 60), st.sampled_from(["alternating", "euler2"]), st.floats(0, 1))
def test_the_wettest_window_of_each_length_holds_the_curves_depth(depth, count, method, peak):
    blocks = arranged(depth, 0.25, count, method, peak)[0]
    first = 1 if method == "alternating" else int(peak * count) + 1
    for width in range(first, count + 1):
        assert np.convolve(blocks, np.ones(width), "valid").max() == pytest.approx(depth(width / 4))


@given(curves, st.integers(0, 4), st.integers(1, 4), st.integers(1, 8))
def test_a_chicago_storm_holds_the_depth_in_windows_about_its_peak(depth, before, after, size):
    width = before + after
    blocks = arranged(depth, 0.25, size * width, "chicago", before / width)[0]
    for k in range(1, size + 1):
        window = blocks[(size - k) * before : size * before + k * after]
        assert window.sum() == pytest.approx(depth(k * width / 4))


def test_the_order_of_the_blocks():
    def ranks(method):
        return (-arranged(np.sqrt, 1 / 12, 12, method, METHODS[method])[0]).argsort().argsort() + 1

    assert ranks("alternating").tolist() == [11, 9, 7, 5, 3, 1, 2, 4, 6, 8, 10, 12]
    assert ranks("euler2").tolist() == [4, 3, 2, 1, 5, 6, 7, 8, 9, 10, 11, 12]


def test_it_comes_from_the_predictive_depths_at_the_covariates():
    found = storm("2h", 2, recurrence="partial", step="5min")
    depths = fit().depths(["5min", "2h"], 2, at={"year": 2030}, recurrence="partial")
    np.testing.assert_allclose([found.max(), found.sum()], depths["predictive"])
    assert found.index.equals(pd.timedelta_range(0, periods=24, freq="5min"))
    assert "rarer than that period" in found.attrs["notes"][0]
    pd.testing.assert_series_equal(storm("2h", aep=0.01), storm())
    drawn = ev.plot_data(ev.plot_hyetograph(found, ax=Figure().subplots()))
    np.testing.assert_array_equal(drawn["depth"], found)


def test_intensities_give_the_same_storm_as_depths():
    table = simulate("gaussian", 0)
    a, b = ev.IDF(table).estimate(), ev.IDF(table / HOURS, values="intensity").estimate()
    np.testing.assert_allclose(a.hyetograph("1h", 10), b.hyetograph("1h", 10), rtol=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"step": "25min"}, "not a whole multiple of the storm's step"),
        ({"step": "3h"}, "shorter than the storm's step"),
        ({"step": "0.1s"}, "the limit is 20,000"),
        ({"method": "scs"}, "method must be"),
        ({"peak": 1.5}, "from 0 to 1"),
        ({"at": None}, "depend on year"),
        ({"at": {"year": [2000, 2010]}}, "one value for each"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ev.InputError, match=message):
        storm(**options)


def test_curves_that_make_no_sound_storm():
    with pytest.warns(ev.EvbayesWarning, match="1 min are extrapolated"):
        storm(step="1min")
    with quiet():
        bent = ev.IDF(simulate("gaussian", 0) * np.maximum(HOURS, 2) ** 0.2, split="2h").estimate()
    for method in METHODS:
        with pytest.warns(ev.EvbayesWarning, match="not concave"):
            found = bent.hyetograph("6h", 10, method=method)
        assert found.sum() == pytest.approx(bent.depths("6h", 10).iloc[0, 0])
    with pytest.raises(ev.InputError, match="negative rain"):
        arranged(lambda d: d / (d + 0.1) ** 1.2, 1, 6, "alternating", 0.5)


def test_the_files(tmp_path):
    with quiet():
        found = storm("30h", 100, step="90min")
    found.attrs["warnings"].append("A line\nbreak, ³ and " + "x" * 200)
    table = pd.read_csv(ev.write_hyetograph(found, tmp_path / "storm.CSV"))
    assert list(table) == ["start (min)", "end (min)", "depth (mm)", "intensity (mm/h)"]
    np.testing.assert_allclose(table.iloc[:, 2:], np.c_[found, found / 1.5], rtol=1e-6)
    lines = ev.write_hyetograph(found, tmp_path / "storm.dat").read_text("ascii").splitlines()
    values = [line for line in lines if not line.startswith(";")]
    assert all(re.fullmatch(r"\d+:[0-5]\d [\d.]+", line) for line in values)
    assert [line.split()[0] for line in values[:2] + values[-1:]] == ["0:00", "1:30", "28:30"]
    np.testing.assert_allclose([float(line.split()[1]) for line in values], found, rtol=1e-6)
    assert "interval 1:30" in " ".join(lines)
    assert max(map(len, lines)) <= 50
    for wrong in found.to_numpy(), -found, found.iloc[[0, 1, 3]]:
        with pytest.raises(ev.InputError, match="A storm"):
            ev.write_hyetograph(wrong, tmp_path / "storm.dat")
