from mse_cli.studies.advice.replay import Advice, advise

__all__ = ["Advice", "advise"]
