"""Best-to-others and others-to-worst vectors, each under or beside its heading."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

from gridrcm.cases.names import name_key
from gridrcm.cases.rows import Cell
from gridrcm.errors import InputError
from gridrcm.readers.tables.cells import Cells, Row
from gridrcm.readers.tables.summaries import summary_kind
from gridrcm.readers.weights.answers import (
    VECTORS,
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

_CHOICE = re.compile(r"(?:best|worst|最[优劣差])(?: criterion)?")


@dataclass(frozen=True)
class Vector:
    """`labels` may name the expert, or the best or worst criterion. An entry is a criterion, cell, row and position."""

    expert: str
    labels: list[Cell]
    entries: list[tuple[str, Cell, int, int]]


def block_answers(sheet: Cells, unnamed: str) -> list[Answer]:
    sheet, found, title = _without_remarks(sheet), list[tuple[str, str, Vector]](), ""
    for at, (_, cells) in enumerate(sheet.rows):
        filled = [cell for cell in cells if cell != ""]
        starts = [i for i, cell in enumerate(cells) if _heading(cell)]
        if (
            not starts
            and len(filled) <= 2
            and filled
            and names_an_expert(filled[0])
            and not _in_block(found, sheet, at)
        ):
            title = expert_name(filled[-1])
        for start, end in zip(starts, [*starts[1:], None], strict=False):
            found += [(_heading(cells[start]), title, vector) for vector in _vectors(sheet, at, start, end)]
    counts, answers = Counter[tuple[str, str]](), []
    unnamed = unnamed if len({column for column, _, _ in found}) > 1 else ""
    for column, title, vector in found:
        expert = vector.expert or title
        if not expert:
            counts[column, unnamed] += 1
            number = counts[column, unnamed]
            expert = unnamed if unnamed and number == 1 else f"{unnamed} {number}".strip()
        chosen = {name_key(re.split("[:：]", str(label))[-1]) for label in vector.labels}
        answers += _left_unsaid(sheet, expert, column, vector, chosen, found)
        answers += [
            Answer(expert, name, column, cell, place(sheet, row, position), is_chosen=name_key(name) in chosen)
            for name, cell, row, position in vector.entries
            if cell != "" or name_key(name) not in chosen
        ]
    if answers:
        warn_of_unused_rows(sheet, {entry[2] for _, _, vector in found for entry in vector.entries})
    return answers


def _without_remarks(sheet: Cells) -> Cells:
    remarks = {i: str(cell) for _, cells in sheet.rows for i, cell in enumerate(cells) if is_remark(cell)}
    remarks = {i: name for i, name in remarks.items() if not any(is_judgement(cell_at(c, i)) for _, c in sheet.rows)}
    if not remarks or not any(_heading(cell) for _, cells in sheet.rows for cell in cells) or 0 in remarks:
        return sheet
    warn_of_unused_columns(sheet, remarks.values())
    return replace(
        sheet, rows=[(n, ["" if i in remarks else c for i, c in enumerate(cells)]) for n, cells in sheet.rows]
    )


def _left_unsaid(
    sheet: Cells, expert: str, column: str, vector: Vector, chosen: set[str], found: list[tuple[str, str, Vector]]
) -> list[Answer]:
    """A vector may leave out how its best or worst compares with itself."""
    criteria = {name_key(entry[0]): entry[0] for _, _, other in found for entry in other.entries}
    answered = {name_key(name) for name, cell, _, _ in vector.entries if cell != ""}
    return [
        Answer(expert, criteria[key], column, 1, place(sheet, *vector.entries[0][2:]), is_chosen=True)
        for key in sorted(chosen.intersection(criteria) - answered)
        if vector.entries
    ]


def _in_block(found: list[tuple[str, str, Vector]], sheet: Cells, at: int) -> bool:
    return any(entry[2] == sheet.rows[at][0] for _, _, vector in found[-1:] for entry in vector.entries)


def _heading(cell: Cell) -> str:
    key = re.sub(r"\(.*\)|vectors?|comparisons?|向量|:", "", name_key(str(cell))).strip()
    return next((column for column, pattern in VECTORS.items() if re.fullmatch(pattern, key)), "")


def _vectors(sheet: Cells, at: int, start: int, end: int | None) -> Iterator[Vector]:
    row, cells = sheet.rows[at]
    below = list(itertools.takewhile(lambda row: not any(map(_heading, row[1])), sheet.rows[at + 1 :]))
    if any(map(is_judgement, cells[start + 1 : end])):
        yield _beside_heading(sheet, at, start)
    elif start and below and is_judgement(cell_at(below[0][1], start)) and _name_before(below[0][1], start):
        yield from _below_heading(cells, _judged([(n, own[: start + 1]) for n, own in below]), start)
    else:
        header, *rest = [(n, [*[""] * start, *own[start:end]]) for n, own in [(row, cells), *below]]
        if not any(header[1][start + 1 :]) and rest and not any(map(is_judgement, rest[0][1])):
            header, *rest = rest
        if not (body := _judged(rest)):
            raise InputError(f"{place(sheet, row, start)}: no judgements follow this heading")
        yield from _under_header(sheet, header, body, start)


def _judged(rows: list[Row]) -> list[Row]:
    def holds_answers(row: Row) -> bool:
        label = next((str(cell) for cell in row[1] if cell != ""), "")
        return any(map(is_judgement, row[1])) and summary_kind(label) not in ("totals", "averages", "weights")

    return list(itertools.takewhile(holds_answers, rows))


def _name_before(cells: list[Cell], position: int) -> str:
    return next((str(cell) for cell in reversed(cells[:position]) if cell != "" and not is_judgement(cell)), "")


def _beside_heading(sheet: Cells, at: int, start: int) -> Vector:
    """The heading labels a row, and the criteria stand in a header above."""
    row, cells = sheet.rows[at]
    above = (own for _, own in reversed(sheet.rows[:at]) if len(own) > start + 2 and not any(map(is_judgement, own)))
    expert = expert_name(next((cell for cell in cells[:start] if cell != ""), ""))
    vector = _across(sheet, next(above, []), (row, cells), start)
    return Vector(expert, vector.labels, vector.entries)


def _below_heading(header: list[Cell], body: list[Row], start: int) -> Iterator[Vector]:
    """The heading tops a column, and the criteria, perhaps after their expert, stand to its left."""
    who, expert = next((i for i, cell in enumerate(header[:start]) if names_an_expert(cell)), -1), ""
    entries: dict[str, list[tuple[str, Cell, int, int]]] = {}
    for row, cells in body:
        criterion = _name_before(cells, start)
        if cell_at(cells, who) not in ("", criterion):
            expert = expert_name(cells[who])
        entries.setdefault(expert, []).append((criterion, cell_at(cells, start), row, start))
    return (Vector(name, [], own) for name, own in entries.items())


def _across(sheet: Cells, header: list[Cell], row: Row, start: int) -> Vector:
    number, cells = row
    labels, entries = [cell_at(cells, start)], []
    for position in range(start + 1, max(len(header), len(cells))):
        name, cell = str(cell_at(header, position)), cell_at(cells, position)
        if _CHOICE.fullmatch(name_key(name)):
            labels.append(cell)
        elif name:
            entries.append((name, cell, number, position))
        elif cell != "":
            raise InputError(f"{place(sheet, number, position)}: a value with no criterion named above it")
    return Vector("", labels, entries)


def _under_header(sheet: Cells, header: Row, body: list[Row], start: int) -> Iterator[Vector]:
    positions = [
        i for i in range(start + 1, max(len(cells) for _, cells in body)) if any(cell_at(c, i) for _, c in body)
    ]
    if _runs_down(sheet, header, body, start, positions):
        vectors = [
            Vector("", [cell_at(header[1], i)], [(str(cell_at(c, start)), cell_at(c, i), n, i) for n, c in body])
            for i in positions
        ]
    else:
        vectors = [_across(sheet, header[1], row, start) for row in body]
    for vector in vectors:
        label, criteria = vector.labels[0], {name_key(entry[0]) for entry in vector.entries}
        if "" in criteria:
            raise InputError(f"{place(sheet, header[0], start)}: a row of this block names no criterion")
        is_expert = name_key(str(label)) not in criteria and (len(vectors) > 1 or names_an_expert(label))
        yield Vector(expert_name(label) if is_expert else "", vector.labels, vector.entries)


def _runs_down(sheet: Cells, header: Row, body: list[Row], start: int, positions: list[int]) -> bool:
    """Whether the criteria are the rows. Every vector holds a 1, for its best or worst."""
    if len(body) == 1 or len(positions) == 1:
        return len(body) > 1
    if any(names_an_expert(cell) for cell in (header[1][start], *(cell_at(cells, start) for _, cells in body))):
        return False
    if any(map(names_an_expert, header[1])):
        return True
    is_one = [[name_key(str(cell_at(cells, i))) in ("1", "1.0", "ei") for i in positions] for _, cells in body]
    across, down = all(map(any, is_one)), all(map(any, zip(*is_one, strict=True)))
    if across == down:
        raise InputError(
            f"{place(sheet, header[0], start)}: it is not clear whether the rows or the columns are the experts; "
            "name them Expert 1, Expert 2 and so on"
        )
    return down
