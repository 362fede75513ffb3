"""Profiles and failure modes, against brute force on a small meshed grid, and against published values."""

import itertools
import lzma
import shutil
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from grids import PAPER, SmallGrid, _optima, probabilities

import gridrcm
from gridrcm.cases.grid.operation import FailureMode
from gridrcm.models.reliability.copper_plate import OutageTable
from gridrcm.models.reliability.solved_states import Reliability
from gridrcm.readers.grid import read_grid
from gridrcm.solvers.reliability.dispatch.neighbours import neighbours
from gridrcm.solvers.reliability.dispatch.single import CompactGrid

MESH = SmallGrid([0, 40, 50], [(0, 70), (1, 30), (2, 45)], [(0, 1, 5, 30), (0, 1, 5, 30), (1, 2, 4, 25), (0, 2, 6, 35)])
NAMES = ["coal", "gas", "wind", "a", "b", "c", "d"]
U = np.array([0.06, 0.1, 0.08, 0.02, 0.02, 0.03, 0.01])
TABLE = MESH.components(name=NAMES, forced_outage_rate=U, failure_rate_per_year=3, repair_hours=100, c_hours=100)
HOURS = pd.DataFrame({"load_north": [40, 25, 38, 10], "load_south": [30, 50, 48, 20], "wind": [45, 3, 20, 0]})
MODES = pd.DataFrame({"mode": ["tower", "mill"], "components": ["a; b", "coal"], "mw_out": [None, 25]})
MODES = MODES.assign(probability=[0.015, 0.12], repair_hours=20)
EVENTS = np.append(U, MODES["probability"])
STATES = np.array(list(itertools.product([False, True], repeat=len(EVENTS))))
GIVEN = {"profiles": HOURS, "failure_modes": MODES}


def net():
    net = MESH.net()
    net.bus["zone"] = ["north", "north", "south"]
    return net


def timed(years=1):
    """The four hours again and again; any second year has no wind."""
    times = pd.date_range("2029-01-01", periods=8760 * years, freq="h")
    table = pd.DataFrame(np.resize(HOURS, (len(times), 3)), times, HOURS.columns)
    return table.assign(wind=table["wind"].where(times.year == 2029, 0))


@cache
def shed_mw(has_wind=True, has_network=True):
    """States by hours, each from its own LP."""
    programmes = []
    for state, (north, south, wind) in itertools.product(STATES, HOURS.to_numpy()):
        units = [(0, 70 - 25 * state[8]), (1, 30), (2, wind * has_wind)]
        out = state[:7] | (state[7] & np.isin(np.arange(7), [3, 4]))
        grid = replace(MESH, loads=[0, north, south], units=units)
        if not has_network:
            grid, out = replace(grid, lines=[(*line[:3], 1e3) for line in MESH.lines]), out & (np.arange(7) < 3)
        programmes.append(grid._programme(np.ones(3), out, 1.0))
    return _optima(programmes).reshape(len(STATES), -1)


def eens(events, hours=8760, **options):
    return hours * probabilities(STATES, events) @ shed_mw(**options).mean(axis=1)


def slopes(events):
    each = np.arange(len(events))
    return np.array([eens(np.where(each == k, 1, events)) - eens(np.where(each == k, 0, events)) for k in each])


def test_every_index_equals_brute_force():
    found = gridrcm.adequacy(net(), TABLE, **GIVEN)
    assert (found.eens_mwh, found.eens_std_error) == (pytest.approx(eens(EVENTS)), 0)
    assert found.lolp == pytest.approx(probabilities(STATES, EVENTS) @ (shed_mw() > 1e-6).mean(axis=1))
    np.testing.assert_allclose(found.components["eens_sensitivity"], slopes(EVENTS)[:7], rtol=1e-6)
    np.testing.assert_allclose(found.failure_modes["share"], (EVENTS * slopes(EVENTS))[7:] / eens(EVENTS), rtol=1e-6)
    assert found.buses["eens_mwh"].sum() == pytest.approx(found.eens_mwh)


def test_on_a_copper_plate_the_buses_share_each_hours_lack_pro_rata():
    found, by_hour = gridrcm.adequacy(net(), TABLE, copper_plate=True, **GIVEN), shed_mw(has_network=False)
    loads = HOURS[["load_north", "load_south"]].to_numpy()
    expected = 8760 / 4 * probabilities(STATES, EVENTS) @ by_hour @ (loads / loads.sum(axis=1, keepdims=True))
    np.testing.assert_allclose(found.buses["eens_mwh"], [0, *expected], rtol=1e-6)


@pytest.mark.usefixtures("without_shares")
def test_sampled_figures_scatter_as_their_errors_say_over_20_seeds(monkeypatch):
    monkeypatch.setattr("gridrcm.solvers.reliability.sampling.stored.PILOT_ROUNDS", 0)
    scores, given = [], (net(), TABLE)
    for seed in range(20):
        found = gridrcm.adequacy(*given, max_states=8, samples=400, seed=seed, **GIVEN)
        wind, tower = found.components.iloc[2], found.failure_modes.iloc[0]
        estimates = found.eens_mwh, wind["eens_sensitivity"], tower["eens_mwh"]
        errors = found.eens_std_error, wind["eens_sensitivity_std_error"], tower["eens_std_error"]
        scores.append(np.subtract(estimates, [eens(EVENTS), *(slopes(EVENTS)[[2, 7]] * [1, EVENTS[7]])]) / errors)
    spread = np.sqrt(np.mean(np.square(scores), axis=0))
    assert ((spread > 0.5) & (spread < 1.4)).all(), spread


def test_weather_years_and_hours_have_their_own_eens():
    # Too few `max_states` to list one at every hour, which would take 17,520 LPs.
    found = gridrcm.adequacy(net(), TABLE, profiles=timed(2), failure_modes=MODES, max_states=100, samples=1000)
    years, cells = found.weather_years, found.risk_by_time
    assert years["year"].tolist() == [2029, 2030]
    assert (abs(years["eens_mwh"] - [eens(EVENTS), eens(EVENTS, has_wind=False)]) < 3 * years["eens_std_error"]).all()
    assert cells["eens_mwh"].sum() == pytest.approx(years["eens_mwh"].mean()) == pytest.approx(found.eens_mwh)
    assert cells.groupby(cells["hour"] % 4)["eens_mwh"].sum().argmin() == 3
    assert gridrcm.plot(found, "hours").get_suptitle() == "When energy is lost"


def test_the_plan_is_proven_and_no_plan_near_it_is_better():
    found = gridrcm.maintain(net(), TABLE, **PAPER | {"load_profile": None} | GIVEN)
    events = np.append(found.components["unavailability"], EVENTS[7:])
    assert (found.status, found.covers) == ("optimal", "all_states")
    assert found.plan.eens_mwh == pytest.approx(eens(events))
    np.testing.assert_allclose(found.components["price"], PAPER["lost_load_cost"] * slopes(events)[:7], rtol=1e-6)
    other = gridrcm.maintain(net(), TABLE, method="heuristic", **PAPER | {"load_profile": None} | GIVEN)
    assert other.plan.total_cost >= found.lower_bound


def test_differences_give_the_same_sensitivities():
    found = gridrcm.adequacy(net(), TABLE, prices="differences", samples=122, **GIVEN).components
    assert (abs(found["eens_sensitivity"] - slopes(EVENTS)[:7]) < 3 * found["eens_sensitivity_std_error"]).all()


def test_each_neighbour_of_a_state_sheds_what_its_own_lp_does():
    grid = read_grid(net(), TABLE, **GIVEN)
    groups, compact, each = Reliability.copper_plate(grid).groups, CompactGrid(grid.network), np.arange(7)
    for number in np.random.default_rng(0).integers(len(STATES), size=40):
        out, step = STATES[number], number % 4
        found = neighbours(compact, groups.condition(out, step), groups.changes(out, step, each)).solved
        np.testing.assert_allclose(found, shed_mw()[[number, *(number ^ 2 ** (8 - each))], step], atol=1e-5)


@pytest.mark.parametrize("copper_plate", [False, True])
def test_a_calendar_averages_over_the_weather_years(copper_plate):
    jobs = pd.DataFrame({"job": ["blades"], "component": "wind", "duration_days": 2, "start": "2031-01-02"})
    options = {"profiles": timed(2), "failure_modes": MODES, "copper_plate": copper_plate, "target_error": 0.03}
    found = gridrcm.schedule(net(), TABLE, jobs=jobs, start="2031-01-01", days=4, **options)
    windy, calm = (eens(EVENTS, 24, has_wind=wind, has_network=not copper_plate) for wind in (True, False))
    assert found.eens_mwh == pytest.approx(windy + 3 * calm)


def test_saved_states_serve_the_same_profiles_only(tmp_path):
    options = {"max_states": 8, "samples": 300, "states": tmp_path, **GIVEN}
    first, again = (gridrcm.adequacy(net(), TABLE, **options) for _ in range(2))
    other = gridrcm.adequacy(net(), TABLE, **options | {"profiles": HOURS.assign(wind=2)})
    assert ["reused" in " ".join(each.notes) for each in (first, again, other)] == [False, True, False]
    assert again.buses.equals(first.buses)


@pytest.mark.parametrize("seed", range(10))
def test_the_convolution_of_overlapping_modes_equals_brute_force(seed):
    random = np.random.default_rng(seed)
    unit_mw, events = random.integers(0, 9, 5) * 10.0, random.uniform(0.05, 0.4, 9)
    hits = [tuple(random.choice(5, size, replace=False).tolist()) for size in (1, 1, 2, 3)]
    modes = [
        FailureMode("", ks, p, mw_out=15 if len(ks) == 1 else np.inf) for ks, p in zip(hits, events[5:], strict=True)
    ]
    takes = np.vstack([np.diag(unit_mw), [np.isin(range(5), m.components) * min(m.mw_out, 99) for m in modes]])
    lost, table = np.minimum(STATES @ takes, unit_mw).sum(axis=1), OutageTable(unit_mw, modes)
    expected = probabilities(STATES, events) @ lost**2
    assert table.expect(table.lost_mw**2, 1 - events[:5], events[:5]) == pytest.approx(expected)


def test_the_rts_with_derated_states_has_the_published_lole(exported):
    table = pd.read_csv(exported("rts79") / "components.csv")
    large = [table["name"][table["name"].str.contains(f"({mw} MW)", regex=False)] for mw in (400, 350)]
    for names, rate in zip(large, (1 / 13, 70 / 1280), strict=True):
        table.loc[names.index, "forced_outage_rate"] = rate
    names = pd.concat(large)
    modes = pd.DataFrame({"mode": names, "components": names, "mw_out": [200, 200, 175]})
    modes["probability"] = [1 / 12, 1 / 12, 60 / 1210]
    found = gridrcm.adequacy("rts79", table, copper_plate=True, load_profile="rts79", failure_modes=modes)
    assert (round(found.lole_hours, 6), round(found.eens_mwh, 2)) == (5.665974, 650.75)


@pytest.mark.usefixtures("without_shares")
def test_the_rbts_with_two_towers_has_the_reference_eens():
    towers = {"components": ["L1 (1-3); L6 (1-3)", "L2 (2-4); L7 (2-4)"], "failure_rate_per_year": [0.15, 0.5]}
    modes = pd.DataFrame({"mode": ["1 and 6", "2 and 7"], "repair_hours": 16, **towers})
    assert round(gridrcm.adequacy("rbts", failure_modes=modes).eens_mwh, 3) == 1125.447
    hourly = gridrcm.adequacy("rbts", failure_modes=modes, load_profile="rts79")
    assert round(hourly.eens_mwh, 3) == 135.445
    assert hourly.components["eens_sensitivity"][11:13].round(1).tolist() == [197.9, 84.9]


def test_rts_gmlc_by_the_hour_has_the_reference_values(outside_data, tmp_path):
    folder = shutil.copytree(outside_data / "rts_gmlc", tmp_path / "gmlc")
    with lzma.open(folder / "hourly.csv.xz") as hourly:
        profiles = pd.read_csv(hourly).drop(columns="212_CSP_1")
    units = pd.read_csv(folder / "gen.csv")
    units.loc[units["GEN UID"].isin(profiles.columns), ["FOR", "MTTF Hr", "Scheduled Maint Weeks"]] = 0
    units.to_csv(folder / "gen.csv", index=False)
    found = gridrcm.adequacy(folder, profiles=profiles, copper_plate=True, load_scale=1.1645, capacity_credit=0.25)
    assert (round(found.lole_hours, 5), round(found.eens_mwh, 3), found.states) == (2.40136, 436.463, 0)
    assert round(found.components.set_index("name").at["121_NUCLEAR_1", "eens_sensitivity"]) == 1799
