"""Ensembles on a Dask cluster or any executor. Chunks go out a few at a time, without the model."""

import os
import pickle
import queue
import tempfile
import threading
import uuid
import zlib
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

import pandas as pd

from ._codes import Hold
from ._elements import Link, Links
from ._ensembles import Chunk, Chunks, Group, Runner
from ._handle import Floats, Handle
from ._tables import frame

_MODELS_KEPT = 4
_ASSUMED_WORKERS = 32
"""An executor does not say how many it has."""
_CHUNKS_PER_WORKER = 8
_LARGEST_CHUNK = 2_000_000
"""In numbers, going and coming."""

_runners: dict[str, Runner] = {}
_runners_lock = threading.Lock()


def _start_afresh() -> None:
    """A thread that held a lock at the fork does not exist in the child."""
    global _runners, _runners_lock
    _runners, _runners_lock = {}, threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_start_afresh)


class Executor(Protocol):
    """A `concurrent.futures.Executor` or a `distributed.Client`."""

    @property
    def submit(self) -> Callable[..., Any]:
        """Starts a function on its arguments, and gives a future."""


def packed(handle: Handle, parameters: list[Group], outputs: list[Group]) -> bytes:
    """All that a worker needs but the scenarios."""
    with tempfile.TemporaryDirectory() as folder:
        handle.call("EN_saveinpfile", Path(folder, "model.inp"))
        model = Path(folder, "model.inp").read_bytes()
    physics = handle.integer("WM_getphysics")
    holds = frame(handle, "WM_listholds")
    return zlib.compress(pickle.dumps((model, physics, holds, parameters, outputs)), 1)


def _unpacked(job: bytes) -> Runner:
    model, physics, holds, parameters, outputs = pickle.loads(zlib.decompress(job))
    handle = Handle()
    handle.call("WM_setphysics", physics)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.inp").write_bytes(model)
        handle.call("WM_open", Path(folder, "model.inp"), None, None)
    _hold(Links(handle, Link), holds)
    return Runner(handle, parameters, outputs)


def _hold(links: Links, holds: pd.DataFrame) -> None:
    """An input file has no place for these. An outlet may be free only once the others are set."""
    outlets_last = holds.sort_values(
        "hold", key=lambda it: it == Hold.OUTLET_HEAD, kind="stable"
    )
    for id, rows in outlets_last.groupby("id", sort=False):
        link, first, limit = links[str(id)], rows.iloc[0], rows.dropna()
        link.set_hold(Hold(first["hold"]), first["set_point"])
        link.set_hold_limit(limit["limit_flow"], limit["limit_head"])
        link.suspend_controls(bool(first["suspended"]))


def run_chunk(name: str, job: bytes | Path, rows: Floats, threads: int) -> Chunk | None:
    """On a worker. None means that it neither has the model nor can see the file."""
    with _runners_lock:
        runner = _runners.pop(name, None)
        if runner is None:
            try:
                job = job.read_bytes() if isinstance(job, Path) else job
            except OSError:
                return None
            runner = _unpacked(job)
        _runners[name] = runner
        if len(_runners) > _MODELS_KEPT:
            del _runners[next(iter(_runners))]
    return runner.run(rows, threads)


def hold_model(job: bytes) -> bytes:
    """As a task's result Dask takes it to each worker once, and remakes it if they all die."""
    return job


def run_on(
    executor: Any,
    job: bytes,
    rows: Floats,
    result_size: int,
    threads: int,
    chunk_size: int | None,
) -> Chunks:
    """Give each chunk, with the number of its first scenario, as it is done."""
    is_dask = hasattr(executor, "scatter")
    workers = (sum(executor.nthreads().values()) if is_dask else 0) or _ASSUMED_WORKERS
    fair_share = len(rows) // (workers * _CHUNKS_PER_WORKER)
    size = chunk_size or max(
        1, min(fair_share, _LARGEST_CHUNK // (rows.shape[1] + result_size))
    )
    spans = deque(
        range(len(rows))[start : start + size] for start in range(0, len(rows), size)
    )
    name, options = uuid.uuid4().hex, {"pure": False} if is_dask else {}

    with tempfile.TemporaryDirectory() as folder:
        source: Any = Path(folder, name)
        if is_dask:
            source = executor.submit(hold_model, job, **options)
        else:
            source.write_bytes(job)

        def submit(span: range, with_model: bool) -> Any:
            part = rows[span.start : span.stop]
            model = job if with_model else source
            return executor.submit(run_chunk, name, model, part, threads, **options)

        yield from _stream(submit, spans, 2 * workers + 2)


def _stream(
    submit: Callable[[range, bool], Any], spans: deque[range], most_under_way: int
) -> Chunks:
    """An executor cannot address a worker, so one on another machine must ask for the model.

    It does so by giving a chunk back. One scenario then carries the model, and all else waits for
    it, so that the model is not sent again for every chunk that was under way.
    """
    under_way: dict[Any, range] = {}
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    carrier, is_asked_for = None, False
    try:
        while spans or under_way:
            while spans and carrier is None and len(under_way) < most_under_way:
                span = spans.popleft()
                if is_asked_for and len(span) > 1:
                    spans.appendleft(span[1:])
                    span = span[:1]
                future = submit(span, is_asked_for)
                carrier, is_asked_for = future if is_asked_for else None, False
                under_way[future] = span
                future.add_done_callback(finished.put)
            future = _next_of(finished)
            span, chunk = under_way.pop(future), future.result()
            if chunk is None:
                spans.appendleft(span)
                is_asked_for = carrier is None
            else:
                carrier = None if future is carrier else carrier
                yield span.start, chunk
    finally:
        for future in under_way:
            # A client that has been closed raises here, which would hide why it was.
            with suppress(Exception):
                future.cancel()


def _next_of(finished: "queue.SimpleQueue[Any]") -> Any:
    """On Windows a wait with no end would not see a Ctrl-C."""
    while True:
        try:
            return finished.get(timeout=0.2)
        except queue.Empty:
            continue
