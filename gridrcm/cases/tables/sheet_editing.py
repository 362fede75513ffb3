"""Changing cells in a workbook's own XML. Saving through openpyxl would lose charts and the values of formulas."""

import re
import zipfile
from collections.abc import Mapping
from pathlib import Path
from xml.sax.saxutils import escape

from gridrcm.cases.tables.cells import Sheet, sheet_part
from gridrcm.cases.tables.worksheet import RECALCULATE
from gridrcm.errors import InputError
from gridrcm.messages import warn

_ROW = re.compile(r"<(?P<prefix>(?:\w+:)?)row\b(?P<attributes>[^>]*?)(?:/>|>(?P<cells>.*?)</(?P=prefix)row>)", re.S)
_CELL = re.compile(r"<((?:\w+:)?c)\b([^>]*?)(?:/>|>.*?</\1>)", re.S)
_FORMULA = re.compile(r"<(?:\w+:)?f[\s/>]")


def edit_sheet(sheet: Sheet, copy: Path, edits: Mapping[int, Mapping[int, str | float]], source: str) -> None:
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
