"""Ask a procedure for advice, and make what it says usable."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from mse_cli.core.arrays import Array, each
from mse_cli.core.data import Data, Series
from mse_cli.core.events import Event, Tally
from mse_cli.core.fishery import Fishery
from mse_cli.core.layout import Quantity, Variable
from mse_cli.core.limits import Bounds
from mse_cli.core.monitoring import Commission
from mse_cli.core.procedure import Policy, Procedure, Setting, Target
from mse_cli.errors import RunError

UNDEFINED = Event("undefined_advice", "the rule gave no number, so the previous advice was kept")
NEGATIVE = Event("negative_advice", "the rule asked for less than zero, so the advice was zero")


@dataclass(frozen=True)
class Plan:
    """A designed procedure, with all that the closed loop needs to know about it."""

    policy: Policy
    setting: Setting
    observes: tuple[str, ...]
    bounds: Bounds | None
    initial_advice: Array | None  # as given, or else as designed for a model with no past fishing
    quantities: tuple[Quantity, ...]
    lag: int = 0  # steps; see `Procedure.least_lag`
    commissions: Mapping[str, Commission] = field(default_factory=dict)
    reports: Mapping[str, Variable] = field(default_factory=dict)
    given_advice: bool = False  # whether the config says what is in force at the first decision
    knows_last_catch: bool = False
    reads_once: bool = False

    @classmethod
    def design(
        cls,
        procedure: Procedure,
        nominal: Fishery,
        management_interval: float | None = None,
        target: Target | None = None,
        agreed: Sequence[float | list[float]] = (),
    ) -> "Plan":
        layout = nominal.layout
        years = procedure.management_interval or management_interval or procedure.usual_interval
        interval = layout.steps_in(years) if years else layout.decision_steps
        catches = tuple(each(catch, layout.controls["catch"].size) for catch in agreed)
        target = target or layout.default_target
        setting = Setting(nominal, procedure.control(layout), interval, target, catches)
        policy, size = procedure.design(setting), setting.advice.size
        initial = None
        if procedure.initial_advice is not None and not agreed:
            initial = each(procedure.initial_advice, size)
        elif not setting.has_past_fishing:
            initial = policy.standing_advice()
        return cls(
            policy=policy,
            setting=setting,
            observes=tuple(procedure.observes(nominal)),
            bounds=procedure.limits.bounds(size) if procedure.limits else None,
            initial_advice=initial,
            quantities=tuple(policy.quantities()),
            lag=layout.steps_in(procedure.least_lag),
            commissions=procedure.commissions(nominal),
            reports=procedure.reports(nominal),
            knows_last_catch=procedure.knows_last_catch,
            reads_once=procedure.reads_once,
            given_advice=procedure.initial_advice is not None or bool(agreed),
        )

    def decisions(self, steps: int) -> list[int]:
        """Among so many steps from its first."""
        further = self.policy.further_decisions(self.setting.nominal.layout, steps)
        return sorted({*range(0, steps, self.setting.interval), *further})

    def limits(self) -> list[Quantity]:
        if self.bounds is None:
            return []
        return [
            Quantity.of("min_advice", self.bounds.lowest, "lowest advice", self.setting.advice),
            Quantity.of("max_advice", self.bounds.highest, "highest advice", self.setting.advice),
        ]


class Manager:
    """Applies a plan to one batch of replicates."""

    def __init__(
        self, plan: Plan, replicates: range, tally: Tally, last_fishing: Array | None = None
    ) -> None:
        """`last_fishing` is the real catch or effort of the year before the first decision."""
        self._plan, self._last_fishing = plan, last_fishing
        self._replicates = replicates
        self._rule = plan.policy.start()
        self._shape = (len(replicates), plan.setting.advice.size)
        self._advice = np.full(self._shape, np.nan)
        self.data = Data(plan.setting.nominal, tally, self._advice)
        self.data.first_replicate = replicates.start
        self.data.first_year = plan.setting.nominal.calendar_start
        self._decided = False
        for year, catch in enumerate(
            plan.setting.agreed if plan.setting.control == "catch" else ()
        ):
            self.data.advice_since[plan.setting.nominal.layout.steps_in(year)] = np.full(
                self._shape, catch
            )

    def decide(self, step: int, surveys: dict[str, Series], standing: Array | None = None) -> Array:
        """`standing` is the advice really in force, where that is not the manager's own."""
        data = self.data
        data.step, data.surveys = (
            step,
            self._old_enough(step, surveys) if self._plan.lag else surveys,
        )
        data.has_advice = self._decided or self._plan.given_advice or standing is not None
        lasted = (
            self._plan.setting.interval if self._decided else data.nominal.layout.steps_per_year
        )
        in_force = self._advice if self._decided else self._begin()
        previous = self._advice
        if standing is not None:
            previous = in_force = np.where(np.isnan(standing), previous, standing)
        data.previous_advice, data.advice_since[step - lasted] = previous.copy(), previous
        advice = self._shaped(self._rule(data))
        # Two reductions are quicker than the masks, and NaN fails both comparisons.
        if not (advice.min() >= 0 and advice.max() < np.inf):
            advice = self._repaired(advice, previous)
        if self._plan.bounds:
            data.workings["advice_before_limits"] = advice
            advice = self._plan.bounds.apply(advice, in_force, data.tally)
        self._advice = advice
        return advice

    def _old_enough(self, step: int, surveys: dict[str, Series]) -> dict[str, Series]:
        found, layout = dict(surveys), self.data.nominal.layout
        for name in surveys.keys() - self._plan.commissions.keys():
            steps, values = surveys[name]
            count = np.searchsorted(steps, step - self._plan.lag + layout.variable(name).is_state)
            found[name] = Series(steps[:count], values[:count])
        return found

    def _begin(self) -> Array:
        """Gives what the limits on change hold from. A rule may see that only through a survey."""
        self._decided = True
        for event in (UNDEFINED, NEGATIVE):
            self.data.tally.add(event, np.zeros(self._shape, dtype=bool))
        if self._plan.initial_advice is not None:
            self._advice[:] = self._plan.initial_advice
            return self._advice
        real = self._advice.copy() if self._last_fishing is None else self._last_fishing
        self._advice[:] = real
        control = self._plan.setting.control
        if control in self.data.surveys and not self._plan.setting.agreed:
            seen = self.data.yearly(control, 1)[0]
            first, second = (real, seen) if self._plan.knows_last_catch else (seen, real)
            self._advice[:] = np.where(np.isnan(first), second, first)
        return np.where(np.isnan(real), self._advice, real)

    def _shaped(self, result: ArrayLike) -> Array:
        replicates, size = self._shape
        if result is None:
            raise RunError("`advise` returned nothing; it needs a `return`")
        advice = np.array(result, dtype=float)
        if advice.shape == self._shape:
            return advice
        if size == 1 and advice.shape == (replicates,):
            return advice[:, None]
        if advice.shape in ((), (size,), (1, size)):
            return np.full(self._shape, advice)
        elements = self._plan.setting.advice.elements
        columns = f"one column for each {elements.dimension}" if elements else "one column"
        raise RunError(
            f"the advice has the shape {advice.shape}, but {self._shape} is needed: "
            f"one row for each replicate of the batch, and {columns}"
        )

    def _repaired(self, advice: Array, previous: Array) -> Array:
        undefined = np.isnan(advice)
        advice = np.where(undefined, previous, advice)
        if not np.isfinite(advice).all():
            row, column = np.argwhere(~np.isfinite(advice))[0]
            where = f"in replicate {self._replicates[row]} at year {self.data.year:g}"
            if not undefined[row, column]:
                raise RunError(f"the advice is infinite {where}")
            raise RunError(
                f"the advice is not a number {where}, and there is no earlier advice to keep; "
                "see `initial_advice`"
            )
        self.data.tally.add(UNDEFINED, undefined)
        self.data.tally.add(NEGATIVE, advice < 0)
        return np.maximum(advice, 0)
