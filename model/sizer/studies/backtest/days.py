"""The year, day by day: bid on the forecast, then run the plant in the weather that comes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sizer.arrays import Floats, in_merit_order
from sizer.features.intraday import BOUGHT, GENERATED, SOLD
from sizer.inputs import Inputs
from sizer.network import names
from sizer.network.assumptions import Assumptions
from sizer.network.feature import Peak
from sizer.network.names import Slot
from sizer.network.output import available_mw
from sizer.network.schedule import Schedule
from sizer.simulation.case import Case
from sizer.simulation.equipment import equipment_of
from sizer.simulation.kernel import setup
from sizer.simulation.kernel.runner import Run, imbalance_mwh
from sizer.simulation.kernel.samples import Record
from sizer.simulation.year_plan import plan_of
from sizer.solve.lp.program import UnsolvedError
from sizer.solve.monitor import Monitor
from sizer.studies.backtest.bidding import DAY_AHEAD, Bidder, total
from sizer.studies.backtest.gates import Gates
from sizer.studies.backtest.imbalance import Settlement, worth_per_mwh


@dataclass(frozen=True)
class Operated:
    """What the plant did in the backtest, by step."""

    schedule: Schedule
    """As metered, with the bids as made."""
    position_mw: Floats
    """Sold day-ahead."""
    intraday_mw: Floats
    planned_soc_mwh: Floats
    bids_mw: dict[str, Floats]
    """The part of the bids that could be kept."""
    activation_loss_mw: Floats
    imbalance_mwh: float
    """Of the energy balance over all days; zero but for rounding."""


def operate(
    case: Case, forecast: Inputs, assumed: Assumptions, settlement: Settlement, monitor: Monitor
) -> Operated:
    """Bid on `forecast` each day, and run the plant on `case.inputs`, the actual values."""
    inputs, site, axis = case.inputs, case.site, case.inputs.axis
    gates = Gates(inputs, forecast, assumed)
    bidder = Bidder(inputs, case.sizes, gates.expected, monitor)
    plant = _Plant(case, float(assumed.life.soh[0]), settlement)
    # A market's day starts with its first block, as Britain's does at 23:00.
    start_h = max((own.block_start_h for own in site.markets.reserves.values()), default=0.0)
    edges = [*np.flatnonzero(np.diff(axis.blocks(24, start_h), prepend=-1)).tolist(), axis.steps]
    flows: dict[Slot, Floats] = {}
    planned_mwh, drifts_mwh, before = plant.floor_mwh, [0.0, 0.0], dict[Slot, float]()
    for day in range(len(edges) - 1):
        monitor.check()
        if day % 60 == 0:
            monitor.say(f"Day {day + 1} of {len(edges) - 1}")
        steps = edges[day], edges[day + 1], edges[min(day + 2, len(edges) - 1)]
        # The day before is still being run, so only the drift of the one before that is known.
        believed_mwh = float(
            np.clip(planned_mwh + drifts_mwh[-2], plant.floor_mwh, plant.ceiling_mwh)
        )
        drifts_mwh[-1] -= believed_mwh - planned_mwh
        stored = {
            flow: believed_mwh for flow in bidder.matrix.flows if names.is_stored_energy(flow)
        }
        today = slice(*steps[:2])
        # A ramp from yesterday's last step may be out of reach on today's forecast.
        plans = (gates.decide(bidder.day(steps, own | stored), today) for own in (before, {}))
        if (plan := next(filter(None, plans), None)) is None:
            raise UnsolvedError("failed", f"day {day + 1} has no schedule")
        bidder.carry(steps[0], plan)
        for flow, values in plan.items():
            flows.setdefault(flow, np.zeros(axis.steps))[today] = values
        before = {flow: float(plan[flow][-1]) for flow in (names.EXPORT, names.IMPORT)}
        planned_mwh = float(plan[names.STORED][-1])
        drifts_mwh.append(plant.run(today, plan, bidder.peaks) - planned_mwh)
    return plant.operated(flows)


class _Plant:
    """The simulator, in market steps. In each it knows that step's weather and nothing later."""

    def __init__(self, case: Case, soh: float, settlement: Settlement) -> None:
        inputs, site = case.inputs, case.site
        self._case, self.products = case, list(site.markets.reserves)
        self._efficiencies = site.efficiencies(1)
        equipment = equipment_of(
            case, self.products, 60 * inputs.axis.step_minutes, soh, is_steady=True
        )
        self._run = Run(
            equipment,
            inputs.axis.steps,
            equipment.plant.soc_min,
            most_trace_points=inputs.axis.steps,
        )
        self.floor_mwh, self.ceiling_mwh = np.multiply(
            site.soc_window, equipment.plant.capacity_mwh
        ).tolist()
        self._plan = plan_of(case, 1, [0.0] * len(self.products))
        self._offered = {a: available_mw(inputs, case.sizes, a, 1) for a in site.generators}
        for asset in set(site.pv_plants) - ({"pv"} if site.is_dc_coupled else set()):
            rating_mw = site.inverter_in_service_mw(case.sizes, 1, asset)
            most_mw = rating_mw / self._efficiencies.ac_share(asset)
            self._offered[asset] = np.minimum(self._offered[asset], most_mw)
        self._pv_mw = self._offered["pv"] if site.is_dc_coupled else np.zeros(inputs.axis.steps)
        self._surplus_pays = {asset: settlement.surplus_pays(asset) for asset in site.generators}

    def run(self, steps: slice, plan: dict[Slot, Floats], peaks: Sequence[Peak]) -> float:
        """Follow the battery's plan for a day, and return the energy then in store."""
        site, rows = self._case.site, self._plan.rows[steps]
        assert site.battery is not None
        rows[:, setup.OTHER_MW] = 0
        for asset, offered in self._offered.items():
            planned = sum(plan[names.generator(f)] for f in site.fields if f.asset == asset)
            kept = np.minimum(offered[steps], np.maximum(planned, 0))
            offered[steps] = np.where(self._surplus_pays[asset][steps], offered[steps], kept)
            if offered is not self._pv_mw:
                rows[:, setup.OTHER_MW] += self._efficiencies.ac_share(asset) * offered[steps]
        if (own_mw := site.grid.battery_export_mw) is not None:
            room_mw = site.grid.ratings_mw(self._case.sizes)["export"] - own_mw
            rows[:, setup.OTHER_MW] = np.minimum(rows[:, setup.OTHER_MW], room_mw)
        discharge_mw = self._efficiencies.discharge * plan[names.DISCHARGER]
        rows[:, setup.BATTERY_MW] = discharge_mw - plan[names.CHARGER]
        for index, name in enumerate(self.products):
            self._plan.bids_mw[steps, index] = np.maximum(plan[names.bid(name)], 0)
        for peak in peaks:
            # The plant curtails, or charges less, rather than pass the peak that it has planned.
            column, rule = (
                (setup.EXPORT_MW, "power_up")
                if peak.side == "export"
                else (setup.IMPORT_MW, "power_down")
            )
            held = [getattr(own, rule) for own in site.markets.reserves.values()]
            most_mw = plan[peak.flow] + self._plan.bids_mw[steps] @ held
            rows[:, column] = np.minimum(
                rows[:, column], np.where(peak.counted[steps], most_mw, np.inf)
            )
        rows[:, setup.LOST_MW] = self._activation_loss_mw(steps)
        self._run.advance(len(rows), self._plan, pv_mw=Record(self._pv_mw, self._plan.step_s))
        return self._run.stored_mwh

    def _activation_loss_mw(self, steps: slice) -> Floats:
        """The simulator nets a step's flows. They come in turn, so each has its own loss."""
        site, plant = self._case.site, self._run.plant
        rules, through = site.markets.reserves.values(), self._efficiencies.battery_inverter
        up_mw = self._plan.bids_mw[steps] @ [rule.activation_up for rule in rules]
        down_mw = self._plan.bids_mw[steps] @ [rule.activation_down for rule in rules]
        flows = np.array(
            [self._plan.rows[steps, setup.BATTERY_MW], up_mw / through, -down_mw * through]
        )

        def drawn(mw: Floats) -> Floats:
            return np.where(mw > 0, mw / plant.discharge_efficiency, mw * plant.charge_efficiency)

        netted = flows[0] + (up_mw - down_mw) / through
        return np.maximum(drawn(flows).sum(axis=0) - drawn(netted), 0)

    def operated(self, flows: dict[Slot, Floats]) -> Operated:
        site, traces = self._case.site, self._run.traces
        bids = dict(zip(self.products, self._plan.bids_mw.T, strict=True))
        net = [p.activation_up - p.activation_down for p in site.markets.reserves.values()]
        activation_mw, stored_mwh = (
            self._plan.bids_mw @ net,
            traces["soc"] * self._run.plant.capacity_mwh,
        )
        grid_mw = traces["grid_mw"] - activation_mw
        battery_mw = traces["battery_mw"] - activation_mw / self._efficiencies.battery_inverter
        generation_mw = self._by_asset(traces["generation_mw"], traces["battery_mw"])
        inverters_mw = {}
        if site.is_dc_coupled:
            dc_mw, share = generation_mw["pv"] + battery_mw, self._efficiencies.battery_inverter
            inverters_mw["pv"] = np.where(dc_mw > 0, dc_mw * share, dc_mw / share)
        schedule = Schedule(
            generation_mw=generation_mw,
            inverters_mw=inverters_mw,
            charge_mw=np.maximum(-battery_mw, 0)[None],
            discharge_mw=np.maximum(battery_mw, 0)[None],
            soc_mwh=stored_mwh[None],
            grid_mw=grid_mw[None],
            reserve_mw={name: bid[None] for name, bid in bids.items()},
            efficiencies=site.efficiencies(None),
            others={f: flows[f][None] for f in (SOLD, BOUGHT, GENERATED) if f in flows},
        )
        return Operated(
            schedule,
            total(flows, DAY_AHEAD),
            total(flows, {SOLD: 1, BOUGHT: -1}) * np.ones(len(grid_mw)),
            flows[names.STORED],
            dict(zip(bids, self._kept(schedule) * self._plan.bids_mw.T, strict=True)),
            self._plan.rows[:, setup.LOST_MW],
            imbalance_mwh(self._run.totals),
        )

    def _by_asset(self, generation_mw: Floats, battery_mw: Floats) -> dict[str, Floats]:
        """What the plant generated, with the least paid curtailed first."""
        case, site, offered = self._case, self._case.site, dict(self._offered)
        if not offered:
            return {}
        # The simulator counts PV at its DC bus only where the battery shares that.
        counted = {
            a: 1.0 if a == "pv" and site.is_dc_coupled else self._efficiencies.ac_share(a)
            for a in offered
        }
        if site.is_dc_coupled:
            rating_mw = site.inverter_in_service_mw(case.sizes, 1)
            room_mw = rating_mw / self._efficiencies.ac_share("pv") - battery_mw
            offered["pv"] = np.clip(room_mw, 0, offered["pv"])
        most_mw = np.array([counted[asset] * mw for asset, mw in offered.items()])
        worth = np.array([worth_per_mwh(case.inputs, asset) for asset in offered])
        used_mw = in_merit_order(generation_mw, most_mw, -worth)
        return {a: (mw / counted[a])[None] for a, mw in zip(offered, used_mw, strict=True)}

    def _kept(self, schedule: Schedule) -> Floats:
        """The share of each step's bids that the power, the charge and the connection backed."""
        site, plant, rows = self._case.site, self._run.plant, self._plan.rows
        through = self._efficiencies.battery_inverter
        after = schedule.soc_mwh[0]
        ends = np.array([np.append(self.floor_mwh, after[:-1]), after])
        battery_mw, grid_mw = (schedule.discharge_mw - schedule.charge_mw)[0], schedule.grid_mw[0]
        rooms = {
            "power_up": np.minimum(
                (plant.power_mw - battery_mw) * through, rows[:, setup.EXPORT_MW] - grid_mw
            ),
            "power_down": np.minimum(
                (plant.power_mw + battery_mw) / through, rows[:, setup.IMPORT_MW] + grid_mw
            ),
            "energy_up_h": (ends.min(axis=0) - self.floor_mwh)
            * plant.discharge_efficiency
            * through,
            "energy_down_h": (self.ceiling_mwh - ends.max(axis=0))
            / plant.charge_efficiency
            / through,
        }
        kept = np.ones(len(after))
        for rule, room in rooms.items():
            needed = schedule.reserved(site, rule)[0]
            kept = np.minimum(kept, np.divide(room, needed, out=1 + 0 * kept, where=needed > 1e-9))
        return np.maximum(kept, 0)
