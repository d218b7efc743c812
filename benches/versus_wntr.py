"""From an input file to pandas frames, against WNTR's EpanetSimulator.

python benches/versus_wntr.py [NETWORK.inp]
"""

import contextlib
import importlib
import statistics
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import watermain

ROUNDS = 7
wntr = importlib.import_module("wntr")


def with_wntr(network: str) -> pd.DataFrame:
    model = wntr.network.WaterNetworkModel(network)
    return pd.DataFrame(wntr.sim.EpanetSimulator(model).run_sim().node["head"])


def with_watermain(network: str) -> pd.DataFrame:
    with watermain.Project(network) as project:
        return project.run().head


def check_agreement(theirs: pd.DataFrame, ours: pd.DataFrame, network: str) -> None:
    """WNTR runs EPANET 2.2 on a rounded copy of the file, so only most heads are close."""
    with watermain.Project(network) as project:
        metres = 0.3048 if project.flow_units < watermain.FlowUnits.LPS else 1
    if list(theirs.index) != list(ours.index):
        sys.exit("the two runs report different times")
    gaps = np.abs(theirs.to_numpy() - ours[theirs.columns].to_numpy() * metres)
    print(f"{ours.shape[0]} times, {ours.shape[1]} nodes")
    print(f"heads differ by {np.median(gaps):.1e} m (median)")
    if np.median(gaps) > 0.01:
        sys.exit("the two runs disagree")


def main(network: str) -> None:
    seconds: dict[str, list[float]] = {"WNTR": [], "Watermain": []}
    heads = {}
    for _ in range(ROUNDS):
        for name, run in (("WNTR", with_wntr), ("Watermain", with_watermain)):
            started = time.perf_counter()
            heads[name] = run(network)
            seconds[name].append(time.perf_counter() - started)
    check_agreement(heads["WNTR"], heads["Watermain"], network)
    medians = {name: statistics.median(times) for name, times in seconds.items()}
    for name, median in medians.items():
        print(f"{name:10} {median:.3f} s (median of {ROUNDS})")
    print(f"ratio      {medians['WNTR'] / medians['Watermain']:.1f}")


if __name__ == "__main__":
    net6 = Path(str(wntr.__file__)).parent / "library/networks/Net6.inp"
    chosen = Path(sys.argv[1] if sys.argv[1:] else net6).resolve()
    warnings.simplefilter("ignore")
    # WNTR writes its files into the working directory.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        main(str(chosen))
