"""A decision matrix's own rows of weights, and of cost or benefit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from gridrcm.cases.tables import Column, name_key
from gridrcm.cases.tables.cells import Cell, Cells, Row
from gridrcm.cases.tables.numerals import has_number, likely_marks
from gridrcm.cases.tables.summaries import is_benefit, summary_kind
from gridrcm.errors import InputError, cell_error
from gridrcm.messages import warn

_WEIGHT = Column("weight", "number", True, {"least": 0}, percent=True)
_SIGNS = {"1": True, "+1": True, "1.0": True, "-1": False, "-1.0": False}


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

    def weights(self) -> dict[str, float]:
        typed = [cell for cell in self.cells.values() if isinstance(cell, str)]
        marks, weights = likely_marks(typed), {}
        for criterion, cell in self.cells.items():
            try:
                weights[criterion] = float(_WEIGHT.convert(cell, marks))
            except ValueError as error:
                raise self.error(criterion, f"the weight {error}") from None
            if weights[criterion] > 1 and not str(cell).endswith("%") and any(c.endswith("%") for c in typed):
                raise self.error(criterion, f"'{cell}' has no %, as other weights do")
        if not any(weights.values()):
            raise InputError(f"{self.where}: every weight is 0")
        return weights

    def benefits(self) -> list[str]:
        directions = {criterion: _direction(cell) for criterion, cell in self.cells.items()}
        for criterion in (name for name, direction in directions.items() if direction is None):
            raise self.error(criterion, f"must be cost or benefit, not '{self.cells[criterion]}'")
        return [criterion for criterion, direction in directions.items() if direction]


def _direction(cell: Cell) -> bool | None:
    key = name_key(str(cell)).replace("−", "-").lstrip("'")
    return (_SIGNS | {"b": True, "c": False, "-": False}).get(key, is_benefit(key))


def split_off(sheet: Cells) -> tuple[Cells, list[Row], list[Row]]:
    """The sheet without its rows of weights and of directions, and then those. They may stand above the header."""
    weights = [
        (row, cells) for row, cells in sheet.rows if summary_kind(_label(cells)) == "weights" and has_number(cells)
    ]
    directions = [(row, cells) for row, cells in sheet.rows if _states_directions(cells)]
    # Criteria may be named Cost and Benefit, so the header is the first row of words that could be one.
    worded = [row for row in sheet.rows if not has_number(row[1]) and all(len(row[1]) >= len(d) for _, d in directions)]
    headers = [row for row in worded if row not in directions or summary_kind(_label(row[1])) != "directions"] or worded
    directions = [row for row in directions if row not in headers[:1]]
    apart = {row for row, _ in (*weights, *directions)}
    return replace(sheet, rows=[row for row in sheet.rows if row[0] not in apart]), weights, directions


def _label(cells: list[Cell]) -> str:
    """The first word that is no direction; failing that the first cell, as a row may be named Benefit."""
    words = (cell for cell in cells if cell != "" and not has_number([cell]) and _direction(cell) is None)
    return str(next(words, "" if has_number(cells[:1]) else cells[0]))


def _states_directions(cells: list[Cell]) -> bool:
    """Signs, single letters and a remark beside them count only under a label such as Direction."""
    label = _label(cells)
    rest = [cell for cell in cells if cell != ""]
    if label:
        rest.remove(label)
    known = sum(_direction(cell) is not None for cell in rest)
    if summary_kind(label) == "directions":
        return 2 * known > len(rest)
    return known == len(rest) and any(is_benefit(str(cell)) is not None for cell in rest)


def by_criterion(sheet: Cells, rows: list[Row], criteria: Sequence[str]) -> list[CriterionRow]:
    """The rows, with each cell under its name in the sheet's header."""
    if not rows:
        return []
    header = next(names for _, cells in sheet.rows if set(criteria) <= set(names := list(map(str, cells))))
    for row, cells in rows:
        if len(cells) > len(header):
            raise InputError(f"{sheet.source}, row {row}, column {len(cells)}: a value with no header above it")
    padded = ((row, cells, [*cells, *[""] * len(header)]) for row, cells in rows)
    return [
        CriterionRow(sheet.source, row, _label(cells), {name: full[header.index(name)] for name in criteria})
        for row, cells, full in padded
    ]
