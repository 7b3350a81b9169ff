"""Confirm a winner at a stated confidence, on replicates that the search never saw.

The contenders are tested in a fixed order, from the safest to the best, until one cannot be
confirmed. A wrong winner needs the first unsafe contender to pass, so their number does not matter.
Each has up to three looks at ever more replicates, which share the chance of that.
"""

import math
from collections.abc import Callable, Iterator, Sequence

from mse_cli.core.objectives import Standing
from mse_cli.engine.evaluation import Evaluation
from mse_cli.studies.tuning.findings import Attempt, Candidate
from mse_cli.studies.tuning.scoring import Marks

_LOOKS, _GROWTH, _LEAST = 3, 4, 250
# Standard errors inside the constraints.
_RUNGS = (4, 3, 2.5, 2, 1.5, 1.25, 1, 0.75, 0.5, 0.25, 0, -0.5)


def sizes(searched: int, most: int | None) -> list[int]:
    first = max(searched, _LEAST)
    most = most or max(min(first * _GROWTH ** (_LOOKS - 1), 10_000), first)
    return sorted({min(first * _GROWTH**look, most) for look in range(_LOOKS - 1)} | {most})


def _room(marks: Marks) -> float:
    """How far a candidate is inside its nearest limit, in standard errors."""
    found = [math.inf]
    for own, *limits in marks.evidence:
        for limit, gap in zip(limits, (own.value - limits[0], limits[1] - own.value), strict=True):
            error = own.std_error if own.std_error > 0 else 0
            # A rare event's own error is too small.
            if own.is_share and own.is_random and 0 < limit < 1:
                error = max(error, math.sqrt(limit * (1 - limit) / own.replicates) / 2)
            found.append(gap / error if error else math.copysign(math.inf, gap + 1e-300))
    return min(found)


def contenders(candidates: Sequence[Candidate]) -> list[Candidate]:
    judged = [x for x in candidates if math.isfinite(x.marks.score[0] + x.marks.violation)]
    ranked = sorted(((x, _room(x.marks)) for x in judged), key=lambda pair: -pair[0].marks.score[0])
    most = max((room for _, room in ranked), default=-math.inf)
    if most < _RUNGS[-1]:
        return []
    safest = [x for x, room in ranked if room >= min(most, _RUNGS[0])]
    chosen = [safest[len(safest) // 2]]
    chosen += [next(x for x, room in ranked if room >= min(rung, most)) for rung in _RUNGS]
    return list({candidate.number: candidate for candidate in chosen}.values())


def confirm(
    chain: Sequence[Candidate],
    looks: Sequence[int],
    confidence: float,
    run: Callable[[Candidate, int], tuple[Evaluation, Marks]],
) -> Iterator[Attempt]:
    doubt = (1 - confidence) / len(looks)
    for candidate in chain:
        for replicates in looks:
            evaluation, marks = run(candidate, replicates)
            if (standing := marks.standing(doubt)) != Standing.TOO_CLOSE:
                break
        yield Attempt(candidate, replicates, evaluation, marks, standing == Standing.MEETS)
        if standing != Standing.MEETS:
            return
