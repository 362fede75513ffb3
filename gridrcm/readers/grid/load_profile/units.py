"""The unit that a load's header states, and what it makes of the profile's peak."""

import re
import unicodedata

from gridrcm.cases.names import name_key
from gridrcm.errors import InputError
from gridrcm.messages import warn

LARGEST_FACTOR = 3
# Load growth and mild years stay inside this; a wrong unit, column or zone seldom does.
USUAL_PEAKS = (0.5, 1.5)

_PREFIX_MW = {"": 1e-6, "k": 1e-3, "kilo": 1e-3, "千": 1e-3, "m": 1.0, "mega": 1.0, "兆": 1.0}
_PREFIX_MW |= {"g": 1e3, "giga": 1e3, "吉": 1e3, "t": 1e6}
_WORDS = {"十": 10, "百": 100, "千": 1e3, "万": 1e4, "萬": 1e4, "亿": 1e8, "億": 1e8}
_WORDS |= {"ten": 10, "hundred": 100, "thousand": 1e3, "million": 1e6, "wan": 1e4, "lakh": 1e5, "crore": 1e7}
_POWER = re.compile(
    r"(?:(?<![a-z])(?P<prefix>kilo|mega|giga|[kmgt]|(?=watt|wh?[)\]]|(?<=load )wh?$))w(?:att)?"
    r"|(?P<chinese>[千兆吉]?)瓦)"
    r"(?P<energy> ?h(?:ours?)?(?!/h)|[时時])?(?:h/h|s)?(?![a-z])"
)
_MULTIPLIER = re.compile(
    r"(?<![a-z\d.])(?:[x×*] ?)?(?:10 ?(?:\^|\*\*) ?(?P<power>-?\d)|1e\+?(?P<exponent>-?\d)"
    r"|(?P<plain>1(?:,?0)+|0\.0*1)s?|(?P<thousands>000s?))(?![\d.a-jln-z])"
    rf"|(?P<word>[十百千万萬亿億]|(?<![a-z])(?:{'|'.join(word for word in _WORDS if word.isascii())})(?=s?\b))"
)
_PERCENT = re.compile(r"percent|pct|%|百分")
_PER_UNIT = re.compile(r"(?<![a-z])(?:p\.? ?u|per unit|factor|share|fraction)(?![a-z])|标幺")
_ONLY_A_UNIT = re.compile(r"[(\[]?(?:p\.?u\.?|%|percent|(?:[\d^×x*, ]*|[十百万亿]*)(?:[kmg]wh?|[千兆]瓦时?))[)\]]?")
_LAST_UNIT = re.compile(
    r"(?:[(\[（][^()\[\]（]*[)\]）]|[十百千万亿]*(?:(?<![a-z])|(?-i:(?=[kMG]W)))[kmg]wh?|[十百万亿]*[千兆]瓦时?|[%％]"
    r"|(?<![a-z])(?:p\.?u\.?|percent|pct))$",
    re.IGNORECASE,
)


def _key(header: str) -> str:
    """With superscripts kept as powers, and LoadMW parted into words."""
    raised = re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda power: "^" + unicodedata.normalize("NFKC", power[0]), header)
    return name_key(re.sub(r"(?<=[a-z]{2})(?=[kMG]W)", " ", raised)).replace("−", "-").replace("_", " ")


def is_unit(cell: str) -> bool:
    return _ONLY_A_UNIT.fullmatch(_key(cell)) is not None


def name_and_unit(header: str) -> tuple[str, str]:
    """The two parts of a header such as 'Wind (kW)' or 'Wind_pu'. The unit is "" if it ends in none."""
    found = _LAST_UNIT.search(header)
    if found and (is_power(found[0]) or is_percent(found[0]) or is_per_unit(found[0])):
        return header[: found.start()].rstrip(" _/,"), found[0]
    return header, ""


def is_power(header: str) -> bool:
    return _POWER.search(_key(header)) is not None


def is_percent(header: str) -> bool:
    return not is_power(header) and _PERCENT.search(_key(header)) is not None


def is_per_unit(header: str) -> bool:
    return _PER_UNIT.search(_key(header)) is not None


def is_energy(header: str) -> bool:
    return any(unit["energy"] for unit in _POWER.finditer(_key(header)))


def megawatts_each(header: str, step_hours: float, source: str) -> float | None:
    """The MW that a 1 under this header stands for, or None if it names no power. Energy is that of one step."""
    key = _key(header)
    units = list(_POWER.finditer(key))
    sizes = {_PREFIX_MW[u["prefix"] or u["chinese"] or ""] / (step_hours if u["energy"] else 1) for u in units}
    if not units:
        return None
    unclear = InputError(f"{source}, column '{header}': the unit is not clear; give the load in MW, as load_mw")
    if len(sizes) > 1:
        raise unclear
    size, rest = sizes.pop(), _POWER.sub("@", key)
    for found in _MULTIPLIER.finditer(rest):
        before, after = rest[: found.start()], rest[found.end() :]
        if re.match(r"(?:s|of|[ x×*·十百千万]|thousands?)*@", after):
            size *= _multiplier(found)
        elif not found["word"] and (re.match("[x×*]", found[0]) or re.search(r"@[ /(]*$", before)):
            raise unclear  # "MW x 10" is written both for tens and for tenths
        elif found["word"] and re.fullmatch(r"[ (\[,]*(?:in )?", before.rpartition("@")[2]) and "@" in before:
            size *= _multiplier(found)
    if re.search(r"[(\[] ?(?!(?:19|20)\d\d)\d[\d.,]* ?@", _MULTIPLIER.sub("", rest)):
        raise unclear
    return size


def _multiplier(found: re.Match[str]) -> float:
    if found["word"]:
        return _WORDS[found["word"]]
    if power := found["power"] or found["exponent"]:
        return 10.0 ** int(power)
    return float(found["plain"].replace(",", "")) if found["plain"] else 1000.0


def is_usual(factor: float) -> bool:
    """Whether a peak of so many times the network's load needs no explaining."""
    low, high = USUAL_PEAKS
    return low <= factor <= high


def implied_unit(peak: float, network_mw: float, load_scale: float) -> str:
    """For a header with no unit: "MW" or "times" if only that one fits the network's load, and otherwise ""."""
    fits_as_mw = is_usual(peak / network_mw)
    if peak <= LARGEST_FACTOR:
        if not fits_as_mw or network_mw == 1:
            return "times"
        return "" if is_usual(peak) else "MW"
    if load_scale != 1 and is_usual(peak * load_scale / network_mw):
        return "MW"
    may_be_percent = peak == 100 and network_mw != 100
    return "MW" if fits_as_mw and not may_be_percent else ""


def warn_if_far(factor: float, load_scale: float, network_mw: float) -> None:
    if not is_usual(factor) and not is_usual(factor * load_scale):
        warn(
            f"The profile peaks at {factor * network_mw:,.6g} MW, far from the network's load of {network_mw:,.6g} MW. "
            f"Check its column and unit. To use only its shape, pass --load-scale {1 / factor:.6g}."
        )
