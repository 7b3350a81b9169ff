"""Where tasks run: in this process, or in a pool of processes on this machine."""

import os
import signal
import threading
import time
import warnings
from concurrent.futures import BrokenExecutor, Future, wait
from contextlib import suppress
from functools import partial
from typing import Any, Protocol

from threadpoolctl import threadpool_limits

from mse_cli.engine.interrupts import starting_workers
from mse_cli.engine.tasks import Parcel, perform
from mse_cli.engine.threads import InThread
from mse_cli.errors import InputWarning, RunError

# Starting workers takes most of a second, so a job must have well over that left to gain by it.
_WORTH_A_POOL_SECONDS = 2.0
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


class Pending(Protocol):
    def result(self, timeout: float) -> Any:
        """Raises `TimeoutError` if the task is still running."""


class Executor(Protocol):
    def capacity(self, seconds_left: float) -> int:
        """How many tasks may be in flight, given the estimated time that the job still needs."""

    def submit(self, parcel: Parcel) -> Pending: ...

    def close(self) -> None: ...


def open_executor(workers: int | None, scheduler: str | None) -> Executor:
    if scheduler:
        from mse_cli.engine.cluster import Cluster

        return Cluster(scheduler)
    return Local(workers)


class Local:
    """With `workers` None, the job starts here and moves to all cores if it proves long."""

    def __init__(self, workers: int | None) -> None:
        self._workers = workers
        self._pool = _Pool(workers, at_once=True) if workers and workers > 1 else None
        self._here: list[InThread] = []
        self._limits = threadpool_limits(1)

    def capacity(self, seconds_left: float) -> int:
        if self._workers is None and seconds_left > _WORTH_A_POOL_SECONDS:
            from loky import cpu_count

            self._workers = cores = cpu_count()
            self._pool = _Pool(cores, at_once=False) if cores > 1 else None
        return 2 * self._pool.workers + 1 if self._pool and self._pool.ready else 1

    def submit(self, parcel: Parcel) -> Pending:
        if self._pool and self._pool.ready:
            return self._pool.submit(parcel)
        self._here = [task for task in self._here if not task.done()]
        self._here.append(InThread(partial(perform, parcel)))
        return self._here[-1]

    def close(self) -> None:
        for task in self._here:
            task.abandon()
        if self._pool:
            self._pool.close()
        self._limits.restore_original_limits()


class _Pool:
    """loky starts clean interpreters on every platform, and notices a worker's death."""

    def __init__(self, workers: int, *, at_once: bool) -> None:
        from loky import ProcessPoolExecutor

        workers = min(workers, 60) if os.name == "nt" else workers  # Windows can wait on no more
        self.workers, self._at_once = workers, at_once
        self._executor = ProcessPoolExecutor(
            workers, initializer=_prepare_worker, initargs=(os.getpid(),), env=_ONE_THREAD
        )
        with starting_workers():
            self._greeting = self._executor.submit(os.getpid)

    @property
    def ready(self) -> bool:
        return self._at_once or self._greeting.done()

    def submit(self, parcel: Parcel) -> Pending:
        try:
            return _InPool(self._executor.submit(perform, parcel), self)
        except BrokenExecutor:
            raise _worker_died() from None

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)

    def release_if_stuck(self, future: Future[Any]) -> None:
        """loky waits for ever for the rest of a result whose sender has died.

        The wait ends once nobody holds the pipe open, and it offers no public way to that.
        """
        import psutil

        workers = list((self._executor._processes or {}).values())
        if not any(worker.exitcode for worker in workers) or wait([future], 2).done:
            return
        for worker in (worker for worker in workers if worker.is_alive()):
            with suppress(psutil.NoSuchProcess):
                psutil.Process(worker.pid).kill()
        self._executor._result_queue._writer.close()


class _InPool:
    def __init__(self, future: Future[Any], pool: _Pool) -> None:
        self._future, self._pool = future, pool

    def result(self, timeout: float) -> Any:
        try:
            return self._future.result(timeout)
        except BrokenExecutor:
            raise _worker_died() from None
        except TimeoutError:
            self._pool.release_if_stuck(self._future)
            raise


def _worker_died() -> RunError:
    return RunError("a worker process died; it may have been killed, or run out of memory")


def _prepare_worker(parent: int) -> None:
    # A cluster signals all processes at once. The parent answers, and ends its workers.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    warnings.simplefilter("ignore", InputWarning)  # the parent has given them
    threading.Thread(target=_follow_parent, args=(parent,), daemon=True).start()
    import mse_cli.engine.batch  # noqa: F401  (so that a ready worker is ready to work)


def _follow_parent(parent: int) -> None:
    """A parent that is killed outright cannot end its workers."""
    import psutil

    try:
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    except psutil.NoSuchProcess:
        pass
    os._exit(1)
