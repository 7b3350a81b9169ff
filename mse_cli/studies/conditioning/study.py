"""Fit a model's parameters to its past, and write the result as a scenario."""

import time
from collections.abc import Iterator

import numpy as np

from mse_cli.config.overrides import Override
from mse_cli.core.arrays import Array
from mse_cli.engine.costs import Cost
from mse_cli.engine.job import Job
from mse_cli.engine.tasks import Task
from mse_cli.errors import counted
from mse_cli.experiment.derived import derived_config
from mse_cli.experiment.loading import Experiment
from mse_cli.storage.tidy import Tidy
from mse_cli.studies.conditioning.fit import Fit, Fitted, solve
from mse_cli.studies.study import Study

_SHIFTS = (0.0, 0.01, -0.01)  # of the starting values, as in Hill & Matthews' Table 6
_DIGITS = 8
_TYPICAL_STEPS = 40


class Conditioning(Study):
    name = "condition"

    def __init__(self, experiment: Experiment) -> None:
        self.experiments, self._fit = [experiment], Fit.of(experiment)

    def cost(self) -> Cost:
        return fit_cost(self._fit).times(len(_SHIFTS))

    def perform(self, job: Job) -> None:
        path, fit = job.destination.companion("conditioned.yaml"), self._fit
        job.progress.stage("condition", len(_SHIFTS), "fit")
        fits = list(job.results(Task(f"fit {shift}", solve, (fit, shift), 1) for shift in _SHIFTS))
        best, (experiment,) = fits[0], self.experiments
        job.writer.table("estimates", self._estimates(fits))
        job.writer.table("groups", self._groups(best))
        job.writer.table("fit", self._values(best))
        overrides = fit.overrides(best["positions"], _DIGITS)
        overrides += [Override("expect", None)] * ("expect" in experiment.document)
        notes = list(self._findings(fits))
        comment = "\n".join(["Written by `mse condition`.", *notes[:2]])
        job.attach(path, derived_config(experiment.variant(overrides), path.parent, comment))
        job.writer.notes([*notes, f"The conditioned scenario is {path}"])
        if not best["converged"]:
            job.writer.text("failure", "the fit did not converge")

    def _findings(self, fits: list[Fitted]) -> Iterator[str]:
        best = fits[0]
        before, after = (_rms(self._fit.errors(x)) for x in (best["before"], best["after"]))
        state = "converged" if best["converged"] else "had not converged"
        ending = f"the fit {state} after {counted(best['steps'], 'step')}"
        yield f"The rms log error went from {before:.3g} to {after:.3g}; {ending}."
        first, last = (
            list(self._in_range(values).values()) for values in (best["before"], best["after"])
        )
        if last:
            yield f"Groups in range: {sum(first)} of {len(last)} before, {sum(last)} after."
        ratios = abs(self._ratios(fits) - 1)
        worst = self._fit.unknowns[int(ratios.max(axis=0).argmax())].path
        most = f"{100 * ratios.max():.2g}% ({worst})"
        yield f"Moving the starting values by 1% moves the estimates by at most {most}."
        if not all(other["converged"] for other in fits[1:]):
            yield "A fit from the moved starting values did not converge."
        uncertainty = self.experiments[0].config.uncertainty
        if drawn := [x.path for x in self._fit.unknowns if uncertainty.overrules(x.path)]:
            yield f"The scenario still draws {', '.join(drawn)}, in place of the estimates."
        if years := self._fit.past.years:
            yield (
                f"The scenario starts where the model does, {counted(years, 'year')} before the "
                "targets end. To go on from there, set its starting values."
            )

    def _ratios(self, fits: list[Fitted]) -> Array:
        """Each estimate from the moved starts, over that from the config's own."""
        pairs = [zip(self._fit.unknowns, fit["positions"], strict=True) for fit in fits]
        multipliers = np.array([[unknown.multiplier(x) for unknown, x in own] for own in pairs])
        return multipliers[1:] / multipliers[0]

    def _estimates(self, fits: list[Fitted]) -> Tidy:
        rows = []
        for unknown, x, *ratios in zip(
            self._fit.unknowns, fits[0]["positions"], *self._ratios(fits), strict=True
        ):
            start = unknown.start
            on_bound = bool(min(x - unknown.lowest, unknown.highest - x) < 1e-4)
            rows.append((unknown.path, start, start * unknown.multiplier(x), on_bound, *ratios))
        columns = [
            "parameter",
            "start",
            "estimate",
            "on_bound",
            "ratio_from_1%_above",
            "ratio_from_1%_below",
        ]
        return Tidy(
            columns, rows, "Estimates, and how they change when all the starting values move"
        )

    def _in_range(self, values: Array) -> dict[tuple[str, str], bool]:
        found: dict[tuple[str, str], bool] = {}
        for target, value in zip(self._fit.past.targets, values, strict=True):
            if not np.isnan([target.lowest, target.highest]).all():
                inside = not (value < target.lowest or value > target.highest)
                found[target[:2]] = found.get(target[:2], True) and inside
        return found

    def _groups(self, best: Fitted) -> Tidy:
        groups = [target[:2] for target in self._fit.past.targets if target.value > 0]
        before, after = self._fit.errors(best["before"]), self._fit.errors(best["after"])
        inside, rows = self._in_range(best["after"]), []
        for group in dict.fromkeys(groups):
            own = [other == group for other in groups]
            verdict = {True: "yes", False: "no", None: ""}[inside.get(group)]
            rows.append((*group, _rms(before[own]), _rms(after[own]), verdict))
        return Tidy(
            ["variable", "element", "error_before", "error_after", "in_range"],
            rows,
            "Rms log error",
        )

    def _values(self, best: Fitted) -> Tidy:
        values = zip(
            self._fit.past.targets, best["before"].tolist(), best["after"].tolist(), strict=True
        )
        columns = [
            "variable",
            "element",
            "year",
            "target",
            "min",
            "max",
            "before",
            "after",
            "units",
        ]
        variables = self._fit.past.fishery.layout.variables
        return Tidy(
            columns,
            [(*target, *own, variables[target.variable].units) for target, *own in values],
            "The fit, year by year",
            False,
        )


def _rms(errors: Array) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def fit_cost(fit: Fit) -> Cost:
    """The number of steps cannot be known beforehand, so this is rough."""
    started = time.perf_counter()
    fit.slopes(np.zeros(len(fit.unknowns)))
    return Cost(
        _TYPICAL_STEPS * len(fit.unknowns),
        1.5 * _TYPICAL_STEPS * (time.perf_counter() - started),
        0,
    )
