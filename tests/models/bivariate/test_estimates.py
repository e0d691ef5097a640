import numpy as np
import pytest
from scipy import stats

import evbayes as ev
from evbayes.errors import quiet
from evbayes.models.bivariate.families import FAMILIES


def renamed(values):
    return {"dependence" if name == "dep" else name: value for name, value in values.items()}


@pytest.mark.parametrize(
    ("key", "file", "x", "y"),
    [
        ("uccle_day_hour", "uccle", "day_mm", "hour_mm"),
        ("goerlitz_24h_72h", "goerlitz", "depth_mm_1440min", "depth_mm_4320min"),
    ],
)
def test_logistic_matches_evd(reference, record, key, file, x, y):
    known = reference[f"{key}_logistic"]
    estimate = ev.Bivariate(x, y, record(f"{file}_annual_maxima.csv")).estimate()
    assert dict(estimate.params) == pytest.approx(renamed(known["values"]), rel=1e-5, abs=1e-5)
    assert dict(estimate.std_errors) == pytest.approx(renamed(known["standard_errors"]), rel=1e-3)
    assert -2 * estimate.loglik == pytest.approx(known["deviance"], abs=1e-4)
    assert estimate.chi()["estimate"] == pytest.approx(known["chi"], abs=1e-5)


@pytest.mark.parametrize("family", [family.short for family in FAMILIES[:-1]])
def test_families_reach_evd(reference, uccle, family):
    known = reference["uccle_day_hour_nine_families"]["values"][family]
    with quiet():
        estimate = ev.Bivariate("1d", "1h", uccle, family=family).estimate()
    assert estimate.converged
    assert -2 * estimate.loglik == pytest.approx(known["deviance"], abs=1e-4)
    assert dict(estimate.params) == pytest.approx(renamed(known["estimates"]), rel=1e-3)
    assert any("edge" in w for w in estimate.warnings) == (known["active_constraint"] != "none")


def test_independence_is_two_separate_fits_even_with_gaps(simulate):
    x, y = simulate(60)
    x[:15], y[50:] = np.nan, np.nan
    with pytest.warns(ev.EvbayesWarning, match="missing .* in 1[05] of 60 rows"):
        estimate = ev.Bivariate(x, y, family="independence").estimate()
    apart = [ev.GEV(values).estimate() for values in (x[15:], y[:50])]
    np.testing.assert_allclose(estimate.params, [*apart[0].params, *apart[1].params], rtol=1e-4)
    assert estimate.loglik == pytest.approx(apart[0].loglik + apart[1].loglik)
    levels = estimate.return_levels(100, margin=2)
    np.testing.assert_allclose(levels, apart[1].return_levels(100), rtol=1e-4)


def test_covariates_minima_and_a_fixed_shape_are_recovered(simulate):
    x, y = simulate(1500, 0.4)
    z = np.linspace(0, 2, 1500)
    options = {"location": ("z", "1"), "shape": ("1", -0.1), "minima": (False, True)}
    estimate = ev.Bivariate(x + 3 * z, -y, {"z": z}, **options).estimate()
    truth = {"mu1": 30, "mu1[z]": 3, "sigma1": 8, "xi1": 0.1, "mu2": -2, "sigma2": 0.5}
    truth["dependence"] = 0.4
    assert list(estimate.params.index) == list(truth)
    assert (abs(estimate.params - list(truth.values())) < 3.5 * estimate.std_errors).all()
    table = estimate.joint_exceedance(45, -2.5, at={"z": [0, 2]})
    for shift, row in zip((0, 6), table.itertuples(), strict=True):
        x, y = simulate(100_000, 0.4, seed=2)
        assert np.mean((x + shift > 45) & (y > 2.5)) == pytest.approx(
            row.estimate, abs=row.upper - row.lower
        )


@pytest.mark.parametrize("family", ["logistic", "bilog"])
def test_units_change_nothing(simulate, family):
    x, y = simulate(200)
    plain = ev.Bivariate(x, y, family=family).estimate()
    scaled = ev.Bivariate(x * 1e-6, y + 1e6, family=family).estimate()
    assert scaled.chi().to_numpy() == pytest.approx(plain.chi().to_numpy(), rel=1e-4)


def test_chances_match_the_closed_form(uccle):
    estimate = ev.Bivariate("1d", "1h", uccle).estimate()
    mu1, sigma1, xi1, mu2, sigma2, xi2, p = estimate.params
    g1 = stats.genextreme.cdf([50, 70], -xi1, mu1, sigma1)
    g2 = stats.genextreme.cdf(30, -xi2, mu2, sigma2)
    neither = np.exp(-(((-np.log(g1)) ** (1 / p) + (-np.log(g2)) ** (1 / p)) ** p))
    both = 1 - g1 - g2 + neither
    for table, expected in [
        (estimate.joint_exceedance([50, 70], 30), both),
        (estimate.joint_exceedance([50, 70], 30, kind="or", interval="profile"), 1 - neither),
        (estimate.conditional_exceedance([50, 70], 30), both / (1 - g1)),
        (
            estimate.conditional_exceedance(
                [50, 70], 30, given="1h", interval="bootstrap", resamples=20, seed=1
            ),
            both / (1 - g2),
        ),
    ]:
        np.testing.assert_allclose(table["estimate"], expected, rtol=1e-9)
        assert ((table["lower"] > 0) & (table["lower"] < expected)).all()
        assert ((table["upper"] > expected) & (table["upper"] < 1)).all()
        assert table.index.names == ["1d", "1h"]
        assert "units" not in table.attrs
    curve = estimate.dependence_function([0, 0.25, 1])
    assert list(curve["estimate"]) == pytest.approx(
        [1, (0.75 ** (1 / p) + 0.25 ** (1 / p)) ** p, 1]
    )
    assert curve["lower"][0.25] < curve["estimate"][0.25] < curve["upper"][0.25]


def test_a_level_beyond_a_bounded_tail(simulate):
    estimate = ev.Bivariate(*simulate(300)).estimate()
    with pytest.warns(ev.EvbayesWarning, match="left empty"):
        assert estimate.joint_exceedance(40, 1e3)["estimate"].item() == 0
    with quiet():
        table = estimate.conditional_exceedance(40, 1e3, given=2)
    assert table.isna().all(axis=None)
    assert "beyond the end" in table.attrs["warnings"][0]


def test_nested_families(uccle):
    def model(family, **options):
        return ev.Bivariate("1d", "1h", uccle, family=family, **options)

    with quiet():
        test = ev.deviance_test(model("log"), model("alog"))
        assert (test.statistic, test.df) == (pytest.approx(4.653, abs=1e-3), 2)
        assert ev.deviance_test(model("neglog"), model("negbilog")).df == 1
        for simple, rich, share in [
            ("independence", "log", 0.5),
            ("independence", "hr", 0.5),
            ("log", "bilog", 1),
        ]:
            test = ev.deviance_test(model(simple), model(rich))
            assert test.p_value == pytest.approx(share * stats.chi2.sf(test.statistic, 1))
    assert ev.deviance_test(model("log", shape=0), model("log")).df == 2
    for simple, rich in [("log", "aneglog"), ("hr", "ct"), ("bilog", "alog")]:
        assert not model(rich)._contains(model(simple))


@pytest.mark.parametrize("family", ["log", "hr", "negbilog", "ct", "amix"])
def test_negative_association_ends_at_independence(simulate, family):
    x, y = simulate(80, 0.3)
    y = np.sort(y)[::-1][np.argsort(np.argsort(y))]
    with pytest.warns(ev.EvbayesWarning, match="negatively associated"):
        model = ev.Bivariate(x, y, family=family)
    with pytest.warns(ev.EvbayesWarning, match="edge"):
        estimate = model.estimate()
    assert estimate.converged
    apart = ev.GEV(x).estimate().loglik + ev.GEV(y).estimate().loglik
    assert estimate.loglik == pytest.approx(apart, abs=1e-6)
    with pytest.warns(ev.EvbayesWarning, match="left empty"):
        chi = estimate.chi()
    assert chi["estimate"] == pytest.approx(0, abs=1e-6)
    assert np.isnan(chi["upper"])


def test_a_spike_is_never_reported_quietly(simulate):
    with quiet():
        found = [ev.Bivariate(*simulate(40, 1, s), family="alog").estimate() for s in range(4)]
    spikes = [e for e in found if e.params["dependence"] < 0.1001]
    assert spikes
    assert all("without bound" in " ".join(e.warnings) for e in spikes)
