from pydantic import Field

from mse_cli.config.spec import NonNegative, NumbersOrName
from mse_cli.procedures.fixed._fixed import Fixed


class FixedEffort(Fixed):
    """The same effort all the time."""

    sets = level_key = "effort"

    effort: NumbersOrName[NonNegative] | None = Field(
        None,
        description="The effort, or one of the model's reference points. "
        "By default, the steady effort at the target.",
    )
