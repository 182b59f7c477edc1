"""What is to be simulated: a plant of known sizes, its series and its records."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import xarray as xr

from sizer.errors import InputError
from sizer.features.registry import refused_keys
from sizer.inputs import Inputs, read_inputs
from sizer.inputs.activation import areas, wrong_area
from sizer.inputs.aligned import naming
from sizer.inputs.logs import Measured, read_fine_pv, read_frequency
from sizer.inputs.year_files import read_year_tables
from sizer.network.feature import Job
from sizer.simulation.kernel.runner import NOTHING
from sizer.simulation.kernel.samples import Record
from sizer.simulation.kernel.synthetic_records import SYNTHETIC_DAYS, synthetic_frequency
from sizer.site import Site
from sizer.site.simulation import Frequency
from sizer.site.sizes import section_key
from sizer.site.values import SeriesFile

FIRMING = ("firming", "fcr_first", "netted")


@dataclass(frozen=True)
class Case:
    """A plant to simulate, with its series and records. `inputs.site` is the site as given."""

    inputs: Inputs
    sizes: Mapping[str, float]
    controller: str
    deviation: Record = NOTHING
    pv: Measured | None = None
    """Output per unit of the field `pv`, if it is known by the minute or finer."""
    result: xr.Dataset | None = None
    records: dict[str, dict[str, Any]] = field(default_factory=dict)
    """An account of each record."""
    checksums: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def site(self) -> Site:
        return self.inputs.site


def refusal(site: Site, key: str, problem: str) -> InputError:
    """An error about one key."""
    return InputError(f"{site.origin}: {key}: {problem}")


def case_of_site(site: Site) -> Case:
    """The case of a site whose sizes are all fixed."""
    controller = site.simulation.controller or "frequency"
    if controller == "replay":
        problem = "`replay` follows a result. Give the folder that `sizer optimise` wrote."
        raise refusal(site, "simulation.controller", problem)
    site, checksums, _ = read_year_tables(site)
    _require_followed(site, controller)
    for rule in site.size_rules.values():
        if not rule.is_fixed:
            problem = (
                "is a range. Give a number, or simulate the folder that `sizer optimise` wrote."
            )
            raise refusal(site, rule.key, problem)
    sizes = {size: rule.low for size, rule in site.size_rules.items()}
    _require_fit(site, sizes, controller)
    pv = _fine_pv(site, controller, site.pv and site.pv.profile)
    unread: dict[str, Any] = {"frequency": Frequency()}
    if pv and site.pv:
        unread["pv"] = site.pv.model_copy(update={"profile": 0.0})
    inputs = replace(read_inputs(site.model_copy(update=unread)), site=site)
    return _with_records(
        Case(replace(inputs, checksums=inputs.checksums | checksums), sizes, controller, pv=pv)
    )


def sizes_of(site: Site, summary: Mapping[str, Any]) -> dict[str, float]:
    """A result's sizes, by name."""
    stored = summary.get("sizes") or {}
    # Results without `sizes` have one farm and one field, so their totals are their sizes.
    plain = summary["capacity"] | {f"pv_{n}_mw": mw for n, mw in summary["pv_options_mw"].items()}
    return {size: stored.get(rule.key, plain.get(size)) for size, rule in site.size_rules.items()}


def case_of_result(inputs: Inputs, result: xr.Dataset, summary: Mapping[str, Any]) -> Case:
    """The plant that `optimise` found."""
    site, controller = inputs.site, inputs.site.simulation.controller or "replay"
    sizes = sizes_of(site, summary)
    _require_followed(site, controller)
    _require_fit(site, sizes, controller)
    for name in site.frequency.files[:1]:
        if not (Path(name).exists() or any(mark in name for mark in "*?[")):
            problem = (
                f"{name} is not found from here, and a result does not hold it. Give --frequency."
            )
            raise refusal(site, "frequency.file", problem)
    pv = _fine_pv(site, controller, None)
    return _with_records(Case(inputs, sizes, controller, pv=pv, result=result))


def _fine_pv(site: Site, controller: str, profile: object) -> Measured | None:
    own = site.simulation.pv_profile
    source, key = (own, "simulation.pv_profile") if own else (profile, "pv.profile")
    if controller in ("threshold", "replay") or not isinstance(source, SeriesFile):
        return None
    with naming(site, key):
        found = read_fine_pv(site, source)
        if own and not found:
            raise InputError("has steps of over a minute. Give it as `pv.profile` instead.")
    return found


def _with_records(case: Case) -> Case:
    case = replace(case, inputs=replace(case.inputs, site=case.site.with_full_capture()))
    site, notes = case.site, list(case.inputs.notes if case.result is None else ())
    records, checksums, deviation = {}, dict(case.inputs.checksums), NOTHING
    if case.pv:
        records["pv"], checksums = case.pv.report, checksums | case.pv.checksums
        notes += case.pv.notes("pv") + [f"pv: {note}." for note in case.pv.report["notes"]]
    if case.controller == "firming" or not areas(site):
        notes += ["frequency.file has no effect: no FCR is run."] * bool(site.frequency.file)
    elif site.frequency.file:
        with naming(site, "frequency"):
            measured = read_frequency(site.frequency, site.data_folder)
        deviation, records["frequency"] = measured.record, measured.report | {"synthetic": False}
        notes += measured.notes("frequency") + wrong_area(site, deviation)
        checksums |= measured.checksums
    else:
        (area,) = areas(site)
        deviation = synthetic_frequency(area, site.simulation.seed)
        records["frequency"] = {"synthetic": True, "hours": 24.0 * SYNTHETIC_DAYS, "step_s": 1}
        notes.append(
            f"The frequency is synthetic, fitted to the {area.title()} spread and autocorrelation. "
            "It has no large disturbances. Give `frequency.file` for a measured one."
        )
    return replace(
        case, deviation=deviation, records=records, checksums=checksums, notes=tuple(notes)
    )


def _require_fit(site: Site, sizes: Mapping[str, float], controller: str) -> None:
    settings = site.simulation
    if not (sizes.get("battery_mw") and sizes.get("battery_mwh")):
        raise refusal(site, "battery", "the plant has none, so there is nothing to simulate.")
    if len(areas(site)) > 1:
        raise refusal(site, "markets.reserves", "has FCR of two synchronous areas. Keep one.")
    if settings.year > site.finance.years:
        raise refusal(site, "simulation.year", f"is past the project's {site.finance.years} years.")
    if (controller in FIRMING or settings.pv_profile) and not (site.pv and sizes.get("pv_mw")):
        raise refusal(
            site, "pv", f"the plant has none, and `{controller}` or its profile needs it."
        )


def _require_followed(site: Site, controller: str) -> None:
    """Refuse by name what the controller would otherwise pass over."""
    settings = site.simulation
    plans, is_life = controller in ("threshold", "replay"), controller == "threshold"
    unused = {
        "simulation.pv_profile": plans and settings.pv_profile,
        "simulation.bids_mw": (plans or controller == "firming") and settings.bids_mw,
        "simulation.days": is_life and settings.days,
        "simulation.year": is_life and settings.year > 1,
        "battery.existing": is_life and site.battery and site.battery.existing,
    }
    if controller in FIRMING:
        unused |= {section_key(asset): True for asset in site.generators if asset != "pv"}
    job = {"replay": Job.REPLAY, "threshold": Job.THRESHOLD}.get(controller, Job.CONTROL)
    unused |= dict.fromkeys(refused_keys(site, job), True)
    for key, is_set in unused.items():
        if is_set:
            raise refusal(
                site, key, f"the `{controller}` controller does not follow it. Remove it."
            )
