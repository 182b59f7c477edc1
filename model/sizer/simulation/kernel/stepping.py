"""The plant, one step at a time. It is one file because numba's cache follows a file."""

import math

import numpy as np

from sizer.arrays import Floats
from sizer.simulation.kernel import setup as s
from sizer.simulation.kernel.compiling import compiled
from sizer.simulation.kernel.droop import DEADBAND_ROUNDING_HZ
from sizer.simulation.kernel.setup import Control, Plan, Plant, Sums

STATE_SIZE = 11
(_ENERGY, _MODE, _NORMAL, _ALERT, _CORRECTING, _NORMAL_SUM, _ALERT_SUM, _ALERT_COUNT, _TRADE,
 _NEXT_TRADE, _BID) = range(STATE_SIZE)  # fmt: skip
(_AVAILABLE, _GENERATED, _INVERTER_LOSS, _CHARGED, _DISCHARGED, _BATTERY_LOSS, _SELF_DISCHARGE,
 _EXPORTED, _IMPORTED, _MANAGED, _OFF_PLAN, _FIRMING_ERROR, _FIRMING_SQUARE, _UNFIRMED_ERROR,
 _UNFIRMED_SQUARE, _FIRMING_LIT, _FIRMING_MISSED,
 _CONSUMED, _SHED) = range(len(s.TOTALS))  # fmt: skip
_FCR, _DISCHARGE, _CHARGE = 0.0, 1.0, 2.0
_NORMAL_BAND_HZ = 0.1
_TRIFLE = 1e-9
_MISSED_SHARE = 0.01


@compiled
def _clip(value: float, low: float, high: float) -> float:
    return max(min(value, high), low)


@compiled
def _at_load(curve: Floats, power: float, rating: float) -> float:
    if len(curve) == 1 or rating <= 0:
        return 1.0
    place = min(abs(power) / rating, 1.0) * (len(curve) - 1)
    index = min(int(place), len(curve) - 2)
    return curve[index] + (place - index) * (curve[index + 1] - curve[index])


@compiled
def _to_ac(dc: float, efficiency: float) -> float:
    return dc * efficiency if dc > 0 else dc / efficiency


@compiled
def _response(products: Floats, k: int, deviation: float) -> float:
    """Per MW sold; the scalar form of `Droop.response`."""
    size = abs(deviation)
    if size <= products[k, s.DEADBAND_HZ] + DEADBAND_ROUNDING_HZ:
        return products[k, s.STEADY_MW]
    zero = products[k, s.ZERO_AT_HZ]
    share = min((size - zero) / (products[k, s.FULL_AT_HZ] - zero), 1.0)
    return share * (products[k, s.UP] if deviation < 0 else -products[k, s.DOWN])


@compiled
def _held(products: Floats, bids: Floats, column: int) -> float:
    """Σ rule · bid over the products."""
    total = 0.0
    for k in range(len(products)):
        total += products[k, column] * bids[k]
    return total


@compiled
def _nordic_levels(products: Floats, bids: Floats, side: int) -> tuple[float, float, float, float]:
    """MW sold towards a side; MWh at which the normal state starts and stops; and its MW back."""
    sold = starts = stops = back = 0.0
    for k in range(len(products)):
        if products[k, s.IS_NORDIC] > 0 and products[k, side] > 0:
            is_normal = products[k, s.UP] == products[k, s.DOWN]
            sold += bids[k]
            starts += bids[k] * (30 if is_normal else 20) / 60
            stops += bids[k] * (57.5 if is_normal else 20) / 60
            back += bids[k] * (0.34 if is_normal else 0.2)
    return sold, starts, stops, back


@compiled
def _choose_service(
    plant: Plant, control: Control, products: Floats, row: Floats, state: Floats
) -> None:
    """Arbitrage or FCR for the block that starts (Dufo-López fig. 4, and eq. 24 by our rules)."""
    energy, capacity, price = state[_ENERGY], plant.capacity_mwh, row[s.PRICE]
    state[_MODE], state[_BID] = _FCR, 0.0
    if price > control.discharge_above and energy > (control.arbitrage_min + _TRIFLE) * capacity:
        state[_MODE] = _DISCHARGE
    elif price < control.charge_below and energy < (control.arbitrage_max - _TRIFLE) * capacity:
        state[_MODE] = _CHARGE
    elif len(products):
        through = plant.inverter_efficiency if plant.is_dc_coupled else 1.0
        inverter = plant.inverter_mw if plant.is_dc_coupled else math.inf
        to_give = (energy - plant.soc_min * capacity) * plant.discharge_efficiency * through
        to_take = (plant.soc_max * capacity - energy) / (plant.charge_efficiency * through)
        bid = control.largest_bid_mw
        for room, column in (
            (min(plant.power_mw * through, row[s.EXPORT_MW], inverter), s.POWER_UP),
            (min(plant.power_mw / through, row[s.IMPORT_MW], inverter), s.POWER_DOWN),
            (to_give, s.ENERGY_UP_H),
            (to_take, s.ENERGY_DOWN_H),
        ):
            if products[0, column] > 0:
                bid = min(bid, max(room, 0.0) / products[0, column])
        if control.bid_step_mw > 0:
            bid = control.bid_step_mw * math.floor(bid / control.bid_step_mw + _TRIFLE)
        state[_BID] = bid if bid >= control.min_bid_mw else 0.0


@compiled
def _trade_back(plant: Plant, plan: Plan, index: int, state: Floats) -> None:
    """Buy or sell the drift from the planned charge, one market step ahead of delivery."""
    drift = state[_ENERGY] - plan.rows[index - 1, s.END_MWH]
    state[_TRADE] = state[_NEXT_TRADE]
    through = plant.discharge_efficiency if drift > 0 else 1 / plant.charge_efficiency
    state[_NEXT_TRADE] = drift * through * 3600 / plan.step_s - state[_TRADE]


@compiled
def advance(
    first: int,
    step_s: int,
    deviation_hz: Floats,
    pv_mw: Floats,
    target_mw: Floats,
    plant: Plant,
    control: Control,
    products: Floats,
    plan: Plan,
    curves: tuple[Floats, Floats],
    state: Floats,
    history: Floats,
    sums: Sums,
    trace_steps: int,
    soc: Floats,
) -> None:
    """Run `len(soc)` steps from step `first`, writing the state of charge at the end of each.

    In each step the controller's set point comes first, within what the bids leave. Generation is
    curtailed to fit around it. Energy management and the response to frequency then come on top.
    """
    step_h, power, capacity = step_s / 3600, plant.power_mw, plant.capacity_mwh
    floor, ceiling = plant.soc_min * capacity, plant.soc_max * capacity
    is_dc, rating, controller = plant.is_dc_coupled, plant.inverter_mw, control.controller
    through = plant.inverter_efficiency if is_dc else 1.0
    out_of, into = plant.discharge_efficiency * through, plant.charge_efficiency * through
    is_firming, leak = controller in (s.FCR_FIRST, s.NETTED), 1 - (1 - plant.leak_per_h) ** step_h
    per_row, count, window = plan.step_s // step_s, len(products), history.shape[1]
    totals, by_product, meters, levels, traces = sums
    battery_curve, inverter_curve = curves
    is_nordic = control.manages_energy and products[:, s.IS_NORDIC].sum() > 0
    calls = np.zeros(count)
    done, trace, trace_left = 0, first // trace_steps, trace_steps - first % trace_steps

    while done < len(soc):
        rows_done, within = divmod(first + done, per_row)
        index = rows_done % len(plan.rows)
        row, bids = plan.rows[index], plan.bids_mw[index]
        if within == 0 and controller == s.THRESHOLD:
            if row[s.STARTS_BLOCK] > 0:
                _choose_service(plant, control, products, row, state)
            bids[:] = state[_BID]
        if within == 0 and controller == s.REPLAY and control.manages_energy:
            _trade_back(plant, plan, index, state)
        keeps = 0.0 if is_firming else 1.0
        keep_up, keep_down = _held(products, bids, s.POWER_UP), _held(products, bids, s.POWER_DOWN)
        keep_floor = floor + keeps * _held(products, bids, s.ENERGY_UP_H) / out_of
        keep_ceiling = ceiling - keeps * _held(products, bids, s.ENERGY_DOWN_H) * into
        steady = keeps * _held(products, bids, s.STEADY_MW) / through
        up_mw, up_starts, up_stops, up_back = _nordic_levels(products, bids, s.UP)
        down_mw, down_starts, down_stops, down_back = _nordic_levels(products, bids, s.DOWN)
        sells_fcr = keep_up > 0 or (controller == s.THRESHOLD and state[_MODE] == _FCR)
        corrects = control.correction_mw > 0 and sells_fcr
        # The plant sees the connection beyond the site's load.
        other_mw, load_mw = row[s.OTHER_MW], row[s.LOAD_MW]
        export_mw, import_mw = row[s.EXPORT_MW] + load_mw, row[s.IMPORT_MW] - load_mw
        planned, mode, energy = row[s.BATTERY_MW], state[_MODE], state[_ENERGY]
        last, lost_mwh = min(done + per_row - within, len(soc)), row[s.LOST_MW] * step_h

        for t in range(done, last):
            deviation, available = deviation_hz[t], pv_mw[t]
            leaked = min((energy - floor) * leak + lost_mwh, energy - floor)
            energy -= leaked

            # Energy management
            managed, reference, alert = 0.0, 0.0, 0.0
            if is_nordic:
                to_give, to_take = (energy - floor) * out_of, (ceiling - energy) / into
                normal, alert = state[_NORMAL], state[_ALERT]
                if to_give < (up_stops if normal < 0 else up_starts) - _TRIFLE:
                    normal = -1.0
                else:
                    normal = 1.0 * (to_take < (down_stops if normal > 0 else down_starts) - _TRIFLE)
                if to_give < up_mw * (10 if alert < 0 else 5) / 60:
                    alert = -1.0
                else:
                    alert = 1.0 * (to_take < down_mw * (10 if alert > 0 else 5) / 60)
                state[_NORMAL], state[_ALERT], slot = normal, alert, (first + t) % window
                wanted = normal if abs(deviation) <= _NORMAL_BAND_HZ + DEADBAND_ROUNDING_HZ else 0.0
                shifted = deviation if alert else 0.0
                state[_NORMAL_SUM] += wanted - history[0, slot]
                state[_ALERT_SUM] += shifted - history[1, slot]
                state[_ALERT_COUNT] += (shifted != 0) - 1.0 * (history[1, slot] != 0)
                history[0, slot], history[1, slot] = wanted, shifted
                managed = state[_NORMAL_SUM] / window
                managed *= down_back if managed > 0 else up_back
                reference = state[_ALERT_SUM] / window if state[_ALERT_COUNT] else 0.0
            asked = response = 0.0
            for k in range(count):
                if bids[k] > 0:
                    called = bids[k] * products[k, s.ACCEPTANCE]
                    own = calls[k] = _response(products, k, deviation)
                    asked += called * own
                    if reference and products[k, s.IS_NORDIC] > 0:
                        own = _response(products, k, deviation - reference)
                    response += called * own
            if corrects:
                level, way = energy / capacity, state[_CORRECTING]
                if level < (control.charge_to if way < 0 else control.charge_from):
                    way = -1.0
                else:
                    way = 1.0 * (
                        level > (control.discharge_to if way > 0 else control.discharge_from)
                    )
                state[_CORRECTING] = way
                managed += way * control.correction_mw if asked == 0 else 0.0

            # The controller's set point, at the battery's bus
            efficiency = plant.inverter_efficiency
            pv_efficiency = efficiency * _at_load(inverter_curve, available * efficiency, rating)
            pv_ac = min(available * pv_efficiency, rating)
            up, down = keep_up, keep_down
            if is_firming:
                up, down = max(response + managed, 0.0), max(-response - managed, 0.0)
                base = (target_mw[t] - pv_ac) / (pv_efficiency if is_dc else 1.0)
                if controller == s.FCR_FIRST and base * response < 0:
                    base = 0.0
            elif controller == s.THRESHOLD and mode == _DISCHARGE:
                base = max(energy - control.arbitrage_min * capacity, 0.0)
                base *= plant.discharge_efficiency / step_h
            elif controller == s.THRESHOLD and (mode == _CHARGE or count):
                own_mw = available + other_mw * through if is_dc else pv_ac + other_mw
                base = max(control.arbitrage_max * capacity - energy, 0.0)
                base = -min(base / (plant.charge_efficiency * step_h), own_mw)
            else:
                base = planned + state[_TRADE]

            # What the battery and the connection allow
            on_top = managed + response
            factor = _at_load(battery_curve, _clip(base, -power, power) + on_top, power)
            giving = min(plant.discharge_efficiency * factor, 1.0)
            taking = min(plant.charge_efficiency * factor, 1.0)
            most = min(power, (energy - floor) * giving / step_h)
            least = -min(power, (ceiling - energy) / (taking * step_h))
            room_out, room_in = export_mw - up, import_mw - down
            if is_dc:
                flow = (available + _clip(base, least, most)) * efficiency + on_top
                efficiency *= _at_load(inverter_curve, flow, rating)
                high = min(room_out - other_mw, rating - up) / efficiency - available
                low = _to_ac(-min(room_in + other_mw, rating - down), 1 / efficiency) - available
                high, low = min(high, power - up / efficiency), max(low, down * efficiency - power)
            else:
                high = min(room_out - other_mw - pv_ac, power - up)
                low = max(-room_in - other_mw - pv_ac, down - power)
            # Scheduled flow that only offsets a steady activation does not eat into the endurance.
            high = min(high, max(energy - keep_floor, 0.0) * giving / step_h + max(-steady, 0.0))
            low = max(low, -max(keep_ceiling - energy, 0.0) / (taking * step_h) - max(steady, 0.0))
            base = _clip(base, min(low, max(planned, 0.0)), max(high, min(planned, 0.0)))
            base = _clip(base, least - max(steady, 0.0), most + max(-steady, 0.0))

            # Generation fits around it
            cap = room_out if row[s.SELLS] > 0 else min(room_out, max(base, 0.0) * through)
            if is_dc:
                flow = min(_to_ac(available + base, efficiency), rating - up, cap - other_mw)
                flow = max(flow, _to_ac(base, efficiency))
                used = _clip(_to_ac(flow, 1 / efficiency) - base, 0.0, available)
                rest = other_used = _clip(cap - flow, 0.0, other_mw)
                top = min(_to_ac(used + most, efficiency), rating)
                bottom = max(_to_ac(used + least, efficiency), -rating)
            else:
                pv_used = _clip(cap - base - other_mw, 0.0, pv_ac)
                other_used = _clip(cap - base - pv_used, 0.0, other_mw)
                flow, rest, top, bottom = base, other_used + pv_used, most, least
                used = pv_used / pv_efficiency

            # Management and response
            top = min(top, export_mw - rest)
            bottom = max(bottom, min(-import_mw - rest, top))
            final = _clip(flow + on_top, bottom, top)
            delivered = final - _clip(flow + managed, bottom, top)
            if abs(final - flow - on_top) <= _TRIFLE * power:
                delivered = response
            battery = _to_ac(final, 1 / efficiency) - used if is_dc else final
            if abs(battery) < 1e-12 * power:
                battery = 0.0
            drawn = battery / giving if battery > 0 else battery * taking
            energy = _clip(energy - drawn * step_h, floor, ceiling)
            shed = _clip(-import_mw - rest - final, 0.0, load_mw)
            grid, level = rest + final - load_mw + shed, energy / capacity

            # Accounts
            totals[_AVAILABLE] += available + other_mw
            totals[_CONSUMED] += load_mw - shed
            totals[_SHED] += shed
            totals[_GENERATED] += used + other_used
            totals[_INVERTER_LOSS] += used + battery - final if is_dc else used + other_used - rest
            totals[_DISCHARGED if battery > 0 else _CHARGED] += abs(battery)
            totals[_BATTERY_LOSS] += drawn - battery
            totals[_SELF_DISCHARGE] += leaked / step_h
            totals[_EXPORTED if grid > 0 else _IMPORTED] += abs(grid)
            totals[_MANAGED] += abs(final - flow - delivered)
            meters[index, s.EXPORTED if grid > delivered else s.IMPORTED] += abs(grid - delivered)
            meters[index, s.ACTIVATED] += delivered
            meters[index, s.DISCHARGED] += max(battery, 0.0)
            if controller == s.REPLAY:
                totals[_OFF_PLAN] += abs(base - planned) + other_mw + available - other_used - used
            if is_firming:
                error = abs(rest - other_used + flow - target_mw[t])
                unfirmed = abs(min(pv_ac, export_mw) - target_mw[t])
                totals[_FIRMING_ERROR] += error
                totals[_FIRMING_SQUARE] += error * error
                totals[_UNFIRMED_ERROR] += unfirmed
                totals[_UNFIRMED_SQUARE] += unfirmed * unfirmed
                totals[_FIRMING_LIT] += target_mw[t] > 0
                totals[_FIRMING_MISSED] += target_mw[t] > 0 and error > _MISSED_SHARE * rating
            missing = _clip((asked - delivered) / asked, 0.0, 1.0) if asked else 0.0
            is_short = abs(delivered - response) > 1e-6 * power
            for k in range(count):
                if bids[k] > 0:
                    sold = bids[k] * products[k, s.ACCEPTANCE]
                    own = sold * calls[k]
                    side = s.UP if alert < 0 else s.DOWN
                    in_alert = alert != 0 and products[k, s.IS_NORDIC] * products[k, side] > 0
                    by_product[k, s.SOLD] += sold
                    by_product[k, s.ASKED_UP if own > 0 else s.ASKED_DOWN] += abs(own)
                    if own * asked > 0:
                        by_product[k, s.UNDELIVERED] += missing * min(abs(own), abs(asked))
                    if in_alert or (is_short and own * asked > 0):
                        by_product[k, s.UNAVAILABLE] += sold
                        by_product[k, s.IN_ALERT] += sold * in_alert
            band = min(int(level * levels.shape[1] + _TRIFLE), levels.shape[1] - 1)
            levels[0, band] += 1
            levels[1, band] += level
            levels[2, band] += battery == 0
            soc[t] = level
            traces[trace, 0] += level
            traces[trace, 1] += battery
            traces[trace, 2] += grid
            traces[trace, 3] += used + other_used
            traces[trace, 4] += deviation
            trace_left -= 1
            if trace_left == 0:
                trace, trace_left = trace + 1, trace_steps
        state[_ENERGY], done = energy, last
