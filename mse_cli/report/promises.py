"""Whether the controllers kept the risks that they promised."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from mse_cli.core.arrays import Array
from mse_cli.core.estimates import standard_error
from mse_cli.core.objectives import Evidence, Standing
from mse_cli.core.promises import IN_STEP, OUTSIDE, OUTSIDE_CLOSED
from mse_cli.core.statistic import Samples
from mse_cli.report.document import Cell, Grid, Row, Section
from mse_cli.report.numbers import number
from mse_cli.storage.reader import Run, element_names

_MOST_NAMED, _MOST_TABLES = 3, 6
_COLUMNS = {
    "promised_risk": "promised",
    "calibrated_risk": "calibrated",
    "least_risk": "least possible",
    "margin": "margin (sd)",
}


def promises(runs: Sequence[Run], place: Callable[[Run], str]) -> Iterator[Section]:
    notes, calibrations = [], dict[str, Section]()
    for run in (x for x in runs if any(name.startswith(OUTSIDE) for name in x.events)):
        design = run.datasets("design")
        labels = element_names(design["promised_risk"], 0)
        values = {name: design[name][()] for name in _COLUMNS if name in design}
        who = run.procedure + (f" ({place(run)})" if place(run) else "")
        if "margin" in values:
            calibrations.setdefault(
                repr((run.procedure, values)),
                _calibration(who, labels, values, any(IN_STEP in x for x in run.events)),
            )
        if missed := list(_missed(run, labels, values["promised_risk"])):
            more = f"; and {len(missed) - _MOST_NAMED} more" * (len(missed) > _MOST_NAMED)
            cure = " `calibrate: true` aims to keep it." * (
                "margin" not in values and not run.point.index
            )
            notes.append(
                f"{who} missed its promise: {'; '.join(missed[:_MOST_NAMED])}{more}.{cure}"
            )
    sections = list(calibrations.values())
    yield from sections[:_MOST_TABLES]
    notes += [f"{x.title}: {note}" for x in sections[_MOST_TABLES:] for note in x.notes]
    if notes:
        yield Section("Promises", None, notes)


def _calibration(
    who: str, labels: tuple[str, ...], values: dict[str, Array], in_every_step: bool
) -> Section:
    table = np.transpose(list(values.values())).tolist()
    rows = [
        Row([label], [Cell(number(x, 3)) for x in own])
        for label, own in zip(labels, table, strict=True)
    ]
    notes = []
    for label, (promised, reached, least, _) in zip(labels, table, strict=True):
        if least > promised:
            notes.append(
                f"The promise for {label} cannot be kept: the least risk is {least:.1%}, and the "
                f"calibration reached {reached:.1%}."
            )
        elif reached > 1.1 * promised:
            notes.append(f"For {label} the calibration reached {reached:.1%}, not {promised:.1%}.")
    slack = [
        x
        for x, (promised, reached, *_) in zip(labels, table, strict=True)
        if reached < 0.8 * promised
    ]
    if slack:
        named = ", ".join(slack) if len(slack) <= _MOST_NAMED else f"{len(slack)} limits"
        notes.append(f"With room to spare: {named}. The target, not the margin, sets that risk.")
    over = "in the worst year" if in_every_step else "as a share of years"
    return Section(
        f"Calibration of {who}: the risk {over}", Grid([""], list(_COLUMNS.values()), rows), notes
    )


def _missed(run: Run, labels: tuple[str, ...], promised: Array) -> Iterator[str]:
    """The worst first."""
    counts, steps, found = run.datasets("diagnostics"), run.steps, []
    for label, most in zip(labels, promised, strict=True):
        risk, closed = (
            run.events[x + label]["steps"] / steps / run.replicates
            for x in (OUTSIDE, OUTSIDE_CLOSED)
        )
        yearly = [
            x["replicates"]
            for name, x in run.events.items()
            if name.startswith(OUTSIDE + label + IN_STEP)
        ]
        if yearly:
            worst = max(yearly) / run.replicates
            error = np.sqrt(worst * (1 - worst) / run.replicates)
            evidence = Evidence(worst, error, run.replicates, True, run.is_random)
            if evidence.standing(0, most, 0.025 / len(yearly)) == Standing.MISSES:
                found.append(
                    (
                        most - worst,
                        f"{label} in {worst:.1%} of replicates in the worst year against "
                        f"{most:.1%}",
                    )
                )
        elif risk > most:
            error = standard_error(Samples.of(counts[OUTSIDE + label])).item() / steps
            if (
                Evidence(risk, error, run.replicates, True, run.is_random).standing(0, most)
                == Standing.MISSES
            ):
                floor = f", and {closed:.1%} even with no fishing" if most < closed <= risk else ""
                found.append(
                    (most - risk, f"{label} in {risk:.1%} of years against {most:.1%}{floor}")
                )
    return (text for _, text in sorted(found))
