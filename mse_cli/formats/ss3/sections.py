"""The sections of a report, and the tables in them."""

import gzip
import io
import lzma
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse_cli.errors import InputError

MAX_MEGABYTES = 500

Numbers = NDArray[Any]
_TITLE = re.compile(r"[A-Z][A-Z_]{5,}|\S+ +report:\d")
_OTHER_NAMES = {
    "year": "yr",
    "gender": "sex",
    "submorph": "platoon",
    "gpattern": "gp",
    "name": "fleet_name",
}


def unpacked(content: bytes, path: Path) -> str:
    limit = MAX_MEGABYTES * 1_000_000
    try:
        for mark, opener in ((b"\x1f\x8b", gzip.open), (b"\xfd7zXZ", lzma.open)):
            if content.startswith(mark):
                with opener(io.BytesIO(content)) as file:
                    content = file.read(limit + 1)
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
        raise InputError(f"{path}: cannot be unpacked: {error}") from None
    if len(content) > limit:
        raise InputError(f"{path}: unpacks to more than the limit of {MAX_MEGABYTES} MB")
    wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    return content.removeprefix(b"\xef\xbb\xbf").decode("utf-16" if wide else "latin-1", "replace")


def number(word: str) -> float:
    """NaN for the several ways of printing none."""
    try:
        return float(word)
    except ValueError:
        return np.nan


@dataclass(frozen=True)
class Rows:
    """A table's words. Column names are in lower case, and as the newer versions have them."""

    place: str
    header: list[str]
    rows: list[list[str]]

    def __contains__(self, name: str) -> bool:
        return name in self.header

    def words(self, name: str) -> list[str]:
        if name not in self.header:
            raise InputError(f"{self.place}: has no column {name}")
        at = self.header.index(name)
        return [row[at] if at < len(row) else "" for row in self.rows]

    def numbers(self, name: str) -> Numbers:
        return np.array([number(word) for word in self.words(name)])

    def whole(self, name: str) -> NDArray[np.intp]:
        return np.nan_to_num(self.numbers(name)).astype(np.intp)

    def last(self, count: int) -> Numbers:
        """The ages or lengths."""
        if any(len(row) < len(self.header) for row in self.rows):
            raise InputError(f"{self.place}: has a row that is cut short")
        words = [row[-count:] for row in self.rows]
        try:
            return np.array(words, dtype=float).reshape(-1, count)
        except ValueError:
            return np.array([[number(word) for word in row] for row in words]).reshape(-1, count)

    def where(self, name: str, *wanted: str) -> "Rows":
        kept = [
            row for row, word in zip(self.rows, self.words(name), strict=True) if word in wanted
        ]
        return Rows(self.place, self.header, kept)

    def count_after(self, name: str) -> int:
        self.words(name)
        return len(self.header) - self.header.index(name) - 1


class Sections:
    def __init__(self, text: str, name: str) -> None:
        self.name, self._lines = name, text.splitlines()
        # The last, since names recur in the table of contents.
        self._starts = {
            line.split(None, 1)[0].casefold(): index
            for index, line in enumerate(self._lines)
            if line.lstrip()[:1].isupper() and _is_title(line)
        }

    def __contains__(self, title: str) -> bool:
        return title.casefold() in self._starts

    @property
    def first_line(self) -> str:
        return self._lines[0].strip() if self._lines else ""

    def lines(self, title: str) -> Iterator[list[str]]:
        """The words of each line that is not blank, from the title to the next section."""
        if title not in self:
            raise InputError(
                f"{self.name}: has no section {title}; run SS3 with detailed reports on"
            )
        start = self._starts[title.casefold()]
        yield self._lines[start].split()
        for line in islice(self._lines, start + 1, None):
            if words := line.split():
                if "report:" in line or words[0].casefold() in _ENDS:
                    return
                yield words

    def table(self, title: str, first: str, *, labelled: bool = False) -> Rows:
        """Its header starts with a match of `first`. Rows start with a number unless `labelled`."""
        lines = self.lines(title)
        place = f"{self.name}:{self._starts.get(title.casefold(), 0) + 1}: {title}"
        header = next((x for x in islice(lines, 1, 60) if re.fullmatch(first, x[0], re.I)), None)
        if header is None:
            raise InputError(f"{place}: has no table; run SS3 with detailed reports on")
        rows = []
        for words in lines:
            if _TITLE.match(words[0]) if labelled else not re.match(r"-?\d", words[0]):
                break
            if len(words) > 2:
                rows.append(words)
        return Rows(place, [_OTHER_NAMES.get(x, x) for x in map(str.casefold, header)], rows)


# Sections that follow the free-form ones in versions that do not number their reports.
_ENDS = {
    "likelihood",
    "derived_quantities",
    "mgparm_by_year_after_adjustments",
    "index_2",
    "age_age_key",
    "age_age'_key",
}


def _is_title(line: str) -> bool:
    first = line.split(None, 1)[0]
    return first[:4].isupper() or first.startswith("Natural_Mortality")
