"""Adds bursts to the districts' inflows of 2022, and scores each detector on them.

A trial branches from the untouched run and adds a share of the district's mean flow for 24 hours.
It is detected if an alarm is open in any of them, and the delay of the first sample is an hour.
Every alarm of the untouched year counts as false, though some are real bursts.
"""

import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import districts
import numpy as np
import pandas as pd
import watermain

SHARES = [0, 10, 20, 30, 40]
HOURS_BETWEEN_TRIALS = 37
# The district whose errors follow each one's best.
ADJACENT = dict(zip(range(1, 11), [5, 3, 2, 5, 7, 5, 5, 5, 10, 9], strict=True))
PUBLISHED = {"guard": False, "quarantine": "0h"}
DETECTORS: dict[str, dict[str, Any]] = {
    "default": {},
    "default, 4 a year": {"false_alarms": 4},
    "default, 12 a year": {"false_alarms": 12},
    "default, 1 a year": {"false_alarms": 1},
    "default, dual": {"dual": True},
    "tight": {"method": "tight"},
    "loose": {"method": "loose"},
    "tight, no guard": {"method": "tight", "guard": False},
    "loose, no guard": {"method": "loose", "guard": False},
    "tight, no guard, 0 h": {"method": "tight", **PUBLISHED},
    "loose, no guard, 0 h": {"method": "loose", **PUBLISHED},
    "tight, no guard, 0 h, dual": {"method": "tight", "dual": True, **PUBLISHED},
    "loose, no guard, 0 h, dual": {"method": "loose", "dual": True, **PUBLISHED},
}


def score(
    shares: Sequence[int] = SHARES, every: int = 1, dual: bool = False, **options: Any
) -> "pd.Series[float]":
    """False alarms a district-year, and those `apart` by over a day from the one before; for each
    share the percentage detected and the median delay.

    `every` thins the trials out.
    """
    flows = districts.inflows()
    areas, mean = list(flows), flows.loc["2021-04-01":"2021-12-31"].mean()
    if dual:
        # An untouched copy stands beside each district, since all get their bursts at once.
        options["adjacent"] = {
            f"DMA {k}": f"DMA {it} copy" for k, it in ADJACENT.items()
        }
        flows = flows.join(flows.add_suffix(" copy"))
    clean_hours = 48 + pd.Timedelta(options.get("quarantine", "12h")) // pd.Timedelta(
        "1h"
    )
    first, end = flows.index.searchsorted(
        pd.DatetimeIndex(["2022", "2023"], tz=districts.ZONE)
    )
    detector = watermain.BurstDetector(holidays=districts.holidays(), **options)
    delays: dict[int, list[float]] = {share: [] for share in shares}
    fed = 0
    with tempfile.TemporaryDirectory() as folder:
        for onset in range(first, end - 23, HOURS_BETWEEN_TRIALS * every):
            detector.feed(flows.iloc[fed:onset])
            detector.save(Path(folder, "state"))
            fed, day = onset, flows.iloc[onset : onset + 24]
            is_clean = flows[areas].iloc[onset - clean_hours : onset + 24].notna().all()
            for share in shares:
                with watermain.BurstDetector.load(Path(folder, "state")) as branch:
                    trace = branch.trace(
                        day + (share / 100 * mean).reindex(day.columns).fillna(0)
                    )
                is_open = (
                    (trace["state"] == "alarm")
                    .to_numpy()
                    .reshape(24, -1)[:, : len(areas)]
                )
                delay = np.where(is_open.any(0), is_open.argmax(0) + 1, np.nan)
                delays[share].extend(delay[is_clean])
    detector.feed(flows.iloc[fed:end])
    alarms = detector.alarms()
    of_2022 = alarms["area"].isin(areas) & (alarms["raised"] > flows.index[int(first)])
    is_echo = alarms["raised"] - alarms.groupby("area")["end"].shift() <= pd.Timedelta(
        "24h"
    )
    row = {
        "trials": len(delays[shares[0]]),
        "false": of_2022.sum() / len(areas),
        "apart": (of_2022 & ~is_echo).sum() / len(areas),
    }
    for share, found in delays.items():
        row[f"{share} %"] = 100 * pd.Series(found).notna().mean()
        row[f"{share} delay"] = pd.Series(found).median()
    return pd.Series(row)


def as_if_fixed(
    method: Literal["tight", "loose"], quarantine: str = "12h"
) -> dict[str, float]:
    """Factors that undo, on average over 2022, how each district's mean error moved since 2021."""
    detector = watermain.BurstDetector(
        method=method, quarantine=quarantine, guard=False, holidays=districts.holidays()
    )
    trace = detector.trace(districts.inflows().loc[:"2022-12-31"]).reset_index()
    trace["size"] = (trace["flow"] - trace["forecast"]).abs()
    size = trace.pivot(index="time", columns="area", values="size")
    fixed, moving = size.loc["2021-04-01":"2021-12-31"], size.rolling("365D").mean()
    factors = fixed.mean() / moving.loc["2022-01-01":].mean()
    return {str(area): float(factor) for area, factor in factors.items()}


def main() -> None:
    for name in sys.argv[1:] or DETECTORS:
        row = score(**DETECTORS[name])
        cells = [f"{row[f'{it} %']:5.1f} ({row[f'{it} delay']:g})" for it in SHARES]
        print(
            f"{name:28} {row['trials']:.0f} trials, {row['false']:4.1f} false, {row['apart']:4.1f} apart:",
            *cells,
            flush=True,
        )


if __name__ == "__main__":
    main()
