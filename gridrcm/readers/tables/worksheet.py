"""A worksheet's cells as its user sees them: formatted, merged, and calculated."""

import datetime
import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

from gridrcm.cases.names import trim
from gridrcm.cases.numerals import is_numeral
from gridrcm.errors import InputError, listing
from gridrcm.messages import warn
from gridrcm.readers.tables.markup import Markup, Merge

Shown = str | float | int
RECALCULATE = "open the workbook in a spreadsheet program, recalculate it (Ctrl+Shift+F9 in LibreOffice) and save it"
_LITERAL = re.compile(r'"[^"]*"|\\.')
_UNSHOWN = re.compile(r"\[[^]]*]|[_*].")
# Excel stores its East Asian and Thai formats of dates and times by number alone, and openpyxl calls them General.
# Some are a date in one language and a time in another, so the size of the value tells which.
_REGIONAL_FORMATS = frozenset((*range(27, 37), *range(50, 59), *range(71, 82)))
_YEAR_DAYS = 366


def shown_rows(stored: Iterable[Any], markup: Markup, source: str) -> Iterator[tuple[int, list[Any]]]:
    """Each row's number and values, with dates as ISO text, times as 36:00:00, and percentages as text such as 50%."""
    formulas, struck = [], []
    for number, cells in enumerate(stored, 1):
        formulas += [cell for column, cell in enumerate(cells, 1) if (number, column) in markup.formulas]
        if any(cell.value is not None and cell.font.strike for cell in cells):
            struck.append(number)
        yield number, [_shown(cell) for cell in cells]
    _check_formulas(formulas, markup, source)
    if struck:
        warn(f"{source}: struck-out cells were read like the rest (row {listing(struck)}); delete them if unwanted.")


def _check_formulas(formulas: list[Any], markup: Markup, source: str) -> None:
    """A program that cannot calculate stores nothing or 0, and asks the next one to calculate on opening."""
    empty = [cell for cell in formulas if cell.value is None and cell.data_type == "n"]
    zeros = [cell for cell in formulas if cell.value in (0, "0")]
    is_all_zero = len(zeros) == len(formulas)
    if missing := empty or (zeros if is_all_zero and markup.awaits_calculation else []):
        raise InputError(
            f"{source}, row {missing[0].row}, column {missing[0].column_letter}: the formula has no stored value"
            f"{'' if empty else ', only a 0 that stands in for one'}; {RECALCULATE}"
        )
    if zeros and (is_all_zero or markup.awaits_calculation):
        cells = listing(cell.coordinate for cell in zeros)
        warn(f"{source}: formulas stored as 0 may never have been calculated ({cells}). If so, {RECALCULATE}.")
    elif formulas and markup.is_saved_uncalculated:
        warn(f"{source}: calculation is set to manual, so its formulas may be out of date; {RECALCULATE}.")


def _shown(cell: Any) -> Shown:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str | bool):
        return trim(str(value))
    code = cell.number_format or ""
    if not isinstance(value, int | float) or cell.style_array.numFmtId in _REGIONAL_FORMATS:
        return _time_text(value, code, cell.parent.parent.epoch)
    if "%" in code and "%" in _UNSHOWN.sub("", code):
        return _percent_text(value, is_scaled="%" in _shown_letters(code))
    return str(value).zfill(len(code)) if isinstance(value, int) and re.fullmatch("00+", code) else value


def _percent_text(value: float, *, is_scaled: bool) -> str:
    """A sign in quotes, as in the format 0"%", is only printed: it does not multiply by 100."""
    digits = f"{Decimal(repr(value)).scaleb(2 if is_scaled else 0):f}"
    return f"{digits}0%" if re.search(r"\.\d{3}$", digits) else f"{digits}%"  # 1.234 could pass for 1234


def _time_text(value: Any, code: str, epoch: datetime.datetime) -> str:
    """To the nearest second, since a series filled down a column drifts to 00:59:59.997."""
    from openpyxl.utils.datetime import from_excel, to_excel

    is_serial = isinstance(value, int | float)
    days = value if is_serial else to_excel(value, epoch)
    if isinstance(value, datetime.time | datetime.timedelta) or _shows_duration(code, days):
        minutes, seconds = divmod(round(abs(days) * 86_400), 60)
        return f"{'-' * (days < 0)}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    moment = from_excel(value, epoch) if is_serial else value
    if isinstance(moment, datetime.datetime):
        moment = (moment + datetime.timedelta(seconds=0.5)).replace(microsecond=0)
        # Every date is stored with a time. Only the format tells a whole day from its first instant.
        if moment.time() == datetime.time.min and "h" not in _shown_letters(code):
            return str(moment.date())
    return str(moment)


def _shown_letters(code: str) -> str:
    return _UNSHOWN.sub("", _LITERAL.sub("", code)).lower()


def _shows_duration(code: str, days: float) -> bool:
    """A time of a day or more is stored as a date in the first year of the spreadsheet's calendar."""
    if re.search(r"\[(h+|m+|s+)]", code, re.IGNORECASE):
        return True
    letters = _shown_letters(code)
    names_a_day = "y" in letters or ("d" in letters and "h" not in letters)
    return days < _YEAR_DAYS and not names_a_day


def spread_merges(rows: dict[int, list[Any]], merges: list[Merge]) -> dict[int, list[Any]]:
    """The rows with each merged value in every cell that it spans, but a title or a header only in its first column."""
    first_filled: dict[int, int] = {}
    for number, cells in rows.items() if merges else ():
        first_filled = {column: number for column, cell in enumerate(cells, 1) if cell != ""} | first_filled
    spread = {number: list(cells) for number, cells in rows.items()}
    for merge in merges:
        top = rows.get(merge.top, [])
        if len(top) < merge.left or (value := top[merge.left - 1]) == "":
            continue
        is_alone = sum(cell != "" for cell in top) == 1
        headed = [c for c, first in first_filled.items() if merge.left < c <= merge.right and first < merge.top]
        columns = [merge.left, *(() if is_alone else headed)]
        for number in range(merge.top, merge.bottom + 1):
            cells = spread.setdefault(number, [])
            cells += [""] * (max(columns) - len(cells))
            for column in columns:
                cells[column - 1] = value
    for number in sorted(spread.keys() - rows.keys()):
        if not _repeats_a_record(spread[number], spread.get(number - 1)):
            del spread[number]
    return dict(sorted(spread.items()))


def _repeats_a_record(cells: list[Any], above: list[Any] | None) -> bool:
    """Whether a row with no cell of its own is data, and not part of a tall header or a merge dragged too far."""
    return cells == above and any(is_numeral(str(cell)) for cell in cells)


def warn_of_hidden(rows: dict[int, list[Any]], markup: Markup, source: str) -> None:
    """Hidden cells are read, as a spreadsheet's own sums read them: a filter left on must not drop equipment."""
    from openpyxl.utils import get_column_letter

    filled = {column for cells in rows.values() for column, cell in enumerate(cells, 1) if cell != ""}
    columns = [get_column_letter(c) for c in sorted(filled) if any(c in span for span in markup.hidden_columns)]
    for kind, hidden in (("row", sorted(markup.hidden_rows.intersection(rows))), ("column", columns)):
        if hidden:
            warn(f"{source}: hidden {kind}s were read like the rest ({kind} {listing(hidden)}); delete any unwanted.")
