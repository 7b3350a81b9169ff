"""The Lowestoft (VPA suite) files that SAM and XSA read: tables, surveys and index files."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile
from statistics import median_low

import numpy as np

from mse_cli.errors import InputError, counted
from mse_cli.formats.yearly import Grid

# By the content code of the second line, which is often wrong, so a file's name comes first.
CODES = {2: "landings_n", 3: "landings_wt", 4: "stock_wt", 5: "m", 6: "mat", 7: "harvest_spwn"}
CODES |= {8: "m_spwn", 12: "f", 13: "stock_n", 22: "discards_n", 23: "discards_wt"}
CODES |= {25: "catch_n", 26: "catch_wt", 27: "f", 28: "stock_n"}
TONNAGES = (1, 21, 24)

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?|NA|NaN", re.A)
_MOST_CELLS = 1_000_000


@dataclass(frozen=True)
class TuningSeries:
    name: str
    timing: tuple[float, float]  # its start and end, as shares of the year
    index: Grid  # per unit of effort; the ages are -1 for an index of SSB


def kind_of(text: str) -> str | None:
    """`table`, `surveys`, `index`, or None for a file of another format."""
    lines = [line.split() for line in text.split("\n", 40)[1:40] if line.strip()]
    if len(lines) < 3 or not lines[0][0].isdigit():
        return None
    if not lines[1][0][0].isdigit() or not _numbers(lines[1]):
        return "surveys" if int(lines[0][0]) > 100 else "index" if lines[0][0] == "1" else None
    counts = [len(_numbers(words)) for words in lines[:4]]
    return "table" if len(counts) == 4 and counts[1:3] == [2, 2] and counts[3] == 1 else None


def content_code(text: str) -> int:
    return int([*_numbers(next(x.split() for x in text.split("\n")[1:] if x.strip())), 0][1])


def named_files(text: str) -> list[str]:
    """The base names in an index file, whose folders may be those of another computer."""
    names = [line.strip().strip('"') for line in text.split("\n")[1:] if line.strip()][1:]
    return [re.split(r"[\\/]", name)[-1] for name in names]


def read_lowestoft(text: str, name: str) -> Grid:
    lines = _Lines(text, name)
    lines.numbers(1, "the sex and content codes")
    years, ages = lines.span("year"), lines.span("age")
    layout = lines.numbers(1, "the layout")[0]
    shapes = {1: (len(years), len(ages)), 2: (1, len(ages)), 3: (1, 1), 5: (len(years), 1)}
    if layout not in shapes or len(years) * len(ages) > _MOST_CELLS:
        raise lines.error(
            f"the layout must be 1, 2, 3 or 5, and the table within {_MOST_CELLS:,} cells"
        )
    count, width = shapes[int(layout)]
    rows = lines.rows(width, [f"row {row + 1} of {count}" for row in range(count)])
    if lines.next_is_numbers():
        raise lines.error(f"is a row more than the {count} that the first lines announce")
    return Grid(name, years, ages, np.array(np.broadcast_to(rows, (len(years), len(ages)))))


def read_surveys(text: str, name: str) -> Iterator[TuningSeries]:
    lines = _Lines(text, name)
    lines.numbers(1, "the number of fleets")
    while (title := lines.title()) is not None:
        years = lines.span("year")
        start, end = lines.numbers(4, "four numbers, ending in the survey's start and end")[2:]
        if not 0 <= start <= end <= 1:
            raise lines.error("the survey's start and end must be shares of the year")
        ages = lines.span("age")
        rows = np.array(lines.rows(1 + len(ages), [f"{title} in {year}" for year in years]))
        with np.errstate(all="ignore"):
            index = np.where(
                (rows[:, 1:] >= 0) & (rows[:, :1] > 0), rows[:, 1:] / rows[:, :1], np.nan
            )
        yield TuningSeries(title, (start, end), Grid(name, years, ages, index))


def _numbers(words: list[str]) -> list[float]:
    found = takewhile(_NUMBER.fullmatch, words)
    return [np.nan if word[0] == "N" else float(re.sub("[dD]", "e", word)) for word in found]


class _Lines:
    """Those that are not blank, after the title."""

    def __init__(self, text: str, name: str) -> None:
        self._name, self._line, self._width = name, 1, 0
        self._left = [
            (n, line.strip())
            for n, line in enumerate(text.split("\n"), 1)
            if n > 1 and line.strip()
        ][::-1]

    def error(self, message: str) -> InputError:
        return InputError(f"{self._name}:{self._line}: {message}")

    def _take(self) -> str | None:
        if not self._left:
            return None
        self._line, text = self._left.pop()
        return text

    def numbers(self, count: int, what: str) -> list[float]:
        while (text := self._take()) and text.startswith("#"):
            pass
        if text is None:
            raise self.error(f"the file ends before {what}")
        if len(found := _numbers(words := text.split())) < count:
            cause = f"expected {counted(count, 'number')} for {what}, but found {len(found)}"
            for word in words[len(found) : len(found) + 1]:
                cure = "; use decimal points, and spaces between numbers" * bool(
                    set(word) & {*",;"}
                )
                cause += f" before '{word[:30]}'{cure}"
            raise self.error(cause)
        self._width = len(found)
        return found[:count]

    def rows(self, count: int, names: list[str]) -> list[list[float]]:
        """All the rows may go on beyond the last age, but in a lone one the values have slipped."""
        read = [(self.numbers(count, what), self._line, self._width) for what in names]
        usual = median_low(width for _, _, width in read)
        for _, line, width in read:
            if width > usual:
                cause = f"has {width} numbers, where the other rows have {usual}"
                raise InputError(f"{self._name}:{line}: {cause}")
        return [values for values, _, _ in read]

    def span(self, what: str) -> range:
        first, last = self.numbers(2, f"the first and last {what}")
        if not (first % 1 == 0 and last % 1 == 0 and 0 <= last - first < 10_000):
            raise self.error(f"expected the first and last {what}, not {first:g} and {last:g}")
        return range(int(first), int(last) + 1)

    def next_is_numbers(self) -> bool:
        while text := self._take():
            if _numbers(text.split()):
                return True
        return False

    def title(self) -> str | None:
        text = self._take()
        if text and len(_numbers(text.split())) == len(text.split()):
            raise self.error("expected a survey's name; the one before has more rows than years")
        return text and " ".join(text.lstrip("#").split())
