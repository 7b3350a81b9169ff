"""The unit of work that executors carry."""

import pickle
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from mse_cli.core import plugins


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
