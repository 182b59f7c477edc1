"""One HTML file that needs nothing else: no network, no fonts, no folder beside it."""

import json
from collections.abc import Sequence
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

import jinja2
import xarray as xr
from markupsafe import Markup, escape

from sizer.reporting import study_parts
from sizer.reporting.battery_map import map_parts
from sizer.reporting.decision import decision
from sizer.reporting.lender_parts import lender_parts
from sizer.reporting.load_parts import load_parts
from sizer.reporting.money_charts import money_parts
from sizer.reporting.operation_charts import battery_charts, convergence_chart, operation_charts
from sizer.reporting.parts import Chart, Points, Section, amount, listed, stored
from sizer.reporting.plant_diagram import plant_diagram
from sizer.reporting.provenance import comparison, differences, record_parts
from sizer.reporting.sweep_parts import sweep_parts

STUDIES = {
    "risk": ("Risk", study_parts.risk_parts),
    "range": ("Near-optimal sizes", study_parts.range_parts),
    "break_even": ("Break-even", study_parts.break_even_parts),
    "sweep": ("Sweep", sweep_parts),
    "backtest": ("Backtest", study_parts.backtest_parts),
    "simulation": ("Simulation", study_parts.simulation_parts),
}


def page_of(datasets: Sequence[xr.Dataset], year: int = 1) -> str:
    """The report on some results and studies. `year` is the one whose operation is drawn."""
    results = [data for data in datasets if "kind" not in data.attrs]
    studies = [data for data in datasets if "kind" in data.attrs]
    names, sections, details, inputs = _distinct(results), [], [], []
    if len(results) > 1:
        sections.append(Section("Side by side", list(comparison(results, names))))
    for name, data in zip(names, results, strict=True):
        of, battery = f"{name}: " * (len(results) > 1), list(battery_charts(data, year))
        sections.append(Section(f"{of}The decision", decision(data, _captured(data, studies))))
        sections.append(Section(f"{of}The design", [*plant_diagram(data), *map_parts(data)]))
        details += [
            Section(f"{of}The site's own use", list(load_parts(data, year))),
            Section(f"{of}Money", list(money_parts(data))),
            Section(f"{of}For the lender", list(lender_parts(data))),
            Section(f"{of}Operation in year {year}", list(operation_charts(data, year))),
            Section(
                f"{of}{'Battery' if battery else 'Solving'}", [*battery, *convergence_chart(data)]
            ),
        ]
        inputs.append(Section(f"{of}Inputs", list(record_parts(data))))
    all_names = list(dict.fromkeys(str(data.attrs["name"]) for data in datasets))
    for data in studies:
        title, parts_of = STUDIES[data.attrs["kind"]]
        title = f"{data.attrs['name']}: {title}" if len(all_names) > 1 else title
        result = next((own for own in results if _belongs_to(data, own)), None)
        lead, *others = parts_of(data)
        warnings = Points("Before you rely on it", _study_warnings(data, result), True)
        sections.append(Section(title, [lead, warnings, *others]))
        inputs.append(Section(f"{title} inputs", list(record_parts(data, result))))
    return _rendered(" · ".join(all_names), [s for s in sections + details + inputs if s.parts])


def _distinct(results: list[xr.Dataset]) -> list[str]:
    """A distinct label for each result: its name, or else its folder, or else a number."""
    names = [str(data.attrs["name"]) for data in results]
    folders = [str(data.attrs.get("folder", "")) for data in results]
    for labels in (names, [Path(folder).name for folder in folders]):
        if all(labels) and len(set(labels)) == len(labels):
            return labels
    return [f"{name} ({number})" for number, name in enumerate(names, 1)]


def _belongs_to(study: xr.Dataset, result: xr.Dataset) -> bool:
    folders = study.attrs.get("folder"), result.attrs.get("folder")
    return folders[0] == folders[1] if all(folders) else study.attrs["name"] == result.attrs["name"]


def _captured(result: xr.Dataset, studies: list[xr.Dataset]) -> float | None:
    """The net share of a backtest of this very plant, on forecasts."""
    for study in (own for own in studies if own.attrs["kind"] == "backtest"):
        found, is_perfect = stored(study, "summary"), stored(study, "site")["backtest"]["perfect"]
        is_same = found["capacity"] == stored(result, "summary")["capacity"]
        if is_same and not (is_perfect or differences(study, result)):
            return found["captured_share"]["net"]
    return None


def _study_warnings(study: xr.Dataset, result: xr.Dataset | None) -> list[str]:
    """A study's warnings, less those that the result has given already."""
    warnings = stored(study, "summary")["warnings"]
    if result is None:
        return warnings
    if keys := differences(study, result):
        named = listed([*(f"`{key}`" for key in keys[:6]), *["more"] * (len(keys) > 6)])
        return [f"This was run on other inputs than the result above: {named}.", *warnings]
    said = tuple(stored(result, "summary")["warnings"])
    return [warning for warning in warnings if not warning.endswith(said)]


def _with_code(text: str) -> Markup:
    """Escape text for HTML, with what stands between backticks as code."""
    parts = text.split("`")
    if len(parts) % 2 == 0:
        return escape(text)
    return Markup().join(
        Markup("<code>%s</code>") % p if i % 2 else escape(p) for i, p in enumerate(parts)
    )


def _rendered(title: str, sections: list[Section]) -> str:
    figures = [part.figure for own in sections for part in own.parts if isinstance(part, Chart)]
    # Found without importing Plotly, which takes a second.
    spec = find_spec("plotly")
    assert spec is not None
    plotly = Path(str(spec.origin)).parent / "package_data/plotly.min.js"
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["with_code"] = _with_code
    environment.filters["amount"] = amount
    own = files("sizer.reporting")
    return environment.from_string(own.joinpath("page.html").read_text(encoding="utf-8")).render(
        title=title,
        sections=sections,
        style=Markup(own.joinpath("page.css").read_text(encoding="utf-8")),
        plotly=Markup(plotly.read_text(encoding="utf-8")),
        # With no "<" in it, no text of the user's can end the script that holds it.
        figures=Markup(json.dumps(figures, allow_nan=False).replace("<", "\\u003c")),
    )
