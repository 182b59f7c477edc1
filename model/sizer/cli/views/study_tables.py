"""Simulations and studies."""

from collections.abc import Iterable

from sizer.cli.views.terminal import Document, amount, figure, line, size_label, table
from sizer.reporting.proof_text import sweep_proof_sentences
from sizer.reporting.study_parts import HEDGE_HEADINGS, break_even_sentence, hedge_rows


def show_simulation(found: Document) -> None:
    """After `simulate`."""
    span = f"{found['hours']:,.6g} h in steps of {found['step_s']} s"
    line(f"\n{found['name']}: {found['controller']}, {span}", "bold")
    reserves = [
        (
            name,
            amount(own["sold_mw_h"] / found["hours"]),
            figure(own["activation"], ".4f"),
            figure(own["availability"], ".2%"),
            figure(own["delivered_share"], ".2%"),
            amount(own["undelivered_mwh"]),
        )
        for name, own in found["reserves"].items()
    ]
    headings = ("", "mean MW", "activation", "available", "delivered", "MWh not delivered")
    table("Reserves", reserves, "lrrrrr", headings)
    if firming := found["firming"]:
        rows = [
            (name, amount(firming[f"error{key}_mwh"]), amount(firming[f"rms_error{key}_mw"]))
            for name, key in (("With the battery", ""), ("Without it", "_without_battery"))
        ]
        table("Firming error", rows, "lrr", ("", "MWh", "RMS MW"))
    worth = [(name, f"{value:,.0f}") for name, value in found.get("energy_revenue", {}).items()]
    table(f"Energy at the day-ahead price, {found.get('currency')}", worth, "lr")
    if "npv" in found:
        points = [(key, amount(value)) for key, value in found["set_points"].items()]
        value = [
            (f"NPV, {found['currency']}", f"{found['npv']:,.0f}"),
            ("IRR", figure(found["irr"], ".1%")),
        ]
        table("Set points and value", points + value, "lr")
    energies = found["energy_mwh"].items()
    shown = [(k, amount(v)) for k, v in energies if abs(v) > 1e-9 and k != "imbalance"]
    table("Energy, MWh", shown, "lr")
    table(f"Cells, by the {found['ageing']['model']} model", _cell_rows(found), "lr")


def _cell_rows(found: Document) -> Iterable[tuple[str, str]]:
    ageing = found["ageing"]
    yield "Idle", f"{found['idle_hours'] / found['hours']:.1%}"
    yield "Cycles a year", f"{ageing['cycles_per_year']:,.0f}"
    yield "Calendar fade in year 1", f"{ageing['first_year_calendar_fade']:.2%}"
    yield "Cycle fade in year 1", f"{ageing['first_year_cycle_fade']:.2%}"
    life = ageing["life_years"]
    yield f"Years to {ageing['end_of_life_soh']:.0%}", "over 100" if life is None else f"{life:.1f}"
    yield "  if year 1 went on linearly", figure(ageing["life_years_linear"], ".1f")
    if found.get("cells_bought_in_years"):
        yield "New cells in year", ", ".join(map(str, found["cells_bought_in_years"]))


_MOST_ROWS = 60


def _sizes(capacity: Document, shown: Iterable[str]) -> list[str]:
    return ["" if capacity[size] is None else amount(capacity[size]) for size in shown]


def show_sweep(found: Document) -> None:
    """After `sweep`."""
    rows, dims = found["table"], list(found["dimensions"])
    shown = [size for size in found["sizes"] if any(row[size] for row in rows)]
    cells = [
        [
            *(str(row[dim]) for dim in dims),
            "failed" if row["error"] else f"{row['npv']:,.0f}",
            figure(row["irr"], ".1%"),
            *_sizes(row, shown),
        ]
        for row in rows[:_MOST_ROWS]
    ]
    title = (
        f"{found['name']}: {found['points']} points, {found['reused']} of them from earlier runs"
    )
    table(
        title,
        cells,
        "l" * len(dims) + "r" * (2 + len(shown)),
        [*dims, f"NPV, {found['currency']}", "IRR", *shown],
    )
    if len(rows) > _MOST_ROWS:
        line(f"... and {len(rows) - _MOST_ROWS} more in sweep.csv.")
    if sentences := sweep_proof_sentences(found):
        line("\n" + " ".join(sentences))


def show_risk(found: Document) -> None:
    """After `risk`."""
    designs = {"all futures": found} | {
        f"{name} alone": d for name, d in found["single_designs"].items()
    }
    shown = [
        size for size in found["capacity"] if any(d["capacity"][size] for d in designs.values())
    ]
    rows = [[name, *_sizes(design["capacity"], shown)] for name, design in designs.items()]
    table(f"{found['name']}: the design for", rows, "l" + "r" * len(shown), ["", *shown])
    columns = {
        "expected": "expected_npv",
        "CVaR": "cvar",
        "mean regret": "expected_regret",
        "worst regret": "worst_regret",
    }
    rows = [[name, *(f"{d[key]:,.0f}" for key in columns.values())] for name, d in designs.items()]
    table(f"NPV of each design, {found['currency']}", rows, "lrrrr", ["", *columns])
    rows = [
        [name, f"{found['probabilities'][name]:.0%}", f"{npv:,.0f}"]
        for name, npv in found["npv_by_scenario"].items()
    ]
    rows += [["P50", "", f"{found['p50']:,.0f}"], ["P90", "", f"{found['p90']:,.0f}"]]
    table(
        "NPV of the design for all futures",
        [*rows, ["A loss", f"{found['chance_of_loss']:.0%}", ""]],
        "lrr",
    )
    table(
        "What a contract does for that design",
        hedge_rows(found),
        "lrrr",
        [h.lower() for h in HEDGE_HEADINGS],
    )
    if found["gap"] is not None:
        proved = f"Proved within {found['gap']:.3%} of the optimum"
        if found.get("is_battery_searched"):
            proved += " at this battery and its life, which are searched"
        line(f"\n{proved}.")


def show_range(found: Document) -> None:
    """After `range`."""
    rows = [
        [
            size_label(key)[0],
            *(amount(own[end]) for end in ("min", "best", "max")),
            size_label(key)[1],
        ]
        for key, own in found["ranges"].items()
    ]
    title = (
        f"{found['name']}: within {found['within']:.1%} of {found['npv']:,.0f} {found['currency']}"
    )
    table(title, rows, "lrrrl", ["", "least", "best", "most", ""])
    line("\nAt each end the other sizes have moved too, so the ends do not combine.")


def show_break_even(found: Document) -> None:
    """After `break-even`."""
    line(f"\n{found['name']}: {break_even_sentence(dict(found))}", "bold")
    sizes = [(size_label(k)[0], amount(v), size_label(k)[1]) for k, v in found["sizes"].items()]
    table("Sizes", sizes, "lrl")
    rows = [
        (f"NPV, {found['currency']}", f"{found['npv']:z,.0f}"),
        ("IRR", figure(found["irr"], ".2%")),
    ]
    if found["debt"] is not None:
        rows += [
            ("Debt", f"{found['debt']:,.0f}"),
            ("Equity IRR", figure(found["equity_irr"], ".2%")),
        ]
    table("At that value", rows, "lr")


def show_backtest(found: Document) -> None:
    """After `backtest`."""
    rows = [
        [
            m,
            f"{earned:,.0f}",
            figure(found["perfect_revenue"].get(m), ",.0f"),
            figure(found["captured_share"].get(m), ".1%"),
        ]
        for m, earned in found["revenue"].items()
    ]
    title = f"{found['name']}: {found['days']} days, in {found['currency']} a year"
    table(title, rows, "lrrr", ["", "earned", "perfect foresight", "captured"])
    losses = [(cause, f"{lost:z,.0f}") for cause, lost in (found["loss"] or {}).items()]
    table("What the net income loses to", losses, "lr")
    line("\nThe day-ahead share includes the imbalance.")
    if (own := found["battery_day_ahead_share"]) is not None:
        line(f"The battery keeps {own:.1%} of what it adds to the day-ahead revenue.")
    if sets := " ".join(f"--set {key}={share}" for key, share in found["overrides"].items()):
        line(f"To size with the shares of what is added: {sets}")
