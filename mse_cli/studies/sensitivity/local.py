"""Responses to a small change in each parameter (Hill & Matthews, equation 10)."""

from collections.abc import Iterator
from functools import partial
from operator import mul
from typing import Any

import numpy as np

from mse_cli.core.estimates import combine
from mse_cli.engine.evaluation import Evaluation
from mse_cli.engine.job import Job
from mse_cli.errors import InputError
from mse_cli.experiment.scaling import numbers_in
from mse_cli.storage.tidy import STATISTIC_COLUMNS, Tidy
from mse_cli.studies.sensitivity.base import SensitivityStudy, Trial

_SIZES = (0.001, 0.01, 0.1)  # the classes of their Table 5
_CLEAR = 2  # standard errors


class Local(SensitivityStudy):
    def plan(self) -> list[Trial]:
        """A side that is not valid is replaced by the unchanged config."""
        trials, self._sides = [], {}
        for name, values in self.values.items():
            if not any(numbers_in(values)):
                self.notes.append(f"{name} is 0, so scaling it changes nothing.")
            refusals = []
            for sign in (1, -1):
                try:
                    trials.append(self.trial({name: partial(mul, 1 + sign * self.block.step)}))
                except InputError as error:
                    refusals.append(error)
                    trials.append(self.trial({}))
                    side = f"{100 * self.block.step:g}% {'above' if sign > 0 else 'below'}"
                    self.notes.append(
                        f"{name} leaves its valid range {side}, so its responses are one-sided: "
                        f"{error.args[0]}"
                    )
            if len(refusals) == 2:
                raise refusals[0]
            self._sides[name] = 2 - len(refusals)
        return trials

    def perform(self, job: Job) -> None:
        evaluations, rows = self.evaluations(job, self.conditioned(job)), []
        for name, sides in self._sides.items():
            rows += [
                (*row, name) for row in _responses(next(evaluations), next(evaluations), sides)
            ]
        title = f"Change in a statistic for a rise of {100 * self.block.step:g}% in a parameter"
        responses = Tidy([*STATISTIC_COLUMNS, "parameter"], rows, title)
        job.writer.table("responses", responses)
        overall = self.experiment.config.choose_scenario(None)
        records = [record for record in responses.records() if record["scenario"] == overall]
        job.writer.table("ranking", _ranking(records))
        job.writer.table("counts", _counts(records))
        job.writer.notes(
            [
                f"A response is clear if it exceeds {_CLEAR} paired standard errors; by chance "
                "alone, about one in twenty does.",
                *self.notes,
            ]
        )


def _responses(above: Evaluation, below: Evaluation, sides: int) -> Iterator[tuple[Any, ...]]:
    differences = {
        key: combine([(1 / sides, estimate), (-1 / sides, below.estimates[key])])
        for key, estimate in above.estimates.items()
        if key in below.estimates
    }
    return Evaluation(differences, above.labels, {}).rows()


def _by_parameter(records: list[dict[str, Any]]) -> dict[str, list[dict[str, Any]]]:
    found: dict[str, list[dict[str, Any]]] = {}
    for record in records:
        if np.isfinite(record["value"]):
            found.setdefault(record["parameter"], []).append(record)
    return found


def _ranking(records: list[dict[str, Any]]) -> Tidy:
    rows = []
    for name, own in _by_parameter(records).items():
        top = max(own, key=lambda record: abs(record["value"]))
        where = " ".join(filter(None, (top["procedure"], top["statistic"], top["element"])))
        clear = sum(abs(r["value"]) > _CLEAR * np.nan_to_num(r["std_error"]) for r in own)
        size = float(np.mean([abs(record["value"]) for record in own]))
        rows.append((name, size, int(clear), len(own), top["value"], top["std_error"], where))
    columns = ["parameter", "mean_size", "clear", "of", "largest", "largest_std_error", "in"]
    return Tidy(
        columns,
        sorted(rows, key=lambda row: -row[1]),
        "Parameters, by the mean size of their responses",
    )


def _counts(records: list[dict[str, Any]]) -> Tidy:
    rising = [f"{low:g} to {high:g}" for low, high in zip((0, *_SIZES), _SIZES, strict=False)]
    falling = [
        f"{-high:g} to {-low or 0:g}" for low, high in zip((0, *_SIZES), _SIZES, strict=False)
    ]
    classes = [f"under {-_SIZES[-1]:g}", *falling[::-1], "0", *rising, f"over {_SIZES[-1]:g}"]
    columns = {}
    for name, own in _by_parameter(records).items():
        values = np.array([record["value"] for record in own])
        places = np.sign(values) * (1 + np.searchsorted(_SIZES, abs(values))) + len(_SIZES) + 1
        columns[name] = np.bincount(places.astype(int), minlength=len(classes)).tolist()
    return Tidy(
        ["response", *columns],
        list(zip(classes, *columns.values(), strict=True)),
        "Number of responses in each range",
    )
