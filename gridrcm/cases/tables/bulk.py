"""A table of any length as columns of raw cells. A long, regular one is never held as a list of rows."""

import io
import os
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridrcm.cases.tables.cells import MAX_ROWS, Cells, Row, TableSource, as_cell, cells_of_text, read_cells
from gridrcm.cases.tables.columns import text
from gridrcm.cases.tables.decoding import read_text
from gridrcm.cases.tables.layout import lay_out
from gridrcm.cases.tables.names import trim_all
from gridrcm.cases.tables.summaries import closing_label
from gridrcm.errors import InputError

LONG_ROWS = 5_000  # below this, reading row by row takes no time worth saving
HEAD_ROWS = 200  # enough for any title, the header and a row of units


@dataclass(frozen=True)
class RawTable:
    """`frame` has the columns as the user named them, and is indexed by row number in the source."""

    source: str
    frame: pd.DataFrame
    header_row: int
    delimiter: str | None


def read_raw(source: TableSource, what: str, headers: Collection[str], is_header: Callable[[str], bool]) -> RawTable:
    """The header is the row in which `is_header` knows most cells."""
    long = None
    if isinstance(source, pd.DataFrame):
        if LONG_ROWS < len(source) <= MAX_ROWS and not any(source.index.names):
            head = _by_rows(read_cells(source.head(HEAD_ROWS), what, headers), is_header)
            long = _continued(head, source.set_axis(pd.RangeIndex(1, len(source) + 1)))
    elif isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in (".csv", ".tsv", ".txt"):
        long = _long_text(Path(source), headers, is_header)
    return long or _by_rows(read_cells(source, what, headers), is_header)


def _by_rows(cells: Cells, is_header: Callable[[str], bool]) -> RawTable:
    def known(row: Row) -> int:
        return sum(is_header(str(cell)) for cell in row[1])

    header_row, names = max(cells.rows[:HEAD_ROWS], key=known, default=(0, []))
    rows, placed = lay_out(cells, [text(str(name)) for name in names if name != ""], "report", may_be_empty=True)
    columns = {column.name: values for column, values in placed if values or not rows}
    return RawTable(cells.source, pd.DataFrame(columns, pd.Index(rows, int), dtype=object), header_row, cells.delimiter)


def _long_text(path: Path, headers: Collection[str], is_header: Callable[[str], bool]) -> RawTable | None:
    content = read_text(path).rstrip("\n")
    lines = content.count("\n") + 1
    if not LONG_ROWS < lines <= MAX_ROWS:
        return None
    try:
        top = "\n".join(content.split("\n", HEAD_ROWS)[:-1])
        head = _by_rows(cells_of_text(top, path, headers), is_header)
        body = pd.read_csv(
            io.BytesIO(content.split("\n", head.header_row)[-1].encode()),
            sep=head.delimiter,
            header=None,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except (InputError, pd.errors.ParserError, pd.errors.EmptyDataError):
        return None  # reading row by row will name the fault
    if len(body) != lines - head.header_row:
        return None  # a quote spans lines, rightly or not
    return _continued(head, body.set_axis(pd.RangeIndex(head.header_row + 1, lines + 1)))


def _continued(head: RawTable, body: pd.DataFrame) -> RawTable | None:
    """The whole table, if it goes on as its head does and ends with no row of totals."""
    if body.shape[1] != head.frame.shape[1]:
        return None
    columns = {name: _cells(body.iloc[:, i]) for i, name in enumerate(head.frame.columns)}
    filled = np.array([cells != "" for cells in columns.values()])
    frame = pd.DataFrame(columns, body.index, dtype=object, copy=False)
    if not (is_filled := filled.any(axis=0)).all():
        frame = frame[is_filled]
    if frame.empty or not frame.head(len(head.frame)).index.equals(head.frame.index):
        return None
    if closing_label(list(frame.iloc[-1])) is not None:
        return None
    return RawTable(head.source, frame, head.header_row, head.delimiter)


def _cells(column: "pd.Series[Any]") -> NDArray[np.object_]:
    if pd.api.types.infer_dtype(column.to_numpy(), skipna=False) == "string":
        return np.array(trim_all(column.tolist()), object)
    codes, distinct = pd.factorize(column)
    values = (distinct.astype(str) if column.dtype.kind == "M" else distinct).tolist()
    return np.array([*map(as_cell, values), ""], object)[codes]  # a missing value has the code -1
