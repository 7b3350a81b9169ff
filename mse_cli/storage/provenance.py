"""What is needed to repeat a run, and to tell whether another is the same."""

import fnmatch
import json
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse_cli import __version__
from mse_cli.config.document import plain
from mse_cli.storage.layout import PRODUCT

if TYPE_CHECKING:
    from mse_cli.experiment.loading import Experiment

_NUMERICAL = ("numpy", "scipy", "daqp", "cvxpy", "h5py", "pydantic")


@cache
def versions() -> dict[str, str]:

    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    return {PRODUCT: __version__, "python": python, **{name: _version(name) for name in _NUMERICAL}}


def _version(package: str) -> str:
    """From the name of its installation's folder, which is quicker than reading its metadata."""
    spec = find_spec(package)
    folder = Path(spec.origin).parents[1] if spec and spec.origin else Path()
    if len(found := fnmatch.filter(_listing(folder), f"{package}-*.dist-info")) == 1:
        return found[0].removesuffix(".dist-info").partition("-")[2]
    from importlib.metadata import version

    return version(package)


@cache
def _listing(folder: Path) -> list[str]:
    return [path.name for path in folder.iterdir()]


@dataclass(frozen=True)
class Provenance:
    study: str
    name: str
    config: dict[str, Any]
    data_hashes: dict[str, str]
    versions: dict[str, str]

    @classmethod
    def of(cls, study: str, experiments: Sequence["Experiment"]) -> "Provenance":
        """Several configs, which only a verification has, are kept under their file names."""
        first, several = experiments[0], len(experiments) > 1
        config = (
            {_own_name(each, experiments): each.resolved for each in experiments}
            if several
            else first.resolved
        )
        hashes = {path: digest for each in experiments for path, digest in each.hashes.items()}
        return cls(study, study if several else first.name, plain(config), hashes, versions())

    def differences(self, earlier: "Provenance") -> Iterator[str]:
        """What forbids resuming `earlier`. More replicates do not."""
        if self.study != earlier.study:
            yield f"it was made by `mse {earlier.study}`, not `mse {self.study}`"
            return
        if (version := earlier.versions.get(PRODUCT)) != self.versions[PRODUCT]:
            yield f"{PRODUCT} was version {version} and is now {__version__}; run it anew"
            return  # the resolved configs then differ in keys that the user never gave
        for path, old, new in _changes("", earlier.config, self.config):
            moved = (content := earlier._content(old)) and content == self._content(new)
            if not (moved or (path == "replicates" and new > old)):
                yield f"{path} was {_shown(old)} and is now {_shown(new)}"
        contents = set(earlier.data_hashes.values())
        for path, digest in self.data_hashes.items():
            if earlier.data_hashes.get(path, digest) != digest or digest not in contents:
                yield f"{path} has changed"
        for name, old, new in _changes("", earlier.versions, self.versions):
            yield f"{name} was version {old} and is now {new}"

    def _content(self, value: Any) -> tuple[str, str] | None:
        """What a data file's path or a `file.py:Class` stands for, wherever the file now is."""
        path, _, member = str(value).rpartition(":")
        if path in self.data_hashes:
            return self.data_hashes[path], member
        return (digest, "") if (digest := self.data_hashes.get(str(value))) else None


def _changes(path: str, old: Any, new: Any) -> Iterator[tuple[str, Any, Any]]:
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        old, new = dict(enumerate(old)), dict(enumerate(new))
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        for key in {**old, **new}:
            yield from _changes(f"{path}.{key}".lstrip("."), old.get(key), new.get(key))
    elif old != new:
        yield path, old, new


def _shown(value: Any) -> str:
    text = "absent" if value is None else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 80 else f"{text[:77]}..."


def _own_name(experiment: "Experiment", others: Sequence["Experiment"]) -> str:
    shared = sum(other.path.name == experiment.path.name for other in others) > 1
    return str(experiment.path) if shared else experiment.path.name
