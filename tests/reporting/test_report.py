import re
from dataclasses import replace
from html.parser import HTMLParser

import matplotlib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import evbayes as ev
from evbayes.reporting.wording import Digits


class Page(HTMLParser):
    """A report's tags, its text, and the cells of its tables."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.rows, self.text, self._in_cell = [], [], "", False
        self.feed(re.sub(r"<style>.*?</style>", "", path.read_text("utf-8"), flags=re.DOTALL))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        if tag == "tr":
            self.rows.append([])
        self._in_cell = tag in ("td", "th")

    def handle_endtag(self, tag):
        self._in_cell = False

    def handle_data(self, data):
        self.text += data
        if self._in_cell:
            self.rows[-1].append(data)

    def row(self, start):
        return next(row[1:] for row in self.rows if row[0].startswith(start))


@pytest.fixture
def write(tmp_path):
    return lambda fit, **options: Page(ev.report(fit, tmp_path / "report.html", **options))


def test_answer_comes_first_and_is_the_fits_own(pirie, pirie_report):
    page = Page(pirie_report)
    median, lower, upper, predictive = (f"{v:.2f}" for v in pirie.return_levels(100).iloc[0])
    sentence = f"is {median} m (95% credible interval {lower} to {upper} m)."
    assert page.text.index(sentence) < page.text.index("Return period (years)")
    assert page.row("100") == [median, f"{lower} to {upper}", predictive]


def test_report_has_every_part(pirie, pirie_report):
    page = Page(pirie_report)
    gml = ev.GEV(pirie.model.observed, shape_prior=ev.priors.gml()).fit(seed=1)
    assert page.row("Geophysical")[0].startswith(f"{gml.return_levels(100)['median'].item():.2f} (")
    assert page.row("Maximum likelihood")[1] == "4.69 (4.38 to 5.00)"  # Coles (2001)
    assert page.row("Mann-Kendall") == ["No trend was found.", "0.794"]
    assert page.row("Seed") == ["1"]
    for words in ("65 annual maxima", "Beta(4, 4)", "passed its diagnostics", "1.5 times as long"):
        assert words in page.text
    assert "4.69 m (1934)" in page.text
    assert "UNRELIABLE" not in page.text
    assert "left out" not in page.text


def test_users_text_stays_text(markup_report):
    page = Page(markup_report)
    assert not {"script", "b", "i", "u"} & set(page.tags)
    assert page.tags.count("img") == page.tags.count("figure")
    for text in ("<script>alert(1)</script>", "</title><script>", "<b>{{ 7 * 7 }}", "&amp; 水位"):
        assert text in page.text


def test_failed_fit_says_so_beside_every_table_and_figure(pirie, write):
    with pytest.warns(ev.EvbayesWarning):
        failed = pirie.model.fit(draws=20, seed=1)
    with pytest.warns(ev.EvbayesWarning, match="failed its diagnostics") as caught:
        page = write(failed, refit=False)
    assert len(caught) == 1
    shown = page.tags.count("table") + page.tags.count("figure")
    assert page.text.count("UNRELIABLE: from a fit") == shown
    assert "UNRELIABLE, as the fit failed its checks: The 100-year" in page.text
    assert "refit=False" in page.text


def test_minima_with_a_trend(sea, write):
    sea["sea_level"] = (10 - sea["sea_level"]).mask(sea.index == 3)
    with pytest.warns(ev.EvbayesWarning, match="left out"):
        estimate = ev.GEV("sea_level", sea, location="year", minima=True).estimate()
    page = write(estimate, periods=[10, 25], ci_prob=0.9, refit=False)
    level = estimate.return_levels(25, at={"year": 1987})["estimate"].item()
    assert f"25-year low level of sea_level at year = 1987 is {level:.2f} m (90% conf" in page.text
    for words in ("fall below", "last observation", "lowest value on record", "1 of 65 rows"):
        assert words in page.text
    assert "exceeded" not in page.text


def test_compared_fits_are_ranked_at_the_covariates_given(pirie, sea, write):
    trend = ev.GEV("sea_level", sea, location="year").estimate()
    with pytest.warns(ev.EvbayesWarning, match="extrapolated"):
        page = write({"trend": trend, "still": pirie.model.estimate()}, at={"year": [1950, 2100]})
    assert "By “still”, which ranks best" in page.text
    assert page.row("year = 1950")[-1][:4] == "4.69"
    assert "year = 2100 is far outside" in page.text
    assert "The data are those of “trend”" in page.text


def test_fits_of_different_data_are_shown_but_not_ranked(write):
    rain = ev.datasets.load("rain")["rain"]
    fits = {"peaks": ev.GPD(rain, threshold=30), "years": ev.GEV(ev.block_maxima(rain))}
    page = write({name: model.estimate() for name, model in fits.items()})
    assert page.row("peaks")[-1].startswith("106.3 (")  # Coles (2001)
    for words in ("not ranked", "once in 100 years on average", "Mean residual life", "extremal"):
        assert words in page.text


def test_idf_report_has_a_row_for_each_duration(write):
    estimate = ev.IDF(ev.datasets.load("uccle")).estimate()
    page = write(estimate, refit=False)
    for duration in ("1 min", "10 min", "1 h", "1 d"):
        depth = estimate.depths(duration, 100)["estimate"].item()
        assert page.row(duration)[-1].startswith(f"{depth:.1f} (")
    assert "Intensity against duration" in page.text
    assert "figure is left out" not in page.text


def test_regional_report_leads_with_the_highest_and_lowest_site(write):
    values = stats.gumbel_r.rvs(50, 10, size=(30, 5), random_state=0) * [2, 5, 3, 1, 4]
    page = write(ev.Regional(pd.DataFrame(values, columns=list("ABCDE"))).estimate(), refit=False)
    assert re.findall(r"The 100-year level for site (.) is", page.text) == ["B", "D"]
    assert "H1 =" in page.text
    assert "figure is left out" not in page.text


def test_bivariate_report_keeps_each_margins_units(write):
    shared, *own = stats.gumbel_r.rvs(20, 2, size=(3, 60), random_state=0)
    pair = pd.DataFrame(np.maximum(shared, own).T * [1, 100], columns=["wind", "surge"])
    pair.attrs["units"] = {"wind": "m/s", "surge": "mm"}
    page = write(ev.Bivariate("wind", "surge", pair).estimate(), refit=False)
    assert re.search(r"for wind is [\d.]+ m/s.*for surge is [\d,]+ mm", page.text, re.DOTALL)
    assert "dependence function" in page.text
    assert "figure is left out" not in page.text


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda load: ev.RLargest(load("venice"), r=3), "3 largest values"),
        (lambda load: ev.PointProcess(load("rain"), threshold=30), "Mean residual life"),
        (lambda load: ev.Persistence(load("rain")["rain"], threshold=20), "extremal index"),
    ],
)
@pytest.mark.slow
def test_other_models_need_nothing_of_their_own(build, words, write):
    page = write(build(ev.datasets.load).estimate(), refit=False)
    assert words in page.text
    assert "figure is left out" not in page.text


def test_saved_fit_and_users_style_change_nothing(pirie, pirie_report, tmp_path):
    pirie.save(tmp_path / "fit.nc")
    with matplotlib.rc_context({"axes.facecolor": "black", "font.size": 30}):
        before = dict(matplotlib.rcParams)
        again = ev.report(ev.load(tmp_path / "fit.nc"), tmp_path / "again.html")
        assert dict(matplotlib.rcParams) == before
    assert again.read_bytes() == pirie_report.read_bytes()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"periods": [1, 10]}, "longer than one block"),
        ({"periods": "ten"}, "list of numbers"),
        ({"ci_prob": 95}, "between 0 and 1"),
        ({"refit": "yes"}, "True, False or None"),
        ({"site": "a"}, "takes no site"),
        ({"fit": {}}, "own name"),
        ({"fit": 4.69}, "got a float"),
    ],
)
def test_bad_request_leaves_the_old_file(pirie, tmp_path, options, message):
    path = tmp_path / "report.html"
    path.write_text("old")
    with pytest.raises(ev.InputError, match=message):
        ev.report(**{"fit": pirie, "path": path} | options)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_missing_folder_is_refused(pirie, tmp_path):
    with pytest.raises(ev.InputError, match="does not exist"):
        ev.report(pirie, tmp_path / "nowhere" / "report.html")


@given(st.integers(-12, 14), st.floats(-9.9, 9.9), st.floats(1e-6, 10))
def test_rounding_keeps_an_interval_readable_at_any_scale(power, centre, width):
    figures = 10.0**power * np.array([centre, centre - width / 2, centre + width / 2])
    digits = Digits.of([figures])
    shown = [float(digits(v).replace("−", "-").replace(",", "")) for v in figures]
    np.testing.assert_allclose(shown, figures, rtol=0, atol=0.1 * width * 10.0**power)


def test_stack_leads_with_the_averaged_answer_and_the_weights(pirie, sea, write):
    gumbel = ev.GEV("sea_level", sea, shape=0).fit(seed=1)
    stack = replace(ev.stack({"free": pirie, "Gumbel": gumbel}), _weights=np.array([0.6, 0.4]))
    page = write(stack, refit=False)
    median, lower, upper, predictive = (f"{v:.2f}" for v in stack.return_levels(100).iloc[0])
    assert f"Averaged over the fits, the 100-year level of sea_level is {median} m" in page.text
    assert page.row("100") == [median, f"{lower} to {upper}", predictive]
    assert [page.row(name)[0] for name in ("free", "Gumbel")] == ["60.0%", "40.0%"]
    assert "Fit “Gumbel”" in page.text
    assert "figure is left out" not in page.text
    with pytest.raises(ev.InputError, match="Pass it alone"):
        write({"stack": stack, "free": pirie})


def test_regional_estimate_describes_its_own_method(write):
    values = stats.gumbel_r.rvs(50, 10, size=(30, 3), random_state=0)
    page = write(ev.Regional(pd.DataFrame(values, columns=list("ABC"))).estimate(), refit=False)
    assert page.row("Pooling")[0].startswith("index flood")
    assert not re.search("prior|~|pooled over sites", page.text, re.IGNORECASE)


def test_checks_of_order_leave_historical_floods_out(pirie, write):
    floods = {1800 + 10 * i: 5.4 - 0.08 * i for i in range(10)}
    old = ev.Historical(threshold=4.6, years=120, floods=floods, start=1800)
    gauged = pirie.model.observed
    page = write(ev.GEV(gauged, historical=old).estimate(), refit=False)
    alone = ev.checks.check_fit(ev.GEV(gauged).estimate())
    for check in alone.loc[["trend", "serial", "change_point"]].itertuples():
        assert page.row(check.test)[-1] == f"{check.p_value:.3f}"
    assert page.row("1800 to 1919")[2].startswith("5.4 (1800); 5.32 (1810)")
    assert page.row("Length of record") == ["185 years (65 gauged and 120 historical)"]


def test_seasons_lead_with_the_year_and_are_checked_one_by_one(write):
    values = stats.gumbel_r.rvs([[30], [60]], 8, size=(2, 40), random_state=0)
    estimate = ev.Seasons({"dry": ev.GEV(values[0]), "wet": ev.GEV(values[1])}).estimate()
    page = write(estimate, refit=False)
    for label, which in {"Whole year": {}, "dry": {"season": "dry"}}.items():
        level = estimate.return_levels(100, **which)["estimate"].item()
        assert page.row(label)[-1].startswith(f"{level:.1f} (")
    assert page.text.count("The 100-year level is") == 1
    least = min(ev.checks.trend_test(season).p_value for season in values)
    assert page.row("Mann-Kendall")[-1] == f"{min(1, 2 * least):.3f}"
    assert "prior" not in page.text.lower()
    assert "figure is left out" not in page.text
