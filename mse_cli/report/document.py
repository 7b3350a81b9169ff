"""A report before it is given a format."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Cell:
    text: str
    merit: float | None = None  # from 0 for the worst in its row to 1 for the best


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


@dataclass(frozen=True)
class Section:
    title: str = ""
    grid: Grid | None = None
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Document:
    title: str
    introduction: list[str]
    findings: list[Section]
    diagnostics: list[Section] = field(default_factory=list)
