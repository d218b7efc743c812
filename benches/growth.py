"""How time and memory grow with each kind of input, from a usual size to ten times that.

python benches/growth.py
"""

import contextlib
import http.client
import json
import math
import multiprocessing
import re
import subprocess
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import watermain
from measuring import measured

TOWN = Path(__file__).parents[1] / "target/release/examples/town"
COMMAND = TOWN.parents[1] / "watermain"
ROUNDS = 3
Job = Callable[[], object]
# Where a job has started one, the memory that counts is the server's.
servers: list[subprocess.Popen[str]] = []


def write_town(nodes: int) -> None:
    words = [str(TOWN), "--nodes", str(nodes), "--hours", "24"]
    Path("town.inp").write_bytes(subprocess.check_output(words))


def samples(rows: int, tags: int = 20) -> pd.DataFrame:
    times = pd.date_range("2024-01-01", periods=rows, freq="5min", name="time")
    values = np.random.default_rng(1).uniform(1, 99, (rows, tags)).round(2)
    return pd.DataFrame(values, times).add_prefix("t")


def write_site(text: str) -> None:
    Path("site.toml").write_text(f"version = 1\n{text}")


def write_stations(count: int) -> None:
    samples(289, count).to_csv("history.csv")
    stations = (
        f"areas.A{k} = {{}}\nstations.S{k} = "
        f"{{ kind = 'source', in = 'A{k}', parameters.Flow = 's:t{k}' }}\n"
        for k in range(count)
    )
    write_site("sources.s.path = 'history.csv'\n" + "".join(stations))


def write_sheets(count: int) -> None:
    """A sheet for each hour."""
    with pd.ExcelWriter("history.xlsx") as book:
        for hour, rows in samples(12 * count).resample("h"):
            rows.to_excel(book, sheet_name=f"{hour:%F %H}")


def write_expression(terms: int) -> None:
    samples(289).to_csv("history.csv")
    total = " + ".join(f"{k} * s:t{k % 20}" for k in range(terms))
    write_site(f"sources.s.path = 'history.csv'\nsignals.total = '{total}'")


def write_areas(corners: int) -> None:
    """A hundred round areas over the town."""
    write_town(1500)
    turns = [2 * math.pi * k / (corners // 100) for k in range(corners // 100)]

    def area(k: int) -> object:
        x, y = 389_000 + 600 * (k % 10), 6_909_000 + 600 * (k // 10)
        ring = [[x + 300 * math.cos(it), y + 300 * math.sin(it)] for it in turns]
        shape = {"type": "Polygon", "coordinates": [ring]}
        return {"type": "Feature", "properties": {"name": k}, "geometry": shape}

    crs = {"properties": {"name": "EPSG:3067"}}
    features = [area(k) for k in range(100)]
    collection = {"type": "FeatureCollection", "crs": crs, "features": features}
    Path("areas.geojson").write_text(json.dumps(collection))
    write_site(
        "model = 'town.inp'\nlive = { step = '1h', warm_up = '1h' }\n"
        "maps = { crs = 'EPSG:3067', areas = 'areas.geojson' }"
    )


def write_hours(count: int) -> None:
    write_areas(5000)
    Path("results.db").unlink(missing_ok=True)
    end = pd.Timestamp("2024-02-01")
    watermain.Site("site.toml").online(start=end - pd.Timedelta(hours=count), end=end)


def write_checkpoint(nodes: int) -> None:
    write_town(nodes)
    with watermain.Project("town.inp") as project:
        project.start()
        project.advance(until=12 * 3600)
        project.save_state("town.state")


def write_segments(count: int) -> None:
    write_town(300)
    Path("segments").write_text("+" + f";{1 / count:.9f};12.5" * count)


def open_model() -> Job:
    return lambda: watermain.Project("town.inp")


def compute_signals() -> Job:
    return lambda: watermain.Site("site.toml").signals(
        None, start="2024-01-01", end="2024-01-02"
    )


def read_text() -> Job:
    return lambda: watermain.read_series("history.csv")


def read_workbook() -> Job:
    return lambda: watermain.read_series("history.xlsx")


def run_an_hour() -> Job:
    Path("results.db").unlink(missing_ok=True)
    return lambda: watermain.Site("site.toml").online(end="2024-01-02")


def load_checkpoint() -> Job:
    project = watermain.Project("town.inp")
    return lambda: project.load_state("town.state")


def set_segments() -> Job:
    project, text = watermain.Project("town.inp"), Path("segments").read_text()
    project.start()
    return lambda: setattr(project.links["P1"], "segments", text)


def ask_for_all_hours() -> Job:
    words = [str(COMMAND), "serve", "site.toml", "--port", "0"]
    server = subprocess.Popen(words, stdout=subprocess.PIPE, text=True)
    servers.append(server)
    assert server.stdout
    announced = "".join(server.stdout.readline() for _ in range(3))
    address, token = re.findall(r"//(.*)/operator#token=(.*)", announced)[0]

    def ask() -> bytes:
        connection = http.client.HTTPConnection(address)
        route = "/api/v1/operator/areas?from=2024-01-01&quantity=age"
        connection.request("GET", route, headers={"Authorization": f"Bearer {token}"})
        answer = connection.getresponse()
        assert answer.status == 200
        return answer.read()

    return ask


# What grows, its usual size, how it is written, and what readies the job that is timed.
INPUTS: list[tuple[str, int, Callable[[int], object], Callable[[], Job]]] = [
    ("input file, nodes", 10_000, write_town, open_model),
    ("site file, stations and areas", 200, write_stations, compute_signals),
    ("expression, terms", 500, write_expression, compute_signals),
    ("series file, rows", 100_000, lambda n: samples(n).to_csv("history.csv"), read_text),
    ("workbook, rows", 5000, lambda n: samples(n).to_excel("history.xlsx"), read_workbook),
    ("workbook, sheets", 100, write_sheets, read_workbook),
    ("GeoJSON, corners", 50_000, write_areas, run_an_hour),
    ("checkpoint, nodes", 5000, write_checkpoint, load_checkpoint),
    ("segment text, segments", 100_000, write_segments, set_segments),
    ("HTTP request, hours", 48, write_hours, ask_for_all_hours),
]  # fmt: skip


def cost(ready: Callable[[], Job]) -> tuple[float, float]:
    job = ready()
    try:
        return measured(job, servers[0].pid if servers else None)[:2]
    finally:
        for server in servers:
            server.kill()


def main() -> None:
    fresh = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        ProcessPoolExecutor(1, fresh, max_tasks_per_child=1) as pool,
    ):
        for name, usual, write, ready in INPUTS:
            cells = []
            for size in (usual, 10 * usual):
                write(size)
                runs = [pool.submit(cost, ready).result() for _ in range(ROUNDS)]
                seconds, megabytes = min(runs)
                cells.append(f"{size:9}: {seconds:6.3f} s {megabytes:4.0f} MB")
            print(f"{name:30}", *cells, flush=True)


if __name__ == "__main__":
    main()
