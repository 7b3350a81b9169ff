from mse_cli.core.procedure import Setting
from mse_cli.procedures.control._regulated import LinearFeedback, Regulated


class LinearQuadraticRegulator(Regulated):
    """The best linear feedback rule for the model linearised at the target."""

    def design(self, setting: Setting) -> LinearFeedback:
        return self.feedback(setting, self.stock_level(setting))
