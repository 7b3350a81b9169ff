"""A stock's recruitment, ready to simulate: the curve, its lag, its noise and its uncertainty."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mse_cli.config.spec import SpecError
from mse_cli.core.streams import Streams
from mse_cli.core.uncertainty import Disturbance
from mse_cli.models.age_structured.assessed import Assessed, Past
from mse_cli.models.age_structured.curves import Curve, Scaled, Segmented
from mse_cli.models.age_structured.deviations import Deviations
from mse_cli.models.age_structured.fitting import misfit, residuals
from mse_cli.models.age_structured.recruitment import Kind, Pairs, Recruitment


@dataclass(frozen=True)
class Bootstrap:
    """What each replicate's own fit needs."""

    rules: "_Same"
    kind: Kind
    per_recruit: Any
    multiplier: Any
    pairs: Pairs


class _Same:
    def __init__(self, spec: Recruitment) -> None:
        self.spec = spec

    def __eq__(self, other: object) -> bool:
        own = self.spec.model_dump(exclude={"multiplier"})
        return isinstance(other, _Same) and own == other.spec.model_dump(exclude={"multiplier"})


@dataclass(frozen=True)
class Renewal:
    curve: Curve
    lag: int
    deviations: Deviations
    bootstrap: Bootstrap | None

    @classmethod
    def of(
        cls, spec: Recruitment, lag: int, per_recruit: Any, past: Past | None, noise: Disturbance
    ) -> "Renewal":
        """`per_recruit` is the unfished SSB per recruit."""
        source = past.source if past else None
        kind = spec.kind(source.usual_curve if source else "beverton_holt")
        pairs = spec.chosen(past.pairs(lag)) if past else None
        if pairs and is_fitted(spec, source):
            curve = spec.fitted_curve(kind, per_recruit, pairs)
            kind = "segmented" if isinstance(curve, Segmented) else kind
        else:
            curve = spec.given_curve(kind, per_recruit, source.own_curve if source else None)

        deviations = Deviations(noise, spec.limit_sd, block_years=spec.block_years)
        if spec.residuals and source and pairs:
            if noise.sd.any():
                cure = "remove one, or set `uncertainty.process.recruitment` to null"
                raise SpecError.at(
                    "residuals", f"and the `recruitment` noise are both given; {cure}"
                )
            own = None if is_fitted(spec, source) else source.deviations()
            years, found = own or (pairs.years, residuals(curve, pairs.ssb, pairs.recruits))
            if len(years) < 5 or not found.any():
                raise SpecError.at("residuals", "the assessment has too few to take the noise from")
            deviations = deviations.from_residuals(spec.residuals, years, found, own is not None)
        bootstrap = None
        if spec.bootstrap and pairs:
            bootstrap = Bootstrap(_Same(spec), kind, per_recruit, spec.multiplier, pairs)
        return cls(Scaled(curve, spec.multiplier), lag, deviations, bootstrap)

    def sampled(self, streams: Streams) -> "Renewal":
        """Each replicate draws as many pairs as there are, with replacement, and fits them."""
        if (own := self.bootstrap) is None:
            return self
        spec, pairs, count = own.rules.spec, own.pairs, own.pairs.years.shape[-1]
        rows = (streams.uniform("bootstrap", 1, count)[0] * count).astype(np.intp)
        ssb, recruits = (
            np.take_along_axis(np.broadcast_to(x, rows.shape), rows, 1)
            for x in (pairs.ssb, pairs.recruits)
        )
        curve, deviations = (
            spec.resampled_curve(own.kind, own.per_recruit, ssb, recruits),
            self.deviations,
        )
        if spec.residuals:
            found = residuals(curve, pairs.ssb, pairs.recruits)
            deviations = deviations.from_residuals(spec.residuals, pairs.years, found, False)
            noise = replace(deviations.noise, sd=np.sqrt(misfit(curve, ssb, recruits)))
            deviations = replace(deviations, noise=noise)
        return Renewal(Scaled(curve, own.multiplier), self.lag, deviations, None)


def is_fitted(spec: Recruitment, source: Assessed | None) -> bool:
    """An assessment's own curve stands unless another kind, or a bootstrap, is asked for."""
    if source is None or spec.is_complete():
        return False
    own = source.own_curve
    if own is None:
        return spec.kind(source.usual_curve) in ("beverton_holt", "ricker", "segmented")
    kind = spec.kind(own.kind)
    return kind in ("beverton_holt", "ricker", "segmented") and (kind != own.kind or spec.bootstrap)
