"""Reading a decision matrix, its own rows of weights and of cost or benefit, and weights typed for its criteria."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.cases.names import header_key, name_key
from gridrcm.cases.numerals import has_number, likely_marks, parse_number
from gridrcm.cases.ranking import CriterionRow, Matrix
from gridrcm.cases.rows import Cell, TableSource
from gridrcm.errors import InputError, check_option, unknown
from gridrcm.messages import warn
from gridrcm.readers.tables import Column, Table
from gridrcm.readers.tables.cells import Cells, Row, read_cells
from gridrcm.readers.tables.summaries import hints_at_summary, is_benefit, summary_kind
from gridrcm.readers.tables.table import table_of

_WEIGHT = Column("weight", "number", True, {"least": 0}, percent=True)
_SIGNS = {"1": True, "+1": True, "1.0": True, "-1": False, "-1.0": False}
# A summary is often rounded to three figures.
SUMMARY_TOLERANCE = 0.005


def _weights_in(row: CriterionRow) -> dict[str, float]:
    typed = [cell for cell in row.cells.values() if isinstance(cell, str)]
    marks, weights = likely_marks(typed), {}
    for criterion, cell in row.cells.items():
        try:
            weights[criterion] = float(_WEIGHT.convert(cell, marks))
        except ValueError as error:
            raise row.error(criterion, f"the weight {error}") from None
        if weights[criterion] > 1 and not str(cell).endswith("%") and any(c.endswith("%") for c in typed):
            raise row.error(criterion, f"'{cell}' has no %, as other weights do")
    if not any(weights.values()):
        raise InputError(f"{row.where}: every weight is 0")
    return weights


def benefits_in(row: CriterionRow) -> list[str]:
    directions = {criterion: _direction(cell) for criterion, cell in row.cells.items()}
    for criterion in (name for name, direction in directions.items() if direction is None):
        raise row.error(criterion, f"must be cost or benefit, not '{row.cells[criterion]}'")
    return [criterion for criterion, direction in directions.items() if direction]


def _direction(cell: Cell) -> bool | None:
    key = name_key(str(cell)).replace("−", "-").lstrip("'")
    return (_SIGNS | {"b": True, "c": False, "-": False}).get(key, is_benefit(key))


def _split_off(sheet: Cells) -> tuple[Cells, list[Row], list[Row]]:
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


def _by_criterion(sheet: Cells, rows: list[Row], criteria: Sequence[str]) -> list[CriterionRow]:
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


def read_matrix(source: TableSource) -> Matrix:
    if isinstance(source, pd.DataFrame) and _names_are_in_the_index(source):
        source = source.rename_axis("name")
    sheet, weights, directions = _split_off(read_cells(source, "feeders", ()))
    table = table_of(sheet, [], others="numbers")
    names = table.frame.columns[0]
    table.require_unique(names)
    if table.frame.shape[1] < 2:
        raise InputError(f"{table.source}: needs a column of names, then a column for each criterion")
    values = _without_computed_rows(table).set_index(names)
    criteria = list(values)
    return Matrix(
        table.source, values, _by_criterion(sheet, weights, criteria), _by_criterion(sheet, directions, criteria)
    )


def own_weights(matrix: Matrix) -> dict[str, float]:
    first, *others = matrix.weight_rows
    if others:
        raise InputError(
            f"{others[0].where}: is a second row of weights, after row {first.row}; keep one, or give --weights"
        )
    return read_weights(_weights_in(first))


def _without_computed_rows(table: Table) -> pd.DataFrame:
    """A row such as North average is left out if its values bear the label out; either sign alone gets a warning."""
    names, values = table.frame.iloc[:, 0], table.frame.iloc[:, 1:]
    hinted = names.map(hints_at_summary)
    left_out = []
    for row in names.index[hinted | names.index.isin(names.index[[0, -1]])]:
        where = f"{table.source}, row {row}: '{names[row]}'"
        statistic = _statistic(values.loc[row], values[~hinted & (names.index != row)])
        if statistic and hinted[row]:
            warn(f"{where} looks like {statistic}, and was left out.")
            left_out.append(row)
        elif hinted[row]:
            warn(f"{where} is ranked as an alternative; delete it if it is a summary.")
        elif statistic and len(values) > 3 and (values.nunique() > 1).sum() > 1:  # with less, chance is likely
            warn(f"{where} looks like {statistic}, but is ranked; delete it if it is a summary.")
    return table.frame.drop(index=left_out)


def _statistic(row: pd.Series, others: pd.DataFrame) -> str | None:
    for name in ("sum", "mean") if len(others) > 1 else ():
        if np.allclose(row, others.agg(name), rtol=SUMMARY_TOLERANCE, atol=0):
            return f"the {name} of the other rows"
    # Shares or percentages, in a matrix whose other rows are neither.
    for whole in (1, 100) if len(row) > 1 and len(others) > 1 else ():
        if np.isclose(row.sum(), whole, rtol=1e-9) and not np.isclose(others.sum(axis=1), whole, rtol=0.5).any():
            return "a row of weights"
    return None


def _names_are_in_the_index(frame: pd.DataFrame) -> bool:
    if frame.index.name is not None or frame.empty:
        return False
    first = frame.dtypes.iloc[0]
    return not pd.api.types.is_integer_dtype(frame.index) or pd.api.types.is_float_dtype(first)


def read_weights(given: str | Mapping[str, Any]) -> dict[str, float]:
    """From a mapping, or text such as SAIFI=0.4,ENS=0.6. They are scaled to sum to 1."""
    pairs = list(_typed_weights(given) if isinstance(given, str) else dict(given).items())
    for name, weight in pairs:
        check_option(f"the weight of {name}", "none" if weight is None else weight, least=0)
    if len({header_key(str(name)) for name, _ in pairs}) < len(pairs):
        raise InputError("--weights names a criterion twice")
    if not (total := sum(weight for _, weight in pairs)):
        raise InputError("--weights must have a weight above 0")
    return {str(name): weight / total for name, weight in pairs}


def _typed_weights(text: str) -> Iterable[tuple[str, float]]:
    # A comma between digits is a decimal comma, unless another name=value begins there.
    for item in filter(str.strip, re.split(r"[;，；]|,(?!\d+%?\s*(?:[,;]|$))", text)):
        name, equals, value = (part.strip() for part in item.rpartition("="))
        try:
            if not name or not equals:
                raise ValueError("write each weight as NAME=VALUE")
            yield name, parse_number(value, {"," if "," in value else "."}, percent=True)
        except ValueError as error:
            raise InputError(f"--weights, at '{item.strip()}': {error}") from None


def match_criteria(names: Iterable[str], known: Iterable[str], where: str) -> list[str]:
    """The known criterion that each name spells."""
    by_key = {header_key(name): name for name in known}
    for name in names:
        if header_key(name) not in by_key:
            raise InputError(f"{where}: {unknown('criterion', name, by_key.values())}")
    return [by_key[header_key(name)] for name in names]
