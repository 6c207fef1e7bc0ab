"""Run a job in a process that can be killed, so that a time limit holds even inside native code.

A job has two halves. `compute(request, budget)` is a generator of states, each knowing more than the last, and
`finish(request, state, hurried)` turns a state into the result. If time runs out, the process is killed and a fresh one
finishes the last state that got through. The process is started with plain `subprocess`: it needs no fork, no signals,
and no `__main__` guard in the caller's script. This module imports nothing heavy.
"""

from __future__ import annotations

import atexit
import collections
import contextlib
import os
import pickle
import queue
import struct
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import IO, Any, TypeVar

from derive.errors import DEBUG_VARIABLE, InputError, ToolError

DEFAULT_TIMEOUT = 60.0
MAX_TIMEOUT = 1e6
MAX_PROCESSES = 8
START_UP_SECONDS = 2.0  # a process is never killed sooner than this
RECOVERY_SECONDS = 15.0

STATE, PROGRESS, FINISHING, RESULT, ERROR, GONE = range(6)
_HEADER = struct.Struct("<BQ")

Progress = Callable[[str], None]
T = TypeVar("T")
U = TypeVar("U")


def write_message(stream: IO[bytes], kind: int, payload: bytes) -> None:
    stream.write(_HEADER.pack(kind, len(payload)) + payload)
    stream.flush()


def read_message(stream: IO[bytes]) -> tuple[int, bytes]:
    header = stream.read(_HEADER.size)
    if len(header) < _HEADER.size:
        return GONE, b""
    kind, length = _HEADER.unpack(header)
    payload = stream.read(length)
    return (kind, payload) if len(payload) == length else (GONE, b"")


@dataclass(frozen=True, slots=True)
class Order:
    job: str  # the module that holds `compute` and `finish`
    request: Any
    deadline: float
    states: bytes | None = None  # from a process that was killed: only `finish` is left to do


class Worker:
    def __init__(self) -> None:
        start = f"import sys; sys.path[:] = {sys.path!r}; from derive.serve import serve; serve()"
        # A fixed hash seed makes the order of sets, and so the output, the same from run to run.
        environment = os.environ | {
            "PYTHONHASHSEED": "0",
            "OPENBLAS_NUM_THREADS": os.environ.get("OPENBLAS_NUM_THREADS", "1"),
        }
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-c", start],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=None if os.environ.get(DEBUG_VARIABLE) else subprocess.DEVNULL,
                env=environment,
            )
        except OSError as error:
            raise ToolError(f"cannot start a process to work in: {error.strerror}", "Close some programs.") from None
        self._messages: queue.SimpleQueue[tuple[int, bytes]] = queue.SimpleQueue()
        _living.add(self)
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as stream:
            while (message := read_message(stream))[0] != GONE:
                self._messages.put(message)
        self._messages.put(message)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def send(self, order: Order) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError):  # A process that has died is noticed by its silence.
            write_message(self._process.stdin, STATE, pickle.dumps(order))

    def receive(self, until: float) -> tuple[int, bytes] | None:
        try:
            return self._messages.get(timeout=max(0.0, until - time.time()))
        except queue.Empty:
            return None

    def kill(self) -> None:
        assert self._process.stdin
        self._process.kill()
        with contextlib.suppress(OSError):
            self._process.stdin.close()
        self._process.wait()
        _living.discard(self)


_abandoned = threading.Event()  # set while a batch is being given up, so that no process is started anew
_living: set[Worker] = set()
_idle: list[Worker] = []


def warm_up() -> None:
    """Start a process now, so that it loads its libraries while the caller does other things."""
    _idle.append(Worker())


@atexit.register
def shut_down() -> None:
    _idle.clear()
    for worker in list(_living):
        worker.kill()


def in_parallel(work: Callable[[T], U], items: Sequence[T], progress: Progress | None, doing: str) -> Iterator[U]:
    """`work` on each item, in order. It is meant to call `run`, so that each thread here keeps one process busy."""
    from concurrent.futures import ThreadPoolExecutor

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    count = min(cores, MAX_PROCESSES)
    with ThreadPoolExecutor(count) as pool:
        # Only a few results wait at a time, so memory does not grow with the number of items.
        waiting = collections.deque(pool.submit(work, item) for item in items[: 2 * count])
        try:
            for done in range(len(items)):
                waiting.extend(pool.submit(work, item) for item in items[done + 2 * count :][:1])
                yield waiting.popleft().result()
                if progress:
                    progress(f"{doing} {done + 1}/{len(items)}")
        except BaseException:
            _abandoned.set()
            pool.shutdown(wait=False, cancel_futures=True)
            shut_down()
            pool.shutdown()
            _abandoned.clear()
            raise


def _take() -> Worker:
    with contextlib.suppress(IndexError):
        while not (worker := _idle.pop()).alive:
            worker.kill()
        return worker
    return Worker()


def run(job: str, request: Any, timeout: float = DEFAULT_TIMEOUT, progress: Progress | None = None) -> Any:
    """The job's result. `progress` is called a few times a second with what is being done."""
    if not 0 < timeout <= MAX_TIMEOUT:
        raise InputError(
            f"the time limit must be a number of seconds above 0 and at most {MAX_TIMEOUT:,.0f}", "Try 60."
        )
    start = time.time()
    reserve = min(6.0, 0.2 * timeout)  # for setting out what was established
    end = start + timeout
    order = Order(job, request, end - 1.5 * reserve)
    states: list[bytes] = []
    earliest = start + START_UP_SECONDS
    result = _follow(order, max(end - reserve, earliest), max(end, earliest + 1), states, progress)
    if result is None and not _abandoned.is_set():
        limit = time.time() + RECOVERY_SECONDS
        result = _follow(Order(job, request, 0, b"".join(states)), limit, limit, [], progress)
    if result is None:
        raise ToolError(
            "the work ran out of time or memory", "Allow more time with --timeout, or try a smaller problem."
        )
    return pickle.loads(result)


def _follow(
    order: Order, limit: float, finishing_limit: float, states: list[bytes], progress: Progress | None
) -> bytes | None:
    worker, doing, is_reusable = _take(), "", False
    try:
        worker.send(order)
        while time.time() < limit and not _abandoned.is_set():
            kind, payload = worker.receive(min(limit, time.time() + 0.2)) or (None, b"")
            if kind in (RESULT, ERROR):
                is_reusable = True
                if kind == ERROR:
                    raise pickle.loads(payload)
                return payload
            if kind == GONE:
                break
            if kind == STATE:
                states.append(payload)
            limit = finishing_limit if kind == FINISHING else limit
            doing = payload.decode() if kind in (PROGRESS, FINISHING) else doing
            if progress:
                progress(doing)
        return None
    finally:
        if is_reusable:
            _idle.append(worker)
        else:
            worker.kill()
