"""Judges a run by physics alone, from what either library's getters show.

It shares no code with the solver, and works in feet and cfs.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..toolkit import FIRST_ERROR, Project
from .balances import continuity_faults, outflow_faults, tank_faults
from .links import link_faults
from .model import read_model
from .run import record_run

EPANET, STRICT = 0, 1


@dataclass
class Validity:
    """What the checker made of one run."""

    steps: int
    is_complete: bool
    codes: set[int]
    fault: str | None
    """The first breach of physics."""
    silent_fault: str | None
    """The first breach at a step that gave no warning."""

    @property
    def is_valid(self) -> bool:
        """Whether the run reached its end, with a valid solution at every step."""
        return self.is_complete and self.fault is None


def check(library: Path, text: bytes, physics: int | None = None) -> Validity:
    """Run `text` in the working directory. Only Watermain takes a `physics`."""
    Path("network.inp").write_bytes(text)
    with Project(library) as project:
        if physics is not None:
            project.added("setphysics", physics)
        project.call("open", "network.inp", "network.rpt", "")
        model = read_model(project)
        run = record_run(project, model)
    faults = []
    with np.errstate(all="ignore"):
        for rule in (continuity_faults, outflow_faults, link_faults, tank_faults):
            for what, ids, broken in rule(model, run) if run.time.size else ():
                steps = np.flatnonzero(broken.any(axis=1))
                faults += [(s, f"{what} {ids[broken[s].argmax()]}") for s in steps]
    told = [(s, f"{fault} at {run.time[s]} s") for s, fault in sorted(faults)]
    return Validity(
        steps=run.time.size,
        is_complete=run.last_code < FIRST_ERROR and run.time[-1] >= model.duration,
        codes={*run.code.tolist(), run.last_code},
        fault=next((fault for _, fault in told), None),
        silent_fault=next((fault for s, fault in told if run.code[s] == 0), None),
    )
