"""The one way to change a value by its dotted path: for `--set`, reference sets and all studies."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from pydantic import ValidationError

from mse_cli.config.document import Items, Keys, Origin, Section, has, merge
from mse_cli.config.messages import problems_in
from mse_cli.config.spec import Problem, Spec, SpecError
from mse_cli.config.yaml_io import read_value
from mse_cli.errors import InputError, unknown

SpecT = TypeVar("SpecT", bound=Spec)


@dataclass(frozen=True)
class Override:
    path: str
    value: Any
    origin: Origin | None = None


def parse_assignment(text: str, option: str = "--set") -> Override:
    """Read `PATH=VALUE`, where the value is YAML."""
    path, _, value = text.partition("=")
    source = f"{option} {text}"
    if not path.strip() or not value.strip():
        raise InputError(f"{source}: expected PATH=VALUE, such as years=30")
    return Override(path.strip(), read_value(value, source), Origin(source))


def overrides_in(changes: Mapping[str, Any]) -> list[Override]:
    origins = getattr(changes, "origins", {})
    return [Override(path, value, origins.get(path)) for path, value in changes.items()]


def apply(document: Any, override: Override, resolve: Callable[[], Any] = dict) -> Any:
    """A copy of `document` with one value merged in.

    `resolve` gives the same document with defaults and data files filled in. It is called only for
    a path that leads into something not written out, such as one area's part of a default.
    """
    wild = "*" in override.path.split(".")
    for path in expand(resolve(), override.path) if wild else [override.path]:
        document = _set(document, (), path.split("."), override, resolve)
    return document


def changed(spec: SpecT, overrides: Iterable[Override]) -> SpecT:
    """A validated copy of `spec` with other values."""
    data: Any = spec
    for override in overrides:
        data = apply(data, override, spec.model_dump)
    try:
        return type(spec).model_validate(data)
    except ValidationError as error:
        raise SpecError(*problems_in(error)) from None


def lookup(data: Any, path: str) -> Any:
    """The value at a dotted path."""
    keys: Keys = ()
    words = path.split(".")
    while words:
        key, words = _next_key(data, words)
        keys = (*keys, key)
        if not has(data, key):
            raise SpecError(Problem(keys, _absent(data, key)))
        data = data[key]
    return data


def expand(data: Any, path: str) -> list[str]:
    """The paths that `*` stands for: every entry there in which the rest of the path exists."""
    words = path.split(".")
    if "*" not in words:
        return [path]
    head, tail = words[: words.index("*")], words[words.index("*") + 1 :]
    container = lookup(data, ".".join(head)) if head else data
    container = container if isinstance(container, dict | list) else ()
    found = []
    for key in range(len(container)) if isinstance(container, list) else container:
        with suppress(SpecError):
            for candidate in expand(data, ".".join([*head, str(key), *tail])):
                lookup(data, candidate)
                found.append(candidate)
    if not found:
        raise SpecError(Problem(tuple(words), "matches nothing in the config"))
    return found


def _next_key(container: Any, words: list[str]) -> tuple[str | int, list[str]]:
    if isinstance(container, dict):
        # A key may itself hold dots, as the paths in a reference set do.
        for length in range(len(words), 1, -1):
            if (key := ".".join(words[:length])) in container:
                return key, words[length:]
        return words[0], words[1:]
    return int(words[0]) if _is_index(words[0]) else words[0], words[1:]


def _is_index(word: str) -> bool:
    return word.isascii() and word.isdigit() and len(word) < 10


def _absent(container: Any, key: str | int) -> str:
    if isinstance(container, dict):
        return unknown("key", str(key), container)
    if isinstance(container, list):
        return f"does not exist; the list's entries are numbered 0 to {len(container) - 1}"
    return "does not exist; what holds it is a single value, so set that as a whole"


def _set(
    node: Any, keys: Keys, words: list[str], override: Override, resolve: Callable[[], Any]
) -> Any:
    if not words:
        return merge(node.model_dump() if isinstance(node, Spec) else node, override.value)
    if isinstance(node, Spec):  # its untouched parts need not be validated again
        node = {name: getattr(node, name) for name in type(node).model_fields}
    if node is None and not any(map(_is_index, words)):
        node = Section()
    elif not isinstance(node, dict | list):
        resolved = resolve()
        for key in keys:
            resolved = resolved[key] if has(resolved, key) else None
        node = resolved if resolved is not None else node
        if node is None and not _is_index(words[0]):
            node = Section()
    key, rest = _next_key(node, words)
    if not isinstance(node, dict) and not has(node, key):
        raise SpecError(Problem((*keys, key), _absent(node, key)))
    copy: Any = Section(node) if isinstance(node, dict) else Items(node)
    current = node[key] if has(node, key) else None
    if override.origin and (not rest or current is None):
        copy.origins[key] = override.origin
    if not rest and override.value is None and current is not None and isinstance(node, dict):
        del copy[key]
    else:
        copy[key] = _set(current, (*keys, key), rest, override, resolve)
    return copy
