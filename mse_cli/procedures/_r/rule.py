import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal
from zlib import crc32

import numpy as np
from pydantic import ConfigDict, Field, PrivateAttr, model_validator

from mse_cli.config.document import plain, setting
from mse_cli.config.files import decode, read_data
from mse_cli.config.spec import Name, Problem, SpecError, as_problems, refuse
from mse_cli.core.arrays import Array
from mse_cli.core.data import Data
from mse_cli.core.events import Event
from mse_cli.core.fishery import Fishery
from mse_cli.core.layout import Layout
from mse_cli.core.procedure import Policy, Procedure, Rule, Setting
from mse_cli.errors import RunError, unknown
from mse_cli.procedures._r.session import Script, ask

_AS_A_LIST = ("parameters", "params", "pars")
_OWN_DATA = ("year", "previous_advice", "memory")


def _script(name: str) -> Script:
    path, _, function = name.rpartition(":")
    with as_problems():
        return Script(
            path, decode(read_data(path)[1], path), function, _last_edit(Path(path).parent)
        )


def _last_edit(folder: Path) -> float:
    files = (path for pattern in ("*.[Rr]", "R/*.[Rr]") for path in folder.glob(pattern))
    return max((path.stat().st_mtime for path in files if path.exists()), default=0)


@lru_cache(maxsize=32)
def _arguments(script: Script) -> dict[str, Any]:
    """After the first: each one's default if that is a plain value, or `required`."""
    try:
        return ask({"task": "arguments", "script": script._asdict()})
    except RunError as error:
        raise SpecError.at("type", str(error)) from None


class RRule(Procedure):
    """A function in R. Its arguments after the first are further keys."""

    model_config = ConfigDict(extra="allow")

    advises: Literal["catch", "effort"] | None = Field(
        None, description="By default, the model's first control."
    )
    variables: list[Name] | None = Field(None, description="What it is given. By default, all.")
    _script: Script = PrivateAttr()

    @model_validator(mode="before")
    @classmethod
    def _mark_unknown_keys(cls, data: Any) -> Any:
        """The function's arguments take the place of fields."""
        given = {key: value for key, value in data.items() if value is not None}
        arguments = _arguments(_script(given["type"]))
        refuse(cls._problems(given, arguments))
        defaults = {name: own["default"] for name, own in arguments.items() if "default" in own}
        return defaults | {k: x if k in cls.model_fields else plain(x) for k, x in given.items()}

    @classmethod
    def _problems(cls, given: dict[str, Any], arguments: dict[str, Any]) -> Iterator[Problem]:
        takes_any = "..." in arguments or _list_argument(arguments)
        for name in arguments.keys() & cls.model_fields.keys():
            yield Problem(
                ("type",), f"its argument `{name}` is a key of every procedure; rename it"
            )
        for name, own in arguments.items():
            if own.get("required") and name not in (*given, "...", _list_argument(arguments)):
                yield Problem((name,), "is required")
            if "default" in own and name in given:
                usual, kind = _kind(own["default"]), _kind(plain(given[name]))
                if usual != kind and usual != "text":
                    yield Problem(
                        (name,), f"expected {usual}, like its default, not {setting(given[name])}"
                    )
        for key in () if takes_any else given:
            if key not in arguments and key not in cls.model_fields:
                yield Problem((key,), unknown("key", key, [*arguments, *cls.model_fields]))

    def model_post_init(self, context: Any) -> None:
        self._script = _script(self.type)

    def unused(self) -> Iterator[Problem]:
        for key in self.model_extra or ():
            if not re.search(rf"(?<![\w.]){re.escape(key)}(?![\w.])", self._script.text):
                yield Problem((key,), "is not named in the R file; is it misspelt?")

    def control(self, layout: Layout) -> str:
        return self.advises or layout.default_control

    @property
    def names_its_data(self) -> bool:
        return self.variables is not None

    def observes(self, nominal: Fishery) -> list[str]:
        return super().observes(nominal) if self.variables is None else self.variables

    def check(self, nominal: Fishery) -> Iterator[Problem]:
        known = nominal.layout.surveyable
        for name in self.observes(nominal):
            if name not in known:
                yield Problem(("variables",), unknown("observable variable", name, known))
            elif name in _OWN_DATA:
                yield Problem(
                    ("variables",), f"must leave out {name}, which R's `data` has already"
                )

    def design(self, setting: Setting) -> Policy:
        given, arguments = dict(self.model_extra or {}), _arguments(self._script)
        if name := _list_argument(arguments):
            given = {k: x for k, x in given.items() if k in arguments} | {
                name: {k: x for k, x in given.items() if k not in arguments}
            }
        # R gives its own defaults, with their names and types.
        given = {k: x for k, x in given.items() if x != arguments.get(k, {}).get("default")}
        return _InR(self._script, given, list(setting.advice.element_names))

    def follows_target(self, setting: Setting) -> bool:
        return False


def _kind(value: Any) -> str:
    first = value[0] if isinstance(value, list) and value else value
    return {bool: "true or false", str: "text"}.get(type(first), "a number")


def _list_argument(arguments: dict[str, Any]) -> str | None:
    """The one that takes all the other keys as a list, if there is such."""
    return next((x for x in _AS_A_LIST if arguments.get(x, {}).get("required")), None)


@dataclass(frozen=True)
class _InR(Policy):
    script: Script
    arguments: dict[str, Any]
    areas: list[str]

    def start(self) -> Rule:
        memory, warned = b"", None

        def rule(data: Data) -> Array:
            nonlocal memory, warned
            numbers = range(data.first_replicate, data.first_replicate + data.replicates)
            reply = ask(
                {
                    "task": "advise",
                    "script": self.script._asdict(),
                    "arguments": self.arguments,
                    "year": (data.first_year or 0) + data.year,
                    "previous": data.previous_advice.T,
                    "series": {name: _series(data, name) for name in data.surveys},
                    "memory": memory,
                    "areas": self.areas,
                    "replicates": np.array(numbers),
                    "seeds": np.array(
                        [crc32(f"{data.seed} {x} {data.step}".encode()) >> 1 for x in numbers]
                    ),
                }
            )
            memory = reply["memory"]
            if reply.get("warning"):
                warned = warned or Event("r_warning", f"R gave a warning: {reply['warning']}")
                data.tally.add(warned, np.atleast_1d(reply["warned"]) > 0)
            return np.reshape(reply["advice"], data.previous_advice.shape)

        return rule


def _series(data: Data, name: str) -> dict[str, Any]:
    """As (year, element, replicate), up to the newest survey."""
    steps, layout = data.series(name).steps, data.nominal.layout
    variable, per_year = layout.variable(name), layout.steps_per_year
    count = int(steps[-1] - steps[0]) // per_year + 1 if len(steps) else 0
    values = data.yearly(name, count) if count else data.series(name).values
    years = (data.first_year or 0) + steps[-1:].sum() // per_year + np.arange(1 - count, 1)
    return {
        "values": values.swapaxes(1, 2),
        "years": years,
        "elements": list(variable.element_names) if variable.elements else None,
    }
