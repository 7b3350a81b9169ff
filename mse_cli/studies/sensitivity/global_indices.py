"""Morris screening and Sobol' indices, by SALib."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mse_cli.core.arrays import Array
from mse_cli.engine.job import Job
from mse_cli.errors import collecting
from mse_cli.storage.tidy import STATISTIC_COLUMNS, Tidy
from mse_cli.studies.sensitivity.base import SensitivityStudy, Trial

_Z = 1.959963984540054  # SALib gives half of a 95% interval
_INDICES = {
    "morris": {"mean_size": "mu_star", "mean": "mu", "sd": "sigma"},
    "sobol": {"total": "ST", "first_order": "S1"},
}
_MEANINGS = {
    "morris": "Morris effects: the change in the statistic over a parameter's whole range",
    "sobol": "Sobol' indices: shares of the statistic's variance over the parameters' ranges",
}


@dataclass(frozen=True)
class Design:
    """Parameters are uniform within their bounds, and independent."""

    method: str
    bounds: dict[str, tuple[float, float]]
    seed: int

    @property
    def _problem(self) -> dict[str, Any]:
        bounds = [list(pair) for pair in self.bounds.values()]
        return {"num_vars": len(bounds), "names": list(self.bounds), "bounds": bounds}

    @property
    def _seed(self) -> int:
        """SALib treats 0 as no seed."""
        return int(np.random.SeedSequence(self.seed).generate_state(1)[0]) or 1

    def sample(self, size: int) -> Array:
        from SALib.sample import morris, sobol

        if self.method == "morris":
            return morris.sample(self._problem, size, seed=self._seed)
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # of powers of two
            return sobol.sample(self._problem, size, calc_second_order=False, seed=self._seed)

    def analyse(self, points: Array, outputs: Array) -> Iterator[tuple[str, str, float, float]]:
        """Parameter, index, value, and half the width of its bootstrap interval."""
        from SALib.analyze import morris, sobol

        found: Any = {}
        if self.method == "morris" and np.isfinite(outputs).all():
            found = morris.analyze(
                self._problem, points, outputs, num_resamples=500, seed=self._seed
            )
        elif np.ptp(outputs) > 0:
            found = sobol.analyze(self._problem, outputs, False, num_resamples=500, seed=self._seed)
        nothing = np.full(len(self.bounds), np.nan)
        for index, key in _INDICES[self.method].items():
            values, reach = found.get(key, nothing), found.get(f"{key}_conf", nothing)
            for name, value, half in zip(self.bounds, values, reach, strict=True):
                yield name, index, float(value), float(half)


class GlobalIndices(SensitivityStudy):
    def plan(self) -> list[Trial]:
        block = self.block
        bounds: Any = {name: (factor.min, factor.max) for name, factor in block.parameters.items()}
        self._design = Design(block.method, bounds, self.experiment.config.seed)
        self._points, trials = self._design.sample(block.samples), []
        with collecting(limit=5) as attempt:
            for point in self._points.tolist():
                with attempt():
                    trials.append(
                        self.trial(
                            {
                                name: self.setting(name, x)
                                for name, x in zip(bounds, point, strict=True)
                            }
                        )
                    )
        return trials

    def perform(self, job: Job) -> None:
        overall = self.experiment.config.choose_scenario(None)
        outputs: dict[tuple[str, ...], Array] = {}
        for run, evaluation in enumerate(self.evaluations(job, self.conditioned(job))):
            for *key, value, _ in evaluation.rows():
                if key[0] == overall:
                    outputs.setdefault(tuple(map(str, key)), np.full(len(self._points), np.nan))[
                        run
                    ] = value
        rows = [
            (*key, value, half / _Z, name, index, value - half, value + half)
            for key, values in outputs.items()
            for name, index, value, half in self._design.analyse(self._points, values)
        ]
        columns = [*STATISTIC_COLUMNS, "parameter", "index", "low", "high"]
        indices = Tidy(columns, rows, _MEANINGS[self.block.method], listed=False)
        job.writer.table("indices", indices)
        job.writer.table("overview", self._overview(indices))
        if np.isnan(indices.column("value")).any():
            self.notes.append(
                "An index is undefined where its statistic never varied, or some run had no value."
            )
        errors = "± is a bootstrap standard error over the sampled parameter values."
        job.writer.notes(
            [f"{len(self._points):,} runs, all on the same random numbers. {errors}", *self.notes]
        )

    def _overview(self, indices: Tidy) -> Tidy:
        """The main index, with a column for each parameter."""
        main = next(iter(_INDICES[self.block.method]))
        lines: dict[tuple[str, ...], list[float]] = {}
        for row in (row for row in indices.rows if row[7] == main):
            lines.setdefault(row[1:4], []).extend(row[4:6])
        columns = [x for name in self.block.parameters for x in (name, f"{name}_std_error")]
        rows = [(*key, *values) for key, values in lines.items()]
        return Tidy([*STATISTIC_COLUMNS[1:4], *columns], rows, f"{indices.title} ({main})")
