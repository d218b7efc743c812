"""What the tests of forecasts and bursts share."""

import subprocess
import sys
from functools import cache

import pandas as pd

from harness.paths import ROOT, our_library

sys.path.append(str(ROOT / "benches/demand"))

import generated

HOUR = pd.Timedelta("1h")


def at(text: str) -> pd.Timestamp:
    return pd.Timestamp(text, tz=generated.ZONE)


@cache
def _town(days: int, step: str, seed: int) -> pd.Series:
    return generated.flows(days, step, seed)


def town(days: int = 45, step: str = "1h", seed: int = 0) -> pd.Series:
    """From Monday 2024-01-01, with a mean of about 1000."""
    return _town(days, step, seed).copy()


def plus(
    flows: pd.Series, excess: float, start: pd.Timestamp, hours: float
) -> pd.Series:
    return flows + excess * (
        (flows.index >= start) & (flows.index < start + hours * HOUR)
    )


def command(*words: object, status: int = 0) -> subprocess.CompletedProcess[str]:
    program = our_library().parent / "watermain"
    done = subprocess.run(
        [program, *map(str, words)], capture_output=True, text=True, check=False
    )
    assert done.returncode == status, done.stderr
    return done
