from mse_cli.models.age_structured.spec import AgeStructured

__all__ = ["AgeStructured"]
