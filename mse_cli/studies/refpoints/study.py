"""ICES's reference points, by the method of EqSim (R package msy)."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mse_cli.config.overrides import Override
from mse_cli.config.spec import Problem, SpecError
from mse_cli.core.arrays import Array
from mse_cli.core.fishery import Fishery
from mse_cli.core.streams import BLOCK
from mse_cli.core.uncertainty import Implementation
from mse_cli.engine.costs import Cost
from mse_cli.engine.job import Job
from mse_cli.engine.tasks import Task
from mse_cli.experiment.blocks.refpoints import Refpoints
from mse_cli.experiment.cases import Case, design_cases
from mse_cli.experiment.derived import derived_config
from mse_cli.experiment.loading import Experiment
from mse_cli.storage.tidy import Tidy
from mse_cli.studies.refpoints import curves
from mse_cli.studies.refpoints.scan import Scan
from mse_cli.studies.study import Study

_MOST_VALUES = 200_000_000  # values of F x replicates x kept years
_PROCEDURE = "msy_rule"


class ReferencePoints(Study):
    name = "refpoints"

    def __init__(self, experiment: Experiment) -> None:
        self.experiments, config = [experiment], experiment.config
        self._block = config.refpoints or Refpoints()
        if "ssb_ahead" not in config.fishery.layout.on_request:
            raise experiment.error(
                Problem(("model",), "`mse refpoints` needs an age-structured model")
            )
        self._cases = design_cases(experiment, procedures=[])
        with experiment.locating("refpoints"):
            self._stocks = [
                (case, self._uncapped(case.truth), self._b_limit(case.truth))
                for case in self._cases
            ]
        experiment.warn(self._cautions(config.fishery))
        if (
            config.replicates * self._block.kept_years * len(self._f_values(config.fishery))
            > _MOST_VALUES
        ):
            message = (
                "times the kept years and the values of F is more than the limit of "
                f"{_MOST_VALUES:,}"
            )
            raise experiment.error(Problem(("replicates",), message))

    def _uncapped(self, truth: Fishery) -> Fishery:
        own = truth.uncertainty.model_copy(
            update={"implementation": Implementation(), "trends": {}}
        )
        parameters = {path: x for path, x in own.parameters.items() if "implementation" not in path}
        model = truth.model.model_copy(update={"max_f": 100.0})
        return Fishery.model_construct(
            model=model,
            first_year=truth.first_year,
            uncertainty=own.model_copy(update={"parameters": parameters}),
        )

    def _cautions(self, truth: Fishery) -> Iterator[Problem]:
        given = truth.uncertainty
        if given.trends:
            yield Problem(("uncertainty", "trends"), "is left out of the reference points")
        if given.implementation != Implementation() or given.varies("implementation"):
            yield Problem(
                ("uncertainty", "implementation"), "is left out of the reference points; see `f_cv`"
            )
        if not (
            truth.layout.noise["recruitment"].own
            or any(np.any(x.sd) for x in given.process.values())
        ):
            yield Problem(
                ("model",), "has no recruitment noise, so the reference points allow for none"
            )

    def _b_limit(self, truth: Fishery) -> float:
        if self._block.b_limit:
            return self._block.b_limit
        curve = next(dict(x.entries()) for x in truth.quantities() if x.name == "recruitment")
        if "breakpoint" not in curve:
            raise SpecError.at(
                "b_limit", "is required, since the recruitment curve has no breakpoint"
            )
        return curve["breakpoint"]

    def _f_values(self, truth: Fishery) -> Array:
        if self._block.f_values:
            return np.array(self._block.f_values.values(), float)
        points = truth.dynamics.reference_points()
        crash, msy = points["f_crash"].item(), points["f_msy"].item()
        most = np.fmin.reduce([1.6 * crash, 8 * msy, 5])
        return most * np.linspace(0, 1, 41) ** 1.5

    def cost(self) -> Cost:
        (case, truth, _), started = self._stocks[0], time.perf_counter()
        f = self._f_values(truth)
        Scan(truth, self._block, f, True, 0).run(case.seed, first := case.replicates[:BLOCK])
        cost = Cost(len(f) * len(first), time.perf_counter() - started, 0)
        return cost.times(3 * len(self._cases) * len(case.replicates) / len(first))

    def perform(self, job: Job) -> None:
        path = job.destination.companion("refpoints.yaml")
        job.progress.stage("refpoints", 3 * sum(len(case.replicates) for case in self._cases))
        rows, lines, notes, chosen = [], list[tuple[Any, ...]](), [], dict[str, float]()
        likeliest = max((case for case, _, _ in self._stocks), key=lambda case: case.weight)
        for case, truth, b_limit in self._stocks:
            points = self._points(job, case, truth, b_limit, lines)
            rows += [(case.scenario, name, *pair) for name, pair in points.items()]
            if case is likeliest:
                chosen = {name: value for name, (value, _) in points.items()}
            notes += [f"{case.scenario}: " * (len(self._cases) > 1) + x for x in _notes(points)]
        job.writer.table(
            "reference_points",
            Tidy(["scenario", "quantity", "value", "std_error"], rows, "Reference points"),
        )
        columns = [
            f"{name}_p{level}"
            for name in ("yield", "ssb", "recruits")
            for level in ("05", "50", "95")
        ]
        job.writer.table(
            "curves", Tidy(["scenario", "run", "f", *columns, "risk"], lines, "The curves", False)
        )
        if chosen["f_msy"] >= 0:
            job.attach(path, self._config(chosen, path.parent))
            notes.append(f"The MSY rule of {likeliest.scenario} is `{_PROCEDURE}` in {path}")
        elif path.exists():
            notes.append(f"No rule is written: {path} is from an earlier run.")
        job.writer.notes(notes)

    def _points(
        self, job: Job, case: Case, truth: Fishery, b_limit: float, lines: list[tuple[Any, ...]]
    ) -> dict[str, tuple[float, float]]:
        block, f = self._block, self._f_values(truth)
        weights = curves.resampling_weights(len(case.replicates))

        def scan(name: str, with_error: bool, trigger: float) -> tuple[Array, Array, Array]:
            """The median yield, the 5th percentile of SSB, and the risk."""
            own, parts = (
                Scan(truth, block, f, with_error, trigger),
                range(0, len(case.replicates), BLOCK),
            )
            batches = (case.replicates[first : first + BLOCK] for first in parts)
            tasks = (
                Task(f"{case.identity} {name} {trigger} {x}", own.run, (case.seed, x), len(x))
                for x in batches
            )
            results = list(job.results(tasks))
            found = {
                key: np.concatenate([x[key] for x in results], axis=1)
                for key in ("yield", "ssb", "recruits")
            }
            risk = weights @ (found["ssb"] <= b_limit).mean(axis=2).T
            spread = np.vstack(
                [np.quantile(x, [0.05, 0.5, 0.95], axis=(1, 2)) for x in found.values()]
            )
            lines.extend(
                (case.scenario, name, *row) for row in np.vstack([f, spread, risk[0]]).T.tolist()
            )
            return (
                curves.quantile_curve(found["yield"], 0.5, weights),
                curves.quantile_curve(found["ssb"], 0.05, weights),
                risk,
            )

        (_, low_ssb, plain_risk), (yields, _, error_risk) = (
            scan("plain", False, 0),
            scan("error", True, 0),
        )
        free, lower, upper = curves.msy_range(f, yields)
        lower = np.where(np.isnan(free), np.nan, lower)
        b_pa = block.b_pa or b_limit * np.exp(1.645 * block.sigma_b)
        ssb_05 = np.array([np.interp(free[0], f, own) for own in low_ssb])
        trigger = np.fmax(ssb_05, b_pa) if block.fished_at_f_msy else np.array([b_pa])
        trigger = trigger if block.b_trigger is None else np.array([block.b_trigger])
        f_p05 = curves.crossing(f, scan("rule", True, float(trigger[0]))[2], 0.05)
        capped = (np.where(np.isnan(f_p05), x, np.minimum(x, f_p05)) for x in (free, lower))
        found = dict(zip(("f_msy", "f_msy_lower"), capped, strict=True)) | {
            "f_msy_upper": np.fmin(upper, f_p05),
            "f_p05": f_p05,
            "f_lim": curves.crossing(f, plain_risk, 0.5),
            "b_limit": np.array([b_limit]),
            "b_pa": np.array([b_pa]),
            "b_trigger": trigger,
            "f_msy_unconstrained": free,
            "f_msy_upper_unconstrained": upper,
            "f_p05_without_trigger": curves.crossing(f, error_risk, 0.05),
            "msy": np.array([np.interp(free[0], f, own) for own in yields]),
            "ssb_p05_at_f_msy": ssb_05,
        }
        points = {
            name: (float(x[0]), _spread(x, len(case.replicates))) for name, x in found.items()
        }
        # The peak can only be found at a value of the grid, and the range at one of a finer grid.
        coarse, fine = np.interp(free[0], f, np.gradient(f)), np.ptp(f) / (curves.FINE - 1)
        for name, uncapped, step in (
            ("f_msy", free, coarse),
            ("f_msy_unconstrained", free, coarse),
            ("f_msy_lower", lower, fine),
            ("f_msy_upper", upper, fine),
            ("f_msy_upper_unconstrained", upper, fine),
        ):
            value, error = points[name]
            if value == uncapped[0]:
                points[name] = value, float(np.hypot(error, step / np.sqrt(12)))
        return points

    def _config(self, points: dict[str, float], folder: Path) -> str:
        (experiment,), block = self.experiments, self._block
        rounded = {name: float(f"{x:.{3 if name[0] == 'f' else 6}g}") for name, x in points.items()}
        errors = {
            "f_cv": block.f_cv,
            "f_phi": block.f_phi * bool(block.f_cv),
            "ssb_cv": block.ssb_cv,
        }
        rule = {
            "type": "ices_advice",
            "f_target": rounded["f_msy"],
            "b_trigger": rounded["b_trigger"],
        }
        rule |= (
            {"b_limit": rounded["b_limit"]}
            if not 0 < points["b_trigger"] < points["b_limit"]
            else {}
        )
        rule |= {"assessment": {"type": "shortcut", **errors}}
        changes = [Override(f"procedures.{_PROCEDURE}", rule)]
        comment = "Written by `mse refpoints`.\n" + "\n".join(
            f"{k}: {x:g}" for k, x in list(rounded.items())[:8]
        )
        return derived_config(experiment.variant(changes), folder, comment)


def _spread(values: Array, replicates: int) -> float:
    known = values[1:][~np.isnan(values[1:])]
    if len(values) == 1:
        return 0.0
    return (
        float(known.std()) if len(known) and replicates > 1 and values[0] == values[0] else np.nan
    )


def _notes(points: dict[str, tuple[float, float]]) -> Iterator[str]:
    if unknown := [
        name for name, (value, _) in points.items() if np.isnan(value) and name[0] == "f"
    ]:
        yield f"The values of F do not reach {', '.join(unknown)}; see `refpoints.f_values`."
    if points["f_p05"][0] == 0:
        yield "The risk is over 5% even without fishing."
    elif points["f_msy"][0] < points["f_msy_unconstrained"][0]:
        yield "F_MSY is capped at F_p.05."
