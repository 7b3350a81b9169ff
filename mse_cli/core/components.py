"""Find the class behind a config's `type`."""

import importlib
import inspect
from functools import cache
from pathlib import Path
from typing import Any, ClassVar, TypeVar

from pydantic import Field, model_validator

from mse_cli.config.spec import Spec, SpecError, under
from mse_cli.core import plugins
from mse_cli.errors import nearest, unknown


class Component(Spec):
    """A model, a procedure, an assessment or a statistic: its parameters and its logic."""

    kind: ClassVar[str]
    in_families: ClassVar[bool] = False  # whether its package is divided into them

    type: str = Field("", description="Which one this is.")

    @model_validator(mode="before")
    @classmethod
    def _default_type(cls, data: Any) -> Any:
        own = cls.__module__.split(".")
        built_in = own[:2] == ["mse_cli", f"{cls.kind}s"]
        if built_in and isinstance(data, dict):
            return {"type": own[2 + cls.in_families], **data}
        return data


ComponentT = TypeVar("ComponentT", bound=Component)


@cache
def built_in_modules(base: type[Component]) -> dict[str, str]:
    """A built-in type is a module of that name in the package for its kind."""

    def within(folder: Path) -> list[Path]:
        return sorted(path for path in folder.iterdir() if path.name[0] not in "_.")

    root = Path(__file__).parents[1]
    paths = within(root / f"{base.kind}s")
    if base.in_families:
        paths = [path for family in paths for path in within(family)]
    return {
        path.stem: ".".join(path.with_suffix("").relative_to(root.parent).parts)
        for path in paths
        if path.suffix == ".py" or (path / "__init__.py").exists()
    }


def type_names(base: type[Component]) -> list[str]:
    return list(built_in_modules(base))


def find_class(base: type[ComponentT], name: str) -> type[ComponentT]:
    if name not in (names := type_names(base)):
        with under("type"):
            return _users_class(base, name, names)
    return _built_in_class(base, name)


@cache
def _built_in_class(base: type[Component], name: str) -> Any:
    module = importlib.import_module(built_in_modules(base)[name])
    return next(
        member
        for _, member in inspect.getmembers(module, inspect.isclass)
        if issubclass(member, base) and f"{member.__module__}.".startswith(f"{module.__name__}.")
    )


def _users_class(base: type[ComponentT], name: str, built_in: list[str]) -> type[ComponentT]:
    found: Any
    if given := plugins.given_class(name):
        found = given
    elif plugins.names_r_file(name):
        if base.kind != "procedure":
            raise SpecError.at("", f"only a procedure can be written in R, not a {base.kind}")
        found = importlib.import_module("mse_cli.procedures._r.rule").RRule
    elif plugins.names_file(name):
        found = plugins.class_in_file(name)
    elif name in (installed := plugins.installed(base.kind)):
        found = plugins.class_of_entry_point(installed[name])
    else:
        raise SpecError.at("", unknown(base.kind, name, [*built_in, *installed]))
    if not (inspect.isclass(found) and issubclass(found, base)):
        raise SpecError.at("", f"{name} must be a subclass of mse_cli.{base.__name__}")
    if lacking := sorted(found.__abstractmethods__):
        raise SpecError.at("", f"{found.__name__} needs to define {' and '.join(lacking)}")
    return found


def build(base: type[ComponentT], data: Any) -> ComponentT:
    """Validate `data` as the class that its `type` names."""
    if isinstance(data, base):
        return data
    if data is None:
        raise SpecError.at("", f"is empty, and there is no {base.kind} of this name to remove")
    if not isinstance(data, dict) or not isinstance(data.get("type"), str):
        if isinstance(data, dict) and "type" not in data and (typo := nearest("type", data)):
            raise SpecError.at(typo, unknown("key", typo, ["type"]))
        choices = ", ".join(type_names(base))
        raise SpecError.at("", f"needs a `type`, such as {{type: NAME}}; choose from {choices}")
    if plugins.names_file(data["type"]):
        with under("type"):
            data = {**data, "type": plugins.absolute(data["type"])}
    return find_class(base, data["type"]).model_validate(data)
