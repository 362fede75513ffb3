"""A bad row is one row, times meet on instants, and the order of a log's rows changes no answer."""

import datetime
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gridrcm
from benchmarks.fleets import simulate_dated
from gridrcm.errors import InputError
from gridrcm.readers.fitting.records import read_records

FAULTS = Path(__file__).parents[1] / "faults" / "files"
YEAR = "[records]\nobserved_from = 2030-01-01\nobserved_to = 2030-12-31\n"
REGISTER = "asset,commissioned\nA,2010\nB,2012\n"
GOOD = "asset,event,date,end_date,status,mw_out\nA,failure,2030-02-01 10:00,2030-02-01 20:00,,\n"


def fault(name, log="records.csv"):
    register = FAULTS / name / "assets.csv"
    return read_records(FAULTS / name / log, register if register.exists() else None, every_asset_in_log=True)


def hours(records):
    """Of each failure, with -1 for one of unknown length."""
    return records.events.query("event == 'failure'")["duration_hours"].fillna(-1).tolist()


@pytest.fixture
def read(tmp_path):
    def read(log, settings=YEAR, register=REGISTER):
        for name, content in {"records.csv": log, "assets.csv": register, "case.toml": settings}.items():
            if content:
                (tmp_path / name).write_text(content, "utf-8")
        return read_records(tmp_path, every_asset_in_log=True)

    return read


@pytest.mark.parametrize(
    ("name", "log", "right"),
    [
        ("bad-rows-stop-the-log", "cancelled.csv", [10] * 3),
        ("excel-duration-formats", "right.xlsx", [6, 12, 18, 6]),
        ("excel-duration-formats", "elapsed.xlsx", [6, 12, 18, 6]),
        ("excel-duration-formats", "chinese.xlsx", [6, 12, 18, 6]),
        ("far-end-swallows-failures", "wrong-year.csv", [-1] + [10] * 5),
        ("far-end-swallows-failures", "placeholder.csv", [-1] + [10] * 5),
        ("rows-with-no-asset", "records.csv", [10] * 4),
        ("same-start-last-row-wins", "long-first.csv", [100]),
        ("same-start-last-row-wins", "long-last.csv", [100]),
        ("zero-trip-at-midnight", "records.csv", [10, 10]),
    ],
)
def test_each_log_gives_its_failures_and_their_hours(name, log, right):
    assert sorted(hours(fault(name, log))) == pytest.approx(sorted(right))


def test_all_bad_ends_are_named_and_a_setting_takes_them_as_unknown(tmp_path):
    with pytest.raises(InputError, match="# ignore_bad_ends = true") as refusal:
        fault("bad-rows-stop-the-log", "several.csv")
    assert re.findall(r"row (\d)", str(refusal.value)) == ["5", "6", "7"]
    folder = shutil.copytree(FAULTS / "bad-rows-stop-the-log", tmp_path / "log")
    (folder / "case.toml").write_text(YEAR + "ignore_bad_ends = true")
    assert hours(read_records(folder / "several.csv", folder / "assets.csv")) == [10] * 3 + [-1] * 3


def test_faults_of_every_kind_in_both_tables_are_named_at_once(read):
    rows = "A,failure,soon,,,\nA,,2030-03-01,,,\nB,failure,2030-04-01,,,x\nC,failure,2030-05-01,,,\nB,failure,,,,\n"
    with pytest.raises(InputError) as refusal:
        read(GOOD + rows, register=REGISTER + "a,2011\nD,2011-02-30\n")
    named = sorted(re.findall(r"(\w+).csv, row (\d)", str(refusal.value)))
    assert named == [("assets", "4"), ("assets", "5"), *(("records", row) for row in "34567")]


@pytest.mark.parametrize(
    "row",
    [
        "A,failure,never,2030-13-45,cancelled,x",
        "A,,,,cancelled,",
        "Z,Störung,2030-02-01 10:00,2030-02-09 10:00,cancelled,",
        "A,ignore,2030-03-01 25:00,,,-5",
        ",failure,never,,,",
        "n/a,failure,2030-03-01,,,",
        "A,failure,2029-03-02,2029-03-01,Parked,",
        "A,failure,1999-03-02,,,",
        "A,failure,2029-03-02,,,50",
        "Z,failure,2031-03-02,2031-02-30,,",
        "A,Störung,2031-03-02,,,",
    ],
)
def test_a_row_that_does_not_count_stops_nothing_and_is_listed(read, row):
    records = read(GOOD + row)
    assert hours(records) == [10]
    assert records.left_out["row"].tolist() == [3]


def test_rows_with_no_asset_make_none(read):
    records = fault("rows-with-no-asset")
    assert len(records.assets) == 3
    assert records.left_out.to_numpy().tolist() == [[4, "", "names no asset"], [6, "", "names no asset"]]
    assert len(read(GOOD, register=REGISTER + ",2015\n").assets) == 2


def test_tickets_that_meet_are_one_incident():
    assert fault("more-incidents-than-failures").incidents.tolist() == [1]


def test_the_lowest_available_megawatts_hold():
    records = fault("overlapping-available-mw")
    assert records.assets["partial_equivalent_hours"].tolist() == pytest.approx([45, 0])


def test_a_registers_dates_settle_day_and_month_together():
    assets = fault("register-date-order").assets
    first_days = assets["commissioned_day"] + 365 * assets["start_years"]
    assert first_days.tolist() == pytest.approx([np.datetime64("2020-04-01").astype(int)] * 2)


def test_a_logs_dates_settle_day_and_month_together(read):
    assert hours(read("asset,event,date,end_date\nA,failure,12/03/2030 10:00,13/03/2030 10:00\n")) == [24]


@pytest.mark.parametrize(
    ("end", "others", "right"),
    [
        ("2031-02-01 20:00", ["2030-02-10"], [-1, 1]),
        ("2030-12-01 20:00", ["2030-04-01", "2030-08-01"], [-1, 1, 1]),
        ("2030-03-05 20:00", ["2030-02-08", "2030-02-15", "2030-02-22", "2030-03-01"], [-1, 1, 1, 1, 1]),
        ("2030-12-01 10:00", ["2030-02-02", "2030-02-20"], [303 * 24]),
    ],
)
def test_a_mistyped_end_swallows_nothing_and_a_long_outage_keeps_its_alarms(read, end, others, right):
    rows = "".join(f"A,failure,{day} 10:00,{day} 11:00\n" for day in others)
    assert hours(read(f"asset,event,date,end_date\nA,failure,2030-02-01 10:00,{end}\n{rows}")) == right


@pytest.mark.parametrize(
    ("settings", "rows", "right"),
    [
        ('timezone = "Europe/Paris"\n', ["2030-03-31 00:00,2030-03-31 06:00"], [5]),
        ("", ["2030-03-31T00:00+01:00,2030-03-31T06:00+02:00"], [5]),
        ("", ["2030-05-01T10:00+08:00,2030-05-01T12:00+08:00", "2030-05-01T04:00Z,2030-05-01T05:00Z"], [3]),
        ('timezone = "Asia/Shanghai"\n', ["2029-12-31T17:00Z,2030-01-01 03:00", "2030-12-31T17:00Z,"], [2]),
    ],
)
def test_a_logs_times_meet_on_instants(read, settings, rows, right):
    log = "asset,event,date,end_date\n" + "".join(f"A,failure,{row}\n" for row in rows)
    assert hours(read(log, settings + YEAR)) == right


@pytest.mark.parametrize("is_in_register", [False, True])
def test_the_bounds_of_the_observation_are_instants_too(read, is_in_register):
    starts = ["2030-01-01T07:00", "2030-01-01T09:00", "2030-06-30T23:00", "2030-07-01T01:00"]
    log = "asset,event,date,duration_hours\n" + "".join(f"A,failure,{at}+08:00,0.5\n" for at in starts)
    first = "2030-01-01T00:00:00Z"
    last = "2030-06-30T16:00:00Z"
    if is_in_register:
        records = read(log, "", f"asset,observed_from,observed_to\nA,{first},{last}\n")
    else:
        records = read(log, f"[records]\nobserved_from = {first}\nobserved_to = {last}")
    assert records.left_out["row"].tolist() == [2, 5]


@pytest.mark.parametrize(
    ("column", "cell"),
    [
        ("duration_hours", "1:30"),
        ("duration_hours", datetime.time(1, 30)),
        ("duration_hours", pd.Timedelta(minutes=90)),
        ("duration_minutes", "01:30:00"),
        ("duration_days", datetime.timedelta(minutes=90)),
    ],
)
def test_a_duration_may_be_hours_and_minutes(column, cell):
    log = pd.DataFrame({"asset": "A", "event": ["failure", "end"], "age_years": [1, 2], column: [cell, None]})
    assert hours(read_records(log)) == pytest.approx([1.5])


def tangled_log(rng, columns):
    """Few assets, days and ids, so that rows often tie, overlap and revise each other."""
    size = 120
    start = pd.Timestamp("2030-01-01") + pd.to_timedelta(rng.integers(-2, 25, size) * 12, unit="h")
    length = pd.to_timedelta(rng.choice([0, 1, 5, 12, 30, np.nan], size), unit="h")
    is_day_alone = (start.hour == 0) & (rng.random(size) < 0.5)
    log = {
        "asset": rng.choice(["A", "B", "C", ""], size),
        "event": rng.choice(["failure", "failure", "service", "overhaul", "ignore"], size),
        "date": np.where(is_day_alone, start.strftime("%Y-%m-%d"), start.strftime("%Y-%m-%d %H:%M")),
        "end_date": start + length,
        "status": rng.choice(["", "", "closed", "cancelled"], size),
        "event_id": rng.choice(["", *"123456"], size),
        "revision": rng.integers(2, size=size),
        "mw_out": rng.choice([20, 60, 100], size),
        "mw_available": rng.choice([0, 20, 60], size),
    }
    return pd.DataFrame(log)[["asset", "event", "date", "end_date", "status", *columns]]


@pytest.mark.parametrize(
    "columns", [[], ["event_id"], ["event_id", "revision"], ["mw_out", "event_id"], ["mw_available"]], ids=str
)
@pytest.mark.parametrize("seed", range(2))
def test_the_order_of_rows_changes_no_record(seed, columns):
    rng = np.random.default_rng(seed)
    log = tangled_log(rng, columns)
    register = pd.DataFrame({"asset": [*"ABCD"], "group": [*"xyxy"], "commissioned": 2010, "capacity_mw": 100})

    def answer():
        tables = (table.sample(frac=1, random_state=rng) for table in (log, register))
        records = read_records(*tables, observed_from="2030-01-01", observed_to="2030-01-10")
        events = records.events.assign(asset=records.assets["asset"].to_numpy()[records.events["asset"]])
        return (
            records.assets.sort_values("asset").round(6).to_csv(index=False),
            events.sort_values("asset", kind="stable").round(9).to_csv(index=False),
            records.incidents.to_dict(),
            records.left_out["reason"].value_counts().to_dict(),
        )

    assert answer() == answer()


def test_the_order_of_rows_changes_no_fit():
    log, register = simulate_dated(0, interval=1.0, assets=8)
    register["group"] = ["x", "y"] * 4
    log = log.drop(columns="group", errors="ignore")
    forwards = gridrcm.fit(log, register)
    backwards = gridrcm.fit(log[::-1], register[::-1])
    for name, key in (("groups", "group"), ("posterior", "group"), ("assets", "asset")):
        tables = (getattr(result, name).set_index(key).sort_index() for result in (forwards, backwards))
        pd.testing.assert_frame_equal(*tables, rtol=1e-4)
