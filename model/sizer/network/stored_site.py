"""What a network carries beyond its components: the site and its series, so it needs no files."""

import hashlib
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from sizer.errors import InputError
from sizer.inputs import Inputs
from sizer.inputs.axis import Axis
from sizer.inputs.period import has_curve
from sizer.inputs.weekdays import follows_weekdays
from sizer.inputs.year_files import year_files
from sizer.network import names
from sizer.network.components import set_series
from sizer.site import Overrides, Site
from sizer.site.load import validate_site
from sizer.site.values import SeriesFile

NETWORK_FORMAT = 1
_KEY, _ATTACHED = "sizer", "sizer_attached"
_REBUILD = "Change the site file, or use --set, and run `sizer build-network` again."
# PyPSA fills these in by itself when it solves.
_DERIVED = ("control", "generator", "sub_network")


@dataclass(frozen=True)
class Record:
    """What the constraints need to know of a network."""

    site: Site
    constant_cost: float
    """The part of minus the NPV that no decision changes."""
    is_estimate: bool
    """The network's one year stands for years that differ."""


def attach(network: pypsa.Network, inputs: Inputs, constant_cost: float, is_estimate: bool) -> None:
    """Store the site and its series in the network, and note its present state."""
    for key, by_year in inputs.from_files.items():
        for index, values in enumerate(by_year):
            set_series(network, _series_slot(key, index), values)
    network.meta[_KEY] = {
        "format_version": NETWORK_FORMAT,
        "sizer_version": version("sizer"),
        "site": inputs.site.model_dump(mode="json"),
        "step_minutes": inputs.axis.step_minutes,
        "data_years": {key: len(by_year) for key, by_year in inputs.from_files.items()},
        "input_checksums": inputs.checksums,
        "input_notes": list(inputs.notes),
        "activation_cycles": inputs.activation_cycles,
        "own_step_minutes": dict(inputs.own_step_minutes),
        "data_dates": dict(inputs.data_dates),
        "constant_cost": constant_cost,
        "is_estimate": is_estimate,
        "digests": _digests(network),
    }


def read_record(network: pypsa.Network, origin: str = "network") -> Record:
    """The record of a network that sizer built."""
    meta = _meta(network, origin)
    site = validate_site(meta["site"], (), origin, Path())
    return Record(site, meta["constant_cost"], meta["is_estimate"])


def note_attached(network: pypsa.Network, prefix: str, site: Site) -> None:
    """Keep a site that has been attached to a wider network, for its constraints."""
    own = {"format_version": NETWORK_FORMAT, "site": site.model_dump(mode="json")}
    network.meta[_ATTACHED] = network.meta.get(_ATTACHED, {}) | {prefix: own}


def note_constrained(network: pypsa.Network, prefix: str) -> None:
    """Record that a solve has had an attached site's constraints."""
    network.meta[_ATTACHED][prefix]["was_constrained"] = True


def was_constrained(network: pypsa.Network, prefix: str) -> bool:
    """Whether any solve has had this attached site's constraints."""
    return "was_constrained" in network.meta[_ATTACHED][prefix]


def attached_sites(network: pypsa.Network) -> dict[str, Site]:
    """The sites attached to a wider network, by prefix."""
    found = network.meta.get(_ATTACHED, {}).items()
    return {p: validate_site(_current(own, p)["site"], (), p, Path()) for p, own in found}


def stored_inputs(network: pypsa.Network, overrides: Overrides, origin: str) -> Inputs:
    """The site and series in a network. Overrides may change any key that needs no file read."""
    meta = _meta(network, origin)
    _require_unedited(network, meta["digests"], origin)
    built = read_record(network, origin).site
    site = validate_site(meta["site"], overrides, origin, Path())
    before = {key: source for key, _, source in built.series()}
    files = {key: source for key, _, source in site.series() if isinstance(source, SeriesFile)}
    changed = [key for key, source in files.items() if source != before.get(key)] + [
        key
        for key in (
            "currency",
            "exchange_rates",
            "data_dir",
            "resolution_minutes",
            "period",
            "timezone",
            "frequency",
        )
        if getattr(site, key) != getattr(built, key)
    ]
    is_modelled = any(
        getattr(own, key, None) for own in files.values() for key in ("array", "turbine")
    )
    changed += ["location"] * (is_modelled and site.location != built.location)
    if any(source.years for source in files.values()) and follows_weekdays(site) > follows_weekdays(
        built
    ):
        changed.append("days")
    if has_curve(site):
        changed += ["finance.start"] if site.finance.start != built.finance.start else []
        is_longer = site.finance.start and site.finance.years > built.finance.years
        changed += ["finance.years"] if is_longer else []
    changed += year_files(site)
    if site.frequency.file:
        products = site.markets.reserves.items()
        changed += [f"markets.reserves.{n}" for n, p in products if p.has_default_activation]
    if changed:
        raise InputError(
            f"{origin}: {changed[0]}: changing this means reading the series again, and a network "
            "does not. Give the site file in place of the network."
        )
    from_files = {}
    for key in files:
        slots = [_series_slot(key, index) for index in range(meta["data_years"][key])]
        from_files[key] = np.array([network.buses_t[s.attribute][s.name] for s in slots])
    axis = Axis(network.snapshots[0], meta["step_minutes"], len(network.snapshots), site.timezone)
    notes, cycles = tuple(meta["input_notes"]), meta.get("activation_cycles", {})
    steps = {key: own for key, own in meta.get("own_step_minutes", {}).items() if key in files}
    return Inputs(
        site,
        axis,
        from_files,
        meta["input_checksums"],
        notes,
        cycles,
        own_step_minutes=steps,
        data_dates={key: said for key, said in meta.get("data_dates", {}).items() if key in files},
    )


def _series_slot(key: str, index: int) -> names.Slot:
    return names.Slot("Bus", f"sizer.{key}.{index + 1}", names.GRID_BUS)


def _meta(network: pypsa.Network, origin: str) -> dict[str, Any]:
    meta = network.meta.get(_KEY)
    if not isinstance(meta, dict):
        raise InputError(f"{origin}: is not a network made by `sizer build-network`. Build one.")
    return _current(meta, origin)


def _current(meta: dict[str, Any], origin: str) -> dict[str, Any]:
    if meta.get("format_version") != NETWORK_FORMAT:
        raise InputError(
            f"{origin}: has network format {meta.get('format_version')}, and this sizer reads "
            f"format {NETWORK_FORMAT}. Upgrade sizer."
        )
    return meta


def _require_unedited(network: pypsa.Network, stored: dict[str, str], origin: str) -> None:
    """Refuse edited components: the ledger works from the site, and would miss the edit."""
    present = _digests(network)
    for key in sorted(stored.keys() | present.keys()):
        if stored.get(key) != present.get(key):
            raise InputError(
                f"{origin}: {key} was edited after the network was built. {_REBUILD} To solve an "
                "edited network, use PyPSA with `sizer.extra_functionality`."
            )


def _digests(network: pypsa.Network) -> dict[str, str]:
    """A checksum of each input that is not at PyPSA's default."""
    values: dict[str, Any] = {
        "snapshots": np.diff(network.snapshots.to_numpy()).astype("timedelta64[s]").astype(float)
        if isinstance(network.snapshots, pd.DatetimeIndex)
        else "other",
        "snapshot_weightings": network.snapshot_weightings.sort_index(axis=1).to_numpy(),
    }
    for component in network.components:
        if component.name in ("Carrier", "SubNetwork", "LineType", "TransformerType"):
            continue
        defaults = component.defaults
        is_input = defaults["status"].str.startswith("Input") & ~defaults.index.isin(_DERIVED)
        inputs = defaults["default"][is_input]
        for name, row in component.static.to_dict("index").items():
            values[f"{component.name} '{name}'"] = ""
            for attribute, default in inputs.items():
                value = row.get(attribute, default)
                if value != default and not (pd.isna(value) and pd.isna(default)):
                    values[f"{component.name} '{name}' {attribute}"] = value
        for attribute, table in component.dynamic.items():
            is_ours = attribute.startswith("sizer.") or attribute.endswith("_cost")
            if attribute in inputs.index or is_ours:
                for name in table:
                    # PyPSA leaves a series that is all default out of its files.
                    if not (table[name] == inputs.get(attribute, np.nan)).all():
                        values[f"{component.name} '{name}' {attribute}"] = table[name].to_numpy()
    return {key: _digest(value) for key, value in values.items()}


def _digest(value: Any) -> str:
    content = value.encode() if isinstance(value, str) else (np.asarray(value, "<f8") + 0).tobytes()
    return hashlib.sha256(content).hexdigest()[:16]
