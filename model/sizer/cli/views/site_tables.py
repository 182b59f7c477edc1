"""What was understood of a site."""

from sizer.cli.views.terminal import Document, amount, line, size_label, table


def show_network(built: Document) -> None:
    """After `build-network`."""
    line(f"Wrote {built['network']} ({built['snapshots']:,} snapshots). Next: sizer optimise")


def show_check(found: Document) -> None:
    """After `check`."""
    line(f"{found['name']}: the site is valid", "bold")
    line(
        f"{found['hours']:g} h from {found['start']} in steps of {found['step_minutes']} min, "
        f"standing for each of {found['years']} years. Money is in {found['currency']}."
    )
    if years := found["operating_years"]:
        line(f"Year 1 starts on {years[0]['from']}, and the last ends on {years[-1]['until']}.")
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
    dated = [(key.removeprefix("markets."), s["dates"]) for key, s in found["series"].items()]
    if dated := [(key, dates) for key, dates in dated if dates]:
        table("Dates of the data", dated, "ll")
    costs = _cost_rows(found["costs"])
    table(f"Costs, in {found['currency']}; all others are zero", costs or [("none", "")], "lr")
    table("Assumptions, defaults included", found["assumptions"].items(), "ll")


def _cost_rows(costs: Document) -> list[tuple[str, str]]:
    """A table by year has one row, with its lowest and its highest."""
    values: dict[str, list[float]] = {}
    for key, value in costs.items():
        section, _, last = key.rpartition(".")
        values.setdefault(f"{section}, by year" if last.isdecimal() else key, []).append(value)
    return [
        (key, " to ".join(f"{end:,.10g}" for end in dict.fromkeys((min(given), max(given)))))
        for key, given in values.items()
    ]
