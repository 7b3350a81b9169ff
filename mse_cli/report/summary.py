"""Choose what a report of one or more result files says."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from mse_cli.core.estimates import HIGHEST, LOWEST, WEIGHTED, WORST_CASE
from mse_cli.errors import InputError, counted, unknown
from mse_cli.report.answer import Answer, contenders
from mse_cli.report.decision import decision_grid, idle_axes, objectives, sweep_grid
from mse_cli.report.diagnostics import diagnostics
from mse_cli.report.document import Document, Section
from mse_cli.report.entries import Entry, entries, statistics_table
from mse_cli.report.listings import claims_section, tidy_grid
from mse_cli.report.trajectories import trajectory_table
from mse_cli.storage.reader import Results
from mse_cli.storage.tidy import Tidy

_MAX_ROWS_SHOWN = 40
_TITLES = {
    WEIGHTED: "All scenarios, weighted",
    WORST_CASE: "Worst scenario for each value",
    LOWEST: "Lowest scenario for each value that has no `better`",
    HIGHEST: "Highest scenario for each value that has no `better`",
}


@dataclass(frozen=True)
class Report:
    files: Sequence[Results]
    against: str | None = None
    table: str | None = None  # show this one alone

    def names(self) -> list[str]:
        """The shortest way to tell the files apart."""
        choices = [[f.attributes["name"], f.path.stem, str(f.path)] for f in self.files]
        return list(next(n for n in zip(*choices, strict=True) if len(set(n)) == len(n)))

    def tidy(self) -> Tidy:
        """The one table that CSV and JSON give. A study's first table is its main one."""
        tables = {str(results.path): self._table_of(results) for results in self.files}
        return Tidy.stacked(tables, "file") if len(tables) > 1 else next(iter(tables.values()))

    def _table_of(self, results: Results) -> Tidy:
        stored = results.tables
        name = self.table or ("statistics" if self.against else next(iter(stored), "statistics"))
        if name in stored:
            return stored[name]
        if name == "statistics":
            return statistics_table(results, self.against)
        if name == "trajectories":
            return trajectory_table(results)
        known = [*stored, "statistics", "trajectories"]
        raise InputError(f"--table: {results.path}: {unknown('table', name, known)}")

    def document(self) -> Document:
        names, several = self.names(), len(self.files) > 1
        document = Document(" and ".join(names), [], [])
        if self.table not in (None, "statistics"):
            table = self.tidy()
            return replace(document, findings=[Section(table.title, tidy_grid(table))])
        single: dict[str, dict[str, Entry]] = {}
        for name, results in zip(names, self.files, strict=True):
            prefix = f"{name}: " if several else ""
            with results.reading():
                document.introduction.extend(prefix + line for line in _introduction(results))
                found = entries(results, self.against)
                options = contenders(found)
                if overall := options.get(WEIGHTED, next(iter(options.values()), None)):
                    answer = list(Answer(overall, next(iter(options.values()))).sentences())
                    document.answer.extend(prefix + sentence for sentence in answer)
                sections = [*_study_sections(results), *self._sweeps(found)]
                if overall and found[0].run.point.index is not None and len(answer) > 1:
                    sections.append(Section("", None, answer, is_decision=True))
                document.findings.extend(_prefixed(prefix, sections))
                document.diagnostics.extend(_prefixed(prefix, list(diagnostics(results))))
            for entry in found:
                if entry.run.point.index is None:
                    single.setdefault(entry.run.scenario, {})[prefix + entry.run.procedure] = entry
        for scenario, columns in single.items():
            combined = any(entry.scores for entry in single.get(WEIGHTED, {}).values())
            document.findings.extend(
                replace(section, detail=combined and scenario not in _TITLES)
                for section in self._decisions(scenario, columns, len(single) > 1)
            )
        if any(results.runs for results in self.files):
            document.introduction.append("± is one Monte Carlo standard error.")
        return document

    def _decisions(
        self, scenario: str, columns: dict[str, Entry], several: bool
    ) -> Iterator[Section]:
        title = _scenario_title(next(iter(columns.values()))) if several else ""
        grid, notes = decision_grid(columns), list(objectives(columns))
        if any(cell.text == "undefined" for row in grid.rows for cell in row.cells):
            notes.append("A value is undefined where its base is zero or does not exist.")
        if len(self.files) == 1 and (scenario == WEIGHTED or not several):
            notes += Answer(columns).comparisons()
        yield Section(title, grid, notes, is_decision=True)
        others = {t: entry for t, entry in columns.items() if entry.run.procedure != self.against}
        if self.against is not None and others:
            title = f"{title}{': paired' if title else 'Paired'} differences from {self.against}"
            yield Section(title, decision_grid(others, differences=True))

    def _sweeps(self, found: list[Entry]) -> Iterator[Section]:
        lines: dict[tuple[str, str], list[Entry]] = {}
        for entry in found:
            if entry.run.point.index is not None:
                lines.setdefault((entry.run.scenario, entry.run.procedure), []).append(entry)
        several, meanings = len({scenario for scenario, _ in lines}) > 1, []
        for (scenario, procedure), points in lines.items():
            title = f"{_scenario_title(points[0])}: {procedure}" if several else procedure
            paths = (path.split(".") for path in points[0].run.point.values)
            idle = (
                all(x[0] == "procedures" and x[1:2] not in ([procedure], ["*"], []) for x in paths)
                and "." not in procedure
            )
            # A range scan varies one path at a time.
            for _, own in groupby(points, lambda entry: list(entry.run.point.values)):
                grid, columns = sweep_grid(scan := list(own))
                meanings += columns
                yield Section(title, grid, detail=idle or (several and scenario not in _TITLES))
                if self.against not in (None, procedure):
                    grid, _ = sweep_grid(scan, differences=True)
                    yield Section(f"{title}: paired differences from {self.against}", grid)
        if idle_paths := list(idle_axes(found)):
            yield Section(
                "", None, [f"{path} made no difference to any statistic." for path in idle_paths]
            )
        if meanings:
            yield Section("Statistics", None, list(dict.fromkeys(meanings)))


def _scenario_title(entry: Entry) -> str:
    return _TITLES.get(
        entry.run.scenario, f"Scenario {entry.run.scenario} (weight {entry.run.weight:g})"
    )


def _prefixed(prefix: str, sections: list[Section]) -> list[Section]:
    return [
        replace(section, title=(prefix + section.title).removesuffix(": ")) for section in sections
    ]


def _introduction(results: Results) -> Iterator[str]:
    if description := results.attributes.get("description"):
        yield description.strip()
    if runs := results.runs:
        sizes = {
            f"{counted(run.replicates, 'replicate')} of {counted(run.years, 'year')}"
            for run in runs
        }
        scenarios = len({run.scenario for run in runs} - {WEIGHTED})
        each = f" in each of {scenarios} scenarios" if scenarios > 1 else ""
        yield f"{' or '.join(sorted(sizes))}{each}, seed {results.attributes['seed']}."


def _study_sections(results: Results) -> Iterator[Section]:
    longer = []
    for name, table in results.tables.items():
        if results.study == "verify":
            yield claims_section(table)
        elif len(table.rows) > _MAX_ROWS_SHOWN or not table.listed:
            longer.append(
                f"{table.title}: {len(table.rows):,} rows, given by `mse report --table {name}`."
            )
        elif table.rows:
            yield Section(table.title, tidy_grid(table))
    if results.notes or longer:
        yield Section("", None, longer + results.notes)
