"""Run tasks on a Dask distributed cluster. Workers need the package, and none of the files."""

import time
from concurrent.futures import CancelledError, Future
from functools import cache, cached_property
from typing import Any

from threadpoolctl import threadpool_limits

from mse_cli.engine.tasks import Parcel, perform
from mse_cli.engine.threads import InThread
from mse_cli.errors import InputError, RunError, warn
from mse_cli.storage.provenance import versions

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2.0
_PATIENCE_SECONDS = 30.0


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "--scheduler: needs Dask; install this package with its `cluster` extra"
            ) from None
        self._source = f"--scheduler {address}"
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"{self._source}: cannot connect: {error}") from None
        self._threads, self._counted, self._staffed = 0, -_RECOUNT_SECONDS, time.monotonic()
        try:
            self._check_workers()
        except BaseException:
            self.close()
            raise

    def _check_workers(self) -> None:
        try:
            found = self._client.run(versions)
        except Exception as error:
            raise InputError(f"{self._source}: a worker cannot run mse: {error}") from None
        for worker, theirs in found.items():
            if mismatch := _mismatch(versions(), theirs):
                raise InputError(f"{self._source}: the worker at {worker} has {mismatch}")

    def capacity(self, seconds_left: float) -> int:
        now = time.monotonic()
        if now - self._counted > _RECOUNT_SECONDS:
            try:
                self._threads, self._counted = sum(self._client.nthreads().values()), now
            except Exception as error:
                raise RunError(f"{self._source}: lost the scheduler: {error}") from None
        if self._threads:
            self._staffed = now
        elif now - self._staffed > _PATIENCE_SECONDS:
            warn(f"{self._source}: has no workers; waiting for some to join")
            self._staffed = float("inf")
        return 4 * self._threads + 2

    def submit(self, parcel: Parcel) -> "_OnCluster":
        future = self._client.submit(_perform_as, versions(), parcel, pure=False)
        return _OnCluster(future, self._source)

    def close(self) -> None:
        self._client.close()


class _OnCluster:
    def __init__(self, future: Any, source: str) -> None:
        self._future, self._source = future, source

    def result(self, timeout: float) -> Any:
        return self._fetched.result(timeout)

    @cached_property
    def _fetched(self) -> Future[Any]:
        """Dask's own timeout would cancel a transfer that is under way."""
        return InThread(self._fetch)

    def _fetch(self) -> Any:
        from distributed import KilledWorker

        try:
            return self._future.result()
        except (KilledWorker, CancelledError, OSError) as error:
            raise RunError(f"{self._source}: a batch was lost: {error}") from None


def _mismatch(ours: dict[str, str], theirs: dict[str, str]) -> str:
    return "; ".join(
        f"{name} {theirs.get(name)}, not {version}"
        for name, version in ours.items()
        if theirs.get(name) != version
    )


def _perform_as(ours: dict[str, str], parcel: Parcel) -> Any:
    """Workers may join at any time, so each task checks the one that it lands on."""
    if mismatch := _mismatch(ours, versions()):
        raise RunError(f"a worker that joined the cluster has {mismatch}")
    _use_one_thread()
    return perform(parcel)


@cache
def _use_one_thread() -> None:
    threadpool_limits(1)
