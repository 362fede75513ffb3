"""MATPOWER files and RTS-GMLC folders. The small cases here are made up."""

import numpy as np
import pandas as pd
import pytest
from grids import AT_PEAK, component_table
from scipy.io import savemat

import gridrcm
from gridrcm.models.reliability.power_flow import PowerFlow
from gridrcm.readers.grid import read_grid

CASE = """\
function mpc = three
%THREE  A 100% made-up case; mpc.bus(:, 3) = 0 is only a comment.
mpc.version = '2';
mpc.baseMVA = 100;
%{
mpc.baseMVA = 1;
%}
mpc.bus = [
    10 3   0 0 0 0 1 1 0 0 1 1.1 0.9;
    20 1 100 0 0 0 1 1 0 0 1 1.1 0.9;  % a load
    30, 1, 5e5, 0, 0, 0, 1, 1, 0, ...
        0, 1, 1.1, 0.9
];
mpc.gen = [10 0 0 Inf -Inf 1 100 1 1e6 0];
mpc.branch = [
    10 20 0.01 0.1 0 60 0 0 0 0 1 -360 360;
    10 30 0.01 0.1 0  0 0 0 0 0 1 -360 360;
];
mpc.bus_name = {'a % b'; 'c}'; 'd'};
"""


def test_a_rating_of_0_is_unlimited_and_a_base_voltage_of_0_harmless(tmp_path):
    (tmp_path / "three.m").write_text(CASE)
    result = gridrcm.adequacy(tmp_path / "three.m", component_table(), **AT_PEAK)
    assert result.buses.set_index("bus")["eens_mwh"].to_dict() == pytest.approx({10: 0, 20: 40 * 8760, 30: 0})
    folder = gridrcm.write_template(tmp_path / "three.m", tmp_path / "case")
    assert gridrcm.adequacy(folder, component_table(), load_profile="none").eens_mwh == pytest.approx(result.eens_mwh)
    assert pd.read_csv(folder / "components.csv")["name"].tolist() == [
        "gen 1 (bus 10)",
        "branch 1 (10-20)",
        "branch 2 (10-30)",
    ]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("'d'};\n", "'d'};\nmpc.bus(2, 3) = 0;\n", "row 20: 'mpc.bus.* is code"),
        ("1e6 0];", "1e6 0] / scale;", "row 14: .* is code"),
        ("0 60 0", "0 rand(1) 0", "row 16: 'rand'"),
        ("10 30 0.01", "10 31 0.01", "'branch' row 2, column 2: there is no bus 31"),
        ("20 1 100 0", "20 1 100", "row 10: has 12 values"),
        ("mpc.gen =", "mpc.other =", "has no 'gen'"),
    ],
)
def test_a_case_that_would_be_misread_is_refused(tmp_path, old, new, cause):
    (tmp_path / "three.m").write_text(CASE.replace(old, new))
    with pytest.raises(gridrcm.InputError, match=cause):
        read_grid(tmp_path / "three.m", component_table())


@pytest.mark.parametrize("seed", range(3))
def test_flows_follow_matpowers_dc_equations(tmp_path, seed):
    """Taps and shifts on either side, mixed voltages, negative reactances and branches out of service."""
    random, count = np.random.default_rng(seed), 14
    bus, branch = np.zeros((6, 13)), np.zeros((count, 13))
    bus[:, 0], bus[:, 1], bus[:, 2], bus[:, 9] = range(1, 7), [3, 1, 1, 1, 1, 1], 10, [110, 220, 110, 220, 400, 110]
    ends = np.array([*((i, i + 1) for i in range(5)), *(random.choice(6, 2, replace=False) for _ in range(count - 5))])
    branch[:, :2], branch[:, 2], branch[:, 4], branch[:, 5] = ends + 1, 0.01, 0.02, 100 + np.arange(count)
    branch[:, 3] = random.uniform(0.05, 0.3, count) * np.where(np.arange(count) == 6, -9, 1)
    branch[:, 8], branch[:, 9] = random.choice([0, 0, 1, 0.95, 1.04], count), random.choice([0, 0, 0, 4], count)
    branch[:, 10] = (np.arange(count) < 5) | (random.random(count) < 0.6)
    savemat(
        tmp_path / "case.mat",
        {"mpc": {"baseMVA": 100, "bus": bus, "branch": branch, "gen": [[1, 0, 0, 9, -9, 1, 100, 1, 500, 0]]}},
    )

    live, incidence = branch[:, 10] > 0, np.eye(6)[ends[:, 0]] - np.eye(6)[ends[:, 1]]
    susceptance = 100 * live / branch[:, 3] / np.where(branch[:, 8] == 0, 1, branch[:, 8])
    injections, shifted = np.array([50, -10, -10, -10, -10, -10.0]), -susceptance * np.radians(branch[:, 9])
    angles = np.linalg.lstsq(incidence.T * susceptance @ incidence, injections - incidence.T @ shifted, rcond=1e-12)[0]
    network = read_grid(tmp_path / "case.mat", component_table()).network
    grid = PowerFlow(network)
    ours = grid.flows(injections[np.argsort(network.buses["node"])][:, None])[:, 0] + grid.circulating_mw
    np.testing.assert_allclose(
        np.abs(ours[np.argsort(network.branches["rating_mw"])]),
        np.abs(susceptance * (incidence @ angles) + shifted)[live],
        atol=1e-6,
    )


def test_a_gmlc_folder_with_a_capacity_credit(tmp_path):
    (tmp_path / "bus.csv").write_text("Bus ID,Bus Name,BaseKV,MW Load\n101,A,138,0\n102,B,138,100\n")
    (tmp_path / "branch.csv").write_text(
        "UID,From Bus,To Bus,X,Cont Rating,Perm OutRate,Duration,Tr Ratio,Length\nA1,101,102,0.1,175,0,10,0,3\n"
    )
    (tmp_path / "gen.csv").write_text(
        "GEN UID,Bus ID,Unit Type,PMax MW,FOR,MTTF Hr,MTTR Hr,VOM\n"
        "CT,101,CT,100,0.1,450,50,NA\nW,102,WIND,80,0,0,0,0\nB,102,STORAGE,50,0,0,0,0\n"
    )
    assert gridrcm.adequacy(tmp_path, capacity_credit=0.5, **AT_PEAK).eens_mwh == pytest.approx(8760 * 0.1 * 60)
    result = gridrcm.maintain(tmp_path, capacity_credit=0.5, lost_load_cost=0.05, labour_cost=0.012)
    assert "typical costs" in [each.value for each in result.assumptions]


def test_the_real_rts_gmlc(outside_data):
    grid = read_grid(outside_data / "rts_gmlc", capacity_credit=1)
    units = pd.read_csv(outside_data / "rts_gmlc" / "gen.csv")
    assert (grid.network.node_count, len(grid.network.branches), grid.network.load_mw.sum()) == (73, 120, 8550)
    assert grid.network.capacity_mw.sum() == pytest.approx(units["PMax MW"].sum() - 50)
    assert len(grid.components.frame) == 120 + (units["FOR"] > 0).sum()
