"""Write a scenario that runs, from one or more assessments."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mse_cli.config.yaml_io import write_yaml
from mse_cli.errors import harmless, warn
from mse_cli.studies.importing.source import Choices, Source, rounded


@dataclass(frozen=True)
class Imported:
    files: dict[Path, str]
    summary: list[str]


def import_assessments(sources: Sequence[Path], output: Path, choices: Choices) -> Imported:
    stocks = [Source(source, choices) for source in dict.fromkeys(sources)]
    names = _member_names([stock.source for stock in stocks])
    tables = [
        output.with_name(f"{output.stem}{f'_{name}' * bool(i)}_observations.csv")
        for i, name in enumerate(names)
    ]
    files = {output: "\n".join(_scenario(stocks, names, tables, output.parent))}
    files |= {path: stock.observations() for path, stock in zip(tables, stocks, strict=True)}
    return Imported(files, [stock.summary() for stock in stocks])


def _member_names(sources: list[Path]) -> list[str]:
    stems = [source.resolve().name.partition(".")[0] for source in sources]
    choices = (
        stems,
        [source.resolve().parent.name for source in sources],
        [f"{x}_{i}" for i, x in enumerate(stems, 1)],
    )
    return [
        re.sub(r"\W+", "_", name)
        for name in next(own for own in choices if len(set(own)) == len(own))
    ]


def _block(comment: str, content: dict[str, Any], depth: int = 0) -> str:
    lines = [f"# {line}" for line in textwrap.wrap(harmless(comment), 96 - 2 * depth)]
    entries = [
        write_yaml({key: value, "": {}}).removesuffix("'': {}\n").removesuffix('"": {}\n')
        for key, value in content.items()
    ]
    return textwrap.indent("\n".join([*lines, "".join(entries)]), "  " * depth)


def _scenario(
    stocks: list[Source], names: list[str], tables: list[Path], folder: Path
) -> Iterator[str]:
    first, start = stocks[0], stocks[0].assessed.years.stop
    header = {
        "description": f"Imported from {', '.join(names)}.",
        "first_year": start,
        "years": 30,
        "replicates": 200,
    }
    yield _block(f"Written by `mse import`. {first.summary()}", header)
    yield _block(
        "Add `agreed_catches: [...]` for any years whose limit is already set.",
        {"model": first.model_keys(folder)},
    )

    (noise, why), index = first.noise(), first.main_index
    errors = first.errors() | ({} if index else {"index": {"cv": 0.2}})
    about = "Each survey's error is that of its residuals in the assessment." * bool(first.surveys)
    about += " No survey is still running, so `index` is the SSB with an illustrative error." * (
        not index
    )
    yield "".join(
        [
            "uncertainty:\n",
            _block(why, {"process": {"recruitment": noise}}, 1),
            _block(about.strip(), {"observation": errors}, 1),
            _block(
                "What the rules see of the past. `mse advise` reads the same table.",
                {"past_observations": tables[0].name},
                1,
            ),
        ]
    )
    yield _block(
        "Yardsticks, and two rules to start from. Their settings are illustrative.",
        {"procedures": _procedures(first)},
    )
    about, statistics = _statistics(first)
    yield _block(about, {"statistics": statistics})
    if len(stocks) > 1:
        members = {
            name: _member(stock, first, table, folder)
            for name, stock, table in zip(names, stocks, tables, strict=True)
        }
        about = (
            "Equal weights. The procedures believe the first, unless a stock is marked as known."
        )
        yield _block(about, {"reference_set": members | {names[0]: {}}})


def _procedures(stock: Source) -> dict[str, Any]:
    points, catch = (
        stock.dynamics.reference_points(),
        stock.fishery.quiet_start.past["catch"][-1, 0, 0],
    )
    yardstick = next(
        (name for name in ("f_msy", "f_01", "f_spr30") if np.isfinite(points[name])), None
    )
    trend = {"type": "empirical", "preset": "Islope1", "index": stock.main_index or "index"}
    shortcut = {"type": "shortcut", "sd": 0.2, "autocorrelation": 0.5}
    trigger = rounded(1.4 * _limit(stock), 3)
    plan = {
        "type": "ices_advice",
        "f_target": yardstick,
        "b_trigger": trigger,
        "assessment": shortcut,
    }
    return {
        "no_fishing": {"type": "no_fishing"},
        **({yardstick: {"type": "constant_f", "f": yardstick}} if yardstick else {}),
        "last_catch": {"type": "fixed_catch", "catch": rounded(catch, 4)},
        "index_trend": trend,
        **({"ices_rule": plan} if yardstick else {}),
    }


def _limit(stock: Source) -> float:
    if "assessment" in stock.keys:
        return stock.dynamics.curve.curve.breakpoint
    return 0.2 * stock.dynamics.reference_points()["unfished_ssb"].item()


def _statistics(stock: Source) -> tuple[str, dict[str, Any]]:
    about, limit = (
        "The limit of 20% of the unfished SSB is illustrative.",
        {"below": 0.2, "relative_to": "unfished_ssb"},
    )
    if "assessment" in stock.keys:
        about = "The limit is the curve's breakpoint; put the stock's own B_lim in its place."
        limit = {"below": rounded(_limit(stock), 4)}
    risk = {"type": "risk", "variable": "ssb", **limit, "over": "worst_year", "years": [11, 30]}
    return about, {
        "mean_catch": {"type": "mean", "variable": "catch"},
        "catch_variation": {"type": "aav"},
        "final_ssb": {
            "type": "quantile",
            "variable": "ssb",
            "relative_to": "initial",
            "years": [30, 30],
        },
        "risk_3": risk | {"objective": {"max": 0.05}},
    }


def _member(stock: Source, first: Source, table: Path, folder: Path) -> dict[str, Any]:
    def changes(own: dict[str, Any], base: dict[str, Any]) -> dict[str, Any]:
        found = {
            k: changes(x, base[k]) if isinstance(x, dict) and k in base else x
            for k, x in own.items()
            if x != base.get(k)
        }
        return found | {key: None for key in base if key not in own}

    own: dict[str, Any] = {
        "model": changes(stock.model_keys(folder), first.model_keys(folder)),
        "uncertainty.process.recruitment": changes(stock.noise()[0], first.noise()[0]),
        "uncertainty.observation": changes(stock.errors(), first.errors()),
        "uncertainty.past_observations": table.name,
    }
    if (start := stock.assessed.years.stop) != first.assessed.years.stop:
        warn(
            f"{stock.source}: its projection starts in {start}, and that of {first.source} "
            f"in {first.assessed.years.stop}"
        )
        own["first_year"] = start
    if not (alike := stock.fishery.layout.matches(first.fishery.layout)):
        theirs = _procedures(stock)
        usual = _procedures(first)
        shared = {name: theirs.get(name, usual[name] | {"f": "f_spr30"}) for name in usual}
        own["procedures"] = changes(shared, usual)
        own["uncertainty.observation"] |= {} if stock.main_index else {"index": {"cv": 0.2}}
    return {**({} if alike else {"known": True}), "set": {path: x for path, x in own.items() if x}}
