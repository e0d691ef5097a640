import numpy as np
import pandas as pd
import pytest

import evbayes as ev
from evbayes.errors import quiet


def test_every_container_gives_the_same_pairs(uccle):
    day, hour, flat = uccle["1d"], uccle["1h"], uccle.reset_index()
    for arguments in [
        ("1d", "1h", flat),
        ("1d", "1h", flat.to_dict("list")),
        ("1d", "1h", uccle.to_xarray()),
        (day, hour[::-1]),
        (day.to_numpy(), list(hour)),
        (day.to_xarray(), hour.to_numpy()),
        (day.to_numpy(), "1h", uccle),
        (day.rename("rain"), hour.rename("rain")),
        (uccle[["1d"]], np.ma.masked_array(hour)),
    ]:
        np.testing.assert_array_equal(ev.Bivariate(*arguments).observed, uccle[["1d", "1h"]])


def test_covariates_follow_the_labels(uccle):
    soi = pd.Series(np.sin(np.arange(1900, 2000)), pd.Index(range(1900, 2000), name="year"))
    with quiet():
        model = ev.Bivariate(uccle["1d"][5:], uccle["1h"][:-3], {"soi": soi}, location="soi + year")
    np.testing.assert_array_equal(model.data["soi"], np.sin(uccle.index))
    assert model.observed.count().tolist() == [30, 32]


def test_rows_are_left_out_only_with_a_warning(uccle):
    table = uccle.assign(z=np.cos(np.arange(35)))
    table.loc[1940, ["1d", "1h"]] = table.loc[1950, "z"] = np.nan
    with pytest.warns(ev.EvbayesWarning, match="2 of 35 rows were left out"):
        model = ev.Bivariate("1d", "1h", table, location="z")
    assert len(model.observed) == 33
    assert len(model.warnings) == 1


def test_doubts_name_their_variable(uccle):
    with pytest.warns(ev.EvbayesWarning, match="1h: The value 12800 at 1939"):
        ev.Bivariate(uccle["1d"], uccle["1h"].mask(uccle.index == 1939, 12800))
    monthly = uccle.set_axis(pd.date_range("2000", periods=35, freq="MS"))
    with pytest.warns(ev.EvbayesWarning, match="blocks_per_year"):
        ev.Bivariate("1d", "1h", monthly)


def test_bad_data_are_refused(uccle):
    day, hour = uccle["1d"], uccle["1h"]
    dates = pd.to_datetime(uccle.index.astype(str))
    shifted = dates + pd.to_timedelta(np.arange(35) % 2, "D")
    for arguments, cause in [
        ((day.to_numpy(), hour.to_numpy()[1:]), "35 values and y has 34"),
        (("1d", "2h", uccle), "no column '2h'"),
        (("1d", "1h"), "data="),
        ((day, None), "one series of values, but got NoneType"),
        ((day, day / 25.4), "other units"),
        ((day, hour * 0), "1h: All 35 values are tied"),
        ((day, hour.mask(hour > 40, -9999)), "missing-value code"),
        ((day, hour.mask(hour > 40, np.inf)), "infinite"),
        ((day[:19], hour[16:]), "Only 3 of 35 rows"),
        ((day[:15], hour[16:]), "no label in common"),
        ((day.set_axis(dates), hour.set_axis(shifted)), "dated differently"),
    ]:
        with quiet(), pytest.raises(ev.InputError, match=cause):
            ev.Bivariate(*arguments)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"location": ("1", "1", "1")}, "or a pair"),
        ({"location": "yaer"}, "yaer"),
        ({"priors": {"xi": ev.priors.gml()}}, "xi1"),
        ({"priors": {"dependence": ev.priors.uniform(1, 2)}}, "outside its range"),
        ({"family": "amix", "priors": {"beta": ev.priors.normal()}}, "limit each other"),
    ],
)
def test_bad_options_are_refused(uccle, options, cause):
    with pytest.raises(ev.InputError, match=cause):
        ev.Bivariate("1d", "1h", uccle, **options)


def test_rank_estimates_look_at_the_extreme_end(uccle):
    upper = ev.Bivariate("1d", "1h", uccle)
    lower = ev.Bivariate(uccle["1d"], -uccle["1h"], minima=(False, True))
    pd.testing.assert_frame_equal(upper.dependence_function(), lower.dependence_function())
    pd.testing.assert_frame_equal(upper.tail_dependence(), lower.tail_dependence())
    with pytest.warns(ev.EvbayesWarning, match="Ranks ignore year"):
        ev.Bivariate("1d", "1h", uccle, location="year").tail_dependence()
