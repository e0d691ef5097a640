import pytest

import evbayes as ev


@pytest.fixture(scope="package")
def pirie():
    return ev.GEV("sea_level", ev.datasets.load("portpirie")).fit(seed=1)


@pytest.fixture(scope="package")
def pirie_report(pirie, tmp_path_factory):
    return ev.report(pirie, tmp_path_factory.mktemp("report") / "portpirie.html")


@pytest.fixture(scope="package")
def markup_report(tmp_path_factory):
    """Every text that a user can choose is HTML."""
    values = ev.datasets.load("portpirie")["sea_level"].rename("<script>alert(1)</script>")
    values.attrs = {"units": '"><i>$m$', "source": "<img src=missing.png>", "warnings": ["<u>"]}
    path = tmp_path_factory.mktemp("report") / "markup.html"
    fits = {
        "<b>{{ 7 * 7 }}": ev.GEV(values).estimate(),
        "&amp; 水位": ev.GEV(values, shape=0).estimate(),
    }
    return ev.report(fits, path, title="</title><script>alert(2)</script>", refit=True)
