"""How a candidate's statistics become a score and a verdict."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mse_cli.config.spec import Problem, Range, SpecError
from mse_cli.core.estimates import WEIGHTED, WORST_CASE, Estimate, combine, worst
from mse_cli.core.objectives import Evidence, Standing
from mse_cli.core.statistic import Direction
from mse_cli.engine.evaluation import Evaluation
from mse_cli.errors import unknown
from mse_cli.experiment.blocks.tune import Tune
from mse_cli.experiment.cases import Case
from mse_cli.experiment.schema import Config


@dataclass(frozen=True)
class Goal:
    """One statistic, or one element of it, that the search looks at."""

    statistic: str
    columns: list[int]
    sign: float = 1.0  # 1 if higher is better


@dataclass(frozen=True)
class Marks:
    """NaN throughout for a candidate without results."""

    score: tuple[float, float]
    violation: float  # 0 if it meets the constraints
    values: dict[str, tuple[float, float]]  # by goal: the mean element, or if limited, the worst

    # Every element and scenario that is constrained, with its limits.
    evidence: tuple[tuple[Evidence, float, float], ...] = ()

    def standing(self, doubt: float | None = None) -> Standing:
        """Against the constraints, allowing for Monte Carlo error."""
        usual = Standing.MEETS if self.violation == 0 else Standing.MISSES
        return min((x.standing(low, high, doubt) for x, low, high in self.evidence), default=usual)

    @property
    def acceptable(self) -> bool:
        return self.violation == 0 and bool(np.isfinite(self.score[0]))


class Scorer:
    def __init__(self, config: Config, tune: Tune, procedure: str, cases: Sequence[Case]) -> None:
        self._procedure, self.goals = procedure, {}
        self._statistics, self.is_largest = config.statistics, tune.method == "largest"
        self._is_random = any(case.truth.is_random for case in cases)
        self.doubts: list[Problem] = []
        for block in ("constraints", "target", "objective"):
            for name in getattr(tune, block):
                goal = _goal((block, name), _choices(cases[0], procedure))
                direction, doubt = _direction(config, goal.statistic)
                self.goals[name] = replace(goal, sign=1 if direction == "higher" else -1)
                if doubt and (
                    block == "objective" or (tune.target and tune.scenario == WORST_CASE)
                ):
                    self.doubts.append(Problem((block, name), doubt))
        order = dict.fromkeys([*tune.objective, *self.goals])
        self.goals = {name: self.goals[name] for name in order}
        self.weights: Mapping[str, float] = tune.objective
        self.constraints = dict(tune.constraints)
        for name, value in tune.target.items():
            # The winner is the nearest to the target on its good side.
            self.constraints[name] = (
                Range(min=value) if self.goals[name].sign > 0 else Range(max=value)
            )

    def marks(self, evaluation: Evaluation, scenario: str) -> Marks:
        found = {
            name: self._estimates(evaluation, scenario, goal) for name, goal in self.goals.items()
        }
        if not all(found.values()):
            return Marks((np.nan, np.nan), np.nan, dict.fromkeys(self.goals, (np.nan, np.nan)))
        means = {
            name: _mean(worst(own, "higher" if self.goals[name].sign > 0 else "lower"))
            for name, own in found.items()
        }
        values = {name: mean.at(0) for name, mean in means.items()}
        violation, evidence = 0.0, []
        for name, limits in self.constraints.items():
            low, high = limits.limits
            pairs = [own.at(i) for own in found[name] for i in range(len(own.value))]
            excess = np.array([np.maximum(low - value, value - high) for value, _ in pairs])
            values[name] = pairs[int(excess.argmax())]
            violation += float(np.maximum(excess.max(), 0)) / (abs(limits.max or limits.min or 1))
            replicates = found[name][0].influence.replicates
            is_share = self._statistics[self.goals[name].statistic].is_share
            evidence += [
                (Evidence(*x, replicates, is_share, self._is_random), low, high) for x in pairs
            ]

        terms = [
            (weight * self.goals[name].sign, means[name]) for name, weight in self.weights.items()
        ]
        if self.is_largest:  # the study puts the parameter's value in place of the score
            return Marks((0, 0), violation, values, tuple(evidence))
        if not terms:
            (name,) = self.constraints
            score = -self.goals[name].sign * values[name][0], values[name][1]
            return Marks(score, violation, values, tuple(evidence))
        return Marks(combine(terms).at(0), violation, values, tuple(evidence))

    def _estimates(self, evaluation: Evaluation, scenario: str, goal: Goal) -> list[Estimate]:
        """The worst case is judged on every scenario, so that both sides of a range hold."""
        key = WEIGHTED if scenario == WORST_CASE else scenario, self._procedure, goal.statistic
        if key not in evaluation.estimates:
            return []
        every = scenario == WORST_CASE
        found = evaluation.of_each_scenario(*key[1:]) if every else [evaluation.estimates[key]]
        return [estimate.sums([[column] for column in goal.columns]) for estimate in found]


def _direction(config: Config, name: str) -> tuple[Direction, str]:
    """For the score. A cap on the catch does not make less catch the aim, so nature comes first."""
    statistic = config.statistics[name]
    natural, bounded = config.natural_direction(name), config.bounded_direction(name)
    direction = statistic.better or natural or bounded or statistic.direction
    if statistic.better or {natural, bounded} - {None} == {direction}:
        return direction, ""
    cause = "its limit suggests otherwise" if natural else "nothing says which way is good"
    return direction, f"{direction} is taken as better, but {cause}; give the statistic `better`"


def _mean(estimate: Estimate) -> Estimate:
    size = len(estimate.value)
    return estimate if size == 1 else combine([(1 / size, estimate.sums([list(range(size))]))])


def _choices(case: Case, procedure: str) -> Iterator[tuple[str, Goal]]:
    for name, statistic in case.measured(procedure).items():
        elements = statistic.label(case.context(procedure)).elements
        names = elements.names if elements else ()
        yield name, Goal(name, list(range(len(names) or 1)))
        for column, element in enumerate(names):
            yield f"{name}.{element}", Goal(name, [column])


def _goal(keys: tuple[str, str], choices: Iterator[tuple[str, Goal]]) -> Goal:
    known = dict(choices)
    if keys[1] not in known:
        raise SpecError(Problem(keys, unknown("statistic", keys[1], known)))
    return known[keys[1]]
