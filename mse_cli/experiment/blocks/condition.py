"""The fit of a model's parameters to its past."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from mse_cli.config.spec import (
    Name,
    NonNegative,
    Number,
    Pair,
    Positive,
    Spec,
    SpecError,
    short_forms,
)
from mse_cli.formats.data_table import DataTable

_Year = Annotated[int, Field(ge=-100_000, le=100_000)]


class Bounds(Spec):
    """`{}` leaves a parameter unbounded, and `[a, b]` is short for `{min: a, max: b}`."""

    model_config = short_forms("array")

    min: Number | None = Field(None, description="Lowest value.")
    max: Number | None = Field(None, description="Highest value.")

    @model_validator(mode="before")
    @classmethod
    def _from_pair(cls, data: Any) -> Any:
        return (
            dict(zip(("min", "max"), data, strict=True))
            if isinstance(data, list) and len(data) == 2
            else data
        )


class Calendar(Spec):
    """What one variable did."""

    variable: Name = Field(description="A variable of the model.")
    elements: list[Name] | None = Field(None, min_length=1, description="By default, all.")
    values: dict[_Year, Positive] = Field(min_length=1, description="By year.")
    interpolate: bool = Field(True, description="Fit every year, log-linearly between those given.")
    ranges: dict[_Year, Pair[NonNegative]] = Field(
        {}, description="By year, [lowest, highest]. They are checked, not fitted."
    )


class Condition(Spec):
    """The model runs without noise: through its history, and on if the targets go further."""

    parameters: dict[Name, Bounds] = Field(
        min_length=1,
        description="By dotted path. Each match of `*` is fitted apart; a list is scaled together.",
    )
    calendar: dict[Name, Calendar] = Field({}, description="Targets, by a name of your choice.")
    table: DataTable | None = Field(
        None,
        description="Targets in the columns year, variable, element, value and optionally min and "
        "max; or in year and a column for each variable or variable.element.",
    )
    start_year: _Year = Field(
        0, description="The year in which the simulation starts, history and all."
    )
    relative: bool = Field(False, description="Targets are ratios to the level in that year.")
    pull: NonNegative = Field(
        0.0, description="Weight of each parameter's log change, against 1 for each log error."
    )
    fishing: DataTable | None = Field(
        None, description="After the history: the columns year, and catch or effort (by .element)."
    )
    procedure: Name | None = Field(None, description="Or one that fishes then. By default, none.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.calendar and self.table is None:
            raise SpecError.at("", "needs targets: a `calendar`, or a `table`")
        if self.fishing and self.procedure:
            raise SpecError.at("procedure", "cannot be given together with `fishing`")
        return self
