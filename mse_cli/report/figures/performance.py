"""The statistics: their trade-offs, their spread, their scenarios and their convergence."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mse_cli.core.arrays import Array
from mse_cli.core.estimates import Estimate
from mse_cli.report.answer import measures_catch
from mse_cli.report.figures.canvas import (
    Plot,
    keys,
    legend,
    looks,
    name_ticks,
    panels,
    with_units,
)
from mse_cli.report.selection import (
    MAX_REPLICATES,
    first_replicates,
    grouped,
    in_step,
    overall,
    percentiles,
    simulated,
)
from mse_cli.storage.reader import Results, Run, Score

_RISKS = ("risk", "productivity", "health", "resilience")
_FEW_ELEMENTS = 4


def plots(results: Results, few: bool = False) -> Iterator[Plot]:
    runs, words = overall(results)
    runs = [run for run in runs if run.statistics]
    styles = looks(run.procedure for run in results.runs)
    if len(runs) > 1 and results.study != "sensitivity":
        yield from _catch_against_risk(runs, styles, words, in_step(results))
    if runs and runs[0].point.index is None and not few:
        members = simulated(results)
        if len({run.scenario for run in members}) > 1:
            yield _by_scenario(members, styles)
        if runs[0].replicates >= 10:
            yield from _distributions(members, styles)
            yield from _convergence(runs, styles, words)


def scores_in(runs: Sequence[Run]) -> dict[str, Score]:
    """One example of each statistic."""
    return {name: score for run in runs for name, score in run.statistics.items()}


def _worst_element(score: Score) -> int:
    values = np.nan_to_num(score.estimate.value)
    return int(values.argmin() if score.better == "higher" else values.argmax())


def _extreme(score: Score) -> str:
    return "worst element" if score.better else "highest element"


def _title(name: str, score: Score, element: str = "") -> str:
    name = score.title(name)
    return with_units(f"{name}, {element}" if element else name, score.units, 30)


def _catch_against_risk(
    runs: list[Run], styles: dict[str, Any], words: str, in_line: bool
) -> Iterator[Plot]:
    scores = scores_in(runs)
    catch = next((name for name, score in scores.items() if measures_catch(score)), None)
    risks = [
        (name, element)
        for name, score in scores.items()
        if score.definition["type"] in _RISKS
        for element in (score.elements if len(score.elements) <= _FEW_ELEMENTS else [None])
    ]
    if catch is None or not risks:
        return
    figure, grid = panels(len(risks))
    for axes, (name, element) in zip(grid, risks, strict=True):
        for procedure, own in grouped(runs, lambda run: run.procedure).items():
            pairs = [pair for run in own if (pair := _catch_and_risk(run, catch, name, element))]
            if pairs:
                x, x_error, y, y_error = np.transpose(pairs)
                joined = "-" if in_line or len(own[0].point.values) == 1 else ""
                axes.errorbar(x, y, 2 * y_error, 2 * x_error, ls=joined, lw=1, **styles[procedure])
        if (most := (scores[name].definition["objective"] or {}).get("max")) is not None:
            axes.axhline(most, color="black", linestyle="--", linewidth=0.9)
        axes.set_ylabel(
            _title(name, scores[name], _extreme(scores[name]) if element is None else element)
        )
        axes.set_xlabel(_title(catch, scores[catch], "total" * (len(scores[catch].elements) > 1)))
    legend(figure, keys({run.procedure: styles[run.procedure] for run in runs}))
    meaning = scores[catch].description
    caption = f"Risk against {catch} ({meaning}), with two standard errors each way.{words}"
    yield Plot("catch against risk", caption, figure)


def _catch_and_risk(run: Run, catch: str, risk: str, element: str | None) -> tuple[float, ...]:
    if not {catch, risk} <= run.statistics.keys():
        return ()
    caught, score = run.statistics[catch], run.statistics[risk]
    if element is not None and element not in score.elements:
        return ()
    column = _worst_element(score) if element is None else score.elements.index(element)
    total = caught.estimate.sums([list(range(len(caught.elements)))])
    return *total.at(0), *score.estimate.at(column)


def _offsets(count: int) -> Array:
    """Places side by side within a slot of width 1."""
    return (np.arange(count) - (count - 1) / 2) * 0.8 / count


def _by_scenario(runs: list[Run], styles: dict[str, Any]) -> Plot:
    scores, scenarios = scores_in(runs), list(dict.fromkeys(run.scenario for run in runs))
    offsets = dict(zip(styles, _offsets(len(styles)), strict=True))
    height = 0.9 + 0.07 * len(scenarios) * (len(styles) + 1)
    figure, grid = panels(len(scores), 3, height)
    for index, (axes, (name, example)) in enumerate(zip(grid, scores.items(), strict=True)):
        for run in (run for run in runs if name in run.statistics):
            score = run.statistics[name]
            value, error = score.estimate.at(_worst_element(score))
            y = scenarios.index(run.scenario) + offsets[run.procedure]
            axes.errorbar(value, y, xerr=2 * error, markersize=4, **styles[run.procedure])
        name_ticks(axes.yaxis, scenarios, 28)
        axes.tick_params(labelleft=index % 3 == 0)
        axes.set_yticks(np.arange(len(scenarios)) + 0.5, minor=True)
        axes.grid(axis="y", which="minor", color="0.9")
        axes.set_ylim(len(scenarios) - 0.5, -0.5)
        axes.set_xlabel(_title(name, example, _extreme(example) * (len(example.elements) > 1)))
    legend(figure, keys(styles))
    return Plot("scenarios", "The statistics by scenario, with two standard errors.", figure)


def _distributions(runs: list[Run], styles: dict[str, Any]) -> Iterator[Plot]:
    scores = {
        name: score
        for name, score in scores_in(runs).items()
        # Scenarios whose elements differ cannot be pooled.
        if len({r.statistics[name].elements for r in runs if name in r.statistics}) == 1
    }
    if not scores:
        return
    widest = max(len(_distinct_elements(score)) for score in scores.values())
    figure, grid = panels(len(scores), 3 if widest <= 4 else 2 if widest <= 16 else 1)
    for axes, (name, score) in zip(grid, scores.items(), strict=True):
        columns = _distinct_elements(score)
        for (procedure, style), offset in zip(styles.items(), _offsets(len(styles)), strict=True):
            parts = [
                (run.weight, run.datasets("statistics")[name])
                for run in runs
                if run.procedure == procedure and name in run.statistics and run.weight
            ]
            if parts:
                values, weights = first_replicates(parts)
                values = values.reshape(len(values), -1)[:, list(columns.values())]
                _boxes(axes, values, weights, offset, 0.6 / len(styles), style)
        name_ticks(axes.xaxis, list(columns))
        axes.set(xlim=(-0.5, len(columns) - 0.5), ylabel=_title(name, score))
    legend(figure, keys(styles))
    pooled = ", pooled over the scenarios by weight" * (len({run.scenario for run in runs}) > 1)
    caption = (
        f"Each statistic among single replicates (up to {MAX_REPLICATES:,}{pooled}). Lines span "
        "the 5th to 95th percentiles and boxes the 25th to 75th; markers are means."
    )
    yield Plot("distributions", caption, figure)


def _distinct_elements(score: Score) -> dict[str, int]:
    """Their columns. In a single year, all quantiles of a replicate are the same number."""
    definition, named = score.definition, {name: i for i, name in enumerate(score.elements)}
    listed = definition["type"] == "quantile" and isinstance(definition["probability"], list)
    if listed and len(set(definition["years"] or ())) == 1:
        return {name.rpartition(" ")[0]: column for name, column in named.items()}
    return named


def _boxes(
    axes: Axes, values: Array, weights: Array, offset: float, width: float, style: dict[str, Any]
) -> None:
    low, lower, upper, high = percentiles(values, weights, [5, 25, 75, 95])
    x = np.arange(values.shape[1]) + offset
    axes.vlines(x, low, high, color=style["color"], linewidth=0.8)
    axes.bar(x, upper - lower, width, lower, color=style["color"], alpha=0.35)
    axes.plot(x, np.average(values, axis=0, weights=weights), ls="", markersize=4, **style)
    axes.use_sticky_edges = False


def _convergence(runs: list[Run], styles: dict[str, Any], words: str) -> Iterator[Plot]:
    scores = {
        name: score
        for run in runs
        for name, score in run.statistics.items()
        if (score.estimate.std_error > 0).any()
    }
    if not scores:
        return
    figure, grid = panels(len(scores), 3, 2.0)
    for axes, (name, example) in zip(grid, scores.items(), strict=True):
        column = int(np.nan_to_num(example.estimate.std_error).argmax())
        for run in (run for run in runs if name in run.statistics):
            estimate, colour = run.statistics[name].estimate, styles[run.procedure]["color"]
            counts, values = running_estimates(estimate, column)
            reach = 2 * estimate.std_error[column] * np.sqrt(run.replicates / counts)
            axes.fill_between(counts, values - reach, values + reach, color=colour, alpha=0.2, lw=0)
            axes.plot(counts, values, color=colour)
        axes.set(xlabel="replicates", ylabel=_title(name, example, example.elements[column]))
    legend(figure, keys({r.procedure: {"color": styles[r.procedure]["color"]} for r in runs}))
    caption = (
        "Each statistic's least precise element as replicates are added, with two standard errors."
        f" For one that is not a mean, this is a first-order approximation.{words}"
    )
    yield Plot("convergence", caption, figure)


def running_estimates(estimate: Estimate, column: int) -> tuple[Array, Array]:
    """Numbers of replicates, and the estimate from the first so many."""
    total = estimate.influence.replicates
    counts = np.unique(np.linspace(max(total // 25, 2), total, 100).astype(int))
    sums, done, carried = [], 0, 0.0
    for block in estimate.influence:
        running = carried + block[:, column].cumsum()
        sums += running[counts[(counts > done) & (counts <= done + len(block))] - done - 1].tolist()
        done, carried = done + len(block), running[-1]
    return counts.astype(float), estimate.value[column] + np.array(sums) / counts - carried / total
