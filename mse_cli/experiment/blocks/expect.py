"""Published results that a config must reproduce."""

from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from mse_cli.config.spec import Count, Each, Name, NonNegative, Number, Spec, SpecError

_ValuesOrOrder = Annotated[
    Annotated[Each[Number], Tag("<numbers>")] | Annotated[list[Name], Tag("<name>")],
    Discriminator(
        lambda value: (
            "<name>"
            if isinstance(value, list) and any(isinstance(entry, str) for entry in value)
            else "<numbers>"
        )
    ),
]


class KnownDifference(Spec):
    """The source is known not to be reproduced. Our own result is guarded in its place."""

    ours: _ValuesOrOrder = Field(description="The value, or the order, that this product gives.")
    reason: str = Field(min_length=1, description="Why the two differ.")


class Expectation(Spec):
    """One claim: a `value`, a bound, an `increasing` order, or that a design is `infeasible`."""

    source: str = Field(min_length=1, description="Where the claim is made.")
    quantity: Name | None = Field(None, description="A quantity that `mse inspect` shows.")
    statistic: Name | None = Field(None, description="A statistic of the config.")
    procedure: Name | None = Field(None, description="Not needed for a quantity of the model.")
    minus: Name | None = Field(None, description="Subtract this procedure's statistic, paired.")
    scenario: Name | None = Field(
        None, description="A scenario, `weighted` (the default for several) or `worst_case`."
    )
    elements: list[Name] | None = Field(None, min_length=1, description="By default, all.")
    total: bool = Field(False, description="Add the elements together.")
    set: dict[Name, Any] = Field({}, description="Overrides for this claim alone.")

    value: Each[Number] | None = Field(None, description="The published value of each element.")
    above: Number | None = Field(None, description="A published lower bound.")
    below: Number | None = Field(None, description="A published upper bound.")
    increasing: list[Name] | None = Field(
        None,
        min_length=2,
        description="Procedures, from the lowest statistic to the highest. Each step must exceed "
        "`std_errors` paired standard errors (2 if not given).",
    )
    infeasible: bool = Field(False, description="The procedure has no feasible target.")

    tolerance: NonNegative | None = Field(None, description="Allowed absolute difference.")
    std_errors: NonNegative | None = Field(
        None, description="Allowed difference in standard errors, added to `tolerance`."
    )
    source_replicates: Count | None = Field(
        None, description="Replicates behind the expected value, whose error then counts too."
    )
    known_difference: KnownDifference | None = Field(None, description="If we do not match.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        bounded = self.above is not None or self.below is not None
        if [self.value is not None, bounded, bool(self.increasing), self.infeasible].count(
            True
        ) != 1:
            raise SpecError.at("", "needs one of: value, above/below, increasing, infeasible")
        if self.infeasible:
            if self.quantity or self.statistic or self.known_difference or not self.procedure:
                raise SpecError.at("infeasible", "needs a `procedure`, and nothing to measure")
            return self
        if (self.quantity is None) == (self.statistic is None):
            raise SpecError.at("", "needs either `quantity` or `statistic`")
        if self.quantity and (self.increasing or self.minus or self.std_errors):
            raise SpecError.at("quantity", "is exact; orders and errors are for a `statistic`")
        if self.statistic and (self.procedure is None) == (self.increasing is None):
            raise SpecError.at("", "needs either `procedure` or `increasing`")
        ours = self.known_difference.ours if self.known_difference else None
        named = isinstance(ours, list) and any(isinstance(entry, str) for entry in ours)
        if ours is not None and named != bool(self.increasing):
            wanted = "procedures in order" if self.increasing else "numbers"
            raise SpecError.at("known_difference.ours", f"must be {wanted}")
        exact = self.value is not None or (ours is not None and not named)
        if exact and self.tolerance is None and self.std_errors is None:
            raise SpecError.at("", "needs `tolerance` or `std_errors`")
        return self
