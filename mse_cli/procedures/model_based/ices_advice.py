from collections.abc import Callable, Iterator
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from mse_cli.config.spec import Count, NonNegative, Number, NumbersOrName, Positive, Problem, Share
from mse_cli.core.ages import Forecast
from mse_cli.core.arrays import Array, Mask, known_mean, ratio
from mse_cli.core.assessment import RECRUITMENT_YEARS, Assessment, Status
from mse_cli.core.components import build
from mse_cli.core.data import Data
from mse_cli.core.events import Event
from mse_cli.core.fishery import Fishery
from mse_cli.core.layout import Quantity
from mse_cli.core.limits import Limits
from mse_cli.core.procedure import Setting
from mse_cli.core.solving import largest
from mse_cli.errors import unknown
from mse_cli.procedures.model_based._estimated import AnyAssessment, Estimated, Harvest

BELOW_TRIGGER = Event("below_trigger", "the SSB was seen below the trigger, so F was lowered")
CONSTRAINED = Event("tac_constrained", "the TAC was held by its constraint")


class IcesAdvice(Estimated):
    """ICES's category 1 rule: a short-term forecast at a target F, which falls below a trigger."""

    usual_lag = 1

    assessment: AnyAssessment = Field(
        default_factory=lambda: build(Assessment, {"type": "shortcut"}),
        description="By default the shortcut with no error, which is perfect knowledge.",
    )
    f_target: NumbersOrName[NonNegative] = Field("f_msy", description="Or a reference point.")
    b_trigger: NumbersOrName[NonNegative] = Field(0.0, description="An SSB, or a reference point.")
    ssb_year: Literal["advice", "intermediate", "last_data"] = Field(
        "advice", description="Whose SSB is set against the trigger and the limit."
    )
    b_limit: Positive | None = Field(None, description="B_lim.")
    below_limit: Literal["rebuild", "fixed", "floor"] = Field(
        "rebuild",
        description="Below it F is lowered until the next SSB reaches it, or is `limit_f_share` "
        "of the target, or is at least that.",
    )
    limit_f_share: Share = Field(0.25, description="See `below_limit`.")
    b_escapement: Positive | None = Field(
        None, description="F is lowered until it leaves this SSB; `f_target` is then F_cap."
    )
    intermediate_year: Literal["status_quo", "tac"] = Field(
        "status_quo", description="It is fished at the last F, or takes the TAC in force."
    )
    status_quo_years: Count = Field(1, le=100, description="That F is the mean of so many.")
    recruitment_years: Count = Field(
        RECRUITMENT_YEARS, le=100, description="Future recruits are the geometric mean of so many."
    )
    max_increase: NonNegative | None = Field(
        None, description="Of the TAC, as a share, while the SSB is at or above the trigger."
    )
    max_decrease: Share | None = Field(None, description="Likewise.")
    transfers: list[Annotated[Number, Field(ge=-1, le=1)]] = Field(
        [],
        description="Shares of the TAC that are borrowed, or if negative banked, in turn, such as "
        "[-0.1, 0.1]. New ones stop below the trigger.",
    )
    b_pa: Positive | None = Field(
        None,
        description="With `f_pa`, they stop only below this, and only if F is above `f_pa` or the "
        "next SSB is below it too.",
    )
    f_pa: Positive | None = Field(None, description="See `b_pa`.")

    @property
    def _is_constrained(self) -> bool:
        return self.max_increase is not None or self.max_decrease is not None

    def unused(self) -> Iterator[Problem]:
        yield from self.like_per_cent("max_increase")
        yield from self.idle("below_limit", not self.b_limit, "without `b_limit`")
        yield from self.idle(
            "limit_f_share", self.below_limit == "rebuild", "with `below_limit: rebuild`"
        )
        yield from self.idle("b_pa f_pa", not self.transfers, "without `transfers`")
        yield from self.idle(
            "ssb_year", not (self.b_trigger or self.b_limit), "without a trigger or a limit"
        )
        yield from self.idle(
            "intermediate_year status_quo_years", not self.least_lag, "with a `lag` of 0"
        )
        by_tac = self.intermediate_year == "tac"
        yield from self.idle("status_quo_years", by_tac, "with `intermediate_year: tac`")
        remembers = (
            by_tac or self._is_constrained or self.limits or self.assessment.learns_from_surveys
        )
        yield from self.idle("initial_advice", not remembers, "where nothing reads the last TAC")

    def unused_with(self, setting: Setting) -> Iterator[Problem]:
        yield from super().unused_with(setting)
        points, nominal = setting.nominal.dynamics.reference_points(), setting.nominal
        past = nominal.quiet_start.past.get("ssb", np.zeros(0))
        most = np.fmax.reduce([np.nan, *np.ravel(points.get("unfished_ssb", [])), *past.ravel()])
        for key in ("b_trigger", "b_limit", "b_escapement", "b_pa"):
            if (
                isinstance(level := getattr(self, key), float)
                and level
                and (level > most or level < most / 1000)
            ):
                yield Problem(
                    (key,),
                    f"is {level:,g}, but the SSB is up to {most:,.0f}; are the units the same?",
                )

    def check(self, nominal: Fishery) -> Iterator[Problem]:
        yield from super().check(nominal)
        layout = nominal.layout
        if not self.assessment.gives_ages(nominal):
            yield Problem(
                ("assessment",),
                "must give numbers at age: `catch_at_age`, or `shortcut` on a model with ages",
            )
            return
        for key, like in (("f_target", "fishing_mortality"), ("b_trigger", "ssb")):
            given = getattr(self, key)
            levels = layout.levels_of(layout.variables[like]) if like in layout.variables else []
            if isinstance(given, list):
                yield Problem((key,), "must be one number")
            elif isinstance(given, str) and given not in levels:
                yield Problem(
                    (key,), f"expected a number; {unknown('reference point', given, levels)}"
                )
            elif np.isnan(_level(given, nominal)):
                yield Problem((key,), f"{given} does not exist for this model")
        if isinstance(self.f_target, str) and getattr(self.assessment, "mean_f_ages", None):
            yield Problem(
                ("f_target",), "must be a number, since the assessment has its own `mean_f_ages`"
            )
        if self.transfers and self.limits:
            yield Problem(
                ("limits",), "would undo the `transfers`; use `max_increase` and `max_decrease`"
            )
        if (self.b_pa is None) != (self.f_pa is None):
            yield Problem((), "needs both `b_pa` and `f_pa`, or neither")
        if self.b_limit and isinstance(self.b_trigger, float) and 0 < self.b_trigger < self.b_limit:
            yield Problem(("b_limit",), "is above `b_trigger`")

    def harvest(self) -> Harvest:
        carried, decisions = np.zeros(()), 0  # the last advice less its TAC
        borrowed = np.zeros(())

        def rule(data: Data, status: Status) -> Array:
            nonlocal carried, borrowed, decisions
            tac, may_transfer = self._tac(data, status, data.previous_advice - carried)
            if not self.transfers or data.is_real:  # real advice is the TAC itself
                return tac
            sound = ~np.isnan(status.biomass)
            new = self.transfers[decisions % len(self.transfers)] * may_transfer * tac
            advice = np.maximum(tac + new - borrowed, 0)
            carried, borrowed = (
                np.where(sound, advice - tac, carried),
                np.where(sound, new, borrowed),
            )
            decisions += 1
            return advice

        return rule

    def _tac(self, data: Data, status: Status, last_tac: Array) -> tuple[Array, Mask]:
        outlook, shown = status.outlook, data.workings
        assert outlook
        stock, numbers, earlier_ssb = (
            outlook.projector,
            outlook.numbers,
            known_mean(outlook.ssb[-1:]),
        )
        shown["recruits"] = recruits = outlook.mean_recruits(self.recruitment_years)
        numbers = numbers if outlook.recruits_known else stock.with_recruits(numbers, recruits)
        status_quo = outlook.recent_f(self.status_quo_years)
        for catch in data.recent_advice(outlook.gap):
            f = status_quo
            if self.intermediate_year == "tac":
                f = np.where(np.isnan(catch), f, stock.f_for(numbers, np.nan_to_num(catch)))
            year = stock.year(numbers, f)
            shown |= {
                "f_intermediate": f,
                "catch_intermediate": year.catch,
                "ssb_intermediate": year.ssb,
            }
            earlier_ssb = year.ssb if self.ssb_year == "intermediate" else earlier_ssb
            numbers = stock.with_recruits(year.survivors, recruits)

        def seen(f: Array) -> Array:
            own = stock.ssb(numbers, f)
            if self.ssb_year != "advice":
                own = np.where(np.isnan(earlier_ssb), own, earlier_ssb)
            return own * status.ssb_error

        def after(f: Array) -> Array:
            return stock.ssb(stock.with_recruits(stock.year(numbers, f).survivors, recruits), f)

        trigger = _level(self.b_trigger, data.nominal)
        target = _level(self.f_target, data.nominal) + np.zeros_like(status_quo)
        f = self._advised_f(target, trigger, seen, lambda f: after(f) * status.ssb_error)
        year, healthy = stock.year(numbers, f * status.f_error), seen(f) >= trigger
        data.tally.add(BELOW_TRIGGER, seen(f) < trigger)
        shown |= {"ssb_advice_year": year.ssb, "f_advice": f, "catch_advice": year.catch}
        shown |= {"landings_advice": year.landings, "ssb_year_after": after(f)}
        tac = year.catch
        if self._is_constrained:
            # A constraint must not undo a cut that protects the spawners.
            applies = healthy & (f >= target) & (last_tac > 0)
            rise, cut = (
                x if x is not None else np.inf for x in (self.max_increase, self.max_decrease)
            )
            tac = np.where(applies, np.clip(tac, last_tac * (1 - cut), last_tac * (1 + rise)), tac)
            data.tally.add(CONSTRAINED, abs(tac - year.catch) > 0)
        if data.tables is not None:
            window = (self.limits or Limits()).bounds(1).window(last_tac)
            options = {
                "advice": stock.f_for(numbers, np.clip(tac, *window)),
                "the rule's F": f,
                "no fishing": 0 * f,
                "F target": target,
            }
            options |= {"status quo F": status_quo}
            options |= (
                {} if np.isnan(last_tac).any() else {"last TAC": stock.f_for(numbers, last_tac)}
            )
            data.tables["Catch options"] = _options(
                {k: (x, stock.year(numbers, x), after(x)) for k, x in options.items()}
            )
        if self.b_pa and self.f_pa:
            healthy = (seen(f) >= self.b_pa) | ((f <= self.f_pa) & (after(f) >= self.b_pa))
        return tac, healthy

    def _advised_f(
        self,
        target: Array,
        trigger: float,
        seen: Callable[[Array], Array],
        after: Callable[[Array], Array],
    ) -> Array:
        def ramp(f: Array) -> Array:
            return target * np.minimum(ratio(seen(f), trigger, 1), 1)

        f = ramp(target)
        # With fishing before spawning, the SSB depends on the F that it sets.
        if (circular := ramp(f) > f).any():
            f = np.where(circular, largest(lambda own: own <= ramp(own), target), f)
        if self.b_limit and (low := seen(f) < self.b_limit).any():
            least, limit = self.limit_f_share * target, self.b_limit
            if self.below_limit == "rebuild":
                f = np.where(low, largest(lambda own: after(own) >= limit, f), f)
            else:
                f = np.where(low, least if self.below_limit == "fixed" else np.maximum(f, least), f)
        if escapement := self.b_escapement:
            f = largest(lambda own: after(own) >= escapement, f)
        return f


def _level(given: Any, nominal: Fishery) -> float:
    return np.asarray(
        nominal.dynamics.reference_points()[given] if isinstance(given, str) else given
    ).item()


def _options(options: dict[str, tuple[Array, Forecast, Array]]) -> list[Quantity]:
    rows = [(year.catch, year.landings, f, year.ssb, after) for f, year, after in options.values()]
    titles = ("catch", "landings", "f", "ssb", "ssb_after")
    columns = zip(titles, np.reshape(rows, (len(rows), -1)).T, strict=True)
    return [
        Quantity(f"option_{title}", values, "", "", tuple(options)) for title, values in columns
    ]
