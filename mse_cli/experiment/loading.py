"""From a file and overrides to a valid config, or to one error that lists every mistake."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from mse_cli.config.document import Keys, Section, plain, without
from mse_cli.config.files import recording_hashes
from mse_cli.config.messages import located, problems_in
from mse_cli.config.overrides import Override, apply
from mse_cli.config.spec import Problem, SpecError
from mse_cli.config.yaml_io import read_config
from mse_cli.core.fishery import Fishery
from mse_cli.core.plugins import describe
from mse_cli.errors import InputError, warn
from mse_cli.experiment.schema import Config

_FISHERIES_KEPT = 50


@dataclass(frozen=True)
class Experiment:
    """A valid config, with the document behind it so that later errors can name their line."""

    path: Path
    document: Section
    config: Config
    hashes: dict[str, str] = field(default_factory=dict)  # of data files; variants share it
    options: tuple[Override, ...] = ()  # what was changed on loading
    changes: tuple[Override, ...] = ()  # and what a study has changed since
    # The latest fisheries of the variants, so that their equations are not built again.
    fisheries: dict[str, Fishery] = field(default_factory=dict)
    is_file: bool = True  # or else `path` only names it

    @property
    def name(self) -> str:
        return self.path.stem

    @cached_property
    def resolved(self) -> dict[str, Any]:
        """Every value, defaults included."""
        return plain(self.config.model_dump())

    def variant(self, overrides: Iterable[Override]) -> "Experiment":
        changes = tuple(overrides)
        if not changes:
            return self
        with recording_hashes(self.hashes):
            document = _overridden(self.document, changes, str(self.path), self.config)
            changes = self.changes + changes
            shaping = [c for c in changes if c.path.split(".")[0] in (*Fishery.model_fields, "*")]
            key = repr([(change.path, plain(change.value)) for change in shaping])
            config = _validated(document, str(self.path), self.fisheries.pop(key, None))
        self.fisheries[key] = config.fishery
        if len(self.fisheries) > _FISHERIES_KEPT:
            del self.fisheries[next(iter(self.fisheries))]
        return replace(self, document=document, config=config, changes=changes)

    def error(self, *problems: Problem) -> InputError:
        return located(problems, self.document, str(self.path))

    def warn(self, problems: Iterable[Problem]) -> None:
        for message in self.error(*problems).args:
            warn(message)

    @contextmanager
    def locating(self, *keys: str | int) -> Iterator[None]:
        """Give problems that are raised inside their file and line."""
        try:
            yield
        except SpecError as error:
            raise self.error(*(problem.under(*keys) for problem in error.problems)) from None


def load(
    path: Path, overrides: Iterable[Override] = (), content: Section | None = None
) -> Experiment:
    """`content` stands in for the file's."""
    mistakes: list[str] = []
    hashes: dict[str, str] = {}
    options = tuple(overrides)
    try:
        with recording_hashes(hashes):
            document = _overridden(
                read_config(path, mistakes) if content is None else content, options, str(path)
            )
            config = _validated(document, str(path))
    except InputError as error:
        raise InputError(*mistakes, *error.args) from None
    if mistakes:
        raise InputError(*mistakes)
    return Experiment(
        path,
        document,
        config,
        hashes,
        options,
        fisheries={"[]": config.fishery},
        is_file=content is None,
    )


def _overridden(
    document: Section, overrides: Iterable[Override], source: str, config: Config | None = None
) -> Section:
    """`config` is the document validated, if that is at hand."""
    mistakes, original = [], document
    for override in overrides:
        known = config if document is original else None
        try:
            document = apply(document, override, partial(_filled_in, document, source, known))
        except SpecError as error:
            mistakes += [f"{override.origin or source}: {problem}" for problem in error.problems]
    if mistakes:
        raise InputError(*mistakes)
    return document


def _filled_in(document: Section, source: str, config: Config | None) -> Any:
    try:
        return (config or Config.model_validate(document)).model_dump()
    except ValidationError as error:
        raise located(problems_in(error), document, source) from None


def _validated(document: Section, source: str, fishery: Fishery | None = None) -> Config:
    """`fishery` is the document's model and uncertainty, if they have been validated before."""
    try:
        config = Config.model_validate(
            document | {k: getattr(fishery, k) for k in Fishery.model_fields if fishery}
        )
        if fishery:
            config.__dict__["fishery"] = fishery
        problems = _misfits(config)
    except ValidationError as error:
        problems = problems_in(error)
        problems += _problems_behind(document, problems)
    except InputError:
        raise
    except Exception as error:  # from the checks of a user's own class
        raise InputError(f"{source}: could not be checked: {describe(error)}") from None
    if problems:
        raise located(problems, document, source)
    return config


def _misfits(config: Config) -> list[Problem]:
    try:
        return list(config.misfits())
    except SpecError as error:
        return list(error.problems)


def _problems_behind(document: Section, known: list[Problem]) -> list[Problem]:
    """Set aside what is wrong and check the rest, so that all mistakes are reported at once."""
    removed: list[Keys] = []
    found: list[Problem] = []
    problems = known
    for _ in range(4):
        for problem in problems:
            keys = problem.keys[:-1] if problem.message == "is required" else problem.keys
            document = without(document, keys)
            removed.append(keys)
        try:
            return found + _unrelated(_misfits(Config.model_validate(document)), removed)
        except ValidationError as error:
            problems = problems_in(error)
            found += _unrelated([p for p in problems if p.keys[:1] == ("uncertainty",)], removed)
    return found


def _unrelated(problems: list[Problem], removed: list[Keys]) -> list[Problem]:
    """Leave out what may only follow from a removal."""

    def follows(problem: Problem, keys: Keys) -> bool:
        if keys[:1] == ("model",):  # its areas or its step may now be other ones
            shape = ("needs one value", "unknown element", "must be a multiple")
            return problem.keys[:1] == ("model",) or problem.message.startswith(shape)
        if keys == ("years",):
            return problem.keys[-1:] == ("years",)
        missing = problem.message == "is required" and problem.keys[:-1] == keys[:-1]
        return missing or keys[: len(problem.keys)] == problem.keys

    return [p for p in problems if not any(follows(p, keys) for keys in removed)]
