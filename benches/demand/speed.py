"""Times the detectors on three years of five-minute flows of one area, from frame to alarms."""

import time
from collections.abc import Callable

import generated
import watermain


def main() -> None:
    flows = generated.flows(3 * 365 + 1)
    jobs: dict[str, Callable[[], object]] = {
        "default detector": lambda: watermain.bursts(flows),
        "published detector": lambda: watermain.bursts(flows, method="tight"),
        "forecast": lambda: watermain.forecast(flows, interval=90),
    }
    print(f"{len(flows)} samples; the best of five")
    for name, job in jobs.items():
        runs = []
        for _ in range(5):
            wall, cpu = time.perf_counter(), time.process_time()
            job()
            runs.append((time.perf_counter() - wall, time.process_time() - cpu))
        print(f"{name:20} {min(runs)[0]:.2f} s, CPU {min(runs)[1]:.2f} s")


if __name__ == "__main__":
    main()
