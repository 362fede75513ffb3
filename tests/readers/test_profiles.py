"""Reading profiles, and finding a case's failure modes."""

import runpy
from functools import partial
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import gridrcm
from gridrcm.cases.builtin import DATA
from gridrcm.cases.grid.operation import weather_years
from gridrcm.errors import InputError
from gridrcm.messages import collect
from gridrcm.readers.grid import grid as grids

EXAMPLES = Path(__file__).parents[2] / "examples"
TIMES = pd.date_range("2025-01-01", periods=3, freq="h")
SERIES = {"load_north": [105, 210, 42], "load_south": [80, 40, 20], "Wind": [0, 40, 12.5]}
# The tables here give a series to only some of the wind and solar units.
read_grid = partial(grids.read_grid, capacity_credit=1)


def frame(*without, times=TIMES, **columns):
    return pd.DataFrame(SERIES | columns, times).drop(columns=list(without))


def wind_alone(**options):
    return frame("load_north", "load_south", **options)


@pytest.fixture
def case(tmp_path):
    folder = gridrcm.export_case("rbts-wind", tmp_path / "case")
    frame().to_csv(folder / "profiles.csv", index_label="time")
    return folder


def add_setting(case, line):
    (case / "case.toml").write_text((case / "case.toml").read_text("utf-8") + line + "\n", "utf-8")


def test_zones_have_their_own_peaks_and_buses_keep_their_shares(case):
    grid = read_grid(case, load_scale=2)
    profiles = grid.profiles
    assert grid.network.load_mw == pytest.approx([0, 80, 340, 80, 40, 40])
    assert (profiles.levels @ profiles.zone_load_mw)[2] == pytest.approx([0, 16, 68, 20, 10, 10])
    assert grid.load_curve.hourly * 580 == pytest.approx([370, 500, 124])
    assert grid.load_curve.start == TIMES[0]
    assert grid.network.units["element"].iloc[profiles.units].tolist() == ["sgen"]
    assert profiles.available_mw.tolist() == [[0], [40], [12.5]]


def test_rows_in_any_order_and_headers_with_units():
    table = pd.DataFrame({"Load (MW)": [100, 200, 150], "wind_mw": [1, 2, 3]}, TIMES).iloc[[2, 0, 1]]
    grid = read_grid("rbts-wind", profiles=table)
    assert grid.load_curve.hourly * grid.network.load_mw.sum() == pytest.approx([100, 200, 150])
    assert grid.profiles.available_mw[:, 0].tolist() == [1, 2, 3]


def test_a_unit_goes_by_its_asset_or_its_name_in_the_network():
    rows = pd.read_csv(DATA / "rbts" / "components.csv").iloc[:2].assign(asset=["A-1", "A-2"], name=["G3", "twin"])
    table = pd.DataFrame({"Solar": [5], "a-2": [6], "G3": [7]})
    grid = read_grid("rbts-wind", rows, profiles=table, failure_modes="none", load_profile="none")
    assert grid.profiles.units.tolist() == [12, 1, 0]
    with pytest.raises(InputError, match="column 'twin': 2 units have this name"):
        read_grid("rbts-wind", rows.assign(name="twin"), profiles=pd.DataFrame({"twin": [5]}))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (frame(Solra=0), "row 1, column 'Solra': is not a unit.*did you mean 'Solar'"),
        (frame("load_south", load_suoth=1), "row 1, column 'load_suoth': matches no zone.*load_south"),
        (frame("load_south"), "row 1, column 'load_south': is missing"),
        (frame(load=1), "row 1, column 'load': .*count twice"),
        (frame(load_zone_south=1), "column 'load_zone_south': is the same zone"),
        (frame(wind_mw=1), "column 'wind_mw': is the same unit"),
        (frame(load_south=0), "column 'load_south': the load is 0"),
        (frame(Wind=[0, 40.5, 0]), "row 3, column 'Wind': 40.5 MW is above the unit's capacity of 40 MW"),
        (frame(Wind=[0, 1, -1]), "row 4, column 'Wind': must not be negative"),
        (frame(Wind=[0, np.nan, 1]), "row 3, column 'Wind': has no value"),
        (frame(times=TIMES[[0, 1, 1]]), "row 4, column 'time': .*occurs 2 times"),
    ],
)
def test_a_fault_is_placed(tmp_path, table, message):
    table.to_csv(tmp_path / "p.csv", index_label="time")
    with pytest.raises(InputError, match=rf"p\.csv, .*{message}"):
        read_grid("rbts-wind", profiles=tmp_path / "p.csv")


def test_a_series_that_may_be_shares_must_name_its_unit():
    with pytest.raises(InputError, match=r"(?s)Wind, Solar\. .*Wind_mw, Solar_mw.*Wind_pu, Solar_pu"):
        read_grid("rbts-wind", profiles=frame(Wind=[0, 0.5, 1.02], Solar=0.3))
    for header, top, mw in (("Wind_mw", 1, 1), ("Wind_pu", 1, 40), ("Wind (p.u.)", 1, 40), ("Wind (%)", 100, 40)):
        grid = read_grid("rbts-wind", profiles=frame("Wind", **{header: [0, top / 2, top]}))
        assert grid.profiles.available_mw[:, 0].tolist() == [0, mw / 2, mw]


@pytest.mark.parametrize("loads", [{"load": 0.8}, {"load": 80}, {"load": 185e3}, {"load_north": 150, "load_south": 1}])
def test_a_load_column_that_may_not_be_in_mw_must_say_so(loads):
    with pytest.raises(InputError, match=f"{[*loads][-1]}_mw"):
        read_grid("rbts-wind", profiles=pd.DataFrame(loads, TIMES))
    stated = read_grid("rbts-wind", profiles=pd.DataFrame(loads, TIMES).add_suffix("_mw"))
    assert stated.network.load_mw.sum() == pytest.approx(sum(loads.values()))


@pytest.mark.parametrize(("step", "count"), [("h", 8736), ("30min", 2 * 8736), ("D", 364), (None, 8736), (None, 24)])
def test_the_built_in_shape_is_laid_on_the_times_of_a_series(step, count):
    wind = np.arange(count) % 40.0
    table = pd.DataFrame({"Wind": wind}, step and pd.date_range("2029-01-01", periods=count, freq=step))
    grid = read_grid("rbts-wind", profiles=table, load_profile="rts79")
    shape = grids.read_grid("rbts", load_profile="rts79").load_curve.hourly
    assert grid.load_curve.hourly == pytest.approx(shape.repeat(2 if step == "30min" else 1))
    expected = np.resize(wind.repeat(24 if step == "D" else 1), len(grid.load_curve.hourly))
    assert np.array_equal(grid.profiles.available_mw[:, 0], expected)
    assert grid.load_curve.year_hours == pytest.approx(8736, abs=24)


def test_without_load_columns_the_load_is_the_load_profile_or_the_peak():
    flat = read_grid("rbts-wind", profiles=wind_alone(), load_profile="none")
    assert flat.load_curve.hourly.tolist() == [1, 1, 1]
    load = pd.Series([100, 200, 50], TIMES, name="load_mw")
    grid = read_grid("rbts-wind", profiles=wind_alone(), load_profile=load)
    assert (grid.profiles.levels @ grid.profiles.zone_load_mw).sum(axis=1) == pytest.approx([100, 200, 50])
    with pytest.raises(InputError, match=r"do not line up.*--load-profile none"):
        read_grid("rbts-wind", profiles=wind_alone(), load_profile=load.shift(freq="h"))


def test_load_columns_refuse_a_load_profile_or_set_the_cases_aside(case):
    with pytest.raises(InputError, match="--load-profile does not apply"):
        read_grid(case, load_profile="rts79")
    add_setting(case, 'load_profile = "rts79"')
    assert len(read_grid(case).load_curve.hourly) == 3


def test_tables_come_from_the_option_the_setting_or_the_folder(case):
    bare = read_grid(case, profiles="none", failure_modes="None")
    assert (bare.profiles, bare.modes) == (None, ())
    (case / "profiles.csv").rename(case / "profile.csv")
    assert read_grid(case).profiles is None
    add_setting(case, 'profiles = "profile.csv"\nfailure_modes = "none"')
    grid = read_grid(case)
    assert (len(grid.profiles.levels), grid.modes) == (3, ())


def test_a_load_profile_may_be_called_profiles(case):
    frame("load_north", "load_south", load_mw=[90, 180, 45]).to_csv(case / "profiles.csv")
    assert read_grid(case, load_profile=case / "profiles.csv").profiles is None
    add_setting(case, 'load_profile = "profiles.csv"')
    grid = read_grid(case)
    assert (grid.profiles, grid.load_curve.hourly.tolist()) == (None, [0.5, 1, 0.25])


def test_zones_and_areas_that_differ_must_be_told_apart():
    net, rows = pp.from_json(DATA / "rbts" / "network.json"), DATA / "rbts" / "components.csv"
    net.bus["zone"], net.bus["area"] = [1, 1, 1, 2, 2, 2], [1.0, 1, 2, 2, 2, 2]
    with pytest.raises(InputError, match="write load_zone_1 or load_area_1"):
        grids.read_grid(net, rows, profiles=pd.DataFrame({"load_1": [50], "load_2": [165]}))
    pp.create_storage(net, 1, 0, 10)
    with collect() as said:
        grid = grids.read_grid(net, rows, profiles=pd.DataFrame({"load_area_1": [50], "load_area_2": [165]}))
    assert grid.network.load_mw == pytest.approx([0, 50, 85, 40, 20, 20])
    assert any("Storage is out of scope" in text for text in said.warnings)


def test_a_matpower_case_keeps_its_areas():
    rows = pd.DataFrame(columns=["element", "index", "failure_rate_per_year", "repair_hours"])
    grid = grids.read_grid(EXAMPLES / "valley.m", rows, profiles=pd.DataFrame({"load_area_1": [50, 70]}))
    assert grid.network.load_mw.sum() == pytest.approx(70)


def test_the_built_in_example_is_what_its_script_makes():
    grid = read_grid("rbts-wind", maintenance=True)
    made = runpy.run_path(str(EXAMPLES / "simulate_rbts_wind.py"))["simulate"]()
    assert grid.profiles.available_mw == pytest.approx(made[["Wind", "Solar"]].to_numpy())
    assert np.bincount(weather_years(grid.load_curve)).tolist() == [8760] * 3
    assert [len(mode.components) for mode in grid.modes] == [2, 2, 1]
