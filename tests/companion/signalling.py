"""Small sites for the tests of signals."""

import io
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import watermain
from harness.paths import our_library

PROGRAM = our_library().parent / "watermain"
ZONE = "Europe/Helsinki"
TIMES = pd.to_datetime(
    ["2024-03-12 23:00", "2024-03-13 00:00", "2024-03-13 13:30"], utc=True
)
EXPECTED = pd.DataFrame({"Virtaus ä": [1234.5, np.nan, -0.25], "P": [3.0, 4, 5]}, TIMES)


def assert_expected(got: pd.DataFrame) -> None:
    assert (list(got.index), list(got.columns)) == (list(TIMES), list(EXPECTED.columns))
    assert_array_equal(got, EXPECTED)


def write_site(text: str, zone: str = "UTC") -> Path:
    path = Path("site.toml")
    path.write_text(f'version = 1\ntimezone = "{zone}"\n{text}', encoding="utf-8")
    return path


def site_with(samples: pd.DataFrame, text: str = "", source: str = "", zone="UTC"):
    """A site whose source `m` holds `samples`, and has the keys in `source`."""
    site = watermain.Site(write_site(f"{text}\n[sources.m]\n{source}", zone))
    site.push("m", samples)
    return site


def every(step: str, start: str = "2024-01-01", **columns) -> pd.DataFrame:
    frame = pd.DataFrame(columns, dtype=float)
    return frame.set_axis(pd.date_range(start, periods=len(frame), freq=step, tz="UTC"))


def flags(frame: pd.DataFrame, name: str) -> str:
    """A letter for each step: measured, filled, rejected, or `-` for missing."""
    letters = {"measured": "m", "filled": "f", "rejected": "r", "missing": "-"}
    spelt = frame[f"{name}_flag"].map(letters)
    assert (frame[name].isna() == spelt.isin(["r", "-"])).all()
    return "".join(spelt)


def complaint(call, *arguments, **options) -> str:
    with pytest.raises(watermain.Error) as raised:
        call(*arguments, **options)
    return str(raised.value)


def command(*arguments: object, program: Path = PROGRAM):
    words = [program, "signals", *map(str, arguments), "--format", "csv"]
    return subprocess.run(
        words, capture_output=True, text=True, timeout=120, check=False
    )


def printed(*arguments: object, program: Path = PROGRAM) -> pd.DataFrame:
    done = command(*arguments, program=program)
    assert done.returncode == 0, done.stderr
    return pd.read_csv(io.StringIO(done.stdout), index_col=0)
