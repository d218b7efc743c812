"""Files as they are really exported."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import watermain
from signalling import PROGRAM, ZONE, assert_expected, complaint, write_site

NAN = np.nan
EXPORTS = {
    "plain": "time,Virtaus ä,P\n2024-03-12 23:00,1234.5,3\n2024-03-13 00:00,,4\n"
    "2024-03-13 13:30,-0.25,5",
    "finnish": "sep=;\r\nRaportti;12.3.2024\r\n\r\nAika;Virtaus ä;P;\r\n;m3/h;bar;\r\n"
    "12.3.2024 23.00;1 234,5;3;\r\n;;;\r\n12.3.2024 24.00;Bad;4;\r\n"
    "13.3.2024 13.30;−0,25;5,0;\r\nYhteensä;1234,25;12;\r\n",
    "american": '"Date","Time","Virtaus ä","P"\n"3/12/24","11:00 PM","1,234.50","3"\n'
    '"3/13/24","12:00 AM","#N/A","4"\n"3/13/24","1:30 PM","-.25","5"\n',
    "unsorted and repeated": "\tVirtaus ä\tP\r2024-03-13T15:30+02:00\t-0.25\t5\r"
    "2024-03-12T23:00Z\t7\t3\r2024-03-13T00:00Z\tNaN\t4\r2024-03-12T23:00Z\t1234.5\tI/O Timeout\r",
    "long": "TagName,Timestamp,Value,Quality\nVirtaus ä,1710284400,1234.5,Good\n"
    "Virtaus ä,1710288000,0,BadCommFailure\nVirtaus ä,1710336600,-0.25,Good\n"
    "P,1710284400,3,Good\nP,1710288000,4,Good\nP,1710336600,5,Good\n",
    "joined exports": "t|Virtaus ä|P\n45363.958333|1234.5|3\nt|Virtaus ä|P\n45364|-|4\n"
    "45364.5625|-0.25|5\n",
    "two-digit years first": "t,Virtaus ä,P\n24/03/12 23:00,1234.5,3\n24/03/13 00:00,,4\n"
    "24/03/13 13:30,-0.25,5\n",
}


def read(text: str, encoding: str = "utf-8", **format) -> pd.DataFrame:
    Path("x.csv").write_bytes(text.encode(encoding))
    return watermain.read_series("x.csv", **format)


@pytest.mark.parametrize("name", EXPORTS)
def test_every_export_gives_the_same_series(name: str) -> None:
    for encoding in "utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252":
        text = (
            EXPORTS[name].replace("−", "-") if encoding == "cp1252" else EXPORTS[name]
        )
        assert_expected(read(text, encoding))


def test_another_code_page_is_named() -> None:
    Path("x.csv").write_bytes("t,Расход\n2024-03-01,1\n".encode("cp1251"))
    assert list(watermain.read_series("x.csv", encoding="windows-1251")) == ["Расход"]


def test_the_order_of_day_and_month_comes_from_the_whole_column_or_is_asked_for() -> (
    None
):
    early = "t,x\n" + "".join(
        f"01/02/2024 00:{k // 60:02}:{k % 60:02},1\n" for k in range(999)
    )
    assert read(early + "13/02/2024 00:00,1\n").index[0].month == 2
    assert read(early + "01/13/2024 00:00,1\n").index[0].month == 1
    assert "line 2" in complaint(read, early)
    assert "`date_order`" in complaint(read, early)
    assert read(early, date_order="mdy").index[0].day == 2
    mixed = early + "13/02/2024,1\n02/14/2024,1\n"
    assert "line 1002: `02/14/2024` is not a date in the order dmy" in complaint(
        read, mixed
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("t,x\n2024-03-01,1,5\n", "line 2: the row has 3 cells"),
        (
            "t,x\n2024-03-01,1\n2024-03-02,12 bar\n",
            "line 3: `12 bar` under `x` is not a number",
        ),
        (
            "t,x\n2024-03-01,1\n2024-02-30,1\n2024-03-02,1\n",
            "line 3: `2024-02-30` is not a time",
        ),
        ("t,x\n2024-03-01,1\n,2\n2024-03-02,1\n", "values but no time"),
        (
            "t;x\n2024-03-01;1.234\n2024-03-02;2,5\n",
            "may be 1.234 or 1234; give `decimal`",
        ),
        ("t;x\n2024-03-01;1.234\n2024-03-02;987\n", "give `decimal`"),
        ('t,x\n2024-03-01,"1,234"\n', "give `decimal`"),
        ("t;x\n2024-03-01;1,5\n2024-03-02;2.5\n", 'does not have the decimal mark ","'),
        ("t,x,x\n2024-03-01,1,2\n", "two columns are headed `x`"),
        ("t,x,y\n2024-03-01,1,2\nt,y,x\n2024-03-02,2,1\n", "headings"),
        ("t,tag,value,quality\n2024-03-01,a,1,0\n", "is the quality `0` good?"),
        ('t,x\n2024-03-01,"1\n', "line 2: a quote is never closed"),
        ("2024-03-01,1\n2024-03-02,2\n", "a row of headings"),
        ("a,b\n1,2\n", "no column of the first rows holds times"),
        ("", "no column of the first rows holds times"),
        ("t,x\n" + "9" * 5_000_000, "longer than 4 MiB"),
        ("t,x" + "," * 200_000, "line 1: more than 200000 columns"),
        ("PK\x03\x04", "not a workbook"),
    ],
    ids=lambda text: repr(text[:40]),
)
def test_what_could_be_misread_is_refused(text: str, words: str) -> None:
    assert words in complaint(read, text)


def test_keys_settle_what_the_file_does_not_show() -> None:
    text = "t;x\n2024-03-01;1.234\n2024-03-02;2,5\n2024-03-03;-9999,0\n"
    assert_array_equal(
        read(text, decimal=",", missing=["-9999"])["x"], [1234, 2.5, NAN]
    )
    text = "q,n,at,v\n192,a,2024-03-01,1\n0,a,2024-03-02,2\n"
    columns = {"tag_column": "n", "value_column": "v", "quality_column": "q"}
    assert_array_equal(read(text, good=["192"], **columns)["a"], [1, NAN])


@pytest.mark.parametrize("apart", [",", " "])
def test_am_and_pm_may_have_a_column(apart: str) -> None:
    clocks = ["12:30,AM", "11:00,am", "12:00,PM", "1:15,p.m.", "14:00,PM"]
    rows = "".join(f"2024-01-01{apart}{clock},1\n" for clock in clocks)
    got = read(f"Date{apart}Time,AM/PM,Q\n{rows}2024-01-02,,\n")
    assert list(got) == ["Q"]
    assert " ".join(got.index.strftime("%H:%M")) == "00:30 11:00 12:00 13:15 14:00"
    faulty = f"Date{apart}Time,AM/PM,Q\n{rows}2024-01-01{apart}15:00,AM,1\n"
    assert "with `AM` is not a time" in complaint(read, faulty)


def test_words_have_the_values_that_are_given() -> None:
    cells = ["KÄY", "STOPPED", "Fault", "on"]
    rows = "".join(f"2024-01-01 0{k}:00,{cell}\n" for k, cell in enumerate(cells))
    got = read(f"time,P\n{rows}", words={"Käy": 1, "Stopped": 0})
    assert_array_equal(got["P"], [1, 0, np.nan, 1])
    text = "time,P,Q\n2024-01-01,Run,3\n2024-01-02,Stop,4\n"
    assert list(read(text, words={"Run": 1, "Stop": 0})) == ["P", "Q"]


def test_a_row_that_is_still_being_written_gives_no_half_number() -> None:
    got = read("t,x,y,z\n2024-03-01,1,2,3\n2024-03-02,4,5")
    assert_array_equal(got.iloc[1], [4, NAN, NAN])


def autumn(step: str) -> pd.Series:
    index = pd.date_range("2024-10-26 20:00", "2024-10-27 08:00", freq=step, tz=ZONE)
    return pd.Series(np.arange(len(index), dtype=float), index, name="x")


@pytest.mark.parametrize("step", ["1h", "15min"])
def test_the_repeated_hour_is_placed_by_the_order_of_rows(step: str) -> None:
    truth = autumn(step)
    local = truth.tz_localize(None)
    site = watermain.Site(write_site('sources.s.path = "x.csv"', ZONE))
    for rows in (
        local,
        local[::-1],
        local.sort_index(kind="stable"),
        pd.concat([local] * 2),
    ):
        rows.to_csv("x.csv")
        got = watermain.read_series("x.csv", timezone=ZONE)["x"]
        assert (list(got.index), list(got)) == (list(truth.index), list(truth))
        assert_array_equal(
            site.signals("s:x", step=step, aggregate="instant")["s:x"], truth
        )
    local.sample(frac=1, random_state=1).to_csv("x.csv")
    got = watermain.read_series("x.csv", timezone=ZONE)["x"]
    assert_array_equal(got, truth.mask(local.index.hour == 3))


def test_a_value_in_the_skipped_hour_shows_that_the_zone_is_wrong() -> None:
    text = "t,x\n2024-03-31 02:00,1\n2024-03-31 03:00,{}\n2024-03-31 04:00,3\n"
    assert list(read(text.format(""), timezone=ZONE)["x"]) == [1, 3]
    assert "line 3: the clocks of Europe/Helsinki skip" in complaint(
        read, text.format(2), timezone=ZONE
    )
    assert list(read(text.format(2), timezone="+02:00")["x"]) == [1, 2, 3]


def test_files_by_pattern_make_one_source_and_are_parsed_only_within_the_period() -> (
    None
):
    Path("[in]").mkdir()
    Path("[in]/apr.csv").write_text(
        "t,y,x\n01/04/2024 00:00,0,3\n02/04/2024 00:00,0,9 bar\n"
    )
    Path("[in]/mar.csv").write_text("t;x\n31/03/2024 22:00;1\n31/03/2024 23:00;2\n")
    Path("[in]/may.csv").write_text("t,x\n")
    Path("[in]/more.csv").write_text("t,x\n31/03/2024 23:00,2.5\n")
    text = (
        'sources.s = { path = "*.csv", interpolation = "hold" }\nsignals.a = "2 * s:xx"'
    )
    site = watermain.Site(write_site(text).rename("[in]/site.toml"))
    period = {"start": "2024-03-31 22:00", "end": "2024-04-01 01:00"}
    assert list(site.signals("s:x", **period)["s:x"]) == [1, 2.5, 3]
    assert site.coverage("s:x", **period)["corrections"].item() == 1
    assert "source `s`" in complaint(site.signals, "s:x")
    typo = "line 4, column 18: source `s`: there is no tag `xx`; did you mean `x`?"
    assert typo in complaint(site.signals, **period)


def test_memory_does_not_grow_with_the_file() -> None:
    def peak_kilobytes(step: str) -> int:
        stamps = pd.date_range("2024-01-01", "2024-01-08", freq=step).astype(str)
        row = ",12.5" * 40 + "\n"
        heading = "t," + ",".join(f"x{k}" for k in range(40)) + "\n"
        Path("x.csv").write_text(heading + row.join(stamps) + row)
        # A child's peak starts from its parent's size, so the parent must be small.
        script = (
            "import resource as r, subprocess as s, sys;"
            "s.run(sys.argv[1:], stdout=s.DEVNULL, check=True);"
            "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
        )
        names = [f"s:x{k}" for k in range(40)]
        words = [sys.executable, "-c", script, PROGRAM, "signals", "site.toml", *names]
        return int(subprocess.check_output(words))

    write_site('sources.s.path = "x.csv"')
    # The larger file has 13 MB, and its samples would take 39 MB.
    assert peak_kilobytes("10s") < peak_kilobytes("1h") + 4000
