"""From a file of peaks or of daily flows to a study."""

import json
from pathlib import Path

import pytest

import evbayes as ev
from evbayes.errors import quiet
from tests.models.floods.records import lp3, peaks, with_ranges
from tests.series.test_low_flows import flow


@pytest.mark.slow
def test_a_usgs_file_goes_to_a_report(evbayes):
    flows = peaks().round()
    flows[[1970, 1980]] = 0, 12
    codes = {1930: "7", 1975: "4", 1985: "8", 2018: "6", 2019: "6,2"}
    rows = [
        f"USGS\t01234567\t{year}-03-01\t{flow:.0f}\t{codes.get(year, '')}"
        for year, flow in ({1930: 9000} | flows.to_dict()).items()
    ]
    head = ["#", "agency_cd\tsite_no\tpeak_dt\tpeak_va\tpeak_cd", "5s\t15s\t10d\t8s\t33s"]
    Path("peaks.rdb").write_text("\n".join([*head, *rows]))
    options = "--distribution lp3 --low-outliers grubbs-beck --regional-skew -0.1,0.15 --seed 1"
    shown = evbayes(f"fit peaks.rdb {options} --aep 1%,0.002 --report a.html --format json")
    with quiet():
        model = lp3(ev.read("peaks.rdb"), low_outliers="grubbs-beck", regional_skew=(-0.1, 0.15))
        levels = model.fit(seed=1).return_levels(aep=[0.01, 0.002])
    assert json.loads(shown.stdout)["return_levels"] == levels.reset_index().to_dict("records")
    page = Path("a.html").read_text()
    for words in (
        "30 historical years",
        "2018, 2019 is affected by regulation",
        "0 (1970), 12 (1980)",
        f"under {flows[1975]:,.0f}",
        f"over {flows[1985]:,.0f}",
        "normal probability paper",
        f"{model.estimate('ema').params['skew']:.4f}".replace("-", "−"),
    ):
        assert words in page
    assert "is left out" not in page


def test_ranges_and_expected_moments(evbayes):
    with_ranges().to_csv("peaks.csv")
    line = "peaks.csv --distribution lp3 --between low,high --estimator ema --periods 100"
    expected = lp3("q", with_ranges(), between=("low", "high")).estimate("ema").return_levels(100)
    for more in ("", "--column q"):
        assert evbayes.levels(f"{line} {more}").iloc[0].tolist() == pytest.approx(
            [*expected.iloc[0]]
        )
    assert "Give --periods or --aep" in evbayes.refusal(f"fit {line} --aep 0.01")
    assert "between 0 and 1" in evbayes.refusal("fit peaks.csv --aep 1")


def test_the_seven_day_ten_year_low_flow(evbayes):
    (series := flow(1, years=30)).rename_axis("date").to_csv("daily.csv")
    line = "daily.csv --minima --durations 7d --distribution lp3 --periods 10 --estimator moments"
    with quiet():
        low = ev.duration_maxima(series, ["7d"], minima=True, statistic="mean", start_month="wet")
        expected = lp3(low["7d"], minima=True).estimate("moments").return_levels(10)
    assert evbayes.levels(line).iloc[0, 0] == pytest.approx(expected.iloc[0, 0])
    assert f"--start-month {low.attrs['start_month']}" in evbayes(f"fit {line}").stderr
