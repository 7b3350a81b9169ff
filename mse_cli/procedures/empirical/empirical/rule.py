"""An empirical rule at work on one batch."""

from typing import TYPE_CHECKING

import numpy as np

from mse_cli.core.arrays import Array, Mask, known_mean, ratio
from mse_cli.core.data import Data
from mse_cli.core.events import Event
from mse_cli.core.limits import LIMITED
from mse_cli.procedures.empirical._index_rule import (
    base_catch,
    change_ratio,
    length_ratios,
    rfb_multiplier,
    slope,
)

if TYPE_CHECKING:
    from mse_cli.procedures.empirical.empirical.spec import Empirical

HELD = Event("dead_band", "the change was within the dead band, so the advice was kept")
_FIRST_BASE_YEARS = 5


class EmpiricalRule:
    def __init__(self, keys: "Empirical") -> None:
        self._keys = keys
        self._past: dict[str, range] = {}  # by variable, its years at the first decision
        self._buffered = -np.inf

    def __call__(self, data: Data) -> Array:
        keys, previous = self._keys, data.previous_advice
        self._past = self._past or {name: data.years_of(name) for name in data.surveys}
        base = 1.0 if keys.response == "rate" else self._base(data)
        advice = base * self._response(data)
        if keys.use_length:
            data.workings["f"] = f = length_ratios(
                data, data.latest("mean_length"), keys.reference_length
            )
            advice = advice * f
        safeguard = self._safeguard(data)
        multiplier = keys.multiplier or (
            rfb_multiplier(data.nominal) if keys.preset == "rfb" else 1
        )
        data.workings["m"] = np.array(multiplier)
        advice = advice * safeguard * multiplier + np.zeros_like(previous)
        if keys.has_cap:
            data.workings["uncapped_advice"] = advice
            advice = self._capped(data, advice, (safeguard < 1) & keys.cap_lapses)
        if keys.buffer < 1 and data.year - self._buffered >= (keys.buffer_years or 1e300):
            self._buffered, advice = data.year, advice * keys.buffer
            data.workings["buffer"] = np.array(keys.buffer)
        if keys.dead_band or keys.dead_band_share:
            held = abs(advice - previous) < np.maximum(
                keys.dead_band, keys.dead_band_share * previous
            )
            data.tally.add(HELD, held)
            advice = np.where(held, previous, advice)
        return advice

    def _period(self, data: Data, name: str, period: int | list[int] | None) -> range:
        past = self._past[name]
        if isinstance(period, list):
            years = range(
                period[0] - (data.first_year or 0), period[1] + 1 - (data.first_year or 0)
            )
        else:
            years = range(past.stop - period, past.stop) if period else past
        data.require(name, data.years_of(name).stop - years.start)
        return years

    def _past_mean(self, data: Data, name: str, period: int | list[int] | None) -> Array:
        return known_mean(data.in_years(name, self._period(data, name, period)))

    def _signal(self, data: Data, years: range) -> Array:
        keys, names = self._keys, self._keys.signal_names(data.nominal.layout)
        if not keys.indices:
            return data.in_years(names[0], years)
        scaled = (
            ratio(data.in_years(x, years), self._past_mean(data, x, keys.reference_years))
            for x in names
        )
        values = np.array(np.broadcast_arrays(*scaled))
        values = np.log(values) if keys.combine == "geometric" else values
        weights = np.reshape([*keys.indices.values()], (-1, 1, 1, 1)) * ~np.isnan(values)
        mean = ratio(np.nansum(weights * values, axis=0), weights.sum(axis=0))
        return np.exp(mean) if keys.combine == "geometric" else mean

    def _longest(self, data: Data) -> str:
        """The index that reaches furthest."""
        return max(
            self._keys.signal_names(data.nominal.layout), key=lambda x: data.years_of(x).stop
        )

    def _recent(self, data: Data, count: int) -> Array:
        end = data.years_of(name := self._longest(data)).stop
        data.require(name, count)
        return self._signal(data, range(end - count, end))

    def _reference(self, data: Data) -> Array:
        keys = self._keys
        level = np.asarray(keys.reference_index, float)
        if keys.reference_index is None:
            level = known_mean(
                self._signal(data, self._period(data, self._longest(data), keys.reference_years))
            )
        data.workings["reference_index"] = level
        return level

    def _level(self, data: Data) -> Array:
        data.workings["recent_index"] = level = known_mean(self._recent(data, self._keys.years))
        return level

    def _base(self, data: Data) -> Array:
        keys = self._keys
        if keys.base == "advice" and keys.first_base and not data.has_advice:
            base = keys.first_base * self._past_mean(data, "catch", _FIRST_BASE_YEARS)
            base = np.where(np.isnan(base), data.previous_advice, base)
        elif keys.base in ("advice", "catch"):
            return base_catch(data, keys.base)
        elif keys.base == "reference_catch":
            base = np.asarray(keys.reference_catch, float)
        else:
            catches = data.in_years("catch", self._period(data, "catch", keys.base_years))
            base, count = known_mean(catches), (~np.isnan(catches)).sum(axis=0)
            if keys.base == "corrected_catch":  # MacCall 2009
                rate = keys.bmsy_over_b0 * keys.fmsy_over_m * (keys.natural_mortality or 0)
                base = base * count / (count + np.maximum(1 - self._depletion(data), 0) / rate)
        data.workings["base_catch"] = base
        return base

    def _depletion(self, data: Data) -> Array:
        level = np.asarray(self._keys.depletion)
        if name := self._keys.depletion_name(data.nominal.layout):
            level = data.latest(name) / data.nominal.dynamics.reference_points().get(
                f"unfished_{name}", 1
            )
        data.workings["depletion"] = level
        return level

    def _response(self, data: Data) -> Array:
        keys = self._keys
        if keys.response == "constant":
            return np.ones(())
        if keys.response == "rate":
            data.workings["harvest_rate"] = rate = self._rate(data)
            return rate * self._level(data)
        if keys.response == "slope":
            found = self._with_gain(slope(data, self._recent(data, keys.years), keys.slope_of))
        elif keys.response == "ratio":
            data.workings["r"] = r = change_ratio(
                data, self._recent(data, keys.years + keys.earlier_years), keys.years
            )
            found = self._with_gain(r - 1)
        elif keys.response == "curve":
            found = self._curve(data)
        else:
            q, (places, values) = (
                ratio(self._level(data), self._reference(data)),
                np.transpose(keys.points),
            )
            steps = values[np.maximum(places.searchsorted(q, "right") - 1, 0)] + 0 * q
            found = np.interp(q, places, values) if keys.response == "lines" else steps
        data.workings["response"] = found
        return found

    def _with_gain(self, change: Array) -> Array:
        falling = self._keys.gain if self._keys.decrease_gain is None else self._keys.decrease_gain
        return 1 + np.where(change < 0, falling, self._keys.gain) * change

    def _curve(self, data: Data) -> Array:
        """Geromont & Butterworth 2015."""
        keys, x, reference = self._keys, self._level(data), self._reference(data)
        moving = (
            known_mean(self._recent(data, keys.threshold_years))
            if keys.threshold_years
            else reference
        )
        low, target, w = (
            keys.threshold_ratio * moving,
            keys.target_ratio * reference,
            keys.threshold_response,
        )
        return np.where(
            x >= low, w + (1 - w) * ratio(x - low, target - low), w * ratio(x, low) ** 2
        )

    def _rate(self, data: Data) -> Array:
        keys = self._keys
        if keys.harvest_rate is not None:
            return np.asarray(keys.harvest_rate)
        if keys.rate_from == "natural_mortality":
            return np.asarray(keys.fmsy_over_m * (keys.natural_mortality or 0))
        years = self._period(data, self._longest(data), keys.reference_years)
        rates = ratio(data.in_years("catch", years), self._signal(data, years))
        if keys.rate_from == "long_fish":
            f = length_ratios(data, data.in_years("mean_length", years), keys.reference_length)
            rates = np.where(f > 1, rates, np.nan)
            if not (f > 1).any():
                data.doubts.append(
                    "no past mean length is above the reference; give `harvest_rate`"
                )
        return known_mean(rates)

    def _safeguard(self, data: Data) -> Array:
        keys = self._keys
        if keys.safeguard == "none":
            return np.ones(())
        trigger = np.asarray(keys.trigger, float)
        if keys.safeguard == "depletion":
            level = self._depletion(data)
        else:  # ICES sets only the last index against the trigger, unless its rule is a rate
            level = self._level(data) if keys.response != "ratio" else self._recent(data, 1)[0]
            if keys.trigger is None and keys.trigger_from == "reference":
                trigger = keys.trigger_ratio * self._reference(data)
            elif keys.trigger is None:
                past = self._signal(data, self._past[self._longest(data)])
                trigger = keys.trigger_ratio * np.fmin.reduce(past, axis=0, initial=np.nan)
        ramp = ratio(level - keys.limit, np.maximum(trigger - keys.limit, 0), 1)
        data.workings |= {
            "trigger": trigger,
            "b": (found := np.clip(ramp, keys.safeguard_floor, 1)),
        }
        return found

    def _capped(self, data: Data, advice: Array, lapses: Mask) -> Array:
        keys, last = self._keys, base_catch(data, self._keys.cap_from)
        cut = np.asarray(1 if keys.max_decrease is None else keys.max_decrease)
        if keys.most_decrease:
            fallen = np.clip(2 * (1 - ratio(self._level(data), self._reference(data))), 0, 1)
            cut = cut + fallen * (keys.most_decrease - cut)
        rise = np.inf if keys.max_increase is None else keys.max_increase
        capped = np.minimum(np.maximum(advice, last * (1 - cut)), last * (1 + rise))
        capped = np.where(lapses | ~(last > 0), advice, capped)
        data.tally.add(LIMITED, abs(capped - advice) > 0)
        return capped
