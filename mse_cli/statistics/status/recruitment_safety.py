from mse_cli.core.arrays import Array
from mse_cli.core.statistic import Outcome
from mse_cli.statistics.status._utility import Utility


class RecruitmentSafety(Utility):
    """Lowest expected recruitment, relative to unfished."""

    compares = {"expected_recruits": "unfished_recruits"}

    def measure(self, outcome: Outcome) -> Array:
        return self.relative(outcome, "expected_recruits").min(axis=1)
