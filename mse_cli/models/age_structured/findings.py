"""What `mse inspect` shows of an age-structured stock, and what deserves a warning."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from mse_cli.config.spec import Problem
from mse_cli.core.layout import Quantity
from mse_cli.core.uncertainty import Uncertainty
from mse_cli.models.age_structured.dynamics import AgeDynamics
from mse_cli.models.age_structured.equilibrium import POINTS, per_recruit, unfished_per_recruit
from mse_cli.models.age_structured.fitting import lag_one_correlation, residuals
from mse_cli.models.age_structured.renewal import is_fitted

if TYPE_CHECKING:
    from mse_cli.models.age_structured.spec import AgeStructured

_FAR_BEYOND = 3  # times the largest in the assessment


def derived_quantities(model: "AgeStructured", dynamics: AgeDynamics) -> list[Quantity]:
    points, at = dynamics.reference_points(), ("unfished", *POINTS.values())
    with np.errstate(invalid="ignore"):
        each = per_recruit(dynamics.stock, np.vstack([[0], *(points[f"f_{x}"] for x in POINTS)]))
    each.ssb[0] = unfished_per_recruit(dynamics.stock).ssb
    steepness = dynamics.curve.recruits(0.2 * points["unfished_ssb"]) / points["unfished_recruits"]
    curve = dynamics.curve
    while hasattr(curve, "curve"):
        curve = curve.curve
    parameters = {key: np.asarray(x).item() for key, x in vars(curve).items()}
    kind = re.sub(r"(?<=.)([A-Z])", r"_\1", type(curve).__name__).lower()
    found = [
        Quantity("steepness", steepness, "share of unfished recruits at 20% of unfished SSB"),
        Quantity("ssb_per_recruit", each.ssb, "SSB per recruit", "", at),
        Quantity("yield_per_recruit", each.catch, "catch per recruit", "", at),
        Quantity(
            "recruitment",
            np.array([*parameters.values()]),
            f"the {kind} curve",
            "",
            tuple(parameters),
        ),
    ]
    if (source := model.source) and model.past:
        sd, autocorrelation = recruitment_noise(model, dynamics)
        found += [
            Quantity("recruitment_sd", sd, "root mean square of the assessment's log residuals"),
            Quantity("recruitment_autocorrelation", autocorrelation, "of those residuals"),
            Quantity("starting_year", source.years.stop, "the first year of the projection"),
            *source.quantities(model.past),
        ]
    return found


def recruitment_noise(model: "AgeStructured", dynamics: AgeDynamics) -> tuple[float, float]:
    """The sd and the autocorrelation of an assessment's recruits about the curve."""
    assert model.source and model.past
    pairs = model.recruitment.chosen(model.past.pairs(dynamics.renewal.lag))
    own = None if is_fitted(model.recruitment, model.source) else model.source.deviations()
    years, found = own or (
        pairs.years,
        np.ravel(residuals(dynamics.curve, pairs.ssb, pairs.recruits)),
    )
    if not len(years):
        return np.nan, np.nan
    return float(np.sqrt(np.mean(found**2))), lag_one_correlation(years, found).item()


def doubts_about(model: "AgeStructured") -> Iterator[Problem]:
    stock, fleets, source = model.schedules, model.fleets.values(), model.source
    lengths = "length_at_first_capture length_cv"
    yield from model.idle(lengths, stock.length is None, "on a stock without lengths")
    most = max(float(np.max(fleet.selectivity)) for fleet in stock.fleets.values())
    if most >= 5 and not stock.f_basis:
        cure = "write 1 for 100%, or add (%) to the column's title"
        yield Problem(("at_age",), f"the selectivity reaches {most:g}, which multiplies F; {cure}")
    if model.history and stock.numbers is not None:
        why = "a history starts in equilibrium"
        yield Problem(("at_age",), f"the column 'numbers' is not used, since {why}")
    alone = sum(not fleet.bycatch for fleet in stock.fleets.values()) == 1
    for name, fleet in model.fleets.items():
        own = stock.fleets[name]
        for problem in (
            *fleet.idle("effort", alone and not own.bycatch, "on one fleet, since it is relative"),
            *fleet.idle("discard_survival", np.all(own.retention == 1), "where all are kept"),
            *fleet.idle("seasons", len(stock.seasons) == 1, "with one season"),
        ):
            yield problem.under("fleets", name)
    for key, groups in (("morphs", model.morphs), ("areas", model.areas)):
        for name, group in groups.items():
            yield from (p.under(key, name) for p in group.idle("share", len(groups) == 1, "alone"))
    keeps_all = all(np.all(fleet.retention == 1) for fleet in stock.fleets.values())
    yield from model.idle("catch_limit", keeps_all and not source, "where nothing is discarded")
    seasonal = stock.pope or stock.movement is not None or any(x.seasons for x in fleets)
    why = "until a fleet's `seasons`, movement or Pope's method tells them apart"
    yield from model.idle("seasons", len(stock.seasons) == 1 or not seasonal, why)
    if model.life_history:
        replaced = fleets and all(fleet.selectivity is not None for fleet in fleets)
        idle = model.life_history.idle("selectivity", replaced, "where every fleet has its own")
        yield from (problem.under("life_history") for problem in idle)
    if source and model.past:
        key = "assessment" if model.assessment else "stock_synthesis"
        yield from (Problem((key,), doubt) for doubt in source.doubts(model.past))
        yield from _extrapolation(model)
        fitting = is_fitted(model.recruitment, source) or (
            model.recruitment.residuals and not source.own_curve
        )
        idle = model.recruitment.idle("years leave_out", not fitting, "where nothing is fitted")
        yield from (problem.under("recruitment") for problem in idle)


def _extrapolation(model: "AgeStructured") -> Iterator[Problem]:
    assert model.past and model.source
    if model.source.own_curve and not is_fitted(model.recruitment, model.source):
        return
    dynamics = model.dynamics(Uncertainty().disturbances(model.layout()))
    times = dynamics.reference_points()["ssb_msy"].item() / np.nanmax(model.past.year.ssb)
    if times > _FAR_BEYOND:
        segmented = model.recruitment.kind(model.source.usual_curve) == "segmented"
        yield Problem(
            ("recruitment",),
            f"SSB_MSY is {times:.2g} times the largest SSB in the assessment, so the MSY points "
            "are a long extrapolation" + "; compare `type: segmented`" * (not segmented),
        )
