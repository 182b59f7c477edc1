"""For a site with loads: its bill before and after, its self-supply, and what products cost."""

from typing import Any

import numpy as np

from sizer.arrays import Floats
from sizer.features.loads.flexible import flow_of, product_sales
from sizer.features.loads.self_supply import outside_mw
from sizer.features.registry import features_of
from sizer.lifetime.operated_plant import OperatedPlant
from sizer.network import names
from sizer.network.metered import Metered


class Consumption:
    """The figures of a plant with loads, beside those of its baseline."""

    def __init__(self, plant: OperatedPlant) -> None:
        before, after = plant.ledger.baseline.metered, plant.metered
        assert before is not None
        self._plant, self._sides = plant, {"before": before, "after": after}
        bills = [_bill(metered) for metered in self._sides.values()]
        self.charges = [c for c in bills[1] | bills[0] if any(np.any(b.get(c)) for b in bills)]
        nothing = np.zeros((after.site.finance.years, 12))
        amounts = [[bill.get(charge, nothing) for charge in self.charges] for bill in bills]
        self.bill = np.reshape(amounts, (2, len(self.charges), *nothing.shape))
        """Before and after, by charge, year and month, in the money of the day."""

    def figures(self) -> dict[str, Any]:
        """For `summary.json`."""
        return {
            "load": {
                side: _energy(metered) | {"bill_year_1": self._first_bill(place)}
                for place, (side, metered) in enumerate(self._sides.items())
            },
            "flexible_loads": {
                name: self._product(name) for name in self._plant.inputs.site.flexible_loads
            },
        }

    def _first_bill(self, side: int) -> dict[str, float]:
        paid = self.bill[side, :, 0].sum(axis=1)
        return dict(zip(self.charges, paid.tolist(), strict=True)) | {"total": float(paid.sum())}

    def _product(self, name: str) -> dict[str, float | None]:
        """Its cost is the price, rising with inflation, that repays the project before tax."""
        ledger, site = self._plant.ledger, self._plant.inputs.site
        load, (before, after) = site.flexible_loads[name], self._sides.values()
        mwh = after.yearly(after.schedule.flow(flow_of(name)))
        added_mwh = after.present(mwh - before.yearly(before.schedule.flow(flow_of(name))))
        per_kg, capacity_mw = (load.kwh_per_kg or 0) / 1000, after.sizes[f"load_{name}_mw"]
        earned = after.present(product_sales(after, name) - product_sales(before, name))
        net = earned - ledger.npv_before_tax
        sales = sum(
            max(ledger.present(yearly - ledger.baseline.revenue.get(line, 0)), 0)
            for line, yearly in ledger.trading.revenue.items()
            if line != name
        )
        sales += max(ledger.present(ledger.baseline.tariffs - ledger.trading.tariffs), 0)
        is_made = added_mwh > 1e-6 and not load.existing
        found: dict[str, float | None] = {
            "capacity_mw": capacity_mw,
            "mwh_per_year": float(mwh.mean()),
            "kg_per_year": float(mwh.mean()) / per_kg if per_kg else None,
            "full_load_hours": float(mwh.mean()) / capacity_mw if capacity_mw else None,
        }
        for suffix, cost in (("", net), ("_without_sales", net + sales)):
            found[f"cost_per_mwh{suffix}"] = cost / added_mwh if is_made else None
            found[f"cost_per_kg{suffix}"] = (
                cost / added_mwh * per_kg if is_made and per_kg else None
            )
        return found


def _bill(metered: Metered) -> dict[str, Floats]:
    features = features_of(metered.site)
    return {name: metered.nominal(paid.T).T for own in features for name, paid in own.bill(metered)}


def _energy(metered: Metered) -> dict[str, float | None]:
    s, bought_mw, sold_mw = metered.schedule, metered.flow_mw("import"), metered.flow_mw("export")
    flows = {
        "demand": metered.demand_mw,
        "import": bought_mw,
        "export": sold_mw,
        "unserved": s.flow(names.UNSERVED),
    }
    asked_mw = float((metered.demand_mw + metered.flexible_mw).mean())
    made_mw = float((s.generated_ac_mw + s.flow(names.GENSET)).mean())
    return {
        f"{name}_mwh_per_year": float(metered.yearly(mw).mean()) for name, mw in flows.items()
    } | {
        "peak_import_mw": float(bought_mw.max()),
        "self_supply": max(1 - float(outside_mw(metered).mean()) / asked_mw, 0)
        if asked_mw
        else None,
        "self_consumption": max(1 - float(sold_mw.mean()) / made_mw, 0)
        if made_mw > 1e-12
        else None,
    }
