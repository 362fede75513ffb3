import math
import shutil

import numpy as np
import pandas as pd
import pytest

import gridrcm
from gridrcm.cases.builtin import DATA
from gridrcm.errors import InputError
from gridrcm.readers.grid.component_names import ComponentNames
from gridrcm.readers.grid.failure_modes import read_modes
from gridrcm.readers.grid.grid import read_grid

HEADER = "mode,components,probability,failure_rate_per_year,repair_hours,mw_out\n"
YEARS = {"observed_from": "2020-01-01", "observed_to": "2024-12-31", "every_asset_in_log": True}
HOURS = 1827 * 24


@pytest.fixture(scope="module")
def rbts():
    return read_grid("rbts", load_profile="none")


def modes_of(path, grid):
    return read_modes(path, grid.network, grid.components)


def read(tmp_path, grid, rows):
    (tmp_path / "modes.csv").write_text(HEADER + rows)
    return modes_of(tmp_path / "modes.csv", grid)


def test_modes_by_rate_and_by_probability(tmp_path, rbts):
    tower, derated = read(tmp_path, rbts, "tower,L1 (1-3); l6 (1-3),,0.15,16,\nhalf,G1,5%,,30,20\n")
    assert rbts.components.frame["name"].iloc[list(tower.components)].tolist() == ["L1 (1-3)", "L6 (1-3)"]
    assert (tower.probability, tower.repair_hours, tower.mw_out) == (pytest.approx(2.4 / 8762.4), 16, math.inf)
    assert (derated.components, derated.probability, derated.repair_hours, derated.mw_out) == ((0,), 0.05, 30, 20)
    assert read(tmp_path, rbts, "") == ()


@pytest.mark.parametrize(
    ("row", "column", "cause"),
    [
        ("A,G2,0.1,,,", "mode", "duplicate of row 2"),
        ("b,L1,0.1,,,", "components", r"unknown component 'L1'; did you mean 'L1 \(1-3\)'"),
        ("b,G1; G111,0.1,,,", "components", "unknown component 'G111'; did you mean 'G11'"),
        ("b,;,0.1,,,", "components", "names no component"),
        ("b,G1,1,,,", "probability", "must be below 1"),
        ("b,G1,0.1,2,10,", "probability", "is given together"),
        ("b,G1,,,10,", "probability", "is blank"),
        ("b,G1,,2,,", "repair_hours", "is blank"),
        ("b,G1,0.1,,,0", "mw_out", "must be above 0"),
        ("b,G1,0.1,,,41", "mw_out", "41 MW is above the 40 MW of G1"),
        ("b,G1 G2,0.1,,,5", "mw_out", "is only for exactly one unit"),
        ("b,L1 (1-3),0.1,,,5", "mw_out", "is only for exactly one unit"),
    ],
)
def test_a_fault_names_its_cell(tmp_path, rbts, row, column, cause):
    with pytest.raises(InputError, match=f"modes.csv, row 3, column '{column}': {cause}"):
        read(tmp_path, rbts, f"a,G1,0.1,,,\n{row}\n")


def test_a_name_stands_for_all_circuits_but_not_for_two_elements():
    rows = [["line", 0, "North, old", ""], ["line", 0, "North, old", ""], ["gen", 0, "U", "u1"], ["gen", 1, "U", "u2"]]
    names = ComponentNames(pd.DataFrame(rows, columns=["element", "index", "name", "asset"]))
    assert names.positions("U2, north, old, u2", InputError) == (3, 0, 1)
    with pytest.raises(InputError, match="'U' could be gen 0, gen 1"):
        names.positions("U", InputError)


def spells(rng, mean_up, mean_down):
    edges = np.cumsum(np.ceil(rng.exponential([mean_up, mean_down], (HOURS // mean_up * 2, 2)))).reshape(-1, 2)
    return edges[edges[:, 1] < HOURS]


def simulated_log():
    """Each unit loses 30 % for 10 % of the time, 40 hours on end, and independently all of it for 20 % of the time."""
    rng = np.random.default_rng(1)
    rows = [
        (asset, *pd.Timestamp("2020-01-01") + pd.to_timedelta(spell, unit="h"), mw)
        for asset in ("G1", "G2")
        for mw, up, down in ((30, 360, 40), (100, 4000, 1000))
        for spell in spells(rng, up, down)
    ]
    return pd.DataFrame(rows, columns=["asset", "start", "end", "mw_out"]).assign(event="forced", capacity_mw=100)


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    case = shutil.copytree(DATA / "rbts", tmp_path_factory.mktemp("derated") / "case")
    return case, gridrcm.fit(simulated_log(), into=case, **YEARS)


@pytest.fixture
def case(fitted, tmp_path):
    return shutil.copytree(fitted[0], tmp_path / "case")


def modes_in(case, **options):
    return read_grid(case, load_profile="none", **options).modes


def test_fitted_modes_recover_the_truth_and_the_equivalent_hours(fitted):
    case, result = fitted
    first, second = modes_in(case)
    group = result.groups.iloc[0]
    assert (first.components, second.components) == ((0,), (1,))
    assert (first.mw_out, second.mw_out) == pytest.approx((12, 3))
    assert first.probability == pytest.approx(0.1, rel=0.15)
    assert first.repair_hours == pytest.approx(40, rel=0.25)
    out = group["failures"] * group["repair_hours"] / (2 * HOURS)
    expected = out + (1 - out) * first.probability * first.mw_out / 40
    assert expected * 2 * HOURS == pytest.approx(group["equivalent_hours"], rel=1e-3)
    assert not (case / "failure_modes.csv").exists()
    assert modes_in(case, failure_modes="none") == ()


def test_the_users_own_derating_is_not_counted_twice(case):
    (case / "failure_modes.csv").write_text(HEADER + "mill,G1,0.2,,,5\n")
    assert [mode.name for mode in modes_in(case)] == ["mill", "G2 derated"]


def test_a_fit_takes_the_place_of_a_mode_that_an_earlier_release_fitted(case):
    rows = "mode,components,probability,mw_out,data_source\nG1 derated,G1,0.5,1,fitted\nG3 derated,G3,0.5,2,fitted\n"
    (case / "failure_modes.csv").write_text(rows)
    sizes = {mode.name: round(mode.mw_out) for mode in modes_in(case)}
    assert sizes == {"G1 derated": 12, "G2 derated": 3, "G3 derated": 2}
    gridrcm.fit(simulated_log().query("mw_out == 100"), into=case, **YEARS)
    assert [mode.name for mode in modes_in(case)] == ["G3 derated"]
