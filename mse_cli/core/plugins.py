"""Users' own classes: from a file that a config names, an installed package or a notebook."""

import hashlib
import inspect
import linecache
import pickle
import re
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import ModuleType
from typing import Any

from mse_cli.config.document import Text
from mse_cli.config.files import decode, find_file, read_data
from mse_cli.config.spec import SpecError, as_problems
from mse_cli.errors import InputError, RunError, unknown

_PREFIX = "mse_plugin_"
# The text of every file loaded so far, by (path, module name). It is sent with each batch.
Sources = Mapping[tuple[str, str], str]
_sources: dict[tuple[str, str], str] = {}
# While a batch runs, its files come from what was sent: the worker may not have them.
_received: ContextVar[Mapping[str, str]] = ContextVar("received")


# The classes that were given as they are, by the names that stand for them in a config.
_given: dict[str, type] = {}
_GIVEN = "python:"


def names_file(name: str) -> bool:
    return ".py:" in name or name.endswith(".py") or names_r_file(name)


def names_r_file(name: str) -> bool:
    return bool(re.search(r"\.[Rr](:[^:/\\]*)?$", name))


def name_for(given: Any) -> str:
    """It changes with the class's code, so that a resumed run notices."""
    import cloudpickle

    given.model_rebuild()
    try:
        digest = hashlib.sha256(cloudpickle.dumps(given)).hexdigest()
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(f"{given.__name__} cannot be sent to a worker: {error}") from None
    _given[name := f"{_GIVEN}{given.__name__}:{digest[:8]}"] = given
    return name


def given_class(name: str) -> type | None:
    if name.startswith(_GIVEN) and name not in _given:
        raise SpecError.at(
            "", f"{name} was a class in a Python session; give that class again as the `type`"
        )
    return _given.get(name)


def dumps(value: Any) -> bytes:
    if not _given:
        return pickle.dumps(value)
    from mse_cli.core import sending

    return sending.dumps(value)


def given_classes(config: object) -> dict[str, type]:
    text = repr(config) if _given else ""
    return {name: own for name, own in _given.items() if name in text}


def remember(classes: Mapping[str, type]) -> None:
    _given.update(classes)


def absolute(name: str) -> str:
    """`file.py:Class` with the full path, which stays valid away from the config."""
    if name.endswith((".R", ".r")):
        raise SpecError.at("", f"needs the function as well, such as {name}:advise")
    if name.endswith(".py"):
        raise SpecError.at("", f"needs the class as well, such as {name}:MyRule")
    written, _, member = name.rpartition(":")
    if written in _received.get({}):
        return name
    file = Text(written)
    file.folder = getattr(name, "folder", Path())
    if (path := find_file(file)) is None:
        raise SpecError.at("", f"there is no file {file.folder / written}")
    return f"{path.resolve()}:{member}"


def class_in_file(name: str) -> Any:
    path, _, member = name.rpartition(":")
    if (module_name := _received.get({}).get(path)) is None:
        with as_problems():
            source = decode(read_data(path)[1], path)
        module_name = _PREFIX + hashlib.sha256(f"{path}\n{source}".encode()).hexdigest()[:16]
        try:
            _execute(path, module_name, source)
        except (Exception, SystemExit) as error:
            raise SpecError.at("", f"cannot be loaded: {describe(error)}") from None
    members = vars(sys.modules[module_name])
    if member not in members:
        own = [k for k, v in members.items() if inspect.isclass(v) and v.__module__ == module_name]
        raise SpecError.at("", f"{Path(path).name}: {unknown('class', member, own)}")
    return members[member]


def _execute(path: str, module_name: str, source: str) -> None:
    linecache.cache[path] = (len(source), None, source.splitlines(keepends=True), path)
    if module_name not in sys.modules:
        module = sys.modules[module_name] = ModuleType(module_name)
        module.__file__ = path
        try:
            exec(compile(source, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[module_name]
            raise
    # The newest version of a file comes last, and so wins in `received`.
    _sources.pop((path, module_name), None)
    _sources[path, module_name] = source


def sources(paths: Mapping[str, str]) -> Sources:
    """Those of the loaded files that are among `paths`."""
    return {key: source for key, source in _sources.items() if key[0] in paths}


@contextmanager
def received(sent: Sources) -> Iterator[None]:
    for (path, module_name), source in sent.items():
        if module_name not in sys.modules:
            _execute(path, module_name, source)
    token = _received.set(dict(sent.keys()))
    try:
        yield
    finally:
        _received.reset(token)


def installed(kind: str) -> dict[str, Any]:
    from importlib.metadata import entry_points

    return {point.name: point for point in entry_points(group=f"mse_cli.{kind}s")}


def class_of_entry_point(point: Any) -> Any:
    try:
        found = point.load()
    except Exception as error:
        raise SpecError.at("", f"{point.value} cannot be loaded: {describe(error)}") from None
    if inspect.isclass(found) and (file := getattr(inspect.getmodule(found), "__file__", None)):
        with as_problems():
            read_data(file)  # records its hash, so that a resumed run notices a change
    return found


def describe(error: BaseException) -> str:
    """An exception, with the last line of the user's own code that led to it."""
    message = str(error) if isinstance(error, RunError) else f"{type(error).__name__}: {error}"
    if isinstance(error, SyntaxError) and error.filename:
        return f"{error.filename}:{error.lineno}: SyntaxError: {error.msg}"
    frames = list(traceback.walk_tb(error.__traceback__))
    modules = [frame.f_globals.get("__name__", "") for frame, _ in frames]
    own = [i for i, module in enumerate(modules) if module.startswith(_PREFIX)]
    # An installed plug-in is the first foreign code that the package calls.
    called = [i for i, module in enumerate(modules) if not module.startswith("mse_cli.")]
    if not (own or called) and isinstance(error, RunError):
        return message
    frame, line = frames[(own[-1:] or called[:1] or [-1])[0]]
    path = frame.f_code.co_filename
    return f"{path}:{line}: {message}\n    {linecache.getline(path, line).strip()}"
