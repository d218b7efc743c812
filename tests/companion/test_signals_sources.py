"""The same data from every kind of source, and servers that fail."""

import socket
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from harness.paths import TARGET
from servers import Server, free_port, output_of
from signalling import PROGRAM, ZONE, command, printed, write_site

WITH_ALL_FEATURES = TARGET / "debug/watermain"
ODD_TAG = "it's; --"

# Three days of ten-minute samples around the night when the clocks go back.
INDEX = pd.date_range(
    "2024-10-25 12:00", "2024-10-28 12:00", freq="10min", tz=ZONE, name="time"
)
VALUES = np.random.default_rng(5).uniform(-9, 99, (len(INDEX), 3)).round(3)
WIDE = pd.DataFrame(VALUES, INDEX, ["flow", ODD_TAG, "unused"])
WIDE.iloc[150:162, 0] = np.nan
LONG = (
    WIDE.melt(ignore_index=False, var_name="tag")
    .sort_index(kind="stable")
    .reset_index()
)
EXPECTED = WIDE.loc["2024-10-26":"2024-10-27", ["flow", ODD_TAG]].resample("1h").mean()
REQUEST = ["s:flow", f"s:{ODD_TAG}", "--from", "2024-10-26", "--to", "2024-10-28"]


def site_of(**keys: object) -> Path:
    keys = {"native_interval": "10min", "interpolation": "hold"} | keys
    lines = [
        f"{key} = "
        + (str(value).lower() if isinstance(value, bool) else f"'''{value}'''")
        for key, value in keys.items()
    ]
    return write_site("\n".join(["[sources.s]", *lines]), ZONE)


def assert_gives_the_series(program: Path = PROGRAM, **keys: object) -> None:
    got = printed(site_of(**keys), *REQUEST, program=program)
    assert list(got.index) == [moment.isoformat() for moment in EXPECTED.index]
    assert_allclose(got, EXPECTED, rtol=1e-12)


def failure(program: Path = PROGRAM, **keys: object) -> str:
    done = command(site_of(**keys), *REQUEST, program=program)
    assert (done.returncode, done.stdout) == (1, "")
    assert "source `s`" in done.stderr
    assert Server.password not in done.stderr
    return done.stderr


@pytest.fixture(autouse=True)
def password(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("SECRET", Server.password)
    monkeypatch.setenv("WRONG", "not it")


def test_files() -> None:
    local = WIDE.tz_localize(None)
    local.to_csv("wide.csv", sep=";", decimal=",", date_format="%d/%m/%Y %H:%M")
    LONG.to_csv("long.tsv", sep="\t", index=False)
    local.to_excel("wide.xlsx")
    for name in "wide.csv", "long.tsv", "wide.xlsx":
        assert_gives_the_series(path=name)


def write_sqlite() -> None:
    stamps = LONG["time"]
    forms = {
        "local": stamps.dt.strftime("%Y-%m-%d %H:%M:%S"),
        "offset": stamps.map(pd.Timestamp.isoformat),
        "dotted": stamps.dt.strftime("%d.%m.%Y %H:%M"),
        "seconds": stamps.map(pd.Timestamp.timestamp).astype(int),
        "millis": stamps.map(pd.Timestamp.timestamp).astype(int) * 1000,
        "julian": stamps.map(pd.Timestamp.timestamp) / 86400 + 2440587.5,
    }
    with closing(sqlite3.connect("h.db")) as database:
        LONG[["tag", "value"]].assign(**forms).to_sql("long", database, index=False)
        WIDE.tz_localize(None).to_sql("wide", database)
        # A view that fails on any row of the first hour, which lies outside the period.
        early = "CASE WHEN seconds < 1729850400 THEN abs(-9223372036854775807 - 1) ELSE value END"
        database.execute(
            f"CREATE VIEW guarded AS SELECT seconds, tag, {early} AS value FROM long"
        )


@pytest.mark.parametrize(
    ("program", "url"),
    [
        (PROGRAM, "sqlite:h.db"),
        (WITH_ALL_FEATURES, "odbc:Driver=SQLite3;Database=h.db"),
    ],
    ids=["sqlite", "odbc"],
)
def test_sqlite_by_itself_and_through_odbc(program: Path, url: str) -> None:
    write_sqlite()
    long = {"url": url, "table": "long", "tag_column": "tag"}
    for column in "local", "offset", "seconds", "millis", "julian":
        assert_gives_the_series(program, **long, time_column=column)
    assert_gives_the_series(program, **long, time_column="dotted", date_order="dmy")
    assert_gives_the_series(program, url=url, table="wide")
    for query in (
        "SELECT offset, tag, value FROM long WHERE offset BETWEEN :from AND :to AND tag IN (:tags)",
        "SELECT * FROM guarded WHERE seconds BETWEEN :from_unix AND :to_unix ORDER BY value",
    ):
        assert_gives_the_series(program, url=url, query=query)
    assert "no such column" in failure(program, **long, time_column="stamp")
    assert "overflow" in failure(program, url=url, query="SELECT * FROM guarded")


def test_a_table_is_read_only_for_the_period_and_never_written() -> None:
    write_sqlite()
    keys = {"tag_column": "tag", "time_column": "seconds"}
    assert_gives_the_series(url="sqlite:h.db", table="guarded", **keys)
    assert "readonly" in failure(
        url="sqlite:h.db", query="DELETE FROM long RETURNING *"
    )
    assert "unable to open" in failure(url="sqlite:none.db", table="long")
    assert not Path("none.db").exists()


def test_a_column_of_sqlite_may_mix_numbers_and_text() -> None:
    write_sqlite()
    with closing(sqlite3.connect("h.db")) as database:
        mixed = "iif(seconds < 1729980000, seconds, offset) AS time"
        database.execute(f"CREATE VIEW mixed AS SELECT {mixed}, tag, value FROM long")
    assert_gives_the_series(url="sqlite:h.db", table="mixed", tag_column="tag")
    query = "SELECT datetime(seconds, 'unixepoch'), tag, value FROM long"
    assert 'timezone = "UTC"' in failure(url="sqlite:h.db", query=query)
    assert_gives_the_series(url="sqlite:h.db", query=query, timezone="UTC")


def test_tags_that_sqlite_holds_as_numbers_are_found() -> None:
    with closing(sqlite3.connect("h.db")) as database:
        database.executescript(
            "CREATE TABLE h (time, tag, value); INSERT INTO h VALUES ('2024-10-26', 17, 2.5)"
        )
    site = site_of(url="sqlite:h.db", table="h", tag_column="tag")
    assert list(printed(site, "s:17", "--step", "10min")["s:17"]) == [2.5]


def test_unix_time_that_mysql_would_turn_into_utc_needs_that_zone() -> None:
    query = "SELECT FROM_UNIXTIME(t), x FROM h"
    assert 'timezone = "UTC"' in failure(url="mysql://localhost/db", query=query)


def test_a_missing_odbc_driver_is_named() -> None:
    said = failure(
        WITH_ALL_FEATURES, url="odbc:DSN=none", table="t", password_env="SECRET"
    )
    assert "not found" in said


@pytest.fixture(scope="module", params=["postgres", "mariadb"])
def filled(request: pytest.FixtureRequest) -> tuple[Server, str]:
    server = request.getfixturevalue(request.param)
    kinds = {
        "postgres": ("timestamp", "timestamptz"),
        "mariadb": ("datetime", "timestamp"),
    }
    local, moment = kinds[request.param]
    in_utc = (
        "SET TIME ZONE 'UTC'"
        if request.param == "postgres"
        else "SET time_zone = '+00:00'"
    )
    rows = []
    for stamp, tag, value in LONG.itertuples(index=False):
        times = [f"'{it:%F %T}'" for it in (stamp, stamp.tz_convert("UTC"))]
        number = "NULL" if np.isnan(value) else str(value)
        tag = tag.replace("'", "''")
        rows.append(
            ", ".join([*times, str(int(stamp.timestamp())), f"'{tag}'", *[number] * 3])
        )
    name = server.new_database()
    server.sql(
        name,
        f"{in_utc}; CREATE TABLE history (wall {local}, moment {moment}, seconds integer,"
        " tag varchar(20), value double precision, fixed numeric(9, 3), single float(20));"
        f"INSERT INTO history VALUES ({'), ('.join(rows)})",
    )
    return server, name


def test_a_database_server(filled: tuple[Server, str]) -> None:
    server, name = filled
    login = {"url": server.url(name), "password_env": "SECRET"}
    for stamp, value in ("wall", "value"), ("moment", "fixed"), ("seconds", "single"):
        columns = {"time_column": stamp, "tag_column": "tag", "value_column": value}
        assert_gives_the_series(**login, table="history", **columns)
    # Each row comes eight times, which takes more than one batch.
    query = """SELECT moment, h.tag, value FROM history h, (SELECT 1 FROM history LIMIT 8) copies
        WHERE moment BETWEEN :from AND :to AND h.tag IN (:tags) AND h.tag <> ':to'"""
    assert_gives_the_series(**login, query=query)
    # A date is compared as its midnight, which lies before a period within the day.
    query = """SELECT CAST(wall AS date) AS day, CAST(wall AS time) AS clock, tag, value FROM history
        WHERE CAST(wall AS date) BETWEEN :from AND :to"""
    afternoon = ["s:flow", "--from", "2024-10-26 15:00", "--to", "2024-10-26 17:00"]
    got = printed(site_of(**login, query=query), *afternoon)
    assert_allclose(got["s:flow"], EXPECTED["flow"].iloc[15:17], rtol=1e-12)
    assert "only" in failure(**login, query="DELETE FROM history RETURNING *").lower()
    assert "nothing" in failure(**login, table="nothing")
    if server.url(name).startswith("postgres"):
        server.sql(
            name,
            "CREATE TYPE label AS ENUM ('flow', 'it''s; --', 'unused');"
            "CREATE TABLE labelled AS SELECT moment AS time, tag::label, value FROM history;"
            "GRANT SELECT ON labelled TO PUBLIC",
        )
        assert_gives_the_series(**login, table="labelled", tag_column="tag")
        cast = "SELECT moment::timestamp, tag, value FROM history"
        assert_gives_the_series(**login, query=cast)
        query = """SELECT moment, 17::numeric AS tag, value FROM history
            WHERE tag = 'flow' AND 17::numeric IN (:tags)"""
        got = printed(site_of(**login, query=query), "s:17", *REQUEST[2:])
        assert_allclose(got["s:17"], EXPECTED["flow"], rtol=1e-12)


def through_odbc(server: Server, database: str) -> dict[str, object]:
    driver = "PostgreSQL" if server.scheme == "postgresql" else "MariaDB"
    place = f"Server=127.0.0.1;Port={server.port};Database={database}"
    url = f"odbc:Driver={driver} Unicode;{place}"
    return {"url": url, "user": server.user, "password_env": "SECRET"}


def test_a_database_server_through_odbc(filled: tuple[Server, str]) -> None:
    login = through_odbc(*filled)
    for stamp, value in ("wall", "value"), ("seconds", "fixed"):
        columns = {"time_column": stamp, "tag_column": "tag", "value_column": value}
        assert_gives_the_series(WITH_ALL_FEATURES, **login, table="history", **columns)
    query = "SELECT wall, tag, value FROM history WHERE wall BETWEEN :from AND :to AND tag IN (:tags)"
    assert_gives_the_series(WITH_ALL_FEATURES, **login, query=query)
    wordy = "SELECT wall, repeat('x', 300) AS remark, value FROM history"
    assert "`remark` is longer" in failure(WITH_ALL_FEATURES, **login, query=wordy)
    login["password_env"] = "WRONG"
    assert "password" in failure(WITH_ALL_FEATURES, **login, query=query)


def test_a_bit_is_a_number_however_it_is_read(filled: tuple[Server, str]) -> None:
    server, name = filled
    is_postgres = server.scheme == "postgresql"
    kinds = "timestamp, runs boolean" if is_postgres else "datetime, runs bit(1)"
    server.sql(
        name,
        f"CREATE TABLE pump (time {kinds}); INSERT INTO pump VALUES"
        " ('2024-10-26 00:00', true), ('2024-10-26 00:10', false)",
    )
    native = {"url": server.url(name), "password_env": "SECRET"}
    for login in native, through_odbc(server, name):
        site = site_of(**login, table="pump")
        got = printed(site, "s:runs", "--step", "10min", program=WITH_ALL_FEATURES)
        assert list(got["s:runs"]) == [1, 0]


@pytest.mark.parametrize("password", ["a;b=c", "{x}y}}", "a+b %41", "sälä'\""])
def test_any_password_reaches_the_server(filled, password, monkeypatch) -> None:
    server, name = filled
    quoted = password.replace("'", "''")
    user = f"reader{password.encode().hex()}"
    server.sql(
        name,
        f"CREATE USER {user} PASSWORD '{quoted}'; GRANT SELECT ON history TO {user}"
        if server.scheme == "postgresql"
        else f"SET NAMES utf8mb4; GRANT SELECT ON history TO {user}@'127.0.0.1' IDENTIFIED BY '{quoted}'",
    )
    monkeypatch.setenv("SECRET", password)
    keys = {"user": user, "table": "history", "time_column": "wall"}
    native = {"url": server.url(name), "password_env": "SECRET"}
    for login in native, through_odbc(server, name):
        assert_gives_the_series(WITH_ALL_FEATURES, **login | keys, tag_column="tag")


def test_tls_checks_the_authority_and_the_name(filled: tuple[Server, str]) -> None:
    server, name = filled
    keys = {"table": "history", "time_column": "wall", "tag_column": "tag", "tls": True}
    keys["password_env"] = "SECRET"
    named = server.url(name, "localhost")
    assert_gives_the_series(url=named, ca_file=server.ca_file, **keys)
    assert "UnknownIssuer" in failure(url=named, **keys)
    assert "not valid for name" in failure(
        url=server.url(name), ca_file=server.ca_file, **keys
    )


def test_a_password_comes_only_from_the_environment(filled: tuple[Server, str]) -> None:
    server, name = filled
    keys = {"url": server.url(name), "table": "history"}
    assert "password" in failure(**keys, password_env="WRONG")
    assert "UNSET is not set" in failure(**keys, password_env="UNSET")
    assert "name of an environment variable" in failure(
        **keys, password_env=server.password
    )
    keys["url"] = server.url(name).replace("@", f":{server.password}@")
    assert "`password_env`" in failure(**keys)


def test_a_server_that_dies_while_it_is_read_gives_no_result(
    filled: tuple[Server, str],
) -> None:
    server, name = filled
    is_postgres = server.scheme == "postgresql"
    sleep = "length(pg_sleep(60)::text)" if is_postgres else "sleep(60)"
    # The rows of the first days are sent before the pause.
    query = f"""SELECT moment, tag, CASE WHEN seconds = 1730100000 THEN {sleep} ELSE value END
        AS value FROM history, (SELECT 1 FROM history LIMIT 8) copies"""
    sleepers = (
        "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'PgSleep'"
        if is_postgres
        else "SELECT count(*) FROM information_schema.processlist WHERE state = 'User sleep'"
    )
    keys = {"url": server.url(name), "password_env": "SECRET", "query": query}
    with ThreadPoolExecutor() as pool:
        reading = pool.submit(failure, **keys)
        while server.sql(name, sleepers).strip() == "0" and not reading.done():
            time.sleep(0.05)
        assert not reading.done(), reading.result()
        server.kill()
        try:
            assert "connection" in reading.result()
            assert "refused" in failure(**keys)
        finally:
            server.start()


@pytest.mark.parametrize("scheme", ["postgresql", "mysql", "opc.tcp"])
def test_a_server_that_never_answers_times_out(scheme: str) -> None:
    program, keys = (
        (WITH_ALL_FEATURES, {"node_prefix": "s="})
        if scheme == "opc.tcp"
        else (PROGRAM, {"table": "t"})
    )
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"{scheme}://127.0.0.1:{silent.getsockname()[1]}/x"
        assert "no answer within 0.2 s" in failure(
            program, url=url, timeout="200ms", **keys
        )


def test_opc_ua_history_in_pages() -> None:
    LONG.to_csv("long.csv", index=False)
    for name, uri in ("server", "urn:server"), ("ours", "urn:watermain"):
        words = f"""openssl req -x509 -nodes -days 2 -newkey rsa:2048 -subj /CN={name}
            -keyout {name}.pem -outform der -out {name}.der
            -addext subjectAltName=URI:{uri},DNS:localhost,IP:127.0.0.1"""
        output_of(*words.split())
    port, script = free_port(), Path(__file__).with_name("opcua_server.py")
    keys = {"url": f"opc.tcp://127.0.0.1:{port}/", "node_prefix": "ns=2;s="}
    secure = keys | {
        "certificate": "ours.der",
        "private_key": "ours.pem",
        "user": "reader",
    }
    words = [sys.executable, script, str(port), Server.password]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout.readline() == "ready\n"
            assert_gives_the_series(WITH_ALL_FEATURES, **keys)
            pages = ["more\n"] * 3 + ["last\n"]
            assert [server.stdout.readline() for _ in range(4)] == pages
            named = keys | {"node_prefix": "nsu=urn:plant;s="}
            assert_gives_the_series(WITH_ALL_FEATURES, **named)
            trusting = secure | {"ca_file": "server.der"}
            assert_gives_the_series(
                WITH_ALL_FEATURES, **trusting, password_env="SECRET"
            )
            assert "Denied" in failure(
                WITH_ALL_FEATURES, **trusting, password_env="WRONG"
            )
            other = failure(
                WITH_ALL_FEATURES, **secure, ca_file="ours.der", password_env="SECRET"
            )
            assert "certificate" in other.lower()
            Path("die").touch()
            failure(WITH_ALL_FEATURES, **keys)
            assert server.wait(10) == 0
            failure(WITH_ALL_FEATURES, **keys)
        finally:
            server.kill()
