"""The time and the memory of one job, in a process of its own."""

import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

Result = TypeVar("Result")


def _megabytes(key: str) -> float:
    found = re.findall(rf"{key}:\s*(\d+)", Path("/proc/self/status").read_text())
    return int(found[0]) / 1000


def measured(job: Callable[[], Result]) -> tuple[float, float, Result]:
    """Seconds, how far the peak of memory rose above its start, and the result."""
    Path("/proc/self/clear_refs").write_text("5")  # Forgets earlier peaks.
    before, start = _megabytes("VmRSS"), time.perf_counter()
    result = job()
    return time.perf_counter() - start, _megabytes("VmHWM") - before, result
