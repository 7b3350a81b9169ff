"""The parameters and the design of the model predictive controller."""

import hashlib
from collections.abc import Generator, Iterator
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from mse_cli.config.document import plain
from mse_cli.config.spec import (
    Count,
    Each,
    Name,
    Number,
    Probability,
    Problem,
    Spec,
    SpecError,
    under,
)
from mse_cli.control.condensed import CondensedProblem, condense
from mse_cli.control.feasibility import Requirements
from mse_cli.control.linear import element_labels
from mse_cli.control.planning import ChanceLimit, Forecast, PlanningProblem
from mse_cli.core.arrays import Array, Indices, each
from mse_cli.core.fishery import Fishery
from mse_cli.core.layout import Layout, Quantity, check_each
from mse_cli.core.limits import Limits
from mse_cli.core.procedure import MAX_CATCH, Constant, Policy, Setting
from mse_cli.core.promises import Calibration, Limit, Trial
from mse_cli.core.streams import Quiet
from mse_cli.core.world import World
from mse_cli.errors import counted, unknown
from mse_cli.procedures._target import highest_advice
from mse_cli.procedures.control._regulated import LinearFeedback, Regulated, check_state
from mse_cli.procedures.control.mpc.calibration import Calibrate, calibrate
from mse_cli.procedures.control.mpc.policy import PredictiveControl
from mse_cli.procedures.control.mpc.targets import Targets

MAX_PLANNED, MAX_CONSTRAINTS = 3000, 20_000
Confidence = Annotated[Probability, Field(ge=0.5)]
# These leave the linear closed loop, and so the grid of promises, as it is.
_ONLY_FOR_PLANNING = {"state_limits", "constraint_probability", "limits", "horizon", "target"}


def _from_switch(value: Any) -> Any:
    return ({} if value else None) if isinstance(value, bool) else value


class StateLimit(Spec):
    min: Each[Number] | None = Field(None, description="Lower limit.")
    max: Each[Number] | None = Field(None, description="Upper limit.")
    relative_to: Name | None = Field(
        None,
        description="The limits are multiples of a reference point, or of the nominal `initial` "
        "level.",
    )
    probability: Each[Confidence] | None = Field(
        None, description="For this variable, in place of `constraint_probability`."
    )

    def range(self, size: int) -> tuple[Array, Array]:
        return (
            each(-np.inf if self.min is None else self.min, size),
            each(np.inf if self.max is None else self.max, size),
        )


class ModelPredictiveControl(Regulated):
    """Stochastic model predictive control: the regulator, bent as little as its limits allow."""

    horizon: Count = Field(20, le=500, description="Decisions planned ahead.")
    constraint_probability: Confidence = Field(
        0.9, description="The probability with which each state limit is to hold."
    )
    state_limits: dict[Name, StateLimit] = Field({}, description="Chance constraints, by variable.")
    calibrate: Annotated[Calibrate | None, BeforeValidator(_from_switch)] = Field(
        None,
        description="Simulate the loop first, and move the margins until the state limits hold "
        "with just the promised probability.",
    )
    plausible_models: dict[Name, dict[Name, Any]] = Field(
        {},
        description="Robust control: named sets of `model.` or `uncertainty.process.` overrides. "
        "The plan must meet the state limits under each of them and under the nominal model.",
    )
    backend: Literal["daqp", "cvxpy"] = Field(
        "daqp", description="cvxpy is the readable reference, and hundreds of times slower."
    )
    feasible_set_points: Count | None = Field(
        None,
        le=500,
        description="Store the feasible targets on a grid with this many points along each area.",
    )

    def check(self, nominal: Fishery) -> Iterator[Problem]:
        yield from super().check(nominal)
        layout = nominal.layout
        for name, limit in self.state_limits.items():
            keys = ("state_limits", name)
            problems = list(check_state(keys, name, layout, None)) or [
                problem
                for key, values in limit
                for problem in check_each((*keys, key), values, layout.variables[name].elements)
            ]
            yield from problems
            bases = [] if problems else ["initial", *layout.levels_of(layout.variables[name])]
            if bases and limit.relative_to not in (None, *bases):
                yield Problem(
                    (*keys, "relative_to"), unknown("base", str(limit.relative_to), bases)
                )
            if limit.min is None and limit.max is None:
                yield Problem(keys, "needs `min` or `max`")
            elif not problems and np.greater(*limit.range(layout.variables[name].size)).any():
                yield Problem((*keys, "min"), "is above `max`")
        yield from self._check_size(layout)
        if self.feasible_set_points and layout.variables[layout.stock].size > 2:
            yield Problem(("feasible_set_points",), "a grid is possible for one or two areas only")
        for key in () if self.state_limits else ("plausible_models", "calibrate"):
            if getattr(self, key):
                yield Problem((key,), "has no effect without `state_limits`")
        for name in self.plausible_models:
            try:
                self._plausible(name, nominal)
            except SpecError as error:
                yield from error.problems

    def limited(self) -> list[str]:
        return list(self.state_limits)

    def _check_size(self, layout: Layout) -> Iterator[Problem]:
        controls = layout.controls[self.control(layout)].size
        limited = sum(
            len(layout.variables[x].present) for x in self.state_limits if x in layout.variables
        )
        rows = self.horizon * (controls + limited * (1 + len(self.plausible_models)))
        for what, size, most in (
            (f"{counted(controls, 'control')} is", self.horizon * controls, MAX_PLANNED),
            ("the limits, under all models, is", rows, MAX_CONSTRAINTS),
        ):
            if size > most:
                yield Problem(
                    ("horizon",), f"times {what} {size:,}, more than the limit of {most:,}"
                )
                return

    def unused_with(self, setting: Setting) -> Iterator[Problem]:
        shared = any(limit.probability is None for limit in self.state_limits.values())
        searches = self.feasible_set_points or self.chosen_target(setting) == MAX_CATCH
        why = "without state limits that use it"
        return self.idle("constraint_probability", not (shared or searches), why)

    def _plausible(self, name: str, nominal: Fishery) -> Fishery:
        with under("plausible_models", name):
            changes = self.plausible_models[name]
            for path in changes:
                if not path.startswith(("model.", "uncertainty.process.")):
                    message = "must be a path under model. or uncertainty.process."
                    raise SpecError(Problem((path,), message))
            fishery = nominal.with_changes(changes)
            if not fishery.layout.matches(nominal.layout):
                raise SpecError.at("", "must keep the model's variables and areas")
        return fishery

    def design(self, setting: Setting) -> PredictiveControl:
        limits = tuple(self._chance_limits(setting.nominal))
        requirements = Requirements(limits, self.constraint_probability)
        targets = Targets(setting, requirements, self.feedback_at)
        wants_most = self.chosen_target(setting) == MAX_CATCH
        if wants_most and self.target_multiplier != 1:
            raise SpecError.at("target_multiplier", f"does not apply to {MAX_CATCH}")
        feedback = self.feedback(
            setting, targets.max_catch() if wants_most else self.stock_level(setting)
        )
        promises, feasible_set = targets.promised_risks(feedback), {}
        if self.feasible_set_points:
            design = self.model_dump(exclude=_ONLY_FOR_PLANNING), setting.nominal.model_dump()
            key = f"{design} {setting.interval}"
            feasible_set = targets.feasible_set(self.feasible_set_points, key)
            meaning = "share of the grid of targets that is feasible"
            promises.append(Quantity("feasible_share", feasible_set["feasible"][1].mean(), meaning))
        sides = tuple(side for limit in limits for side in _sides(limit, setting.nominal.layout))
        if self.calibrate and self.calibrate.over == "worst_year":
            sides = tuple(replace(side, in_every_step=True) for side in sides)
        problem = self._problem(feedback, limits)
        policy = PredictiveControl(feedback, problem, self.backend, promises, feasible_set, sides)
        if not self.calibrate:
            return _with_findings(policy, limits, {})
        alike = plain(
            [
                self.model_dump(),
                setting.nominal.model_dump(),
                setting.interval,
                setting.target,
                setting.agreed,
            ]
        )
        digest = hashlib.sha256(repr(alike).encode()).hexdigest()
        unfinished = Calibration(digest, partial(self._calibrated, policy, limits))
        unknown_yet = dict.fromkeys(("calibrated_risk", "least_risk"), np.full(len(sides), np.nan))
        return replace(_with_findings(policy, limits, unknown_yet), unfinished=unfinished)

    def _problem(
        self, feedback: LinearFeedback, limits: tuple[ChanceLimit, ...]
    ) -> CondensedProblem:
        setting = feedback.setting
        bounds = (self.limits or Limits()).bounds(setting.advice.size)
        forecasts = tuple(self._forecasts(feedback, limits)) if limits else ()
        bounds = replace(bounds, highest=highest_advice(self, setting))
        return condense(PlanningProblem(feedback.regulator, self.horizon, bounds, forecasts))

    def _calibrated(
        self, policy: PredictiveControl, limits: tuple[ChanceLimit, ...], years: int
    ) -> Generator[list[Trial], list[Array], Policy]:
        assert self.calibrate
        setting, owners = policy.feedback.setting, _owners(policy, limits)
        truths = [
            setting.nominal,
            *(self._plausible(x, setting.nominal) for x in self.plausible_models),
        ]

        def shifted(shifts: Array) -> tuple[ChanceLimit, ...]:
            return tuple(replace(x, shift=own) for x, own in zip(limits, shifts, strict=True))

        def policy_with(shifts: Array) -> PredictiveControl:
            return replace(policy, problem=self._problem(policy.feedback, shifted(shifts)))

        promised = np.array([1 - limits[owner].probability for owner in owners])
        closure = Constant(np.zeros(setting.advice.size))
        is_upper = np.array([side.is_upper for side in policy.sides])
        found = yield from calibrate(
            self.calibrate, promised, is_upper, owners, truths, policy_with, closure
        )
        results = {"calibrated_risk": found.risks, "least_risk": found.least}
        return _with_findings(policy_with(found.shifts), shifted(found.shifts), results)

    def _chance_limits(self, nominal: Fishery) -> Iterator[ChanceLimit]:
        for name, limit in self.state_limits.items():
            variable = nominal.layout.variables[name]
            unit = np.ones(variable.size)
            if limit.relative_to == "initial":
                unit = World(nominal, 1, Quiet(0, range(1)), nominal.dynamics).initial[name][0]
            elif limit.relative_to:
                unit = np.ravel(nominal.dynamics.reference_points()[limit.relative_to])
            lowest, highest = limit.range(variable.size)
            probability = each(limit.probability or self.constraint_probability, variable.size)
            for i in variable.present:
                if not unit[i] > 0:
                    message = "needs a level that is positive"
                    raise SpecError(Problem(("state_limits", name, "relative_to"), message))
                yield ChanceLimit(
                    name, i, lowest[i] * unit[i], highest[i] * unit[i], probability[i]
                )

    def _forecasts(
        self, feedback: LinearFeedback, limits: tuple[ChanceLimit, ...]
    ) -> Iterator[Forecast]:
        setting = feedback.setting
        models = [feedback.regulator.model]
        for name in self.plausible_models:
            fishery = self._plausible(name, setting.nominal)
            try:
                model = self.linear_model(fishery, setting.control, feedback.level)
            except np.linalg.LinAlgError:
                raise SpecError(
                    Problem(("plausible_models", name), "has no steady state at the target")
                ) from None
            models.append(model.held(setting.interval))
        for model in models:
            spread = feedback.estimator.spread(model, feedback.regulator.gain)
            yield Forecast.tightened(model, limits, spread, self.horizon)


_FINDINGS = {
    "promised_risk": "the risk that is promised",
    "margin": "the margin, in predicted standard deviations",
    "calibrated_risk": "the risk in the calibration's own replicates",
    "least_risk": "the risk there with the least fishing that the limits allow",
}


def _sides(limit: ChanceLimit, layout: Layout) -> Iterator[Limit]:
    name = element_labels(layout, limit.variable, layout.variables[limit.variable].size)[
        limit.element
    ]
    for level, word in ((limit.lowest, "below"), (limit.highest, "above")):
        if np.isfinite(level):
            yield Limit(
                f"{name} {word} {level:,.6g}", limit.variable, limit.element, level, word == "above"
            )


def _owners(policy: PredictiveControl, limits: tuple[ChanceLimit, ...]) -> Indices:
    places = [(limit.variable, limit.element) for limit in limits]
    return np.array([places.index((side.variable, side.element)) for side in policy.sides], np.intp)


def _with_findings(
    policy: PredictiveControl, limits: tuple[ChanceLimit, ...], more: dict[str, Array]
) -> PredictiveControl:
    own, labels = [limits[i] for i in _owners(policy, limits)], tuple(x.label for x in policy.sides)
    values = {"promised_risk": np.array([1 - x.probability for x in own])}
    values |= {"margin": np.array([x.margin for x in own]), **more} if more else {}
    found = [Quantity(name, x, _FINDINGS[name], "", labels) for name, x in values.items() if labels]
    return replace(policy, promises=[*policy.promises, *found])
