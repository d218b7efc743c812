"""Inputs far beyond any real one, and places that cannot be written."""

import json
import shutil
import signal
import socket
import subprocess
import time
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from flows import town
from harness.caps import MIB, as_a_mortal, capped, into_a_closed_pipe
from harness.paths import ROOT
from signalling import write_site
from village import COMMAND, HOUR, NOON, online, period, sqlite_contents, watermain
from web import areas, serving
from web import write_site as write_village

AN_HOUR = period(NOON, NOON + HOUR)
# Each command with the files that it writes, within a copy of inp-examples.
WRITERS = {
    "energy": "energy tower.inp --report out/energy.html",
    "calibrate": "calibrate tower-site.toml --threads 1 --output out/new.inp",
    "bursts": "bursts flows.csv --report out/bursts.html",
    "state": "bursts flows.csv --state out/detector.state",
}


def refusal(*words) -> str:
    done = capped(COMMAND, *words)
    assert (done.returncode, done.stdout) == (1, ""), done.stderr[:500]
    assert len(done.stderr) < 1000
    return done.stderr


MONSTROUS_SITES = {
    "larger than the limit of 16 MiB": lambda: "#" * 16 * MIB,
    "recurs": lambda: "name = " + "[" * MIB,
    "at most 10000 areas": lambda: "".join(f"[areas.A{k}]\n" for k in range(10_001)),
    "nests more than 64 deep": lambda: f"signals.a = '{'(' * 99_000}'",
    "100000 characters": lambda: f"signals.a = '{'1+' * MIB}1'",
}


@pytest.mark.parametrize("words", MONSTROUS_SITES)
def test_a_monstrous_site_file_is_refused(words) -> None:
    assert words in refusal("signals", write_site(MONSTROUS_SITES[words]()))


def test_endless_and_bottomless_files_are_refused() -> None:
    assert "limit of 16 MiB" in refusal("signals", "/dev/zero")
    Path("site.xml").write_text("<areas>" * MIB)
    assert "nest more than 32 deep" in refusal("signals", "site.xml")
    Path("flows.csv").write_text("time,x\n2024-01-01," + "1" * 50 * MIB)
    assert "longer than 4 M" in refusal("forecast", "flows.csv")
    Path("flows.csv").write_text('time,x\n2024-01-01,"' + "1\n" * 25 * MIB)
    assert "longer than 4 M" in refusal("forecast", "flows.csv")
    with open("flows.xlsx", "wb") as book:
        book.write(b"PK\x03\x04")
        book.truncate(257 * MIB)
    assert "256 MiB" in refusal("forecast", "flows.xlsx")


def test_a_long_file_with_a_tag_for_each_row_is_refused() -> None:
    rows = (f"{1_700_000_000 + k},t{k},1\n" for k in range(100_001))
    Path("flows.csv").write_text("time,tag,value\n" + "".join(rows))
    assert "more than 100000 tags" in refusal("forecast", "flows.csv")


def test_too_many_steps_are_refused() -> None:
    words = ["--from", "1970-01-01", "--to", "2100-01-01", "--step", "1s"]
    site = write_site("signals.a = '1'")
    assert "more than 10000000 steps" in refusal("signals", site, *words)


@pytest.mark.parametrize("form", ["table", "csv", "json"])
def test_a_long_table_is_printed_without_a_second_copy(form) -> None:
    site = write_site("signals.a = 'now'")
    words = ["--from", "2024-01-01", "--to", "2024-01-11", "--step", "1s"]
    done = capped(COMMAND, "signals", site, *words, "--format", form, memory=100 * MIB)
    assert done.stdout.count("2024-01-") == 10 * 86400, done.stderr


def test_too_large_a_forecast_and_too_many_holidays_are_refused() -> None:
    names = ",".join(f"A{k}" for k in range(2000))
    rows = (f"2024-01-01 0{hour}:00" + ",1" * 2000 for hour in range(3))
    Path("flows.csv").write_text("\n".join([f"time,{names}", *rows, ""]))
    words = ["forecast", "flows.csv", "--hours", "168", "--step", "1min"]
    assert "more than 50000000 values" in refusal(*words, "--interval", "90")
    assert "limit of 1 MiB" in refusal(*words, "--holidays", "/dev/zero")


def many_areas() -> str:
    one = areas()["features"][0]
    features = [one | {"properties": {"name": k}} for k in range(2001)]
    return json.dumps({"type": "FeatureCollection", "features": features})


MONSTROUS_AREAS = {
    "larger than the limit of 32 MiB": lambda: " " * 33 * MIB,
    "recursion limit": lambda: '{"type":"Feature","properties":' + '{"a":' * MIB,
    "more than 2000 areas": many_areas,
}


@pytest.mark.parametrize("words", MONSTROUS_AREAS)
def test_monstrous_areas_are_refused(words) -> None:
    site = write_village()
    Path("areas.geojson").write_text(MONSTROUS_AREAS[words]())
    assert words in refusal("online", site, *AN_HOUR)


def test_a_monstrous_request_is_refused_and_the_next_is_served() -> None:
    with serving(write_village()) as api:
        with socket.create_connection(("127.0.0.1", urlsplit(api.url).port), 10) as it:
            it.sendall(b"GET / HTTP/1.1\r\nX: ".ljust(64 << 10, b"x"))
            assert b" 431 " in it.recv(99)
        with socket.create_connection(("127.0.0.1", urlsplit(api.url).port), 10) as it:
            it.sendall(b"POST / HTTP/1.1\r\nContent-Length: 1000000000000\r\n\r\n")
            assert b" 405 " in it.recv(99)
        assert api.request("").status == 200


@pytest.fixture
def examples() -> None:
    shutil.copytree(ROOT / "inp-examples", ".", dirs_exist_ok=True)
    town().to_csv("flows.csv")
    Path("out").mkdir()


def written(folder: str = "out") -> dict[str, bytes]:
    return {file.name: file.read_bytes() for file in Path(folder).iterdir()}


@pytest.mark.parametrize("command", WRITERS.values(), ids=WRITERS)
def test_a_full_disk_and_an_unwritable_folder_are_named(examples, command) -> None:
    words = command.split()
    Path("out").chmod(0o555)
    done = capped(*as_a_mortal(), COMMAND, *words)
    assert done.returncode == 1
    assert words[-1] in done.stderr and "Permission denied" in done.stderr

    Path("out").chmod(0o755)
    watermain(*words)
    good = written()
    town(46).to_csv("flows.csv")
    done = capped(COMMAND, *words, file_size=200)
    assert done.returncode == 1
    assert words[-1] in done.stderr and "File too large" in done.stderr
    assert written() == good


def test_a_full_disk_loses_no_hour_of_the_live_model() -> None:
    site = write_village()
    online(site)
    stored, maps = sqlite_contents(site), written("maps")
    later = period(None, NOON + 3 * HOUR)
    done = capped(COMMAND, "online", site, *later, file_size=40_000)
    assert (done.returncode, "results.db" in done.stderr) == (1, True)
    assert sqlite_contents(site) == stored
    # The files of the hour that failed come before its rows.
    assert written("maps").items() >= maps.items()
    watermain("online", site, *later)
    assert len(sqlite_contents(site)["hours"]) == 3


@pytest.mark.parametrize(
    "command",
    [
        "signals scada/site.toml Centre.Demand",
        "signals scada/site.toml Centre.Demand --format json",
        "energy tower.inp --format csv",
        "dispatch tower.inp Pump --flow 5 --head 30",
        "compare tower-log.csv tower.inp",
        "calibrate tower-site.toml",
        "forecast flows.csv",
        "bursts flows.csv --status",
        "online village/site.toml " + " ".join(AN_HOUR),
        "serve village/site.toml --port 0",
    ],
)
def test_a_closed_pipe_ends_without_a_word_of_it(examples, command) -> None:
    write_village(folder="village")
    status, said = into_a_closed_pipe(COMMAND, *command.split())
    assert status == 1
    assert "pipe" not in said.lower() and "panic" not in said


@pytest.mark.parametrize(
    "command",
    [
        "energy tower.inp --report tower.inp",
        "energy tower.inp --site tower-site.toml --report tower-log.csv",
        "bursts flows.csv --report flows.csv",
        "bursts scada/site.toml --report scada/history.csv",
        "calibrate tower-site.toml --output tower-log.csv",
        "calibrate tower-site.toml --report tower.inp",
    ],
)
def test_an_output_never_replaces_an_input(examples, command) -> None:
    *words, name = command.split()
    before = Path(name).read_bytes()
    assert "named twice" in refusal(*words, f"out/../{name}")
    assert Path(name).read_bytes() == before


@pytest.mark.parametrize(
    "command", ["bursts flows.csv --state", "calibrate tower-site.toml --output"]
)
def test_two_outputs_cannot_share_a_name(examples, command) -> None:
    assert "named twice" in refusal(*command.split(), "new", "--report", "./new")


def test_a_state_that_is_written_in_place_outlasts_a_full_disk(examples) -> None:
    words = ["bursts", "flows.csv", "--state", "out/state"]
    watermain(*words)
    good = written()
    town(46).to_csv("flows.csv")
    Path("out").chmod(0o555)
    done = capped(*as_a_mortal(), COMMAND, *words, file_size=200)
    assert "File too large" in done.stderr and written() == good
    assert capped(*as_a_mortal(), COMMAND, *words).returncode == 0
    assert written() != good


def test_a_demo_that_fills_the_disk_can_be_tried_again() -> None:
    done = capped(COMMAND, "demo", "town", file_size=MIB)
    assert (done.returncode, "File too large" in done.stderr) == (1, True)
    assert written("town") == {}


def test_a_demo_that_is_interrupted_as_it_writes_can_be_tried_again() -> None:
    with subprocess.Popen(
        [COMMAND, "demo", "town"],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # noqa: PLW1509
    ) as running:
        while len(list(Path().glob("town/*"))) < 3 and running.poll() is None:
            time.sleep(0.001)
        running.send_signal(signal.SIGINT)
    assert (running.returncode, written("town")) == (-signal.SIGINT, {})


def test_a_closed_standard_error_stops_nothing(examples) -> None:
    script = f"{COMMAND} energy tower.inp 2>&1 >out/table | true; exit $PIPESTATUS"
    assert capped("bash", "-c", script).returncode == 0
    assert b"electricity" in written()["table"]
