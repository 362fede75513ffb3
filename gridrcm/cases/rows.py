"""Where a table comes from, and what a case keeps of it once it is read."""

import datetime
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import pandas as pd

from gridrcm.errors import InputError

Cell: TypeAlias = str | float | int | datetime.date | datetime.time
CARRIED = "carried: "  # before the name of a column that is only passed on, so that it is never taken for another


@dataclass(frozen=True)
class Sheet:
    path: Path
    name: str


TableSource: TypeAlias = str | os.PathLike[str] | Sheet | pd.DataFrame


class Rows(Protocol):
    """Typed rows that know where they came from, so that a later error can name the file, row and column."""

    @property
    def source(self) -> str: ...

    @property
    def frame(self) -> pd.DataFrame:
        """It has every declared column, and is indexed by row number in the source."""

    def error(self, row: int, column: str, cause: str) -> InputError: ...

    def refuse(self, faulty: Any, column: str, cause: str | Callable[[Any], str]) -> None:
        """Raise one error for all the rows marked in `faulty`. A callable cause is given each row."""
