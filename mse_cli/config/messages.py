"""Turn pydantic's errors into problems in plain words, and give each its file and line."""

import re
from collections.abc import Iterable
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from mse_cli.config.document import Keys, origin_of
from mse_cli.config.spec import Problem, SpecError, UnknownKey, comma_hint
from mse_cli.errors import InputError, nearest, unknown

_EXPECTED = {
    "float": "a number",
    "finite": "a finite number",
    "int": "a whole number",
    "bool": "true or false",
    "list": "a list such as [1, 2]",
    "dict": "keys with values",
    "model": "keys with values",
}
_BOUNDS = {
    "greater_than": "above {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than": "below {lt:g}",
    "less_than_equal": "at most {le:g}",
}


def problems_in(error: ValidationError) -> list[Problem]:
    details = error.errors(include_url=False)
    # A misspelt key is one mistake, not an unknown key and a missing one.
    misspelt = {
        (*detail["loc"][:-1], nearest(str(detail["loc"][-1]), detail["input"].known))
        for detail in details
        if isinstance(detail["input"], UnknownKey)
    }
    problems = []
    for detail in details:
        keys = _keys(detail)
        cause = detail.get("ctx", {}).get("error")
        if isinstance(cause, SpecError):
            problems += [problem.under(*keys) for problem in cause.problems]
        elif not (detail["type"] == "missing" and detail["loc"] in misspelt):
            problems.append(Problem(keys, _message(detail)))
    return problems


def located(problems: Iterable[Problem], document: Any, source: str) -> InputError:
    """One error for all of `problems`. `source` is blamed for what was not written anywhere."""
    return InputError(
        *(f"{origin_of(document, problem.keys) or source}: {problem}" for problem in problems)
    )


def _keys(detail: ErrorDetails) -> Keys:
    tags = re.compile(r"<(one|list|numbers|name|table)>|\[key\]")
    return tuple(key for key in detail["loc"] if not tags.fullmatch(str(key)))


def _message(detail: ErrorDetails) -> str:
    kind, value, context = detail["type"], detail["input"], detail.get("ctx", {})
    if isinstance(value, UnknownKey):
        return _unknown_key(str(detail["loc"][-1]), value.known)
    if kind == "missing":
        return "is required"
    if kind in ("value_error", "assertion_error"):
        return str(context["error"])
    if kind in _BOUNDS:
        share = context.get("le", context.get("lt")) == 1 and 1 < float(value) <= 100
        hint = f" (write {float(value) / 100:g} for {float(value):g}%)" if share else ""
        return f"must be {_BOUNDS[kind].format(**context)}, not {_shown(value)}{hint}"
    if kind == "literal_error":
        return unknown("value", str(value), re.findall(r"'([^']*)'", context["expected"]))
    if kind == "too_short":
        return f"needs at least {context['min_length']}, but has {len(value)}"
    if kind == "too_long":
        return f"takes at most {context['max_length']}, but has {len(value)}{comma_hint(value)}"
    if value is None and isinstance(detail["loc"][-1], str):
        return "is empty, and there is nothing of this name to remove"
    if kind == "string_type":
        return f"expected a name, not {_shown(value)}"
    if expected := _EXPECTED.get(kind.split("_")[0]):
        return f"expected {expected}, not {_shown(value)}{_number_hint(value)}"
    return detail["msg"]


def _unknown_key(key: str, known: tuple[str, ...]) -> str:
    if key.isdigit():
        return f"unknown key '{key}' (commas separate entries: write 0.2 for 0,2)"
    if ":" in key:
        return f"unknown key '{key}'; a colon needs a space after it"
    return unknown("key", key, known)


def _shown(value: Any) -> str:
    if isinstance(value, dict | list):
        return "a list" if isinstance(value, list) else "keys with values"
    if isinstance(value, bool) or value is None:
        return str(value).lower().replace("none", "null")
    text = repr(str(value)) if isinstance(value, str) else str(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def _number_hint(value: Any) -> str:
    if isinstance(value, str) and re.match(r"[^\W\d][\w.]+:[^\s/]", value):
        return " (a colon needs a space after it)"
    if isinstance(value, str) and re.fullmatch(r"[-+]?[\d.]+( +(?!\d{3}\b)[-+]?[\d.]+)+", value):
        return " (is a comma missing? A list is written [1, 2])"
    if isinstance(value, str) and re.fullmatch(r"[-+]?[\d.]+([, '][\d.]+)+", value):
        return " (use a decimal point, no thousands separator, and [ ] around a list)"
    if isinstance(value, str) and value.endswith("%"):
        return " (write a share, such as 0.1 for 10%)"
    return ""
