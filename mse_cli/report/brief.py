"""Shorten a report, a step at a time, until it fits a screen or two."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import groupby

from mse_cli.report import terminal
from mse_cli.report.document import Document, Grid, Row, Section

LINES = 80
_FEW_ELEMENTS, _FEW_NOTES = 3, 4


def render(document: Document, width: int, rest: str) -> str:
    """`rest` says how to see what is left out."""
    whole = document
    for step in _STEPS:
        rows = sum(len(section.grid.rows) for section in document.findings if section.grid)
        if rows <= LINES and terminal.render(document, width).count("\n") <= LINES:
            break
        document = step(document)
    if document != whole:
        document = replace(document, diagnostics=[*document.diagnostics, Section("", None, [rest])])
    return terminal.render(document, width)


def _each(change: Callable[[Section], Section]) -> Callable[[Document], Document]:
    def step(document: Document) -> Document:
        findings, diagnostics = (
            list(map(change, x)) for x in (document.findings, document.diagnostics)
        )
        return replace(document, findings=findings, diagnostics=diagnostics)

    return step


def _without_single_scenarios(document: Document) -> Document:
    return replace(
        document, findings=[section for section in document.findings if not section.detail]
    )


def _ranges(section: Section) -> Section:
    """A statistic's many elements become its lowest and its highest."""
    if not (section.grid and section.is_decision):
        return section

    def ends(rows: list[Row]) -> Iterator[Row]:
        for word, choose in (("lowest", min), ("highest", max)):
            columns = zip(*(row.cells for row in rows), strict=True)
            cells = [choose(column, key=lambda cell: cell.value) for column in columns]
            cells = [
                next((x for x in own if x.text == "undefined"), cell)
                for cell, own in zip(
                    cells, zip(*(row.cells for row in rows), strict=True), strict=True
                )
            ]
            yield Row([f"{word} of {len(rows)}"], cells, rows[0].group)

    groups = (list(rows) for _, rows in groupby(section.grid.rows, lambda row: row.group))
    rows = [row for own in groups for row in (ends(own) if len(own) > _FEW_ELEMENTS else own)]
    return replace(section, grid=replace(section.grid, rows=rows))


def _without_matches(section: Section) -> Section:
    """Of the claims, those that were missed."""
    if not (section.grid and section.grid.labels == ["claim"]):
        return section
    rows = [row for row in section.grid.rows if row.cells[0].text.startswith("MISS")]
    return replace(section, grid=replace(section.grid, rows=rows), notes=[])


def _cut(rows: int, columns: int, section: Section) -> Section:
    if not (grid := section.grid) or grid.labels == ["claim"]:
        return section
    sizes = ((len(grid.rows) - rows, "rows"), (len(grid.columns) - columns, "columns"))
    if not (more := " and ".join(f"{count} more {what}" for count, what in sizes if count > 0)):
        return section
    kept = [replace(row, cells=row.cells[:columns]) for row in grid.rows[:rows]]
    notes = [f"... and {more}.", *section.notes]
    return replace(section, grid=Grid(grid.labels, grid.columns[:columns], kept), notes=notes)


def _few_notes(document: Document) -> Document:
    def shorter(section: Section) -> Section:
        spare = len(section.notes) - _FEW_NOTES
        return (
            replace(section, notes=[*section.notes[:_FEW_NOTES], f"... and {spare} more."])
            if spare > 1
            else section
        )

    return replace(document, diagnostics=list(map(shorter, document.diagnostics)))


def _first_tables(count: int, document: Document) -> Document:
    """Those that come later keep their words. The answer stands in for the verdicts."""
    tables = [section for section in document.findings if section.grid]
    decision = next((section for section in tables if section.is_decision), None)
    kept = [decision] * bool(decision) + [
        x for x in tables if x is not decision and not x.is_decision
    ]
    findings = [
        replace(x, notes=document.answer)
        if x is decision and len(x.notes) > len(document.answer)
        else x
        for x in document.findings
        if not x.grid or any(x is own for own in kept[:count])
    ]
    words = [
        replace(x, grid=None) if x.title.startswith("Calibration") else x
        for x in document.diagnostics
    ]
    return replace(document, findings=findings, diagnostics=[x for x in words if x.grid or x.notes])


_STEPS: list[Callable[[Document], Document]] = [
    _without_single_scenarios,
    _each(_ranges),
    _each(_without_matches),
    _few_notes,
    partial(_first_tables, 3),
    _each(partial(_cut, 16, 8)),
    partial(_first_tables, 1),
]
