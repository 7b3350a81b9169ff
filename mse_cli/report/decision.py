"""Tables of procedures against statistics."""

import math
from collections.abc import Iterator, Mapping, Sequence

from mse_cli.config.document import setting
from mse_cli.core.objectives import DOUBT, Standing
from mse_cli.errors import counted
from mse_cli.report.document import Cell, Grid, Row
from mse_cli.report.entries import Entry
from mse_cli.report.numbers import number, with_errors
from mse_cli.storage.reader import Score

_VERDICTS = {Standing.MISSES: "missed", Standing.TOO_CLOSE: "too close", Standing.MEETS: "met"}


def heading(name: str, score: Score) -> str:
    units = f" ({score.units})" if score.units else ""
    limits = (score.definition.get("objective") or {}).items()
    words = {"min": "at least", "max": "at most"}
    goal = " and ".join(f"{words[side]} {number(x)}" for side, x in limits if x is not None)
    return f"{score.title(name)}: {score.description}{units}" + (
        f"; objective: {goal}" if goal else ""
    )


def decision_grid(
    columns: Mapping[str, Entry], *, differences: bool = False, by_name: bool = False
) -> Grid:
    """A row for each element of each statistic, and a column for each entry.

    Statistics of one name share their rows only if they mean the same, or with `by_name`.
    """
    lines: dict[tuple[str, str], dict[str, tuple[float, float]]] = {}
    better = {}
    for title, entry in columns.items():
        for name, score in entry.scores.items():
            estimate = entry.differences.get(name) if differences else score.estimate
            better[group := name if by_name else heading(name, score)] = score.better
            for index, element in enumerate(score.elements):
                if estimate:
                    lines.setdefault((group, element), {})[title] = estimate.at(index)
    blank = {t: Cell("" if e.run.status == "done" else e.run.status) for t, e in columns.items()}
    rows, order = [], list(better)
    for (group, element), pairs in sorted(lines.items(), key=lambda line: order.index(line[0][0])):
        cells = _cells(list(pairs.values()), better[group], "+" if differences else "")
        filled = blank | dict(zip(pairs, cells, strict=True))
        rows.append(Row([element], list(filled.values()), group))
    return Grid([""], list(columns), rows)


def _cells(pairs: Sequence[tuple[float, float]], better: str | None, sign: str = "") -> list[Cell]:
    """A spread that noise could explain is not shaded."""
    values = [value for value, _ in pairs if math.isfinite(value)]
    noise = max((error for _, error in pairs if math.isfinite(error)), default=0)
    low, high = min(values, default=0), max(values, default=0)

    def merit(value: float) -> float | None:
        level = high - low <= max(DOUBT * noise, 1e-9 * abs(high))
        if level or not better or not math.isfinite(value):
            return None
        return (value - low if better == "higher" else high - value) / (high - low)

    texts = with_errors(pairs, sign)
    return [Cell(text, merit(value), value) for text, (value, _) in zip(texts, pairs, strict=True)]


def sweep_grid(points: Sequence[Entry], *, differences: bool = False) -> tuple[Grid, list[str]]:
    """A row for each point of one procedure, and the meaning of the columns."""
    paths = list(dict.fromkeys(path for entry in points for path in entry.run.point.values))
    flipped = decision_grid(
        {str(i): e for i, e in enumerate(points)}, differences=differences, by_name=True
    )
    scores = (own for entry in points for own in entry.scores.items())
    meanings = [f"{name}, " * (x.title(name) != name) + heading(name, x) for name, x in scores]
    columns = [f"{row.group}\n{row.labels[0]}".strip() for row in flipped.rows]
    rows, verdicts = [], [min(entry.standings.values(), default=None) for entry in points]
    judged = any(verdict is not None for verdict in verdicts)
    for index, (entry, verdict) in enumerate(zip(points, verdicts, strict=True)):
        values = entry.run.point.values
        labels = [setting(values[path]) if path in values else "" for path in paths]
        cells = [row.cells[index] for row in flipped.rows] or [Cell(entry.run.status)]
        if judged and not differences:
            cells.append(Cell("" if verdict is None else _VERDICTS[verdict]))
        rows.append(Row(labels, cells))
    columns += ["objectives"] * (judged and not differences)
    return Grid(paths, columns or ["status"], rows), meanings


def idle_axes(found: Sequence[Entry]) -> Iterator[str]:
    """The swept paths along which every statistic of every procedure stays the same."""
    for path in dict.fromkeys(path for entry in found for path in entry.run.point.values):
        results: dict[str, list[bytes]] = {}
        for entry in (entry for entry in found if path in entry.run.point.values):
            others = {key: x for key, x in entry.run.point.values.items() if key != path}
            values = b"".join(score.estimate.value.tobytes() for score in entry.scores.values())
            results.setdefault(f"{entry.run.scenario} {entry.run.procedure} {others}", []).append(
                values
            )
        if all(len(own) > 1 and len(set(own)) == 1 and own[0] for own in results.values()):
            yield path


def objectives(columns: Mapping[str, Entry]) -> Iterator[str]:
    """One line for each procedure, if any statistic has an objective."""
    for title, entry in columns.items():
        if missed := named(entry, Standing.MISSES):
            yield f"{title} misses {missed}."
        elif doubtful := named(entry, Standing.TOO_CLOSE):
            yield (
                f"{title} is within Monte Carlo error of the objective for {doubtful}: "
                f"too close to call on {counted(entry.run.replicates, 'replicate')}."
            )
        elif entry.standings:
            yield f"{title} meets all the objectives."


def named(entry: Entry, wanted: Standing) -> str:
    """The statistics, and their elements, that have this standing."""
    where: dict[str, list[str]] = {}
    for (name, element), standing in entry.standings.items():
        if standing == wanted:
            score = (entry.members or (entry,))[0].scores[name]
            where.setdefault(score.title(name), []).append(element)
    return ", ".join(
        f"{name} ({', '.join(own)})" if any(own) else name for name, own in where.items()
    )
