"""Which of a profile's columns hold the load."""

import re
from collections.abc import Callable, Iterable

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.cases.names import header_key
from gridrcm.cases.numerals import has_number
from gridrcm.errors import InputError, listing, unknown
from gridrcm.readers.grid.load_profile.sheet import HEADERS, UNNAMED, ProfileSheet
from gridrcm.readers.tables.dates import is_clock, is_date

TOTAL_TOLERANCE = 0.005  # published parts and totals differ by rounding and small losses

_LOAD = re.compile(
    r"load|demand|cons[uo]m|verbrauch|carga|负荷|負荷|用电|需求|需要|\b(?:netz)?last\b(?! (?:year|week|up))"
)
_NOT_LOAD = re.compile(
    r"wind(?!sor)|solar|\bpv\b|photovolt|hydro|nuclear|\b(?:coal|gas|gen|temp|lmp|id|no|index)\b|generat|product|output"
    r"|price|cost|temperat|humid|capacity|import|export|flow|pump|reserve|shed|loss|error|frequency|voltage|reactive"
    r"|biomass|thermal|renewable|battery|storage|offshore|onshore|[eé]olien|erzeug|[km]var|unnamed|风|光伏|发电|出力|温|价|无功|序号|编号"
)
_SECOND_BEST = re.compile(r"forecast|predict|ahead|pr[eé]vis|progno|预测|預測|予[測想]|residual|\bnet\b")
# A unit alone marks the load only under a header that names nothing else.
_PLAIN = re.compile(
    r"(?:(?:total|system|actual|value|active|power|of|peak|in|p|u|pu|[kmg]wh?|percent|pct|factor|share|fraction"
    r"|有功|功率|[万千兆瓦总]) ?)*"
)
_CALENDAR = re.compile(
    r"(?:(?:settlement|trading|delivery|opr|local|utc) ?)?"
    r"(?:year|yr|month|week|day|weekday|season|quarter|holiday|date|time|hour|hr|he|h|t|period|interval|step|minute|min"
    r"|timestamp|datetime|timestep|dst|年份?|月份?|日|日期|星期|季节|小?时|时[间刻段点]|分钟?)s?"
    r"(?: ?(?:ending|beginning|end|start|of (?:the )?\w+|type|flag|name|number|no|id|index|utc|h|hours|s|min|minutes))?"
)
_ZONE = re.compile(
    r"(?:\w+ )?(?:zone|area|region|country|bus|node|substation|feeder|scenario)(?: ?(?:id|name|code|no))?"
    r"|区域|地区|分区|地市|变电站"
)


def words(header: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", header_key(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header))))


def is_calendar(header: str) -> bool:
    return _CALENDAR.fullmatch(words(header)) is not None


def gives_time(sheet: ProfileSheet, name: str) -> bool:
    return name == UNNAMED or is_calendar(name) or sheet.mostly(name, lambda cell: is_date(cell) or is_clock(cell))


def is_zone(header: str) -> bool:
    return _ZONE.fullmatch(words(header)) is not None


def named_parts(wanted: str, known: Iterable[str], what: str, source: str) -> list[str]:
    """The known name that `wanted` spells, or the several that it joins with +."""
    by_key = {header_key(name): name for name in known}
    parts = [wanted] if header_key(wanted) in by_key else wanted.split("+")
    for part in parts:
        if header_key(part) not in by_key:
            raise InputError(f"{source}: {unknown(what, part.strip(), by_key.values())}")
    names = [by_key[header_key(part)] for part in parts]
    if len(set(names)) < len(names):
        raise InputError(f"{source}: '{wanted}' names a {what} twice")
    return names


def load_columns(sheet: ProfileSheet, wanted: str | None) -> list[str]:
    """The columns that sum to the load: those asked for, or else the one that can only be it."""
    if wanted is not None:
        return named_parts(wanted, sheet.columns, "column", sheet.source)
    numeric = [name for name in sheet.columns if _holds_amounts(sheet, name)]
    possible = [name for name in numeric if not _NOT_LOAD.search(words(name))]
    chosen = _likeliest(sheet, numeric, possible) or _total(sheet, possible)
    if chosen is None:
        raise InputError(f"{sheet.source}, row {sheet.header_row}: {_why_no_load_column(sheet, numeric, possible)}")
    return [chosen]


def _holds_amounts(sheet: ProfileSheet, name: str) -> bool:
    if header_key(name) in HEADERS:
        return True
    if name == UNNAMED or is_calendar(name) or (is_zone(name) and len(sheet.columns) > 1 and _repeats(sheet, name)):
        return False
    return sheet.mostly(name, lambda cell: has_number([cell]) and not is_date(cell) and not is_clock(cell))


def _repeats(sheet: ProfileSheet, name: str) -> bool:
    """Zone numbers do; the loads under a header such as 'north zone' seldom do."""
    return 2 * len(set(sheet.columns[name])) <= len(sheet.rows)


def _likeliest(sheet: ProfileSheet, numeric: list[str], possible: list[str]) -> str | None:
    is_load_named = any(_LOAD.search(words(name)) for name in numeric)
    is_british = "settlement_period" in map(header_key, sheet.columns)
    tests: list[Callable[[str], object]] = [
        lambda name: header_key(name) in HEADERS,
        lambda name: is_british and header_key(name) == "nd",  # NESO's national demand
        lambda name: _LOAD.search(words(name)) and not _SECOND_BEST.search(words(name)),
        lambda name: _PLAIN.fullmatch(words(name)) and not is_load_named,
        lambda name: not is_load_named or (len(possible) == 1 and _LOAD.search(words(name))),
    ]
    found = next(filter(None, ([name for name in possible if test(name)] for test in tests)), [])
    return found[0] if len(found) == 1 else None


def _total(sheet: ProfileSheet, names: list[str]) -> str | None:
    """The one column that is the sum of the others."""
    try:
        values = np.array([sheet.numbers(name) for name in names])
    except InputError:
        return None  # the fault may be in a column that the user does not want
    totals = [name for name, part in zip(names, values, strict=True) if is_total(part, values.sum(axis=0))]
    return totals[0] if len(totals) == 1 and len(names) > 2 else None


def is_total(part: Floats, total: Floats) -> bool:
    """Whether a part of this total is itself the sum of the other parts."""
    known = ~np.isnan(total)
    return bool(np.abs(total - 2 * part)[known].sum() < TOTAL_TOLERANCE * part[known].sum())


def _why_no_load_column(sheet: ProfileSheet, numeric: list[str], possible: list[str]) -> str:
    if len(possible) < 2:
        return f"none of {listing(numeric or sheet.columns)} is clearly the load; name the column with --load-column"
    return (
        f"cannot tell which of {listing(possible)} is the load; name it with --load-column, "
        'or sum the loads of separate areas with --load-column "A+B"'
    )
