"""Stream one case's batches into a result file, and summarise them at the end."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

import h5py
import numpy as np

from mse_cli.config.document import plain
from mse_cli.core.arrays import Array
from mse_cli.core.estimates import WEIGHTED, standard_error
from mse_cli.core.layout import Elements, Quantity
from mse_cli.core.statistic import Label, Samples, Statistic
from mse_cli.experiment.cases import Case, Setback
from mse_cli.experiment.mixtures import Sampled, mixture
from mse_cli.storage.datasets import Axis, Variables, printable, subgroup
from mse_cli.storage.layout import path_of
from mse_cli.storage.records import BatchResult, Measured

_SMALL_PAST = 4000  # values of one replicate
_TREES = ("trajectories", "samples", "diagnostics")


def _element_axes(elements: Elements | None) -> list[Axis]:
    return [(elements.dimension, elements.names, "")] if elements else []


def _other_axes(shape: Sequence[int]) -> list[Axis]:
    return [("index", range(size), "") for size in shape]


class CaseWriter:
    def __init__(self, root: h5py.Group, case: Case) -> None:
        self._root, self._case = root, case
        self._replicates: Axis = ("replicate", case.replicates, "")
        self._groups: dict[str, Variables] = {}
        self._setbacks = case.setbacks
        self._events: dict[str, dict[str, dict[str, Any]]] = {name: {} for name in case.plans}

    def _group(self, names: Iterable[str], tree: str, *procedure: str) -> Variables:
        path = path_of(tree, self._case.scenario, *procedure)
        if path not in self._groups:
            self._groups[path] = Variables(self._root, path, names, self._case.output.compress)
        return self._groups[path]

    def add(self, replicates: range, result: BatchResult) -> None:
        row = replicates.start - self._case.replicates.start
        drawn = self._group(result["parameters"], "parameters")
        for path, values in result["parameters"].items():
            if path not in drawn.datasets:
                drawn.create(path, [self._replicates, *_other_axes(values.shape[1:])], values)
            drawn.datasets[path].write(row, values)
        own, points = self._group(result["points"], "replicate_points"), result["points"]
        for name, values in points.items():
            if name not in own.datasets:
                point = self._case.truth.layout.reference_points[name]
                axes = [("replicate", self._case.kept, ""), *_element_axes(point.elements)]
                own.create(name, axes, values, long_name=point.description, units=point.units)
            own.datasets[name].write(row, values)
        self._add_past(row, self._case.kept, result["past"])
        for name, message in result["errors"].items():
            self._setbacks.setdefault(name, Setback("failed", message))
        for name, measured in result["procedures"].items():
            if name not in self._setbacks:
                self._add_trajectories(name, row, measured)
                self._add_samples(name, row, measured)
                self._add_events(name, row, measured)

    def _add_past(self, row: int, replicates: range, past: dict[str, Array]) -> None:
        group, layout = self._group(self._case.stored_variables, "past"), self._case.truth.layout
        for name, values in past.items():
            if name not in group.datasets:
                own, years = (
                    layout.variables[name],
                    np.arange(-values.shape[1], 0) / layout.steps_per_year,
                )
                time = ("time" if own.is_state else "step", tuple(years.tolist()), "year")
                axes = [("replicate", replicates, ""), time, *_element_axes(own.elements)]
                group.create(
                    name, axes, values, units=own.units, long_name=own.description, kind=own.kind
                )
            group.datasets[name].write(row, values)

    def _add_shared_past(self) -> None:
        """A large history that all replicates share is stored for the first alone."""
        case = self._case
        past = {
            k: x.swapaxes(0, 1)
            for k, x in case.truth.quiet_start.past.items()
            if k in case.stored_variables
        }
        small = sum(values.size for values in past.values()) <= _SMALL_PAST
        replicates = case.kept if small else case.kept[:1]
        for row in range(0, len(replicates), 1000):
            count = len(replicates[row : row + 1000])
            self._add_past(
                row, replicates, {name: np.repeat(x, count, axis=0) for name, x in past.items()}
            )

    def _add_trajectories(self, procedure: str, row: int, measured: Measured) -> None:
        group = self._group(measured["trajectories"], "trajectories", procedure)
        for name, values in measured["trajectories"].items():
            if name not in group.datasets:
                axes, attributes = self._describe_trajectory(procedure, name, values.shape[1])
                group.create(name, axes, values, **attributes)
            group.datasets[name].write(row, values)

    def _describe_trajectory(
        self, procedure: str, name: str, length: int
    ) -> tuple[list[Axis], dict[str, Any]]:
        truth, context = self._case.truth, self._case.context(procedure)
        variables = {**context.variables, **context.reports}
        true_name = name if name in variables else name.partition("observed_")[2]
        variable, per_year = variables[true_name], truth.layout.steps_per_year
        attributes = {"units": variable.units, "long_name": variable.description}
        attributes["kind"] = "estimate" if name in context.reports else variable.kind
        attributes |= {"of": truth.layout.stock} if name == "estimated_stock" else {}
        dimension, steps = "time" if variable.is_state else "step", np.arange(length)
        if name != true_name:
            survey = truth.uncertainty.survey(true_name, truth.layout)
            attributes["long_name"] = f"observed {variable.description}"
            dimension = "step"
            if name.startswith("past_"):
                dimension, steps = "past_time", (steps - length) * survey.every
                steps = truth.real_past.get(true_name, [steps])[0]
            else:
                attributes |= {"lag_steps": survey.lag, "every_steps": survey.every}  # type: ignore[dict-item]
        time: Axis = (dimension, tuple((steps / per_year).tolist()), "year")
        return [
            ("replicate", self._case.kept, ""),
            time,
            *_element_axes(variable.elements),
        ], attributes

    def _add_samples(self, procedure: str, row: int, measured: Measured) -> None:
        """Samples that are simply the per-replicate values go straight to `statistics`."""
        for name, values in measured["samples"].items():
            statistic = self._case.statistics[name]
            tree = "statistics" if _is_plain_mean(statistic, values.ndim) else "samples"
            group = self._group(measured["samples"], tree, procedure)
            if name not in group.datasets:
                elements = statistic.label(self._case.context(procedure)).elements
                inner = _element_axes(elements) or _other_axes([1] * (values.ndim > 2))
                group.create(
                    name, [self._replicates, *inner, *_other_axes(values.shape[2:])], values
                )
            group.datasets[name].write(row, values)

    def _add_events(self, procedure: str, row: int, measured: Measured) -> None:
        """An event that never happens is listed, and has no dataset."""
        group = self._group((), "diagnostics", procedure)
        for name, event in measured["events"].items():
            blank = {"description": event["description"], "steps": 0, "replicates": 0, "first": []}
            total, counts = self._events[procedure].setdefault(name, blank), event["counts"]
            if counts.any():
                if name not in group.datasets:
                    group.create(name, [self._replicates], counts, long_name=event["description"])
                group.datasets[name].write(row, counts)
                total["steps"] += int(counts.sum())
                total["replicates"] += int(np.count_nonzero(counts))
                total["first"] = total["first"] or event["first"]

    def finish(self) -> Sampled:
        case, sampled = self._case, {}
        if case.truth.shares_its_past:
            self._add_shared_past()
        subgroup(self._root, path_of("statistics", case.scenario)).attrs.update(
            weight=case.weight,
            replicates=len(case.replicates),
            years=case.years,
            steps_per_year=case.truth.layout.steps_per_year,
            random=int(case.truth.is_random),
            **({"first_year": year} if (year := case.truth.calendar_start) else {}),
            procedures=json.dumps(list(case.procedures)),
        )
        points, layout = case.truth.dynamics.reference_points(), case.truth.layout
        known = [
            Quantity.of(n, points[n], p.description, p) for n, p in layout.reference_points.items()
        ]
        self._write_quantities(known, "reference_points")
        for name in case.procedures:
            if setback := self._setbacks.get(name):
                for tree in ("statistics", *_TREES):
                    self._root.pop(path_of(tree, case.scenario, name), None)
                group = subgroup(self._root, path_of("statistics", case.scenario, name))
                group.attrs.update(status=setback.status, message=printable(setback.message))
            else:
                sampled[name] = self._finish_procedure(name)
        return sampled

    def _finish_procedure(self, procedure: str) -> dict[str, tuple[Label, Samples]]:
        case = self._case
        plan, measured = case.plans[procedure], case.measured(procedure)
        summaries = self._group(measured, "statistics", procedure)
        stored = {**summaries.datasets, **self._group((), "samples", procedure).datasets}
        sampled = {
            name: (statistic.label(case.context(procedure)), Samples.of(stored[name]))
            for name, statistic in measured.items()
        }
        _summarise(self._root, case, case.scenario, procedure, sampled, summaries)
        group = self._group((), "diagnostics", procedure).group
        group.attrs["events"] = json.dumps(self._events[procedure])
        if exact := case.seen_exactly(procedure):
            group.attrs["seen_exactly"] = json.dumps(exact)
        known = [*plan.quantities, *plan.limits()]
        design = self._write_quantities(known, "design", procedure)
        for name, (variable, values) in plan.policy.arrays().items():
            grid = values.shape[:-1] if variable.elements else values.shape
            axes: list[Axis] = [(f"axis_{i}", range(n), "") for i, n in enumerate(grid)]
            axes += _element_axes(variable.elements)
            design.whole(name, axes, values, long_name=variable.description, units=variable.units)
        return sampled

    def _write_quantities(self, quantities: Sequence[Quantity], *place: str) -> Variables:
        group = self._group([quantity.name for quantity in quantities], *place)
        for quantity in quantities:
            axes: list[Axis] = [("element", quantity.elements, "")] if quantity.elements else []
            attributes = {"long_name": quantity.description, "units": quantity.units}
            group.whole(quantity.name, axes, np.ravel(quantity.values).astype(float), **attributes)
        return group


def _is_plain_mean(statistic: Statistic, axes: int) -> bool:
    return axes == 2 and type(statistic).summarise is Statistic.summarise


def write_mixture(root: h5py.Group, cases: Sequence[Case], sampled: Sequence[Sampled]) -> None:
    mixed = mixture(cases, sampled)
    subgroup(root, path_of("statistics", WEIGHTED)).attrs.update(
        replicates=len(cases[0].replicates),
        years=cases[0].years,
        random=int(any(case.truth.is_random for case in cases)),
        procedures=json.dumps(list(mixed)),
    )
    for procedure, own in mixed.items():
        summaries = Variables(root, path_of("statistics", WEIGHTED, procedure), own)
        _summarise(root, cases[0], WEIGHTED, procedure, own, summaries)


def _summarise(
    root: h5py.Group,
    case: Case,
    scenario: str,
    procedure: str,
    sampled: dict[str, tuple[Label, Samples]],
    summaries: Variables,
) -> None:
    """The summaries stand on the datasets, and together on the group, which is quicker to read."""
    influences, scores = Variables(root, path_of("influence", scenario, procedure), sampled), {}
    for name, (label, samples) in sampled.items():
        statistic = case.statistics[name]
        summary = statistic.summarise(samples)
        axes = [("replicate", case.replicates, ""), *_element_axes(label.elements)]
        for group, derive in ((summaries, summary.per_replicate), (influences, summary.influence)):
            if derive and name not in group.datasets:
                row = 0
                for block in map(derive, samples):
                    if not row:
                        group.create(name, axes, block)
                    group.datasets[name].write(row, block)
                    row += len(block)
        influence = influences.datasets.get(name, summaries.datasets[name])
        described = {
            "value": np.ravel(summary.value).astype(float),
            "std_error": standard_error(Samples.of(influence)),
            "long_name": label.description,
            "units": label.units,
        }
        summaries.datasets[name].describe(described)
        scores[name] = described | {
            "elements": label.elements.names if label.elements else [""],
            "definition": {**statistic.model_dump(), "better": case.directions[name]},
            "is_share": statistic.is_share,
        }
    summaries.group.attrs.update(status="done", statistics=json.dumps(plain(scores)))
