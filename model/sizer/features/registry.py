"""The one ordered list of features, which the rest of the package walks."""

from collections.abc import Iterator
from typing import TypeVar

from sizer.errors import InputError
from sizer.features.battery.headroom import Headroom
from sizer.features.battery.storage import Storage
from sizer.features.battery.warranty import Warranty
from sizer.features.budgets import CapexLimit, LandLimit
from sizer.features.capacity_factor import CapacityFactor
from sizer.features.connection import Connection, TimeLimits
from sizer.features.contracts.baseload import Baseload
from sizer.features.contracts.capacity import Capacity
from sizer.features.contracts.floor import Floor
from sizer.features.contracts.output_contracts import OutputContracts
from sizer.features.contracts.peak_delivery import PeakDelivery
from sizer.features.contracts.toll import Toll, TolledCycling
from sizer.features.day_ahead import DayAhead
from sizer.features.energy_tariff import EnergyTariff
from sizer.features.export_price import ExportPrice
from sizer.features.fixed_charge import FixedCharge
from sizer.features.generation import Generation
from sizer.features.held_back import HeldBack
from sizer.features.intraday import Intraday
from sizer.features.loads.demand import Demand
from sizer.features.loads.flexible import FlexibleLoads, LeastOfftake
from sizer.features.loads.genset import Genset
from sizer.features.loads.renewable_only import RenewableOnly
from sizer.features.loads.self_supply import SelfSupply
from sizer.features.market_depth import MarketDepth
from sizer.features.peaks.tariff import PeakTariff
from sizer.features.price_outlook import PriceOutlook
from sizer.features.ramp import Ramp
from sizer.features.reserves import Reserves
from sizer.features.return_goal import ReturnGoal
from sizer.features.revenue_shares import RevenueShares
from sizer.features.sharing import Sharing
from sizer.features.sizes import Sizes
from sizer.features.variable_cost import VariableCost
from sizer.features.wakes import Wakes
from sizer.inputs.aligned import Inputs
from sizer.network.feature import Feature, Job, Limit
from sizer.network.metered import Metered
from sizer.network.names import Slot
from sizer.network.project_limits import LifetimeTarget, Target
from sizer.site import Site

# A feature's rows may use the variables of those before it. Results list revenue in this order.
FEATURES: tuple[type[Feature], ...] = (
    Sizes,
    Generation,
    Wakes,
    VariableCost,
    Demand,
    FlexibleLoads,
    LeastOfftake,
    Genset,
    Connection,
    DayAhead,
    ExportPrice,
    PriceOutlook,
    Intraday,
    Reserves,
    Headroom,
    Storage,
    Warranty,
    RenewableOnly,
    MarketDepth,
    Baseload,
    OutputContracts,
    HeldBack,
    Toll,
    TolledCycling,
    Floor,
    Capacity,
    PeakDelivery,
    RevenueShares,
    EnergyTariff,
    TimeLimits,
    Sharing,
    Ramp,
    PeakTariff,
    FixedCharge,
    CapexLimit,
    LandLimit,
    CapacityFactor,
    SelfSupply,
    ReturnGoal,
)
_Kind = TypeVar("_Kind", bound=Feature)


def features_of(site: Site) -> list[Feature]:
    """The active ones."""
    return [feature for feature in (kind(site) for kind in FEATURES) if feature.site_keys()]


def of_kind(site: Site, wanted: type[_Kind]) -> list[_Kind]:
    """The active ones of one class, such as `Budget`."""
    found = (kind(site) for kind in FEATURES if issubclass(kind, wanted))
    return [feature for feature in found if feature.site_keys()]


def target_of(site: Site) -> LifetimeTarget | None:
    """A site has one lifetime target at most."""
    return next(iter(of_kind(site, LifetimeTarget)), None)


def shortfalls(site: Site) -> list[Slot]:
    """The flows on which the search puts a penalty, until the site's targets are met."""
    return [flow for target in of_kind(site, Target) for flow in target.shortfalls()]


def missed_target(metered: Metered) -> str | None:
    """The first target that a plant misses, in words."""
    return next(filter(None, (own.missed(metered) for own in of_kind(metered.site, Target))), None)


def lapsed_keys(site: Site, left_out: frozenset[str]) -> dict[str, object]:
    """The changes to a site that follow from leaving some assets out."""
    found = (feature.lapses_without() for feature in features_of(site)) if left_out else ()
    return {k: v for assets, keys in found if assets <= left_out for k, v in keys.items()}


def require_possible(inputs: Inputs) -> None:
    """Refuse series that leave no schedule at the smallest sizes."""
    for feature in features_of(inputs.site):
        feature.require_possible(inputs)


def refused_keys(site: Site, job: Job) -> list[str]:
    """The site's keys that a job cannot keep to."""
    return [key for feature in features_of(site) for key in feature.refused_keys(job)]


def require_supported(site: Site, job: Job, reason: str) -> None:
    """Refuse the first of them by name."""
    for key in refused_keys(site, job):
        raise InputError(f"{site.origin}: {key}: {reason}. Remove it.")


def has_new_duty(site: Site) -> bool:
    """Whether the project differs from the baseline even if nothing is built."""
    return any(feature.is_new_duty() for feature in features_of(site))


def audit(metered: Metered) -> Iterator[Limit]:
    """Every balance and limit of the site, as the slack that a schedule leaves in it."""
    for feature in features_of(metered.site):
        yield from feature.audit(metered)
