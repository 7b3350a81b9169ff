"""Configs from files, dicts and classes."""

import json
from collections.abc import Mapping
from copy import deepcopy
from os import PathLike
from pathlib import Path
from typing import Any

from mse_cli.config.document import Origin, Section, Text, merge, plain
from mse_cli.config.overrides import Override
from mse_cli.config.yaml_io import read_config
from mse_cli.core import plugins
from mse_cli.core.components import Component
from mse_cli.errors import InputError
from mse_cli.experiment import loading

PathName = str | PathLike[str]


class Config:
    """A valid config. `load` makes one."""

    def __init__(self, experiment: loading.Experiment) -> None:
        self._experiment = experiment

    def __repr__(self) -> str:
        return f"<Config {self._experiment.path}>"

    @property
    def values(self) -> dict[str, Any]:
        """A copy of every value, defaults included."""
        return deepcopy(self._experiment.resolved)


AnyConfig = Config | PathName | Mapping[str, Any]
Changes = Mapping[str, Any] | None


def load(path: PathName | Mapping[str, Any], changes: Changes = None) -> Config:
    """Read and validate a config, from a file or a dict. `changes` are by dotted path."""
    return Config(experiment_of(path, overrides_of(changes)))


def experiment_of(config: AnyConfig, overrides: list[Override]) -> loading.Experiment:
    if isinstance(config, Config):
        return config._experiment.variant(overrides)
    path, content = source_of(config)
    return loading.load(path, overrides, content)


def source_of(config: PathName | Mapping[str, Any]) -> tuple[Path, Section | None]:
    """The file, or else a name and the content."""
    if not isinstance(config, Mapping):
        return Path(config), None
    own, mistakes = Section(_as_written(config, Origin("config"))), list[str]()
    if parent := own.pop("extends", None):
        own = merge(read_config(Path(str(parent)), mistakes), own)
    if mistakes:
        raise InputError(*mistakes)
    return Path("config"), own


def overrides_of(changes: Changes, argument: str = "changes") -> list[Override]:
    origins = {path: Origin(f"{argument}[{path!r}]") for path in changes or {}}
    return [
        Override(path, _as_written(value, origins[path], path.rpartition(".")[2]), origins[path])
        for path, value in (changes or {}).items()
    ]


def _as_written(value: Any, origin: Origin, key: str = "") -> Any:
    """As YAML would give it, with a name in place of each class."""
    if isinstance(value, type) and issubclass(value, Component):
        name = plugins.name_for(value)
        return name if key == "type" else {"type": name}
    if isinstance(value, Component):
        return _as_written({**value.model_dump(exclude_unset=True), "type": type(value)}, origin)
    if isinstance(value, Mapping):
        return {str(own): _as_written(entry, origin, own) for own, entry in value.items()}
    if isinstance(value, list | tuple | range):
        return [_as_written(entry, origin, key) for entry in value]
    try:
        json.dumps(value := plain(value))
    except TypeError:
        kinds = "numbers, text, lists, mappings and subclasses of Procedure, Model or Statistic"
        raise InputError(f"{origin}: can hold only {kinds}, not {value!r}") from None
    return Text(value) if isinstance(value, str) else value
