"""The base class and the field types of everything that a config describes."""

import importlib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import inf
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    model_validator,
)
from pydantic_core import core_schema

from mse_cli.config.document import Keys, dotted
from mse_cli.errors import InputError


@dataclass(frozen=True)
class Problem:
    """A mistake at `keys`, counted from the object that reports it."""

    keys: Keys
    message: str

    def under(self, *keys: str | int) -> "Problem":
        return Problem((*keys, *self.keys), self.message)

    def __str__(self) -> str:
        return f"{dotted(self.keys)}: {self.message}" if self.keys else self.message


class SpecError(ValueError):
    """Values that are each valid but do not work together."""

    @classmethod
    def at(cls, path: str, message: str) -> "SpecError":
        return cls(Problem(tuple(path.split(".")) if path else (), message))

    @property
    def problems(self) -> tuple[Problem, ...]:
        return self.args

    def __str__(self) -> str:
        return "; ".join(map(str, self.problems))


def refuse(problems: Iterable[Problem]) -> None:
    if found := list(problems):
        raise SpecError(*found)


@contextmanager
def under(*keys: str | int) -> Iterator[None]:
    """Place the problems that are raised inside under `keys`."""
    try:
        yield
    except SpecError as error:
        raise type(error)(*(problem.under(*keys) for problem in error.problems)) from None


@contextmanager
def as_problems() -> Iterator[None]:
    """Report a data file's mistakes at the config key that names the file."""
    try:
        yield
    except InputError as error:
        raise SpecError(*(Problem((), message) for message in error.args)) from None


@dataclass(frozen=True)
class UnknownKey:
    """Stands in for the value of an unknown key, to carry the valid names to the message."""

    known: tuple[str, ...]


class Spec(BaseModel):
    """Frozen parameters that refuse unknown keys, NaN and infinity. Null means the default."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
        protected_namespaces=(),
    )

    @model_validator(mode="before")
    @classmethod
    def _mark_unknown_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        fields = [field.alias or name for name, field in cls.model_fields.items()]
        return {
            key: value if key in fields else UnknownKey(tuple(fields))
            for key, value in data.items()
            if value is not None or key not in fields
        }

    def unused(self) -> Iterator[Problem]:
        """The keys that were given, but that the other keys leave without effect."""
        return iter(())

    def idle(self, keys: str, when: object, why: str) -> Iterator[Problem]:
        """For `unused`: those of the space-separated `keys` that are not at their defaults."""
        for key in keys.split() if when else ():
            field = type(self).model_fields[key]
            if getattr(self, key) != field.get_default(call_default_factory=True):
                yield Problem((key,), f"has no effect {why}")

    def like_per_cent(self, keys: str) -> Iterator[Problem]:
        """For `unused`: those of the `keys` that are shares, but large enough to be per cent."""
        for key in keys.split():
            given = getattr(self, key) or 0
            if (most := max(given, default=0) if isinstance(given, list) else given) >= 5:
                message = f"is {most:g}, which is {most:,.0%}; write {most / 100:g} for {most:g}%"
                yield Problem((key,), message)


def unused_within(value: Any) -> Iterator[Problem]:
    """What is unused in a `Spec`, and in all those that it holds."""
    if isinstance(value, Spec):
        yield from value.unused()
        value = {key: getattr(value, key) for key in type(value).model_fields}
    for key, part in value.items() if isinstance(value, dict) else ():
        if isinstance(part, Spec | dict):
            yield from (problem.under(key) for problem in unused_within(part))


@dataclass(frozen=True)
class OnUse:
    """A block whose class is imported and built only if a config has one, for a quick start."""

    module: str
    name: str

    def _class(self) -> Any:
        return getattr(importlib.import_module(self.module), self.name)

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        return core_schema.no_info_plain_validator_function(
            lambda value: self._class().model_validate(value),
            serialization=core_schema.plain_serializer_function_ser_schema(
                lambda own, info: own.model_dump(exclude_none=info.exclude_none), info_arg=True
            ),
        )

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> Any:
        self._class().model_rebuild()
        return handler.generate_json_schema.generate_inner(self._class().__pydantic_core_schema__)


def short_forms(*kinds: str) -> ConfigDict:
    """Tells the JSON Schema that a class may also be written as an `array` or a `string`."""
    return ConfigDict(json_schema_extra={"type": ["object", *kinds]})


def _no_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {str(value).lower()}")
    return value


def _no_grouping(value: Any) -> Any:
    if re.fullmatch(r"[1-9]\d{0,2}\.000", getattr(value, "typed", "")):
        raise ValueError(f"{value:.3f} is ambiguous; write {value:.0f} or {value:.0f}000")
    return _no_boolean(value)


def _as_typed(value: Any) -> Any:
    return getattr(value, "typed", value)


def _shape_tag(value: Any) -> str:
    return "<list>" if isinstance(value, list | tuple) else "<one>"


_NUMERIC = BeforeValidator(_no_boolean)
_WHOLE = BeforeValidator(_no_grouping)
Number = Annotated[float, _NUMERIC]
Positive = Annotated[float, Field(gt=0), _NUMERIC]
NonNegative = Annotated[float, Field(ge=0), _NUMERIC]
Share = Annotated[float, Field(ge=0, le=1), _NUMERIC]
Probability = Annotated[float, Field(gt=0, lt=1), _NUMERIC]
Correlation = Annotated[float, Field(gt=-1, lt=1), _NUMERIC]
Whole = Annotated[int, Field(ge=0), _WHOLE]
Count = Annotated[int, Field(ge=1), _WHOLE]
Words = Annotated[str, BeforeValidator(_as_typed)]
Name = Annotated[str, Field(min_length=1, max_length=200), BeforeValidator(_as_typed)]

_T = TypeVar("_T")
# One value for all areas, fleets or groups, or a list with one for each. Tags in angle brackets
# are left out of messages.
Each = Annotated[
    Annotated[_T, Tag("<one>")] | Annotated[list[_T], Tag("<list>")], Discriminator(_shape_tag)
]
Pair = Annotated[list[_T], Field(min_length=2, max_length=2)]
NumbersOrName = Annotated[
    Annotated[Each[_T], Tag("<numbers>")] | Annotated[str, Tag("<name>")],
    Discriminator(lambda value: "<name>" if isinstance(value, str) else "<numbers>"),
]


class Range(Spec):
    min: Number | None = Field(None, description="Lowest value.")
    max: Number | None = Field(None, description="Highest value.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min is None and self.max is None:
            raise SpecError.at("", "needs `min` or `max`")
        if self.limits[0] > self.limits[1]:
            raise SpecError.at("min", "is above `max`")
        return self

    @property
    def limits(self) -> tuple[float, float]:
        return -inf if self.min is None else self.min, inf if self.max is None else self.max

    @property
    def favours(self) -> Literal["higher", "lower"] | None:
        """The direction that a one-sided range calls good."""
        return "higher" if self.max is None else "lower" if self.min is None else None


def comma_hint(values: Any) -> str:
    """A hint for a list that is too long because `0,2` was read as two numbers."""
    whole = isinstance(values, list) and all(
        isinstance(value, int | float) and value % 1 == 0 for value in values
    )
    return " (commas separate values: write 0.2 for 0,2 and 1000 for 1,000)" if whole else ""


def check_length(keys: Keys, values: Any, size: int, what: str) -> Iterator[Problem]:
    """A list must have one value for each of `size` things."""
    if isinstance(values, list) and len(values) != size:
        hint = comma_hint(values) if len(values) > size else ""
        yield Problem(keys, f"needs one value for each {what} ({size}), not {len(values)}{hint}")


def check_unique(keys: Keys, names: list[str]) -> Iterator[Problem]:
    seen = set()
    for index, name in enumerate(names):
        if name in seen:
            yield Problem((*keys, index), f"'{name}' is repeated")
        seen.add(name)
