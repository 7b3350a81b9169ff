"""The answer in plain sentences. page/answer.js gives the same for a reader's own choices."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mse_cli.config.document import setting
from mse_cli.core.estimates import Estimate, difference
from mse_cli.core.objectives import DOUBT, Standing
from mse_cli.errors import counted
from mse_cli.report.decision import named
from mse_cli.report.entries import Entry
from mse_cli.report.numbers import with_errors
from mse_cli.report.selection import grouped
from mse_cli.storage.reader import Score

_MOST_NAMED, _MOST_COSTS, _MOST_COMPARED = 8, 3, 200
_ROUNDING = 1e-12
Columns = Mapping[str, Entry]


def measures_catch(score: Score) -> bool:
    kind, variable = score.definition["type"], score.definition.get("variable")
    summable = len(score.elements) == 1 or not score.definition.get("relative_to")
    own = kind in ("relative_yield", "discounted_revenue", "services")
    return own or (kind == "mean" and variable == "catch" and summable)


def yield_rank(score: Score) -> float | None:
    """Of the statistics that say who gives most, the lowest counts: all areas, and most years."""
    if not measures_catch(score) or score.definition["type"] == "services":
        return None
    first, last = score.definition.get("years") or (1, 200_000)
    return 1e6 * bool(score.definition.get("elements")) - (last - first)


def contenders(found: Sequence[Entry]) -> dict[str, dict[str, Entry]]:
    """By scenario and title. In a sweep over procedures, each of their variants is one."""
    paths = {path for entry in found for path in entry.run.point.values}
    if not all(path.startswith("procedures.") for path in paths):
        return {}
    columns: dict[str, dict[str, Entry]] = {}
    for entry in found:
        run, own = entry.run, []
        for path, value in run.point.values.items():
            for prefix in (
                f"procedures.{run.procedure}.",
                "procedures.*.",
                f"procedures.{run.procedure}",
            ):
                if f"{path}.".startswith(prefix.removesuffix(".") + "."):
                    own.append(f"{path.removeprefix(prefix)} {setting(value)}".strip())
                    break
        title = f"{run.procedure} ({', '.join(own)})" if own else run.procedure
        columns.setdefault(run.scenario, {}).setdefault(title, entry)
    return columns


def _listed(names: Sequence[str]) -> str:
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1} others"]
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]


def _verb(names: Sequence[str], one: str, several: str) -> str:
    return f"{_listed(names)} {several if len(names) > 1 else one}"


class _Gap(NamedTuple):
    statistic: str
    element: int
    score: float  # how far the first is ahead; above 1 it is beyond doubt
    behind: bool


class Answer:
    def __init__(self, columns: Columns, others: Iterable[str] = ()) -> None:
        """`others` may name procedures that are missing from the columns."""
        titles = dict.fromkeys([*others, *columns])
        self._lost = [
            title for title in titles if title not in columns or not columns[title].scores
        ]
        self._done = {title: entry for title, entry in columns.items() if entry.scores}
        # One to which no objective applies has missed none.
        self._verdicts = {
            k: min(x.standings.values(), default=Standing.MEETS) for k, x in self._done.items()
        }
        self._judged = any(entry.standings for entry in self._done.values())

    def sentences(self) -> Iterator[str]:
        if not self._judged:
            yield "No objectives are set, so no procedure is ruled out."
        elif meeting := self._having(Standing.MEETS):
            yield f"{_verb(meeting, 'meets', 'meet')} all the objectives."
        else:
            yield "No procedure is shown to meet all the objectives."
        yield from self._leader("Of these, ", "Its")
        for what, own in self._by_cause(Standing.TOO_CLOSE):
            replicates = counted(self._done[own[0]].run.replicates, "replicate")
            yield (
                f"{_verb(own, 'is', 'are')} within Monte Carlo error of the objective for {what}: "
                f"too close to call on {replicates}."
            )
        for what, own in self._by_cause(Standing.MISSES):
            yield f"{_verb(own, 'misses', 'miss')} {what}."
        yield from self._beaten()
        if self._lost:
            yield f"{_verb(self._lost, 'has', 'have')} no results."

    def comparisons(self) -> list[str]:
        """What it adds to each procedure's own verdict."""
        return [*self._leader("Of those that meet them, ", None), *self._beaten()]

    def _having(self, wanted: Standing) -> list[str]:
        return [title for title, verdict in self._verdicts.items() if verdict == wanted]

    def _by_cause(self, wanted: Standing) -> list[tuple[str, list[str]]]:
        return list(grouped(self._having(wanted), lambda x: named(self._done[x], wanted)).items())

    def _gaps(self, first: str, second: str) -> Iterator[_Gap]:
        for name, own in self._done[first].scores.items():
            other = self._done[second].scores.get(name)
            if _sign(own) and other and (own.units, own.elements) == (other.units, other.elements):
                a, b = own.estimate, other.estimate
                with np.errstate(all="ignore"):
                    gaps, least = _sign(own) * (a.value - b.value), 1e-9 * abs(a.value) + _ROUNDING
                    noise = DOUBT * np.nan_to_num(np.hypot(a.std_error, b.std_error))
                    scores = gaps / np.maximum(noise, least)
                for index, score in enumerate(scores.tolist()):
                    yield _Gap(name, index, score, not gaps[index] >= -least[index])

    def _beats(self, first: str, second: str) -> bool:
        gaps = (
            list(self._gaps(first, second))
            if self._verdicts[first] >= self._verdicts[second]
            else []
        )
        several = len({gap.statistic for gap in gaps}) > 1
        return (
            several and not any(gap.behind for gap in gaps) and any(gap.score > 1 for gap in gaps)
        )

    def _beaten(self) -> Iterator[str]:
        titles = list(self._done) if len(self._done) <= _MOST_COMPARED else []
        found = grouped(titles, lambda own: next((x for x in titles if self._beats(x, own)), None))
        found.pop(None, None)
        if len(found) > 2:
            found = {"another": [x for x in titles if any(x in own for own in found.values())]}
        for by, own in found.items():
            yield f"{_verb(own, 'is', 'are')} beaten or equalled on everything by {by}."

    def _leader(self, among: str, alone: str | None) -> Iterator[str]:
        eligible = self._having(Standing.MEETS) if self._judged else list(self._done)
        if not eligible or len(self._done) < 2:
            return
        yields = [
            pair
            for pair in self._done[eligible[0]].scores.items()
            if yield_rank(pair[1]) is not None
        ]
        for name, score in sorted(yields, key=lambda pair: yield_rank(pair[1]) or 0):
            totals = self._totals(name, score)
            if totals.keys() >= set(eligible):
                break
        else:
            return

        def top(titles: Sequence[str]) -> str:
            return max(titles, key=lambda title: totals[title].value[0])

        def shown(title: str) -> str:
            return f"{with_errors([totals[title].at(0)])[0]} {score.units}".strip()

        def apart(first: str, second: str) -> bool:
            gap, error = difference(totals[first], totals[second]).at(0)
            return gap > max(DOUBT * np.nan_to_num(error), 1e-9 * abs(totals[first].value[0]))

        best, what = top(eligible), score.title(name) + " in total" * (len(score.elements) > 1)
        if others := [title for title in eligible if title != best]:
            yield f"{among * self._judged}{best} gives most: its {what} is {shown(best)}."
        elif alone:
            yield f"{alone} {what} is {shown(best)}."
        if close := [title for title in others if not apart(best, title)]:
            yield (
                f"{_verb(close, 'gives', 'give')} as much, within Monte Carlo error: too close to "
                "call."
            )
        if costs := list(self._costs(best, others, name))[:_MOST_COSTS]:
            yield f"What that costs: {'; '.join(costs)}."
        if apart(
            overall := top([best, *(x for x in self._having(Standing.MISSES) if x in totals)]), best
        ):
            yield f"The objectives have a price: {overall} would give {shown(overall)}."

    def _totals(self, name: str, like: Score) -> dict[str, Estimate]:
        scores = {title: entry.scores.get(name) for title, entry in self._done.items()}
        return {
            title: own.estimate.sums([list(range(len(own.elements)))])
            for title, own in scores.items()
            if own and own.units == like.units and np.isfinite(own.estimate.value).all()
        }

    def _costs(self, best: str, others: Sequence[str], catch: str) -> Iterator[str]:
        ahead = [(x, gap) for x in others for gap in self._gaps(x, best) if gap.score > 1]
        for name, own in grouped(ahead, lambda pair: pair[1].statistic).items():
            if name != catch:
                rival, gap = max(own, key=lambda pair: pair[1].score)
                scores = [self._done[title].scores[name] for title in (rival, best)]
                theirs, ours = with_errors([x.estimate.at(gap.element) for x in scores])
                part = f" ({element})" if (element := scores[0].elements[gap.element]) else ""
                yield f"{scores[0].title(name)}{part} is {ours}, against {theirs} under {rival}"


def _sign(score: Score) -> int:
    """A cap on the catch does not make less of it better."""
    return (
        1
        if yield_rank(score) is not None
        else {"higher": 1, "lower": -1}.get(score.better or "", 0)
    )
