"""A year of five-minute data for 200 tags, from CSV to hourly means, against pandas.

python benches/versus_pandas.py
"""

import multiprocessing
import statistics
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import watermain
from measuring import measured

ROUNDS = 5
ZONE = "Europe/Helsinki"
TAGS = [f"tag{number}" for number in range(200)]


def write_files(folder: Path, minutes: int) -> None:
    step = f"{minutes}min"
    stamps = pd.date_range(
        "2023-01-01", "2024-01-01", freq=step, tz=ZONE, inclusive="left"
    )
    random = np.random.default_rng(1)
    numbers = np.array([f"{k / 100:.2f}" for k in range(50_000)], dtype=object)
    with (folder / "history.csv").open("w") as file:
        print("time", *TAGS, sep=",", file=file)
        for stamp in stamps.strftime("%Y-%m-%d %H:%M:%S"):
            print(
                stamp, ",".join(random.choice(numbers, len(TAGS))), sep=",", file=file
            )
    (folder / "site.toml").write_text(
        f'version = 1\ntimezone = "{ZONE}"\n[sources.s]\npath = "history.csv"\n'
        f'native_interval = "{step}"\ninterpolation = "hold"\n'
    )


def with_pandas(folder: Path) -> pd.DataFrame:
    samples = pd.read_csv(folder / "history.csv", index_col="time", parse_dates=True)
    return samples.tz_localize(ZONE, ambiguous="infer").resample("1h").mean()


def with_watermain(folder: Path) -> pd.DataFrame:
    with watermain.Site(folder / "site.toml") as site:
        names = [f"s:{tag}" for tag in TAGS]
        return site.signals(names, start="2023-01-01", end="2024-01-01")


def compare(minutes: int, rounds: int) -> None:
    fresh = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as name,
        ProcessPoolExecutor(1, fresh, max_tasks_per_child=1) as pool,
    ):
        folder = Path(name)
        write_files(folder, minutes)
        methods = [with_pandas, with_watermain] * rounds
        runs = [pool.submit(measured, partial(it, folder)).result() for it in methods]
        size = (folder / "history.csv").stat().st_size / 1e6
    np.testing.assert_allclose(runs[1][2], runs[0][2], rtol=1e-12)
    theirs, ours = (statistics.median(run[0] for run in runs[k::2]) for k in (0, 1))
    print(
        f"every {minutes} min, {size:.0f} MB: pandas {theirs:.2f} s and {runs[0][1]:.0f} MB,"
        f" Watermain {ours:.2f} s and {runs[1][1]:.0f} MB: {theirs / ours:.1f} times as fast"
    )


if __name__ == "__main__":
    compare(5, ROUNDS)
    compare(1, 1)
