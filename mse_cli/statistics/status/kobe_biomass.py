from mse_cli.core.arrays import Array
from mse_cli.core.statistic import Outcome
from mse_cli.statistics.status._utility import Utility, share


class KobeBiomass(Utility):
    """Share of years with SSB above SSB_MSY."""

    is_share = True
    compares = {"ssb": "ssb_msy"}

    def measure(self, outcome: Outcome) -> Array:
        ssb = self.relative(outcome, "ssb")
        return share(ssb > 1, ssb)
