from dataclasses import dataclass

import numpy as np
from pydantic import Field

import mse_cli as mse


class Ricker(mse.Model):
    """One stock that grows by Ricker's equation."""

    growth_rate: float = Field(0.4, gt=0, lt=1)
    capacity: float = Field(1000.0, gt=0)

    def layout(self):
        catch = mse.Variable("catch", "t", kind="amount")
        return mse.Layout(
            variables={"biomass": mse.Variable("biomass", "t"), "catch": catch},
            controls={"catch": catch},
            stock="biomass",
            noise={"growth": mse.NoiseSource("lognormal", autocorrelated=False)},
        )

    def dynamics(self, noise):
        return Equations(self.growth_rate, self.capacity, noise["growth"].sd)


@dataclass(frozen=True)
class Equations(mse.Dynamics):
    r: float
    k: float
    sd: np.ndarray

    def start(self, replicates, noise):
        return mse.Start({"biomass": np.ones((replicates, 1)) * self.k})

    def step(self, state, step):
        biomass = state["biomass"]
        luck = np.exp(self.sd * step.noise["growth"] - self.sd**2 / 2)
        grown = biomass * np.exp(self.r * (1 - biomass / self.k)) * luck
        catch = np.minimum(step.action, grown)
        return {"biomass": grown - catch}, {"catch": catch}


class LowestBiomass(mse.Statistic):
    """The lowest biomass of a replicate."""

    def measure(self, outcome):
        return self.series(outcome, "biomass").min(axis=1)
