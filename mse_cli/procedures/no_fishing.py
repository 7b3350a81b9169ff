from mse_cli.core.data import Data
from mse_cli.core.fishery import Fishery
from mse_cli.core.procedure import Procedure


class NoFishing(Procedure):
    """No catch at all."""

    def observes(self, nominal: Fishery) -> list[str]:
        return []

    def advise(self, data: Data) -> float:
        return 0.0
