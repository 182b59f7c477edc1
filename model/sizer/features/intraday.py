"""A second energy market, with the position q. The day-ahead position is g - q.

With `traded_by: battery`, q is the battery's whole flow. With `plant`, q is generation that was
not sold day-ahead, plus a part r that the battery trades again. What it sold day-ahead is then a
schedule that it could have run, with the stored energy v:

    (v - e)_t = (v - e)_t-1 + Δt · r

The rows that limit power, energy and the connection apply to that schedule too.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from sizer.arrays import Amount, Bools, Floats
from sizer.features.connection import allowed_mw, limit_export
from sizer.inputs import Inputs
from sizer.network import names
from sizer.network.feature import Feature, Job, Limit, Payment, Report, Review, stated, unpriced
from sizer.network.metered import Metered, Position
from sizer.network.names import Slot
from sizer.network.plant_model import ModelPosition, PlantModel
from sizer.network.prices import Prices
from sizer.network.schedule import Schedule
from sizer.site.intraday import Intraday as IntradayKeys

SOLD, BOUGHT = names.meter("intraday_sold"), names.meter("intraday_bought")
GENERATED = names.meter("intraday_generation")
_PLANNED_STORED = names.STORED._replace(attribute="e_day_ahead")
_MARKETS = ("day_ahead", "intraday")
_PRODUCT_HOURS = (1.0, 0.5, 0.25)


class Intraday(Feature):
    """`markets.intraday`."""

    jobs, summary_key = Job.RISK | Job.RANGE | Job.REPLAY | Job.CONTROL | Job.BACKTEST, "intraday"

    @property
    def _market(self) -> IntradayKeys:
        assert self.site.markets.intraday is not None
        return self.site.markets.intraday

    def site_keys(self) -> list[str]:
        return ["markets.intraday"] * bool(self.site.markets.intraday)

    def matrix_values(self) -> Mapping[str, object]:
        return unpriced("intraday", fee_per_mwh=0)

    def masks(self, inputs: Inputs) -> Mapping[Slot, Bools]:
        if self._market.traded_by == "battery":
            return {}
        return {_continues(name): _longer_products(inputs, name) for name in _MARKETS}

    def define(self, model: PlantModel) -> None:
        most = math.inf if self._market.max_mw is None else self._market.max_mw
        position = model.add_flow(SOLD, most) - model.add_flow(BOUGHT, most)
        model.day_ahead, generates = model.grid - position, bool(self.site.generators)
        if self._market.traded_by == "battery":
            own = model.net_supplied - model.generation if generates else model.net_supplied
            own = own - model.flow(names.GENSET) if self.site.genset else own
            model.add(position - own == 0, name="intraday_battery")
            if generates or self.site.genset:
                limit_export(model, model.day_ahead, "intraday_export", "_day_ahead")
            return
        retraded = position
        if generates:
            generated = model.add_flow(GENERATED)
            model.add(generated - model.generation <= 0, name="intraday_generation")
            model.add(generated - model.rating(names.EXPORT.rating) <= 0, name="intraday_export")
            retraded = retraded - generated
        if self.site.battery:
            planned = model.add_flow(_PLANNED_STORED)
            surplus = planned - model.stored
            gained = surplus - surplus.roll(snapshot=1) - model.axis.step_h * retraded
            model.add(gained == 0, name="day_ahead_energy_balance")
            battery = model.positions[0].battery - retraded
            model.positions.append(ModelPosition("_day_ahead", model.day_ahead, battery, planned))
        else:
            model.add(retraded == 0, name="intraday_backing")
        for name, own in zip(_MARKETS, (model.day_ahead, position), strict=True):
            model.hold(own, model.series(_continues(name)) > 0, f"{name}_product")

    def costs(self, prices: Prices) -> Iterator[tuple[Slot, Amount]]:
        spread = prices.of("intraday") - prices.day_ahead
        fee = prices.value(self._market.fee_per_mwh)
        yield SOLD, fee - spread
        yield BOUGHT, fee + spread

    def rewards_waste(self, costs: Mapping[Slot, Floats]) -> Bools | bool:
        return costs[names.IMPORT] + costs[BOUGHT] < 0

    def day_ahead_plan(self, schedule: Schedule) -> Position:
        battery_mw = schedule.discharge_mw - schedule.charge_mw - _retraded_mw(schedule)
        grid_mw = schedule.grid_mw - _position_mw(schedule)
        return Position("day-ahead ", grid_mw, battery_mw, schedule.others.get(_PLANNED_STORED))

    def settle(self, metered: Metered) -> Iterator[Payment]:
        sold_mw = _position_mw(metered.schedule)
        fees = metered.value(self._market.fee_per_mwh) * np.abs(sold_mw)
        yield Payment("revenue", metered.price("intraday") * sold_mw - fees, "intraday")

    def audit(self, metered: Metered) -> Iterator[Limit]:
        s, most_mw, sold_mw = metered.schedule, self._market.max_mw, _position_mw(metered.schedule)
        if most_mw is not None:
            yield Limit("intraday max_mw", most_mw - np.abs(sold_mw), reported_in=metered.all_years)
        generated_mw = s.generated_ac_mw
        if self._market.traded_by == "battery":
            rest_mw = generated_mw + s.flow(names.GENSET) - metered.consumed_mw
            yield Limit("day-ahead sale", metered.day_ahead_mw - rest_mw, True)
            yield Limit("day-ahead export", allowed_mw(metered, "export") - rest_mw)
            return
        backed_mw = s.flow(GENERATED)
        room_mw = np.minimum(generated_mw, metered.rating_mw["export"])
        yield Limit("intraday backing", np.minimum(backed_mw, room_mw - backed_mw))
        surplus = s.flow(_PLANNED_STORED) - s.soc_mwh
        gained = surplus - np.roll(surplus, 1, axis=1)
        yield Limit(
            "day-ahead balance", gained - metered.inputs.axis.step_h * _retraded_mw(s), True
        )
        for name, volume in zip(_MARKETS, (metered.day_ahead_mw, sold_mw), strict=True):
            moved = volume - np.roll(volume, 1, axis=1)
            yield Limit(f"{name} product", moved * _longer_products(metered.inputs, name), True)

    def review(self, inputs: Inputs) -> Review:
        return Review({"intraday": stated(self._market, "traded_by", "fee_per_mwh", "max_mw")})

    def report(self, metered: Metered) -> Report:
        s, market, money = metered.schedule, self._market, self.site.currency
        sold_mw, undone_mw = _position_mw(s), np.zeros_like(s.grid_mw)
        price = metered.price("intraday")
        gain = next(self.settle(metered)).yearly - metered.yearly(metered.day_ahead_price * sold_mw)
        if curve := market.depth_curve:
            gain -= metered.yearly(curve.lost_per_h(price, sold_mw))
        if market.traded_by == "plant":
            battery_mw, retraded_mw = s.discharge_mw - s.charge_mw, _retraded_mw(s)
            legs_mw = np.abs(retraded_mw) + np.abs(battery_mw - retraded_mw)
            undone_mw = (legs_mw - np.abs(battery_mw)) / 2
        volumes = {"sold": sold_mw, "bought": -sold_mw, "reversed": undone_mw}
        first = float(metered.nominal(gain)[0])
        foresight = (
            f"Intraday trade gains {first:,.0f} {money} in year 1 by knowing its prices before the "
            "day-ahead auction, which no trader does. Temper it with `fee_per_mwh`, `max_mw` or "
            "`depth`."
        )
        return Report(
            {
                f"{name}_mwh_per_year": float(metered.yearly(np.maximum(mw, 0)).mean())
                for name, mw in volumes.items()
            }
            | {"gain_year_1": first, "gain_present_value": metered.present(gain)},
            {"Intraday": f"{first:,.0f} {money} above the same trade day-ahead, in year 1"},
            {
                "intraday_price": (price, f"{money}/MWh", "intraday price in year-0 money"),
                "intraday_mw": (sold_mw, "MW", "intraday position, sales positive"),
            },
            [foresight] * (market.traded_by == "plant" and first > 0),
        )


def _position_mw(schedule: Schedule) -> Floats:
    return schedule.flow(SOLD) - schedule.flow(BOUGHT)


def _retraded_mw(schedule: Schedule) -> Floats:
    return _position_mw(schedule) - schedule.flow(GENERATED)


def _continues(market: str) -> Slot:
    """A series: 1 where a position must stay as it was in the step before."""
    return Slot("Bus", f"sizer.continues.{market}", names.GRID_BUS)


def _longer_products(inputs: Inputs, name: str) -> Bools:
    """Steps that go on with one market's product while the other market's price moves.

    A product's length shows in its price, which also follows a change of length within the year.
    """
    (other,) = set(_MARKETS) - {name}
    continues = np.zeros(inputs.axis.steps, bool)
    for hours in (hours for hours in _PRODUCT_HOURS if hours > inputs.axis.step_h):
        blocks = inputs.axis.blocks(hours)
        is_first = np.diff(blocks, prepend=-1) != 0
        starts = np.flatnonzero(is_first)
        own, others = (
            np.maximum.reduceat(price, starts, axis=1) == np.minimum.reduceat(price, starts, axis=1)
            for price in (inputs.by_year(f"markets.{key}.price") for key in (name, other))
        )
        continues |= (own & ~others).any(axis=0)[blocks] & ~is_first
    return continues
