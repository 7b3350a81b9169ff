"""Pickling for the workers, who cannot import the classes of a notebook or a script."""

import io
import pickle
import weakref
from typing import Any
from uuid import uuid4

import cloudpickle

_THIS_PROCESS = uuid4().hex
_own: "weakref.WeakValueDictionary[int, type]" = weakref.WeakValueDictionary()
_received: dict[tuple[str, int], tuple[bytes, type]] = {}


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type) and (
            value.__module__ == "__main__" or "<locals>" in value.__qualname__
        ):
            _own[id(value)] = value
            return _revived, (_THIS_PROCESS, id(value), cloudpickle.dumps(value))
        return super().reducer_override(value)


def _revived(process: str, number: int, content: bytes) -> type:
    """Loading a class in its own process would freeze the globals that its methods see."""
    if process == _THIS_PROCESS:
        return _own[number]
    if _received.get(key := (process, number), [None])[0] != content:
        _received[key] = content, pickle.loads(content)
    return _received[key][1]


def dumps(value: Any) -> bytes:
    _Pickler(stream := io.BytesIO()).dump(value)
    return stream.getvalue()
