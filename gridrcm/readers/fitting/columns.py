"""A log or a register with its columns under our names, read one typed column at a time."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import cast

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.names import name_key
from gridrcm.cases.numerals import assumed_marks, decimal_marks
from gridrcm.cases.rows import Cell
from gridrcm.cases.settings import Settings
from gridrcm.errors import InputError, cell_error, choose
from gridrcm.readers.days import first_days_of_years
from gridrcm.readers.tables import number
from gridrcm.readers.tables.columns import NOT_GIVEN, label
from gridrcm.readers.tables.dates import Order
from gridrcm.readers.tables.raw_columns import RawTable
from gridrcm.readers.tables.table import BadCell

STILL_OPEN = (*NOT_GIVEN, "open", "ongoing", "still out", "tbd", "未恢复", "未结束")
HOURS_A_UNIT = {"duration_hours": 1.0, "duration_minutes": 1 / 60, "duration_days": 24.0}
SAMPLE_ROWS = 50_000  # several times the days in a long log, so that a column of days is seen to repeat


@dataclass(frozen=True)
class Names:
    """A column of names: `codes` index `shown` and `keys`, in order of first use. A blank has the code -1."""

    codes: Ints
    shown: list[str]
    keys: list[str]


@dataclass(frozen=True)
class Moments:
    """A column of dates in days from 1970, and NaN where blank. Differences of `instant` are true lengths."""

    clock: Floats
    instant: Floats
    has_time: Bools


@dataclass(frozen=True)
class Listing:
    """A bad cell reads as a blank and is noted, since whether its row counts is known only later."""

    raw: RawTable
    headers: dict[str, str]  # the user's name for each of our columns that is there
    date_order: Order | None
    unused: list[str]
    faults: dict[str, dict[int, str]] = field(default_factory=dict)  # the cause, by our column and the row's number
    unknown_words: dict[str, Bools] = field(default_factory=dict)  # by our column
    moments: dict[str, Moments] = field(default_factory=dict)  # by our column, once `times` has read them

    def __contains__(self, column: str) -> bool:
        return column in self.headers

    def __len__(self) -> int:
        return len(self.raw.frame)

    @property
    def rows(self) -> Ints:
        return self.raw.frame.index.to_numpy()

    def use(self, column: str, header: str) -> None:
        self.headers[column] = header
        if header in self.unused:
            self.unused.remove(header)

    def cell(self, column: str, position: int) -> str:
        return str(self.raw.frame[self.headers[column]].iloc[position])

    def error(self, position: int, column: str, cause: str) -> InputError:
        return cell_error(self.raw.source, self.rows[position], self.headers.get(column, column), cause)

    def flag(self, faulty: Bools, column: str, cause: str | Callable[[int], str]) -> None:
        """Note these cells as bad. A callable cause is given the position, and `{asset}` stands for the row's asset."""
        causes = self.faults.setdefault(column, {})
        assets = self.raw.frame[self.headers["asset"]].to_numpy()
        for position, row in zip(np.flatnonzero(faulty).tolist(), self.rows[faulty].tolist(), strict=True):
            text = cause(position) if callable(cause) else cause.replace("{asset}", f"'{assets[position]}'")
            causes.setdefault(row, text)

    def is_bad(self, columns: Iterable[str]) -> Bools:
        return np.isin(self.rows, [row for column in columns for row in self.faults.get(column, ())])

    def bad_cells(self) -> list[BadCell]:
        return [
            BadCell(row, self.headers.get(column, column), cause)
            for column, causes in self.faults.items()
            for row, cause in causes.items()
        ]

    def drop(self, rows: Bools) -> None:
        self.raw.frame.drop(index=self.rows[rows], inplace=True)

    def names(self, column: str) -> Names:
        if column not in self:
            return Names(np.full(len(self), -1), [], [])
        codes, cells = pd.factorize(self.raw.frame[self.headers[column]].to_numpy())
        as_text = label(column)
        shown = np.array([cell and str(as_text.convert(cell, set())) if cell != 0 else "0" for cell in cells], object)
        merged, keys = pd.factorize(np.array([name_key(name) or None for name in shown], object))
        _, first = np.unique(merged, return_index=True)
        return Names(merged[codes], shown[first[merged[first] >= 0]].tolist(), keys.tolist())

    def distinct(self, column: str) -> tuple[Ints, np.ndarray]:
        """Cells and each row's place among them. Where few repeat, looking for repeats costs more than it saves."""
        cells = self.raw.frame[self.headers[column]].to_numpy()
        sample = cells[:SAMPLE_ROWS]
        return (np.arange(len(cells)), cells) if 2 * len(set(sample)) > len(sample) else pd.factorize(cells)

    def numbers(self, column: str, *, required: bool = False) -> Floats:
        if column not in self:
            return np.full(len(self), np.nan)
        header = self.headers[column]
        codes, cells = self.distinct(column)
        kind = number(column, required=required, least=0)
        # Semicolons point to a decimal comma, where 1.234 needs a closer look.
        if self.raw.delimiter != ";" and (plain := kind.convert_plain(cells.tolist(), {"."})) is not None:
            return plain[codes]
        codes, cells = pd.factorize(self.raw.frame[header].to_numpy())
        typed = {cell for cell in cells if isinstance(cell, str)}
        marks = decimal_marks(typed) or assumed_marks(self.raw.delimiter, typed)
        values = np.full(len(cells), np.nan)
        in_hours = number("duration_hours", required=required, least=0)
        causes = {}
        for distinct, cell in enumerate(cells.tolist() if required else blanked(cells)):
            try:
                if column in HOURS_A_UNIT and (column == "duration_hours" or str(cell).count(":") == 2):
                    # A spreadsheet's 36:00:00 is hours, whatever unit the header names.
                    values[distinct] = float(in_hours.convert(cell, marks)) / HOURS_A_UNIT[column]
                else:
                    values[distinct] = kind.convert(cell, marks)
            except ValueError as error:
                causes[distinct] = str(error)
        self.flag_cells(column, codes, causes)
        return cast(Floats, values[codes])

    def flag_cells(self, column: str, codes: Ints, causes: dict[int, str]) -> None:
        self.flag(np.isin(codes, list(causes)), column, lambda position: causes[codes[position]])

    def years(self, column: str) -> Floats:
        """The first day of the year in each cell that holds a year alone, and NaN elsewhere."""
        if column not in self:
            return np.full(len(self), np.nan)
        codes, cells = self.distinct(column)
        return first_days_of_years(cells.tolist())[codes]

    def days(self, column: str) -> Floats:
        """Days from 1970 by the clock, and NaN where blank."""
        return self.moments[column].clock if column in self.moments else np.full(len(self), np.nan)


def blanked(cells: np.ndarray) -> list[Cell]:
    words = {spelt for word in STILL_OPEN for spelt in (word, word.upper(), word.capitalize())} | {"NaN", "NaT"}
    return ["" if cell in words else cell for cell in cells.tolist()]


def date_order(settings: Settings) -> Order | None:
    stated = settings.text("records.date_order")
    return cast(Order, choose(f"date_order in {settings.source}:", stated, ("dmy", "mdy", "ymd"))) if stated else None
