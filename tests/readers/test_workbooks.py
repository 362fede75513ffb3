"""A sheet is read as its user sees it, or refused by name."""

import datetime
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.styles import Font

import gridrcm
from gridrcm.cases.builtin import DATA
from gridrcm.messages import collect
from gridrcm.readers.grid import read_grid
from gridrcm.readers.ranking import read_matrix
from gridrcm.readers.tables import choice, label, number, read_table, text
from gridrcm.readers.tables.cells import read_cells
from gridrcm.readers.weights import read_best_worst

COLUMNS = [label("id"), number("repair_hours"), number("share", required=False, most=1)]
ROWS = [["id", "repair_hours", "share"], ["a", 10, 0.5], ["b", 20, 0.25], ["c", 30, 0.125]]


@pytest.fixture
def saved(tmp_path):
    def save(rows, *merges, formats=(), change=None, xml=()):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for merge in merges:
            book.active.merge_cells(merge)
        for address, code in dict(formats).items():
            book.active[address].number_format = code
        if change:
            change(book.active)
        book.save(tmp_path / "first.xlsx")
        with zipfile.ZipFile(tmp_path / "first.xlsx") as old, zipfile.ZipFile(tmp_path / "t.xlsx", "w") as new:
            for name in old.namelist():
                content = old.read(name).decode().replace("<v />", "<v></v>").replace("<v/>", "<v></v>")
                for before, after in dict(xml).items():
                    content = content.replace(before, after)
                new.writestr(name, content)
        return tmp_path / "t.xlsx"

    return save


def read(path, columns=COLUMNS):
    with collect() as said:
        frame = read_table(path, "t", columns).frame
    return frame.astype(object).where(frame.notna(), None).to_numpy().tolist(), " ".join(said.warnings)


def test_a_formula_counts_only_once_calculated(saved):
    rows, zero, calculated = [ROWS[0], ["a", "=5*2"]], {"<v></v>": "<v>0</v>"}, {' fullCalcOnLoad="1"': ""}
    with pytest.raises(gridrcm.InputError, match="row 2, column B: the formula has no stored value"):
        read(saved(rows, xml=zero))
    assert read(saved(rows, xml={"<v></v>": "<v>10</v>"})) == ([["a", 10, None]], "")
    assert "never have been calculated (B2)" in read(saved(rows, xml=zero | calculated))[1]
    manual = {"<v></v>": "<v>7</v>", 'fullCalcOnLoad="1"': 'calcMode="manual" calcOnSave="0"'}
    assert "out of date" in read(saved(rows, xml=manual))[1]
    true_zero = {"5*2</f><v>": "5*2</f><v>10", "1-1</f><v>": "1-1</f><v>0"}
    assert read(saved([ROWS[0], ["a", "=5*2", "=1-1"]], xml=true_zero | calculated)) == ([["a", 10, 0]], "")
    assert "calculated (C2)" in read(saved([ROWS[0], ["a", "=5*2", "=1-1"]], xml=true_zero))[1]


def test_a_limit_merged_down_a_column_binds_every_component(saved):
    table = pd.read_csv(DATA / "rbts" / "components.csv").assign(max_interval_days=200)
    letter = openpyxl.utils.get_column_letter(table.columns.get_loc("max_interval_days") + 1)
    path = saved([list(table), *table.to_numpy().tolist()], f"{letter}2:{letter}21")
    assert read_grid("rbts", path).components.frame["max_interval_days"].tolist() == [200] * 20


@pytest.mark.parametrize("seed", range(8))
def test_merging_equal_neighbours_changes_nothing(saved, seed):
    random = np.random.default_rng(seed)
    values, merges = random.integers(1, 99, (8, 4)), []
    for top in (0, 4):
        for left in (0, 2):
            height, width = random.integers(1, 5), random.integers(1, 3)
            values[top : top + height, left : left + width] = values[top, left]
            merges.append(f"{'BCDE'[left]}{top + 3}:{'BCDE'[left + width - 1]}{top + 2 + height}")
    body = [[f"n{i}", *row] for i, row in enumerate(values.tolist())]
    path = saved([["A title"], ["id", *"wxyz"], *body], "A1:E1", *merges)
    assert read(path, [label("id"), *(number(name, required=False) for name in "wxyz")]) == (body, "")


def test_merged_headers_and_merges_past_the_table(saved):
    assert read(saved([ROWS[0], [], *ROWS[1:]], "A1:A2", "B1:B2", "C1:C2")) == (ROWS[1:], "")
    assert read(saved([ROWS[0], [None, "h", "-"], *ROWS[1:]], "A1:A2")) == (ROWS[1:], "")
    assert read(saved(ROWS, "C3:C9"))[0] == [*ROWS[1:3], ["c", 30, 0.25]]
    assert read(saved([["x"], [1], [2]], "A3:A5"), [number("x")])[0] == [[1], [2], [2], [2]]
    tiers = [["Feeder", "Indices", None, "ENS"], [None, "SAIFI", "SAIDI"], ["A", 1, 2, 3], ["B", 6, 5, 4]]
    matrix = read_matrix(saved(tiers, "A1:A2", "B1:C1", "D1:D2"))[1]
    assert matrix.to_dict("list") == {"SAIFI": [1, 6], "SAIDI": [2, 5], "ENS": [3, 4]}


@pytest.mark.parametrize(
    ("value", "code", "shown"),
    [
        (0.5, "0%", "50%"),
        (1, "0.00%", "100%"),
        (0.07, "0%", "7%"),
        (0.01234, "0%", "1.2340%"),
        (50, '0"%"', "50%"),
        (50, r"0\%", "50%"),
        (50, "0_%", 50),
        (50, "General", 50),
        (datetime.datetime(2029, 3, 1, 0, 59, 59, 997000), "dd/mm/yyyy hh:mm", "2029-03-01 01:00:00"),
        (datetime.date(2029, 3, 1), "mm-dd-yy", "2029-03-01"),
        (datetime.time(0, 15), "h:mm", "00:15:00"),
        (1, "h:mm", "24:00:00"),
        (1, "[h]:mm", "24:00:00"),
        (400.5, '[h]"时"mm"分"', "9612:00:00"),
        (70, "[$-x-systime]h:mm", "1680:00:00"),
        (1.5, 'd "days" h:mm', "36:00:00"),
        (-0.25, "[h]:mm", "-06:00:00"),
    ],
)
def test_formatted_cells_reach_readers_as_text(saved, value, code, shown):
    path = saved([["load_percent"], [value]], formats={"A2": code})
    assert read_cells(path, "t", ()).rows[1] == (2, [shown])


@pytest.mark.parametrize(
    ("value", "format_id", "shown"),
    [(0.25, 32, "06:00:00"), (1.5, 33, "36:00:00"), (0.75, 55, "18:00:00"), (47178, 55, "2029-03-01")],
)
def test_east_asian_formats_are_times_and_dates(saved, value, format_id, shown):
    path = saved([["x"], [value]], formats={"A2": "0.00"}, xml={'numFmtId="2"': f'numFmtId="{format_id}"'})
    assert read_cells(path, "t", ()).rows[1] == (2, [shown])


def test_hours_may_be_formatted_or_typed_as_hours_and_minutes(saved):
    path = saved([ROWS[0], ["a", 1.5], ["b", "2:45"], ["c", 3]], formats={"B2": "[h]:mm"})
    assert [row[1] for row in read(path)[0]] == [36, 2.75, 3]


def test_percentages_are_divided_once(saved):
    assert read(saved(ROWS, formats={"C2": "0%", "C4": "0.0%"})) == (ROWS[1:], "")
    rows, warning = read(saved(ROWS, formats={"B2": "0%"}))
    assert rows == ROWS[1:]
    assert "1000% was read as a plain number" in warning
    matrix = [["feeder", "ASAI"], ["A", 0.99987], ["B", 0.5]]
    assert read_matrix(saved(matrix, formats={"B2": "0%"}))[1]["ASAI"].tolist() == pytest.approx([0.99987, 0.5])
    with pytest.raises(gridrcm.InputError, match="row 4, column 'ASAI': '99' has no %"):
        read_matrix(saved([*matrix, ["C", 99]], formats={"B2": "0%"}))


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True), "hidden rows were read like the rest (row 3)"),
        (lambda sheet: sheet.column_dimensions.group("B", "F", hidden=True), "(column B, C)"),
        (lambda sheet: setattr(sheet["A4"], "font", Font(strike=True)), "struck-out cells"),
    ],
)
def test_what_is_hidden_or_struck_out_is_read_and_named(saved, change, warning):
    rows, warnings = read(saved(ROWS, change=change))
    assert rows == ROWS[1:]
    assert warning in warnings


@pytest.mark.parametrize(("title", "hours", "warned"), [("Old", 10, False), ("t", 99, True)])
def test_a_hidden_sheet_is_read_only_by_its_name(saved, title, hours, warned):
    def add_hidden(sheet):
        hidden = sheet.parent.create_sheet(title, 0)
        hidden.append(ROWS[0])
        hidden.append(["a", 99, 1])
        hidden.sheet_state, sheet.parent.active = "hidden", 1

    rows, warnings = read(saved([row[:2] for row in ROWS], change=add_hidden))
    assert (rows[0][1], "sheet is hidden" in warnings) == (hours, warned)


@pytest.mark.parametrize(
    ("rows", "where"),
    [
        ([*ROWS, [], *ROWS], "row 6"),
        ([*ROWS, *ROWS], "row 5"),
        ([*ROWS, [], ["Prices"], ["steel", 5]], "row 6"),
        ([*(row[:2] for row in ROWS), [], *ROWS], "row 6"),
        ([[*row, None, *row] for row in ROWS], "row 1, column 5"),
        ([[*row[:2], None, key, row[2]] for row, key in zip(ROWS, ["kind", "x", "y", "z"], strict=True)], "column 4"),
    ],
)
def test_a_second_table_is_never_joined_to_the_first(saved, rows, where):
    with pytest.raises(gridrcm.InputError, match=f"{where}: starts a second table"):
        read(saved(rows))


def test_a_second_table_of_names_or_of_other_things(saved):
    ties = [["node_a", "node_b"], ["A", "B"]]
    with pytest.raises(gridrcm.InputError, match="row 4: starts a second table"):
        read(saved([*ties, [], *ties]), [label("node_a"), label("node_b")])
    prices = [["item", "price"], *([f"p{i}", i] for i in range(5))]
    beside = [[*row, None, *price] for row, price in zip([*ROWS, [None] * 3, [None] * 3], prices, strict=True)]
    rows, warnings = read(saved(beside))
    assert rows == ROWS[1:]
    assert "beside the first is not used: item, price" in warnings
    assert read_matrix(saved(beside))[1].reset_index().to_numpy().tolist() == ROWS[1:]


@pytest.mark.parametrize(
    ("column", "right", "wrong"),
    [
        ("repair_hours", ["h", "[hours]", "（小时）"], ["days", "min", "1000 h"]),
        ("failure_rate_per_km_year", ["1/(km·a)", "f/yr.km", "次/公里·年"], ["1/yr", "1/100km/yr"]),
        ("average_mw", ["MW"], ["kW", "万kW"]),
        ("a_material_cost", ["$", "元"], ["k$", "万元"]),
        ("forced_outage_rate", ["p.u.", "-"], ["%"]),
    ],
)
def test_a_row_of_units_must_agree_with_the_columns(column, right, wrong):
    def with_unit(unit):
        frame = pd.DataFrame([["", "km", unit], ["a", 1, 2]], columns=["id", "length_km", column])
        return read(frame, [label("id"), number("length_km"), number(column)])

    for unit in right:
        assert with_unit(unit) == ([["a", 1, 2]], "")
    for unit in wrong:
        with pytest.raises(gridrcm.InputError, match=f"column '{column}': the unit .* is not the column's own"):
            with_unit(unit)


@pytest.mark.parametrize("word", ["n/a", "N/A", "NA", "-", "—", "无"])
def test_not_given_is_blank_only_where_a_blank_may_be(saved, word):
    rows, warnings = read(saved([*ROWS, ["d", 40, word]]))
    assert rows == [*ROWS[1:], ["d", 40, None]]
    assert f"'{word}' was taken as blank (row 5)" in warnings
    with pytest.raises(gridrcm.InputError, match=r"row 2, column 'repair_hours'.*not a number"):
        read(saved([ROWS[0], ["d", word, word], *ROWS[1:]]))


def test_names_and_choices_that_resemble_not_given_are_kept():
    frame = pd.DataFrame({"kind": ["NA", "n/a"], "fuse": ["none", "-"]})
    assert read(frame, [text("kind"), choice("fuse", ["none"], required=False)])[0] == [["NA", "none"], ["", ""]]


def test_a_blank_row_between_experts_who_answer_in_words_starts_no_table(saved):
    answers = [[[expert, "A", "EI", "VI"], [expert, "B", "VI", "EI"]] for expert in ("Min", "Max")]
    path = saved([["expert", "criterion", "best_to_this", "this_to_worst"], *answers[0], [], *answers[1]])
    assert [each.best_to_worst for each in read_best_worst(path, whole=True).experts] == [6, 6]


def test_closing_totals_and_averages_are_left_out(saved):
    rows, warnings = read(saved([*ROWS, ["Total", 60], ["平均值", 20]]))
    assert rows == ROWS[1:]
    assert "row 5: 'Total'" in warnings
    assert "row 6: '平均值' was taken as a row of averages" in warnings
