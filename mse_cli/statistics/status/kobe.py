from mse_cli.core.arrays import Array
from mse_cli.core.statistic import Outcome
from mse_cli.statistics.status._utility import Utility, share


class Kobe(Utility):
    """Share of years with SSB above SSB_MSY and F below F_MSY."""

    is_share = True
    compares = {"ssb": "ssb_msy", "fishing_mortality": "f_msy"}

    def measure(self, outcome: Outcome) -> Array:
        ssb, f = (self.relative(outcome, variable) for variable in self.compares)
        return share((ssb > 1) & (f < 1), ssb, f)
