"""Square matrices of pairwise comparisons, one below another."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gridrcm.cases.names import name_key
from gridrcm.cases.rows import Cell
from gridrcm.errors import InputError
from gridrcm.readers.tables import Column
from gridrcm.readers.tables.cells import Cells, Row
from gridrcm.readers.tables.summaries import summary_kind
from gridrcm.readers.weights.answers import (
    Answer,
    cell_at,
    expert_name,
    is_judgement,
    is_remark,
    names_an_expert,
    place,
    warn_of_unused_columns,
    warn_of_unused_rows,
)

_COMPUTED = re.compile(r"priorit|eigen|weight|mean|root|product|rank|lambda|λ|consisten|^(?:c\.?[ir]\.?|gm|w)$|向量")
# A normalised matrix is often rounded to two decimals.
NORMALISED_TOLERANCE = 0.03


def square_answers(sheet: Cells, unnamed: str) -> list[Answer]:
    """Each row's criterion is compared with each column's. One triangle may be blank."""
    matrices, used = list[tuple[str, list[Answer]]](), set[int]()
    for at, (header, following) in enumerate(itertools.pairwise(sheet.rows)):
        if header[0] in used:
            continue
        if (side := _label_column(header[1], following[1])) is None:
            _refuse_stray_first_row(sheet, at)
            continue
        columns, body = _extent(sheet, header, sheet.rows[at + 1 :], side)
        above = [cell for cell in sheet.rows[at - 1][1] if cell != ""] if at else []
        for own, rows in _each_matrix(body, side):
            answers = _answers(sheet, columns, rows, side)
            if matrices and _is_normalised(answers):
                continue
            corner = [
                cell for cell in header[1][: side + 1] if names_an_expert(cell) and name_key(str(cell)) != "expert"
            ]
            titles = above if len(above) == 1 and names_an_expert(above[0]) else []
            matrices.append((expert_name(next(iter([*own, *corner, *titles]), "")), answers))
            used.update([header[0], *(row for row, _ in rows)])
    if matrices:
        warn_of_unused_rows(sheet, used)
    return [
        replace(answer, expert=name or (unnamed if unnamed and len(matrices) == 1 else f"{unnamed} {number}".strip()))
        for number, (name, answers) in enumerate(matrices, 1)
        for answer in answers
    ]


def _label_column(header: list[Cell], first: list[Cell]) -> int | None:
    """Where the row below a header starts with one of that header's names."""
    for side, cell in enumerate(first):
        names = [name_key(str(name)) for name in header[side + 1 :] if name != ""]
        is_name = cell != "" and not is_judgement(cell) and name_key(str(cell)) in names
        if is_name and len(names) > 1 and not any(map(is_judgement, header[side + 1 : side + 3])):
            return side if any(map(is_judgement, first[side + 1 :])) or len(first) == side + 1 else None
    return None


def _refuse_stray_first_row(sheet: Cells, at: int) -> None:
    (_, header), (row, first), *rest = sheet.rows[at : at + 3]
    if rest and (side := _label_column(header, rest[0][1])) is not None and any(map(is_judgement, first[side + 1 :])):
        raise InputError(f"{place(sheet, row, side)}: the matrix has no column named '{cell_at(first, side)}'")


def _extent(sheet: Cells, header: Row, below: list[Row], side: int) -> tuple[dict[int, str], list[Row]]:
    """The criteria by position, and their rows."""
    columns = dict(itertools.takewhile(lambda item: item[1], list(enumerate(map(str, header[1])))[side + 1 :]))
    keys = set(map(name_key, columns.values()))
    body = list(itertools.takewhile(lambda row: name_key(str(cell_at(row[1], side))) in keys, below))
    labels = {name_key(str(cells[side])) for _, cells in body}
    extra = {i: name for i, name in columns.items() if name_key(name) not in labels}
    for name in extra.values():
        if not summary_kind(name) and not is_remark(name) and not _COMPUTED.search(name_key(name)):
            raise InputError(f"{place(sheet, header[0], name)}: the matrix has no row of this name")
    for row, cells in below[len(body) : len(body) + 1]:
        name = str(cell_at(cells, side))
        is_full = all(is_judgement(cell_at(cells, i)) for i in columns if i not in extra)
        if row == body[-1][0] + 1 and is_full and name and not (summary_kind(name) or _COMPUTED.search(name_key(name))):
            raise InputError(f"{place(sheet, row, side)}: the matrix has no column named '{name}'")
    beside = [str(name) for name in header[1][side + 1 + len(columns) :] if name != ""]
    warn_of_unused_columns(sheet, [*extra.values(), *beside])
    for row, cells in body:
        if cell_at(cells, past := side + 1 + len(columns)) != "":
            raise InputError(f"{place(sheet, row, past)}: a value with no header above it")
    return {i: name for i, name in columns.items() if i not in extra}, body


def _each_matrix(body: list[Row], side: int) -> Iterator[tuple[list[Cell], list[Row]]]:
    """Under one header, a column to the left may name each matrix's expert."""
    groups: dict[Cell, list[Row]] = {}
    expert: Cell = ""
    beside = [cell_at(cells, side - 1) for _, cells in body]
    is_numbering = len(set(beside)) == len(body)
    for row, cell in zip(body, beside, strict=True):
        expert = expert if is_numbering or cell == "" else cell
        groups.setdefault(expert, []).append(row)
    return (([name] if name != "" else [], rows) for name, rows in groups.items())


def _answers(sheet: Cells, columns: dict[int, str], rows: list[Row], side: int) -> list[Answer]:
    return [
        Answer("", str(cells[side]), "value", cell, place(sheet, row, versus), versus)
        for row, cells in rows
        for position, versus in columns.items()
        if (cell := cell_at(cells, position)) not in ("", "-", "–", "—")
    ]


def _is_normalised(answers: list[Answer]) -> bool:
    """Whether each column adds up to 1, as in the working that often follows a matrix."""
    sums = dict.fromkeys((answer.versus for answer in answers), 0.0)
    try:
        for answer in answers:
            sums[answer.versus] += float(Column("value", "number").convert(answer.cell, {"."}))
    except ValueError:
        return False
    has_diagonal = any(name_key(answer.criterion) == name_key(answer.versus) for answer in answers)
    return has_diagonal and np.allclose(list(sums.values()), 1, atol=NORMALISED_TOLERANCE)
