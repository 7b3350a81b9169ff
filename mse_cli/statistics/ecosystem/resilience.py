from mse_cli.statistics.ecosystem._fishing_period import Depletion


class Resilience(Depletion):
    """The chance that a predator group is under 75% of its unfished level at the end of the run."""

    moment = "at the end of the run"
