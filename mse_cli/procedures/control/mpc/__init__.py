from mse_cli.procedures.control.mpc.spec import ModelPredictiveControl

__all__ = ["ModelPredictiveControl"]
