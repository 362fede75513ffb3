import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from grids import SmallGrid

import gridrcm
from gridrcm.messages import collect
from gridrcm.readers.grid import read_grid
from gridrcm.readers.grid.load_profile import read_load_profile

ONE_UNIT = SmallGrid([100], [(0, 80)], [])
FAULTS = Path(__file__).parents[1] / "faults" / "networks"
HOURS = pd.date_range("2031-03-10", periods=96, freq="h")
LOAD = np.random.default_rng(0).integers(50, 101, 96).astype(float)


@pytest.fixture
def read(tmp_path):
    """The MW that a file of these columns gives on a network of 100 MW, its curve, and all that was said."""

    def from_file(columns, column=None, zone=None, title=""):
        path = tmp_path / "load.csv"
        path.write_text(title + pd.DataFrame(columns).to_csv(index=False), "utf-8")
        with collect() as said:
            curve, peak = read_load_profile(path, 100, column, zone)
        return (100 * peak * curve.hourly).round(9).tolist(), curve, " ".join(said.notes + said.warnings)

    return from_file


def layouts(times):
    period = (times - times.normalize()) // (times[1] - times[0])
    calendar = {"Year": times.year, "Month": times.month, "Day": times.day}
    ranges = times.strftime("%d.%m.%Y %H:%M - ") + times.shift(1).strftime("%d.%m.%Y %H:%M")
    return [
        {"time": times},
        {"": times.strftime("%m/%d/%Y %I:%M %p")},
        {"when": times.strftime("%y/%m/%d %H:%M")},
        {"Time (UTC)": ranges},
        {"timestamp": (times - pd.Timestamp("1970-01-01")) // pd.Timedelta(seconds=1)},
        {"时间": ((times - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)).to_numpy().round(5)},
        {"date": times.strftime("%d/%m/%Y"), "time": times.strftime("%H:%M")},
        {"SETTLEMENT_DATE": times.strftime("%d-%b-%Y"), "SETTLEMENT_PERIOD": period + 1},
        {"date": times.strftime("%Y%m%d"), "hour": times.hour, "minute": times.minute},
        calendar | {"Period": period + 1},
        calendar | {"Month": times.strftime("%b"), "Period": period},
    ]


@pytest.mark.parametrize("minutes", [60, 15])
def test_every_layout_is_sorted_by_time(read, minutes):
    times = pd.date_range("2031-03-11", "2031-03-14", freq=f"{minutes}min", inclusive="left")
    load = np.resize(LOAD, len(times))
    for columns in layouts(times):
        values, curve, _ = read(pd.DataFrame(columns | {"load_mw": load}).sample(frac=1, random_state=0))
        assert (values, curve.step_hours, curve.start) == (load.tolist(), minutes / 60, times[0]), list(columns)


def test_a_row_a_day(read):
    for names in ([f"{hour}:00" for hour in range(24)], range(1, 25)):
        days = pd.DataFrame(LOAD.reshape(4, 24) / 10, columns=names)
        days.insert(0, "日期", HOURS[::24].date)
        assert read(days, title="单位：万kW\n")[0] == LOAD.tolist()


@pytest.mark.parametrize(("minutes", "days"), [(60, 365), (15, 365), (60, 730)])
def test_frequency_does_not_depend_on_step_or_length(minutes, days):
    times = pd.date_range("2029-01-01", periods=days * 1440 // minutes, freq=f"{minutes}min")
    profile = pd.Series(np.where(times.hour >= 18, 1.0, 0.5), times)
    components = ONE_UNIT.components(forced_outage_rate=0.1, repair_hours=50)
    result = gridrcm.adequacy(ONE_UNIT.net(), components, load_profile=profile)
    # The peak is always short, so each evening begins a loss if the unit is up; a failure begins one only off peak.
    assert result.frequency_per_year == pytest.approx(0.9 * 365 + 0.75 * 8760 * 0.1 / 50)
    assert result.eens_mwh == pytest.approx(8760 * (0.25 * (0.9 * 20 + 0.1 * 100) + 0.75 * 0.1 * 50))


@pytest.mark.parametrize(
    ("zone", "minutes"), [("Europe/Paris", 30), ("America/New_York", 60), ("Australia/Sydney", 60)]
)
def test_clock_changes(read, zone, minutes):
    local = pd.date_range("2021-03-01", "2021-11-15", freq=f"{minutes}min", tz=zone, inclusive="left")
    clock, load = local.tz_localize(None), np.resize(LOAD[:95], len(local))
    naive = pd.DataFrame({"time": clock, "load_mw": load})
    periods = {"date": clock.date, "period": naive.groupby(clock.date).cumcount() + 1, "load_mw": load}
    skipped = pd.date_range(clock[0], clock[-1], freq=f"{minutes}min").difference(clock)
    with_blanks = pd.concat([naive, pd.DataFrame({"time": skipped})]).sort_values("time", kind="stable")
    for columns in (naive, naive[::-1], with_blanks, periods, naive.assign(time=local)):
        values, curve, said = read(columns)
        assert (values, curve.start, "missing" in said) == (load.tolist(), datetime.datetime(2021, 3, 1), False)


def test_short_gaps_are_bridged_and_counted(read):
    frame = pd.DataFrame({"time": HOURS, "load_mw": LOAD.astype(object)})
    frame.loc[[2, 30], "load_mw"] = ["N/A", ""]
    values, curve, said = read(frame.drop([50, 51]))
    expected = pd.Series(LOAD).drop([2, 30, 50, 51]).reindex(range(96)).interpolate()
    assert (values, curve.slots is None) == (pytest.approx(expected.tolist()), True)
    assert "4 missing values, bridged" in said


def test_long_gaps_and_blank_ends_are_left_out(read):
    frame = pd.DataFrame({"time": HOURS, "load_mw": np.where(np.arange(96) < 60, LOAD, np.nan)})
    values, curve, said = read(frame.drop(range(10, 34)))
    assert (values, curve.slots is None) == ([*LOAD[:10], *LOAD[34:60]], False)
    assert "24 missing values, in gaps too long" in said
    assert "36 missing values at its start or end" in said


def test_a_step_that_changes_and_downloads_that_overlap(read):
    quarters = pd.date_range(HOURS[48], periods=48, freq="15min")
    assert read({"time": [*HOURS[:48], *quarters], "load_mw": LOAD})[0] == [*LOAD[:48].repeat(4), *LOAD[48:]]
    rows = [*range(50), *range(48, 96)]
    assert read({"time": HOURS[rows], "load_mw": LOAD[rows]})[0] == LOAD.tolist()


@pytest.mark.parametrize("time", [HOURS, np.arange(96)])
@pytest.mark.parametrize("names", [("north", "south", "RTO"), (1, 2, 9)])
def test_zones_are_summed_only_when_told(read, time, names):
    parts = zip(names, (LOAD - 20, 20, LOAD), strict=True)
    zones = pd.concat(pd.DataFrame({"time": time, "zone": name, "mw": load}) for name, load in parts)
    with pytest.raises(gridrcm.InputError, match=r"each time occurs 3 times.*--load-zone"):
        read(zones)
    with pytest.raises(gridrcm.InputError, match=f"'{names[2]}' is the total of the others"):
        read(zones, zone="all")
    assert read(zones, zone=f"{names[0]}+{names[1]}")[0] == read(zones, zone=str(names[2]))[0] == LOAD.tolist()
    assert read(zones[zones["zone"] != names[2]].sort_values("time"), zone="all")[0] == LOAD.tolist()


@pytest.mark.parametrize(
    ("name", "others"),
    [
        ("Consumption", {"Wind (MW)": LOAD[::-1]}),
        ("mw", {"load_area": "EAST"}),
        ("load", {"1": LOAD / 4, "2": LOAD / 2}),
        ("Actual Total Load [MW]", {"Day-ahead Total Load Forecast [MW]": LOAD[::-1]}),
        ("value", {"Wind": 0.3, "temperature": -4}),
        ("Load forecast (MW)", {"Solar (MW)": 3}),
    ],
)
def test_the_load_is_found_and_named(read, name, others):
    values, _, said = read({"time": HOURS, **others, name: LOAD})
    assert (values, f"column '{name}'" in said) == (LOAD.tolist(), True)


@pytest.mark.parametrize(
    ("header", "mw_each"),
    [
        *(
            (header, 10)
            for header in ("负荷(万kW)", "负荷（万千瓦）", "load (10^4 kW)", "load (×10⁴kW)", "load_1e4_kw")
        ),
        *((header, 1) for header in ("load ('000 kW)", "load (thousand kW)", "负荷/兆瓦", "LoadMW", "zone 3 load MW")),
        ("load (100 MW)", 100),
        ("load (MW, thousands)", 1000),
        ("负荷(百万千瓦)", 1000),
        ("万州负荷(kW)", 1e-3),
        ("load 2000 MW", 1),
        ("load (W)", 1e-6),
        ("consumption (MWh)", 2),
    ],
)
def test_units(read, header, mw_each):
    halves = pd.date_range("2031-01-01", periods=96, freq="30min")
    assert read({"time": halves, header: LOAD / mw_each})[0] == pytest.approx(LOAD)


@pytest.mark.parametrize("header", ["load_percent", "load", "load_pu"])
def test_a_percent_sign_divides_once(read, header):
    assert read({header: [f"{value:g}%" for value in LOAD]})[0] == LOAD.tolist()


def test_a_workbook_of_dates_and_percentages(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["time", "load_percent"])
    for row, (time, load) in enumerate(zip(HOURS, LOAD, strict=True), 2):
        book.active.append([time.to_pydatetime(), load / 100])
        book.active.cell(row, 2).number_format = "0%"
    book.save(tmp_path / "load.xlsx")
    curve, peak = read_load_profile(tmp_path / "load.xlsx", 100)
    assert (100 * peak * curve.hourly, curve.start) == (pytest.approx(LOAD), HOURS[0])


def test_a_row_of_units_and_a_far_peak(read):
    assert read({"time": ["", *HOURS], "load": ["kW", *LOAD * 1000]})[0] == LOAD.tolist()
    assert "far from the network's load of 100 MW" in read({"load_kw": LOAD})[2]
    assert "far from" not in read({"load_mw": LOAD})[2]


@pytest.mark.parametrize(
    ("columns", "column", "cause"),
    [
        ({"Wind (MW)": LOAD}, None, "is clearly the load"),
        ({"Offtake": LOAD, "Tidal (MW)": LOAD}, None, "cannot tell"),
        ({"Load forecast": LOAD, "Tidal (MW)": LOAD}, None, "cannot tell"),
        ({"Demand with losses": LOAD, "Tidal (MW)": LOAD}, None, "is clearly the load"),
        ({"1": LOAD, "2": LOAD}, None, r'which of 1, 2 is the load.*--load-column "A\+B"'),
        ({"load": LOAD}, "laod", "did you mean 'load'"),
        ({"a_mw": LOAD, "b_kw": LOAD}, "a_mw+b_kw", "not in one unit"),
        ({"a": LOAD, "b": 7, "c": LOAD + 7}, "a+b+c", "'c' is the total"),
        ({"load": ["50%", *LOAD[1:]]}, None, "row 3.* has no %"),
        ({"load (MW x 10)": LOAD}, None, "unit is not clear"),
        ({"load": np.where(np.arange(96) % 3 == 1, np.nan, LOAD)}, None, "row 3.* 32 of 96"),
        ({"time": HOURS[:32].repeat(3), "load": LOAD}, None, "row 3.* row 2 occurs 3 times"),
        ({"time": HOURS.date, "load": LOAD}, None, "occurs 24 times"),
        ({"time": [*HOURS[:90], *HOURS[90:] + pd.Timedelta("25min")], "load": LOAD}, None, "row 92.* off the .* step"),
        ({"time": [*HOURS[:95], "later"], "load": LOAD}, None, "row 97.* not a date"),
    ],
)
def test_doubt_is_refused(read, columns, column, cause):
    with pytest.raises(gridrcm.InputError, match=cause):
        read({"time": HOURS} | columns, column)


@pytest.mark.parametrize("top", ["5\nabc\n", "demand\nabc\n", "hour,x\n0,abc\n", "hour,x\n0,5\n1,abc\n"])
def test_a_stray_word_near_the_top_is_no_header(tmp_path, top):
    rows = (f"{hour},60\n" if "," in top else "60\n" for hour in range(2, 24))
    (tmp_path / "load.csv").write_text(top + "".join(rows))
    with pytest.raises(gridrcm.InputError, match="'abc' is not a number"):
        read_load_profile(tmp_path / "load.csv", 100)


def test_undated_hours_keep_their_order(read):
    values, curve, _ = read({"hour": np.arange(8760) % 24 + 1, "load_mw": np.resize(LOAD, 8760)})
    assert (values, curve.hours_each, curve.start) == (np.resize(LOAD, 8760).tolist(), 1, None)


def test_a_case_names_its_profile(exported, run_json):
    case = exported("rbts")
    day = pd.DataFrame({"hour": range(24), "a_mw": np.linspace(50, 100, 24), "b_mw": 60})
    day.to_csv(case / "metered.csv", index=False)
    settings = case / "case.toml"
    own = 'load_profile = "metered.csv"\nload_column = "a_mw+b_mw"'
    settings.write_text(settings.read_text("utf-8").replace('load_profile = "none"', own), "utf-8")
    for options, peak in (({}, 160), ({"load_profile": "rts79"}, 185), ({"load_profile": "none"}, 185)):
        assert read_grid(case, **options).network.load_mw.sum() == pytest.approx(peak)
    buses = run_json("adequacy", case, "--copper-plate", "--load-column", "b_mw")["buses"]
    assert sum(bus["load_mw"] for bus in buses) == pytest.approx(60)
    with pytest.raises(gridrcm.InputError, match="pass --load-profile"):
        read_grid(case, load_profile="none", load_column="a_mw")


@pytest.mark.parametrize(
    ("name", "column", "taken", "step"),
    [
        ("entsoe_FR_2021.csv", None, ["Actual Total Load [MW] - BZN|FR"], 1),
        ("neso_demanddata.csv", None, ["ND"], 0.5),
        ("DAY_AHEAD_regional_Load.csv", "1+2+3", ["1", "2", "3"], 1),
    ],
)
def test_published_files(outside_data, name, column, taken, step):
    path = outside_data / "real" / name
    expected = pd.read_csv(path)[taken].interpolate().sum(axis=1)
    network_mw = 0.9 * expected.max()
    curve, factor = read_load_profile(path, network_mw, column)
    np.testing.assert_allclose(curve.hourly * factor * network_mw, expected)
    assert curve.step_hours == step


def summary(path, network_mw, column=None, zone=None):
    """The steps, their minutes, the peak and the mean of a file in MW or with no unit, and all that was said."""
    with collect() as said:
        curve, factor = read_load_profile(path, network_mw, column, zone)
    text = " ".join(said.notes + said.warnings)
    peak = network_mw * factor
    return (len(curve.hourly), 60 * curve.step_hours, peak, peak * curve.hourly.mean()), text


@pytest.mark.parametrize(
    ("name", "column", "expected"),
    [
        ("caiso_2019_january.xlsx", None, (744, 60, 29_311.63, 23_421.74)),
        ("caiso_2019_january.xlsx", "CAISO Total", (744, 60, 29_311.63, 23_421.74)),
        ("rte_2019_january.xls", None, (1488, 30, 88_453, 72_308.37)),
    ],
)
def test_operators_files_as_downloaded(outside_data, name, column, expected):
    found, said = summary(outside_data / "real" / name, 60_000 if "rte" in name else 30_000, column)
    assert (found, "missing" in said) == (pytest.approx(expected, rel=2e-6), False)


@pytest.mark.parametrize(
    ("name", "options", "expected", "remark"),
    [
        ("load-every-second-blank/conso.csv", {}, (48, 30, 2599, 2000), "peaks at 2,599 MW"),
        ("load-note-beside-table/note.xlsx", {}, (24, 60, 2597, 0.770119 * 2597), "remarks beside the table"),
        ("load-off-step-rows/zones.csv", {"zone": "all"}, (288, 5, 2597, 2000), "2 rows off its step of 5 minutes"),
        ("load-shift-jis/area.csv", {}, (24, 60, 2590, 1995), "read as Shift JIS"),
        ("load-text-named-xls/conso.xls", {}, (96, 15, 2599, 2000), "from row 98, was left out"),
    ],
)
def test_untidy_downloads(name, options, expected, remark):
    found, said = summary(FAULTS / name, 2500, **options)
    assert (found, remark in said, "missing" in said) == (pytest.approx(expected, rel=1e-5), True, False)


@pytest.mark.parametrize("zones", [["a"], ["a", "b"]])
@pytest.mark.parametrize("direction", [1, -1])
def test_a_last_hour_with_the_next_days_date(read, zones, direction):
    hours = pd.DataFrame({"Date": HOURS.shift(1).date, "HE": HOURS.hour + 1, "load_mw": LOAD / len(zones)})
    values, curve, _ = read(hours.merge(pd.DataFrame({"zone": zones}), how="cross")[::direction], zone="all")
    assert (values, curve.start) == (LOAD.tolist(), HOURS[0])


@pytest.mark.parametrize("day", ["2031-03-09", "2031-11-02"])
def test_extra_readings_in_zones_on_the_day_of_a_clock_change(read, day):
    steps = pd.date_range(day, periods=288, freq="5min", tz="America/New_York")
    seconds = [-130, 320, 1260, 1320, 1380, 1440, 7040, 40_441]  # before the start, just late, and a burst
    load = pd.Series(np.resize(LOAD, 288) / 2, steps)
    rows = pd.concat([load, pd.Series(999, steps[0] + pd.to_timedelta(seconds, "s"))]).sort_index()
    times = {"Time Stamp": rows.index.strftime("%m/%d/%Y %H:%M:%S"), "Time Zone": rows.index.strftime("%Z")}
    zones = pd.DataFrame({"Name": ["CAPITL", "N.Y.C."], "PTID": [61757, 61761]})
    frame = pd.DataFrame(times | {"Load (MW)": rows.to_numpy()}).merge(zones, how="cross")
    values, curve, said = read(frame, zone="all")
    assert (values, curve.step_hours, "16 rows off its step" in said) == ((2 * load).tolist(), 5 / 60, True)


def test_a_gap_among_rows_that_are_blank_by_design(read):
    load = np.full(4 * 96, np.nan)
    load[::4] = LOAD
    load[40] = np.nan
    values, _, said = read({"time": pd.date_range(HOURS[0], periods=len(load), freq="15min"), "load_mw": load})
    assert (values, "1 missing value," in said) == ([*LOAD[:10], (LOAD[9] + LOAD[11]) / 2, *LOAD[11:]], True)


def test_a_load_and_its_forecast_are_not_for_summing(read):
    columns = {"time": HOURS, "Afname": LOAD, "Prognose": LOAD + 1}
    with pytest.raises(gridrcm.InputError, match="cannot tell") as refusal:
        read(columns)
    assert "Afname+" not in str(refusal.value)


def test_a_grid_with_no_branches_has_no_thin_network_sample():
    plant = SmallGrid([100], [(0, 10 + k) for k in range(12)], [])
    result = gridrcm.adequacy(plant.net(), plant.components(forced_outage_rate=0.2), max_states=10, samples=200)
    assert result.sampled_states == 200
    assert not [text for text in result.warnings if "too few" in text]
