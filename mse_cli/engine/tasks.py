"""The unit of work that executors carry."""

import pickle
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

from mse_cli.core import plugins


@dataclass(frozen=True)
class Task:
    """`function(*arguments)` must give mappings of arrays and plain values, the same each time."""

    key: str  # identifies the result among all of a job's
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    size: int  # its share of the progress bar
    recall: Callable[[], Any] = lambda: None  # gives the result, if an earlier run has it

    def parcel(self, sources: plugins.Sources, classes: Mapping[str, type]) -> "Parcel":
        return Parcel(sources, plugins.dumps((classes, self.function, self.arguments)))


@dataclass(frozen=True)
class Parcel:
    """A call, with the users' files that must be loaded before it can be unpickled."""

    sources: plugins.Sources
    call: bytes


def perform(parcel: Parcel) -> Any:
    with plugins.received(parcel.sources):
        classes, function, arguments = pickle.loads(parcel.call)
        plugins.remember(classes)
        return function(*arguments)


def in_thread(work: Callable[[], Any]) -> Future[Any]:
    """Leaves the main thread free to start workers, and to answer Ctrl-C at once."""
    future: Future[Any] = Future()

    def fulfil() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=fulfil, daemon=True).start()
    return future
