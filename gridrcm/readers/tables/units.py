"""A row of units under the header. A column's name fixes its unit, so the row may only agree with it."""

import re
from collections.abc import Sequence

from gridrcm.cases.names import name_key
from gridrcm.cases.rows import Cell

_SPELLINGS = {
    "hour": "h hr hrs hours 小时 时",
    "day": "d days 天 日",
    "year": "a y yr yrs years annum 年",
    "km": "公里 千米",
    "m": "metre metres meter meters 米",
    "mw": "兆瓦",
    "mwh": "兆瓦时",
    "knm": "",
    "deg": "degree degrees ° 度",
    **dict.fromkeys(("%", "kw", "kwh", "gwh", "min", "minutes", "分钟", "weeks", "months", "月", "mile", "万元"), ""),
}
_UNIT_OF = {word: unit for unit, others in _SPELLINGS.items() for word in (unit, *others.split())}
# Counts and plain money have no scale to get wrong.
_SCALELESS = re.compile(
    r"1|per|f|occ|int|(?:failure|fault|time|event|outage|interruption|customer|unit)s?|cust|no|pu|count"
    r"|[$€£¥]|usd|eur|gbp|cny|rmb|yuan|[次户个每元]+|单位"
)


def _words(text: str) -> list[str]:
    plain = name_key(text).replace("p.u", "pu").replace("kn·m", "knm")
    return re.findall(r"[^\s_/()\[\].·*×:\-–—]+", plain)


def names_a_unit(cells: Sequence[Cell]) -> bool:
    """Whether any of these cells is made of units alone."""
    spelt = [_words(str(cell)) for cell in cells if name_key(str(cell)) != "n/a"]
    return any(words and all(w in _UNIT_OF or _SCALELESS.fullmatch(w) for w in words) for words in spelt)


def holds_only_dashes(cells: Sequence[Cell]) -> bool:
    """As a row of units does where no column has one."""
    return all(re.fullmatch(r"(?:[(\[]?[-–—]+[)\]]?)?", str(cell)) for cell in cells)


def agrees(column: str, unit: str) -> bool:
    stated = {_UNIT_OF.get(word, word) for word in _words(unit) if not _SCALELESS.fullmatch(word)}
    # The a of a_hours is a level of maintenance, not a year.
    return not stated or stated == {_UNIT_OF[word] for word in column.split("_")[1:] if word in _UNIT_OF}
