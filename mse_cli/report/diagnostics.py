"""What was capped, relaxed or replaced during a run, and what failed."""

from collections.abc import Iterator, Sequence

from mse_cli.config.document import setting
from mse_cli.core.estimates import WEIGHTED
from mse_cli.core.promises import OUTSIDE, OUTSIDE_CLOSED
from mse_cli.errors import counted
from mse_cli.report.document import Cell, Grid, Row, Section
from mse_cli.report.promises import promises
from mse_cli.storage.reader import Results, Run


def place(run: Run, several_scenarios: bool) -> str:
    swept = [f"{path}={setting(value)}" for path, value in run.point.values.items()]
    return ", ".join([*([run.scenario] if several_scenarios else []), *swept])


def diagnostics(results: Results) -> Iterator[Section]:
    runs = [run for run in results.runs if run.scenario != WEIGHTED]
    several = len({run.scenario for run in runs}) > 1
    yield from promises(runs, lambda run: place(run, several))
    if grid := _events(runs):
        pooled = ", over all scenarios and points" if len(runs) > len(grid.columns) else ""
        notes = [f"The share of replicates in which each happened{pooled}, and how often."]
        yield Section(
            "Limits and fallbacks that were used", grid, notes + list(_lapses(runs, several))
        )
    exact = dict.fromkeys(
        f"{run.procedure} is given {', '.join(run.seen_exactly)} without observation error."
        for run in runs
        if run.seen_exactly
    )
    if exact:
        yield Section("Perfect information", None, list(exact))
    if notes := setbacks(runs):
        yield Section("Procedures without results", None, notes)


def setbacks(runs: Sequence[Run]) -> list[str]:
    several = len({run.scenario for run in runs}) > 1
    places: dict[tuple[str, str, str], list[str]] = {}
    for run in (run for run in runs if run.status != "done"):
        places.setdefault((run.procedure, run.status, run.message), []).append(place(run, several))
    return [
        f"{procedure} {'failed' if status == 'failed' else 'is infeasible'}"
        f"{' at ' + '; '.join(own) if any(own) else ''}: {message}"
        for (procedure, status, message), own in places.items()
    ]


def _events(runs: Sequence[Run]) -> Grid | None:
    done = [run for run in runs if run.status == "done"]
    procedures = list(dict.fromkeys(run.procedure for run in done))
    happened = {
        name: event["description"]
        for run in done
        for name, event in run.events.items()
        if event["steps"] and not name.startswith((OUTSIDE, OUTSIDE_CLOSED))
    }
    rows = []
    for name, description in happened.items():
        cells = []
        for procedure in procedures:
            own = [run for run in done if run.procedure == procedure]
            events = [run.events[name] for run in own if name in run.events]
            hit, steps = (sum(event[key] for event in events) for key in ("replicates", "steps"))
            share = hit / sum(run.replicates for run in own)
            cells.append(
                Cell(
                    f"{100 * share:.3g}% ({counted(steps, 'step')})"
                    if hit
                    else "never" * bool(events)
                )
            )
        rows.append(Row([""], cells, f"{name}: {description}"))
    return Grid([""], procedures, rows) if rows else None


def _lapses(runs: Sequence[Run], several: bool) -> Iterator[str]:
    """Where each procedure first gave no number, since that is usually a mistake in it."""
    told = set()
    for run in runs:
        first = run.events.get("undefined_advice", {}).get("first")
        if first and run.procedure not in told:
            told.add(run.procedure)
            where = f" ({place(run, several)})" if place(run, several) else ""
            when = f"in replicate {first[0]} at year {first[1]:g}"
            yield f"{run.procedure} first gave no number {when}{where}."
