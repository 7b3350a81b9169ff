"""What the empirical rules share. They work on each area separately."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import Field

from mse_cli.config.spec import Name, Problem
from mse_cli.core.arrays import Array, known_mean, ratio
from mse_cli.core.data import Data
from mse_cli.core.events import Event
from mse_cli.core.fishery import Fishery
from mse_cli.core.layout import Layout
from mse_cli.procedures._catch_rule import CatchRule

ZERO_INDEX = Event(
    "zero_index", "an index of zero has no logarithm, so the relative slope was used"
)


class IndexRule(CatchRule):
    index: Name | None = Field(
        None, description="The observed variable. By default the model's `index`, or its stock."
    )

    def index_name(self, layout: Layout) -> str:
        return self.index or layout.default_index

    def observes(self, nominal: Fishery) -> list[str]:
        return [self.index_name(nominal.layout), "catch"]

    def check(self, nominal: Fishery) -> Iterator[Problem]:
        layout = nominal.layout
        name = self.index_name(layout)
        if problems := list(layout.check_observable(("index",), name)):
            yield from problems
        elif layout.variables[name].elements not in (None, layout.controls["catch"].elements):
            yield Problem(("index",), f"{name} is not given for the same areas as the catch")

    def recent(self, data: Data, years: int) -> Array:
        """The index as (year, replicate, element), with NaN for a year without a survey."""
        return data.yearly(self.index_name(data.nominal.layout), years)

    def two_over_three(self, data: Data) -> Array:
        return change_ratio(data, self.recent(data, 5), 2)


def change_ratio(data: Data, index: Array, recent_years: int) -> Array:
    """The mean of the last years over that of the ones before."""
    latest, earlier = known_mean(index[-recent_years:]), known_mean(index[:-recent_years])
    if (len(index), recent_years) == (5, 2):
        data.workings |= {"index_last_two_years": latest, "index_three_years_before": earlier}
    return ratio(latest, earlier)


def slope(data: Data, index: Array, of: Literal["log", "relative", "index"]) -> Array:
    """By least squares, against the year."""
    values = index if of == "index" else ratio(index, known_mean(index))
    if of == "log":
        # Leaving a zero out would hide a collapse.
        data.tally.add(ZERO_INDEX, zero := np.fmin.reduce(index, axis=0) <= 0)
        values = np.where(zero, values, np.log(np.where(index > 0, index, np.nan)))
    times = np.arange(len(index))[:, None, None] + 0 * values  # NaN where there is no value
    times = times - known_mean(times)
    data.workings["slope"] = found = ratio(known_mean(times * values), known_mean(times**2))
    return found


def growth_rate(nominal: Fishery) -> float:
    """Von Bertalanffy's k, or NaN if it is not known."""
    return np.asarray(nominal.dynamics.reference_points().get("growth_rate", np.nan)).item()


def rfb_multiplier(nominal: Fishery) -> float:
    return 0.95 if growth_rate(nominal) < 0.2 else 0.9


def check_rfb_multiplier(nominal: Fishery) -> Iterator[Problem]:
    if (k := growth_rate(nominal)) >= 0.32:
        message = f"is required: ICES gives none for a growth rate k of 0.32 or more ({k:g})"
        yield Problem(("multiplier",), message)


def check_lengths(layout: Layout, reference_length: float | None, cure: str) -> Iterator[Problem]:
    if "mean_length" not in layout.observable:
        yield Problem((), f"needs {cure}, since there is no mean_length")
    elif not (reference_length or "reference_length" in layout.reference_points):
        yield Problem(("reference_length",), "is required, since the model has no L-infinity")


def length_ratios(data: Data, lengths: Array, reference_length: float | None) -> Array:
    """ICES's f."""
    return lengths / (
        reference_length or data.nominal.dynamics.reference_points()["reference_length"]
    )


def base_catch(data: Data, base: Literal["advice", "catch"]) -> Array:
    """The last year's catch is known only once there has been one."""
    catch = data.previous_advice
    if base == "catch":
        observed = data.yearly("catch", 1)[0]
        catch = np.where(np.isnan(observed), catch, observed)
    data.workings[f"previous_{base}"] = catch
    return catch


def past_steps(nominal: Fishery, variable: str) -> int:
    if variable in nominal.real_past:
        return -int(nominal.real_past[variable][0][0])
    return len(nominal.quiet_start.past.get(variable, ()))


def before_management(data: Data, variable: str) -> Array:
    """The surveys up to year 0, as (survey, replicate, element)."""
    steps, values = data.series(variable)
    is_state = data.nominal.layout.variables[variable].is_state
    return values[: np.searchsorted(steps, int(is_state))]
