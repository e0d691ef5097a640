"""What the command takes a file for."""

import numpy as np
import pandas as pd
import pytest

from evbayes.series.durations import duration_hours

YEARS = pd.Index(range(1971, 2001), name="year")
MAXIMA = np.random.default_rng(0).gumbel(30, 6, 30).round(1)


def test_dated_maxima_of_blocks_that_begin_in_mid_month(evbayes):
    days = 365 * np.arange(30) + np.tile([364, 0, 180], 10)
    times = pd.Timestamp("1980-06-17") + pd.to_timedelta(days, "D")
    pd.Series(MAXIMA, times.rename("date"), name="level").to_csv("blocks.csv")
    assert "30 annual maxima" in evbayes("fit blocks.csv --estimator mle").stdout


def test_a_summary_of_flows_is_no_idf_table(evbayes):
    pd.DataFrame({"1-day min": MAXIMA / 9, "1-day max": MAXIMA}, YEARS).to_csv("flows.csv")
    assert "--column" in evbayes.refusal("fit flows.csv")


def test_the_span_is_that_of_the_values(evbayes):
    pd.Series(MAXIMA, YEARS, name="q").mask(YEARS < 1977).to_csv("late.csv")
    assert "24 annual maxima, 1977 to 2000" in evbayes("fit late.csv --estimator mle").stdout


def test_nrfa_peaks_bring_their_threshold_and_years(evbayes):
    dates = pd.date_range("1990-11-01", periods=30, freq="120D")
    with open("river.PT", "w") as file:
        file.write(
            "[POT Details]\nRecord Period,01 Oct 1990,30 Sep 2000\nThreshold,15\n[POT Values]\n"
        )
        file.writelines(
            f"{t:%d %b %Y},{15 + 2 ** (q / 9):.2f},1\n" for t, q in zip(dates, MAXIMA, strict=True)
        )
    stated = evbayes.levels(f"river.PT --estimator mle --threshold 15 --years {3653 / 365.25}")
    pd.testing.assert_frame_equal(evbayes.levels("river.PT --estimator mle"), stated)


@pytest.mark.parametrize(
    ("hours", "labels"),
    [
        (1 / 12, ["5mns", "5 minuti", "5 Minuten", "5'", "5 мин", "5分钟"]),
        (3, ["3ore", "3 heures", "3 Std.", "3 horas", "3 uur", "3時間", "h_3 ч"]),
        (48, ["2giorni", "2 jours", "2 Tage", "2 días", "2 dygn", "2日"]),
    ],
)
def test_durations_in_other_languages(hours, labels):
    assert list(map(duration_hours, labels)) == pytest.approx([hours] * len(labels))
