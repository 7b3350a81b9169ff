"""What the statistics of an assessment share. Each is of the decisions within the window."""

from mse_cli.core.arrays import Array
from mse_cli.core.statistic import Context, Label, Outcome, Statistic


class OfEstimates(Statistic):
    @property
    def report(self) -> str:
        raise NotImplementedError

    def applies(self, context: Context) -> bool:
        return self.report in context.reports and bool(self._steps(context))

    def inapplicable(self, contexts: list[Context]) -> str:
        return f"needs a procedure whose `assessment` gives {self.report} within its years"

    def _steps(self, context: Context) -> list[int]:
        (first, last), per_year = self.window(context), context.layout.steps_per_year
        return [step for step in context.decisions if first <= step // per_year + 1 <= last]

    def at_decisions(self, outcome: Outcome, name: str) -> Array:
        """As (replicate, element, decision)."""
        return (
            outcome.reported[name].take(self._steps(outcome.context), 1).transpose(0, 2, 1).copy()
        )

    def labelled(self, description: str, context: Context) -> Label:
        return Label(description + self.period(context), "", context.reports[self.report].elements)
