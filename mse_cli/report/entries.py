"""Every statistic in a result file, with the worst cases and the paired differences."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from mse_cli.config.spec import Range
from mse_cli.core.estimates import (
    COMBINED,
    WEIGHTED,
    WORST_CASE,
    Estimate,
    difference,
    extremes,
)
from mse_cli.core.objectives import Evidence, Standing
from mse_cli.errors import InputError, unknown
from mse_cli.storage.reader import Results, Run, Score
from mse_cli.storage.tidy import STATISTIC_COLUMNS, Tidy, cell


@dataclass(frozen=True)
class Entry:
    """One procedure's statistics in one scenario, at one point."""

    run: Run
    scores: dict[str, Score]
    differences: dict[str, Estimate]  # from the procedure that the report is set against
    members: tuple["Entry", ...] = ()  # of a worst case or an extreme: the single scenarios

    @cached_property
    def standings(self) -> dict[tuple[str, str], Standing]:
        """By statistic and element, for those with an objective."""
        found: dict[tuple[str, str], Standing] = {}
        judged = self.members[0].scores if self.run.scenario == WORST_CASE and self.scores else {}
        for name, score in (judged | self.scores).items():
            everywhere = all(name in member.scores for member in self.members)
            if (goal := score.definition.get("objective")) and everywhere:
                for element, evidence in self.evidence(name):
                    standing = evidence.standing(*Range(**goal).limits)
                    found[name, element] = min(standing, found.get((name, element), standing))
        return found

    def evidence(self, statistic: str) -> Iterator[tuple[str, Evidence]]:
        """By element. A worst case meets an objective only if every scenario does."""
        for entry in self.members or (self,):
            score, run = entry.scores[statistic], entry.run
            for index, element in enumerate(score.elements):
                value, error = score.estimate.at(index)
                yield element, Evidence(value, error, run.replicates, score.is_share, run.is_random)


def entries(results: Results, against: str | None = None) -> list[Entry]:
    procedures = dict.fromkeys(run.procedure for run in results.runs)
    if against is not None and against not in procedures:
        raise InputError(f"--against: {results.path}: {unknown('procedure', against, procedures)}")
    if against is not None and all(
        r.status != "done" for r in results.runs if r.procedure == against
    ):
        raise InputError(f"--against: {results.path}: '{against}' has no results")
    found = []
    with results.reading():
        for _, runs in groupby(results.runs, lambda run: run.point.index):
            own = [Entry(run, run.statistics, {}) for run in runs]
            own += sorted(_worst_cases(own), key=lambda e: COMBINED.index(e.run.scenario))
            bases = {e.run.scenario: e.scores for e in own if e.run.procedure == against}
            found += [_compared(entry, bases.get(entry.run.scenario, {})) for entry in own]
    return found


def _worst_cases(point: list[Entry]) -> Iterator[Entry]:
    for mixed in (entry for entry in point if entry.run.scenario == WEIGHTED):
        members = [e for e in point if e.run.procedure == mixed.run.procedure and e is not mixed]
        ends: dict[str, dict[str, Score]] = {} if mixed.scores else {WORST_CASE: {}}
        for name, score in mixed.scores.items():
            each = [member.scores[name].estimate for member in members]
            for end, estimate in extremes(each, score.better).items():
                ends.setdefault(end, {})[name] = replace(score, estimate=estimate)
        for end, scores in ends.items():
            yield Entry(replace(mixed.run, scenario=end), scores, {}, tuple(members))


def _compared(entry: Entry, base: dict[str, Score]) -> Entry:
    differences = {
        name: difference(score.estimate, base[name].estimate)
        for name, score in entry.scores.items()
        if name in base and (base[name].elements, base[name].units) == (score.elements, score.units)
    }
    return replace(entry, differences=differences)


def statistics_table(results: Results, against: str | None = None) -> Tidy:
    found = entries(results, against)
    paths = list(dict.fromkeys(path for entry in found for path in entry.run.point.values))
    extra = ["difference", "difference_std_error"] if against is not None else []
    rows: list[tuple[Any, ...]] = []
    for entry in found:
        run = entry.run
        swept = [cell(run.point.values[p]) if p in run.point.values else "" for p in paths]
        if run.status != "done":
            blank = [np.nan] * len(extra)
            rows.append((run.scenario, run.procedure, run.status, "", 1.0, np.nan, *swept, *blank))
        for name, score in entry.scores.items():
            for index, element in enumerate(score.elements):
                own = _pair(score.estimate, index)
                paired = _pair(entry.differences.get(name), index)[: len(extra)]
                rows.append((run.scenario, run.procedure, name, element, *own, *swept, *paired))
    return Tidy(STATISTIC_COLUMNS + paths + extra, rows, "Statistics")


def _pair(estimate: Estimate | None, index: int) -> tuple[float, float]:
    return estimate.at(index) if estimate else (np.nan, np.nan)
