"""A survey's export: a row for each expert, and a column for each question."""

import re

from gridrcm.cases.names import header_key, name_key
from gridrcm.cases.rows import Cell
from gridrcm.errors import InputError, unknown
from gridrcm.readers.tables.cells import HEADER_SEARCH_ROWS, Cells, Row
from gridrcm.readers.tables.summaries import without_closing_rows
from gridrcm.readers.weights.answers import (
    ROLES,
    VECTORS,
    Answer,
    cell_at,
    expert_name,
    is_judgement,
    place,
    warn_of_unused_columns,
)

# In order of preference.
EXPERT_HEADERS = ("expert", "专家", "respondent", "name", "姓名", "expert_id", "respondent_id", "response_id", "id")
_GAP = r"[\s_.:\-–\[(]+"
_PAIR = re.compile(r"(.+?)[\s_.]+(?:vs\.?|versus|over)[\s_.]+(.+)", re.IGNORECASE)


def survey_answers(sheet: Cells) -> list[Answer]:
    for at, (_, cells) in enumerate(sheet.rows[:HEADER_SEARCH_ROWS]):
        questions = {i: question for i, cell in enumerate(cells) if (question := _question(str(cell)))}
        is_pairwise = all(column == "value" for column, _, _ in questions.values())
        questions = {i: question for i, question in questions.items() if (question[0] == "value") == is_pairwise}
        body = sheet.rows[at + 1 :]
        # A lone question could as well be a title.
        is_answered = any(is_judgement(cell_at(own, i)) for _, own in body[:1] for i in questions)
        if len(questions) > 2 or (is_pairwise and is_answered):
            return _answers(sheet, sheet.rows[at], body, questions)
    return []


def _question(header: str) -> tuple[str, str, str] | None:
    """The plain table's column, the criterion, and what it is compared with."""
    for column, vector in VECTORS.items():
        if re.fullmatch(vector, header, re.IGNORECASE):
            return None
        short = (
            r"best[ _](?:to|over|vs\.?)[ _](.+)" if ROLES[column] == "best" else r"(.+)[ _](?:to|over|vs\.?)[ _]worst"
        )
        for pattern in (rf"(?:{vector}){_GAP}(.+)", rf"(.+?){_GAP}(?:{vector})[\])]?", short):
            if match := re.fullmatch(pattern, header, re.IGNORECASE):
                is_enclosed = match.start(1) > 0 and header[match.start(1) - 1] in "[("
                return column, match[1][:-1] if is_enclosed else match[1], ""
    pair = _PAIR.fullmatch(header)
    return ("value", pair[1], pair[2]) if pair else None


def _answers(sheet: Cells, header: Row, body: list[Row], questions: dict[int, tuple[str, str, str]]) -> list[Answer]:
    if not body:
        raise InputError(f"{sheet.source}: has a header but no rows")
    names = list(map(str, header[1]))
    position = {header_key(name).removesuffix("_criterion"): i for i, name in reversed(list(enumerate(names)))}
    who = next((position[key] for key in EXPERT_HEADERS if key in position), -1)
    known = {*questions, who, *(position.get(key) for key in ("expert_weight", *ROLES.values()))}
    warn_of_unused_columns(sheet, [name for i, name in enumerate(names) if name and i not in known])
    answers, criteria = [], {name_key(criterion): criterion for _, criterion, _ in questions.values()}
    for number, (row, cells) in enumerate(without_closing_rows(sheet.source, body), 1):
        if len(cells) > len(names):
            raise InputError(f"{place(sheet, row, len(cells) - 1)}: a value with no header above it")
        if not (expert := expert_name(cell_at(cells, who)) if who >= 0 else str(number)):
            raise InputError(f"{place(sheet, row, names[who])}: is blank")
        chosen = {column: str(cell_at(cells, position.get(role, -1))) for column, role in ROLES.items()}
        for column, name in chosen.items():
            if name and name_key(name) not in criteria:
                where = place(sheet, row, names[position[ROLES[column]]])
                raise InputError(f"{where}: {unknown('criterion', name, criteria.values())}")
        for i, (column, criterion, versus) in questions.items():
            is_chosen = name_key(chosen.get(column, "")) == name_key(criterion)
            # A form does not ask how the best compares with itself.
            cell: Cell = 1 if is_chosen and cell_at(cells, i) == "" else cell_at(cells, i)
            answers.append(Answer(expert, criterion, column, cell, place(sheet, row, names[i]), versus, is_chosen))
        if (i := position.get("expert_weight", -1)) >= 0:
            last, where = answers[-1], place(sheet, row, names[i])
            answers.append(Answer(expert, last.criterion, "expert_weight", cell_at(cells, i), where, last.versus))
    return answers
