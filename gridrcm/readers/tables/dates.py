"""Dates and times as people and programs write them, read a whole column at a time.

Cells that differ only in their digits share a shape. Each shape is matched once, and its cells are read as one array.
"""

import datetime
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridrcm.arrays import Bools, Ints
from gridrcm.cases.clocks import STATE_THE_ZONE, Offsets, Times, Zone, instants_of, offsets_at, zone_of
from gridrcm.cases.rows import Rows
from gridrcm.errors import InputError, all_at_once

Order: TypeAlias = Literal["dmy", "mdy", "ymd"]
Fault: TypeAlias = Callable[[int, str], InputError]  # from a cell's position and the cause

DAY_SECONDS = 86_400
FIRST_SHORT_YEAR = 1950  # as spreadsheets read two-digit years
SERIAL_OF_1970 = 25_569
FIX = "write dates as 2030-01-31 or 2030-01-31 18:00"
LACKS_OFFSET = f"has no offset from UTC, and other times have; give it in all or none, or {STATE_THE_ZONE}"

_MONTHS = "january february march april may june july august september october november december"
_MONTH_OF = {name[:length]: i for i, name in enumerate(_MONTHS.split(), 1) for length in (3, 4, 9)}
_NAME = rf"(?P<name>{'|'.join(_MONTH_OF)})\.?"
_DAY, _YEAR = r"(?P<day>00?)(?:st|nd|rd|th)?", r"(?P<year>0000|00)"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_DATES = (
    r"(?P<year>0000)[-/.] ?(?P<month>00?)[-/.] ?(?P<day>00?)",
    rf"(?P<first>00?)(?P<mark>[-/.]) ?(?P<second_part>00?)[-/.] ?{_YEAR}",
    rf"{_YEAR} ?年 ?(?P<month>00?) ?月 ?(?P<day>00?) ?[日号]?",
    rf"{_DAY}[-/. ]*{_NAME}[-/, ]*{_YEAR}",
    rf"{_NAME}[-/ ]*{_DAY}[-/, ]+{_YEAR}",
    rf"(?P<year>0000)[-/ ]{_NAME}[-/ ]{_DAY}",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
)
_CLOCK = (
    r"(?P<half_before>[上下]午)? ?(?P<hour>00?)"
    r"(?:[:.h时点](?:(?P<minute>00?)(?:[:.分](?:(?P<second>00?)(?:[.,]0+|秒)?)?)?)?)?"
    r" ?(?P<half>[ap]\.?m\.?)?"
)
_PACKED_CLOCK = r"(?P<hour>00)(?P<minute>00)(?P<second>00)?"
_ZONE = r" ?(?P<utc>z|utc|gmt)?(?:(?P<sign>[+-])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?)?(?: ?\(?[a-z]{2,3}t\)?)?"
_RANGE_END = r"(?: ?(?:[-–~至]|to) ?.*0[:时].*)?"
_STAMPS = [
    re.compile(rf"{_WEEKDAY}{date}(?:(?:[t_:]|,? |(?<=[日号])|(?<=^0{{8}})){clock}{_ZONE})?{_RANGE_END}")
    for date in _DATES
    for clock in (_PACKED_CLOCK, _CLOCK)
]
_CLOCKS = [re.compile(rf"(?=.*[:时点hm]){_CLOCK}(?: ?[a-z]{{2,3}}t)?{_RANGE_END}")]
_SERIAL = re.compile(r"00000(?:[.,]0+)?")
_TO_SHAPE = str.maketrans("123456789", "0" * 9)
_NUMBERS = ("year", "month", "day", "first", "second_part", "hour", "minute", "second", "zone_hour", "zone_minute")


class BadDatesError(InputError):
    """`causes` says what is wrong with each bad cell, by its position."""

    causes: dict[int, str]


class UnsettledOrderError(InputError):
    """The column reads as dates in each of `orders`."""

    orders: Sequence[Order] = ()


@dataclass(frozen=True)
class Dates:
    """One column of dates, or columns by rows. `clock` is as written, and NaT where blank.

    A value `shows_time` if it is written with a time of day, or as a serial number. It `has_time` too, unless its
    whole column is at 00:00, which is how a spreadsheet writes days. `offset` is from UTC, and NaT if not stated.
    """

    clock: Times
    shows_time: Bools
    has_time: Bools
    offset: Offsets
    fault: Fault

    @property
    def has_offset(self) -> Bools:
        return ~np.isnat(self.offset)

    @cached_property
    def own_zone(self) -> Zone:
        """One that has all the stated offsets, if there is any such."""
        stated = self.has_offset
        return zone_of((self.clock - self.offset)[stated], self.offset[stated]) if stated.any() else None

    def local(self, zone: Zone) -> Times:
        """As the clocks of the zone show them. A value with no offset is in that zone already.

        With no zone, the values of one place stay as written, and those of several take one of their offsets.
        """
        if not self.has_offset.any():
            return self.clock
        instants = self.clock - self.offset
        return np.where(self.has_offset, instants + offsets_at(instants, zone or self._likely_zone()), self.clock)

    def instants(self, zone: Zone) -> Times:
        """In UTC, so that their differences are true lengths. With no zone and no offset, they are as written."""
        if self.has_offset.any():
            zone = zone or self._likely_zone()
        if zone is None:
            return self.clock
        instants = self.clock - self.offset
        is_local = ~self.has_offset & ~np.isnat(self.clock)
        instants[is_local] = instants_of(self.clock[is_local], zone)
        return instants

    def refuse(self, faulty: Bools, cause: str) -> None:
        if faulty.any():
            raise self.fault(int(faulty.argmax()), cause)

    def _likely_zone(self) -> datetime.tzinfo:
        self.refuse(self.has_time & ~self.has_offset, LACKS_OFFSET)
        if self.own_zone:
            return self.own_zone
        # Programs write UTC wherever they run, so another offset says more of the place.
        offsets, counts = np.unique(self.offset[self.has_offset & self.offset.astype(bool)], return_counts=True)
        return datetime.timezone(offsets[counts.argmax()].item())


def read_dates(cells: Sequence[Any], fault: Fault, order: Order | None = None) -> Dates:
    """A column's timestamps, to the second. A range stands for its start.

    `order` says how to read 01/02/03. Without it, the column itself must show the order.
    """
    return _read(cells, (len(cells),), fault, order)


def read_date_columns(table: Rows, columns: Sequence[str], order: Order | None = None) -> Dates:
    """Columns by rows. They are read together, so that one can settle whether another has the day or month first."""
    rows = table.frame.index

    def fault(at: int, cause: str) -> InputError:
        column, row = divmod(at, len(rows))
        return table.error(rows[row], columns[column], cause)

    cells = [cell for column in columns for cell in table.frame[column].tolist()]
    return _read(cells, (len(columns), len(rows)), fault, order)


def _read(cells: Sequence[Any], shape: tuple[int, ...], fault: Fault, order: Order | None) -> Dates:
    column = _Column(cells, fault, _STAMPS)
    parts = column.parts
    days, valid = column.days(order or column.settle_order())
    column.refuse(~valid, f"is no day of the calendar; {FIX}")
    of_day = column.seconds_of_day()
    is_serial = parts["is_serial"] > 0
    seconds = np.where(is_serial, parts["serial"], days * DAY_SECONDS + of_day)
    clock = np.where(column.filled, seconds.astype("datetime64[s]"), np.datetime64("NaT", "s"))
    is_zoned = parts["is_zoned"] > 0
    column.refuse((parts["zone_hour"] > 14) | (parts["zone_minute"] > 59), "has no such offset from UTC")
    ahead = parts["sign"] * (parts["zone_hour"] * 3600 + parts["zone_minute"] * 60)
    offset = np.where(is_zoned, ahead.astype("timedelta64[s]"), np.timedelta64("NaT", "s"))
    is_timed = (of_day > 0) | (parts["serial"] % DAY_SECONDS > 0) | is_zoned
    shows_time = ((parts["shows_time"] > 0) | is_serial).reshape(shape)
    has_time = shows_time & is_timed.reshape(shape).any(axis=-1, keepdims=True)
    return Dates(clock.reshape(shape), shows_time, has_time, offset.reshape(shape), fault)


def read_clock_seconds(cells: Sequence[Any], fault: Fault) -> Ints:
    """Times of day, such as 18:30, 6:30 PM or 24:00, as seconds from midnight."""
    # A workbook's 24:00 arrives as a duration.
    column = _Column(["24:00" if cell == "1 day, 0:00:00" else cell for cell in cells], fault, _CLOCKS)
    column.refuse(~column.filled, "is blank")
    return column.seconds_of_day()


def is_date(cell: Any) -> bool:
    """Whether the cell is written as a date. A bare number could be anything, so it is not."""
    shape = _shape(cell)
    return bool(shape.strip("0.,") or shape.count(".") == 2) and _match(shape, _STAMPS) is not None


def is_clock(cell: Any) -> bool:
    return _match(_shape(cell), _CLOCKS) is not None


def _shape(cell: Any) -> str:
    return _tidy([cell]).translate(_TO_SHAPE)


def _tidy(cells: Sequence[Any]) -> str:
    """The cells as lines of one text, which is far quicker to fold than each alone."""
    typed = [c if type(c) is str else str(c).removesuffix(".0") for c in cells]
    text = "\0".join(typed).replace("\n", " ").replace("\0", "\n")
    text = (text if text.isascii() else unicodedata.normalize("NFKC", text)).lower().replace("'", "")
    return re.sub("  +", " ", text) if "  " in text else text


def _match(shape: str, patterns: Sequence[re.Pattern[str]]) -> re.Match[str] | None:
    # Without seconds or a T, 08:00-09:00 is a range and not an offset.
    shape = re.sub(r"(?<= )(00?:00) ?-00?:00$", r"\1", shape)
    return next(filter(None, (pattern.fullmatch(shape) for pattern in patterns)), None)


def _by_shape(text: str) -> Iterator[tuple[str, Ints]]:
    codes, shapes = pd.factorize(np.array(text.translate(_TO_SHAPE).split("\n"), object))
    positions = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return zip(shapes, positions, strict=True)


class _Column:
    """The numbered parts of every cell; 0 where a cell has no such part."""

    def __init__(self, cells: Sequence[Any], fault: Fault, patterns: Sequence[re.Pattern[str]]) -> None:
        self.cells, self.fault = cells, fault
        self.parts: dict[str, Ints] = defaultdict(lambda: np.zeros(len(cells), np.int64))
        self.filled = np.zeros(len(cells), bool)
        text = _tidy(cells)
        characters = np.frombuffer(f"{text}\n".encode("utf-32-le"), np.uint32)
        starts = np.append(0, np.flatnonzero(characters == ord("\n")) + 1)
        is_unread = np.zeros(len(cells), bool)
        for shape, at in _by_shape(text):
            if not shape:
                continue
            self.filled[at] = True
            if patterns is _STAMPS and _SERIAL.fullmatch(shape):
                self._take_serials(at)
            elif match := _match(shape, patterns):
                self._take(match, at, characters, starts[at])
            else:
                is_unread[at] = True
        kind = f"a date; {FIX}" if patterns is _STAMPS else "a time of day; write it as 18:00"
        self.refuse(is_unread, f"is not {kind}")

    def _take_serials(self, at: Ints) -> None:
        days = np.array([str(self.cells[i]).replace(",", ".").lstrip("'") for i in at], float) - SERIAL_OF_1970
        # Serial numbers are often cut to a few decimals, so their seconds mean nothing.
        self.parts["serial"][at] = np.round(days * 1440) * 60
        self.parts["is_serial"][at] = 1

    def _take(self, match: re.Match[str], at: Ints, characters: NDArray[np.uint32], starts: Ints) -> None:
        found, parts = {name: text for name, text in match.groupdict().items() if text}, self.parts
        for name in set(found).intersection(_NUMBERS):
            value = np.zeros(len(at), np.int64)
            for place in range(*match.span(name)):
                value = 10 * value + characters[starts + place] - ord("0")
            parts[name][at] = value
        if "name" in found:
            parts["month"][at] = _MONTH_OF[found["name"]]
        half = found.get("half", found.get("half_before", " "))[0]
        marks = {
            "half": (half in "a上") + 2 * (half in "p下"),
            "sign": {"+": 1, "-": -1}.get(found.get("sign", ""), 0),
            "is_zoned": "sign" in found or "utc" in found,
            "shows_time": "hour" in found,
            "is_short": found.get("year") == "00",
            "is_open": "first" in found,
            "is_dotted": found.get("mark") == ".",
        }
        for name, mark in marks.items():
            if mark:
                parts[name][at] = mark

    def refuse(self, faulty: Bools, cause: str) -> None:
        if faulty.any():
            causes = {at: f"'{self.cells[at]}' {cause}" for at in np.flatnonzero(faulty).tolist()}
            faults = (self.fault(at, text) for at, text in causes.items())
            error = BadDatesError(all_at_once(faults, len(causes)))
            error.causes = causes
            raise error

    def seconds_of_day(self) -> Ints:
        hour, minute, second, half = (self.parts[name] for name in ("hour", "minute", "second", "half"))
        seconds = np.where(half > 0, hour % 12 + 12 * (half - 1), hour) * 3600 + minute * 60 + second
        impossible = (minute > 59) | (second > 59) | (seconds > DAY_SECONDS) | ((half == 1) & (hour > 12)) | (hour > 24)
        self.refuse(impossible, "has no such time of day")
        return seconds

    def days(self, order: Order) -> tuple[Ints, Bools]:
        """Days from 1970 under this order, and which of them the calendar has."""
        parts = self.parts
        year, month, day = parts["year"], parts["month"], parts["day"]
        if (is_open := parts["is_open"] > 0).any():
            typed = dict(zip(order, (parts["first"], parts["second_part"], year), strict=True))
            year, month, day = (
                np.where(is_open, typed[letter], known) for letter, known in zip("ymd", (year, month, day), strict=True)
            )
        year = np.where(parts["is_short"], FIRST_SHORT_YEAR + (year - FIRST_SHORT_YEAR) % 100, year)
        days, valid = calendar_days(year, month, day)
        return days, valid | ~self.filled | (parts["is_serial"] > 0)

    def settle_order(self) -> Order:
        is_open = self.parts["is_open"] > 0
        if not is_open.any():
            return "dmy"
        orders: list[Order] = ["dmy", "mdy", "ymd"] if self.parts["is_short"][is_open].all() else ["dmy", "mdy"]
        read = {order: self.days(order) for order in orders}
        fitting = {order: days[is_open] for order, (days, valid) in read.items() if valid[is_open].all()}
        if not fitting:
            return self._least_faulty(read["dmy"][1], read["mdy"][1])
        if "dmy" in fitting and self.parts["is_dotted"][is_open].all():
            fitting.pop("mdy", None)  # no country writes the month first with dots
        # The year is seldom first, so that reading counts only where it draws the dates closer together.
        if "ymd" in fitting and any(np.ptp(fitting[o]) <= np.ptp(fitting["ymd"]) for o in fitting if o != "ymd"):
            del fitting["ymd"]
        first, *others = fitting
        differs = np.any([fitting[order] != fitting[first] for order in others], axis=0)
        if not differs.any():
            return first
        at = int(np.flatnonzero(is_open)[differs.argmax()])
        readings = " or ".join(dict.fromkeys(str(np.datetime64(int(read[order][0][at]), "D")) for order in fitting))
        cause = f"'{self.cells[at]}' could be {readings}, and no other row settles it; {FIX}"
        error = UnsettledOrderError(str(self.fault(at, cause)))
        error.orders = list(fitting)
        raise error

    def _least_faulty(self, as_day_first: Bools, as_month_first: Bools) -> Order:
        """No order fits all rows: either they mix two, or one is no date at all."""
        only = {"day": as_day_first & ~as_month_first, "month": as_month_first & ~as_day_first}
        rare, usual = sorted(only, key=lambda part: (only[part].sum(), -only[part].argmax()))
        example = self.cells[int(only[usual].argmax())]
        self.refuse(only[rare], f"has the {rare} first, but '{example}' has the {usual} first; {FIX}")
        return "dmy" if usual == "day" else "mdy"


def calendar_days(year: Ints, month: Ints, day: Ints) -> tuple[Ints, Bools]:
    """Days from 1970, and which of them the calendar has."""
    months = (year - 1970) * 12 + month - 1
    distinct, which = np.unique(months, return_inverse=True)
    first, following = (
        (distinct + ahead).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)[which] for ahead in (0, 1)
    )
    return first + day - 1, (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
