"""Units as files write them, and what they are in the model's own."""

import re
import unicodedata
from typing import NamedTuple


class Unit(NamedTuple):
    """value · factor + shift is in the model's unit for its kind."""

    kind: str
    factor: float = 1.0
    shift: float = 0.0
    currency: str | None = None
    per_interval: bool = False
    """A sum over the row's interval, to be divided by its hours."""
    is_bare: bool = False
    """The money is a sign that several currencies share, and `currency` only the likeliest."""


_PLAIN = {
    **{name: Unit("share") for name in ("pu", "p.u.", "perunit", "kw/kwp", "mw/mw")},
    **{name: Unit("share") for name in ("kw/kw", "mw/mwp", "w/wp")},
    **{f"{p}wh/{p}w{peak}": Unit("share", per_interval=True) for p in "km" for peak in ("", "p")},
    "%": Unit("share", 0.01),
    **{f"{p}w": Unit("power", f) for p, f in (("", 1e-6), ("k", 1e-3), ("m", 1), ("g", 1e3))},
    **{
        f"{p}wh": Unit("power", f, per_interval=True)
        for p, f in (("", 1e-6), ("k", 1e-3), ("m", 1), ("g", 1e3))
    },
    **{f"{p}kw": Unit("power", f) for p, f in (("千", 1), ("万", 10))},
    **{f"{p}kwh": Unit("power", f, per_interval=True) for p, f in (("千", 1), ("万", 10))},
    **{name: Unit("speed") for name in ("m/s", "ms-1", "ms**-1")},
    **{name: Unit("speed", 1 / 3.6) for name in ("km/h", "kmh", "kph")},
    "mph": Unit("speed", 0.44704),
    "mp/h": Unit("speed", 0.44704),
    **{name: Unit("speed", 1852 / 3600) for name in ("kn", "knots")},
    **{name: Unit("temperature") for name in ("degc", "deg_c", "°c", "ºc", "c", "℃")},
    **{f"{word}celsius": Unit("temperature") for word in ("", "degree", "degrees", "graden")},
    "k": Unit("temperature", 1, -273.15),
    **{name: Unit("temperature", 5 / 9, -160 / 9) for name in ("°f", "degf")},
    **{name: Unit("irradiance") for name in ("w/m2", "w/m²", "w/m^2", "wm-2", "wm**-2")},
    "w/sq.m": Unit("irradiance"),
    **{
        name: Unit("irradiance", per_interval=True)
        for name in ("wh/m2", "wh/m²", "wh/m^2", "whm-2")
    },
    **{name: Unit("irradiance", 1e3) for name in ("kw/m2", "kw/m²")},
    **{
        energy + area: Unit("irradiance", wh, per_interval=True)
        for energy, wh in (("j", 1 / 3600), ("kj", 1 / 3.6), ("mj", 1e6 / 3600), ("kwh", 1e3))
        for area in ("/m2", "/m²", "/m^2", "m-2", "m**-2")
    },
    **{f"j/cm{two}": Unit("irradiance", 1e4 / 3600, per_interval=True) for two in "2²"},
    "pa": Unit("pressure"),
    "hpa": Unit("pressure", 100),
    **{name: Unit("pressure", 100) for name in ("mbar", "mb")},
    "kpa": Unit("pressure", 1e3),
}
_MONEY = {"€": ("EUR", 1.0), "euro": ("EUR", 1.0), "£": ("GBP", 1.0), "$": ("USD", 1.0)}
_MONEY |= dict.fromkeys(("cents", "cent", "ct", "c", "¢", "snt", "eurocent", "c€"), ("EUR", 0.01))
_MONEY |= dict.fromkeys(("p", "pence"), ("GBP", 0.01))
_MONEY |= {"us$": ("USD", 1), "a$": ("AUD", 1), "au$": ("AUD", 1), "c$": ("CAD", 1)}
_MONEY |= {"ca$": ("CAD", 1), "nz$": ("NZD", 1), "s$": ("SGD", 1), "r$": ("BRL", 1)}
_MONEY |= {"zł": ("PLN", 1), "kč": ("CZK", 1), "ft": ("HUF", 1), "lei": ("RON", 1)}
_MONEY |= {"rp": ("CHF", 0.01), "₹": ("INR", 1), "₺": ("TRY", 1), "yen": ("JPY", 1)}
_MONEY |= {"円": ("JPY", 1), "元": ("CNY", 1)}
_BARE_MONEY = ("$", "cents", "cent", "ct", "c", "¢")
# Three countries have a crown, and only the spelling öre tells whose.
_MONEY |= {"öre": ("SEK", 0.01), "ore": ("krone", 0.01), "øre": ("krone", 0.01), "kr": ("krone", 1)}
_PER = {
    "mwh": Unit("energy_price"),
    "mwhr": Unit("energy_price"),
    "kwh": Unit("energy_price", 1e3),
    "mw": Unit("reserve_price"),
    "mw/h": Unit("reserve_price"),
    "kw": Unit("reserve_price", 1e3),
    "kw/h": Unit("reserve_price", 1e3),
    "mw/block": Unit("reserve_price", per_interval=True),
    "": Unit("price"),
}
# Any code in capitals counts before /MWh. These count in any case, and alone.
_CURRENCIES = (
    "eur|sek|nok|dkk|gbp|usd|chf|pln|czk|huf|ron|bgn|rsd|isk|uah|mkd|hrk|aud|cad|nzd|sgd|hkd|jpy|"
    "cny|krw|twd|inr|php|thb|myr|idr|vnd|zar|egp|aed|ils|brl|mxn|clp"
)
# A lone letter or foot is money only before a slash: P_kW is a power.
_ANY_MONEY = "|".join(
    [_CURRENCIES, "(?-i:[A-Z]{3})(?= ?/| per )", "(?-i:p|Ft)(?= ?/|[ _]per[ _])"]
    + [re.escape(m) for m in sorted(_MONEY, key=len, reverse=True) if m not in ("p", "ft")]
)
_OTHER_PRICE = re.compile(r"(?i)[^\s\[(/_]* ?/ ?[mk]wh(?![a-z])")
_PRICE_IN_TEXT = re.compile(
    rf"(?i)(?<![a-z])({_ANY_MONEY})[_/ ]+(?:per[_ ])?([mk]wh?(?:\)?/h)?)[er]?(?![a-z])"
)
_PER_RATING = re.compile(
    r"(?i)(?:([km]wh?)|output|power|yield|generation)(?:[_ ]per[_ ]| ?/ ?)([km]wp?)(?![a-z])"
)
_BRACKETED = re.compile(r"[\[(]\s*([^\[\]()]+?)\s*[\])]")
_SUFFIX = re.compile(r"(?i)[_ ]([kmg]wh?)$")
_SPELT_OUT = re.compile(r"(?i)\b(kilo|mega|giga)?[- ]?watts?([- ]?(?:hours?|stunden?))?\b")
# Units that are not converted, and factors on those that are.
_UNIT_LIKE = re.compile(
    r"/|(?i:^([kmg]?va(rh?|h)?|twh?|[kmg]j|(mm)?btu|therms?|mills?|amps?)$|'000|thousands?\b)"
)
_WORD = re.compile(r"(?i)(?<![a-z\d千万])(?<!\d )([kmg]wh?|wh)(?![a-z\d/])")
_BARE_WORD = re.compile(
    rf"(?i:(?<![a-z])({_CURRENCIES}|km/?h|kph|mph|knots|m/s)(?![a-z]))"
    rf"|(?<=[a-z])({_CURRENCIES.upper()})$"
)


def _narrow(text: str) -> str:
    """East Asian brackets, letters and signs such as ㎾, as their plain twins."""
    plain = "".join(unicodedata.normalize("NFKC", c) if c >= "\u3000" else c for c in text)
    return plain.translate(str.maketrans("\u3010\u3011\u3014\u3015\u300c\u300d", "[][][]"))


def _abbreviated(text: str) -> str:
    """With kilowatt-hours and the like as their symbols."""

    def symbol(match: re.Match[str]) -> str:
        prefix = {"kilo": "k", "mega": "M", "giga": "G"}.get((match[1] or "").lower(), "")
        return f"{prefix}W{'h' if match[2] else ''}"

    return _SPELT_OUT.sub(symbol, _narrow(text))


def parse_unit(text: str) -> Unit | None:
    """None if the unit is not known."""
    compact = re.sub(r"[\s()]", "", _abbreviated(text).replace(" per ", "/"))
    if compact.lower() in _PLAIN:
        return _PLAIN[compact.lower()]
    scaled = re.fullmatch(r"(0\.0*1)(\D.*)", compact)
    if scaled and (own := _PLAIN.get(scaled[2].lower())):
        return own._replace(factor=own.factor * float(scaled[1]))
    money, _, per = compact.partition("/")
    is_code = re.fullmatch(f"[A-Z]{{3}}(?=/)|(?i:{_CURRENCIES})", money) or (
        per and money.isupper() and len(money) == 3
    )
    currency, size = (money.upper(), 1) if is_code else _MONEY.get(money.lower(), (None, 1))
    unit = _PER.get(per.lower())
    if not (unit and currency):
        return None
    is_bare = money.lower() in _BARE_MONEY
    return unit._replace(factor=unit.factor * size, currency=currency, is_bare=is_bare)


def heading_unit(heading: str) -> str | None:
    """The unit that a heading states, such as in `Price [EUR/MWh]` or `price_sek_per_kwh`."""
    heading = _abbreviated(heading)
    if price := _PRICE_IN_TEXT.search(heading):
        money = price[1].lower() if price[1].lower() in _MONEY else price[1].upper()
        return f"{money}/{price[2].lower().replace(')', '').replace('m', 'M').replace('w', 'W')}"
    # In `G(h)` or `Gb(n)` the bracket is part of the name.
    bracketed = (re.sub(r".*\bin (?=\S+$)", "", text) for text in _BRACKETED.findall(heading))
    stated = [text for text in bracketed if parse_unit(text) or _UNIT_LIKE.search(text)]
    if stated:
        return stated[-1]
    if own := _PER_RATING.search(heading):
        return f"{own[1]}/{own[2]}" if own[1] else "pu"
    if unknown := _OTHER_PRICE.search(heading):
        return unknown[0]
    if bare := _BARE_WORD.search(heading):
        word = bare[1] or bare[2]
        return word.upper() if re.fullmatch(_CURRENCIES, word.lower()) else word
    last = heading.rpartition(" ")[2]
    if "/" in last and last != heading and last.lower() in _PLAIN:
        return last
    suffix = _SUFFIX.search(f" {heading}")
    return suffix[1].upper().replace("K", "k").replace("H", "h") if suffix else None


def mentioned_currency(text: str) -> str | None:
    """The code of the first currency that some words name beyond doubt."""
    found = re.search(rf"(?<![A-Za-z])({_CURRENCIES.upper()})(?![A-Za-z])|[€£]", text)
    return found and {"€": "EUR", "£": "GBP"}.get(found[0], found[0])


def mentioned_unit(text: str) -> str | None:
    """A unit of price, power or energy anywhere in a text, unless it follows a number."""
    text = _abbreviated(text[:1000])
    if _PRICE_IN_TEXT.search(text) or re.fullmatch(rf"(currency\W+)?({_CURRENCIES})", text.lower()):
        return heading_unit(text)
    word = _WORD.search(text)
    return (heading_unit(word[1]) or word[1]) if word else None
