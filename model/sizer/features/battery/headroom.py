"""The power and energy that every schedule leaves free for reserves, with b = discharge - charge.

U / η_inv + b ≤ P            D · η_inv - b ≤ P
U + g ≤ export_mw            D - g ≤ import_mw
U + f ≤ I                    D - f ≤ I            behind an inverter with the net AC flow f
e - Eu / η_out ≥ floor       e + Ed · η_in ≤ ceiling      at both ends of every step
"""

from collections.abc import Iterator

import numpy as np

from sizer.features.battery.storage import BatteryFeature
from sizer.network import names
from sizer.network.feature import Limit
from sizer.network.metered import Metered
from sizer.network.plant_model import ModelPosition, PlantModel


class Headroom(BatteryFeature):
    """`Connection` and `Generation` audit the rows on the grid and on the inverter."""

    def define(self, model: PlantModel) -> None:
        efficiency, down = model.efficiencies.battery_inverter, model.reserved("power_down")
        for side, sign, factor in (("up", 1, 1 / efficiency), ("down", -1, efficiency)):
            held = model.reserved(f"power_{side}", factor)
            for position in _limited(model, held):
                used = sign * position.battery + held
                model.add(used - model.power <= 0, name=f"reserve_power_{side}{position.suffix}")
        for sign, flow, kept in ((1, names.EXPORT, model.upward), (-1, names.IMPORT, down)):
            for position in _limited(model, kept):
                spare = sign * position.grid + kept - model.rating(flow.rating)
                model.add(spare <= 0, name=f"reserve_grid_{flow.name}{position.suffix}")
        if self.site.is_dc_coupled:
            net = efficiency * model.flow(names.INVERTER) - model.flow(names.RECTIFIER)
            for side, sign, kept in (("up", 1, model.upward), ("down", -1, down)):
                for suffix, _, battery, _ in _limited(model, kept):
                    own = net + battery - model.positions[0].battery if suffix else net
                    row = sign * own + kept - model.inverter
                    model.add(row <= 0, name=f"reserve_inverter_{side}{suffix}")
        _define_energy(model)

    def audit(self, metered: Metered) -> Iterator[Limit]:
        site, s, owned = self.site, metered.schedule, 1 - metered.tolled_share
        inverter = s.efficiencies.battery_inverter
        traded = metered.availability * (1 - site.untraded_share) * owned
        power_mw = traded * metered.battery_mw_in_service[:, None]
        up, down = (
            s.reserved(site, "power_up") / inverter,
            s.reserved(site, "power_down") * inverter,
        )
        cells_mwh = metered.availability * metered.life.soh[:, None] * metered.sizes["battery_mwh"]
        floor_mwh = site.soc_window[0] * metered.usable_mwh
        least = floor_mwh + s.reserved(site, "energy_up_h") / s.efficiencies.reserve_out
        most = floor_mwh + np.ptp(site.soc_window) * owned * cells_mwh
        most = most - s.reserved(site, "energy_down_h") * s.efficiencies.reserve_in
        for prefix, _, net, soc_mwh in metered.positions:
            assert soc_mwh is not None
            shown, ends = (
                metered.battery_years & (not prefix),
                (np.roll(soc_mwh, 1, axis=1), soc_mwh),
            )
            spare = power_mw - np.maximum(up + net, down - net)
            yield Limit(f"{prefix}battery power", spare, reported_in=shown)
            spare = np.minimum(np.minimum(*ends) - least, most - np.maximum(*ends))
            yield Limit(f"{prefix}battery energy", spare, reported_in=shown)
            if prefix and site.is_dc_coupled:
                ac = s.inverters_mw["pv"] + net - metered.positions[0].battery_mw
                used = np.maximum(ac + metered.upward_mw, down / inverter - ac)
                yield Limit(f"{prefix}inverter", metered.inverter_mw() - used)


def _limited(model: PlantModel, held: object) -> list[ModelPosition]:
    """The schedules that need a row. PyPSA already limits the metered one where nothing is held."""
    return model.positions[1:] if isinstance(held, int) else model.positions


def _define_energy(model: PlantModel) -> None:
    for side, sign, factor, limit in (
        ("up", -1, 1 / model.efficiencies.reserve_out, model.floor),
        ("down", 1, model.efficiencies.reserve_in, model.ceiling),
    ):
        held = model.reserved(rule := f"energy_{side}_h", factor)
        for position in _limited(model, held):
            beyond, ends = -sign * limit + held, {"end": position.stored}
            if model.holds(rule):
                ends = {"start": position.stored.roll(snapshot=1)} | ends
            for end, stored in ends.items():
                name = f"reserve_energy_{side}_{end}{position.suffix}"
                model.add(beyond + sign * stored <= 0, name=name)
