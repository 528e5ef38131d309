"""Tasks on this machine's cores.

Most tasks of a search take milliseconds, so the workers are forked where that is safe: they then start at once, with
all that is imported. Each has one pipe and no thread between, which keeps a round trip near a tenth of a millisecond.
"""

import math
import multiprocessing
import os
import signal
import sys
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any

from adaptpce.common.workers import Result, Tasks, Workers, WorkersLost, one_blas_thread, reuse_freed_memory

FORK_PATIENCE = 0.1  # seconds of work that it takes to repay forking
SPAWN_PATIENCE = 2.5  # and to repay starting new interpreters
ALLOTMENTS = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NSLOTS", "PBS_NUM_PPN", "NCPUS", "LSB_DJOB_NUMPROC")
QUOTAS = (("cpu.max",), ("cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"))  # under CGROUP, in its versions 2 and 1
CGROUP = Path("/sys/fs/cgroup")
STOPS = {signal.SIGINT, signal.SIGTERM}


class Cores(Workers):
    """Works alone until the job has proved long enough to gain from more processes."""

    def __init__(self, count: int, fork: bool | None = None) -> None:
        self._count = count
        # A lock that another thread holds would stay locked in the copy; macOS's own libraries start such threads.
        self._fork = (sys.platform == "linux" and threading.active_count() == 1) if fork is None else fork
        self._alone_until = time.monotonic() + (FORK_PATIENCE if self._fork else SPAWN_PATIENCE)
        self._idle: list[_Child] = []
        self._busy: set[_Child] = set()
        self._share: Any = None  # in shared memory: the cores that each task of `spread` may use

    @property
    def count(self) -> int:
        return self._count

    def stream(self, function: Callable[..., Result], tasks: Tasks) -> Iterator[tuple[int, Result]]:
        waiting = deque(enumerate(tasks))
        while waiting and (len(waiting) == 1 or self._free < 2 or time.monotonic() < self._alone_until):
            position, task = waiting.popleft()
            yield position, function(*task)
        yield from self._in_children(function, waiting, nested=False)

    def spread(self, function: Callable[..., Result], tasks: Tasks) -> Iterator[tuple[int, Result]]:
        waiting = deque(enumerate(tasks))
        while waiting and (len(waiting) == 1 or self._free < 2 or self._too_soon_to_spawn):
            position, task = waiting.popleft()
            yield position, function(*task, self)
        yield from self._in_children(function, waiting, nested=True)

    def close(self) -> None:
        for child in [*self._idle, *self._busy]:
            child.end()
        self._idle, self._busy = [], set()

    @property
    def _free(self) -> int:
        return self.count - len(self._busy)

    @property
    def _too_soon_to_spawn(self) -> bool:
        return not self._fork and time.monotonic() < self._alone_until

    def _in_children(
        self, function: Callable[..., Result], waiting: deque[tuple[int, tuple[Any, ...]]], nested: bool
    ) -> Iterator[tuple[int, Result]]:
        running: dict[Any, tuple[_Child, int]] = {}  # by pipe
        finished: list[tuple[int, Result]] = []
        try:
            while waiting or running or finished:
                while waiting and (self._free > 0 or not running):
                    child, (position, task) = self._take_child(), waiting.popleft()
                    running[child.pipe] = child, position
                    child.send(function, task, nested)
                if nested:
                    self._share.value = math.ceil(self.count / max(len(running), 1))
                yield from finished  # only now, so that no core waits while the caller deals with them
                finished = []
                for pipe in wait(list(running)) if running else ():
                    child, position = running[pipe]
                    finished.append((position, child.receive()))
                    del running[pipe]
                    self._busy.remove(child)
                    self._idle.append(child)
        finally:
            for child, _ in running.values():
                self._busy.discard(child)
                child.end()

    def _take_child(self) -> "_Child":
        if self._share is None:
            self._share = multiprocessing.RawValue("i", 1)
        child = self._idle.pop() if self._idle else _Child(self._fork, self._share)
        self._busy.add(child)
        return child


class _SpareCores(Cores):
    """For a task of `spread`: its own core, and its share of those that have run out of such tasks."""

    def __init__(self, allowed: Any) -> None:
        super().__init__(1, fork=True)
        self._allowed = allowed

    @property
    def count(self) -> int:
        return int(self._allowed.value)


class _Child:
    def __init__(self, fork: bool, share: Any) -> None:
        if fork:
            context: Any = multiprocessing.get_context("fork")
        else:  # unlike the standard library's "spawn", it does not run the caller's script again
            from joblib.externals.loky.backend import get_context

            context = get_context("loky")
        self.pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs, os.getpid(), fork, share if fork else None))
        held = signal.pthread_sigmask(signal.SIG_BLOCK, STOPS) if fork else None  # the copy has our handlers at first
        try:
            self._process.start()
        finally:
            theirs.close()
            if held is not None:
                signal.pthread_sigmask(signal.SIG_SETMASK, held)

    def send(self, function: Callable[..., Any], task: tuple[Any, ...], nested: bool) -> None:
        with suppress(ConnectionError):  # `receive` tells of the loss
            self.pipe.send((function, task, nested))

    def receive(self) -> Any:
        try:
            result, error = self.pipe.recv()
        except (EOFError, OSError):
            raise WorkersLost(
                "a worker process was killed, perhaps for lack of memory; use fewer --jobs, and --resume"
            ) from None
        if error is not None:
            raise error
        return result

    def end(self) -> None:
        self._process.terminate()
        self._process.join()
        self.pipe.close()


def _serve(pipe: Any, parent: int, fork: bool, share: Any) -> None:
    """The life of a worker."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group; the parent answers for it
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if fork:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, STOPS)
        sys.stderr = sys.__stderr__  # not by way of a progress bar, whose thread is gone
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    one_blas_thread()
    reuse_freed_memory()
    with suppress(EOFError, ConnectionError):
        while True:
            function, task, nested = pipe.recv()
            try:
                with closing(_SpareCores(share) if fork else Workers()) as spare:
                    pipe.send((function(*task, spare) if nested else function(*task), None))
            except Exception as error:
                error.add_note(f"In a worker process:\n{traceback.format_exc()}")
                pipe.send((None, error))


def _end_with(parent: int) -> None:
    """A killed job must not leave workers behind on the node."""
    while os.getppid() == parent:
        time.sleep(0.25)
    os._exit(1)


def may_have_children() -> bool:
    """A worker of the caller's own `multiprocessing.Pool` may not."""
    return not multiprocessing.current_process().daemon


def available_cores() -> int:
    """The least of the affinity mask, the container's quota and the batch system's allotment."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    limits += [int(value) for name in ALLOTMENTS if (value := os.environ.get(name, "")).isdecimal()]
    for files in QUOTAS:
        with suppress(OSError, ValueError):  # no such file, or "max"
            quota, period = map(int, " ".join((CGROUP / name).read_text() for name in files).split())
            limits += [math.ceil(quota / period)] * (quota > 0)
    return max(1, min(limits))
