from mse_cli.core.arrays import Array
from mse_cli.core.statistic import Context, Direction, Label, Outcome
from mse_cli.statistics._series import SeriesStatistic


class Lowest(SeriesStatistic):
    """Each replicate's lowest value in the window, averaged over the replicates."""

    def natural_direction(self, context: Context) -> Direction | None:
        return "higher" if self.is_valued(context) else None

    def measure(self, outcome: Outcome) -> Array:
        return self.by_element(outcome).min(axis=-1)

    def label(self, context: Context) -> Label:
        return self.label_as("Lowest {}", context)
