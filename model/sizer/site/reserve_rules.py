"""The built-in reserve products, per MW sold, with their sources."""

import math
import re
from typing import Any, NamedTuple

from sizer.errors import excerpt, suggest
from sizer.site.values import KeyProblem

_FIELDS = (
    "direction", "power_up", "power_down", "energy_up_h", "energy_down_h", "block_h",
    "activation", "bid_step_mw", "market_mw",
)  # fmt: skip
_TABLE = {
    "fcr_n":        ("both", 1.34, 1.34, 1.0,     1.0,   1.0, 0.17,   0.1, 226.0),
    "fcr_d_up":     ("up",   1.0,  0.2,  1 / 3,   0.0,   1.0, 0.0005, 0.1, 547.0),
    "fcr_d_down":   ("down", 0.2,  1.0,  0.0,     1 / 3, 1.0, 0.0005, 0.1, 528.0),
    "fcr":          ("both", 1.25, 1.25, 0.25,    0.25,  4.0, 0.04,   1.0, 570.0),
    "ffr":          ("up",   1.0,  0.0,  1 / 120, 0.0,   1.0, 0.0,    0.1, 113.0),
    "afrr_up":      ("up",   1.0,  0.0,  1.0,     0.0,   1.0, 0.2,    1.0, 97.0),
    "afrr_down":    ("down", 0.0,  1.0,  0.0,     1.0,   1.0, 0.2,    1.0, 124.0),
    "mfrr_up":      ("up",   1.0,  0.0,  1.0,     0.0,   1.0, 0.05,   1.0, 1300.0),
    "mfrr_down":    ("down", 0.0,  1.0,  0.0,     1.0,   1.0, 0.05,   1.0, 1155.0),
    "afrr_de_up":   ("up",   1.0,  0.0,  1.0,     0.0,   4.0, 0.036,  1.0, 2000.0),
    "afrr_de_down": ("down", 0.0,  1.0,  0.0,     1.0,   4.0, 0.044,  1.0, 2000.0),
    "mfrr_de_up":   ("up",   1.0,  0.0,  1.0,     0.0,   4.0, 0.05,   1.0, None),
    "mfrr_de_down": ("down", 0.0,  1.0,  0.0,     1.0,   4.0, 0.05,   1.0, None),
    "dc_low":       ("up",   1.0,  0.1,  0.25,    0.0,   4.0, 0.005,  1.0, None),
    "dc_high":      ("down", 0.1,  1.0,  0.0,     0.25,  4.0, 0.005,  1.0, None),
    "dm_low":       ("up",   1.0,  0.2,  0.5,     0.0,   4.0, 0.03,   1.0, None),
    "dm_high":      ("down", 0.2,  1.0,  0.0,     0.5,   4.0, 0.03,   1.0, None),
    "dr_low":       ("up",   1.0,  0.4,  1.0,     0.0,   4.0, 0.11,   1.0, None),
    "dr_high":      ("down", 0.4,  1.0,  0.0,     1.0,   4.0, 0.11,   1.0, None),
    "reg_up":       ("up",   1.0,  0.0,  0.5,     0.0,   1.0, 0.15,   0.1, None),
    "reg_down":     ("down", 0.0,  1.0,  0.0,     0.5,   1.0, 0.15,   0.1, None),
    "rrs":          ("up",   1.0,  0.0,  0.5,     0.0,   1.0, 0.0,    0.1, None),
    "ecrs":         ("up",   1.0,  0.0,  1.0,     0.0,   1.0, 0.01,   0.1, None),
    "non_spin":     ("up",   1.0,  0.0,  4.0,     0.0,   1.0, 0.01,   0.1, None),
    "raise_reg":    ("up",   1.0,  0.0,  1 / 12,  0.0,   1 / 12, 0.15, 1.0, None),
    "lower_reg":    ("down", 0.0,  1.0,  0.0,     1 / 12, 1 / 12, 0.15, 1.0, None),
}  # fmt: skip
# Each contingency service holds until the next takes over, and the last until ten minutes are up.
_CONTINGENCY_S = {"1s": 6, "6s": 54, "60s": 240, "5min": 300}
for _speed, _seconds in _CONTINGENCY_S.items():
    _TABLE[f"raise_{_speed}"] = ("up", 1.0, 0.0, _seconds / 3600, 0.0, 1 / 12, 0.0, 1.0, None)
    _TABLE[f"lower_{_speed}"] = ("down", 0.0, 1.0, 0.0, _seconds / 3600, 1 / 12, 0.0, 1.0, None)
RESERVE_RULES: dict[str, dict[str, Any]] = {
    name: dict(zip(_FIELDS, row, strict=True), min_bid_mw=row[-2]) for name, row in _TABLE.items()
}
for _name in (name for name in _TABLE if name[:3] in ("dc_", "dm_", "dr_")):
    RESERVE_RULES[_name] |= {"block_start_h": 23.0, "max_mw": 100.0, "energy_price": 0.0}
for _name in ("raise_1s", "lower_1s"):
    # The fastest droop allowed, 1.7 %, gives this share of the power at a deviation of 0.5 Hz.
    RESERVE_RULES[_name]["max_share"] = 0.57
NORDIC_FCR_MW, NORDIC_FCR_TOGETHER_MW = 70.0, 100.0
"""Behind one point of failure: of each product, and of FCR-N with FCR-D in either direction."""
_TWO_HOURS = {
    "fcr_n": {"power_up": 1.0, "power_down": 1.0, "energy_up_h": 2.0, "energy_down_h": 2.0},
    "fcr_d_up": {"power_down": 0.0, "energy_up_h": 2.0},
    "fcr_d_down": {"power_up": 0.0, "energy_down_h": 2.0},
}
_OPTIONS = {"two_hours": _TWO_HOURS, "prequalified": {"fcr": {"qualifying_h": 11 / 12}}}


class Source(NamedTuple):
    """Where a rule is from, and what in it was not seen in the operator's own text."""

    text: str
    doubt: str = ""


# By a pattern on the rule or the option; the first that fits counts. All as of December 2026.
_SOURCES = {
    "prequalified": Source(
        "German TSOs' PQ-Bedingungen v1.06, 3.1.6", "the 0.917 h are second-hand, from one source"
    ),
    "two_hours": Source("Fingrid, 6 July 2022", "that a TSO accepts this reading is unconfirmed"),
    "fcr_.*": Source("Nordic TSOs' FCR requirements v1.1"),
    "fcr": Source("German TSOs' PQ-Bedingungen, 2024", "its power and energy are second-hand"),
    "afrr_de_.*": Source(
        "regelleistung.net, and netztransparenz.de's calls of 2023", "its endurance is second-hand"
    ),
    "mfrr_de_.*": Source(
        "regelleistung.net", "its endurance is second-hand, and its activation a guess"
    ),
    "ffr": Source("Svenska kraftnät and Fingrid"),
    ".frr_.*": Source("Svenska kraftnät and Fingrid", "its activation is a guess"),
    "d[cmr]_.*": Source(
        "NESO, New Dynamic Services, and its Service Terms of 15 November 2024",
        "its blocks, cap, unpaid energy and opposite power are second-hand; activation is a guess",
    ),
    "non_spin": Source("ERCOT NPRR1096, and its notices of 2022", "its activation is a guess"),
    "rrs": Source("ERCOT NPRR1282, from 5 December 2025"),
    "reg_.*|ecrs": Source("ERCOT NPRR1282, from 5 December 2025", "its activation is a guess"),
    ".*_reg": Source("AEMO's MASS v8, 9 October 2023", "its endurance and activation are guesses"),
    ".*_1s": Source(
        "AEMO's MASS v8, 9 October 2023", "its endurance and its `max_share` are second-hand"
    ),
    "(raise|lower)_.*": Source("AEMO's MASS v8, 9 October 2023", "its endurance is second-hand"),
}
# Sites of format 1 may use any other name for a product of their own, which must stay their own.
_ALWAYS_BUILT_IN = ("fcr_n", "fcr_d_up", "fcr_d_down", "fcr")
_TAKEN_NAMES = ("day_ahead", "activation", "total")


def with_rules(products: Any) -> Any:
    """Lay each product's own keys over its built-in rule."""
    if not isinstance(products, dict):
        return {} if products is None else products
    complete = {}
    for name, given in products.items():
        if given is None:
            continue
        if not (isinstance(name, str) and name.isascii() and name.isidentifier()) or (
            name in _TAKEN_NAMES or len(name) > 40
        ):
            raise KeyProblem(
                str(name),
                f"{excerpt(name)} cannot name a product: use up to 40 letters, digits and _. "
                + suggest(str(name), RESERVE_RULES),
            )
        complete[name] = _with_rule(name, given) if isinstance(given, dict) else given
    for side in ("raise", "lower"):
        rules = [f"{side}_{speed}" for speed in _CONTINGENCY_S]
        _stack(
            [(n, p) for n, p in complete.items() if isinstance(p, dict) and p.get("rule") in rules]
        )
    return complete


def source_of(rule_or_option: str) -> Source:
    """Where a built-in rule, or an option of one, is from."""
    return next(own for pattern, own in _SOURCES.items() if re.fullmatch(pattern, rule_or_option))


def _stack(products: list[tuple[str, dict[str, Any]]]) -> None:
    """One MW serves them all. The product that may bid most holds it."""
    if not products or any("within_bid_of" in own for _, own in products):
        return
    given = (own.get("max_mw") for _, own in products)
    caps = [cap if isinstance(cap, int | float) else math.inf for cap in given]
    leader = max(range(len(caps)), key=lambda at: (caps[at], not products[at][1].get("max_share")))
    for name, own in products:
        if name != products[leader][0]:
            own |= {"within_bid_of": products[leader][0], "power_up": 0.0, "power_down": 0.0}


def _with_rule(name: str, given: dict[str, Any]) -> dict[str, Any]:
    rule = given.get("rule")
    if rule is None and name not in _ALWAYS_BUILT_IN and {"power_up", "power_down"} & set(given):
        up, down = bool(given.get("power_up")), bool(given.get("power_down"))
        return {"direction": "both" if up == down else "up" if up else "down", **given}
    if rule is None and name not in RESERVE_RULES:
        raise KeyProblem(
            name,
            f"is not a built-in product. {suggest(name, RESERVE_RULES)} "
            "To define a new one, give `power_up` and `power_down`.",
        )
    rule = name if rule is None else str(rule)
    if rule not in RESERVE_RULES:
        raise KeyProblem(f"{name}.rule", f"is not built in. {suggest(rule, RESERVE_RULES)}")
    keys, option = {**RESERVE_RULES[rule], **given, "rule": rule}, given.get("option")
    if isinstance(option, str) and option in _OPTIONS:
        if rule not in _OPTIONS[option]:
            raise KeyProblem(f"{name}.option", f"applies only to {', '.join(_OPTIONS[option])}.")
        # A stored site spells out the plain rule, which must not hide the option.
        plain = {key: RESERVE_RULES[rule].get(key, 0) for key in _OPTIONS[option][rule]}
        keys |= {k: v for k, v in _OPTIONS[option][rule].items() if keys.get(k, 0) == plain[k]}
    return keys
