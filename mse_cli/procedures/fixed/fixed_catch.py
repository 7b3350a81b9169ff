from pydantic import Field

from mse_cli.config.spec import NonNegative, NumbersOrName
from mse_cli.procedures.fixed._fixed import Fixed


class FixedCatch(Fixed):
    """The same catch every year."""

    sets = level_key = "catch"

    catch: NumbersOrName[NonNegative] | None = Field(
        None,
        description="The yearly catch, or one of the model's reference points. "
        "By default, the steady catch at the target.",
    )
