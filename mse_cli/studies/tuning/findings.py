"""The candidates of a search, and the tables and words that describe them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mse_cli.config.document import setting
from mse_cli.core.estimates import HIGHEST, LOWEST, WEIGHTED, WORST_CASE
from mse_cli.core.objectives import Standing
from mse_cli.engine.evaluation import Evaluation
from mse_cli.errors import counted
from mse_cli.experiment.blocks.tune import Tune
from mse_cli.experiment.cases import Setback
from mse_cli.storage.tidy import STATISTIC_COLUMNS, Tidy, cell
from mse_cli.storage.writer import ResultWriter
from mse_cli.studies.tuning.crossings import Crossings
from mse_cli.studies.tuning.scoring import Marks, Scorer
from mse_cli.studies.tuning.searches import pareto_front


@dataclass(frozen=True)
class Candidate:
    number: int
    values: dict[str, Any]
    marks: Marks
    by_scenario: dict[str, Marks]
    rows: list[tuple[Any, ...]]  # all its statistics
    setback: Setback | None

    @classmethod
    def of(
        cls, number: int, values: dict[str, Any], found: Evaluation, scorer: Scorer, scenario: str
    ) -> "Candidate":
        names = [WORST_CASE if name in (LOWEST, HIGHEST) else name for name in found.scenarios]
        marks = {name: scorer.marks(found, name) for name in dict.fromkeys([scenario, *names])}
        if scorer.is_largest:
            score = (float(*values.values()), 0.0)
            marks = {name: replace(own, score=score) for name, own in marks.items()}
        setback = next(iter(found.setbacks.values()), None)
        return cls(number, values, marks[scenario], marks, list(found.rows()), setback)

    @classmethod
    def invalid(cls, number: int, values: dict[str, Any], why: str, scorer: Scorer) -> "Candidate":
        return cls.of(number, values, Evaluation({}, {}, {"": Setback("invalid", why)}), scorer, "")

    def __str__(self) -> str:
        def shown(value: Any) -> str:
            return f"{value:.6g}" if isinstance(value, float) else setting(value)

        return ", ".join(f"{name} = {shown(value)}" for name, value in self.values.items())


class Attempt(NamedTuple):
    """A candidate on fresh replicates."""

    candidate: Candidate
    replicates: int
    evaluation: Evaluation
    marks: Marks
    confirmed: bool


@dataclass(frozen=True)
class Findings:
    tune: Tune
    procedure: str
    scenario: str
    scorer: Scorer
    candidates: Sequence[Candidate]
    replicates: int

    @cached_property
    def crossings(self) -> Crossings | None:
        if self.tune.method != "largest":
            return None
        (name,) = self.tune.parameters
        ordered = sorted(self.candidates, key=lambda candidate: candidate.values[name])
        x, results = [c.values[name] for c in ordered], [c.marks.values for c in ordered]
        return Crossings(name, x, results, self.tune.constraints)

    def winner(self, scenario: str | None = None) -> Candidate | None:
        key = scenario or self.scenario
        if self.crossings:  # the last before the first failure
            passing = takewhile(
                lambda c: key in c.by_scenario and c.by_scenario[key].acceptable, self.candidates
            )
            zero = self.candidates[0] if self.crossings.is_zero and not scenario else None
            return [zero, *passing][-1]
        good = [
            c for c in self.candidates if key in c.by_scenario and c.by_scenario[key].acceptable
        ]
        # Of equal scores in a bisection, the last is the nearest to the crossing.
        good = good[::-1] if self.tune.method == "bisection" else good
        return max(good, key=lambda candidate: candidate.by_scenario[key].score[0], default=None)

    def write(
        self, writer: ResultWriter, best: Attempt, attempts: list[Attempt], path: Path
    ) -> None:
        winner, again = best.candidate, best.evaluation
        fresh = Candidate.of(winner.number, winner.values, again, self.scorer, self.scenario)
        self._write_search(writer, fresh)
        pairs = [("score", winner.marks.score, fresh.marks.score)] if self.tune.objective else []
        pairs += [
            (name, value, fresh.marks.values[name]) for name, value in winner.marks.values.items()
        ]
        columns = ["statistic", "search", "search_std_error", "fresh", "fresh_std_error"]
        rows = [(name, *first, *second) for name, first, second in pairs]
        writer.table("winner", Tidy(columns, rows, f"The winner: {winner}"))
        notes = [
            "The search's own figures are optimistic, since the winner was chosen on those "
            "replicates. The tables below are from the fresh ones.",
            f"The tuned config is {path}",
        ]
        if self.crossings and self.crossings.is_zero:
            notes = notes[1:]
        elif self.tune.confidence and self.scorer.constraints:
            self._write_contenders(writer, attempts)
            sure = (
                f"{100 * self.tune.confidence:g}% confidence, on {best.replicates:,} fresh "
                "replicates"
            )
            notes.insert(
                0,
                f"The winner meets its {'target' if self.tune.target else 'constraints'} at "
                f"{sure}. It has {winner}.",
            )
        elif not fresh.marks.acceptable:
            limit = "target" if self.tune.target else "constraints"
            notes.insert(0, f"On fresh replicates the winner is on the wrong side of its {limit}.")
        elif self.tune.constraints and fresh.marks.standing() == Standing.TOO_CLOSE:
            doubt = "is within Monte Carlo error of its constraints: too close to call"
            notes.insert(0, f"On fresh replicates the winner {doubt}.")
        writer.notes([*self._summary(), *notes])

    def _write_contenders(self, writer: ResultWriter, attempts: list[Attempt]) -> None:
        rows = [
            (x.candidate.number, *self._line(x.candidate, x.marks), x.replicates, x.confirmed)
            for x in attempts
        ]
        columns = ["candidate", *self._columns(), "replicates", "confirmed"]
        writer.table("contenders", Tidy(columns, rows, "The contenders on fresh replicates"))

    def write_failure(self, writer: ResultWriter, attempts: list[Attempt]) -> None:
        self._write_search(writer, None)
        judged = [c for c in self.candidates if np.isfinite(c.marks.violation)]
        if attempts:
            self._write_contenders(writer, attempts)
            failure = (
                "not even the safest contender could be confirmed at "
                f"{100 * (self.tune.confidence or 0):g}% "
                "confidence; widen the ranges, or raise `fresh_replicates`"
            )
        elif self.tune.method == "bisection":
            failure = "the target is not between the results at the two ends of the range"
        else:
            failure = (
                "no candidate meets the constraints" if judged else "no candidate has a result"
            )
            nearest = sorted(judged, key=lambda candidate: candidate.marks.violation)[:5]
            writer.table("nearest", self._overview(nearest, "The nearest to the constraints"))
        writer.notes([*self._summary(), f"There is no winner: {failure}."])
        writer.text("failure", failure)

    def _summary(self) -> Iterator[str]:
        met = sum(candidate.marks.acceptable for candidate in self.candidates)
        yield (
            f"{self.tune.method.capitalize()} search of '{self.procedure}' in {self.scenario}: "
            f"{counted(len(self.candidates), 'candidate')}"
            + (f", of which {met:,} met the constraints." if self.tune.constraints else ".")
        )
        yield from self.crossings.notes() if self.crossings else ()
        scenarios = dict.fromkeys(name for c in self.candidates for name in c.by_scenario if name)
        if met and (unmet := [name for name in scenarios if not self.winner(name)]):
            yield f"No candidate is acceptable in {', '.join(unmet)} alone."
        results = {repr([row[4] for row in c.rows]) for c in self.candidates}
        if len(self.candidates) > 1 and len(results) == 1 and self.candidates[0].rows:
            yield "The parameters made no difference to any statistic."
        for status in ("infeasible", "invalid", "failed"):
            if own := [c for c in self.candidates if c.setback and c.setback.status == status]:
                message = own[0].setback.message if own[0].setback else ""
                yield f"{counted(len(own), 'candidate')} {status}, such as {own[0]}: {message}"

    def _write_search(self, writer: ResultWriter, fresh: Candidate | None) -> None:
        stages = [("search", candidate) for candidate in self.candidates]
        rows = [
            (*row, *map(cell, candidate.values.values()), candidate.number, stage)
            for stage, candidate in stages + ([("fresh", fresh)] if fresh else [])
            for row in candidate.rows
        ]
        prefix = f"procedures.{self.procedure}."
        paths = [prefix + name.removeprefix(prefix) for name in self.tune.parameters]
        columns = [*STATISTIC_COLUMNS, *paths, "candidate", "stage"]
        writer.table(
            "all_statistics", Tidy(columns, rows, "Every candidate's statistics", listed=False)
        )
        title = f"Candidates, on {counted(self.replicates, 'replicate')}"
        writer.table("candidates", self._overview(self.candidates, title))
        if self.crossings:
            writer.table("limits", self.crossings.table())
        if self.tune.objective and len(self.scorer.goals) > 1:
            writer.table("pareto", self._overview(*self._front()))
        if self.scenario in (WEIGHTED, WORST_CASE):
            writer.table("by_scenario", self._best_by_scenario())
        if any(c.setback and c.setback.status == "failed" for c in self.candidates):
            writer.text("failure", f"'{self.procedure}' failed for some candidates")

    def _front(self) -> tuple[list[Candidate], str]:
        """Several objectives trade off within the constraints, and a single one against them."""
        several = len(self.tune.objective) > 1
        names = list(self.tune.objective if several else self.scorer.goals)
        pool = [c for c in self.candidates if c.marks.acceptable or not several]
        merits = [[self.scorer.goals[n].sign * c.marks.values[n][0] for n in names] for c in pool]
        front = [pool[index] for index in pareto_front(np.array(merits))]
        front.sort(key=lambda candidate: candidate.marks.values[names[0]][0])
        return front, f"The Pareto front of {', '.join(names)}"

    def _overview(self, candidates: Sequence[Candidate], title: str) -> Tidy:
        rows = [(c.number, *self._line(c, c.marks), c.marks.acceptable) for c in candidates]
        return Tidy(["candidate", *self._columns(), "acceptable"], rows, title)

    def _best_by_scenario(self) -> Tidy:
        scenarios = dict.fromkeys(name for c in self.candidates for name in c.by_scenario if name)
        winners = {name: winner for name in scenarios if (winner := self.winner(name))}
        rows = [(name, *self._line(c, c.by_scenario[name])) for name, c in winners.items()]
        title = "The best acceptable candidate for each scenario, not checked on fresh replicates"
        return Tidy(["scenario", *self._columns()], rows, title)

    def _columns(self) -> list[str]:
        measures = ["score"] * bool(self.tune.objective) + list(self.scorer.goals)
        return [
            *(f"{self.procedure}.{x}" if x in measures else x for x in self.tune.parameters),
            *(x for name in measures for x in (name, f"{name}_std_error")),
        ]

    def _line(self, candidate: Candidate, marks: Marks) -> list[Any]:
        measures = [marks.score] * bool(self.tune.objective) + list(marks.values.values())
        return [*map(cell, candidate.values.values()), *(x for pair in measures for x in pair)]
