"""Schedules at age from life-history parameters, with the conventions of FLife in 2018."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from mse_cli.config.spec import Count, Number, Positive, Spec, SpecError, Whole
from mse_cli.core.arrays import Array
from mse_cli.models.age_structured.schedules import FleetAtAge, Schedules


class DoubleNormal(Spec):
    """Selectivity at mid-year age. It halves at one width from the peak."""

    peak_age: Number | None = Field(
        None, description="By default, the age at maturity plus `maturity_width`."
    )
    left_width: Positive = Field(1.0, description="In years.")
    right_width: Positive = Field(5000.0, description="In years; the default is a flat top.")

    def at(self, ages: Array, default_peak: float) -> Array:
        distance = ages + 0.5 - (default_peak if self.peak_age is None else self.peak_age)
        return 2 ** -((distance / np.where(distance < 0, self.left_width, self.right_width)) ** 2)


class LifeHistory(Spec):
    """Von Bertalanffy growth, logistic maturity, and Gislason's natural mortality."""

    asymptotic_length: Positive = Field(description="L-infinity, in cm.")
    growth_rate: Positive | None = Field(None, description="k. By default 3.15 L-infinity^-0.64.")
    age_at_zero_length: Number = Field(-0.1, description="t0.")
    weight_coefficient: Positive = Field(0.0003, description="a in W = a L^b.")
    weight_exponent: Positive = Field(3.0, description="b in W = a L^b.")
    age_at_maturity: Number | None = Field(None, description="When half are mature (a50).")
    length_at_maturity: Positive | None = Field(
        None, description="In place of the age. By default 0.72 L-infinity^0.93."
    )
    maturity_width: Positive = Field(1.0, description="Years from 50% to 95% mature.")
    natural_mortality: Positive | None = Field(
        None, description="For all ages. By default Gislason's, from mid-year length."
    )
    selectivity: DoubleNormal = Field(default_factory=DoubleNormal, description="Of the fishery.")
    first_age: Whole = Field(0, description="Of recruits. Fish of age 0 never spawn.")
    last_age: Count = Field(40, le=500, description="The plus group.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.last_age <= self.first_age:
            raise SpecError.at("last_age", "must be above `first_age`")
        if self.age_at_zero_length >= self.first_age:
            raise SpecError.at("age_at_zero_length", "must be below `first_age`")
        if self.age_at_maturity is not None and self.length_at_maturity:
            raise SpecError.at("length_at_maturity", "cannot be given with `age_at_maturity`")
        if self.age_at_maturity is None and self._mature_length >= self.asymptotic_length:
            raise SpecError.at("length_at_maturity", "must be below `asymptotic_length`")
        return self

    @property
    def k(self) -> float:
        return self.growth_rate or 3.15 * self.asymptotic_length**-0.64

    @property
    def _mature_length(self) -> float:
        return self.length_at_maturity or 0.72 * self.asymptotic_length**0.93

    @property
    def mature_age(self) -> float:
        if self.age_at_maturity is not None:
            return self.age_at_maturity
        return (
            self.age_at_zero_length
            - np.log1p(-self._mature_length / self.asymptotic_length) / self.k
        )

    @property
    def default_peak_age(self) -> float:
        return self.mature_age + self.maturity_width

    def _length(self, ages: Array) -> Array:
        return -self.asymptotic_length * np.expm1(-self.k * (ages - self.age_at_zero_length))

    def at_age(self, spawning_time: float) -> Schedules:
        ages = np.arange(self.first_age, self.last_age + 1.0)
        weight, catch_weight = (
            self.weight_coefficient * self._length(ages + time) ** self.weight_exponent
            for time in (spawning_time, 0)
        )
        x = (self.mature_age - ages - spawning_time) / self.maturity_width
        maturity = np.select([(x > 5) | (ages == 0), x < -5], [0, 1], 1 / (1 + 19 ** x.clip(-5, 5)))
        length = self._length(ages + 0.5)
        gislason = np.exp(0.55) * self.k * self.asymptotic_length**1.44 * length**-1.61
        selectivity = self.selectivity.at(ages, self.default_peak_age)
        return Schedules(
            ages=range(self.first_age, self.last_age + 1),
            natural_mortality=np.full_like(ages, self.natural_mortality)
            if self.natural_mortality
            else gislason,
            maturity=maturity,
            weight=weight,
            fecundity=maturity * weight,
            fleets={"fleet": FleetAtAge(selectivity, catch_weight, catch_weight)},
            length=length,
            f_basis=(max(self.first_age, 1), self.last_age),
        )
