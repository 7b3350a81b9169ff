"""Many values of F on the same replicates, side by side in the closed loop."""

from dataclasses import dataclass

import numpy as np

from mse_cli.assessments.shortcut import f_error
from mse_cli.core.arrays import Array
from mse_cli.core.data import Data
from mse_cli.core.fishery import Fishery
from mse_cli.core.loop import closed_loop
from mse_cli.core.management import Plan
from mse_cli.core.monitoring import Commission
from mse_cli.core.procedure import Policy, Setting
from mse_cli.core.streams import Repeated
from mse_cli.core.world import World
from mse_cli.experiment.blocks.refpoints import Refpoints

_VALUES_IN_BATCH, _ROWS_IN_CACHE = 30_000_000, 4000


@dataclass(frozen=True)
class _Rule(Policy):
    """EqSim's: the error acts on F itself, with no lag, forecast or TAC."""

    f: Array
    trigger: float

    def advise(self, data: Data) -> Array:
        share = np.minimum(data.latest("ssb") / self.trigger, 1) if self.trigger else 1
        return self.f * share * data.latest("f error")


@dataclass(frozen=True)
class Scan:
    truth: Fishery
    block: Refpoints
    f_values: Array
    with_error: bool
    trigger: float

    def run(self, seed: int, replicates: range) -> dict[str, Array]:
        """The kept years, as (F, replicate, year)."""
        layout, block = self.truth.layout, self.block
        size = (
            block.years * sum(x.size for x in layout.variables.values())
            + 50 * layout.on_request["cohorts"].size
        )
        together = max(min(_VALUES_IN_BATCH // size, _ROWS_IN_CACHE) // len(replicates), 1)
        parts = np.array_split(self.f_values, -(-len(self.f_values) // together))
        found = [self._simulate(f, seed, replicates) for f in parts]
        return {name: np.concatenate([part[name] for part in found]) for name in found[0]}

    def _simulate(self, f: Array, seed: int, replicates: range) -> dict[str, Array]:
        block = self.block
        world = World(
            self.truth, block.years, Repeated(seed, range(len(f) * len(replicates)), replicates)
        )
        errors = {"f error": f_error(block.f_cv * self.with_error, block.f_phi)}
        # EqSim reads SSB under last year's F, which matters if there is fishing before spawning.
        view = self.truth.age_view
        if self.trigger or (view and view.fishing_before_spawning[-1].any()):
            errors["ssb"] = Commission("ssb_ahead", "ssb error", block.ssb_cv)
        rule = _Rule(np.repeat(f, len(replicates))[:, None], self.trigger)
        plan = Plan(rule, Setting(self.truth, "effort", 1), (), None, None, (), commissions=errors)
        with np.errstate(all="ignore"):
            projection = closed_loop(world, plan)
        found = projection.truth
        found["ssb"] = projection.requested.get("ssb_ahead", found["ssb"])
        found["catch"] = found["landings"] + found["discards"].sum(axis=2, keepdims=True)
        return {
            key: found[name][-block.kept_years :, :, 0]
            .T.reshape(len(f), len(replicates), -1)
            .astype(np.float32)
            for key, name in (("yield", block.yield_of), ("ssb", "ssb"), ("recruits", "recruits"))
        }
