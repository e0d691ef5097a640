import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evbayes as ev
from evbayes.regression.syntax import parse
from tests.oracle import gev


@pytest.mark.parametrize(
    "formula",
    [
        "I(open('made', 'w'))",
        "{__import__('os').getcwd()}",
        "I(year.sum())",
        "I(year[0])",
        "I([y for y in year])",
        "I((lambda: 1)())",
        "np.load(year)",
        "I(year * 9**9**9)",
        "poly(year, 10**6)",
        "bs(year, df=year)",
        "I(year * [1] * 99)",
    ],
)
def test_a_formula_cannot_run_code(formula, sea, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ev.InputError, match=r"is not allowed|cannot be read"):
        ev.GEV("sea_level", sea, location=formula)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "formula", ["year + year**2", "year^2", "year - 1900", "0 + year", "year/10"]
)
def test_arithmetic_that_a_formula_would_read_otherwise_is_refused(formula):
    with pytest.raises(ev.InputError, match="Arithmetic goes inside I"):
        parse(formula, "location")


@given(st.text(min_size=1).filter(lambda name: "`" not in name))
def test_any_column_name_is_only_a_name(name):
    assert parse(ev.quadratic(name), "location").variables == (name,)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["CO2 (ppm)", "a/b", "lambda", "log", "µ", "x'); print('"])
def test_odd_names_fit_and_load(name, sea, tmp_path):
    fit = ev.GEV("sea_level", sea.rename(columns={"year": name}), location=ev.linear(name)).fit(
        seed=1
    )
    fit.save(tmp_path / "fit.nc")
    expected = (
        ev.GEV("sea_level", sea, location="year").fit(seed=1).return_levels(100, at={"year": 1980})
    )
    pd.testing.assert_frame_equal(
        ev.load(tmp_path / "fit.nc").return_levels(100, at={name: 1980}), expected
    )


def test_equivalent_formulas_give_one_model(sea):
    forms = [
        ev.quadratic("year"),
        "poly(year, 2)",
        "~ scale(year) + {(year - 1950)^2}",
        "1 + year + year:I(year/10)",
    ]
    levels = [
        ev.GEV("sea_level", sea, location=f).estimate().return_levels(100, at={"year": 1990})
        for f in forms
    ]
    np.testing.assert_allclose(levels[1:], [levels[0]] * 3, rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("formula", "truth"),
    [
        ("harmonic(x, period=4, order=2)", lambda x: 2 * np.sin(np.pi * x / 2) + np.cos(np.pi * x)),
        ("spline(x, df=5)", lambda x: 2 * np.sin(x)),
        ("bs(x, df=5)", lambda x: (x - 2) ** 3 / 3),
        ("cc(x, df=5)", lambda x: 2 * np.sin(np.pi * x / 2)),
    ],
)
def test_smooth_effects_are_recovered_at_new_values_and_after_loading(formula, truth, tmp_path):
    x, new = np.linspace(0, 4, 400), np.array([0.33, 1.7, 3.21])
    y = gev(truth(x), 0.3, 0.1).rvs(random_state=1)
    fit = ev.GEV(y, {"x": x}, location=formula).fit(seed=1)
    table = fit.return_levels(2, at={"x": new}, ci_prob=0.999)
    true = gev(truth(new), 0.3, 0.1).ppf(0.5)
    assert ((table["lower"] < true) & (true < table["upper"])).all()
    assert (table["upper"] - table["lower"] < 0.5).all()
    fit.save(tmp_path / "fit.nc")
    alone = ev.load(tmp_path / "fit.nc").return_levels(2, at={"x": new[1]}, ci_prob=0.999)
    np.testing.assert_allclose(alone.iloc[0], table.iloc[1])


def test_categories_are_separate_laws(sea):
    data = sea.assign(era=np.where(sea["year"] < 1955, "early", "late"))
    joint = ev.GEV("sea_level", data, location="era", scale="era", shape="C(era)").estimate()
    late = ev.GEV("sea_level", data[data["era"] == "late"]).estimate()
    np.testing.assert_allclose(
        joint.return_levels(100, at={"era": "late"}), late.return_levels(100), rtol=1e-4
    )
    with pytest.raises(
        ev.InputError, match="'next' is not among the categories fitted: early, late"
    ):
        joint.return_levels(100, at={"era": "next"})


def test_covariate_values_are_required_checked_and_labelled(sea):
    fit = ev.GEV("sea_level", sea, location="year").fit(seed=1)
    with pytest.raises(ev.InputError, match="depend on year"):
        fit.return_levels(100)
    with pytest.raises(ev.InputError, match="missing value in year"):
        fit.return_levels(100, at={"year": np.nan})
    with pytest.warns(ev.EvbayesWarning, match="year = 2100 is far outside.*1923 to 1987"):
        assert "2100" in fit.return_levels(100, at={"year": 2100}).attrs["warnings"][0]
    table = fit.return_levels([10, 100], at=pd.DataFrame({"year": [1930, 1980]}))
    assert table.index.names == ["year", "period"]
    np.testing.assert_array_equal(table.loc[1980], fit.return_levels([10, 100], at={"year": 1980}))
    draws = fit.return_level_draws([10, 100], at={"year": [1930, 1980]})
    np.testing.assert_allclose(draws.median(["chain", "draw"]).to_series(), table["median"])
