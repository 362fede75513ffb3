"""A table as columns of raw cells, for a reader that settles for itself what each header means."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import pandas as pd

from gridrcm.cases.rows import TableSource
from gridrcm.readers.tables.cells import read_cells
from gridrcm.readers.tables.columns import text
from gridrcm.readers.tables.layout import find_header, lay_out


@dataclass(frozen=True)
class RawTable:
    """`frame` has the columns as the user named them, and is indexed by row number in the source."""

    source: str
    frame: pd.DataFrame
    header_row: int
    delimiter: str | None


def read_raw(source: TableSource, what: str, headers: Collection[str], is_header: Callable[[str], bool]) -> RawTable:
    """The header is the row in which `is_header` knows most cells."""
    cells = read_cells(source, what, headers)
    header_row, names = cells.rows[find_header(cells, is_header)]
    rows, placed = lay_out(cells, [text(str(name)) for name in names if name != ""], "report", may_be_empty=True)
    columns = {column.name: values for column, values in placed if values or not rows}
    return RawTable(cells.source, pd.DataFrame(columns, pd.Index(rows, int), dtype=object), header_row, cells.delimiter)
