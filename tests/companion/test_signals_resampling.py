"""Resampling, against pandas and against cases worked by hand."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import watermain
from signalling import ZONE, complaint, every, flags, site_with, write_site

NAN = np.nan


def irregular(day: str) -> pd.Series:
    """Samples on whole minutes, 1 to 12 apart, around a day."""
    random = np.random.default_rng(8)
    minutes = np.cumsum(random.integers(1, 13, 1400))
    start = pd.Timestamp(day, tz=ZONE) - pd.Timedelta(days=3)
    index = start + pd.to_timedelta(minutes, unit="min")
    return pd.Series(random.uniform(5, 50, len(index)).round(3), index, name="x")


def by_pandas(
    samples: pd.Series, interpolation: str, step: str
) -> dict[str, pd.Series]:
    """From the curve's two ends in every minute."""
    minutes = samples.resample("1min").asfreq()
    starts = minutes.ffill() if interpolation == "hold" else minutes.interpolate("time")
    ends = starts if interpolation == "hold" else starts.shift(-1)
    middles = ((starts + ends) / 2).resample(step)
    return {
        "mean": middles.mean(),
        "total": middles.sum() / 60,
        "min": np.minimum(starts, ends).resample(step).min(),
        "max": np.maximum(starts, ends).resample(step).max(),
        "last": ends.resample(step).last(),
        "instant": starts.resample(step).first(),
        "sum": samples.resample(step).sum(),
    }


@pytest.mark.parametrize("interpolation", ["linear", "hold"])
@pytest.mark.parametrize(("day", "hours"), [("2024-03-31", 71), ("2024-10-27", 73)])
def test_pandas_agrees_across_a_clock_change(day, hours, interpolation) -> None:
    samples = irregular(day)
    samples.tz_localize(None).to_csv("x.csv", index_label="time")
    text = f'[sources.s]\npath = "x.csv"\ninterpolation = "{interpolation}"'
    site = watermain.Site(write_site(text, ZONE))
    start, end = (pd.Timestamp(day) + pd.Timedelta(days=k) for k in (-1, 2))
    for step, count in ("1h", hours), ("5min", 12 * hours), ("1D", 3):
        for aggregate, expected in by_pandas(samples, interpolation, step).items():
            got = site.signals(
                "s:x", start=start, end=end, step=step, aggregate=aggregate
            )
            assert len(got) == count
            assert_allclose(got["s:x"], expected[got.index], rtol=1e-12, atol=1e-12)


def hourly(values: list[float], source: str, **options) -> tuple[list[float], str]:
    site = site_with(every("1h", x=values), source=f'native_interval = "1h"\n{source}')
    got = site.signals("m:x", flags=True, **options)
    return got["m:x"].fillna(-1).tolist(), flags(got, "m:x")


def test_a_gap_is_bridged_only_up_to_the_longest() -> None:
    values = [2, NAN, 6, NAN, NAN, 12, 14]
    assert hourly(values, "") == ([2, -1, 6, -1, -1, 13, 14], "m-m--mm")
    assert hourly(values, 'max_gap = "2h"') == ([3, 5, 6, -1, -1, 13, 14], "ffm--mm")
    held = hourly(values, 'max_gap = "3h"\ninterpolation = "hold"')
    assert held == ([2, 2, 6, 6, 6, 12, 14], "mfmffmm")


def test_extrapolation_is_limited_and_a_held_value_never_reaches_back() -> None:
    period = {"start": "2023-12-31 21:00", "end": "2024-01-01 05:00"}
    both = hourly([4, 6], 'extrapolate = "2h"', **period)
    assert both == ([-1, 4, 4, 5, 6, 6, -1, -1], "-ffmmf--")
    held = hourly([4, 6], 'extrapolate = "2h"\ninterpolation = "hold"', **period)
    assert held[1] == "---mmf--"


def test_a_lag_moves_the_samples() -> None:
    period = {"start": "2024-01-01", "end": "2024-01-01 03:00"}
    hold = 'interpolation = "hold"\nlag = '
    assert hourly([1, 2, 3], hold + '"-1h"', **period) == ([2, 3, -1], "mm-")
    assert hourly([1, 2, 3], hold + '"30min"', **period) == ([-1, 1.5, 2.5], "-mm")


def test_the_value_at_a_sample_is_measured_even_before_a_gap() -> None:
    got = hourly(
        [2, NAN, 6, NAN, NAN],
        'max_gap = "2h"',
        aggregate="instant",
        end="2024-01-01 04:00",
    )
    assert got == ([2, 4, 6, -1], "mfm-")


def test_a_blank_in_an_irregular_source_is_filled_not_measured() -> None:
    site = site_with(every("20min", x=[1, 1, 1, 1, NAN, 1, 1, 1, 1]))
    assert flags(site.signals("m:x", flags=True), "m:x") == "mfm"


def test_units_are_converted_and_the_total_of_a_flow_is_a_volume() -> None:
    text = """flow_unit = "L/s"
        [signals]
        flow = "m:F1"
        volume = { expression = "m:F1", aggregate = "total" }
        own = { expression = "m:F1 + m:F1", unit = "m3/h", max = 73 }
        head = "m:P"
    """
    samples = every("30min", F1=[36, 36], P=[1, 1])
    site = site_with(samples, text, 'units = { "F*" = "m3/h", P = "bar" }')
    assert_allclose(site.signals().iloc[0], [10, 36, 20, 1e5 / 9806.65])


def test_a_value_does_not_depend_on_the_period_asked_for() -> None:
    random = np.random.default_rng(3)
    x = random.normal(10, 1, 3000).round(1)
    x[random.random(3000) < 0.05] = 30
    x[random.random(3000) < 0.2] = NAN
    x[2500:2560], x[2700:2730] = NAN, 9
    text = """[signals]
        a = { expression = "m:x", spike = 3, stuck = "1h", max_rate = 20, fallback = "weeks" }
        b = { expression = "a - PREV_a", spike = 1, max_rate = 2, fallback = "last" }
        c = { expression = "m:x", lag = "25min", extrapolate = "2h", aggregate = "max" }
    """
    site = site_with(every("10min", x=x), text, 'max_gap = "40min"')
    whole = site.signals(flags=True)
    assert {"measured", "filled"} <= set(whole["a_flag"]) & set(whole["b_flag"])
    for start in whole.index[400:470]:
        one = site.signals(start=start, end=start + pd.Timedelta(hours=1), flags=True)
        pd.testing.assert_frame_equal(one, whole.loc[[start]], check_exact=True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"step": "0s"}, "a second or more"),
        ({"step": "5"}, "not a length of time"),
        ({"start": "01/02/2024"}, "is not a time"),
        ({"start": "2024-01-02", "end": "2024-01-01"}, "is empty"),
        ({"start": "1950-01-01", "step": "1s"}, "more than 10000000 steps"),
        ({"names": "twise"}, "did you mean `twice`?"),
        ({"names": ["m:x", "m:x"]}, "two columns"),
        ({"aggregate": "max"}, "computed step by step"),
    ],
)
def test_a_faulty_request_is_refused(options: dict, words: str) -> None:
    site = site_with(every("1h", x=[1, 2]), 'signals.twice = "m:x + m:PREV_x"')
    assert words in complaint(site.signals, **options)
