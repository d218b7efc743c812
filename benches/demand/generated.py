"""Made-up flows into a large area, with the habits of real ones."""

import numpy as np
import pandas as pd

MEAN = 1000.0
ZONE = "Europe/Amsterdam"


def demand(times: pd.DatetimeIndex) -> "pd.Series[float]":
    """Without noise: a low night, two peaks, and a later morning at the weekend."""
    hour = times.hour.to_numpy() + times.minute.to_numpy() / 60
    morning = np.where(times.day_of_week < 5, 7.5, 9.5)
    peaks = [(0.65, morning, 1.5), (0.5, 19, 2.2), (0.55, 13.5, 5)]
    shape = 0.5 + sum(
        size * np.exp(-(((hour - at) / width) ** 2) / 2) for size, at, width in peaks
    )
    return pd.Series(MEAN * shape, times)


def flows(
    days: int, step: str = "5min", seed: int = 0, start: str = "2024-01-01"
) -> "pd.Series[float]":
    """`demand` with 2 % of noise on each sample, and a level that wanders by 1.5 % over days."""
    first = pd.Timestamp(start, tz=ZONE)
    times = pd.date_range(
        first, first + pd.DateOffset(days=days), freq=step, inclusive="left"
    )
    random, length = np.random.default_rng(seed), pd.Timedelta(step)
    day = (times - first) / pd.Timedelta("1D")
    level = np.interp(
        day, np.arange(0, days + 2, 2), random.normal(1, 0.015, (days + 3) // 2)
    )
    noise = random.normal(1, 0.02, len(times))
    return pd.Series(
        demand(times + length / 2).to_numpy() * level * noise, times, name="Town"
    )
