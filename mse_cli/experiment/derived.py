"""Write a variant of a config as a short file that extends the original."""

from pathlib import Path
from typing import Any

from mse_cli.config.document import Text, plain
from mse_cli.config.files import find_file, find_folder, relative_path
from mse_cli.config.yaml_io import read_config, write_yaml
from mse_cli.core.plugins import names_file
from mse_cli.experiment.loading import Experiment


def derived_config(variant: Experiment, folder: Path, comment: str) -> str:
    """The text of a file for `folder` that loads as `variant` does, `--set` options included."""
    changes = _changes(read_config(variant.path, []) if variant.is_file else {}, variant.document)
    parent = {"extends": relative_path(variant.path, folder)} if variant.is_file else {}
    content = parent | _rebased(changes, folder)
    return "".join(f"# {line}\n" for line in comment.splitlines()) + write_yaml(content)


def _changes(old: Any, new: Any) -> Any:
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return new
    changed = {k: _changes(old.get(k), v) for k, v in new.items() if plain(old.get(k)) != plain(v)}
    return changed | dict.fromkeys(key for key in old if key not in new)


def _rebased(value: Any, folder: Path, key: str = "") -> Any:
    """File names are relative to the config that holds them."""
    if isinstance(value, dict):
        return {key: _rebased(entry, folder, key) for key, entry in value.items()}
    if (
        key in ("assessment", "stock_synthesis", "file")
        and isinstance(value, Text)
        and (own := find_folder(value))
    ):
        return relative_path(own, folder)
    if isinstance(value, Text) and "." in value:
        name, colon, member = (
            value.rpartition(":") if names_file(value) and ":" in value else (value, "", "")
        )
        file = Text(name)
        file.folder = value.folder
        if path := find_file(file):
            return relative_path(path, folder) + colon + member
    return value
