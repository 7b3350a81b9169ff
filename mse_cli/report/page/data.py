"""What the page's scripts need to work the statistics out again, exactly, under other weights."""

import base64
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mse_cli.core.arrays import Array
from mse_cli.core.estimates import COMBINED, WEIGHTED
from mse_cli.core.statistic import Samples
from mse_cli.errors import harmless
from mse_cli.report.answer import contenders, measures_catch, yield_rank
from mse_cli.report.entries import Entry, entries
from mse_cli.report.page.series import kobe_shares, time_series
from mse_cli.statistics.risks._largest_share import normal_draws
from mse_cli.storage.reader import Results, Score

_MOST_PROCEDURES, _MOST_NUMBERS, _MOST_BITS = 200, 250_000, 12_000_000
# By procedure, and then by scenario, with the weighted one last.
_Grid = Sequence[Sequence[Entry | None]]


def explorer_data(results: Results) -> dict[str, Any] | None:
    """None if there is too much to explore."""
    with results.reading():
        found = contenders(entries(results))
        scenarios = [name for name in found if name not in COMBINED]
        procedures = list(found[scenarios[0]])
        places = scenarios + [WEIGHTED] * (WEIGHTED in found)
        grid = [[found[place].get(name) for place in places] for name in procedures]
        kinds: dict[tuple[Any, ...], Score] = {}
        for entry in (entry for row in grid for entry in row if entry):
            for name, score in entry.scores.items():
                kinds.setdefault((name, score.units, score.elements), score)
        cells = len(procedures) * len(places)
        size = sum(
            len(x.elements) * len(places) + cells * measures_catch(x) for x in kinds.values()
        )
        if len(procedures) > _MOST_PROCEDURES or cells * size > _MOST_NUMBERS:
            return None
        budget = _MOST_BITS // max(sum(map(_is_worst_year, kinds.values())), 1)
        statistics = [
            _statistic(key[0], score, grid, len(scenarios), budget) for key, score in kinds.items()
        ]
        given = results.provenance.config.get("statistics", {})
        for own in statistics:
            own["declared"] = given.get(own["name"], {}).get("better")
        runs = [[entry.run if entry else None for entry in row[: len(scenarios)]] for row in grid]
        examples = [next(iter(found[name].values())).run for name in scenarios]
        years = max((own.get("years", 0) for own in statistics), default=0)
        data = {
            "procedures": procedures,
            "scenarios": [
                {"name": x.scenario, "weight": x.weight, "isRandom": x.is_random} for x in examples
            ],
            "replicates": examples[0].replicates,
            "status": [[run.status if run else "failed" for run in row] for row in runs],
            "statistics": statistics,
            "normals": _encoded(normal_draws(years).T.astype("<f4")),
            "series": time_series(runs),
            "kobe": kobe_shares(runs),
        }
    return _as_json(data)


def _statistic(
    name: str, example: Score, grid: _Grid, scenarios: int, budget: int
) -> dict[str, Any]:
    def own(entry: Entry | None) -> Score | None:
        score = entry.scores.get(name) if entry else None
        return (
            score
            if score and (score.units, score.elements) == (example.units, example.elements)
            else None
        )

    scores, goal = [list(map(own, row)) for row in grid], example.definition.get("objective") or {}
    found = {
        "name": name,
        "title": example.title(name),
        "description": example.description,
        "units": example.units,
        "elements": example.elements,
        "better": example.better if yield_rank(example) is None else "higher",
        "yieldRank": yield_rank(example),
        "isShare": example.is_share,
        "isCatch": measures_catch(example),
        "min": goal.get("min"),
        "max": goal.get("max"),
        "stored": [
            [x and {"value": x.estimate.value, "error": x.estimate.std_error} for x in row]
            for row in scores
        ],
    }
    if found["isCatch"]:
        totals = [
            x.estimate.sums([list(range(len(x.elements)))]).influence if x else None
            for row in scores
            for x in row
        ]
        found["totalCovariance"] = _covariance(totals)[0]
    mixed = [
        (entries[:scenarios], row[:scenarios]) if scenarios > 1 and row[-1] else None
        for entries, row in zip(grid, scores, strict=True)
    ]
    runs = [entry.run for pair in mixed if pair for entry in pair[0] if entry]
    if not any(name in run.datasets("influence") for run in runs) and all(
        map(_is_linear, grid, scores)
    ):
        found["covariance"] = [
            pair and _covariance([x.estimate.influence if x else None for x in pair[1]])
            for pair in mixed
        ]
    elif (
        _is_worst_year(example)
        and sum(run.datasets("samples")[name].size for run in runs) <= budget
    ):
        samples = [
            pair and [x.run.datasets("samples")[name][()] for x in pair[0] if x] for pair in mixed
        ]
        if all(np.isin(x, (0, 1)).all() for row in samples for x in row or ()):
            found["years"] = next(row[0].shape[-1] for row in samples if row)
            found["beyond"] = [
                row and [_encoded(np.packbits(x.astype(bool))) for x in row] for row in samples
            ]
    return found


def _is_worst_year(score: Score) -> bool:
    return (score.definition["type"], score.definition.get("over")) == ("risk", "worst_year")


def _is_linear(entries: Sequence[Entry | None], scores: Sequence[Score | None]) -> bool:
    """Whether the weighted value is the weighted mean of the values. A user's own may not be."""
    if len(scores) == 1 or scores[-1] is None:
        return True
    parts = [
        (x.run.weight, s.estimate.value)
        for x, s in zip(entries[:-1], scores, strict=False)
        if x and s and x.run.weight
    ]
    mean = np.average(
        [value for _, value in parts], axis=0, weights=[weight for weight, _ in parts]
    )
    return np.allclose(mean, scores[-1].estimate.value, 1e-9, 0, equal_nan=True)


def _covariance(parts: Sequence[Samples | None]) -> Array:
    """Of their means, as (element, part, part). A missing part counts as a constant."""
    count, elements = next(x.shape for x in parts if x)
    products, sums = (
        np.zeros((elements, len(parts), len(parts))),
        np.zeros((elements, len(parts), 1)),
    )

    def read(rows: slice) -> Array:
        blank = np.zeros((len(range(count)[rows]), elements))
        return np.array([x.read(rows) if x else blank for x in parts]).transpose(2, 0, 1)

    origin, size = None, max(1, 1_000_000 // (elements * len(parts)))
    with np.errstate(all="ignore"):
        for first in range(0, count, size):
            block = read(slice(first, first + size))
            origin = block[..., :1] if origin is None else origin
            block = block - origin
            products, sums = (
                products + block @ block.swapaxes(1, 2),
                sums + block.sum(axis=2, keepdims=True),
            )
        return (products - sums * sums.swapaxes(1, 2) / count) / np.float64(count * (count - 1))


def _encoded(values: Any) -> str:
    return base64.b64encode(values.tobytes()).decode()


def _as_json(value: Any) -> Any:
    """An undefined number becomes null, and an infinite one its name."""
    if isinstance(value, np.ndarray):
        return value.tolist() if np.isfinite(value).all() else _as_json(value.tolist())
    if isinstance(value, Mapping):
        return {key: _as_json(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_as_json, value))
    if isinstance(value, float) and not np.isfinite(value):
        return None if np.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return harmless(value) if isinstance(value, str) else value
