"""Plays lists of calls on both libraries, and finds where the answers differ."""

import math
import os
import pickle
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from harness.paths import oracle_library, our_library
from harness.worker import worker

from .calls import Answer, Call, Caller

Script = list[Call]
Transcript = list[tuple[Call, Answer]]

MODEL: Call = ("model",)
"""Stands for reading the whole model."""

RESULTS: Call = ("results",)
"""Stands for reading all that is computed."""

COMPUTED_NODE_VALUES = (9, 10, 11, 12, 24, 27, 29, 30, 31, 32)
COMPUTED_LINK_VALUES = (8, 9, 10, 11, 12, 13, 14, 16, 17, 28)
_SOURCE_VALUES = (5, 6, 7)
_SOURCE_MASS = 13
_CLOCKS = (9, 11, 12, 14, 15)
CRASH: Answer = ("crash",)


def _model_calls(call: Caller) -> Iterator[Call]:
    def numbers(name: str, *inputs: int, at: int = 1) -> range:
        return range(1, call(name, *inputs)[at] + 1)

    yield from (("getcount", kind) for kind in range(7))
    yield from (("getoption", code) for code in range(27))
    yield from (("gettimeparam", code) for code in (*range(9), 10))
    yield from (("gettitle",), ("getflowunits",), ("getqualinfo",), ("getdemandmodel",))
    left_out = {*COMPUTED_NODE_VALUES, *_SOURCE_VALUES, _SOURCE_MASS}
    yield from (("getnodevalues", code) for code in range(33) if code not in left_out)
    yield from (("getlinkvalues", c) for c in range(30) if c not in COMPUTED_LINK_VALUES)
    for k in numbers("getcount", 0):
        yield from (("getnodeid", k), ("getnodetype", k), ("getcoord", k))
        yield from (("getcomment", 0, k), ("gettag", 0, k), ("getnumdemands", k))
        if call("getnodevalue", k, _SOURCE_VALUES[0])[0] == 0:
            yield from (("getnodevalue", k, code) for code in _SOURCE_VALUES)
        for d in numbers("getnumdemands", k):
            yield from ((f"get{x}", k, d) for x in ("basedemand", "demandpattern", "demandname"))
    for k in numbers("getcount", 2):
        yield from (("getlinkid", k), ("getlinktype", k), ("getlinknodes", k))
        yield from (("getcomment", 1, k), ("gettag", 1, k), ("getpumptype", k))
        yield from (("getvertex", k, v) for v in numbers("getvertexcount", k))
    for k in numbers("getcount", 3):
        yield from (("getpatternid", k), ("getcomment", 2, k))
        yield from (("getpatternvalue", k, p) for p in numbers("getpatternlen", k))
    for k in numbers("getcount", 4):
        yield from (("getcurve", k), ("getcurvetype", k), ("getcomment", 3, k))
    for k in numbers("getcount", 5):
        yield from (("getcontrol", k), ("getcontrolenabled", k))
    for k in numbers("getcount", 6):
        yield from (("getrule", k), ("getruleID", k), ("getruleenabled", k))
        for at, name in enumerate(("getpremise", "getthenaction", "getelseaction"), 1):
            yield from ((name, k, clause) for clause in numbers("getrule", k, at=at))


def _result_calls(call: Caller) -> Iterator[Call]:
    yield from (("getnodevalues", code) for code in COMPUTED_NODE_VALUES)
    yield from (("getlinkvalues", code) for code in COMPUTED_LINK_VALUES)
    nodes = range(1, call("getcount", 0)[1] + 1)
    yield from (("getnodevalue", k, _SOURCE_MASS) for k in nodes)
    yield from (("gettimeparam", code) for code in _CLOCKS)
    yield from (("getstatistic", code) for code in range(8))
    yield ("timetonextevent",)


def _play(library: Path, script: Script, legacy: bool, note: Callable[[Any], None]) -> None:
    caller = Caller(library, legacy)
    for step in script:
        if step in (MODEL, RESULTS):
            calls = _model_calls(caller) if step == MODEL else _result_calls(caller)
            note([(call, caller(*call)) for call in calls])
        else:
            note([(step, caller(*step))])
    caller.library.EN_deleteproject(caller.handle)


def _play_apart(library: Path, script: Script, legacy: bool) -> list[Transcript]:
    """In a process of its own, since EPANET crashes easily and has one legacy project."""
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        try:
            with os.fdopen(writing, "wb", buffering=0) as pipe:
                _play(library, script, legacy, lambda part: pipe.write(pickle.dumps(part)))
        finally:
            os._exit(0)
    os.close(writing)
    parts = []
    with os.fdopen(reading, "rb") as pipe:
        while pipe.peek(1):
            parts.append(pickle.load(pipe))
    if os.waitpid(child, 0)[1] != 0 or len(parts) < len(script):
        parts.append([((), CRASH)])
    return parts


def _play_all(library: Path, scripts: list[Script], legacy: bool) -> list[list[Transcript]]:
    Caller(library)
    return [_play_apart(library, script, legacy) for script in scripts]


def play(library: Path, scripts: list[Script], legacy: bool = False) -> list[list[Transcript]]:
    """For each script, what each of its steps called and got."""
    return worker(library).run(_play_all, scripts, legacy)


def our_answers(*script: Call, legacy: bool = False) -> list[Answer]:
    """Watermain's answer to each call."""
    return [part[0][1] for part in play(our_library(), [list(script)], legacy)[0]]


def oracle_answers(*script: Call, legacy: bool = False) -> list[Answer]:
    """EPANET's answer to each call, up to a crash."""
    return [part[0][1] for part in play(oracle_library(), [list(script)], legacy)[0]]


def _is_computed(call: Call) -> bool:
    if call[0].startswith("getnodevalue"):
        return call[-1] in (*COMPUTED_NODE_VALUES, _SOURCE_MASS)
    if call[0].startswith("getlinkvalue"):
        return call[-1] in COMPUTED_LINK_VALUES
    return call[0] == "getstatistic"


def _agree(ours: Any, theirs: Any, relative: float, absolute: float) -> bool:
    if isinstance(ours, float) and isinstance(theirs, float):
        return math.isclose(ours, theirs, rel_tol=relative, abs_tol=absolute)
    if isinstance(ours, list | tuple) and len(ours) == len(theirs):
        return all(_agree(a, b, relative, absolute) for a, b in zip(ours, theirs, strict=True))
    return bool(ours == theirs)


def _same_answer(call: Call, ours: Answer, theirs: Answer, legacy: bool) -> bool:
    """What was typed comes back to rounding. What is computed has the limits of agreement."""
    limits = (1e-4, 1e-3) if _is_computed(call) else (3e-7 if legacy else 1e-9, 1e-9)
    return ours == theirs or _agree(ours, theirs, *limits)


Excuse = Callable[[Script, Call], bool]
"""Given the calls so far, whether a fault of EPANET's spoils the answer to this one."""


def _first_difference(
    script: Script, ours: list[Transcript], theirs: list[Transcript], legacy: bool, excused: Excuse
) -> str | None:
    for at, (our_part, their_part) in enumerate(zip(ours, theirs, strict=False)):
        for (call, answer), (their_call, expected) in zip(our_part, their_part, strict=False):
            if call == their_call and _same_answer(call, answer, expected, legacy):
                continue
            if call != their_call or not excused(script[: at + 1], call):
                before = [step for step in script[: at + 1] if step not in (MODEL, RESULTS)]
                return f"after {before}\n    {call}: ours {answer}\n    {their_call}: {expected}"
    return None


def differences(scripts: list[Script], excused: Excuse, legacy: bool = False) -> list[str]:
    """The first difference in each script that has one."""
    ours, theirs = (play(library, scripts, legacy) for library in (our_library(), oracle_library()))
    found = (
        _first_difference(*played, legacy, excused)
        for played in zip(scripts, ours, theirs, strict=True)
    )
    return [difference for difference in found if difference]
