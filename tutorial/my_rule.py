from pydantic import Field

from mse_cli import Procedure


class MyRule(Procedure):
    """The catch is a fixed share of the recent index."""

    rate: float = Field(0.2, ge=0, description="Catch per unit of the index.")
    years: int = Field(3, ge=1, description="The index is averaged over these.")

    def advise(self, data):
        index = data.yearly("index", self.years)  # (year, replicate, area)
        return self.rate * index.mean(axis=0)
