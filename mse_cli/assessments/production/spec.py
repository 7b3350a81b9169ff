"""The keys of the production model, and its fit to a batch's data."""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
from pydantic import Field

from mse_cli.assessments._fitted import (
    LEAST_INDEX_VALUES,
    Z_95,
    Fit,
    Fitted,
    Memory,
    by_year,
    with_interval,
)
from mse_cli.assessments._optimiser import Optimum, minimise, standard_errors
from mse_cli.assessments.production.likelihood import Likelihood
from mse_cli.config.spec import Name, NonNegative, Positive, Problem, Spec, check_unique
from mse_cli.core.arrays import Array
from mse_cli.core.assessment import Status
from mse_cli.core.data import Data
from mse_cli.core.fishery import Fishery
from mse_cli.core.layout import Quantity

_TOLERANCE = 1e-6


class Prior(Spec):
    """Lognormal. What is left out is the default's."""

    median: Positive | None = Field(None, description="Also where the search starts, for r.")
    sd: Positive | None = Field(None, description="Of the logarithm.")


class Priors(Spec):
    """Each can be `none`."""

    r: Prior | Literal["none"] | None = Field(
        None, description="Median 0.3 and sd 0.5. Set the median for your species."
    )
    k: Prior | Literal["none"] | None = Field(
        None, description="4 times the largest catch at the first fit, over the median r; sd 1.5."
    )
    process_sd: Prior | Literal["none"] | None = Field(None, description="Median 0.1 and sd 0.7.")
    index_sd: Prior | Literal["none"] | None = Field(None, description="Median 0.2 and sd 0.7.")


class Production(Fitted):
    """A surplus production model, fitted to the catch and to indices of biomass, area by area."""

    method: Literal["state_space", "observation_error"] = Field(
        "state_space", description="An extended Kalman filter, or a model without process error."
    )
    shape: NonNegative | Literal["schaefer", "fox"] = Field(
        "schaefer", description="Or Pella and Tomlinson's p: 1 is Schaefer, and 0 is Fox."
    )
    indices: list[Name] | None = Field(
        None, min_length=1, description="By default the model's surveys, or its index or stock."
    )
    initial_depletion: Positive = Field(1.0, ge=0.02, le=2, description="B/K at the first catch.")
    initial_sd: NonNegative | Literal["free"] = Field(
        0.2, description="Of its logarithm. 0 fixes it, and `free` leaves it without a prior."
    )
    priors: Priors | Literal["none"] = Field(default_factory=Priors, description="On the rest.")

    def index_names(self, nominal: Fishery) -> list[str]:
        return self.indices or nominal.main_indices

    def observes(self, nominal: Fishery) -> list[str]:
        return ["catch", *self.index_names(nominal)]

    def check(self, nominal: Fishery) -> Iterator[Problem]:
        layout = nominal.layout
        yield from self.check_yearly(nominal, "catch")
        yield from check_unique(("indices",), self.indices or [])
        for name in self.index_names(nominal):
            if problems := list(layout.check_observable(("indices",), name)):
                yield from problems
            elif layout.variables[name].elements != layout.controls["catch"].elements:
                yield Problem(("indices",), f"{name} is not given for the same areas as the catch")
        if self.initial_sd == "free" and self.method == "state_space":
            yield Problem(("initial_sd",), "must be a number for the state-space method")

    def unused(self) -> Iterator[Problem]:
        if isinstance(self.priors, Priors):
            idle = self.priors.idle(
                "process_sd index_sd", self.method != "state_space", "with this method"
            )
            yield from (problem.under("priors") for problem in idle)

    def _prior(self, key: str, median: Any, sd: float) -> tuple[Any, float]:
        own = getattr(self.priors, key, "none")
        if isinstance(own, str):
            return median, np.inf
        return (own.median or median, own.sd or sd) if own else (median, sd)

    def _parameters(self, most: Array, anchor: Array, top: Array) -> tuple[Array, Array]:
        """The log start, bounds and prior median as (4, parameter, fit); and the priors' sds."""
        b, r = self.initial_depletion, self._prior("r", 0.3, 0.5)
        rows: list[tuple[Any, ...]] = [
            (r[0], 0.01, 2, *r),
            (8 * most / (r[0] * b), most, 1000 * most, *self._prior("k", 4 * anchor / r[0], 1.5)),
        ]
        if self.method == "observation_error":
            sd = np.inf if self.initial_sd == "free" else self.initial_sd
            rows.append((b, 0.02, 2, b, sd) if sd else (b, b, b, b, np.inf))
        else:
            rows.append((0.1, 0.005, 1, *self._prior("process_sd", 0.1, 0.7)))
            rows += [(x, x * np.exp(-10), x * np.exp(10), x, np.inf) for x in top]
            rows += [(0.2, 0.01, 2, *self._prior("index_sd", 0.2, 0.7))] * len(top)
        values = np.log([[x + 0 * most for x in row[:4]] for row in rows]).swapaxes(0, 1)
        return values, np.array([[row[4]] for row in rows])

    def fit(self, data: Data, memory: Memory, peel: int = 0) -> Fit | None:
        caught, now = data.years_of("catch"), int(data.year)
        years = caught[: len(caught) - peel]
        if len(years) < 2:
            return None
        # Years that the data have not reached yet take the advice in force.
        span = range(years.start, years.stop if peel else max(now, years.stop))
        catch = data.in_years("catch", span)
        for row, advice in enumerate(data.recent_advice(len(span) - len(years)), len(years)):
            catch[row] = np.where(np.isnan(advice), catch[len(years) - 1], advice)
        names = self.index_names(data.nominal)
        index = np.stack(
            [data.in_years(x, range(span.start, span.stop + 1)) for x in names], axis=1
        )
        index[-1] *= np.nan if peel else 1
        catch, index = catch.reshape(len(span), -1), index.reshape(len(span) + 1, len(names), -1)
        index = np.where(index > 0, index, np.nan)
        most = catch[: len(years)].max(axis=0)
        usable = (most > 0) & ((index > 0).sum(axis=(0, 1)) >= LEAST_INDEX_VALUES)
        anchor = memory.get("anchor", most * np.nan)
        memory["anchor"] = anchor = np.where(np.isnan(anchor) & usable, most, anchor)
        (start, low, high, medians), sds = self._parameters(
            most, anchor, np.nan_to_num(np.fmax.reduce(index, axis=0), nan=1)
        )
        likelihood = Likelihood(
            catch,
            np.log(index),
            {"schaefer": 1.0, "fox": 0.0}.get(str(self.shape), self.shape),  # type: ignore[arg-type]
            self.method == "state_space",
            (np.log(self.initial_depletion), 0 if self.initial_sd == "free" else self.initial_sd),
            medians,
            1 / sds**2,
        )
        bounds = np.array([low.T, high.T])
        optimum = minimise(
            likelihood, start.T.copy(), memory.get("start"), bounds, usable, _TOLERANCE
        )
        memory["start"] = np.where(optimum.converged[:, None], optimum.parameters, np.nan)
        return _results(likelihood, optimum, bounds, years, names, data.previous_advice.shape)


def _results(
    likelihood: Likelihood,
    optimum: Optimum,
    bounds: Array,
    years: range,
    names: list[str],
    shape: tuple[int, ...],
) -> Fit:
    theta, p, count = optimum.parameters, likelihood.shape, len(years)
    rows = np.arange(len(theta))
    path, information = (
        likelihood.path(theta, rows, smooth=True),
        likelihood(theta, rows, rows >= 0)[2],
    )
    r, K = np.exp(theta.T[:2])
    b_msy, u_msy = K * ((1 + p) ** (-1 / p) if p else np.exp(-1)), r / (1 + p)
    biomass, (on_r, on_k) = K * np.exp(path.z), np.eye(theta.shape[1])[:2, None] + 0 * theta
    # The final B/B_MSY, the catch at U_MSY, MSY, r and K.
    slopes = np.stack(
        [path.d_final.T, path.d_final.T + on_r + on_k, on_r + on_k, on_r, on_k], axis=1
    )
    errors = standard_errors(np.nan_to_num(information), slopes, bounds[0] < bounds[1]).T
    status_sd, catch_sd = np.sqrt(errors[:2] ** 2 + path.final_variance)
    pressure = likelihood.catch[:count] / biomass[:count] / u_msy

    def details(labels: tuple[str, ...]) -> tuple[dict[str, Array], dict[str, list[Quantity]]]:
        estimates = {
            **with_interval("b_over_b_msy", biomass[-1] / b_msy, status_sd),
            **with_interval("msy", u_msy * b_msy, errors[2]),
            **with_interval("r", r, errors[3]),
            **with_interval("k", K, errors[4]),
            **{
                "biomass_next": biomass[-1],
                "b_msy": b_msy,
                "u_msy": u_msy,
                "u_over_u_msy": pressure[-1],
            },
            **({"process_sd": np.exp(theta[:, 2])} if likelihood.state_space else {}),
            "sd_log_b_over_b_msy": status_sd,
            "sd_log_catch": catch_sd,
        }
        fits: dict[str, Array] = {}
        for name, log_q, sd, seen in zip(
            names, path.log_q, path.index_sd, likelihood.log_index.swapaxes(0, 1), strict=True
        ):
            estimates |= {f"q_{name}": np.exp(log_q) / K, f"sd_{name}": sd}
            fits |= {f"observed_{name}": np.exp(seen), f"fitted_{name}": np.exp(log_q + path.z)}
        series = {"biomass": biomass, "biomass_ratio": biomass / b_msy, "harvest_ratio": pressure}
        tables = {"Estimates by year": series, "The fit": fits}
        return estimates, {
            title: [by_year(name, x[:count], labels) for name, x in own.items()]
            for title, own in tables.items()
        }

    def shaped(values: Array) -> Array:
        return values.reshape(*values.shape[:-1], *shape)

    final, *points = map(shaped, (biomass[-1], b_msy, K, u_msy * b_msy, u_msy * biomass[-1]))
    doubts = {
        "r or K is on a bound": ((theta <= bounds[0]) | (theta >= bounds[1]))[:, :2].any(axis=1),
        "the 95% interval of B/B_MSY is over tenfold": 2 * Z_95 * status_sd > np.log(10),
        "an index has an sd above 0.5": (path.index_sd > 0.5).any(axis=0),
    }
    status = Status(final, *points, lambda: shaped(catch_sd))  # type: ignore[call-arg, arg-type]
    series = map(shaped, (biomass[:count], pressure, biomass[:count] / b_msy))
    return Fit(optimum, status, years, *series, doubts, details)  # type: ignore[call-arg, arg-type]
