"""Reserve bids r, and the energy that their activation moves.

    0 ≤ r ≤ max_mw, constant within each block of the local clock
    r ≤ max_share · P          Σ r ≤ the Nordic cap for each point of failure
    qualifying_h · r ≤ ceiling - floor          r ≤ the bid whose MW it sells again
    the store gains Δt · (η_in · d - u / η_out)

The power and energy that they keep free are rows of `battery/headroom.py`.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from sizer.arrays import Amount, Bools, Floats
from sizer.features.sizes import off_step
from sizer.inputs import Inputs
from sizer.network import names
from sizer.network.feature import Feature, Job, Limit, Payment, Report, Review, stated, unpriced
from sizer.network.metered import Metered
from sizer.network.names import Lot, Slot
from sizer.network.plant_model import PlantModel
from sizer.network.prices import Prices
from sizer.site.reserve_rules import RESERVE_RULES, Source, source_of

# Net activation, in MWh per MW and hour, that is too little to be worth wasting.
_TRIFLING_ACTIVATION = 0.005
# A larger share of a market moves its price.
_MARKET_SHARE = 0.1
_BEYOND_THRESHOLDS = ("block_start_h", "qualifying_h", "within_bid_of", "max_share")
_RULE_KEYS = ("power_up", "power_down", "energy_up_h", "energy_down_h", "block_h", "activation")


class Reserves(Feature):
    """`markets.reserves`."""

    jobs = Job.ALL

    def site_keys(self) -> list[str]:
        return [f"markets.reserves.{name}" for name in self.site.markets.reserves]

    def refused_keys(self, job: Job) -> list[str]:
        keys = _BEYOND_THRESHOLDS if job == Job.THRESHOLD else ()
        return [
            f"{own}.{key}"
            for own in self.site_keys()
            for key in keys
            if self.site.given(f"{own}.{key}")
        ]

    def matrix_values(self) -> Mapping[str, object]:
        values: dict[str, object] = {"markets.whole_bids": False}
        unused = dict.fromkeys(("energy_price", "whole_bids", "market_mw"))
        for name in self.site.markets.reserves:
            values |= unpriced(f"reserves.{name}", captured_share=1, **unused)
        return values

    def define(self, model: PlantModel) -> None:
        products = self.site.markets.reserves if self.site.battery else {}
        for name, product in products.items():
            most_mw = math.inf if product.max_mw is None else product.max_mw
            bid = model.add_flow(names.bid(name), most_mw)
            model.hold_in_blocks(bid, product, f"reserve_block_{name}")
            if product.qualifying_h:
                row = product.qualifying_h * bid - model.ceiling + model.floor <= 0
                model.add(row, name=f"reserve_qualifying_{name}")
            if product.max_share:
                model.add(bid - product.max_share * model.power <= 0, name=f"reserve_share_{name}")
        for capped, cap_mw in self.site.markets.nordic_caps_mw.items() if products else ():
            bids = model.total([model.flow(names.bid(name)) for name in capped])
            model.add(bids <= cap_mw, name=f"reserve_cap_{'_'.join(capped)}")
        for name, product in products.items():
            if product.same_bid_as:
                apart = model.flow(names.bid(name)) - model.flow(names.bid(product.same_bid_as))
                model.add(apart == 0, name=f"reserve_same_bid_{name}")
            if product.within_bid_of:
                beyond = model.flow(names.bid(name)) - model.flow(names.bid(product.within_bid_of))
                model.add(beyond <= 0, name=f"reserve_within_{name}")
        if products and model.holds("activation"):
            step_h = model.axis.step_h
            gained = model.reserved("activation_down", step_h * model.efficiencies.reserve_in)
            drawn = model.reserved("activation_up", -step_h / model.efficiencies.reserve_out)
            model.add_to_store(gained + drawn)

    def lots(self) -> Mapping[Slot, Lot]:
        whole = self.site.markets.whole_bid_products if self.site.battery else {}
        return {names.bid(name): Lot(p.min_bid_mw, p.bid_step_mw) for name, p in whole.items()}

    def costs(self, prices: Prices) -> Iterator[tuple[Slot, Amount]]:
        for name, product in self.site.markets.reserves.items() if self.site.battery else ():
            net = product.activation_up - product.activation_down
            yield names.bid(name), -prices.paid(f"reserves.{name}") - net * prices.activated(name)

    def rewards_waste(self, costs: Mapping[Slot, Floats]) -> Bools | bool:
        products = self.site.markets.reserves.values()
        return any(p.activation_down - p.activation_up > _TRIFLING_ACTIVATION for p in products)

    def settle(self, metered: Metered) -> Iterator[Payment]:
        markets, nothing = self.site.markets, np.zeros((self.site.finance.years, 1))
        activation = nothing
        for name, product in markets.reserves.items():
            accepted_mw, income = product.acceptance * metered.schedule.reserve_mw[name], nothing
            if accepted_mw.any():
                income = metered.price(f"reserves.{name}") * accepted_mw
                price = metered.activation_price(name)
                net = product.activation * {"up": 1, "both": 0, "down": -1}[product.direction]
                activation = activation + net * price * accepted_mw
            yield Payment("revenue", product.captured_share * income, name)
        yield Payment("revenue", markets.day_ahead.captured_share * activation, "activation")

    def audit(self, metered: Metered) -> Iterator[Limit]:
        markets, bids = self.site.markets, metered.schedule.reserve_mw
        for capped, cap_mw in markets.nordic_caps_mw.items():
            spare = cap_mw - np.sum([bids[name] for name in capped], axis=0)
            yield Limit(f"Nordic cap on {' and '.join(capped)}", spare)
        for name, product in markets.reserves.items():
            bid = bids[name]
            if product.max_share and self.site.battery:
                power_mw = metered.battery_mw_in_service * metered.owned_share
                share = product.max_share * metered.availability * (1 - self.site.untraded_share)
                spare = share * power_mw[:, None] - bid
                yield Limit(f"{name} max_share", spare, reported_in=metered.battery_years)
            yield Limit(f"{name} sign", bid)
            if product.max_mw is not None:
                spare = product.max_mw - bid
                yield Limit(f"{name} max_mw", spare, reported_in=metered.battery_years)
            if product.qualifying_h and self.site.battery:
                spare = (
                    np.ptp(self.site.soc_window) * metered.usable_mwh - product.qualifying_h * bid
                )
                yield Limit(f"{name} prequalification", spare, reported_in=metered.battery_years)
            if product.within_bid_of:
                yield Limit(f"{name} within", bids[product.within_bid_of] - bid)
            blocks = metered.inputs.axis.blocks(product.block_h, product.block_start_h)
            same_block = np.diff(blocks, prepend=-1) == 0
            yield Limit(f"{name} block", (bid - np.roll(bid, 1, axis=1)) * same_block, True)
            if product.same_bid_as:
                yield Limit(f"{name} pair", bid - bids[product.same_bid_as], True)
            if name in markets.whole_bid_products:
                short = np.minimum(bid, np.maximum(product.min_bid_mw - bid, 0))
                yield Limit(f"{name} minimum", -short)
                if product.bid_step_mw:
                    yield Limit(f"{name} step", off_step(bid, product.bid_step_mw), True)

    def review(self, inputs: Inputs) -> Review:
        markets, said, warnings = self.site.markets, {}, []
        doubts: dict[Source, list[str]] = {}
        if not self.site.battery:
            warnings.append(
                "markets.reserves: only a battery sells reserves, and the site has none."
            )
        for name, product in markets.reserves.items():
            lots = ["min_bid_mw", "bid_step_mw"] * (name in markets.whole_bid_products)
            said[name] = stated(
                product, *_RULE_KEYS, "acceptance", "max_share", "option", "within_bid_of", *lots
            )
            for source in map(source_of, filter(None, (product.rule, product.option))):
                said[name] += f"; from {source.text}"
                if source.doubt:
                    doubts.setdefault(source, []).append(name)
            if product.rule is None and name in RESERVE_RULES:
                warnings.append(
                    f"markets.reserves.{name}: gives its own power, so it is a product of your "
                    f"own. Add `rule: {name}` to take the other keys from the built-in rule."
                )
        warnings += [
            f"The rule of {', '.join(own)} follows {source.text}, but {source.doubt}."
            for source, own in doubts.items()
        ]
        return Review(said, warnings)

    def report(self, metered: Metered) -> Report:
        warnings = []
        for name, product in self.site.markets.reserves.items():
            largest = metered.schedule.reserve_mw[name].max()
            share = largest / (product.market_mw or np.inf)
            if share > _MARKET_SHARE * (1 + 1e-6) and not product.depth:
                warnings.append(
                    f"{name} bids reach {largest:.1f} MW, {share:.0%} of a {product.market_mw:g} "
                    "MW market. More than a tenth would move the price; lower `max_mw`, or give a "
                    "`depth`."
                )
        for capped, cap_mw in self.site.markets.nordic_caps_mw.items():
            bids_mw = np.sum([metered.schedule.reserve_mw[name] for name in capped], axis=0)
            if bids_mw.max() >= cap_mw * (1 - 1e-6):
                warnings.append(
                    f"Bids of {' and '.join(capped)} reach the Nordic TSOs' cap of {cap_mw:g} MW. "
                    "If the battery has parts that cannot fail together, give "
                    "`markets.points_of_failure`."
                )
        return Report(warnings=warnings)
