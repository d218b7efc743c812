"""The time and the memory of one job, in a process of its own."""

import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

Result = TypeVar("Result")


def _megabytes(process: Path, key: str) -> float:
    found = re.findall(rf"{key}:\s*(\d+)", (process / "status").read_text())
    return int(found[0]) / 1000


def measured(
    job: Callable[[], Result], pid: int | None = None
) -> tuple[float, float, Result]:
    """Seconds, how far the peak of memory rose here or in the process `pid`, and the result."""
    process = Path("/proc", str(pid or "self"))
    (process / "clear_refs").write_text("5")  # Forgets earlier peaks.
    before, start = _megabytes(process, "VmRSS"), time.perf_counter()
    result = job()
    return time.perf_counter() - start, _megabytes(process, "VmHWM") - before, result
