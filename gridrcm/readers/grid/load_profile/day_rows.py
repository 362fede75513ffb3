"""Profiles with a row a day and a column for each time of day."""

import re
from dataclasses import replace

import numpy as np

from gridrcm.cases.rows import Cell
from gridrcm.readers.grid.load_profile.columns import is_calendar, words
from gridrcm.readers.grid.load_profile.sheet import ProfileSheet
from gridrcm.readers.grid.load_profile.times import PERIODS_A_DAY
from gridrcm.readers.tables.dates import is_clock, is_date

_NUMBERED = re.compile(r"(?:h|he|hr|hour|t|p|period)? ?(\d+)")


def with_a_row_a_time(sheet: ProfileSheet) -> ProfileSheet:
    """The sheet with its columns of times stacked as one, or as it is if it has none."""
    times: dict[str, Cell] = {name: name for name in sheet.columns if is_clock(name)}
    if len(times) not in PERIODS_A_DAY:
        times = {name: int(found[1]) for name in sheet.columns if (found := _NUMBERED.fullmatch(words(name)))}
        if list(times.values()) not in (list(range(len(times))), list(range(1, len(times) + 1))):
            return sheet
    rest = [name for name in sheet.columns if name not in times]
    if len(times) not in PERIODS_A_DAY or not _has_a_row_a_day(sheet, rest):
        return sheet
    columns = {name: [cell for cell in sheet.columns[name] for _ in times] for name in rest}
    columns["period"] = list(times.values()) * len(sheet.rows)
    columns["load"] = [cell for day in zip(*(sheet.columns[name] for name in times), strict=True) for cell in day]
    return replace(sheet, rows=np.repeat(sheet.rows, len(times)), columns=columns)


def _has_a_row_a_day(sheet: ProfileSheet, rest: list[str]) -> bool:
    """Where the rows have times of their own, 24 numbered columns are buses or zones."""
    days = [name for name in rest if sheet.mostly(name, is_date) or words(name) in ("day", "date", "日", "日期")]
    finer = [
        name for name in rest if is_calendar(name) and re.search("hour|period|interval|^he?$|时[刻段]", words(name))
    ]
    has_clock = any(re.search(r":(?!00\b)|[1-9]0?:", str(cell)) for name in rest for cell in sheet.columns[name][:50])
    return bool(days) and not finer and not has_clock
