"""Treat all the numbers under a path as one parameter."""

from collections.abc import Callable, Iterator
from typing import Any

from mse_cli.config.overrides import expand, lookup
from mse_cli.config.spec import SpecError


def numbers_in(value: Any) -> Iterator[float]:
    """Counts and other whole-number settings are not among them."""
    if isinstance(value, dict | list):
        for entry in value.values() if isinstance(value, dict) else value:
            yield from numbers_in(entry)
    elif isinstance(value, float):
        yield value


def mapped(value: Any, change: Callable[[float], float]) -> Any:
    if isinstance(value, dict):
        return {key: mapped(entry, change) for key, entry in value.items() if entry is not None}
    if isinstance(value, list):
        return [mapped(entry, change) for entry in value]
    return change(value) if isinstance(value, float) else value


def values_under(resolved: dict[str, Any], path: str) -> dict[str, Any]:
    """By whole path, the values that hold numbers."""
    try:
        found = {own: lookup(resolved, own) for own in expand(resolved, path)}
    except SpecError as error:
        raise SpecError.at("", str(error)) from None
    if not (found := {own: value for own, value in found.items() if list(numbers_in(value))}):
        raise SpecError.at("", f"{path} holds no continuous parameter with a value")
    return found
