"""Numbers as people type them: decimal commas, thousands separators, fractions, percentages and money."""

import re
import unicodedata
from collections.abc import Collection, Iterable

_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_PLAINLY_POINTED = re.compile(r"^\d+\.(?:\d{1,2}|\d{4,})$", re.MULTILINE)
_SPACED_THOUSANDS = re.compile(r"[+-]?\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d*)?")
_FRACTION = re.compile(r"([^/]+?) */ *([^/]+)")
_FIGURES = re.compile(r"[+-]?\d[\d.,:/ +-]*(?:T[\d.:+-]+Z?)?")
_DURATION = re.compile(
    r"(?:(?P<days>\d+) days?,? )?(?P<hours>\d+) ?(?:[:h时時]|小时) ?(?P<minutes>[0-5]?\d)"
    r"(?:[:分](?P<seconds>[0-5]\d(?:[.,]\d+)?)秒?| ?(?:m|min|分钟?))?",
    re.IGNORECASE,
)
_CURRENCY = r"(?:[A-Z]{1,2})?\$|[€£¥₹₩元]"
_MONEY = re.compile(
    rf"(?P<sign>[+-]?)(?P<currency_before>{_CURRENCY}) ?(?P<amount_after>[\d.,+-].*)"
    rf"|(?P<amount_before>.*\d) ?(?P<currency_after>{_CURRENCY})"
)
_THOUSANDS_MARK = {".": ",", ",": "."}  # by decimal mark
_PLAIN = {
    ".": re.compile(r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:,\d{3})+)(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?"),
    ",": re.compile(r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?|,\d+)(?:[eE][+-]?\d+)?"),
}


def _tidy(typed: str) -> str:
    if not typed.isascii():
        if any(c in typed for c in "⁰¹²³⁴⁵⁶⁷⁸⁹") or re.search(r"\d[¼-¾⅐-⅞]", typed):
            return typed  # folding these would join them to the digits before
        typed = unicodedata.normalize("NFKC", typed).replace("−", "-").replace("⁄", "/")
    return typed.removeprefix("'")


def _readings(typed: str) -> dict[str, float]:
    """The value under each decimal mark that fits."""
    if _SPACED_THOUSANDS.fullmatch(typed):
        typed = re.sub("[ '’]", "", typed)
    return {
        mark: float(typed.replace(_THOUSANDS_MARK[mark], "").replace(",", "."))
        for mark, pattern in _PLAIN.items()
        if pattern.fullmatch(typed)
    }


def split_currency(typed: str) -> tuple[str, str]:
    """The amount, and the currency sign before or after it, if there is one."""
    found = _MONEY.fullmatch(_tidy(typed))
    if not found:
        return typed, ""
    if found["currency_before"]:
        return found["sign"] + found["amount_after"], found["currency_before"]
    return found["amount_before"], found["currency_after"]


def duration_hours(typed: str) -> float | None:
    """The hours in a duration such as 1:30, 36:00:00 or 2h 15min; None for anything else."""
    found = _DURATION.fullmatch(_tidy(typed))
    if not found:
        return None
    days, hours, minutes, seconds = (float(part.replace(",", ".")) for part in found.groups("0"))
    return 24 * days + hours + minutes / 60 + seconds / 3600


def is_numeral(typed: str) -> bool:
    """Whether this is a number in any form that is read, or a date or time in figures."""
    amount, _ = split_currency(typed)
    tidy = _tidy(amount).removesuffix("%").strip()
    return bool(_readings(tidy) or _FIGURES.fullmatch(tidy))


def has_number(cells: Iterable[object]) -> bool:
    return any(not isinstance(cell, str) or is_numeral(cell) for cell in cells)


def decimal_marks(cells: Iterable[str], *, whole: bool = False) -> set[str]:
    """The decimal marks that these cells prove to be in use. Among `whole` numbers, 1,200 can only be 1200."""
    distinct = {cell.rstrip("% ") for cell in cells}
    joined = "\n".join(distinct)
    if "," not in joined and joined.isascii() and _PLAINLY_POINTED.search(joined):
        return {"."}
    proven = set()
    for cell in distinct:
        readings = _readings(_tidy(cell))
        fitting = [mark for mark, value in readings.items() if not whole or value.is_integer()]
        if len(fitting) == 1:
            proven.add(fitting[0])
    return proven


def assumed_marks(delimiter: str | None, cells: Iterable[str]) -> set[str]:
    """With no other evidence 1.234 is a decimal, except where semicolons point to a decimal-comma locale."""
    if delimiter == ";" or any("," in cell for cell in cells):
        return set()
    return {"."}


def likely_marks(cells: Collection[str]) -> set[str]:
    """For weights and judgements: where the cells prove no mark, a comma among them is taken as the decimal one."""
    proven = decimal_marks(cells)
    if proven:
        return proven
    if any("," in cell for cell in cells):
        return {","}
    return {"."}


def parse_number(typed: str, marks: set[str], *, whole: bool = False, percent: bool = False) -> float:
    """Read one cell. `marks` settles forms such as 1,234; a ValueError says what is wrong."""
    tidy = _tidy(typed)
    if percent and tidy.endswith("%"):
        return parse_number(tidy[:-1].strip(), marks) / 100
    fraction = _FRACTION.fullmatch(tidy)
    if fraction and _readings(fraction[1]) and _readings(fraction[2]):
        denominator = parse_number(fraction[2], marks)
        if denominator == 0:
            raise ValueError(f"'{typed}' divides by zero")
        return parse_number(fraction[1], marks) / denominator
    readings = _readings(tidy)
    if not readings:
        raise ValueError(f"'{typed}' is not a number")
    if len(readings) == 1 or not _AMBIGUOUS.fullmatch(tidy):
        return next(iter(readings.values()))
    if len(marks) == 1:
        return readings[next(iter(marks))]
    small, large = sorted(readings.values(), key=abs)
    if whole and not small.is_integer():
        return large
    raise ValueError(f"'{typed}' is ambiguous: it could be {large:g} or {small:g}; write {large:g} or {small:.4f}")
