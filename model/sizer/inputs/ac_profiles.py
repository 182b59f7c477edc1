"""PV series that have passed an inverter already, and must not lose its efficiency twice."""

import re
from collections.abc import Mapping

from sizer.inputs.readers.series import Column
from sizer.site.load import load_site
from sizer.site.profiles import PvProfile
from sizer.site.schema import Site

_AC_SOURCES = (
    "PVGIS", "renewables.ninja", "ENTSO-E", "SMARD", "Energy-Charts", "Energi Data Service",
    "eSett", "Fingrid",
)  # fmt: skip
_AC_HEADING = re.compile(r"(?i)^(?!.*dc).*(?<![a-z])(p|mw|kw)?ac(?![a-z])|^E_?(Grid|OutInv)")


def with_ac_profiles(site: Site, columns: Mapping[str, Column]) -> tuple[Site, list[str]]:
    """The site with `side: ac` where a file says so and no efficiency is stated; and the notes."""
    changes, notes = {}, []
    for field in site.fields:
        key, spec = field.profile_key, field.profile
        if not isinstance(spec, PvProfile) or spec.array or spec.side:
            continue
        if not (
            columns[key].table.source in _AC_SOURCES or _AC_HEADING.search(columns[key].heading)
        ):
            continue
        if "efficiency" in site.pv_plants[field.asset].inverter.model_fields_set:
            if site.efficiencies(1).ac_share(field.asset) < 1:
                notes.append(
                    f"{key}: is AC output, and the stated `inverter.efficiency` is taken off it "
                    "again. Give it `side: ac` to take it off once, or `side: dc` to keep this."
                )
        else:
            changes[f"{key}.side"] = "ac"
            if columns[key].table.source not in _AC_SOURCES:
                notes.append(
                    f"{key}: by its heading it is AC output, so the inverter's loss is not taken "
                    "off again. Give it `side: ac` to confirm that, or `side: dc`."
                )
    return load_site(site, changes), notes
