import numpy as np
import pytest
from scipy import stats

import evbayes as ev
from evbayes.errors import quiet
from evbayes.results.comparison import Nesting
from evbayes.results.criteria import criteria, exact_term
from tests.models.idf.records import HOURS, OFF_THE_CURVE, depths

FEW = ["5min", "30min", "2h", "24h"]


@pytest.fixture(scope="module")
def fits():
    table = depths(30)[FEW]
    with pytest.warns(ev.EvbayesWarning, match="bend away"):
        simple = ev.IDF(table, theta=0).fit(seed=1)
    return {"simple": simple, "offset": ev.IDF(table).fit(seed=1)}


def test_table_counts_effective_parameters_and_explains_its_gaps(fits):
    table = ev.compare(fits)
    assert list(table.index) == ["offset", "simple"]
    assert table["waic"].isna().all()
    assert table.drop(columns="waic").notna().all(axis=None)
    assert "waic is left empty" in " ".join(table.attrs["warnings"])
    assert table.attrs["ranked_by"] == "aic"
    assert (table["parameters"] > 7).all()
    # A posterior that is k times as wide has a deviance k a parameter above its least.
    counts = [
        len(fits[name].summary()) * fits[name]._posterior.inflation[0] for name in table.index
    ]
    np.testing.assert_allclose(table["dic"] - table["deviance"], 2 * np.array(counts), rtol=0.2)


def test_leaving_out_a_year_matches_a_refit(fits):
    elpd = criteria(fits["offset"]).elpd
    assert elpd.shape == (30,)
    for row in np.argsort(elpd)[[1, 15]]:
        assert elpd[row] == pytest.approx(exact_term(fits["offset"], row)[0], abs=0.15)


def test_adjusted_test_has_its_size_where_the_plain_one_has_not():
    """A true null hypothesis has a mean statistic of 1; its error over 30 records is 0.26."""
    means = {}
    for adjust in (True, False):
        with quiet():
            tests = [
                ev.deviance_test(
                    *(ev.IDF(table, location=f, theta=0.1, adjust=adjust) for f in ("1", "year"))
                )
                for table in (depths(seed=seed)[FEW] for seed in range(30))
            ]
        means[adjust] = np.mean([test.statistic for test in tests])
    assert 0.4 < means[True] < 1.8
    assert means[False] > 3 * means[True]


@pytest.mark.parametrize("adjust", [True, False])
@OFF_THE_CURVE
def test_simple_scaling_halves_the_p_value(adjust):
    table = depths(theta=0.02)
    test = ev.deviance_test(ev.IDF(table, theta=0, adjust=adjust), ev.IDF(table, adjust=adjust))
    assert (test.df, test.statistic > 0) == (1, True)
    assert test.p_value == pytest.approx(stats.chi2.sf(test.statistic, 1) / 2)
    inside = ev.deviance_test(ev.IDF(table, theta=0.03, adjust=adjust), ev.IDF(table))
    assert inside.p_value == pytest.approx(stats.chi2.sf(inside.statistic, 1))


@OFF_THE_CURVE
def test_a_maximum_on_the_boundary_has_a_p_value_of_one():
    table = depths(theta=-0.02)
    with pytest.warns(ev.EvbayesWarning, match="edge"):
        assert ev.deviance_test(ev.IDF(table, theta=0), ev.IDF(table)).p_value == 1


def test_any_model_has_its_edges_found():
    """The general rule, which knows only the bounds, agrees with what IDF knows of itself."""
    table = depths()[FEW]
    with quiet():
        rich = ev.IDF(table, location="year", logistic=("2h", "24h")).estimate()
        for options, edges in [({}, 1), ({"theta": 0}, 2), ({"logistic": ("2h", "24h")}, 0)]:
            simple = ev.IDF(table, **options).estimate()
            assert Nesting(simple, rich).edges() == rich._nesting(simple, rich).edges() == edges
        test = ev.deviance_test(ev.IDF(table), rich)
    assert test.p_value == pytest.approx(stats.chi2.sf(test.statistic, [1, 2]).mean(), abs=0)


@OFF_THE_CURVE
def test_only_the_same_record_is_compared():
    table = depths()
    as_intensity = ev.IDF(table / HOURS, values="intensity")
    assert ev.deviance_test(ev.IDF(table, theta=0), as_intensity).df == 1
    with pytest.raises(ev.InputError, match="differ in their durations"):
        ev.deviance_test(ev.IDF(table[FEW], theta=0), as_intensity)
    with pytest.raises(ev.InputError, match="not a special case"):
        ev.deviance_test(
            ev.IDF(table, shape=0), ev.IDF(table, theta=0.1, location=ev.quadratic("year"))
        )
