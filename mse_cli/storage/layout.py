"""Where things are in a result file. docs/results.md describes the format."""

import re
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import unquote

FORMAT_VERSION = 1
PRODUCT = "mse-runner"


@dataclass(frozen=True)
class Point:
    """One point of a sweep, or with no index, the only one of another study."""

    index: int | None = None
    values: dict[str, Any] = field(default_factory=dict)

    @property
    def path(self) -> str:
        return "/" if self.index is None else f"/points/{self.index}"


def encoded(name: str) -> str:
    """A name that HDF5 and netCDF take as one word: awkward characters become %XX."""
    return re.sub(r"[/%\x00-\x1f\x7f]|^\.$| $", lambda match: f"%{ord(match[0]):02X}", name)


def decoded(name: str) -> str:
    return unquote(name)


def path_of(tree: str, *names: str) -> str:
    return "/".join([tree, *map(encoded, names)])
