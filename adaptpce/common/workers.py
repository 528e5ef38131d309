"""Where tasks run: in this process, on this machine's cores, or on a dask cluster.

Every task has one BLAS thread wherever it runs, so its result is the same to the last bit.
"""

import ctypes
import os
import platform
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any, TypeVar

from adaptpce.common.errors import InputError

Result = TypeVar("Result")
Tasks = Sequence[tuple[Any, ...]]

PATIENCE = 2.5  # seconds of work that it takes to repay starting processes
SMALLEST_BATCH = 0.05  # seconds of work that it takes to repay sending a batch to them


class WorkersLost(OSError):
    """The machinery failed, not a task."""


class Workers:
    """Runs tasks one after another, here."""

    count = 1
    waiting = False  # for workers to arrive

    def stream(self, function: Callable[..., Result], tasks: Tasks) -> Iterator[tuple[int, Result]]:
        """Each task's position and result, in the order that they finish."""
        return enumerate(function(*task) for task in tasks)

    def map(self, function: Callable[..., Result], tasks: Tasks) -> list[Result]:
        results = dict(self.stream(function, tasks))
        return [results[position] for position in range(len(tasks))]

    @property
    def engaged(self) -> bool:
        """Whether tasks now go to other processes."""
        return False


class Cores(Workers):
    """Works alone until the job has proved long enough to gain from more processes."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._since = time.monotonic()
        self._seconds_per_task = 0.0

    @property
    def engaged(self) -> bool:
        return time.monotonic() - self._since > PATIENCE

    def stream(self, function: Callable[..., Result], tasks: Tasks) -> Iterator[tuple[int, Result]]:
        done = 0
        while done < len(tasks) and not self._worth_sharing(len(tasks) - done):
            position, result, self._seconds_per_task = _timed(done, function, tasks[done])
            done += 1
            yield position, result
        if done < len(tasks):
            from joblib import Parallel, delayed, parallel_config

            with parallel_config(backend="loky", inner_max_num_threads=1):
                pool = Parallel(self.count, return_as="generator_unordered", max_nbytes=None, batch_size=1)
                calls = (delayed(_in_child)(os.getpid(), k, function, tasks[k]) for k in range(done, len(tasks)))
                finished = pool(calls)
            try:
                for position, result, self._seconds_per_task in finished:
                    yield position, result
            except BrokenExecutor:
                raise WorkersLost(
                    "a worker process was killed, perhaps for lack of memory; use fewer --jobs, and --resume"
                ) from None
            finally:
                with warnings.catch_warnings(action="ignore"):  # that results are left unused, after a signal
                    finished.close()

    def _worth_sharing(self, tasks: int) -> bool:
        long_job = self.engaged or tasks * self._seconds_per_task > PATIENCE
        return tasks > 1 and long_job and (tasks * self._seconds_per_task > SMALLEST_BATCH or tasks > 12)


class Cluster(Workers):
    """dask.distributed, which runs a lost worker's tasks again elsewhere."""

    def __init__(self, client: Any) -> None:
        self.client = client
        threads = sum(client.nthreads().values())
        self.count, self.waiting = max(2, threads), not threads

    @property
    def engaged(self) -> bool:
        return True

    def stream(self, function: Callable[..., Result], tasks: Tasks) -> Iterator[tuple[int, Result]]:
        from distributed import KilledWorker, as_completed

        # `_Call` is opaque to dask, which would otherwise search the arguments for tasks of its own.
        calls = (_Call(k, function, task) for k, task in enumerate(tasks))
        keyed = (self.client.submit(call, key=f"adaptpce-{os.urandom(12).hex()}") for call in calls)
        futures = as_completed(keyed, loop=self.client.loop)
        try:
            for future in futures:
                yield future.result()
        except (CancelledError, KilledWorker) as error:
            raise WorkersLost(
                f"the cluster lost its scheduler, or every worker that took a task ({error!r:.200})"
            ) from None


@contextmanager
def open_workers(jobs: int | None = 1, scheduler: str | None = None) -> Iterator[Workers]:
    """`jobs=None` takes the cores that this job was given."""
    with one_blas_thread():
        if scheduler is None:
            count = jobs or available_cores()
            yield Cores(count) if count > 1 else Workers()
        else:
            with _connect(scheduler) as client:
                yield Cluster(client)


def available_cores() -> int:
    """The least of the affinity mask, the container's quota and the batch system's allotment."""
    from joblib import cpu_count

    names = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NSLOTS", "PBS_NUM_PPN", "NCPUS", "LSB_DJOB_NUMPROC")
    allotted = [int(value) for name in names if (value := os.environ.get(name, "")).isdecimal()]
    return max(1, min([int(cpu_count()), *allotted]))


def one_blas_thread() -> AbstractContextManager[Any]:
    limits: AbstractContextManager[Any] = _thread_pools().limit(limits=1)
    return limits


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  (it brings a BLAS of its own, which must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs dask. Install adaptpce with its `cluster` extra.") from None
    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no dask scheduler answers at '{address}' ({error}). Start one, or correct --scheduler."
        ) from None


def _timed(position: int, function: Callable[..., Result], task: tuple[Any, ...]) -> tuple[int, Result, float]:
    start = time.monotonic()
    return position, function(*task), time.monotonic() - start


def _in_child(
    parent: int, position: int, function: Callable[..., Result], task: tuple[Any, ...]
) -> tuple[int, Result, float]:
    if os.getpid() != parent:
        _end_with(parent)
    return _timed(position, function, task)


@cache
def _end_with(parent: int) -> None:
    """A killed job must not leave workers behind on the node."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group; the parent answers for it
    threading.Thread(target=watch, daemon=True).start()


class _Call:
    def __init__(self, position: int, function: Callable[..., Any], task: tuple[Any, ...]) -> None:
        self.position, self.function, self.task = position, function, task

    def __call__(self) -> tuple[int, Any]:
        one_blas_thread()  # for good: a worker's other threads are running such tasks too
        _reuse_freed_memory()
        return self.position, self.function(*self.task)


@cache
def _reuse_freed_memory() -> None:
    """dask has glibc hand every freed array back to the system, and the page faults then double a fit's time."""
    if "MALLOC_TRIM_THRESHOLD_" in os.environ and platform.libc_ver()[0] == "glibc":
        m_trim_threshold, m_mmap_threshold = -1, -3
        for parameter, size in ((m_trim_threshold, 2**26), (m_mmap_threshold, 2**25)):
            ctypes.CDLL(None).mallopt(parameter, size)
