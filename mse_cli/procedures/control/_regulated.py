"""What `lqr` and `mpc` share: a linear model at the target, a regulator and an estimator."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from mse_cli.config.spec import (
    Each,
    Name,
    NonNegative,
    Number,
    Positive,
    Problem,
    SpecError,
    check_length,
)
from mse_cli.control.estimation import Estimator, LatestSurveys
from mse_cli.control.kalman import KalmanFilter
from mse_cli.control.linear import LinearModel, element_labels, linearise
from mse_cli.control.observability import smallest_observable_sets
from mse_cli.control.regulator import Regulator, Weights, design_regulator
from mse_cli.core.arrays import Array, each
from mse_cli.core.data import Data
from mse_cli.core.fishery import Fishery
from mse_cli.core.layout import Layout, Quantity, check_each
from mse_cli.core.procedure import Policy, Rule, Setting
from mse_cli.errors import unknown
from mse_cli.procedures._target import Targeted, check_steady_states, target_quantities
from mse_cli.procedures.control._estimator import Kalman, measurable, require_observable

MAX_STATES = 2000


def _type_alone(value: Any) -> Any:
    return {"type": value} if isinstance(value, str) else value


@dataclass(frozen=True)
class LinearFeedback(Policy):
    setting: Setting
    level: Array
    model: LinearModel  # over one step
    regulator: Regulator
    estimator: Estimator

    def start(self) -> Rule:
        estimate, regulator = self.estimator.start(), self.regulator

        def rule(data: Data) -> Array:
            return regulator.advice(regulator.deviations(estimate(data), data.previous_advice))

        return rule

    def standing_advice(self) -> Array:
        return self.model.control

    def quantities(self) -> list[Quantity]:
        cost = "least long-run mean cost of a decision (l_ss)"
        return [
            *target_quantities(self.setting, self.level),
            Quantity("steady_cost", self.regulator.steady_cost, cost),
        ]

    def analysis(self) -> list[Quantity]:
        layout, advice = self.setting.nominal.layout, self.setting.advice
        rows = (
            [f"advice.{name}" for name in advice.elements.names] if advice.elements else ["advice"]
        )
        columns = [*self.model.state_names(layout), *(f"previous_{row}" for row in rows)]
        entries = tuple(f"{row} / {column}" for row in rows for column in columns)
        meaning = "change in advice per unit of deviation from the target (L)"
        return [Quantity("gain", self.regulator.gain, meaning, "", entries), self._observability()]

    def _observability(self) -> Quantity:
        rows = {
            label: self.model.outputs[name].slope[column]
            for label, (name, column) in measurable(self.setting.nominal).items()
            if name in self.model.outputs
        }
        sets = smallest_observable_sets(self.model, rows)
        meaning = "smallest sets of measurements that reveal the whole state, and their size"
        if not sets:
            reason = "too many to search" if sets is None else "no set does"
            return Quantity("observable_set", np.nan, f"{meaning}: {reason}")
        sizes = np.array([len(names) for names in sets], dtype=float)
        return Quantity("observable_set", sizes, meaning, "", tuple(map(" + ".join, sets)))


class Regulated(Targeted):
    state_weights: dict[Name, Each[NonNegative]] = Field(
        {},
        description="By variable, the cost of a squared deviation from the target (Q). "
        "They are merged into the model's defaults.",
    )
    advice_weight: Each[NonNegative] = Field(
        1.0, description="Cost of the advice's squared deviation from the target (R)."
    )
    change_weight: Each[Positive] = Field(1.0, description="Cost of a squared change in it (S).")
    estimator: Annotated[Kalman, BeforeValidator(_type_alone)] | None = Field(
        None,
        description="Without one, the latest survey of every state is taken as exact. A model "
        "whose stock is no state, such as `age_structured`, always has one.",
    )
    prediction_model: dict[Name, dict[Name, Each[Number]]] = Field(
        {},
        description="Replaces entries of the linearised step. `{a: {b: 0.9}}` sets the slope of "
        "each area's next `a` on its own `b`, which may be `advice`.",
    )

    def observes(self, nominal: Fishery) -> list[str]:
        own = self._filter(nominal)
        return list(own.columns(nominal) if own else _state_sizes(nominal))

    def _filter(self, nominal: Fishery) -> Kalman | None:
        layout = nominal.layout
        return self.estimator or (None if layout.variables[layout.stock].is_state else Kalman())

    def limited(self) -> list[str]:
        """The variables that have limits."""
        return []

    def _flows(self, nominal: Fishery) -> list[str]:
        layout = nominal.layout
        names = [layout.stock, *self.state_weights, *self.limited(), *self.observes(nominal)]
        return [
            x
            for x in dict.fromkeys(names)
            if x in layout.variables and not layout.variables[x].is_state
        ]

    def check(self, nominal: Fishery) -> Iterator[Problem]:
        if problems := list(check_steady_states(self, nominal)):
            yield from problems
            return
        yield from super().check(nominal)
        if (states := sum(_state_sizes(nominal).values())) > MAX_STATES:
            yield Problem(
                ("type",), f"the model has {states:,} states, more than the limit of {MAX_STATES:,}"
            )
            return
        layout = nominal.layout
        elements = layout.controls[self.control(layout)].elements
        for key in ("advice_weight", "change_weight"):
            yield from check_each((key,), getattr(self, key), elements)
        for name, weights in self.state_weights.items():
            yield from check_state(("state_weights", name), name, layout, weights)
        yield from self._check_prediction_model(nominal)
        if own := self._filter(nominal):
            yield from (problem.under("estimator") for problem in own.check(nominal))
        elif unseen := _unsurveyed_states(nominal):
            listed = ", ".join(unseen[:6]) + (", ..." if len(unseen) > 6 else "")
            yield Problem((), f"needs `estimator: kalman`, since no survey gives {listed}")

    def _check_prediction_model(self, nominal: Fishery) -> Iterator[Problem]:
        states = _state_sizes(nominal)
        inputs = {**states, "advice": nominal.layout.controls[self.control(nominal.layout)].size}
        for row, slopes in self.prediction_model.items():
            if row not in states:
                yield Problem(("prediction_model", row), unknown("state", row, states))
                continue
            for column, values in slopes.items():
                keys = ("prediction_model", row, column)
                if column not in inputs:
                    yield Problem(keys, unknown("state", column, inputs))
                elif len({inputs[column], states[row]} - {1}) > 1:
                    yield Problem(keys, f"{row} and {column} do not have the same elements")
                else:
                    yield from check_length(keys, values, max(inputs[column], states[row]), "area")

    def linear_model(self, nominal: Fishery, control: str, level: Array) -> LinearModel:
        model = linearise(nominal, control, level, self._flows(nominal))
        states, controls = model.B.shape
        slopes = np.hstack([model.A, model.B])
        places = {**model.parts, "advice": slice(states, states + controls)}
        positions = np.arange(states + controls)
        for row, columns in self.prediction_model.items():
            for column, values in columns.items():
                slopes[positions[places[row]], positions[places[column]]] = values
        return replace(model, A=slopes[:, :states], B=slopes[:, states:])

    def feedback_at(self, setting: Setting, level: Array) -> LinearFeedback:
        """Raises `LinAlgError` if no rule can hold the stock there."""
        nominal, size = setting.nominal, setting.advice.size
        layout = nominal.layout
        model = self.linear_model(nominal, setting.control, level)
        usual = (model.control / level) ** 2 if layout.weighs_shares else 1
        given: dict[str, Any] = {
            **(layout.state_weights or {layout.stock: usual}),
            **self.state_weights,
        }
        weights = Weights(
            {name: each(values, layout.variables[name].size) for name, values in given.items()},
            each(self.advice_weight, size),
            each(self.change_weight, size),
        )
        regulator = design_regulator(model.held(setting.interval), weights)
        own = self._filter(nominal)
        estimator = own.design(setting, model) if own else LatestSurveys.design(nominal, model)
        return LinearFeedback(setting, level, model, regulator, estimator)

    def feedback(self, setting: Setting, level: Array) -> LinearFeedback:
        try:
            feedback = self.feedback_at(setting, level)
        except np.linalg.LinAlgError:
            message = "no feedback rule can hold the linearised model at this target"
            raise SpecError.at("target", f"{message} with these weights") from None
        if isinstance(feedback.estimator, KalmanFilter):
            require_observable(feedback.estimator, setting.nominal)
        return feedback


def check_state(
    keys: tuple[str, ...], name: str, layout: Layout, values: object
) -> Iterator[Problem]:
    """`name` must be a state or a level, and `values` must fit its elements."""
    states = [name for name, variable in layout.variables.items() if variable.kind != "amount"]
    if name not in states:
        yield Problem(keys, unknown("state variable", name, states))
    else:
        yield from check_each(keys, values, layout.variables[name].elements)


def _state_sizes(nominal: Fishery) -> dict[str, int]:
    return {name: values.shape[1] for name, values in nominal.quiet_start.state.items()}


def _unsurveyed_states(nominal: Fishery) -> list[str]:
    surveyed = measurable(nominal)
    return [
        label
        for name, size in _state_sizes(nominal).items()
        for label in element_labels(nominal.layout, name, size)
        if label not in surveyed
    ]
