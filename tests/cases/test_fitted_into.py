import math
import zipfile

import openpyxl
import pandas as pd
import pytest

from gridrcm.cases.builtin import DATA
from gridrcm.cases.fitting import into
from gridrcm.cases.fitting.into import check_fitted_target
from gridrcm.cases.tables import number, read_table, text
from gridrcm.errors import InputError
from gridrcm.messages import collect
from gridrcm.models.fitting.prior import prior_shares

GROUPS = pd.DataFrame(
    {
        "group": ["lines", "units", "cables"],
        "failures": [9, 9, 0],
        "alpha1": [0.0, 0.25, math.nan],
        "alpha2": [2.5e-7, 0.5, math.nan],
        "beta": [1.875, 2.5, math.nan],
        "beta_low": [1.5, math.nan, math.nan],
        "repair_hours": [math.nan, 12.5, math.nan],
    }
)
ASSETS = pd.DataFrame({"asset": ["L1", "G1", "C1"], "group": ["lines", "units", "cables"]})
ROWS = [
    ["element", "index", "name", "asset", "group", "repair_hours", "beta_low", "data_source"],
    ["line", 0, "Süd", "l1", "", 10.5, "", "typical"],
    ["gen", 0, "unit", "", "Units", 45, 1.1, ""],
    ["line", 1, "cable", "C1", "", 8, "", "ours"],
    ["line", 2, "other", "X9", "", 7, "", "ours"],
]


def write_fitted(case, groups, assets):
    """The cables were never observed, and so have no posterior."""
    return into.write_fitted(case, groups, assets, dict.fromkeys(groups["group"][:2], prior_shares()))


def written(path):
    columns = [*(number(name, required=False) for name in ("alpha2", "beta", "beta_low", "repair_hours"))]
    table = read_table(path, "components", [*columns, text("group"), text("data_source")], others="ignore")
    return table.frame.fillna(-1).to_numpy().tolist()


EXPECTED = [
    [2.5e-7, 1.875, 1.5, 10.5, "lines", "fitted, typical costs"],
    [0.5, 2.5, -1, 12.5, "Units", "fitted"],
    [-1, -1, -1, 8, "", "ours"],
    [-1, -1, -1, 7, "", "ours"],
]


@pytest.mark.parametrize(
    ("encoding", "delimiter", "mark", "newline", "title", "name"),
    [
        ("utf-8", ",", ".", "\n", "", '"a, ""b""\nc"'),
        ("utf-8-sig", ",", ".", "\r\n", "Our fleet\r\n\r\n", "Süd"),
        ("cp1252", ";", ",", "\r\n", "sep=;\r\n", "Südost"),
        ("utf-16", "\t", ",", "\r\n", "", "Süd"),
        ("gb18030", "|", ".", "\r", "", "一号线路"),
    ],
)
def test_a_text_file_keeps_its_form(tmp_path, encoding, delimiter, mark, newline, title, name):
    lines = [delimiter.join(str(cell).replace(".", mark) for cell in row).replace("Süd", name) for row in ROWS]
    path = tmp_path / "components.csv"
    path.write_bytes((title + newline.join(lines) + newline).encode(encoding))
    with collect() as said:
        matched = write_fitted(tmp_path, GROUPS, ASSETS)
    assert written(path) == EXPECTED
    assert matched["matched_by"].tolist() == ["asset", "group"]
    content = path.read_bytes().decode(encoding)
    assert content.startswith(title + lines[0])
    assert all(part in content for part in (name, newline + lines[3], newline + lines[4], f"1{mark}8750"))
    assert any(warning.endswith("other.") for warning in said.warnings)
    assert any(warning.endswith("cable.") for warning in said.warnings)
    write_fitted(tmp_path, GROUPS, ASSETS)
    assert path.read_bytes().decode(encoding) == content


def workbook(path, **cells):
    book = openpyxl.Workbook()
    book.active.title = "components"
    for row in ROWS:
        book.active.append([cell if cell != "" else None for cell in row])
    for address, value in cells.items():
        book.active[address] = value
    book.create_sheet("notes")["A1"] = "=1+2"
    book.save(path)
    parts = parts_of(path)
    with zipfile.ZipFile(path, "w") as archive:  # as a spreadsheet program stores a formula's result
        for name, data in parts.items():
            archive.writestr(name, data.replace(b"<v />", b"<v>8</v>").replace(b"<v></v>", b"<v>8</v>"))
    return path


def parts_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def test_a_workbook_keeps_its_formulas_and_other_sheets(tmp_path):
    path = workbook(tmp_path / "case.xlsx", F4="=2*4")
    before = parts_of(path)
    write_fitted(path, GROUPS, ASSETS)
    assert written(path) == EXPECTED
    assert [name for name, data in parts_of(path).items() if data != before[name]] == ["xl/worksheets/sheet1.xml"]
    assert openpyxl.load_workbook(path)["components"]["F4"].value == "=2*4"


def test_a_formula_is_never_replaced(tmp_path):
    path = workbook(tmp_path / "components.xlsx", F3="=2*4")
    before = path.read_bytes()
    with pytest.raises(InputError, match="row 3, column F: holds a formula"):
        write_fitted(tmp_path, GROUPS, ASSETS)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("line,0,Südost,X9", "no component matches"),
        ("line,0,Südost,C1", "no usable"),
        ("line,0,Südost,L1", "cannot hold"),
    ],
)
def test_a_refusal_changes_nothing(tmp_path, row, cause):
    path = tmp_path / "components.csv"
    path.write_bytes(before := f"element,index,name,asset\n{row}\n".encode("cp1252"))
    with pytest.raises(InputError, match=cause):
        write_fitted(tmp_path, GROUPS.replace("lines", "线路"), ASSETS.replace("lines", "线路"))
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("case", ["rbts", DATA / "rbts", DATA / "rbts" / "components.csv"])
def test_a_built_in_case_is_refused(case):
    with pytest.raises(InputError, match="export rbts"):
        check_fitted_target(case)
