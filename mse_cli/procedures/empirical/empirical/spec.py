"""The keys of the empirical rules."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from mse_cli.config.spec import (
    Count,
    Each,
    Name,
    NonNegative,
    NumbersOrName,
    Pair,
    Positive,
    Problem,
    Share,
    SpecError,
    Whole,
)
from mse_cli.core.fishery import Fishery
from mse_cli.core.layout import Layout, check_each
from mse_cli.core.procedure import Rule, Setting
from mse_cli.errors import unknown
from mse_cli.procedures.empirical._index_rule import (
    IndexRule,
    check_lengths,
    check_rfb_multiplier,
    growth_rate,
    past_steps,
)
from mse_cli.procedures.empirical.empirical.presets import PRESETS
from mse_cli.procedures.empirical.empirical.rule import EmpiricalRule

_Years = Annotated[Count, Field(le=1000)]
_Period = Annotated[
    Annotated[_Years, Tag("<one>")] | Annotated[Pair[Whole], Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list) else "<one>"),
]


class Empirical(IndexRule):
    """A base catch times a response to one signal, with a safeguard and a cap.

    The past is what is known at the first decision. A period of it is its last so many years, or
    [first, last] in the calendar; by default, all of it.
    """

    preset: Name | None = Field(
        None, description=f"Other keys override it. One of: {', '.join(PRESETS)}."
    )
    lag: Whole = Field(
        0, le=20, description="The least years between the last data and the advice."
    )
    indices: dict[Name, Positive] = Field(
        {}, description="Weights of several, each divided by its reference, in place of `index`."
    )
    combine: Literal["arithmetic", "geometric"] = Field("arithmetic", description="Their mean.")
    years: _Years = Field(1, description="Of the recent mean x, or of the slope.")
    reference_index: Each[Positive] | None = Field(None, description="By default, a past mean.")
    reference_years: _Period | None = Field(None, description="The period of that mean.")

    response: Literal["constant", "slope", "ratio", "curve", "steps", "lines", "rate"] = Field(
        "constant",
        description="1; 1 + gain x the slope; the same with x over the earlier years, less 1; a "
        "curve, steps or lines in x over the reference; or, with no base, a harvest rate times x.",
    )
    gain: NonNegative = Field(1.0, description="On the slope or the ratio.")
    decrease_gain: NonNegative | None = Field(None, description="In its place, for a fall.")
    slope_of: Literal["log", "relative", "index"] = Field(
        "log", description="The logarithm, the signal over its mean, or the signal in its units."
    )
    earlier_years: _Years = Field(3, description="Below the ratio.")
    target_ratio: Positive = Field(1.0, description="Of the reference, where the curve is 1.")
    threshold_ratio: Positive = Field(0.8, description="Likewise, where it turns quadratic.")
    threshold_years: _Years | None = Field(
        None, description="Makes that threshold a multiple of a moving mean of so many years."
    )
    threshold_response: Share = Field(0.5, description="The curve's value there.")
    points: list[Pair[NonNegative]] = Field(
        [], description="[x over the reference, response], where each step begins or lines meet."
    )
    harvest_rate: Each[NonNegative] | None = Field(None, description="Catch per unit of x.")
    rate_from: Literal["past", "long_fish", "natural_mortality"] = Field(
        "past",
        description="Otherwise: the mean catch over the signal in `reference_years`; in those of "
        "them with a mean length above the reference; or `fmsy_over_m` times M.",
    )

    base: Literal["advice", "catch", "past_catch", "corrected_catch", "reference_catch"] = Field(
        "advice",
        description="The last advice or catch, a past mean, that corrected for depletion (DCAC), "
        "or a number.",
    )
    base_years: _Period | None = Field(None, description="The period of a past mean.")
    reference_catch: Each[NonNegative] | None = Field(None, description="That number.")
    first_base: Positive | None = Field(
        None,
        description="With no earlier advice, the base is this times the last five catches' mean.",
    )
    multiplier: Positive | None = Field(
        None, description="By default 1; for the preset rfb, ICES's for the growth rate."
    )
    use_length: bool = Field(False, description="Multiply by the mean length over its reference.")
    reference_length: Positive | None = Field(
        None, description="By default, the model's for F = M."
    )
    natural_mortality: Positive | None = Field(None, description="M, as it is assumed.")
    fmsy_over_m: Positive = Field(0.8, description="F_MSY / M, as it is assumed.")
    bmsy_over_b0: Share = Field(0.4, gt=0, description="B_MSY / B_0, as it is assumed.")
    depletion: NumbersOrName[NonNegative] | None = Field(
        None,
        description="B/B_0: a number, or an observed variable, which is divided by its unfished "
        "level if the model has one. By default `depletion`, or else the stock.",
    )

    safeguard: Literal["none", "index", "depletion"] = Field(
        "none", description="Scales the advice down as this falls from `trigger` to `limit`."
    )
    trigger: Each[Positive] | None = Field(None, description="Or else it is from the past.")
    trigger_ratio: Positive = Field(1.4, description="That trigger is this times `trigger_from`.")
    trigger_from: Literal["lowest", "reference"] = Field("lowest", description="Of the signal.")
    limit: Each[NonNegative] = Field(0.0, description="Where the safeguard closes the fishery.")
    safeguard_floor: Share = Field(0.0, description="Or the least that it multiplies by.")
    max_increase: NonNegative | None = Field(None, description="The cap, as a share.")
    max_decrease: Share | None = Field(None, description="Likewise.")
    most_decrease: Share | None = Field(
        None, description="What `max_decrease` grows to as x falls to half of the reference."
    )
    cap_from: Literal["advice", "catch"] = Field("advice", description="What the cap refers to.")
    cap_lapses: bool = Field(False, description="There is no cap below the trigger.")
    buffer: Share = Field(1.0, description="Multiplies the first advice, after the cap.")
    buffer_years: Positive | None = Field(None, description="It does so again after so many.")
    dead_band: NonNegative = Field(0.0, description="A smaller change in the catch is not made.")
    dead_band_share: Share = Field(0.0, description="The same, as a share of the last advice.")

    @model_validator(mode="before")
    @classmethod
    def _from_preset(cls, data: Any) -> Any:
        if not isinstance(data, dict) or not isinstance(name := data.get("preset"), str):
            return data
        known = {own.casefold(): own for own in PRESETS}
        if name.casefold() not in known:
            raise SpecError.at("preset", unknown("preset", name, PRESETS))
        given = {key: x for key, x in data.items() if x is not None or key not in cls.model_fields}
        preset = PRESETS[name := known[name.casefold()]]
        return preset | ({"index": None} if data.get("indices") else {}) | given | {"preset": name}

    @property
    def least_lag(self) -> int:
        return self.lag

    @property
    def builds_on_last_catch(self) -> bool:
        return self.response != "rate" and self.base in ("advice", "catch") and not self.first_base

    @property
    def has_cap(self) -> bool:
        return self.max_increase is not None or self.max_decrease is not None

    @property
    def reads_signal(self) -> bool:
        return self.response != "constant" or self.safeguard == "index" or bool(self.most_decrease)

    @property
    def _rate_source(self) -> str | None:
        return self.rate_from if self.response == "rate" and self.harvest_rate is None else None

    @property
    def _base(self) -> str | None:
        return None if self.response == "rate" else self.base

    @property
    def _past_trigger(self) -> str | None:
        return self.trigger_from if self.safeguard == "index" and self.trigger is None else None

    @property
    def reads_lengths(self) -> bool:
        return self.use_length or self._rate_source == "long_fish"

    @property
    def reads_depletion(self) -> bool:
        return self.safeguard == "depletion" or self._base == "corrected_catch"

    @property
    def needs_reference(self) -> bool:
        by_level = self.response in ("curve", "steps", "lines")
        return by_level or self._past_trigger == "reference" or bool(self.most_decrease)

    def signal_names(self, layout: Layout) -> list[str]:
        stand_in = self.index == "biomass" and "biomass" not in layout.variables and self.preset
        names = list(self.indices) or [layout.stock if stand_in else self.index_name(layout)]
        return names * self.reads_signal

    def depletion_name(self, layout: Layout) -> str | None:
        usual = "depletion" if "depletion" in layout.variables else layout.stock
        name = usual if self.depletion is None else self.depletion
        return name if isinstance(name, str) and self.reads_depletion else None

    def observes(self, nominal: Fishery) -> list[str]:
        layout = nominal.layout
        names = [
            *self.signal_names(layout),
            "catch",
            "mean_length" * self.reads_lengths,
            self.depletion_name(layout),
        ]
        return [name for name in dict.fromkeys(names) if name]

    def unused(self) -> Iterator[Problem]:
        yield from self.like_per_cent("max_increase multiplier first_base depletion")
        kind, base, preset = self.response, self._base, PRESETS.get(self.preset or "", {})
        by_m = self._rate_source == "natural_mortality" or base == "corrected_catch"
        by_period = self.needs_reference and self.reference_index is None
        used = {
            "index indices years": self.reads_signal,
            "combine": len(self.indices) > 1,
            "reference_index": self.needs_reference,
            "reference_years": by_period
            or self.indices
            or self._rate_source in ("past", "long_fish"),
            "gain decrease_gain": kind in ("slope", "ratio"),
            "slope_of": kind == "slope",
            "earlier_years": kind == "ratio",
            "target_ratio threshold_ratio threshold_years threshold_response": kind == "curve",
            "points": kind in ("steps", "lines"),
            "harvest_rate": kind == "rate",
            "rate_from": self._rate_source,
            "base": base,
            "base_years": base in ("past_catch", "corrected_catch"),
            "reference_catch": base == "reference_catch",
            "first_base": base == "advice" and self.initial_advice is None,
            "reference_length": self.reads_lengths,
            "natural_mortality fmsy_over_m": by_m,
            "bmsy_over_b0": base == "corrected_catch",
            "depletion": self.reads_depletion,
            "trigger limit safeguard_floor": self.safeguard != "none",
            "trigger_ratio trigger_from": self._past_trigger,
            "cap_from": self.has_cap,
            "cap_lapses": self.has_cap and self.safeguard != "none",
            "buffer_years": self.buffer < 1,
            "lag": self.reads_signal or self.reads_depletion or base != "reference_catch",
            "initial_advice": base in ("advice", "catch")
            or self.has_cap
            or self.dead_band
            or self.dead_band_share
            or self.limits,
        }
        for keys, matters in used.items():
            own = " ".join(key for key in keys.split() if getattr(self, key) != preset.get(key))
            yield from self.idle(own, not matters, "with the other keys of this rule")

    def unused_with(self, setting: Setting) -> Iterator[Problem]:
        if self._base == "advice" or not (self.has_cap or self.dead_band or self.dead_band_share):
            yield from super().unused_with(setting)

    def check(self, nominal: Fishery) -> Iterator[Problem]:
        layout, areas = nominal.layout, nominal.layout.controls["catch"].elements
        if self.index and self.indices:
            yield Problem(("indices",), "cannot be given together with `index`")
        for name in self.signal_names(layout):
            for problem in IndexRule.check(self.model_copy(update={"index": name}), nominal):
                yield Problem(("indices", name), problem.message) if self.indices else problem
        for key in (
            "reference_index",
            "harvest_rate",
            "reference_catch",
            "depletion",
            "trigger",
            "limit",
        ):
            yield from check_each((key,), getattr(self, key), areas)
        if self.reads_lengths:
            cure = (
                "`use_length: false`" if self.use_length else "`harvest_rate` or `rate_from: past`"
            )
            yield from check_lengths(layout, self.reference_length, cure)
        if name := self.depletion_name(layout) or "":
            yield from layout.check_observable(("depletion",), name)
            if (
                self.depletion is None
                and name != "depletion"
                and f"unfished_{name}" not in layout.reference_points
            ):
                yield Problem(("depletion",), f"is required, since there is no unfished {name}")
        if self.preset == "rfb" and self.multiplier is None:
            yield from check_rfb_multiplier(nominal)
            if np.isnan(growth_rate(nominal)):
                yield Problem(
                    ("multiplier",),
                    "is required: 0.95 for a growth rate k under 0.2, or 0.9 under 0.32",
                )
        yield from self._check_values()
        yield from self._check_past(nominal)

    def _check_values(self) -> Iterator[Problem]:
        required = {
            "natural_mortality": self._rate_source == "natural_mortality"
            or self._base == "corrected_catch",
            "reference_catch": self._base == "reference_catch",
            "trigger": self.safeguard == "depletion",
            "max_decrease": self.most_decrease,
        }
        for key in (
            key for key, needed in required.items() if needed and getattr(self, key) is None
        ):
            yield Problem((key,), "is required by this rule")
        if self.response in ("steps", "lines") and not (
            self.points and (np.diff(self.points, axis=0)[:, 0] > 0).all()
        ):
            yield Problem(("points",), "needs pairs whose first values increase")
        if self.response == "slope" and self.years < 2:
            yield Problem(("years",), "must be at least 2 for a slope")
        if (
            self.response == "curve"
            and not self.threshold_years
            and self.threshold_ratio >= self.target_ratio
        ):
            yield Problem(("threshold_ratio",), "must be below `target_ratio`")
        if self.trigger is not None and np.max(self.limit) >= np.min(self.trigger):
            yield Problem(("limit",), "must be below `trigger`")

    def _check_past(self, nominal: Fishery) -> Iterator[Problem]:
        layout, start = nominal.layout, nominal.calendar_start
        lacking = [
            x
            for x in self.signal_names(layout)
            if x in layout.variables and not past_steps(nominal, x)
        ]
        lacking = [name for name in lacking if not layout.variables[name].is_state]
        no_catch = not past_steps(nominal, "catch")
        for key, needs in {
            "reference_index": lacking and self.needs_reference and self.reference_index is None,
            "trigger": lacking and self._past_trigger == "lowest",
            "harvest_rate": no_catch and self._rate_source in ("past", "long_fish"),
        }.items():
            if needs:
                yield Problem((key,), "is required, since the model has no past to take it from")
        if (no_catch and self._base in ("past_catch", "corrected_catch")) or (
            lacking and self.indices
        ):
            yield Problem((), "needs a past, which the model does not have")
        for key in ("reference_years", "base_years"):
            if isinstance(period := getattr(self, key), list):
                if start is None:
                    yield Problem((key,), "calendar years need the config's `first_year`")
                elif not period[0] <= period[1] < start:
                    yield Problem((key,), f"must rise, and be before {start}")

    def start(self) -> Rule:
        return EmpiricalRule(self)
