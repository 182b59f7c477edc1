"""What was understood of a site."""

from collections.abc import Iterable, Sequence

from sizer.cli.views.layout import Document, amount, line, size_label, table


def show_network(built: Document) -> None:
    """After `build-network`."""
    line(f"Wrote {built['network']} ({built['snapshots']:,} snapshots). Next: sizer optimise")


def show_check(found: Document) -> None:
    """After `check`."""
    site = found["site"]
    line(f"{found['name']}: the site is valid", "bold")
    line(
        f"{found['hours']:g} h from {found['start']} in steps of {found['step_minutes']} min, "
        f"standing for each of {found['years']} years. Money is in {found['currency']}."
    )
    sizes = []
    for rule in found["sizes"].values():
        name, unit = size_label(rule["key"])
        most = "any" if rule["max"] is None else amount(rule["max"])
        if most == amount(rule["min"]):
            sizes.append((name, most, unit, "existing" if rule["existing"] else "fixed"))
        else:
            steps = f" in steps of {rule['step']:g}" if rule["step"] else ""
            sizes.append((name, f"{amount(rule['min'])} to {most}", unit, f"optimised{steps}"))
    table("Sizes", sizes, "lrll")
    series = [
        (
            key.removeprefix("markets."),
            *(amount(s[part]) for part in ("min", "mean", "max")),
            s["unit"],
        )
        for key, s in found["series"].items()
    ]
    table("Series", series, "lrrrl", ("", "min", "mean", "max", ""))
    costs = [(key, f"{value:,.10g}") for key, value in found["costs"].items()]
    table(f"Costs, in {found['currency']}; all others are zero", costs or [("none", "")], "lr")
    table("Assumptions, defaults included", _assumptions(site), "ll")


def _assumptions(site: Document) -> Iterable[tuple[str, str]]:
    def listed(section: Document, *keys: str) -> str:
        return ", ".join(f"{key} {section[key]:g}" for key in keys)

    def given(section: Document, *keys: str) -> list[str]:
        return [listed(section, key) for key in keys if isinstance(section[key], int | float)]

    grid, markets = site["grid"], site["markets"]
    keys: Sequence[str] = ("export_mw", "import_share" if grid["import_share"] else "import_mw")
    keys = (*keys, "existing_mw", "ramp_mw_per_min", "battery_export_mw")
    yield "grid", ", ".join([*given(grid, *keys), f"sharing {grid['sharing']}"])
    tariffs = [listed(grid, key) for key, fee in grid.items() if "tariff" in key and fee]
    yield "tariffs", ", ".join(tariffs) or "none"
    for name, pv in ({"": site["pv"]} | site["pv_fields"]).items():
        if pv:
            yield f"inverter {name}".strip(), listed(pv["inverter"], "efficiency")
    if battery := site["battery"]:
        window = f"soc {battery['soc']['min']:g} to {battery['soc']['max']:g}"
        efficiency = listed(battery, "charge_efficiency", "discharge_efficiency")
        yield "battery", f"{battery['coupling']}-coupled, {efficiency}, {window}"
        yield (
            "ageing",
            f"{battery['ageing']['model']}, at end of life {battery['end_of_life']['action']}",
        )
    if intraday := markets["intraday"]:
        parts = [f"traded_by {intraday['traded_by']}", *given(intraday, "fee_per_mwh", "max_mw")]
        yield "intraday", ", ".join(parts)
    if held := markets["held_back"]:
        yield "held_back", listed(held, "share", "energy_h")
    for name, contract in markets["contracts"].items():
        keys = ("mw", "shortfall_fee_per_mwh") if contract["mw"] else ("share",)
        keys = (*keys, "first_year", "years")
        indexed = "indexed" if contract["indexed"] else "not indexed"
        words = [f"reference {contract['reference']}"] * (contract["type"] == "sliding_premium")
        place = "generator" if contract["reference"] == "step" else "connection"
        words += [f"metered_at {contract['metered_at'] or place}"] * (not contract["mw"])
        yield name, ", ".join([contract["type"], *given(contract, *keys), indexed, *words])
    if limits := given(site["limits"], *site["limits"]):
        yield "limits", ", ".join(limits)
    for name, rule in markets["reserves"].items():
        keys = ("power_up", "power_down", "energy_up_h", "energy_down_h", "block_h", "activation")
        is_whole = markets["whole_bids"] if rule["whole_bids"] is None else rule["whole_bids"]
        yield name, listed(rule, *keys, "acceptance", *["min_bid_mw", "bid_step_mw"] * is_whole)
    rates = listed(site["finance"], "discount_rate", "inflation", "tax_rate")
    yield "finance", f"{rates}, tax_losses {site['finance']['tax_losses']}"
