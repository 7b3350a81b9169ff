"""Tidy tables, claims and derived quantities, laid out for reading."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import groupby
from typing import Any

from mse_cli.core.layout import Quantity
from mse_cli.report.document import Cell, Document, Grid, Row, Section
from mse_cli.report.numbers import number, with_errors
from mse_cli.storage.tidy import Tidy

_MAX_ELEMENTS_OF_A_CLAIM = 4
_DETAILS_OF_A_CLAIM = ("expected", "result", "allowed")
_LONG_LABEL = 24


def tidy_grid(table: Tidy) -> Grid:
    """A column's standard errors are shown beside its values. Empty columns are left out."""
    errors = {c: "std_error" if c == "value" else f"{c}_std_error" for c in table.columns}
    shown = [c for c in table.columns if c not in errors.values() and set(table.column(c)) != {""}]
    texts = [all(isinstance(value, str) for value in table.column(c)) for c in shown]
    split = texts.index(False) if False in texts else 1

    def text(record: dict[str, Any], column: str) -> str:
        value = record[column]
        if isinstance(value, bool):
            return "yes" if value else "no"
        if not isinstance(value, float):
            return str(value)
        return with_errors([(value, record.get(errors[column], math.nan))])[0]

    rows = [
        Row([text(r, c) for c in shown[:split]], [Cell(text(r, c)) for c in shown[split:]])
        for r in table.records()
    ]
    return Grid(shown[:split], shown[split:], rows)


def claims_section(table: Tidy) -> Section:
    rows: list[Row] = []
    notes: list[str] = []
    for (config, claim), group in groupby(table.records(), lambda r: (r["config"], r["claim"])):
        records = list(group)
        first = records[0]
        if first["remark"]:
            notes.append(f"[{len(notes) + 1}] {claim} ({first['source']}). {first['remark']}")
        mark = f" [{len(notes)}]" if first["remark"] else ""
        outcomes = {record["outcome"] for record in records}
        if len(records) > _MAX_ELEMENTS_OF_A_CLAIM and outcomes in (
            {"match"},
            {"known difference"},
        ):
            records = [first | {"element": f"first of {len(records)}, all alike"}]
        for record in records:
            cells = [record["outcome"] + mark, *(record[key] for key in _DETAILS_OF_A_CLAIM)]
            label = f"{claim} ({record['element']})" if record["element"] else claim
            rows.append(Row([label], list(map(Cell, cells)), config))
    return Section("", Grid(["claim"], ["outcome", *_DETAILS_OF_A_CLAIM], rows), notes)


Findings = Iterable[tuple[str, str, Quantity]]


def quantities_table(findings: Findings) -> Tidy:
    rows = [
        (scenario, procedure, quantity.name, element, value)
        for scenario, procedure, quantity in findings
        for element, value in quantity.entries()
    ]
    return Tidy(["scenario", "procedure", "quantity", "element", "value"], rows)


def quantities_document(name: str, findings: Findings) -> Document:
    """Procedures stand side by side, and scenarios with the same quantities share their tables."""
    shared: dict[str, tuple[list[str], Section]] = {}
    scenarios = set()
    for scenario, own in groupby(findings, lambda finding: finding[0]):
        scenarios.add(scenario)
        for section in _quantity_sections(own):
            shared.setdefault(repr(section), ([], section))[0].append(scenario)
    sections = [
        replace(section, title=f"{section.title}, in {', '.join(names)}")
        if len(names) < len(scenarios)
        else section
        for names, section in shared.values()
    ]
    return Document(name, ["Derived from the parameters, with no simulation."], sections)


def _quantity_sections(findings: Findings) -> Iterator[Section]:
    tables: dict[str, dict[str, dict[str, dict[str, str]]]] = {}
    for _, procedure, quantity in findings:
        units = f" ({quantity.units})" if quantity.units else ""
        group = f"{quantity.name}: {quantity.description}{units}"
        wide = any(len(element) > _LONG_LABEL for element in quantity.elements)
        title = "Model" if not procedure else "Controllers" if wide else "Procedures"
        for element, value in quantity.entries():
            text = "does not exist" if math.isnan(value) else number(value, 6)
            table = tables.setdefault(title, {})
            table.setdefault(group, {}).setdefault(element, {})[procedure] = text
    for title, table in tables.items():
        lines = [(group, *line) for group, own in table.items() for line in own.items()]
        columns = list(dict.fromkeys(name for _, _, texts in lines for name in texts))
        rows = [
            Row([element], [Cell(texts.get(name, "")) for name in columns], group)
            for group, element, texts in lines
        ]
        yield Section(title, Grid([""], columns, rows))


def _side_by_side(columns: list[Quantity]) -> Grid:
    values = zip(*(column.entries() for column in columns), strict=True)
    rows = [
        Row([own[0][0]], [Cell(number(x, 6) if x == x else "") for _, x in own]) for own in values
    ]
    return Grid([""], [column.name for column in columns], rows)


def advice_document(
    title: str, quantities: list[Quantity], tables: Mapping[str, list[Quantity]], notes: list[str]
) -> Document:
    def grid(own: list[Quantity]) -> Grid:
        rows = [
            Row([quantity.name, element], [Cell(number(value, 6))])
            for quantity in own
            for element, value in quantity.entries()
        ]
        return Grid(["", ""], [""], rows)

    advice, *workings = quantities
    heading = advice.description.capitalize() + (f" ({advice.units})" if advice.units else "")
    sections = [
        Section(heading, grid([advice])),
        Section("How it was reached", grid(workings), notes),
    ]
    return Document(title, [], sections + [Section(k, _side_by_side(x)) for k, x in tables.items()])
