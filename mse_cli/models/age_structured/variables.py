"""The variables and reference points that an age-structured stock offers."""

from dataclasses import replace
from math import prod

from mse_cli.core.layout import Elements, Variable
from mse_cli.models.age_structured.equilibrium import POINTS
from mse_cli.models.age_structured.schedules import Schedules


def f_meaning(stock: Schedules) -> str:
    if isinstance(stock.f_basis, tuple):
        return " at ages {}-{}".format(*stock.f_basis)
    return (
        " summed over fleets, at a selectivity of 1" if stock.f_basis else " at a selectivity of 1"
    )


def variables_of(
    stock: Schedules, units: str, on_total: bool, assessed: bool
) -> dict[str, Variable]:
    fleets, ages = (
        Elements("fleet", tuple(stock.fleets)),
        Elements("age", tuple(map(str, stock.ages))),
    )
    ssb = Variable("SSB", "spawning output" if stock.maturity is None else units, kind="level")
    recruits = Variable("recruits", "numbers", kind="level", observable=False)
    catch = Variable("catch with dead discards" if on_total else "catch", units, kind="amount")
    found = {
        "ssb": ssb,
        "biomass": Variable("total biomass", units, kind="level"),
        "recruits": recruits,
        "fishing_mortality": Variable(
            f"F{f_meaning(stock)}", "per year", None, "level", not assessed
        ),
        "catch": catch,
        "landings": replace(catch, description="landings", observable=on_total, stored=on_total),
        "fleet_catch": replace(
            catch, elements=fleets, observable=False, stored=len(fleets.names) > 1
        ),
        "discards": Variable("discards", units, fleets, "amount", observable=False),
        "index": Variable("abundance index", "index units", kind="level"),
        "expected_recruits": replace(recruits, description="expected recruits", stored=False),
        "numbers": Variable("numbers", "numbers", ages, observable=False, stored=False),
    }
    if stock.length is not None:
        found["mean_length"] = Variable("mean length in the catch", "cm", kind="level")
    if len(stock.areas) > 1:
        areas = Elements("area", stock.areas)
        found["area_ssb"] = Variable(
            "SSB at the start of the year", ssb.units, areas, observable=False
        )
    return found | {
        name: Variable(f"survey {name}", "index units", kind="level") for name in stock.surveys
    }


def requests_of(stock: Schedules, variables: dict[str, Variable]) -> dict[str, Variable]:
    """The variables that only an assessment reads."""
    at_age = replace(variables["numbers"], kind="level", observable=True)
    cells = Elements("cell", tuple(map(str, range(prod(stock.shape[1:])))))
    return {
        "catch_at_age": replace(at_age, description="numbers in the dead catch"),
        "dead_catch": replace(variables["catch"], description="catch with all that die by fishing"),
        **{f"{x}_at_age": replace(at_age, description=f"numbers in {x}") for x in stock.surveys},
        "cohorts": Variable("numbers by area, morph and age", "numbers", cells, observable=False),
        "ssb_ahead": replace(
            variables["ssb"],
            description="SSB if last year's F goes on",
            kind="state",
            observable=False,
        ),
    }


def points_of(
    stock: Schedules, variables: dict[str, Variable], has_growth: bool
) -> dict[str, Variable]:
    f, span, points = variables["fishing_mortality"], f_meaning(stock), {}
    sizes = {key: variables[key] for key in ("ssb", "biomass", "recruits")}
    for ending, name in POINTS.items():
        points[f"f_{ending}"] = replace(f, description=name + span)
        key, words = ("msy", "MSY") if ending == "msy" else (f"yield_{ending}", f"yield at {name}")
        points[key] = replace(variables["catch"], description=words)
        for key, like in sizes.items():
            points[f"{key}_{ending}"] = replace(like, description=f"{like.description} at {name}")
    points["f_crash"] = replace(f, description=f"F_crash{span}")
    points["max_effort"] = replace(f, description=f"the cap on F{span}")
    for key, like in sizes.items():
        points[f"unfished_{key}"] = replace(like, description=f"unfished {like.description}")
    if has_growth:
        length = variables["mean_length"]
        points["reference_length"] = replace(length, description="mean length when F = M")
        points["growth_rate"] = Variable("von Bertalanffy k", "per year")
    return points
