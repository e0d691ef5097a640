import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

import evbayes as ev
from evbayes.classical.regional.kappa import fit_kappa
from evbayes.classical.regional.ratios import lkurtosis


@pytest.mark.parametrize("name", ["swiss", "cascades"])
def test_statistics_match_lmomrfa(name, record, reference):
    entry = reference[f"{name}_regional_lmoments"]
    values, noise = entry["values"], entry["monte_carlo_sd_at_500_simulations"]
    found = ev.heterogeneity(record(entry["data"].removeprefix("data/")), seed=1)

    assert found.regional.to_dict() == pytest.approx(values["regional_lmoments"], rel=1e-6)
    assert found.discordancy.rename(str).to_dict() == pytest.approx(values["discordancy"], rel=1e-6)
    assert found.v.tolist() == pytest.approx(list(values["V_observed"].values()), rel=1e-6)
    kappa = found.kappa * [1, 1, -1, 1]
    assert kappa.tolist() == pytest.approx(list(values["kappa_lmom_convention"].values()), abs=1e-5)
    curves = lkurtosis(found.regional["t3"]).iloc[0]
    assert curves.to_dict() == pytest.approx(values["t4_of_fitted"], abs=2e-6)
    # 2,000 simulations against 10,000 differ by 0.55 of the spread at 500, so this is 3.6 sd.
    for key, h in zip(("H1", "H2", "H3"), (found.h1, found.h2, found.h3), strict=True):
        assert h == pytest.approx(values["H"][key], abs=2 * noise[key])
    for law, z in values["Z"].items():
        assert found.z[law] == pytest.approx(z, abs=2 * noise[f"Z_{law}"])
    assert found.discordant == (["site_70"] if name == "swiss" else [])


def region(sigmas, seed=0):
    values = ev.distributions.gev_random(10, sigmas, 0.0, size=(50, len(sigmas)), seed=seed)
    return pd.DataFrame(values * np.arange(1, len(sigmas) + 1))


def test_two_kinds_of_site_are_told_from_one():
    assert ev.heterogeneity(region([2] * 20), simulations=200).h1 < 2
    mixed = ev.heterogeneity(region([1.5, 3] * 10), simulations=200)
    assert mixed.verdict == "definitely heterogeneous"
    assert mixed.verdict in repr(mixed)
    assert mixed.curves.index.min() < mixed.lmoments["t3"].min()
    assert mixed.discordancy.mean() == pytest.approx(1)


@pytest.mark.parametrize(("sites", "published"), [(5, 1.333), (10, 2.491), (14, 2.971), (15, 3)])
def test_critical_discordancy_is_that_of_hosking_and_wallis(sites, published):
    found = ev.heterogeneity(region([2] * sites), simulations=20)
    assert found.critical_discordancy == pytest.approx(published, abs=5e-4)


@pytest.mark.parametrize("t4", [0.35, -0.19])
def test_ratios_of_no_kappa_law_fall_back_on_the_logistic(t4):
    noise = np.random.default_rng(0).normal(0, 0.005, (8, 3))
    table = pd.DataFrame(noise + np.array([0.2, 0.2, t4]), columns=["l_cv", "t3", "t4"]).assign(
        n=40, mean=9
    )
    with pytest.warns(ev.EvbayesWarning, match="generalised logistic"):
        found = ev.heterogeneity(table, simulations=100)
    assert found.simulated_from == "glo"
    assert np.isfinite([found.h1, *found.z]).all()
    assert np.sign(found.z["glo"]) == np.sign(0.2 - t4)


@given(st.floats(-0.2, 0.5), st.floats(0.02, 1.2))
def test_kappa_has_the_lmoments_asked_for(t3, depth):
    curves = lkurtosis(t3).iloc[0]
    t4 = curves["glo"] + depth * (curves["gpa"] - curves["glo"])
    z = np.linspace(-8, 8, 801)
    p = special.ndtr(z)
    weighted = fit_kappa(0.3, t3, t4).quantile(p) * stats.norm.pdf(z)
    l1, l2, l3, l4 = (
        integrate.trapezoid(weighted * special.eval_sh_legendre(r, p), z) for r in range(4)
    )
    assert [l1, l2, l3 / l2, l4 / l2] == pytest.approx([1, 0.3, t3, t4], abs=2e-4)


def test_too_few_sites():
    with pytest.raises(ev.InputError, match="at least 2 sites"):
        ev.heterogeneity(region([2]))
    with pytest.warns(ev.EvbayesWarning, match="Discordancy is left empty"):
        assert ev.heterogeneity(region([2] * 3), simulations=20).discordancy.isna().all()
