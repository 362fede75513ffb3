"""A log or a register with its columns under our names, read one typed column at a time."""

from dataclasses import dataclass
from typing import cast

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.days import as_days, first_days_of_years, is_year
from gridrcm.cases.settings import Settings
from gridrcm.cases.tables import name_key, number
from gridrcm.cases.tables.bulk import RawTable
from gridrcm.cases.tables.cells import Cell
from gridrcm.cases.tables.columns import NOT_GIVEN, label
from gridrcm.cases.tables.dates import DAY_SECONDS, Order, UnsettledOrderError, read_clock_seconds, read_dates
from gridrcm.cases.tables.table import typed_table
from gridrcm.errors import InputError, cell_error, choose

STILL_OPEN = (*NOT_GIVEN, "open", "ongoing", "still out", "tbd", "未恢复", "未结束")
SAMPLE_ROWS = 50_000  # several times the days in a long log, so that a column of days is seen to repeat


@dataclass(frozen=True)
class Names:
    """A column of names: `codes` index `shown` and `keys`, in order of first use. A blank has the code -1."""

    codes: Ints
    shown: list[str]
    keys: list[str]


@dataclass(frozen=True)
class Listing:
    raw: RawTable
    headers: dict[str, str]  # the user's name for each of our columns that is there
    date_order: Order | None
    unused: list[str]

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

    def refuse(self, faulty: Bools, column: str, cause: str) -> None:
        """Raise for the first faulty row. `{asset}` in the cause stands for its asset."""
        if faulty.any():
            first = int(faulty.argmax())
            raise self.error(first, column, cause.replace("{asset}", f"'{self.cell('asset', first)}'"))

    def names(self, column: str, *, required: bool = False) -> Names:
        if column not in self:
            return Names(np.full(len(self), -1), [], [])
        codes, cells = pd.factorize(self.raw.frame[self.headers[column]].to_numpy())
        as_text = label(column)
        shown = np.array([cell and str(as_text.convert(cell, set())) if cell != 0 else "0" for cell in cells], object)
        merged, keys = pd.factorize(np.array([name_key(name) or None for name in shown], object))
        _, first = np.unique(merged, return_index=True)
        if required:
            self.refuse(merged[codes] < 0, column, "is blank")
        return Names(merged[codes], shown[first[merged[first] >= 0]].tolist(), keys.tolist())

    def _distinct(self, column: str) -> tuple[Ints, np.ndarray]:
        """Cells and each row's place among them. Where few repeat, looking for repeats costs more than it saves."""
        cells = self.raw.frame[self.headers[column]].to_numpy()
        sample = cells[:SAMPLE_ROWS]
        return (np.arange(len(cells)), cells) if 2 * len(set(sample)) > len(sample) else pd.factorize(cells)

    def numbers(self, column: str, *, required: bool = False) -> Floats:
        if column not in self:
            return np.full(len(self), np.nan)
        header = self.headers[column]
        codes, cells = self._distinct(column)
        kind = number(header, required=required, least=0)
        # Semicolons point to a decimal comma, where 1.234 needs a closer look.
        if self.raw.delimiter != ";" and (plain := kind.convert_plain(cells.tolist(), {"."})) is not None:
            return plain[codes]
        rows = self.rows[np.unique(codes, return_index=True)[1]].tolist()
        placed = [(kind, cells.tolist() if required else _blanked(cells))]
        return cast(
            Floats, typed_table(self.raw.source, rows, placed, self.raw.delimiter).frame[header].to_numpy()[codes]
        )

    def years(self, column: str) -> Floats:
        """The first day of the year in each cell that holds a year alone, and NaN elsewhere."""
        if column not in self:
            return np.full(len(self), np.nan)
        codes, cells = self._distinct(column)
        return first_days_of_years(cells.tolist())[codes]

    def days(self, column: str, clock_column: str = "", *, skips_years: bool = False) -> tuple[Floats, Floats | None]:
        """Days from 1970 by the clock, NaN where blank; and in UTC, if every date states its offset."""
        if column not in self or not len(self):
            return np.full(len(self), np.nan), None
        codes, cells = self._distinct(column)

        if skips_years:
            cells = np.array(["" if is_year(cell) else cell for cell in cells.tolist()], object)

        def fault(distinct: int, cause: str) -> InputError:
            return self.error(int((codes == distinct).argmax()), column, cause)

        try:
            dates = read_dates(_blanked(cells), fault, self.date_order)
        except UnsettledOrderError as error:
            choices = " or ".join(f'"{order}"' for order in error.orders)
            raise InputError(f"{error}, or set date_order = {choices} under [records] in case.toml") from None
        days = as_days(dates.clock)[codes]
        if clock_column in self:
            return np.where(days % 1 == 0, days + self._day_fractions(clock_column), days), None
        return days, None if dates.utc is None else as_days(dates.utc)[codes]

    def _day_fractions(self, column: str) -> Floats:
        codes, cells = pd.factorize(self.raw.frame[self.headers[column]].to_numpy())
        seconds = read_clock_seconds(
            [cell or "0:00" for cell in _blanked(cells)],
            lambda distinct, cause: self.error(int((codes == distinct).argmax()), column, cause),
        )
        return cast(Floats, seconds[codes] / DAY_SECONDS)


def _blanked(cells: np.ndarray) -> list[Cell]:
    words = {spelt for word in STILL_OPEN for spelt in (word, word.upper(), word.capitalize())} | {"NaN", "NaT"}
    return ["" if cell in words else cell for cell in cells.tolist()]


def date_order(settings: Settings) -> Order | None:
    stated = settings.text("records.date_order")
    return cast(Order, choose(f"date_order in {settings.source}:", stated, ("dmy", "mdy", "ymd"))) if stated else None
