"""What a column may hold, and the conversion of its raw cells."""

import datetime
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.cases.names import header_key, name_key
from gridrcm.cases.numerals import duration_hours, parse_number
from gridrcm.cases.rows import Cell
from gridrcm.errors import range_fault, unknown

# NA and a dash can be names, so in a column of text only the first two stand for a blank.
NOT_GIVEN = ("n/a", "n.a.", "na", "n.a", "nan", "null", "none", "-", "--", "–", "—", "——", "/", "无", "不适用")
_DATE = re.compile(r"\d{4}-\d\d-\d\d(?:[ T][\d:]+)?")


@dataclass(frozen=True)
class Column:
    """A required column must be there with every cell filled. Blank numbers read as NaN, blank text as ''."""

    name: str
    kind: Literal["text", "number", "integer", "choice"]
    required: bool = True
    limits: Mapping[str, float] = field(default_factory=dict)
    choices: Sequence[str] = ()
    words: Mapping[str, float] = field(default_factory=dict)
    percent: bool = False
    money: bool = False  # a currency sign may stand beside the number
    may_mix: bool = False  # percentages with plain numbers above 1
    is_verbatim: bool = False  # n/a is kept as typed

    @property
    def takes_percent(self) -> bool:
        """Shares and failure rates may be written as 3%, and so may a column that is marked `percent`."""
        is_share = min(self.limits.get("most", math.inf), self.limits.get("below", math.inf)) <= 1
        return self.percent or is_share or "failure_rate" in self.name

    def is_not_given(self, cell: Cell) -> bool:
        """Whether this is a word such as n/a, in a column that may be blank."""
        if self.required or self.is_verbatim or not isinstance(cell, str):
            return False
        if header_key(cell) in (*self.choices, *self.words):
            return False
        return name_key(cell) in (NOT_GIVEN[:2] if self.kind == "text" else NOT_GIVEN)

    @property
    def numeric(self) -> bool:
        return self.kind in ("number", "integer")

    def convert(self, cell: Cell, marks: set[str]) -> str | float:
        """The cell's value; a ValueError says what is wrong with it."""
        if cell == "" or self.is_not_given(cell):
            if self.required:
                raise ValueError("is blank")
            return math.nan if self.numeric else ""
        if self.numeric:
            return self._number(cell, marks)
        typed = str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
        if self.kind == "choice":
            if header_key(typed) not in self.choices:
                raise ValueError(unknown(self.name, typed, self.choices))
            return header_key(typed)
        return re.sub(r"^'(?=[=+\-@])", "", typed)  # the apostrophe that keeps a spreadsheet from running a name

    def convert_plain(self, cells: Sequence[Cell], marks: set[str]) -> Floats | None:
        """A whole column of ordinary numbers at once, or None if any cell needs a closer look."""
        if not self.numeric or marks != {"."} or not cells:
            return None
        if not self.required and "" in cells:
            given = self.convert_plain([cell for cell in cells if cell != ""], marks)
            if given is None:
                return None
            values = np.full(len(cells), math.nan)
            values[[cell != "" for cell in cells]] = given
            return values
        try:
            values = np.array(cells, float)
        except (ValueError, TypeError):
            return None
        is_whole = self.kind != "integer" or (np.trunc(values) == values).all()
        is_within = not any(range_fault(end, **self.limits) for end in (values.min(), values.max()))
        return values if is_whole and is_within and not any("_" in c for c in cells if isinstance(c, str)) else None

    def _number(self, cell: Cell, marks: set[str]) -> float:
        if self.name.endswith("_hours") and (hours := duration_hours(str(cell))) is not None:
            value = hours
        elif isinstance(cell, datetime.date | datetime.time) or _DATE.fullmatch(str(cell)):
            raise ValueError("holds a date, not a number; a spreadsheet turns 1/3 into one, so type =1/3")
        elif not isinstance(cell, str):
            value = float(cell)
        elif self.words and header_key(cell) in self.words:
            return self.words[header_key(cell)]
        else:
            value = parse_number(cell, marks, whole=self.kind == "integer", percent=self.takes_percent)
        if fault := range_fault(value, **self.limits):
            raise ValueError(fault)
        if self.kind == "integer" and not value.is_integer():
            raise ValueError(f"must be a whole number, not {value:g}")
        return value


def label(name: str) -> Column:
    """Text that every row must have."""
    return Column(name, "text")


def text(name: str) -> Column:
    return Column(name, "text", required=False)


def choice(name: str, choices: Sequence[str], *, required: bool = True) -> Column:
    return Column(name, "choice", required, choices=choices)


def number(name: str, *, required: bool = True, **limits: float) -> Column:
    """`limits` are least, above, most and below."""
    return Column(name, "number", required, limits, money="cost" in name.split("_"))


def integer(name: str, *, required: bool = True, **limits: float) -> Column:
    return Column(name, "integer", required, {"most": 2.0**53, **limits})
