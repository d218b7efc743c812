"""Checks, fallbacks, flags and the coverage summary."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from signalling import ZONE, every, flags, site_with

NAN = np.nan
HELD = 'native_interval = "1h"\ninterpolation = "hold"'


def checked(values: list[float], keys: str, expression: str = "m:x", **more):
    text = f'[signals.s]\nexpression = "{expression}"\n{keys}'
    site = site_with(every("1h", x=values, **more), text, HELD)
    end = pd.Timestamp("2024-01-01") + pd.Timedelta(hours=len(values))
    got = site.signals("s", start="2024-01-01", end=end, flags=True)
    return got["s"].fillna(-1).tolist(), flags(got, "s")


def test_a_low_ph_reading_never_enters_a_value() -> None:
    ph = np.full(12 * 8, 7.8)
    # One sample would leave the mean within the range, and three hours would not.
    ph[5], ph[36:72] = 4.0, 6.1
    text = """[signals]
        raw = "m:pH"
        pH = { expression = "m:pH", min = 6.5 }
        scaled = { expression = "m:hundredths / 100", min = 6.5, aggregate = "min" }
        public = { expression = "m:pH", min = 6.5, fallback = ["raw", 7.5] }
    """
    samples = every("5min", pH=ph, hundredths=100 * ph)
    site = site_with(samples, text, 'native_interval = "5min"')
    got = site.signals(flags=True)
    assert 6.5 < got["raw"].iloc[0] < 7.8
    assert flags(got, "pH") == flags(got, "scaled") == "fmmrrrmm"
    assert_allclose(got[["pH", "scaled"]].dropna(), 7.8)
    assert got["public"].tolist() == [7.8, 7.8, 7.8, 7.5, 7.5, 7.5, 7.8, 7.8]
    assert site.coverage("pH").iloc[0].to_dict() == {
        "measured": 4,
        "filled": 1,
        "rejected": 3,
        "missing": 0,
        "gaps": 1,
        "longest_gap": pd.Timedelta(hours=3),
        "samples": 96,
        "rejections": 37,
        "corrections": 0,
    }


def test_each_check_rejects_its_own_fault_in_samples_and_in_steps() -> None:
    for expression in "m:x", "abs(m:x)":
        cases = [
            ([1, 5, 6, 0, NAN], "min = 1\nmax = 5", "mmrr-"),
            ([1, 2, 2, 2, 2, 3], 'stuck = "2h"', "mmmrrm"),
            ([0, 0, 0, 0, 0, 3], 'stuck = "2h"\nidle = 0', "mmmmmm"),
            ([1, 1, 9, 1, 1, 1, 8, 8, 8, 8], "spike = 3", "mmrmmmmmmm"),
            ([1, 2, 9, 3, 6, 6, 6], "max_rate = 2", "mmrmrmm"),
        ]
        for values, keys, expected in cases:
            assert checked(values, keys, expression)[1] == expected, (expression, keys)


def test_fallbacks_stand_in_in_their_order_and_the_last_value_grows_old() -> None:
    keys = 'max = 9\nfallback = ["m:y", "last", 0.5]\nlast_within = "2h"'
    got = checked([1, 99, NAN, NAN, 2], keys, y=[7, 7, NAN, NAN, 7])
    assert got == ([1, 7, 1, 0.5, 2], "mfffm")


def test_earlier_weeks_are_taken_at_the_same_time_on_the_clocks() -> None:
    index = pd.date_range("2024-03-01", "2024-04-03", freq="1h", tz=ZONE)
    x = pd.Series(100.0 * index.day + index.hour, index, name="x")
    x["2024-04-02 07:00"] = x["2024-03-19 07:00"] = NAN
    text = 'signals.s = { expression = "m:x", fallback = "weeks", weeks = 3 }'
    site = site_with(x.to_frame(), text, HELD, ZONE)
    got = site.signals(start="2024-04-02 07:00", end="2024-04-02 08:00", flags=True)
    assert (got["s"].tolist(), flags(got, "s")) == ([(2607 + 1207) / 2], "f")


def test_a_computed_value_carries_the_worst_flag_and_missing_is_not_zero() -> None:
    text = """[signals]
        a = { expression = "m:a", max = 9 }
        b = { expression = "m:b", fallback = 0 }
        both = "a + b"
    """
    site = site_with(every("1h", a=[1, 1, 99, NAN], b=[1, NAN, 1, 1]), text, HELD)
    assert flags(site.signals(flags=True), "both") == "mfr-"
