"""Finding the judgements, and bringing every layout to the plain table with a row an answer."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from gridrcm.cases.names import header_key
from gridrcm.cases.rows import Sheet, TableSource
from gridrcm.errors import InputError, listing
from gridrcm.messages import collect, note, warn
from gridrcm.readers.folder import is_case, locate, open_case
from gridrcm.readers.tables import Column, Table, read_table, text
from gridrcm.readers.tables.cells import HEADER_SEARCH_ROWS, WORKBOOK_SUFFIXES, Cells, read_cells, sheet_names
from gridrcm.readers.tables.table import has_column
from gridrcm.readers.weights.answers import VECTORS, Answer, expert_name, gather
from gridrcm.readers.weights.blocks import block_answers
from gridrcm.readers.weights.square import square_answers
from gridrcm.readers.weights.survey import survey_answers

PLAIN_HEADERS = {"versus", *VECTORS}


def expert_tables(source: Any) -> tuple[str, dict[str, TableSource]]:
    """A name for the source, and its tables by kind: `experts` for best-worst answers, `pairwise` for AHP."""
    if is_case(source, "experts", "pairwise"):
        case = open_case(source, "matrix", "grid")
        name = case.name
        found = [table for kind in ("experts", "pairwise") if (table := case.optional(kind)) is not None]
        if not found:
            case.required("experts")
    else:
        table = source if isinstance(source, pd.DataFrame) else locate(source, "matrix")
        name, found = str(table) if isinstance(table, Path) else "experts", [table]
    return name, {kind: table for table in found for kind in _kinds(table)}


def _kinds(source: TableSource) -> set[str]:
    if answers := _laid_out(source, "experts")[1]:
        return {_kind(answer) for answer in answers}
    return {"pairwise" if has_column(source, "experts", "versus") else "experts"}


def _kind(answer: Answer) -> str:
    return "pairwise" if answer.versus else "experts"


def read_judgements(source: TableSource, kind: str, columns: Sequence[Column]) -> Table:
    """The plain table, with the column `expert` and these."""
    name, answers = _laid_out(source, kind)
    if answers := [answer for answer in answers if _kind(answer) == kind]:
        return gather(name, answers, [text("expert"), *columns])
    table = read_table(source, kind, [text("expert"), *columns])
    if (table.frame["expert"] == "").all():
        table.frame["expert"] = "1"
    table.refuse(table.frame["expert"] == "", "expert", "is blank")
    return table


def _laid_out(source: TableSource, kind: str) -> tuple[str, list[Answer]]:
    """The source's name and its answers; none if it is a plain table. A workbook may have a sheet for each expert."""
    if isinstance(source, pd.DataFrame) and set(source.index) <= set(source.columns) and not source.index.name:
        source = source.rename_axis("criteria")
    with collect(is_muted=True):  # a plain table is read again, and speaks then
        if _is_plain(first := read_cells(source, kind, {"criterion", *PLAIN_HEADERS})):
            return first.source, []
    path = Path(source) if isinstance(source, str | os.PathLike) else Path()
    if path.suffix.lower() not in WORKBOOK_SUFFIXES or len(names := sheet_names(path)) == 1:
        return first.source, _answers(read_cells(source, kind, ()), "")
    found = {name: _answers(read_cells(Sheet(path, name), kind, ()), expert_name(name)) for name in names}
    if any(found.values()) and (unused := [name for name in names if not found[name]]):
        warn(f"{path}: no judgements were found in these sheets: {listing(unused)}.")
    return str(path), [answer for answers in found.values() for answer in answers]


def _is_plain(sheet: Cells) -> bool:
    headers = ({header_key(str(cell)) for cell in cells} for _, cells in sheet.rows[:HEADER_SEARCH_ROWS])
    return any("versus" in keys or (keys & {"criterion", "expert"} and keys & PLAIN_HEADERS) for keys in headers)


def _answers(sheet: Cells, unnamed: str) -> list[Answer]:
    if not sheet.rows:
        raise InputError(f"{sheet.source}: is empty")
    if answers := survey_answers(sheet):
        layout = "a survey with a row for each expert"
    elif answers := block_answers(sheet, unnamed):
        layout = "best-to-others and others-to-worst blocks"
    elif answers := square_answers(sheet, unnamed):
        layout = "a square matrix for each expert"
    else:
        return []
    sense = " A value is how far the row's criterion, or the first named, outweighs the other." * bool(
        answers[0].versus
    )
    note(f"{sheet.source}: was read as {layout}.{sense}")
    return answers
