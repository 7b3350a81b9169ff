"""YAML as people mean it.

PyYAML parses the syntax. Its YAML 1.1 typing is not used: here `1e4` and `010` are decimal numbers,
`no` and `1:30` are text, keys are always text, and a repeated key is a mistake.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from mse_cli.config.document import (
    Items,
    Origin,
    Section,
    Text,
    TypedFloat,
    TypedInt,
    merge,
    plain,
)
from mse_cli.config.files import decode, find_file, read_bytes
from mse_cli.errors import InputError, warn

MAX_MEGABYTES = 10
MAX_DEPTH = 40
MAX_VALUES = 1_000_000

_INTEGER = re.compile(r"[-+]?\d{1,30}(_\d{3}){0,9}\Z", re.ASCII)
_DECIMAL = re.compile(r"[-+]?(\d+(_\d{3})*(\.\d*)?|\.\d+)([eE][-+]?\d+)?\Z", re.ASCII)
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_APOSTROPHE = re.compile(r"""(^|[:,\[{-]) *'[^']*[^\s']'(\w| +\w[^':]*')""")
_NO_SPACE = re.compile(r" *(?:- +)?([^\W\d][\w.]+):(?!//)([^\s:].*)")
_SPACES = re.compile(r"""("[^"\n]*"|'[^'\n]*')|[\u00a0\u2007\u2009\u202f\u3000]""")


def read_config(path: Path, mistakes: list[str], extending: tuple[Path, ...] = ()) -> Section:
    """Read a config and those it extends. Mistakes that need not stop the reading are appended."""
    text = decode(read_bytes(path, MAX_MEGABYTES), str(path))
    document = _Reader(str(path), path.parent, mistakes, numbered=True).read(text)
    if isinstance(document, str):
        for number, line in enumerate(text.split("\n"), 1):
            if _NO_SPACE.match(line):
                raise InputError(f"{path}:{number}: {_space_wanted(line)}")
    if not isinstance(document, Section):
        found = "is empty" if document is None else "is not a config"
        raise InputError(f"{path}:1: {found}; expected lines of `key: value`")
    parent = document.pop("extends", None)
    if parent is None:
        return document
    where = f"{document.origins['extends']}: extends"
    if not isinstance(parent, str):
        raise InputError(f"{where}: expected the name of one file")
    parent_path = find_file(parent)
    if parent_path is None:
        raise InputError(f"{where}: there is no file {path.parent / parent}")
    chain = (*extending, path.resolve())
    if parent_path.resolve() in chain or len(chain) > MAX_DEPTH:
        raise InputError(f"{where}: {parent} leads back to this file, or over {MAX_DEPTH} deep")
    return merge(read_config(parent_path, mistakes, chain), document)


def read_value(text: str, source: str) -> Any:
    """Read the YAML of a command-line option."""
    mistakes: list[str] = []
    value = _Reader(source, Path(), mistakes, numbered=False).read(text)
    if mistakes:
        raise InputError(*mistakes)
    return value


def write_yaml(data: Any) -> str:
    """YAML that reads back to the same data."""
    return yaml.dump(
        plain(data), Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None
    )


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    def represent_str(self, data: str) -> yaml.ScalarNode:
        needs_quotes = _typed(data) != data or not data.isprintable()
        return self.represent_scalar("tag:yaml.org,2002:str", data, '"' if needs_quotes else None)


_Dumper.add_representer(str, _Dumper.represent_str)


def _typed(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    number = text.replace("\N{MINUS SIGN}", "-")
    if not _DECIMAL.match(number):
        return text
    kind: Any = int if _INTEGER.match(number) else float
    if str(value := kind(number)) != text:
        value = (TypedInt if kind is int else TypedFloat)(value)
        value.typed = text
    return value


def _lacks_space(lines: list[str], error: Any) -> int | None:
    """The line of a `key:value`, which is plain text and so fails only at what follows it."""
    at = error.problem_mark.line
    above = [i for i in range(min(at, len(lines))) if lines[i].strip()[:1] not in ("", "#")]
    start = [error.context_mark.line] if "simple key" in (error.context or "") else []
    return next((i for i in [*start, *above[-1:], at] if _NO_SPACE.match(lines[i])), None)


def _space_wanted(line: str) -> str:
    return f"a colon needs a space after it; write `{line.strip().replace(':', ': ', 1)[:60]}`"


def _lacks_comma(lines: list[str], error: Any) -> str:
    line, column = lines[error.problem_mark.line], error.problem_mark.column
    before, sign = line[:column], line[column : column + 1]
    if "flow" not in (error.context or "") or "','" not in error.problem:
        key = re.search(r": +[-\d.]+,? +([\w.]+)$", before) if sign == ":" else None
        return f"'{key[1]}' needs a line of its own; if it is text, use quotes" if key else ""
    if sign == ":" and (key := re.search(r"[^\s:,] +([\w.*]+)$", before)):
        return f"a comma is missing before '{key[1]}'"
    if sign not in "]}" and re.search(r"""[\]}"'] *$""", before):
        return f"a comma is missing before '{line[column:][:20]}'"
    if sign and sign not in "]}" and re.fullmatch(r" *[\w.*]*", before):
        opened = error.context_mark.line + 1
        return f"a comma is missing above this line, or the bracket on line {opened} is not closed"
    return ""


def _needs_quotes(line: str, column: int) -> str:
    """The cause of a syntax error that quoting cures, or nothing."""
    if re.search(r'"[^"]*\\', line):
        return "in double quotes a backslash is an escape; use single quotes, or / in a path"
    if line[column : column + 1] == ":" and re.search(r"\S: +[^\s{\[]", line[:column]):
        return "a colon and a space start a new key; put single quotes around this text"
    if (sign := line[column : column + 1]) and sign in "@`%*&":
        return f"a name or text that starts with {sign} needs single quotes around it"
    return ""


class _Reader:
    def __init__(self, source: str, folder: Path, mistakes: list[str], *, numbered: bool) -> None:
        self._source, self._folder, self._numbered = source, folder, numbered
        self._mistakes = mistakes
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        self._values = 0
        self._deepest = 0
        self._events: Iterator[Any] = iter(())

    def read(self, text: str) -> Any:
        # Text pasted from a web page or a word processor has special spaces.
        text = _SPACES.sub(lambda match: match[1] or " ", text)
        text = re.sub(r"(?m)^[ \t]+$|^[ \t]*\t *(?=#)|^```\w*$", "", text)
        try:
            self._events = yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
            documents = [
                (self._node(next(self._events), 0), event)
                for event in self._events
                if isinstance(event, yaml.DocumentStartEvent)
            ]
        except (yaml.YAMLError, UnicodeError) as error:
            raise InputError(self._syntax_message(error, text)) from None
        filled = [(value, event) for value, event in documents if value is not None]
        if len(filled) > 1:
            raise self._error(filled[1][1], "a second document starts here; remove the `---`")
        return filled[0][0] if filled else None

    def _syntax_message(self, error: Any, text: str) -> str:
        mark = getattr(error, "problem_mark", None)
        if mark is None:
            position = getattr(error, "position", 0)
            line = text.encode(errors="replace").count(b"\n", 0, position)
            return f"{self._at(line)}: holds a character that YAML does not allow"
        lines = [*text.split("\n"), "", ""]
        line_text = lines[min(mark.line, len(lines) - 1)]
        cause = f"not valid YAML: {getattr(error, 'problem', '')}"
        if re.match(r" *\t", line_text):
            cause = "is indented with a tab; YAML needs spaces"
        elif (at := _lacks_space(lines, error)) is not None:
            return f"{self._at(at)}: {_space_wanted(lines[at])}"
        elif _APOSTROPHE.search(line_text):
            cause = "an apostrophe ends text in single quotes; write it twice, or use double quotes"
        elif "quoted scalar" in str(error) and "end of stream" in str(error):
            opened = error.context_mark.line
            return f"{self._at(opened)}: a quote or an apostrophe opens text that is never closed"
        elif cure := _lacks_comma(lines, error) or _needs_quotes(line_text, mark.column):
            cause = cure
        elif self._numbered and (start := getattr(error, "context_mark", None)):
            cause += f" (in what starts on line {start.line + 1}; check indentation and brackets)"
        return f"{self._at(mark.line)}: {cause}"

    def _at(self, line: int) -> Origin:
        return Origin(self._source, line + 1 if self._numbered else None)

    def _error(self, event: Any, message: str) -> InputError:
        return InputError(f"{self._at(event.start_mark.line)}: {message}")

    def _count(self, event: Any, values: int, depth: int) -> None:
        self._values += values
        self._deepest = max(self._deepest, depth)
        if depth > MAX_DEPTH:
            raise self._error(event, f"is nested deeper than the limit of {MAX_DEPTH} levels")
        if self._values > MAX_VALUES:
            raise self._error(event, f"expands to more than the limit of {MAX_VALUES:,} values")

    def _node(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(event, f"*{event.anchor} is not defined above")
            value, size, height = self._anchors[event.anchor]
            self._count(event, size, depth + height)
            return value
        if event.tag is not None:
            raise self._error(event, f"YAML tags such as {event.tag} are not supported")
        before, deepest, self._deepest = self._values, self._deepest, 0
        self._count(event, 1, depth)
        if isinstance(event, yaml.ScalarEvent):
            value = self._scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._items(depth + 1)
        else:
            value = self._section(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before, self._deepest - depth
        self._deepest = max(self._deepest, deepest)
        return value

    def _scalar(self, event: Any) -> Any:
        value = event.value if event.style else _typed(event.value)
        if re.fullmatch(r"[1-9]\d{0,2}\.\d00", getattr(value, "typed", "")):
            meant = f"write {value:g}, or {1000 * value:.0f} if the point groups thousands"
            warn(f"{self._at(event.start_mark.line)}: {event.value} is read as {value:g}; {meant}")
        if isinstance(value, str):
            value = Text(value)
            value.folder = self._folder
        return value

    def _items(self, depth: int) -> Items:
        items, before = Items(), None
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            self._check_comma(before, before := event)
            items.origins[len(items)] = self._at(event.start_mark.line)
            items.append(self._node(event, depth))
        return items

    def _check_comma(self, first: Any, second: Any) -> None:
        """In a list, 1,000 is two numbers."""
        if not all(isinstance(x, yaml.ScalarEvent) and not x.style for x in (first, second)):
            return
        joined = f"{first.value},{second.value}"
        if second.start_mark.index != first.end_mark.index + 1:
            return
        cause = f"{joined} is two numbers here; write {joined.replace(',', '')} for one"
        if re.fullmatch(r"[1-9]\d{0,2},0\d\d(\.\d+)?", joined):
            raise self._error(second, cause)
        if self._numbered and re.fullmatch(r"[1-9]\d?,\d{3}", joined):
            warn(f"{self._at(second.start_mark.line)}: {cause}, or put a space after the comma")

    def _section(self, depth: int) -> Section:
        section, inherited = Section(), []
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(event, "a key must be a plain name")
            key, origin = event.value, self._at(event.start_mark.line)  # type: ignore[union-attr]
            value_event = next(self._events)
            value = self._node(value_event, depth)
            if key == "<<":
                inherited += value if isinstance(value, list) else [value]
                if not all(isinstance(parent, Section) for parent in inherited):
                    raise self._error(event, "`<<` needs a mapping, or a list of them")
                continue
            if key in section:
                first = section.origins[key].line
                where = f" (first on line {first})" if first else ""
                self._mistakes.append(f"{origin}: repeated key '{key}'{where}")
            if value is None and not getattr(value_event, "value", True) and key.isidentifier():
                warn(f"{origin}: '{key}' has no value, which removes it; write null if meant")
            section[key], section.origins[key] = value, origin
        for parent in inherited:
            for key in [key for key in parent if key not in section]:
                section[key], section.origins[key] = parent[key], parent.origins[key]
        return section
