from mse_cli.statistics.ecosystem._fishing_period import Depletion, WhileFishing


class Health(Depletion, WhileFishing):
    """The chance that a predator group is under 75% of its unfished level when fishing ends."""

    moment = "when fishing ends"
