"""Energy trade beyond the day-ahead price: intraday, market depth and contracts."""

import math

import linopy
from linopy import LinearExpression

from sizer.formulation.plant import Plant, Position
from sizer.network import names
from sizer.site.prices import Auction


def define_intraday(plant: Plant) -> None:
    """The intraday position q, and what backs it. The day-ahead position is g - q."""
    market = plant.site.markets.intraday
    if market is None:
        return
    most, add = math.inf if market.max_mw is None else market.max_mw, plant.add
    for slot in (names.INTRADAY_SOLD, names.INTRADAY_BOUGHT):
        plant.add_flow(slot, most)
    if market.traded_by == "battery":
        own = plant.grid - plant.generation if plant.site.generators else plant.grid
        add(plant.intraday - own == 0, name="intraday_battery")
        if plant.site.generators:
            add(plant.generation - plant.rating(names.EXPORT.rating) <= 0, name="intraday_export")
        if plant.site.generators and plant.site.grid.export_limit_mw is not None:
            plant.add_ceiling(plant.generation, "export_limit", "_day_ahead")
        return
    retraded = plant.intraday
    if plant.site.generators:
        generated = plant.add_flow(names.INTRADAY_GENERATION)
        add(generated - plant.generation <= 0, name="intraday_generation")
        add(generated - plant.rating(names.EXPORT.rating) <= 0, name="intraday_export")
        retraded = retraded - generated
    if plant.site.battery:
        _define_day_ahead_plan(plant, retraded)
    else:
        add(retraded == 0, name="intraday_backing")
    positions = {"day_ahead": plant.grid - plant.intraday, "intraday": plant.intraday}
    for name, position in positions.items():
        continues = plant.series(names.product_continues(name)) > 0
        plant.hold(position, continues, f"{name}_product")


def _define_day_ahead_plan(plant: Plant, retraded: LinearExpression) -> None:
    """What the battery sold day-ahead is a schedule that it could have run.

    Its stored energy v is the real one plus what was sold intraday. The families that limit power,
    energy and the connection apply to it as they do to the metered schedule.
    """
    planned = plant.add_flow(names.PLANNED_STORED)
    surplus = planned - plant.stored
    plant.add(
        surplus - surplus.roll(snapshot=1) - plant.axis.step_h * retraded == 0,
        name="day_ahead_energy_balance",
    )
    metered = plant.positions[0]
    plant.positions.append(
        Position("_day_ahead", metered.grid - plant.intraday, metered.battery - retraded, planned)
    )


def define_market_depth(plant: Plant) -> None:
    """The volume in a market fills pieces, each of which loses more of the price."""
    markets = plant.site.markets
    if markets.day_ahead.depth:
        position = plant.grid - plant.intraday if markets.intraday else plant.grid
        _define_pieces(plant, "day_ahead", markets.day_ahead, sold=position, bought=-position)
    if markets.intraday and markets.intraday.depth:
        traded = plant.flow(names.INTRADAY_SOLD) + plant.flow(names.INTRADAY_BOUGHT)
        _define_pieces(plant, "intraday", markets.intraday, traded=traded)
    for name, product in markets.reserves.items() if plant.site.battery else ():
        if product.depth:
            pieces = _define_pieces(plant, name, product, sold=plant.flow(names.bid(name)))
            # They follow the bid anyway. Saying so lets presolve keep one of each to a block.
            for index, piece in enumerate(pieces):
                plant.hold_in_blocks(piece, product.block_h, f"market_depth_{name}_block_{index}")


def _define_pieces(
    plant: Plant, name: str, market: Auction, **volumes: LinearExpression
) -> list[LinearExpression]:
    assert market.depth_curve is not None
    pieces = [
        plant.add_flow(names.depth_piece(name, index), width_mw)
        for index, (width_mw, _) in enumerate(market.depth_curve.pieces)
    ]
    filled = linopy.merge(pieces)
    for side, volume in volumes.items():
        plant.add(volume - filled <= 0, name=f"market_depth_{name}_{side}")
    return pieces


def define_baseload_shortfall(plant: Plant) -> None:
    """g + shortfall ≥ the power promised, where the shortfall has a fee."""
    _, contract = plant.site.markets.baseload or ("", None)
    if contract and contract.mw and contract.shortfall_fee_per_mwh:
        shortfall = plant.add_flow(names.BASELOAD_SHORTFALL)
        plant.add(plant.grid + shortfall >= contract.mw, name="baseload")


def define_undeliverable(plant: Plant) -> None:
    """Meter the generation that neither fits the way to the grid nor comes back out of the store.

    Contracts do not pay for it, or a battery would earn by turning curtailed energy into heat.
    """
    site, add = plant.site, plant.add
    if not (site.battery and (groups := site.contract_groups)):
        return
    covered = tuple(asset for group in groups for asset in group)
    if plant.is_priced(names.undeliverable(0)) and not plant.is_priced(names.undeliverable(1)):
        # A network from before there were groups prices a single meter.
        groups = [covered]
    round_trip = plant.battery.charge_efficiency * plant.battery.discharge_efficiency
    kept = site.battery_inverter_efficiency * (round_trip * plant.charge - plant.discharge)
    unpaid = [plant.add_flow(names.undeliverable(index)) for index in range(len(groups))]
    # Other generation could be curtailed to make way, so only what is paid for counts.
    paid = plant.generation_of(covered) - sum(unpaid, kept)
    add(paid - plant.rating(names.EXPORT.rating) <= 0, name="undeliverable")
    if site.grid.export_limit_mw is not None:
        plant.add_ceiling(paid, "export_limit", "_undeliverable")
    for index, (group, own) in enumerate(zip(groups, unpaid, strict=True)):
        if len(groups) > 1:
            add(own - plant.generation_of(group) <= 0, name=f"undeliverable_share_{index}")
        if site.is_dc_coupled and "pv" in group:
            behind = plant.generation_of(["pv"]) - kept - own
            add(behind - plant.inverter <= 0, name="undeliverable_inverter")
