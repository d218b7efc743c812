"""Back-tests, and the HTML reports in a browser."""

import json
from pathlib import Path

import pandas as pd
import pytest

import watermain
from browser import chromium
from flows import HOUR, at, command, generated, plus, town

LARGE, TINY, UNLISTED = (
    at("2024-02-07 02:00"),
    at("2024-02-14 12:00"),
    at("2024-02-20 03:00"),
)
EARLY = at("2024-01-10")
NAME = "<b>R&D</b>"


def flows() -> pd.Series:
    bursts = plus(plus(town(59), 400, LARGE, 9), 5, TINY, 9)
    return plus(bursts, 400, UNLISTED, 5).rename(NAME)


def known() -> pd.DataFrame:
    return pd.DataFrame({"area": NAME, "start": [EARLY, LARGE, TINY]})


def test_each_burst_has_its_delay_for_each_setting():
    table = watermain.backtest(flows(), known(), settings=[5, "tight"])
    assert list(table["setting"]) == ["5"] * 3 + ["tight"] * 3
    assert list(table["watched"]) == [False, True, True] * 2
    # The jump rule waits for a second sample.
    assert (table["delay"] / HOUR).dropna().to_dict() == {1: 2, 4: 1}


def test_alarms_outside_the_list_are_false():
    known().to_csv("known.csv", index=False)
    flows().to_csv("flows.csv", index_label="time")
    flags = ["--known", "known.csv", "--summary", "--timezone", generated.ZONE]
    rows = json.loads(command("bursts", "flows.csv", *flags, "--format", "json").stdout)
    assert [row["setting"] for row in rows] == ["5", "1", "12", "tight", "loose"]
    for row in rows[:2] + rows[3:]:
        assert (row["bursts"], row["detected"], row["false_alarms"]) == (2, 1, 1)
        assert row["false_alarms_a_year"] == pytest.approx(365.25 / 30, rel=0.002)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "known.csv"),
        ("zone,when\n", "needs the columns `area` and `start`"),
        ("area,start\nPort,2024-02-07\n", "2: there is no area `Port`"),
        (f"area,start\n{NAME},soon\n", "`soon` is not a time"),
        (f"area,start\n{NAME},07/02/2024\n", "2: the order of day and month cannot"),
        (f"area,start\n{NAME},15/12/23\n{NAME},15/11/24\n", "in four digits"),
        (f"area;start;end\n{NAME};2024-02-07;2024-02-06\n", "must end after it starts"),
    ],
)
def test_a_bad_list_is_refused(text, cause):
    Path("known.csv").write_text(text)
    with pytest.raises(watermain.Error, match=cause):
        watermain.backtest(flows(), "known.csv")


@pytest.mark.parametrize(
    "form", ["%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d-%b-%y %H:%M"]
)
def test_a_list_may_have_a_title_and_local_dates(form):
    # A 13th tells the day from the month.
    listed = known().assign(end=known()["start"] + 6 * 24 * HOUR)
    text = listed.to_csv(index=False, sep=";", date_format=form)
    Path("known.csv").write_text("sep=;\nRepairs of 2024\n\n" + text)
    table = watermain.backtest(flows(), "known.csv", settings=[5])
    assert list(table["start"]) == [EARLY, LARGE, TINY]


def test_the_report_plots_flow_forecast_threshold_and_alarms():
    watermain.backtest(flows(), known(), settings=[4], report="report.html")
    plots = "[...document.querySelectorAll('.js-plotly-plot')]"
    with chromium() as browser:
        browser.open(Path("report.html"))
        browser.until("document.querySelectorAll('.gtitle').length == 5")
        assert browser.texts(".gtitle")[2:4] == [
            "Raised 2024-02-07 04:00: burst",
            "No alarm: 2024-02-14 12:00",
        ]
        lines = browser.js(
            f"return {plots}[2].data.map(it => [it.name, Math.max(...it.y)])"
        )
        shaded = browser.js(f"return {plots}[2].layout.shapes[0]")
        assert NAME in browser.texts("h2") and not browser.errors()
    assert list(dict(lines)) == ["Threshold", "Forecast", "Flow", "Evidence"]
    assert dict(lines)["Flow"] == pytest.approx(flows()["2024-02-07"].max(), rel=1e-4)
    assert (shaded["x0"], shaded["x1"]) == ("2024-02-07 02:00", "2024-02-07 11:00")
