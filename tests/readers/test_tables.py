"""Every input table, in the forms that people save it in, gives the clean file's values."""

import csv
import datetime
import io
import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from grids import RELIEF
from hypothesis import given, settings
from hypothesis import strategies as st

import gridrcm
from gridrcm.messages import collect
from gridrcm.readers.grid import read_grid
from gridrcm.readers.grid.load_profile import read_load_profile
from gridrcm.readers.protection import read_scheme
from gridrcm.readers.radial import read_radial
from gridrcm.readers.ranking import read_matrix
from gridrcm.readers.tables import cells, integer, label, number, read_table
from gridrcm.readers.tables.decoding import one_study
from gridrcm.readers.typhoon.case import typhoon_case
from gridrcm.readers.typhoon.tracks import read_track
from gridrcm.readers.weights import read_best_worst, read_pairwise
from gridrcm.studies.result import plain

FAULTS = Path(__file__).parents[1] / "faults" / "files"
# NAME stands for a name in the file's own script.
TABLES = {
    "components": "element,index,name,failure_rate_per_year,repair_hours\n"
    "gen,0,NAME,0.5,1200.5\nline,1,007,0.25,10\nline,2,NA,2,8",
    "sections": "section,feeder,from_node,to_node,length_km,"
    "failure_rate_per_km_year,repair_hours,switching_hours,"
    "protection,disconnector,pole_span_m,pole_type\n"
    "007,NAME,S,A,1.5,0.065,5,1,breaker,none,100,wood\nNA,NAME,A,B,0.75,0.065,1200.5,1,fuse,both,,",
    "load_points": "load_point,node,average_mw,customers\nNAME,A,0.5,1200\n007,B,1.25,3",
    "ties": "node_a,node_b\nS,B",
    "pole_types": "pole_type,height_m,check_moment_knm\nwood,9.5,1200.5\nNAME,12,60",
    "failures_by_age": "age_years,failures,poles\n0.5,3,1200\n10,1,900",
    "experts": "expert,criterion,best_to_this,this_to_worst,expert_weight\n007,NAME,1,3,0.5\n007,NA,3,1,0.5",
    "pairwise": "expert,criterion,versus,value\n007,NAME,NA,1/3\n007,NAME,cost,2.5\n007,NA,cost,7",
    "feeders": "feeder,saifi,ens\nNAME,0.5,1200.5\n007,1.25,3\nNA,2,4000",
    "parts": "component,a,b,c,d,mu,nu\nNAME,0.9,0.91,0.92,0.93,0.8,0.1\n"
    "007,0.5,0.6,0.7,0.8,1,0\nNA,0.5,0.5,0.5,0.5,1,0",
    "paths": "path,function,components\n007,NAME,007 NA\nNA,NAME,NAME",
    "links": "from,to,two_way\nNAME,007,yes\n007,NA,",
    "functions": "function,sources,sinks\ntrip,NAME,NA",
    "load_profile": "hour,load_mw\n1,1200.5\n2,900\n3,1000",
    "track": (
        "sid,name,iso_time,lat,lon,usa_pres\nX1,NAME,2029-08-01 00:00:00,20.5,130.25,1000\nX1,NAME,2029-08-01 "
        "06:00:00,21,129.5,990"
    ),
    "bus": "bus id,basekv,mw load\n101,138,0\n102,138,1200.5",
    "branch": (
        "uid,from bus,to bus,x,cont rating,perm outrate,duration,tr ratio,length\nNAME,101,102,0.1,1750,0.5,10,0,3"
    ),
    "gen": "gen uid,bus id,unit type,pmax mw,for,mttf hr,mttr hr\nNAME,101,ct,1200.5,0.1,4500,50",
}
DECIMAL, WHOLE, FLAG = (
    re.compile(r"\d+\.\d+"),
    re.compile(r"[1-9]\d*|0"),
    re.compile("gen|line|breaker|fuse|none|both|yes|ct"),
)


def rows_of(table, name):
    return [line.split(",") for line in TABLES[table].replace("NAME", name).split("\n")]


def frame(table, name):
    header, *rows = rows_of(table, name)
    return pd.DataFrame(rows, columns=header)


def read(table, path, name):
    """What the product makes of one table, with the others clean."""

    def case(*others, **renamed):
        return {
            key: path if source == table else frame(source, name)
            for key, source in ({o: o for o in others} | renamed).items()
        }

    if table == "components":
        return read_grid(RELIEF.net(), path).components.frame
    if table in ("sections", "load_points", "ties", "pole_types", "failures_by_age"):
        radial = read_radial(case("sections", "load_points", "ties", "pole_types", "failures_by_age"))
        storm = typhoon_case(
            radial, {f"storm.{key}": 20 for key in ("pressure_drop_hpa", "heading_deg", "site_x_km", "site_y_km")}
        )
        return (
            radial.sections.frame,
            radial.load_points.frame,
            radial.ties,
            storm.pole_types,
            storm.failures_by_age.frame,
        )
    if table in ("parts", "paths", "links", "functions"):
        scheme = read_scheme(case(*(["paths"] if table == "paths" else ["links", "functions"]), components="parts"))
        return scheme.components.reset_index(), scheme.paths
    if table in ("bus", "branch", "gen"):
        for other in {"bus", "branch", "gen"} - {table}:
            frame(other, name).to_csv(path.parent / f"{other}.csv", index=False)
        grid = read_grid(path.parent)
        return grid.network, grid.components.frame
    if table == "feeders":
        matrix = read_matrix(path)[1]
        return matrix.index.tolist(), matrix.columns.str.lower().tolist(), matrix.to_numpy()
    if table in ("experts", "pairwise"):
        return (read_best_worst if table == "experts" else read_pairwise)(path, whole=False).experts
    if table == "track":
        return read_track(path, None)
    curve, peak = read_load_profile(path, 100)
    return curve.hourly, curve.step_hours, peak


def text_file(rows, delimiter=",", encoding="utf-8", newline="\n", suffix=".csv", before="", **options):
    content = io.StringIO()
    csv.writer(content, delimiter=delimiter, lineterminator=newline, **options).writerows(rows)
    return suffix, (before + content.getvalue()).encode(encoding)


def each_value(rows, change):
    return [rows[0], *([change(cell) for cell in row] for row in rows[1:])]


def grouped(thousands, mark):
    def change(cell):
        if not (DECIMAL.fullmatch(cell) or WHOLE.fullmatch(cell)):
            return cell
        whole, _, fraction = cell.partition(".")
        return f"{int(whole):,}".replace(",", thousands) + (mark + fraction if fraction else "")

    return change


def workbook(rows, top=0, left=0):
    book, content = openpyxl.Workbook(), io.BytesIO()
    if top:
        book.active.cell(1, 1, "Collected in 2029")
    typed = each_value(
        rows, lambda cell: float(cell) if DECIMAL.fullmatch(cell) or WHOLE.fullmatch(cell) else cell or None
    )
    for r, row in enumerate(typed, 1 + top):
        for c, cell in enumerate(row, 1 + left):
            book.active.cell(r, c, cell)
    book.save(content)
    return ".xlsx", content.getvalue()


FORMS = {
    "utf-8 with a mark": lambda rows: text_file(rows, encoding="utf-8-sig", newline="\r\n"),
    "utf-16 with tabs": lambda rows: text_file(rows, "\t", "utf-16", "\r\n", ".txt"),
    "utf-16 with no mark": lambda rows: text_file(rows, encoding="utf-16-be"),
    "gb18030": lambda rows: text_file(rows, encoding="gb18030"),
    "shift jis": lambda rows: text_file(rows, encoding="cp932"),
    "text named xls": lambda rows: text_file(rows, "\t", suffix=".xls"),
    "windows-1252": lambda rows: text_file(rows, ";", "cp1252"),
    "tsv": lambda rows: text_file(rows, "\t", suffix=".tsv"),
    "all quoted": lambda rows: text_file(rows, quoting=csv.QUOTE_ALL),
    "a sep line": lambda rows: text_file(rows, ";", before="sep=;\n"),
    "decimal commas": lambda rows: text_file(each_value(rows, grouped(".", ",")), ";"),
    "thousands commas": lambda rows: text_file(each_value(rows, grouped(",", "."))),
    "thousands spaces": lambda rows: text_file(each_value(rows, grouped("\u202f", ",")), ";"),
    "a title": lambda rows: text_file([["Collected in 2029, second draft"], [], *rows]),
    "blank rows and columns": lambda rows: text_file(
        [line for row in rows for line in (["", row[0], "", *row[1:], ""], [""] * 4)]
    ),
    "capitals and spaces": lambda rows: text_file(
        [
            [f" {cell.upper().replace('_', ' ')} " for cell in rows[0]],
            *each_value(rows, lambda cell: f" {cell.title() if FLAG.fullmatch(cell) else cell}\u00a0")[1:],
        ]
    ),
    "xlsx": workbook,
    "xlsx with a title, off the corner": lambda rows: workbook(rows, 2, 1),
}


# One reader decodes and splits every table, so a few meet every form, and the rest those that reach their own cells.
IN_EVERY_FORM = ("experts", "pairwise", "feeders", "load_profile", "track", "parts")
FORMS_FOR_ALL = ("utf-16 with tabs", "decimal commas", "capitals and spaces", "xlsx with a title, off the corner")


@pytest.mark.parametrize("table", TABLES)
def test_every_table_in_the_forms_that_people_save(tmp_path, table):
    def read_from(suffix, content, name):
        (path := tmp_path / f"{table}{suffix}").write_bytes(content)
        found = plain(read(table, path, name))
        path.unlink()
        return found

    clean = {}
    for form in FORMS if table in IN_EVERY_FORM else FORMS_FOR_ALL:
        name = "Müller–Süd" if form == "windows-1252" else "東京線" if form == "shift jis" else "一号线"
        # One short Chinese or Japanese name can pass for other letters, so those encodings are stated.
        (tmp_path / "case.toml").write_text(f'encoding = "{form}"' if form in ("gb18030", "shift jis") else "")
        if name not in clean:
            clean[name] = read_from(*text_file(rows_of(table, name)), name)
        assert read_from(*FORMS[form](rows_of(table, name)), name) == clean[name], form


def written(tmp_path, content):
    (path := tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def values(tmp_path, content, *columns):
    return read_table(written(tmp_path, content), "t", columns or [label("id"), number("x")]).frame.to_numpy().tolist()


def test_ids_are_kept_as_typed_and_numbers_read_as_meant(tmp_path):
    content = "id,x\n007,1/4\nNA,１２.５\n1.50,−2e3\nnull,1'000\n'=A1,.5\n"
    assert values(tmp_path, content) == [["007", 0.25], ["NA", 12.5], ["1.50", -2000], ["null", 1000], ["=A1", 0.5]]
    assert values(tmp_path, "id;x\na;3 %\n", label("id"), number("x", below=1)) == [["a", 0.03]]
    assert values(tmp_path, "id;x\na;1.200\n", label("id"), integer("x")) == [["a", 1200]]
    assert values(tmp_path, "id;x\na;1.200\nb;1.000\n", label("id"), integer("x")) == [["a", 1200], ["b", 1000]]


@pytest.mark.parametrize(
    ("encoding", "shown", "names"),
    [
        ("cp1252", "Windows-1252", ["Größe", "São João", "café", "L’Étang", "King’s", "A–B–C"]),
        ("cp1251", "Windows-1251", ["Линия один"]),
        ("gb18030", "GB18030", ["1号主变", "線路一", "一号线"]),
        ("cp932", "Shift JIS", ["エリア", "東京線"]),
        ("cp949", "EUC-KR", ["서울 변전소"]),
        ("utf-16", "UTF-16", ["Łódź"]),
    ],
)
def test_an_encoding_is_found_and_named(tmp_path, encoding, shown, names):
    rows = [[name, 1] for name in names]
    with collect() as said:
        assert values(tmp_path, text_file([["id", "x"], *rows], encoding=encoding)[1]) == rows
    (warning,) = said.warnings
    assert f"it was read as {shown}" in warning


def test_polish_names_are_kept_and_the_screen_names_their_encoding(run, run_json):
    command = ("adequacy", "rbts", "--components", FAULTS / "polish-names-garbled" / "components.csv", "--copper-plate")
    assert {row["name"] for row in run_json(*command)["components"]} == {"Bełchatów", "Połaniec"}
    assert "Windows-1250" in run(*command).stderr


@pytest.mark.parametrize(("name", "encoding"), [("甲", "GBK"), ("万kW", "shift_jis"), ("Łódź", "windows-1250")])
def test_a_case_states_the_encoding_of_files_beside_it_and_elsewhere(tmp_path, exported, name, encoding):
    folder = exported("rbts-bus2")
    (folder / "case.toml").write_text(f'encoding = "{encoding}"\n')
    content = f"id,x\n{name},1\n"
    with collect() as said:
        assert values(folder, content.encode(encoding)) == [[name, 1]]
        assert values(folder, content.encode("utf-8-sig")) == [[name, 1]]
        with one_study():
            read_radial(folder)
            assert values(tmp_path, content.encode(encoding)) == [[name, 1]]
    assert said.warnings == []
    with collect() as said:
        assert values(folder, content) == [[name, 1]]
    assert said.warnings == [f"t.csv was read as UTF-8, not {encoding}, which gives '{name}'."]


@pytest.mark.parametrize(("stated", "cause"), [("utf-8", "row 2: is not text in"), ("ansi", "not a known encoding")])
def test_a_stated_encoding_that_cannot_be_right_is_refused(tmp_path, stated, cause):
    (tmp_path / "case.toml").write_text(f'encoding = "{stated}"\n')
    with pytest.raises(gridrcm.InputError, match=cause):
        values(tmp_path, "id,x\nŁódź,1\n".encode("cp1250"))


@pytest.mark.parametrize("name", ["é", "1а", "Линия", "β", "Երևան", "Iași", "PV站"])
def test_unmarked_utf8_stays_utf8(tmp_path, name):
    assert values(tmp_path, f"id,x\n{name},1\n") == [[name, 1]]


def test_costs_may_have_one_currency_sign(tmp_path):
    costs = number("a_cost"), number("b_cost")
    assert values(tmp_path, 'a_cost,b_cost\n$1200.5,"$ 1,200"\n3,-$4\n', *costs) == [[1200.5, 1200], [3, -4]]
    assert values(tmp_path, "a_cost;b_cost\n1.200,5 €;1.200€\n", *costs) == [[1200.5, 1200]]
    assert read_matrix(written(tmp_path, "feeder,ens,outlay\nA,1,$5\nB,2,$7.5\n"))[1]["outlay"].tolist() == [5, 7.5]
    with pytest.raises(gridrcm.InputError, match="row 2, column 'b_cost': '€2' is in €"):
        values(tmp_path, "a_cost,b_cost\n$1,€2\n", *costs)


@pytest.mark.parametrize("units", ["-,-", ",-", "[-],–"])
def test_a_row_of_units_may_hold_only_dashes(tmp_path, units):
    assert values(tmp_path, f"id,x\n{units}\na,1\n") == [["a", 1]]


def test_words_beside_a_table_are_a_remark_but_numbers_are_not(tmp_path):
    assert values(tmp_path, "id,x,\na,1,checked\nb,2,\n,,in May\n") == [["a", 1], ["b", 2]]
    (path := tmp_path / "t.xlsx").write_bytes(workbook([["id", "x"], ["a", "1", "5"]])[1])
    with pytest.raises(gridrcm.InputError, match="row 2, column 3: a value with no header above it; name the column"):
        read_table(path, "t", [label("id"), number("x")])


@pytest.mark.parametrize("content", [b"\xd0\xcf\x11\xe0\xa1\xb1", b"\n<html><table>"])
def test_an_xls_file_that_is_not_plain_text_is_refused(tmp_path, content):
    (path := tmp_path / "t.xls").write_bytes(content)
    with pytest.raises(gridrcm.InputError, match="spreadsheet format is not read"):
        read_table(path, "t", [label("id"), number("x")])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('id,x\na,"1,234"\n', "row 2, column 'x': '1,234' is ambiguous"),
        ("id;x\na;1.234\n", "ambiguous"),
        ("id,x\na,1,5\n", "row 2, column 3: a value with no header"),
        ("id,x\na,3%\n", "not a number"),
        ("id,x\na,$3\n", "not a number"),
        ("x,id\n1,5,a\n", "row 2, column 3: a value with no header"),
        ("id,x\na,1_0\n", "not a number"),
        ("id,x\na,10²\n", "not a number"),
        ("id,x\na,inf\n", "not a number"),
        ("id,x\na,1e999\n", "finite"),
        ("id,x\na,1/0\n", "divides by zero"),
        ('id,x\n"a,1\nb,2\n', "a quote is out of place"),
        ("id,x,X\na,1,2\n", "names this column twice"),
        ("id,x\n", "no rows"),
        ("\n\n", "is empty"),
        (b"PK\x03\x04\x00\x00\x00\x00\x08", "not a text file"),
        (b"name,rate\nA\x00,1\nB,2\nC,3\n", "line 2: holds a NUL"),
        (b"name,rate\nA,1\nB,2\n\x00\x00", "line 4: holds a NUL"),
    ],
)
def test_what_is_ambiguous_or_broken_is_named(tmp_path, content, cause):
    with pytest.raises(gridrcm.InputError, match=cause):
        values(tmp_path, content)


def test_a_comment_that_holds_json_is_a_title(tmp_path):
    folder = FAULTS / "comment-line-with-quotes"
    lines = (folder / "wind.csv").read_text().splitlines()
    # One dated day gives no yearly figure, so the day is repeated.
    days = pd.date_range("2030-01-01", "2030-12-31").strftime("%Y-%m-%d")
    year = [line.replace("2030-01-07", day) for day in days for line in lines[3:]]
    result = gridrcm.adequacy(folder, copper_plate=True, profiles=written(tmp_path, "\n".join(lines[:3] + year)))
    assert result.eens_mwh == pytest.approx(5407.6, abs=0.05)


@pytest.mark.parametrize("title", ['"Draft" of May', '"Draft', '# {"a": "b", "c": "d"}', 'Poles; 12", "old" ones'])
@pytest.mark.parametrize("delimiter", ",;\t|")
def test_a_title_may_hold_any_quotes_and_delimiters(tmp_path, title, delimiter):
    content = f"{title}\n" + 'id,x,y\n"a",1,2\nb,3,4\n'.replace(",", delimiter)
    path = written(tmp_path, content)
    assert read_table(path, "t", [label("id"), number("x")]).frame["x"].to_dict() == {3: 1, 4: 3}
    assert read_matrix(path).values["y"].tolist() == [2, 4]


@pytest.mark.parametrize("file", ["jobs.csv", "plain-name.csv"])
def test_lists_with_semicolons_do_not_pass_for_columns(file):
    jobs = FAULTS / "wrong-delimiter-guessed" / file
    result = gridrcm.schedule("rbts", jobs=jobs, start="2029-03-01", days=30, copper_plate=True)
    assert result.eens_mwh == pytest.approx(232.24, abs=0.005)


@pytest.mark.parametrize("content", ["id;x;note\na;1,5\nb;2,5;c, d\n", "id,x,note\na,1.5\nb,2.5,c; d; e; f\n"])
def test_uneven_rows_follow_the_headers_delimiter(tmp_path, content):
    assert values(tmp_path, content) == [["a", 1.5], ["b", 2.5]]


def test_what_only_looks_like_a_workbook_is_named(tmp_path):
    (tmp_path / "locked.xlsx").write_bytes(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600))
    (tmp_path / "text.xlsx").write_text("asset,event\n")
    for path, cause in (
        (FAULTS / "excel-strict-called-empty" / "strict.xlsx", "Strict Open XML"),
        (tmp_path / "locked.xlsx", "has a password"),
        (tmp_path / "text.xlsx", "name it .csv"),
    ):
        with pytest.raises(gridrcm.InputError, match=f"{cause}.*save it as a plain Excel workbook"):
            gridrcm.fit(path)


@pytest.mark.parametrize(
    "content",
    ["a = " + "[" * 5000 + "]" * 5000, "a = " + "{b = " * 5000, "a" + ".a" * 5000 + " = 1", "[a" + ".a" * 5000 + "]"],
    ids=["lists", "tables", "key", "heading"],
)
def test_deep_settings_are_refused(tmp_path, content):
    (tmp_path / "case.toml").write_text(content)
    with pytest.raises(gridrcm.InputError, match="nested past the limit"):
        gridrcm.feeders(tmp_path)


def test_brackets_and_dots_in_a_settings_text_are_no_nesting(exported):
    folder = exported("rbts-bus2")
    (folder / "case.toml").write_text(f'title = "{"[." * 50}"  # {"{." * 50}\n')
    assert read_radial(folder).case.settings.text("title") == "[." * 50


def test_deep_json_is_refused(tmp_path):
    (tmp_path / "network.json").write_text("[" * 100_000)
    with pytest.raises(gridrcm.InputError, match="nested too deeply"):
        gridrcm.adequacy(tmp_path / "network.json")


def test_every_bad_row_is_reported_at_once(tmp_path):
    with pytest.raises(gridrcm.InputError) as raised:
        values(tmp_path, "id,x\na,one\n,2\nc,3\nd,one\n")
    assert str(raised.value).replace(f"{tmp_path / 't.csv'}, ", "").splitlines() == [
        "row 2, column 'x': 'one' is not a number",
        "row 3, column 'id': is blank",
        "row 5, column 'x': 'one' is not a number",
    ]
    table = read_table(pd.DataFrame({"x": range(30)}), "t", [integer("x")])
    with pytest.raises(gridrcm.InputError, match=r"(?s)^the t table, row 6, .*row 25, column 'x': is 24\nand 5 more$"):
        table.refuse(table.frame["x"] >= 5, "x", "is {x}".format_map)


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(
    st.one_of(
        st.binary(max_size=60), st.text('idx,;\t"\n .1/-线', max_size=60).map(lambda text: f"id,x\n{text}".encode())
    )
)
def test_any_bytes_give_a_table_or_an_input_error(tmp_path_factory, content):
    try:
        rows = values(tmp_path_factory.getbasetemp(), content)
    except gridrcm.InputError as error:
        assert "t.csv" in str(error)
    else:
        assert all(name and np.isfinite(value) for name, value in rows)


@pytest.mark.parametrize(
    ("cell", "cause"),
    [(datetime.datetime(2029, 1, 3), "turns 1/3 into one"), ("=1/3", "no stored value"), ("#DIV/0!", "not a number")],
)
def test_spreadsheet_accidents_are_named(tmp_path, cell, cause):
    book = openpyxl.Workbook()
    for row in (["id", "x"], ["a", cell]):
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(gridrcm.InputError, match=f"sheet 'Sheet', row 2.*{cause}"):
        read_table(tmp_path / "t.xlsx", "t", [label("id"), number("x")])


def test_misspellings_get_a_suggestion(run, exported):
    folder = exported("rbts-bus6")
    for file, old, new, guess in (
        ("sections.csv", "pole_span_m", "pole_spn_m", "did you mean 'pole_span_m'"),
        ("sections.csv", "length_km", "lenght_km", "is 'lenght_km' a misspelling"),
        ("case.toml", "heading_deg", "heading", "did you mean 'storm.heading_deg'"),
        ("case.toml", "format = 1", "format = 2", "upgrade gridrcm"),
    ):
        content = (folder / file).read_text("utf-8")
        (folder / file).write_text(content.replace(old, new), "utf-8")
        assert guess in run("feeders", folder, code=2).stderr
        (folder / file).write_text(content, "utf-8")


@pytest.mark.parametrize(
    ("name", "command"),
    [("rbts-bus6", "feeders"), ("feeders20", "rank"), ("substation220", "protection"), ("rbts", "maintain")],
)
def test_a_whole_case_may_be_one_workbook(run_json, exported, name, command):
    folder = exported(name)
    settings = (
        {"format": 1, "Lost load cost per MWh": 0.05, "labour_cost_per_hour": "0,012"}
        | {"ageing": "paper", "planned_outages": "random", "load_profile": "none"}
        | {"current_interval_days": 365, "current_cycle_ratio": 5}
        if name == "rbts"
        else {"format": 1}
    )
    with pd.ExcelWriter(folder / "whole.xlsx") as book:
        pd.DataFrame(settings.items(), columns=["key", "value"]).to_excel(book, sheet_name="case", index=False)
        for path in folder.glob("*.csv"):
            pd.read_csv(path).to_excel(book, sheet_name=path.stem.replace("_", " ").title(), index=False)
            path.unlink()
    flags = ["--copper-plate"] if command == "maintain" else []
    ours, built_in = (run_json(command, case, *flags) for case in (folder / "whole.xlsx", name))
    key = {"feeders": "feeders", "rank": "ranking", "protection": "paths", "maintain": "components"}[command]
    assert ours[key] == built_in[key]


def test_size_limits_refuse_before_reading(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as sparse_file:
        sparse_file.truncate(300_000_000)
    monkeypatch.setattr(cells, "MAX_UNPACKED_BYTES", 1_000_000)
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", b" " * 2_000_000)
    (tmp_path / "long.csv").write_text("id,x\n" + "\n" * 2_000_001)
    (tmp_path / "wide.csv").write_text("id,x" + ",y" * 1_000 + '\n"never read')
    (tmp_path / "wide.xlsx").write_bytes(workbook([["id", "x", *"y" * 1_000]])[1])
    for path in tmp_path.iterdir():
        with pytest.raises(gridrcm.InputError, match="past the size limit"):
            read_table(path, "t", [label("id"), number("x")])


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("saifi,Feeder,ens\n0.5,A,10\n0.75,B,30\n", None),
        ("line,saifi,ens,Remarks\nA,0.5,10,checked\nB,0.75,30,\n", "not used: Remarks"),
        ("line,saifi,ens\nA,0.5,10\nB,0.75,30\n合计：,1.25,40\n", "row 4: '合计：' was taken as a row of totals"),
    ],
)
def test_a_matrix_with_moved_names_remarks_or_totals(tmp_path, content, warning):
    result = gridrcm.rank(written(tmp_path, content), weights="saifi=0.5,ens=0.5")
    assert result.ranking[["name", "closeness"]].to_numpy().tolist() == [["B", 0], ["A", 1]]
    assert [warning in text for text in result.warnings] == ([True] if warning else [])


@pytest.mark.parametrize("cells", [("5.0E+01", "1.0E+02"), ("５０", "１００")])
def test_a_profiles_header_is_found_above_any_numerals(tmp_path, cells):
    content = "time,load_mw\n2029-01-01 00:00,{}\n2029-01-01 01:00,{}\nProvisional\nTotal,150\nEnd\n".format(*cells)
    curve, peak = read_load_profile(written(tmp_path, content), 200)
    assert (curve.hourly.tolist(), peak) == ([0.5, 1], 0.5)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("time,load\n2029-01-01 00:00,\n2029-01-01 01:00,1\n", "row 2, column 'load': is blank"),
        ("time,load_mw\n,(unit)\n1,50\n", "row 2, column 'load_mw': '.unit.' is not a number"),
        ("load_mw\n" + "10\n" * 48 + "480\n", "row 50, column 'load_mw': is the sum"),
    ],
)
def test_a_profiles_gap_units_or_unlabelled_total_is_named(tmp_path, content, cause):
    with pytest.raises(gridrcm.InputError, match=cause):
        read_load_profile(written(tmp_path, content), 200)


def test_one_cell_in_another_encoding_does_not_garble_the_rest_in_silence(tmp_path):
    with collect() as said:
        ((first, _), *_) = values(tmp_path, "id,x\nSüd,1\nMühle,2\n".encode() + "café,3\n".encode("cp1252"))
    assert f"which gives '{first}'" in said.warnings[0]


def test_a_stray_full_stop_in_a_functions_name_is_reported():
    components = pd.DataFrame({"component": ["A", "B"], "reliability": 0.9})
    paths = pd.DataFrame({"path": ["1", "2"], "function": ["trip", "trip."], "components": ["A", "B"]})
    (warning,) = gridrcm.protection({"components": components, "paths": paths}).warnings
    assert "'trip.' is taken as another name than 'trip'" in warning


def test_settings_read_alike_from_pasted_toml_and_from_a_nested_dict(exported):
    folder = exported("rbts-bus6")
    (folder / "case.toml").write_text("[Storm]\nspeed_km_h\u00a0=\u00a030\n", "utf-8")
    tables = {name: pd.read_csv(folder / f"{name}.csv") for name in ("sections", "load_points")}
    for case in (folder, tables | {"case": {"Storm": {"speed_km_h": 30}}}):
        assert read_radial(case).case.settings.number("storm.speed_km_h") == 30


@pytest.mark.parametrize("table", ["feeders", "pairwise"])
def test_a_table_is_found_behind_a_cover_sheet(tmp_path, exported, table):
    clean = exported("feeders20") / f"{table}.csv"
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"Read me": ["From the planning office"]}).to_excel(book, sheet_name="Cover", index=False)
        pd.read_csv(clean).to_excel(book, sheet_name="Data", index=False)
    if table == "feeders":
        assert read_matrix(tmp_path / "book.xlsx")[1].equals(read_matrix(clean)[1])
    else:
        result = gridrcm.weights(tmp_path / "book.xlsx")
        assert result.weights == gridrcm.weights(clean).weights
        assert any("'Data' was read, not Cover" in note for note in result.notes)
