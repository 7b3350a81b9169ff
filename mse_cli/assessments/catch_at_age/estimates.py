"""Fit the catch-at-age model, and work out what a harvest rule and a reader want from it."""

import numpy as np

from mse_cli.assessments._fitted import LEAST_INDEX_VALUES, Fit, Memory, by_year, with_interval
from mse_cli.assessments._optimiser import Optimum, minimise, standard_errors
from mse_cli.assessments.catch_at_age.likelihood import Likelihood
from mse_cli.assessments.catch_at_age.population import Biology, FittedProjector, Population
from mse_cli.core.arrays import Array, known_mean
from mse_cli.core.assessment import Outlook, Status
from mse_cli.core.data import Data
from mse_cli.core.layout import Quantity
from mse_cli.core.solving import least

_TOLERANCE, _FIRST_F, _MOST_F = 1e-5, 0.3, 5.0


def cold_start(model: Likelihood) -> tuple[Array, Array]:
    """From the first year's biology in equilibrium, scaled to the mean catch; and the bounds."""
    biology, places, ages = model.biology, model.places, model.biology.ages
    catch = np.exp(model.series[0].log_total)
    mean, curves = known_mean(catch), model.curve_priors[0]
    selectivity = 1 / (1 + np.exp(curves[0] - np.array(ages)[:, None]))
    numbers, _, caught = biology.steady(_FIRST_F * selectivity, 0)
    recruits = np.log(mean / (caught * biology.catch_weight[:, 0]).sum())
    start = np.empty((places.first_yearly + 2 * len(catch), len(mean)))
    start[0], start[1 : places.first_q], start[places.recruits] = recruits, curves, recruits
    start[places.lasting : places.first_yearly] = recruits + np.log(numbers[1:])
    start[places.f] = np.log(_FIRST_F * np.fmin(catch / mean, 1))
    for place, own in enumerate(model.series[1:], places.first_q):
        before = own.timing[0] * biology.mortality[:, 0] + own.timing[1] * _FIRST_F * selectivity
        there = numbers * np.exp(-before) * own.weight[:, 0] * np.asarray(own.covered)[:, 0]
        level = np.log((there * (1 if own.curve is None else selectivity)).sum())
        start[place] = np.nan_to_num(known_mean(own.log_total) - recruits - level)
    low, high = start - 25, start + 10
    low[0], high[0], low[places.f], high[places.f] = (
        recruits - 7,
        recruits + 7,
        -25,
        np.log(_MOST_F),
    )
    low[1 : places.first_q] = np.tile([ages[0] - 2, np.log(0.05)], places.curves)[:, None]
    high[1 : places.first_q] = np.tile([ages[-1], np.log(len(ages))], places.curves)[:, None]
    return start.T.copy(), np.array([low.T, high.T])


def _warm_start(last: Array, log_catch: Array, size: int) -> Array:
    while last.shape[1] < size:
        year = len(log_catch) - (size - last.shape[1]) // 2
        f = np.minimum(last[:, -1] + np.nan_to_num(log_catch[year] - log_catch[year - 1]), 1)
        last = np.column_stack([last, last[:, -2], f])
    return last


def msy_points(biology: Biology, r0: Array, selectivity: Array) -> tuple[Array, Array, Array]:
    """F, the yield and the SSB, with the last year's biology. `selectivity` is (age, fit)."""
    h, unfished = biology.steepness, biology.unfished_per_recruit

    def steady(position: Array) -> tuple[Array, Array, Array]:
        f = 1e-3 * (1e3 * _MOST_F) ** position
        _, spawners, caught = biology.steady(f * selectivity, -1)
        ssb, catch = (
            x.cumsum(axis=0)[-1] for x in (spawners, caught * biology.limited_weight[:, -1])
        )
        recruits = r0 * (4 * h * ssb - (1 - h) * unfished) / ((5 * h - 1) * ssb)
        return f, recruits * catch, recruits * ssb

    return steady(least(lambda position: -steady(position)[1]))


def fitted(
    model: Likelihood, years: range, names: list[str], data: Data, memory: Memory, gap: int
) -> Fit:
    cold, bounds = cold_start(model)
    values = sum((~np.isnan(own.log_total)).sum(axis=0) for own in model.series[1:])
    warm = (
        _warm_start(memory["start"], model.series[0].log_total, cold.shape[1])
        if "start" in memory
        else None
    )
    optimum = minimise(
        model, cold, warm, bounds, np.asarray(values >= LEAST_INDEX_VALUES), _TOLERANCE
    )
    memory["start"] = np.where(optimum.converged[:, None], optimum.parameters, np.nan)
    return _results(model, optimum, bounds, years, names, data, gap)


def _results(
    model: Likelihood,
    optimum: Optimum,
    bounds: Array,
    years: range,
    names: list[str],
    data: Data,
    gap: int,
) -> Fit:
    biology, places, theta = model.biology, model.places, optimum.parameters
    stock = Population(biology, places, theta.T.copy())
    selectivity = stock.curves[0][0][:, 0]
    unit = (biology.f_weights[:, None] * selectivity).cumsum(axis=0)[-1]  # F, as it is reported
    projector = FittedProjector(biology, (selectivity / unit).T.copy())
    multiplier, msy, ssb_msy = msy_points(biology, stock.r0, selectivity)
    parents = stock.ssb[max(len(years) - biology.ages[0], 0) :][:1]
    f, numbers = stock.f * unit, stock.final.T.copy()
    parents = parents[0] if len(parents) else projector.ssb(numbers, f[-1, :, None])[:, 0]
    numbers[:, 0] = biology.recruits(stock.r0, parents)[0]
    series = (x[..., None] for x in (stock.numbers[0], f, stock.ssb))
    outlook = Outlook(projector, numbers, gap, False, *series)
    ahead, f_msy = outlook.at_advice(data), (multiplier * unit)[:, None]

    def ssb_errors(first: int) -> Array:
        spawners = numbers * biology.fecundity[:, -1, 0]
        shares, found = spawners / spawners.sum(axis=1, keepdims=True), []
        for rows in np.array_split(np.arange(len(theta)), -(-len(theta) // 10)):
            information, own = model.evaluate(theta[rows], rows)[2], np.arange(len(rows))
            slopes = information.ssb_slopes(own, shares[rows])[:, first:]
            matrices = np.nan_to_num(information.matrices(own))
            found.append(standard_errors(matrices, slopes, np.ones(theta[rows].shape, bool)))
        return np.concatenate(found)

    status = Status(
        biomass=projector.ssb(ahead, outlook.recent_f()),
        b_msy=ssb_msy[:, None],
        unfished=stock.r0[:, None] * biology.unfished_per_recruit,
        msy=msy[:, None],
        catch_at_f_msy=projector.year(ahead, f_msy).catch,
        catch_sd=lambda: ssb_errors(-1),
        outlook=outlook,
    )

    def details(labels: tuple[str, ...]) -> tuple[dict[str, Array], dict[str, list[Quantity]]]:
        errors = ssb_errors(0)[0]
        estimates = {
            **with_interval("ssb_last", stock.ssb[-1], errors[-2]),
            **with_interval("ssb_next", projector.ssb(numbers, outlook.recent_f()), errors[-1]),
            **{"f_last": f[-1], "f_msy": f_msy, "msy": msy, "ssb_msy": ssb_msy},
            "b_over_b_msy": status.biomass / ssb_msy,
            **{
                "catch_at_f_msy": status.catch_at_f_msy,
                "recruits_next": numbers[:, 0],
                "r0": stock.r0,
            },
        }
        ahead = ("ssb_next", "b_over_b_msy", "catch_at_f_msy", "recruits_next")
        data.meanings |= dict.fromkeys(
            ahead, "the fit's own forecast, with recruits from its curve"
        )
        by_years = with_interval("ssb", stock.ssb, errors[:-1]) | {
            "recruitment": stock.numbers[0],
            "f": f,
        }
        fits = {}
        for index, (name, own) in enumerate(zip(names, model.series, strict=True)):
            fits[f"observed_{name}"] = np.exp(own.log_total)
            fits[f"fitted_{name}"] = (model.predicted(stock, index)[0] * own.weight).sum(axis=0)
        tables = {"Estimates by year": by_years, "The fit": fits}
        return estimates, {
            title: [by_year(name, x, labels) for name, x in own.items()]
            for title, own in tables.items()
        }

    on_bound = (theta <= bounds[0]) | (theta >= bounds[1])
    doubts = {
        "R0 or an F is on a bound": on_bound[:, 0] | on_bound[:, places.f].any(axis=1),
        "R0 is over ten times any recruitment; is the steepness too low?": (
            stock.r0 > 10 * stock.numbers[0].max(axis=0)
        ),
    }
    ssb = stock.ssb[..., None]
    return Fit(optimum, status, years, ssb, (stock.f / multiplier)[..., None], ssb, doubts, details)
