"""Runs a network on both libraries and judges the result."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from .comparison import Verdict, compare
from .corpus import Network
from .corrected_faults import sound_quality_until, twin
from .known_exceptions import known_cause
from .modes import MODES, Mode, applies, prepare
from .oracle import oracle_record
from .paths import TARGET, our_library
from .simulation import Stepping, simulate
from .toolkit import ToolkitError
from .worker import WorkerDiedError, worker

MOST_NUDGES = 8


@dataclass
class Run:
    """One network in one mode, judged."""

    network: Network
    mode: Mode
    verdict: Verdict

    @property
    def cause(self) -> str | None:
        """Why this run is expected to disagree, if it is."""
        return known_cause(self.network.name, self.mode)

    @property
    def problem(self) -> str | None:
        """A disagreement that is not listed, or a listed one that has gone."""
        if self.cause is None:
            return self.verdict.failure
        return None if self.verdict.failure else "listed as an exception, but agrees"


def judge(text: bytes, oracle_text: bytes, stepping: Stepping) -> Verdict:
    """Compare our run of `text` with the oracle's of `oracle_text`.

    The oracle's noise is measured only as far as a disagreement calls for it.
    """
    oracle = oracle_record(oracle_text, stepping)
    try:
        ours = worker(our_library()).run(simulate, text, stepping)
    except (ToolkitError, WorkerDiedError) as error:
        return Verdict(len(oracle.hydraulics["time"]), failure=repr(error))
    sound_until = sound_quality_until(oracle, stepping)
    verdict = compare(oracle, ours, [], sound_until)
    while verdict.failure and verdict.nudges < MOST_NUDGES:
        seeds = range(1, max(2 * verdict.nudges, 1) + 1)
        nudged = [oracle_record(oracle_text, stepping, seed) for seed in seeds]
        verdict = compare(oracle, ours, nudged, sound_until)
    return verdict


@lru_cache(maxsize=1)
def _inputs(network: Network, analysis: str) -> tuple[bytes, bytes]:
    text = prepare(network.text, analysis)
    return text, twin(text)


def oracle_runs(network: Network) -> bool:
    """Whether EPANET accepts the network at all."""
    try:
        oracle_record(_inputs(network, "given")[1], Stepping.HYDRAULICS)
    except ToolkitError:
        return False
    return True


def runs(network: Network, modes: list[Mode] = MODES) -> Iterator[Run]:
    """Judge a network in each mode, keeping the input of a run that fails."""
    for mode in modes:
        if applies(mode, network.text):
            text, oracle_text = _inputs(network, mode.analysis)
            verdict = judge(text, oracle_text, mode.stepping)
            if verdict.failure:
                name = f"{network.name}-{mode.analysis}.inp"
                path = TARGET / "agreement" / "failed" / name
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(text)
            yield Run(network, mode, verdict)
