"""Small networks that EPANET 2.3.5 gets wrong give the results that physics gives."""

import ctypes
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pytest

from harness.paths import ROOT, our_library
from harness.toolkit import Link, Node, Project

CASES = ROOT / "tests" / "cases"


@contextmanager
def started(case: str, folder: Path) -> Iterator[Project]:
    with Project(our_library()) as project:
        project.call("open", CASES / f"{case}.inp", folder / "case.rpt", "")
        project.call("openH")
        project.call("initH", 0)
        yield project


def test_a_metric_pump_delivers_its_rated_power(tmp_path: Path) -> None:
    with started("pump_power_kw", tmp_path) as project:
        assert project.clock("runH") == (0, 0)
        lift = 10_000 / (9.81 * 20)
        assert project.node_values(Node.HEAD)[0] == pytest.approx(10 + lift, abs=0.1)
        assert project.link_values(Link.PUMP_POWER)[0] == pytest.approx(10)
        assert project.link_values(Link.ENERGY)[0] == pytest.approx(10 / 0.75, abs=0.02)


def test_a_long_pattern_line_keeps_every_factor(tmp_path: Path) -> None:
    with started("pattern_48_on_one_line", tmp_path) as project:
        for period in range(49):
            assert project.clock("runH") == (0, 1800 * period)
            demand = 10 * (0.5 + 0.01 * (period % 48))
            assert project.node_values(Node.DEMAND)[0] == pytest.approx(demand)
            project.clock("nextH")


def test_a_byte_order_mark_does_not_hide_the_first_section(tmp_path: Path) -> None:
    with started("byte_order_mark", tmp_path) as project:
        assert project.clock("runH") == (0, 0)
        head = 50 - 10.667 * 1000 * 0.01**1.852 / (120**1.852 * 0.15**4.871)
        assert project.node_values(Node.HEAD)[0] == pytest.approx(head, abs=0.02)
        assert project.node_values(Node.PRESSURE)[0] == pytest.approx(head, abs=0.02)


def test_a_falling_volume_curve_is_refused(tmp_path: Path) -> None:
    report = tmp_path / "case.rpt"
    with Project(our_library()) as project:
        network = CASES / "volume_curve_falls.inp"
        assert 200 <= project.code("runproject", network, report, "", None) < 300
        message = ctypes.create_string_buffer(400)
        project.added("lasterror", message, len(message))
    assert b"tank T has the volume curve VOL" in message.value
    assert re.search(r"Error 2\d\d.* VOL .*\n +T ", report.read_text())
