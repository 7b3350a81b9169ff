from pydantic import Field

from mse_cli.config.spec import NonNegative, NumbersOrName
from mse_cli.procedures.fixed._fixed import Fixed


class ConstantF(Fixed):
    """The same fishing mortality every year. It needs no data, so it is a yardstick, not a rule."""

    sets = "effort"
    level_key = "f"

    f: NumbersOrName[NonNegative] = Field("f_msy", description="F, or a reference point.")
