"""A config before validation: plain data that remembers where each key was written."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike, fspath
from pathlib import Path
from typing import Any

Keys = tuple[str | int, ...]


@dataclass(frozen=True)
class Origin:
    """A line of a file, or a command-line option."""

    source: str
    line: int | None = None

    def __str__(self) -> str:
        return self.source if self.line is None else f"{self.source}:{self.line}"


class Section(dict[str, Any]):
    def __init__(self, content: Mapping[str, Any] | None = None) -> None:
        super().__init__(content or {})
        self.origins: dict[str | int, Origin] = dict(getattr(content, "origins", {}))


class Items(list[Any]):
    def __init__(self, content: list[Any] | None = None) -> None:
        super().__init__(content or [])
        self.origins: dict[str | int, Origin] = dict(getattr(content, "origins", {}))


class Text(str):
    """A string that knows which folder it is relative to, should it name a file."""

    folder = Path()


class TypedFloat(float):
    """A number that remembers its spelling, such as 1.10, in case it is meant as a name."""

    typed = ""


class TypedInt(int):
    typed = ""


def merge(base: Any, changes: Any) -> Any:
    """Mappings merge, anything else replaces, and null removes. Neither argument is changed."""
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    merged = Section(base)
    merged.origins.update(getattr(changes, "origins", {}))
    for key, value in changes.items():
        # A null with nothing to remove stays, so that validation can catch a misspelt key.
        if value is None and base.get(key) is not None:
            del merged[key]
        else:
            merged[key] = merge(base.get(key), value)
    return merged


def origin_of(document: Any, keys: Keys) -> Origin | None:
    """Where the value at `keys`, or else the nearest thing around it, was written."""
    found = None
    for key in keys:
        found = getattr(document, "origins", {}).get(key, found)
        if not has(document, key):
            break
        document = document[key]
    return found


def has(container: Any, key: str | int) -> bool:
    if isinstance(container, list):
        return isinstance(key, int) and 0 <= key < len(container)
    return isinstance(container, dict) and key in container


def without(document: Any, keys: Keys) -> Any:
    """A copy that lacks the innermost mapping entry on the way to `keys`."""
    if not keys or not isinstance(document, dict) or keys[0] not in document:
        return document
    copy, key = Section(document), str(keys[0])
    if len(keys) > 1 and isinstance(copy[key], dict):
        copy[key] = without(copy[key], keys[1:])
    else:
        del copy[key]
    return copy


def plain(value: Any) -> Any:
    """The same data in built-in types only."""
    if isinstance(value, dict):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    if isinstance(value, str):
        return str(value)
    if hasattr(value, "tolist"):  # NumPy's arrays and numbers
        return value.tolist()
    if isinstance(value, PathLike):
        return fspath(value)
    if isinstance(value, TypedInt):
        return int(value)
    return float(value) if isinstance(value, float) else value


def dotted(keys: Keys) -> str:
    return ".".join(map(str, keys))


def setting(value: Any) -> str:
    """A config value as one line of text."""
    return value if isinstance(value, str) else json.dumps(plain(value), ensure_ascii=False)
