"""What a market, contract, tariff or limit fills in. docs/architecture.md works through one."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from enum import Flag, auto
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from sizer.arrays import HOURS_PER_YEAR, Amount, Bools, Floats, Ints
from sizer.inputs import Inputs
from sizer.inputs.axis import Axis
from sizer.network.metered import Metered, Position
from sizer.network.names import Lot, Slot
from sizer.network.plant_model import PlantModel
from sizer.network.prices import Prices
from sizer.network.schedule import Schedule
from sizer.site import Site


class Job(Flag):
    """What can be done with a site besides `optimise` and `sweep`, which take every feature."""

    UNAIDED = auto()
    """Wind and PV without a battery export what pays, the best paid first, and need no solver."""
    ATTACH = auto()
    """The site is part of a wider network, which sets the price of energy."""
    RISK = auto()
    RANGE = auto()
    BACKTEST = auto()
    """The plant is planned two days at a time, and run by the simulator."""
    REPLAY = auto()
    """The simulator follows an optimised schedule."""
    CONTROL = auto()
    """The simulator runs a frequency or firming controller, and counts no money."""
    THRESHOLD = auto()
    """The simulator runs the price threshold controller, and gives an NPV."""
    ALL = UNAIDED | ATTACH | RISK | RANGE | BACKTEST | REPLAY | CONTROL | THRESHOLD


class Payment(NamedTuple):
    """A line of the accounts, in year-0 money. Lines of one name add up."""

    account: Literal[
        "revenue", "purchases", "tariffs", "variable_cost", "auxiliary_cost", "revenue_shares",
        "credits",
    ]  # fmt: skip
    """`purchases` only notes the part of `revenue` that is paid out for energy."""
    per_h: Floats
    """By year and step, or a column. Received under `revenue` and `credits`, and else paid."""
    name: str = ""

    @property
    def yearly(self) -> Floats:
        return np.asarray(self.per_h.mean(axis=1) * HOURS_PER_YEAR)


class Limit(NamedTuple):
    """A rule by year and step: `slack`, in MW or MWh, must not be negative."""

    name: str
    slack: Floats
    is_balance: bool = False
    """The slack must be zero."""
    reported_in: Bools | None = None
    """The years over which the summary says how often it binds."""


class Peak(NamedTuple):
    """A flow that stays above the `export` or `import` of the steps that are `counted`."""

    flow: Slot
    side: str
    periods: Ints
    """By step: the number of the span within which it is constant."""
    counted: Bools


class Review(NamedTuple):
    """What `sizer check` says of a feature."""

    assumptions: Mapping[str, str] = {}
    warnings: Sequence[str] = ()


class Report(NamedTuple):
    """What a result says of a feature."""

    figures: Mapping[str, Any] | None = None
    """For `summary.json`, under the feature's `summary_key`."""
    headlines: Mapping[str, str] = {}
    """For the terminal and the page."""
    variables: Mapping[str, tuple[Floats, str, str]] = {}
    """For `results.nc`: values by year, or by year and step; their units; their long name."""
    warnings: Sequence[str] = ()


class Feature(ABC):
    """Base of all features. By default no job is supported and no key left out of the matrix."""

    jobs: ClassVar[Job] = Job(0)
    summary_key: ClassVar[str | None] = None
    may_reward_waste: ClassVar[bool] = True
    """It could make losing energy in the battery pay, so every step gets the rows against that."""

    def __init__(self, site: Site) -> None:
        self.site = site

    @abstractmethod
    def site_keys(self) -> list[str]:
        """The dotted keys that switch it on in this site. With none it is inactive."""

    def refused_keys(self, job: Job) -> list[str]:
        """Its keys that a job cannot keep to. Override it where that depends on their values."""
        return [] if job in self.jobs else self.site_keys()

    def is_new_duty(self) -> bool:
        """Whether it binds the project, and so counts in the NPV, even if nothing is built."""
        return False

    def lapses_without(self) -> tuple[frozenset[str], Mapping[str, object]]:
        """Assets without which its rows must go, and the keys that take them away."""
        return frozenset(), {}

    def matrix_values(self) -> Mapping[str, object]:
        """Stand-ins for keys that only set costs, so that more sites share a cached matrix."""
        return {}

    def require_possible(self, inputs: Inputs) -> None:
        """Refuse series on which its rows could not be kept at the smallest sizes."""
        return

    def define(self, model: PlantModel) -> None:
        """Add its variables and rows. They must leave every year feasible at any sizes."""
        return

    def masks(self, inputs: Inputs) -> Mapping[Slot, Bools]:
        """Steps that its rows single out, the same in all years; read with `model.series`."""
        return {}

    def ceilings_mw(self, inputs: Inputs, year: int) -> Mapping[str, Floats]:
        """The right-hand sides of its `model.add_ceiling` rows in an operating year."""
        return {}

    def peaks(self, axis: Axis) -> Iterable[Peak]:
        """Its flows that hold a peak, which a backtest carries from day to day."""
        return ()

    def lots(self) -> Mapping[Slot, Lot]:
        """Flows that come in whole lots."""
        return {}

    def costs(self, prices: Prices) -> Iterable[tuple[Slot, Amount]]:
        """One year's cost per hour and MW of each flow, in year-0 money. Income is negative."""
        return ()

    def standing_costs(self, inputs: Inputs) -> Mapping[str | None, Floats]:
        """Yearly costs that no dispatch changes: per unit of a size, or under None as a sum."""
        return {}

    def rewards_waste(self, costs: Mapping[Slot, Floats]) -> Bools | bool:
        """By step: whether losing energy could pay, at a year's `costs` of all features."""
        return self.may_reward_waste

    def crowds_export(self) -> bool:
        """Whether it limits or charges high export, so that paid generation is better wasted."""
        return False

    def day_ahead_plan(self, schedule: Schedule) -> Position | None:
        """What was sold day-ahead, if it makes that differ from the metered schedule."""
        return None

    def settle(self, metered: Metered) -> Iterable[Payment]:
        """Its money, from the meters and the site's keys. It must not call `costs`."""
        return ()

    def contracted(self, metered: Metered) -> Amount:
        """By year: the income whose price it fixes, on which a lender asks for less cover."""
        return 0.0

    def bill(self, metered: Metered) -> Iterable[tuple[str, Floats]]:
        """Its charges on the electricity bill, by year and calendar month. A credit is negative."""
        return ()

    def audit(self, metered: Metered) -> Iterable[Limit]:
        """Its rows, written again on the meters."""
        return ()

    def review(self, inputs: Inputs) -> Review:
        """Its assumptions and warnings for `sizer check`, before the solve."""
        return Review()

    def report(self, metered: Metered) -> Report:
        """Its figures, headlines and warnings for the result."""
        return Report()


def stated(section: object, *keys: str) -> str:
    """Such as `share 0.3, years 10`, leaving out the keys that are not set."""
    values = {key.removesuffix("_"): getattr(section, key) for key in keys}
    return ", ".join(
        f"{key} {_in_words(value)}"
        for key, value in values.items()
        if isinstance(value, str | int | float | dict)
    )


def _in_words(value: str | float | Mapping[int, float]) -> str:
    if not isinstance(value, Mapping):
        return value if isinstance(value, str) else f"{value:g}"
    ends = dict.fromkeys((min(value), max(value)))
    return " to ".join(f"{value[year]:g} in year {year}" for year in ends)


def unpriced(key: str, **others: object) -> dict[str, object]:
    """The `matrix_values` of a market below `markets`: no price, and stand-ins for other keys."""
    values = {"price": 0, **dict.fromkeys(("trend", "level", "spread", "money_year")), **others}
    return {f"markets.{key}.{name}": value for name, value in values.items()}
