"""A report before it is given a format."""

from dataclasses import dataclass, field
from itertools import takewhile


@dataclass(frozen=True)
class Cell:
    text: str
    merit: float | None = None  # from 0 for the worst in its row to 1 for the best
    value: float = 0.0


@dataclass(frozen=True)
class Row:
    labels: list[str]
    cells: list[Cell]
    group: str = ""  # a heading that neighbouring rows may share


@dataclass(frozen=True)
class Grid:
    labels: list[str]  # the titles of the columns that name a row
    columns: list[str]
    rows: list[Row]

    def span(self, first: int) -> int:
        """How many rows from this one on share its group."""
        group = self.rows[first].group
        return len(list(takewhile(lambda row: row.group == group, self.rows[first:])))


@dataclass(frozen=True)
class Definition:
    term: str
    form: str
    meaning: str


@dataclass(frozen=True)
class Section:
    title: str = ""
    grid: Grid | None = None
    notes: list[str] = field(default_factory=list)
    definitions: list[Definition] = field(default_factory=list)
    detail: bool = False  # one of the scenarios that other sections combine
    is_decision: bool = False  # procedures against statistics, which a reader can explore


@dataclass(frozen=True)
class Document:
    title: str
    introduction: list[str]
    findings: list[Section]
    diagnostics: list[Section] = field(default_factory=list)
    answer: list[str] = field(default_factory=list)  # with which a page opens
