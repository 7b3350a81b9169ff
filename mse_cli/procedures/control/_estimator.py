"""The `estimator` of a controller, and the check that its surveys reveal the state."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import Field

from mse_cli.config.spec import Name, Positive, Problem, Spec, SpecError, check_unique, short_forms
from mse_cli.control.kalman import KalmanFilter, Sensor
from mse_cli.control.linear import LinearModel, element_labels, magnitude
from mse_cli.control.observability import hidden_errors_fade, hidden_states
from mse_cli.core.fishery import Fishery
from mse_cli.core.procedure import Setting
from mse_cli.errors import unknown


def measurable(nominal: Fishery) -> dict[str, tuple[str, int]]:
    """The variable and column behind each element of a state, or of an index, that is surveyed."""
    layout, found = nominal.layout, {}
    for name in layout.observable:
        variable = layout.variables[name]
        if variable.kind != "amount":
            surveyed = ~np.isnan(nominal.uncertainty.survey(name, layout).bias)
            for column, label in enumerate(element_labels(layout, name, variable.size)):
                if surveyed[column] and column in variable.present:
                    found[label] = (name, column)
    return found


class Kalman(Spec):
    """A Kalman filter on the linearised model, with the nominal errors, biases and noise."""

    model_config = short_forms("string")

    type: Literal["kalman"] = Field("kalman", description="The only kind.")
    measurements: list[Name] | None = Field(
        None,
        min_length=1,
        description="Variables, or single elements such as `predator_biomass.area_1`. "
        "By default, the main state variables where surveyed, or else the model's indices.",
    )
    initial_cv: Positive = Field(
        0.3, description="The filter starts at the nominal initial state, with this uncertainty."
    )

    def check(self, nominal: Fishery) -> Iterator[Problem]:
        labels = measurable(nominal)
        known = [*dict.fromkeys(name for name, _ in labels.values()), *labels]
        yield from check_unique(("measurements",), self.measurements or [])
        for index, name in enumerate(self.measurements or ()):
            if name not in known:
                message = unknown("surveyed state", name, dict.fromkeys(known))
                yield Problem(("measurements", index), message)

    def columns(self, nominal: Fishery) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        labels, variables = measurable(nominal), nominal.layout.variables
        states = [x for x, _ in labels.values() if variables[x].is_state and variables[x].stored]
        for label, (name, column) in labels.items():
            if {name, label} & set(self.measurements or states or nominal.main_indices):
                found.setdefault(name, []).append(column)
        return found

    def design(self, setting: Setting, model: LinearModel) -> KalmanFilter:
        nominal, sensors = setting.nominal, []
        for name, chosen in self.columns(nominal).items():
            survey, output = nominal.uncertainty.survey(name, nominal.layout), model.outputs[name]
            columns = np.array(chosen)
            variance = survey.variance(output.level * survey.bias) / survey.bias**2
            parts = (output.level, output.slope, survey.bias, variance)
            level, slope, bias, variance = (part[columns] for part in parts)
            timing = survey.lag, survey.every, not nominal.layout.variables[name].is_state
            sensors.append(Sensor(name, columns, level, slope, bias, variance, *timing))
        start = nominal.quiet_start
        known = {name: x[-1] for name, x in start.past.items() if len(x)} | start.state
        state = np.hstack(
            [known.get(name, model.state[None, part]) for name, part in model.parts.items()]
        )[0]
        state = np.where(np.isnan(state), model.state, state)
        spread = self.initial_cv * magnitude(np.maximum(abs(state), abs(model.state)))
        covariance = np.diag(spread**2)
        if flows := [part for name, part in model.parts.items() if name not in start.state]:
            # The last year's indices speak of the stock only through its overall size.
            covariance = (covariance + np.outer(state, state) * self.initial_cv**2) / 2
            for part in flows:
                covariance[part, part] -= np.diag(spread[part] ** 2) / 2
        return KalmanFilter(model, tuple(sensors), setting.interval, state, covariance)


def require_observable(design: KalmanFilter, nominal: Fishery) -> None:
    model = design.model
    rows = np.vstack([np.zeros((0, len(model.state))), *(s.slope for s in design.sensors)])
    names = np.array(model.state_names(nominal.layout))[hidden_states(model, rows)]
    # No index can tell all the ages apart, and it need not.
    if any(sensor.is_flow for sensor in design.sensors) and hidden_errors_fade(model, rows):
        return
    if len(names):
        raise SpecError.at(
            "estimator.measurements",
            f"these measurements leave the state unobservable: {', '.join(names)} cannot be "
            "inferred; measure more (`mse inspect` lists the smallest sets that suffice)",
        )
