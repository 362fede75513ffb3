"""What a workbook's XML says beside its values. openpyxl passes over all of it when it streams a sheet."""

import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple
from xml.parsers import expat

_TRUE = ("1", "true")


class Merge(NamedTuple):
    left: int
    top: int
    right: int
    bottom: int


@dataclass
class Markup:
    """Rows and columns count from 1."""

    formulas: set[tuple[int, int]] = field(default_factory=set)
    merges: list[Merge] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: list[range] = field(default_factory=list)
    awaits_calculation: bool = False
    is_saved_uncalculated: bool = False


def read_markup(path: Path, sheet: Any) -> Markup:
    from openpyxl.utils import coordinate_to_tuple, range_boundaries

    markup, row, column = Markup(), 0, 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column
        match tag.rpartition(":")[2]:
            case "c":
                column = coordinate_to_tuple(attributes["r"])[1] if "r" in attributes else column + 1
            case "f" if "spreadsheetml" in tag:
                markup.formulas.add((row, column))
            case "row":
                row, column = int(float(attributes.get("r", row + 1))), 0
                if _is_hidden(attributes, "ht"):
                    markup.hidden_rows.add(row)
            case "col" if _is_hidden(attributes, "width"):
                markup.hidden_columns.append(range(int(attributes["min"]), int(attributes["max"]) + 1))
            case "mergeCell":
                markup.merges.append(Merge(*range_boundaries(attributes["ref"])))
            case "calcPr":
                markup.awaits_calculation = attributes.get("fullCalcOnLoad") in _TRUE
                markup.is_saved_uncalculated = (
                    attributes.get("calcMode") == "manual" and attributes.get("calcOnSave", "1") not in _TRUE
                )

    with zipfile.ZipFile(path) as archive:
        for part in (*(name for name in archive.namelist() if name.endswith("/workbook.xml")), sheet._worksheet_path):
            parser = expat.ParserCreate(namespace_separator=":")
            parser.StartElementHandler = start
            with archive.open(part) as stream:
                parser.ParseFile(stream)
    return markup


def _is_hidden(attributes: dict[str, str], size: str) -> bool:
    return attributes.get("hidden") in _TRUE or float(attributes.get(size, 1)) == 0
