"""Tables of procedures against statistics."""

import math
from collections.abc import Iterator, Mapping, Sequence

from mse_cli.config.document import setting
from mse_cli.report.document import Cell, Grid, Row
from mse_cli.report.entries import Entry
from mse_cli.report.numbers import number, with_errors
from mse_cli.storage.reader import Score

_DOUBT = 2  # standard errors within which an objective is too close to call


def heading(name: str, score: Score) -> str:
    units = f" ({score.units})" if score.units else ""
    limits = (score.definition.get("objective") or {}).items()
    words = {"min": "at least", "max": "at most"}
    goal = " and ".join(f"{words[side]} {number(x)}" for side, x in limits if x is not None)
    return f"{name}: {score.description}{units}" + (f"; objective: {goal}" if goal else "")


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
            better[group := name if by_name else heading(name, score)] = score.definition["better"]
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


def _cells(pairs: Sequence[tuple[float, float]], better: str, sign: str = "") -> list[Cell]:
    """A spread that noise could explain is not shaded."""
    values = [value for value, _ in pairs if math.isfinite(value)]
    noise = max((error for _, error in pairs if math.isfinite(error)), default=0)
    low, high = min(values, default=0), max(values, default=0)

    def merit(value: float) -> float | None:
        if high - low <= max(_DOUBT * noise, 1e-9 * abs(high)) or not math.isfinite(value):
            return None
        return (value - low if better == "higher" else high - value) / (high - low)

    texts = with_errors(pairs, sign)
    return [Cell(text, merit(value)) for text, (value, _) in zip(texts, pairs, strict=True)]


def sweep_grid(points: Sequence[Entry], *, differences: bool = False) -> tuple[Grid, list[str]]:
    """A row for each point of one procedure, and the meaning of the columns."""
    paths = list(dict.fromkeys(path for entry in points for path in entry.run.point.values))
    flipped = decision_grid(
        {str(i): e for i, e in enumerate(points)}, differences=differences, by_name=True
    )
    meanings = [heading(*own) for entry in points for own in entry.scores.items()]
    columns = [f"{row.group}\n{row.labels[0]}".strip() for row in flipped.rows]
    rows = []
    for index, entry in enumerate(points):
        values = entry.run.point.values
        labels = [setting(values[path]) if path in values else "" for path in paths]
        cells = [row.cells[index] for row in flipped.rows] or [Cell(entry.run.status)]
        rows.append(Row(labels, cells))
    return Grid(paths, columns or ["status"], rows), meanings


def objectives(columns: Mapping[str, Entry]) -> Iterator[str]:
    """One line for each procedure, if any statistic has an objective."""
    for title, entry in columns.items():
        missed, doubtful, any_set = [], [], False
        for name, score in entry.scores.items():
            if goal := score.definition.get("objective"):
                any_set = True
                rooms = [_room(goal, *score.estimate.at(i)) for i in range(len(score.elements))]
                where = [e for e, room in zip(score.elements, rooms, strict=True) if room < -_DOUBT]
                if where:
                    missed.append(f"{name} ({', '.join(where)})" if any(where) else name)
                elif min(rooms) < _DOUBT:
                    doubtful.append(name)
        if missed:
            yield f"{title} misses {', '.join(missed)}."
        elif doubtful:
            yield f"{title} is within Monte Carlo error of the objective for {', '.join(doubtful)}."
        elif any_set:
            yield f"{title} meets all the objectives."


def _room(goal: Mapping[str, float | None], value: float, error: float) -> float:
    """How far inside the objective a value is, in standard errors."""
    low, high = goal.get("min"), goal.get("max")
    room = min(math.inf if low is None else value - low, math.inf if high is None else high - value)
    if math.isnan(value):
        return -math.inf
    return room / error if error > 0 else math.inf if room >= 0 else -math.inf
