"""One operating year of the linear problem."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sizer.arrays import Floats
from sizer.network.names import Slot


@dataclass(frozen=True)
class OperatingYear:
    """All that makes one year's dispatch differ from another's."""

    profiles: dict[Slot, Floats]
    """Output per MW in service."""
    in_service: dict[Slot, float]
    """Share of each rating that works this year; 1 where not given."""
    costs: dict[Slot, Floats]
    """Year-0 money per hour and unit of each flow."""
    weight: float
    """Present value after tax of one unit of that money."""
    efficiencies: dict[Slot, float]
    """By link."""
    ceilings: dict[str, Floats] = field(default_factory=dict)
    """Limits in MW that change with time, by the name of their rows."""
    shapes: dict[Slot, Floats] = field(default_factory=dict)
    """By rating and step: a further factor on `in_service`, for what begins or ends on a date."""

    @property
    def factors(self) -> dict[Slot, Floats]:
        """Every rating that changes from step to step."""
        return {flow.rating: output for flow, output in self.profiles.items()} | self.shapes

    @property
    def pays_on_generation(self) -> bool:
        """Whether wind or PV earns at its own meter, whatever becomes of it."""
        return any(self.costs[flow].min() < 0 for flow in self.profiles if flow in self.costs)


def mean_year(years: Sequence[OperatingYear]) -> OperatingYear:
    """One year that stands for all, each counted by its present value. Exact if they are alike."""
    weights, first = [year.weight for year in years], years[0]
    if are_alike(years):
        return replace(first, weight=sum(weights))

    def mean(parts: list[Floats] | list[float]) -> Floats:
        return np.asarray(np.average(parts, axis=0, weights=weights))

    return OperatingYear(
        {flow: mean([year.profiles[flow] for year in years]) for flow in first.profiles},
        {slot: float(mean([y.in_service[slot] for y in years])) for slot in first.in_service},
        {flow: mean([year.costs[flow] for year in years]) for flow in first.costs},
        sum(weights),
        {link: float(mean([y.efficiencies[link] for y in years])) for link in first.efficiencies},
        {name: mean([year.ceilings[name] for year in years]) for name in first.ceilings},
        {slot: mean([year.shapes[slot] for year in years]) for slot in first.shapes},
    )


def are_alike(years: Sequence[OperatingYear]) -> bool:
    """Whether one dispatch serves all these years."""
    first = years[0]
    return all(
        year.in_service == first.in_service
        and year.efficiencies == first.efficiencies
        and all(np.array_equal(year.factors[f], values) for f, values in first.factors.items())
        and all(np.array_equal(year.costs[f], values) for f, values in first.costs.items())
        and all(np.array_equal(year.ceilings[n], values) for n, values in first.ceilings.items())
        for year in years[1:]
    )
