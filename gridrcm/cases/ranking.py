"""A decision matrix, with its own rows of weights and of cost or benefit as they were typed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import NamedTuple

import pandas as pd

from gridrcm.cases.rows import Cell
from gridrcm.errors import InputError, cell_error
from gridrcm.messages import warn


@dataclass(frozen=True)
class CriterionRow:
    """`cells` has one for each criterion."""

    source: str
    row: int
    label: str
    cells: dict[str, Cell]

    @property
    def where(self) -> str:
        return f"{self.source}, row {self.row}"

    def error(self, criterion: str, cause: str) -> InputError:
        return cell_error(self.source, self.row, criterion, cause)

    def leave_out(self, reason: str) -> None:
        warn(f"{self.where}: '{self.label}' was taken as a row of weights, and left out: {reason}.")


class Matrix(NamedTuple):
    """`values` has a row an alternative and a column a criterion."""

    source: str
    values: pd.DataFrame
    weight_rows: Sequence[CriterionRow] = ()
    direction_rows: Sequence[CriterionRow] = ()
    units: Mapping[str, str] = MappingProxyType({})  # by column, where they are known
