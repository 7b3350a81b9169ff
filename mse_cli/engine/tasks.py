"""The unit of work that executors carry."""

import ctypes
import pickle
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, NamedTuple

from mse_cli.core import plugins

_STOPPING_SECONDS = 2.0  # a thread notices only between calls of compiled code


class Task(NamedTuple):
    """`function(*arguments)` must give mappings of arrays and plain values, the same each time."""

    key: str  # identifies the result among all of a job's
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    size: int  # its share of the progress bar
    recall: Callable[[], Any] = lambda: None  # gives the result, if an earlier run has it

    def parcel(self, sources: plugins.Sources, classes: Mapping[str, type]) -> "Parcel":
        return Parcel(sources, plugins.dumps((classes, self.function, self.arguments)))


class Parcel(NamedTuple):
    """A call, with the users' files that must be loaded before it can be unpickled."""

    sources: plugins.Sources
    call: bytes


def perform(parcel: Parcel) -> Any:
    with plugins.received(parcel.sources):
        classes, function, arguments = pickle.loads(parcel.call)
        plugins.remember(classes)
        return function(*arguments)


class InThread(Future[Any]):
    """Leaves the main thread free to start workers, and to answer Ctrl-C at once."""

    def __init__(self, work: Callable[[], Any]) -> None:
        super().__init__()
        self._thread = threading.Thread(target=self._fulfil, args=(work,), daemon=True)
        self._thread.start()

    def abandon(self) -> None:
        """Stop the work as Ctrl-C would. Python may abort if it exits while that goes on."""
        if not self.done():
            thread, stop = ctypes.c_ulong(self._thread.ident or 0), ctypes.py_object(_Abandoned)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, stop)
            self._thread.join(_STOPPING_SECONDS)

    def _fulfil(self, work: Callable[[], Any]) -> None:
        with suppress(_Abandoned):
            try:
                self.set_result(work())
            except BaseException as error:
                if not self.done():
                    self.set_exception(error)


class _Abandoned(BaseException):
    pass
