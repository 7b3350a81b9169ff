"""How a candidate's statistics become a score and a verdict."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from mse_cli.config.spec import Problem, Range, SpecError
from mse_cli.core.estimates import Estimate, combine
from mse_cli.engine.evaluation import Evaluation
from mse_cli.errors import unknown
from mse_cli.experiment.blocks.tune import Tune
from mse_cli.experiment.cases import Case


@dataclass(frozen=True)
class Goal:
    """One statistic, or one element of it, that the search looks at."""

    statistic: str
    columns: list[int]
    sign: float  # 1 if higher is better


@dataclass(frozen=True)
class Marks:
    """NaN throughout for a candidate without results."""

    score: tuple[float, float]
    violation: float  # 0 if it meets the constraints
    values: dict[str, tuple[float, float]]  # by goal: the mean element, or if limited, the worst

    @property
    def acceptable(self) -> bool:
        return self.violation == 0 and bool(np.isfinite(self.score[0]))


class Scorer:
    def __init__(self, tune: Tune, procedure: str, case: Case) -> None:
        self._procedure, self.goals = procedure, {}
        for block in ("objective", "constraints", "target"):
            for name in getattr(tune, block):
                self.goals[name] = _goal((block, name), _choices(case, procedure))
        self.weights: Mapping[str, float] = tune.objective
        self.constraints = dict(tune.constraints)
        for name, value in tune.target.items():
            # The winner is the nearest to the target on its good side.
            self.constraints[name] = (
                Range(min=value) if self.goals[name].sign > 0 else Range(max=value)
            )

    def marks(self, evaluation: Evaluation, scenario: str) -> Marks:
        found = {}
        for name, goal in self.goals.items():
            if (
                estimate := evaluation.estimates.get((scenario, self._procedure, goal.statistic))
            ) is None:
                return Marks((np.nan, np.nan), np.nan, dict.fromkeys(self.goals, (np.nan, np.nan)))
            found[name] = estimate.sums([[column] for column in goal.columns])
        means = {name: _mean(estimate) for name, estimate in found.items()}
        values, violation = {name: mean.at(0) for name, mean in means.items()}, 0.0
        for name, limits in self.constraints.items():
            low, high = limits.limits
            excess = np.maximum(low - found[name].value, found[name].value - high)
            values[name] = found[name].at(int(excess.argmax()))
            violation += float(np.maximum(excess.max(), 0)) / (abs(limits.max or limits.min or 1))
        terms = [
            (weight * self.goals[name].sign, means[name]) for name, weight in self.weights.items()
        ]
        if not terms:
            (name,) = self.constraints
            return Marks(
                (-self.goals[name].sign * values[name][0], values[name][1]), violation, values
            )
        return Marks(combine(terms).at(0), violation, values)


def _mean(estimate: Estimate) -> Estimate:
    size = len(estimate.value)
    return estimate if size == 1 else combine([(1 / size, estimate.sums([list(range(size))]))])


def _choices(case: Case, procedure: str) -> Iterator[tuple[str, Goal]]:
    for name, statistic in case.measured(procedure).items():
        elements = statistic.label(case.context(procedure)).elements
        names, sign = (
            elements.names if elements else (),
            1 if statistic.direction == "higher" else -1,
        )
        yield name, Goal(name, list(range(len(names) or 1)), sign)
        for column, element in enumerate(names):
            yield f"{name}.{element}", Goal(name, [column], sign)


def _goal(keys: tuple[str, str], choices: Iterator[tuple[str, Goal]]) -> Goal:
    known = dict(choices)
    if keys[1] not in known:
        raise SpecError(Problem(keys, unknown("statistic", keys[1], known)))
    return known[keys[1]]
