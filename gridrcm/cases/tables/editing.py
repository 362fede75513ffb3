"""Changing some cells of a user's table, and nothing else in its file."""

import logging
import re
import shutil
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias
from xml.sax.saxutils import escape

from gridrcm.cases.tables.cells import Cells, Sheet, read_cells, sheet_part
from gridrcm.cases.tables.decoding import read_exactly
from gridrcm.cases.tables.worksheet import RECALCULATE
from gridrcm.errors import InputError
from gridrcm.files import staged
from gridrcm.messages import collect, logger, warn

# By row, then by column, both counted from 1. An empty text blanks the cell.
Edits: TypeAlias = Mapping[int, Mapping[int, str | float]]
_ROW = re.compile(r"<(?P<prefix>(?:\w+:)?)row\b(?P<attributes>[^>]*?)(?:/>|>(?P<cells>.*?)</(?P=prefix)row>)", re.S)
_CELL = re.compile(r"<((?:\w+:)?c)\b([^>]*?)(?:/>|>.*?</\1>)", re.S)
_FORMULA = re.compile(r"<(?:\w+:)?f[\s/>]")


def edit_table(source: Path | Sheet, before: Cells, edits: Edits, headers: set[str], decimal_mark: str) -> None:
    """The file is replaced only once its new copy reads back as the old one with these edits."""
    path = (source.path if isinstance(source, Sheet) else source).resolve()
    with staged(path.parent) as scratch:
        copy = scratch / path.name
        if isinstance(source, Sheet):
            _edit_sheet(source, copy, edits, before.source)
        else:
            edits = {row: {c: _typed(v, decimal_mark) for c, v in cells.items()} for row, cells in edits.items()}
            copy.write_bytes(_edited_text(path, before.delimiter or ",", edits))
        shutil.copymode(path, copy)
        _check_copy(Sheet(copy, source.name) if isinstance(source, Sheet) else copy, before, edits, headers)


def _typed(value: str | float, decimal_mark: str) -> str:
    if isinstance(value, str):
        return f"'{value}" if value.startswith(("=", "+", "-", "@")) else value
    digits = repr(float(value)).removesuffix(".0")
    return re.sub(r"(?<=\.\d{3})$", "0", digits).replace(".", decimal_mark)  # 1.234 could pass for 1234


def _edited_text(path: Path, delimiter: str, edits: Edits) -> bytes:
    content, encoding = read_exactly(path)
    body = content.lstrip("\ufeff").rstrip("\x1a")
    mark = re.escape(delimiter)
    field = re.compile(rf'( *"(?:[^"]|"")*+" *|[^{mark}\r\n]*)({mark}|\r\r\n|\r\n|\r|\n|\Z)')
    width = max(column for cells in edits.values() for column in cells)
    lines, cells = list[str](), list[str]()
    for found in field.finditer(body):
        cells.append(found[1])
        if found[2] == delimiter:
            continue
        changes = edits.get(len(lines) + 1, {})
        if changes or (len(lines) >= min(edits) and len(cells) > 1):
            cells += [""] * (width - len(cells))
        for column, value in changes.items():
            cells[column - 1] = _quoted(str(value), delimiter)
        lines.append(delimiter.join(cells) + found[2])
        cells = []
    try:
        return content.replace(body, "".join(lines), 1).encode(encoding)
    except UnicodeEncodeError as error:
        letters = error.object[error.start : error.end]
        raise InputError(f"{path}: its encoding, {encoding}, cannot hold '{letters}'; save it as CSV UTF-8") from None


def _quoted(text: str, delimiter: str) -> str:
    return '"' + text.replace('"', '""') + '"' if any(c in text for c in f'{delimiter}"\r\n') else text


def _check_copy(copy: Path | Sheet, before: Cells, edits: Edits, headers: set[str]) -> None:
    refusal = "so nothing was changed; save the table as a plain CSV UTF-8 file, and try again"

    def is_news(record: logging.LogRecord) -> bool:
        return str(copy.path if isinstance(copy, Sheet) else copy) not in record.getMessage()

    logger.addFilter(is_news)  # the original's warnings have been given
    try:
        with collect():
            found = _by_place(read_cells(copy, "", headers))
    except InputError as error:
        raise InputError(f"{before.source}: would not be readable with the new values, {refusal}") from error
    finally:
        logger.removeFilter(is_news)
    expected = _by_place(before) | {(row, c): value for row, cells in edits.items() for c, value in cells.items()}
    for row, column in sorted(expected.keys() | found.keys()):
        if found.get((row, column), "") != expected.get((row, column), ""):
            raise InputError(
                f"{before.source}, row {row}, column {column}: would not read back as it should "
                f"(is the cell merged, or formatted as a date or a percentage?), {refusal}"
            )


def _by_place(cells: Cells) -> dict[tuple[int, int], object]:
    return {(row, column): cell for row, values in cells.rows for column, cell in enumerate(values, 1)}


def _edit_sheet(sheet: Sheet, copy: Path, edits: Mapping[int, Mapping[int, str | float]], source: str) -> None:
    """Edits the workbook's own XML. Saving through openpyxl would lose charts and the values of formulas."""
    part, has_formulas = sheet_part(sheet), False
    with zipfile.ZipFile(sheet.path) as old, zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            if "worksheets/" in name and name.endswith(".xml"):
                has_formulas |= bool(_FORMULA.search(old.read(name).decode("utf-8", "replace")))
        for item in old.infolist():
            data = old.read(item)
            if item.filename == part:
                data = _edited(data.decode("utf-8", "surrogateescape"), edits, source).encode(
                    "utf-8", "surrogateescape"
                )
            new.writestr(item, data)
    if has_formulas:
        warn(f"{sheet.path}: its formulas keep their old results. If any uses a changed cell, {RECALCULATE}.")


def _attribute(attributes: str, name: str) -> str:
    found = re.search(rf"""\s{name}=["']([^"']*)""", attributes)
    return found[1] if found else ""


def _edited(xml: str, edits: Mapping[int, Mapping[int, str | float]], source: str) -> str:
    from openpyxl.utils import get_column_letter, range_boundaries

    number = 0

    def edit_row(row: re.Match[str]) -> str:
        nonlocal number
        number = int(float(_attribute(row["attributes"], "r") or number + 1))
        return _edited_row(row, number, edits[number], source) if number in edits else row[0]

    def widen(extent: re.Match[str]) -> str:
        right = max(range_boundaries(extent[2])[2] or 1, *(column for cells in edits.values() for column in cells))
        return f"{extent[1]}A1:{get_column_letter(right)}{number}"

    xml = _ROW.sub(edit_row, xml)
    return re.sub(r'(<(?:\w+:)?dimension ref=")([A-Z\d:]+)', widen, xml, count=1)


def _edited_row(row: re.Match[str], number: int, changes: Mapping[int, str | float], source: str) -> str:
    from openpyxl.utils import coordinate_to_tuple, get_column_letter

    prefix, cells, styles, column = row["prefix"], {}, {}, 0
    for cell in _CELL.finditer(row["cells"] or ""):
        address = _attribute(cell[2], "r")
        column = coordinate_to_tuple(address)[1] if address else column + 1
        placed = f'<{cell[1]} r="{get_column_letter(column)}{number}"{cell[0][len(cell[1]) + 1 :]}'
        cells[column], styles[column] = cell[0] if address else placed, _attribute(cell[2], "s")
    for column, value in changes.items():
        letter = get_column_letter(column)
        if _FORMULA.search(cells.get(column, "")):
            raise InputError(
                f"{source}, row {number}, column {letter}: holds a formula, which the new value would replace; "
                "clear the cell first. Nothing was changed"
            )
        cells[column] = _cell_xml(prefix, f"{letter}{number}", styles.get(column, ""), value)
    attributes = re.sub(r"""\sspans=["'][^"']*["']""", "", row["attributes"])
    return f"<{prefix}row{attributes}>{''.join(cells[column] for column in sorted(cells))}</{prefix}row>"


def _cell_xml(prefix: str, address: str, style: str, value: str | float) -> str:
    opening = f'<{prefix}c r="{address}"' + (f' s="{style}"' if style else "")
    if value == "":
        return f"{opening}/>"
    if isinstance(value, str):
        return f'{opening} t="inlineStr"><{prefix}is><{prefix}t>{escape(value)}</{prefix}t></{prefix}is></{prefix}c>'
    return f"{opening}><{prefix}v>{float(value)!r}</{prefix}v></{prefix}c>"
