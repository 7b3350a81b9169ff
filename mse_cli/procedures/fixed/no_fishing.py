from collections.abc import Iterator

from mse_cli.config.spec import Problem
from mse_cli.core.data import Data
from mse_cli.core.fishery import Fishery
from mse_cli.core.procedure import Procedure


class NoFishing(Procedure):
    """No catch at all."""

    has_memory = False
    heeds_closures = True

    def unused(self) -> Iterator[Problem]:
        yield from super().unused()
        yield from self.idle("management_interval", not self.limits, "on a closure without limits")

    def observes(self, nominal: Fishery) -> list[str]:
        return []

    def advise(self, data: Data) -> float:
        return 0.0
