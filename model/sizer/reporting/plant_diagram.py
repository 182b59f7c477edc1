"""The plant as a single-line diagram, with its sizes and its yearly flows."""

from collections.abc import Iterator

import xarray as xr

from sizer.reporting import plots as f
from sizer.reporting.parts import Branch, Diagram, amount, stored
from sizer.site.sizes import SIZES, total_label


def plant_diagram(data: xr.Dataset) -> Iterator[Diagram]:
    """Means over the life. At each busbar, what flows in equals what flows out."""
    summary, site = stored(data, "summary"), stored(data, "site")
    capacity = summary["capacity"]

    def mwh(power_mw: xr.DataArray) -> float:
        return float(power_mw.clip(min=0).sum() * data.attrs["weight_h"] / data.sizes["year"])

    def sized(*sizes: str) -> list[str]:
        return [f"{amount(capacity[size])} {total_label(size)[1]}" for size in sizes]

    sources, users, behind = list[Branch](), list[Branch](), list[Branch]()
    if capacity["wind_mw"]:
        sources.append(Branch("Wind", sized("wind_mw"), f.BLUE, mwh(data.wind_mw)))
    if capacity["pv_mw"]:
        behind.append(Branch("PV", sized("pv_mw"), f.YELLOW, mwh(data.pv_mw)))
    if capacity["battery_mwh"]:
        flows = mwh(data.discharge_mw), mwh(data.charge_mw)
        battery = Branch("Battery", sized("battery_mw", "battery_mwh"), f.GREEN, *flows)
        (behind if site["battery"]["coupling"] == "dc" else users).append(battery)
    if behind:
        flows = mwh(data.inverter_mw), mwh(-data.inverter_mw)
        sources.append(Branch("Inverter", sized("inverter_mw"), f.GREY, *flows, behind))
    if capacity.get("genset_mw"):
        sources.append(Branch("Genset", sized("genset_mw"), f.PALETTE[7], mwh(data.genset_mw)))
    if "demand_mw" in data:
        peak = f"{amount(float(data.demand_mw.max()))} MW at most"
        users.append(Branch("Load", [peak], f.INK, 0, mwh(data.demand_mw - data.unserved_mw)))
    if flexible := [
        size for size in capacity if size not in (*SIZES, "genset_mw") and capacity[size]
    ]:
        lines = [f"{total_label(size)[0]}, {sized(size)[0]}" for size in flexible]
        users.append(Branch("Flexible loads", lines, f.PALETTE[6], 0, mwh(data.flexible_load_mw)))
    if not (sources or users):
        return
    # Early results have no `grid`, and their connection is the site's.
    grid = summary.get("grid", site["grid"])
    ratings = [f"{amount(grid[f'{side}_mw'])} MW {side}" for side in ("export", "import")]
    users.insert(0, Branch("Grid", ratings, f.RED, mwh(-data.grid_mw), mwh(data.grid_mw)))
    largest = max(max(own.given_mwh, own.taken_mwh) for own in (*sources, *users))
    unit, unit_mwh = ("GWh", 1e3) if largest >= 1e4 else ("MWh", 1.0)
    lost = mwh(data.curtailed_mw) / unit_mwh
    caption = "Energy a year, as the mean over the life; existing assets are included."
    caption += f" Another {amount(lost)} {unit} are curtailed or clipped." * (lost >= 1e-3)
    caption += " Reserve activation comes on top." * bool(data.reserve_mw.any())
    yield Diagram("The plant", caption, sources, users, unit, unit_mwh)
