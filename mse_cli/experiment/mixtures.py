"""The scenarios of a reference set taken together, by their weights."""

from collections.abc import Sequence

from mse_cli.core.statistic import Label, Samples
from mse_cli.experiment.cases import Case

# By procedure and statistic.
Sampled = dict[str, dict[str, tuple[Label, Samples]]]


def mixture(cases: Sequence[Case], sampled: Sequence[Sampled]) -> Sampled:
    """It holds what every scenario measured for the same elements and in the same units."""
    total = sum(case.weight for case in cases)
    mixed: Sampled = {}
    for procedure, statistics in sampled[0].items():
        if any(procedure not in other for other in sampled):
            continue
        mixed[procedure] = {}
        for name, (label, _) in statistics.items():
            found = [entry for other in sampled if (entry := other[procedure].get(name))]
            kinds = {(other.elements, other.units) for other, _ in found}
            if len(found) == len(cases) and len(kinds) == 1:
                pairs = zip(cases, found, strict=True)
                parts = [(case.weight / total, own) for case, (_, own) in pairs if case.weight]
                mixed[procedure][name] = label, cases[0].statistics[name].mix(parts)
    return mixed
