import pandas as pd
import pytest

from gridrcm.cases.builtin import export_case
from gridrcm.errors import InputError
from gridrcm.readers.fitting.records import read_records
from gridrcm.readers.grid.sources import open_grid

REGISTER = """asset,commissioned,group,observed_from,observed_to
T1,2001-01-01,old,2002-01-01,2004-01-01
T2,2002-01-01,Old,,2004-01-01
T3,2002-01-01,new,,2004-01-01
"""


@pytest.fixture
def read(tmp_path):
    def read(log, register=REGISTER, settings="", **options):
        for name, content in {"records.csv": log, "assets.csv": register, "case.toml": settings}.items():
            if content:
                (tmp_path / name).write_text(content, "utf-8")
        return read_records(tmp_path, **options)

    return read


def reasons(records):
    return dict(zip(records.left_out["row"], records.left_out["reason"], strict=True))


def test_an_age_table_keeps_late_entry_survivors_and_ties(read):
    log = "a,end,730\na,service,365\na,failure,365\na,failure,365\na,start,73\na,overhaul,36.5\nb,end,365\n"
    records = read("asset,event,age_days\n" + log, None)
    assert records.assets.iloc[:, :4].to_numpy().tolist() == [["a", "all", 0.2, 2], ["b", "all", 0, 1]]
    assert records.events["event"].tolist() == ["overhaul", "failure", "failure", "service"]
    assert records.events["age_years"].tolist() == [0.1, 1, 1, 1]


def test_a_dated_log_becomes_ages(read):
    records = read(
        "asset,event,date,end_date\nt1,Forced,1 Jan 2003 12:00,2003-01-01 18:30\nT1,planned,2001/7/2,\n"
        "T2,故障,2004年1月1日 12:00,\nT1,forced,2001-05-05,\nT2,检修,2004-01-02,\n"
    )
    assert records.assets["group"].tolist() == ["old", "old", "new"]
    assert (records.assets[["start_years", "end_years"]].to_numpy() * 365).ravel() == pytest.approx(
        [365, 1095, 0, 730.5, 0, 730]
    )
    assert (records.events["age_years"] * 365).tolist() == pytest.approx([182, 730.5, 730.5])
    assert records.events["duration_hours"].fillna(-1).tolist() == [-1, 6.5, -1]
    assert list(reasons(records)) == [5, 6]


def test_repeats_and_momentary_trips_go_and_two_failures_on_a_day_stay(read):
    log = (
        "asset,event,date,duration_hours,cause\n"
        "T1,forced,2003-01-01,2,wind\nT1,forced,2003-01-01,3,wind\nT1,forced,2003-01-01,3,wind\n"
        "T1,forced,2003-02-01 10:00,4,\nT1,forced,2003-02-01 10:00,5,\nT1,forced,2003-02-01 19:00,6,\n"
        "T2,forced,2003-03-01,0,lightning\nT2,forced,2003-04-01,,\nT2,forced,2003-04-01,7,\n"
    )
    records = read(log)
    assert records.events["duration_hours"].tolist() == [2, 3, 5, 6, 7]
    joined = "joined to another row's outage"
    assert reasons(records) == {4: "repeats an earlier row", 5: joined, 8: "a trip of zero minutes", 9: joined}
    assert len(read(log, settings="[records]\nkeep_repeated_rows = true\nkeep_zero_minute_trips = true").events) == 9


def test_the_highest_revision_of_an_event_counts(read):
    records = read(
        "event_id,revision,asset,event,date,status\n7,2,T1,planned,2002-02-03,\n7,1,T1,forced,2002-02-01,\n"
        "7,1,T1,forced,2003-02-01,\n8,1,T1,forced,2003-02-01,\n9,1,T2,forced,2003-05-01,\n"
        "9,2,T2,forced,2003-05-01,Cancelled\n"
    )
    assert records.events["event"].tolist() == ["service", "failure", "failure"]
    assert list(reasons(records)) == [3, 6, 7]


SETTINGS = """
[records]
date_order = "dmy"
observed_from = 2002-01-01
observed_to = 2004-01-01
[records.columns]
asset = "Anlage"
event = "Art"
date = "Beginn"
duration_minutes = "Dauer (min)"
[records.events]
failure = ["Störung"]
ignore = ["planned"]
[assets.columns]
asset = "Nr"
commissioned = "Baujahr"
"""


def test_settings_map_columns_and_words_and_a_grid_accepts_them(read, tmp_path):
    export_case("rbts", tmp_path)
    log = "Anlage;Art;Beginn;Dauer (min)\nT1;STÖRUNG;01/02/2003;90,0\nT9;planned;02/02/2003;1\n"
    records = read(log, "Nr;Baujahr\nT1;01/01/2001\n", SETTINGS)
    assert records.events.to_numpy().tolist() == [[0, "failure", 761 / 365, 1.5]]
    assert records.assets.iloc[:, :4].to_numpy().tolist() == [["T1", "all", 1, 3]]
    assert read_records(tmp_path / "records.csv", tmp_path / "assets.csv").events.equals(records.events)
    assert len(open_grid(tmp_path).net.bus) == 6


@pytest.mark.parametrize(
    ("row", "register", "cause"),
    [
        ("T9,failure,2003-01-01", REGISTER, "row 3, column 'asset': 'T9' is not in the asset register"),
        ("T2,failure,2001-06-01", REGISTER, "row 3, column 'date': .* before 'T2' was commissioned, on 2002-01-01"),
        ("T2,failure,2003-01-01", None, "assets that never failed"),
        ("T2,storm,2003-01-01", REGISTER, "row 3, column 'event': unknown event 'storm'"),
        ("T2,failure,", REGISTER, "row 3, column 'date': has no date"),
        ("T2,failure,03/04/2003", REGISTER, "row 3, .*date_order"),
        ("T2,failure,2003-01-01", REGISTER + "t1,2001-01-01,old,,\n", "row 5, .* twice"),
        ("T2,failure,2003-01-01", REGISTER + "T4,2001-01-01,,,\n", "row 5, .* no group"),
        ("T2,failure,2003-01-01", REGISTER.replace("_from", "_form"), "did you mean 'observed_from'"),
    ],
)
def test_a_fault_names_its_row_and_cause(read, row, register, cause):
    with pytest.raises(InputError, match=cause):
        read(f"asset,event,date\nT1,failure,2003-01-01\n{row}\n", register)


def test_a_log_alone_needs_the_statement_that_it_is_complete(read):
    log = "asset,event,date,commissioned\na,failure,2003-01-01,2001-01-01\nb,failure,2002-01-01,2000-01-02\n"
    records = read(log, None, every_asset_in_log=True)
    assert (365 * (records.assets["end_years"] - records.assets["start_years"])).tolist() == pytest.approx([729, 729])
    assert read(log, None, "records.every_asset_in_log = true").assets.equals(records.assets)


def test_a_workbook_and_data_frames_read_alike(tmp_path):
    log = pd.DataFrame({"asset": [0, 7], "event": "forced", "date": pd.to_datetime(["2003-01-01", "2002-01-01"])})
    register = pd.DataFrame({"asset": ["0", "7", "8"], "commissioned": "2001-01-01"})
    with pd.ExcelWriter(tmp_path / "log.xlsx") as book:
        log.to_excel(book, sheet_name="Records", index=False)
        register.to_excel(book, sheet_name="Assets", index=False)
    for records in (read_records(log, register), read_records(tmp_path / "log.xlsx")):
        assert records.events["age_years"].tolist() == [2, 1]
        assert len(records.assets) == 3


@pytest.mark.parametrize(
    ("name", "assets", "failures"),
    [("transformers", 40, 21), ("engines", 141, 208), ("power_transformers", 1650, 318), ("one_car", 1, 18)],
)
def test_published_records_are_read_whole(outside_data, name, assets, failures):
    records = read_records(outside_data / "records" / f"{name}.csv")
    assert (len(records.assets), (records.events["event"] == "failure").sum()) == (assets, failures)
    assert records.left_out.empty
