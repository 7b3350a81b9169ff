from mse_cli.studies.advice.study import Advice, advise, load_for_advice

__all__ = ["Advice", "advise", "load_for_advice"]
