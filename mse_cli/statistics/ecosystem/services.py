from mse_cli.core.arrays import Array, ratio
from mse_cli.core.statistic import Context, Label, Outcome
from mse_cli.statistics.ecosystem._fishing_period import WhileFishing


class Services(WhileFishing):
    """Share of the allocation left uncaught."""

    is_share = True

    def applies(self, context: Context) -> bool:
        return context.control == "catch"

    def inapplicable(self, contexts: list[Context]) -> str:
        return "needs a procedure that sets the catch"

    def measure(self, outcome: Outcome) -> Array:
        caught, allocated = (
            self.series(outcome, name).copy(order="C").sum(axis=(1, 2))
            for name in ("catch", "advice")
        )
        return 1 - ratio(caught, allocated, otherwise=1)

    def label(self, context: Context) -> Label:
        return Label(super().label(context).description + self.period(context))
