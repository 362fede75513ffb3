"""Single answers found on a sheet, and the table that they make."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import pandas as pd

from gridrcm.cases.names import name_key
from gridrcm.cases.numerals import has_number, likely_marks
from gridrcm.cases.rows import Cell
from gridrcm.errors import InputError, listing
from gridrcm.messages import warn
from gridrcm.readers.tables import Column, Table
from gridrcm.readers.tables.cells import Cells

# Guo and Zhao's terms: equally, weakly, fairly, very and absolutely important.
TERMS = {"ei": 1.0, "wi": 2.0, "fi": 4.0, "vi": 6.0, "ai": 8.0}
FROM_BEST, TO_WORST = "best_to_this", "this_to_worst"
VECTORS = {
    FROM_BEST: r"bo|bto|b2o|best[ _-]*(?:to|over|vs\.?)[ _-]*(?:the )?(?:others?|this)|最优(?:对|到|比)其[他它]",
    TO_WORST: r"ow|otw|o2w|(?:others?|this)[ _-]*(?:to|over|vs\.?)[ _-]*(?:the.)?worst|其[他它](?:对|到|比)最[劣差]",
}
ROLES = {FROM_BEST: "best", TO_WORST: "worst"}
_EXPERT = re.compile(r"(?:expert|respondent|decision.maker|dm)(?![a-z]).*|专家.*|e ?\d+")


@dataclass(frozen=True)
class Answer:
    """`cell` belongs in `column` of the plain table. `is_chosen` marks the criterion named as best or worst."""

    expert: str
    criterion: str
    column: str
    cell: Cell
    place: str
    versus: str = ""
    is_chosen: bool = False


@dataclass(frozen=True)
class Gathered(Table):
    """Its rows are not the source's, so an error names the place that each answer came from."""

    places: list[dict[str, str]]

    def error(self, row: int, column: str, cause: str) -> InputError:
        own = self.places[row]
        return InputError(f"{own.get(column) or next(iter(own.values()))}: {cause}")


def gather(source: str, answers: Sequence[Answer], columns: Sequence[Column]) -> Gathered:
    marks = likely_marks([answer.cell for answer in answers if isinstance(answer.cell, str)])
    by_name = {column.name: column for column in columns}
    rows: dict[tuple[str, ...], dict[str, object]] = {}
    places: dict[tuple[str, ...], dict[str, str]] = {}
    for answer in answers:
        names = {"expert": answer.expert, "criterion": answer.criterion, "versus": answer.versus}
        key = tuple(map(name_key, names.values()))
        row, own = rows.setdefault(key, dict(names)), places.setdefault(key, {})
        if answer.column in own:
            raise InputError(
                f"{answer.place}: expert {answer.expert} has answered this already, in {own[answer.column]}"
            )
        own[answer.column] = answer.place
        try:
            row[answer.column] = by_name[answer.column].convert(answer.cell, marks)
        except ValueError as error:
            raise InputError(f"{answer.place}: {error}") from None
        if answer.is_chosen:
            role = ROLES[answer.column]
            if row[answer.column] != 1:
                raise InputError(f"{answer.place}: must be 1, as {answer.criterion} is named as the {role}")
            row[role] = True
    frame = pd.DataFrame(list(rows.values())).reindex(columns=[*by_name, *ROLES.values()])
    table = Gathered(source, frame, list(places.values()))
    for vector in by_name.keys() & VECTORS:
        missing = f"expert {{expert}} has no {'best-to-others' if vector == FROM_BEST else 'others-to-worst'} answer"
        table.refuse(frame[vector].isna(), vector, f"{missing} for {{criterion}}".format_map)
    return table


def place(sheet: Cells, row: int, column: str | int) -> str:
    """A column is given by its header, or by its position from 0."""
    return f"{sheet.source}, row {row}, column {column + 1 if isinstance(column, int) else repr(column)}"


def cell_at(cells: Sequence[Cell], position: int) -> Cell:
    return cells[position] if 0 <= position < len(cells) else ""


def is_judgement(cell: Cell) -> bool:
    return has_number([cell]) or name_key(str(cell)) in TERMS


def is_remark(header: Cell) -> bool:
    return bool(re.fullmatch(r"(?:remark|note|comment|description)s?|备注|说明", name_key(str(header))))


def names_an_expert(cell: Cell) -> bool:
    return bool(_EXPERT.fullmatch(name_key(str(cell))))


def expert_name(cell: Cell) -> str:
    """Messages put the word before the name themselves."""
    return re.sub(r"(?i)^expert[ :_]+(?=\S)", "", str(cell)).removesuffix(".0")


def warn_of_unused_columns(sheet: Cells, headers: Collection[str]) -> None:
    if headers:
        warn(f"{sheet.source}: these columns are not used: {listing(headers)}.")


def warn_of_unused_rows(sheet: Cells, used: Collection[int]) -> None:
    if rows := [row for row, cells in sheet.rows if row not in used and any(map(is_judgement, cells))]:
        warn(f"{sheet.source}: these rows hold numbers but are not read as judgements: {listing(rows)}.")
