"""Emergency ratings, from each format that has them."""

from pathlib import Path

import numpy as np
import pandapower as pp
import pytest

import gridrcm
from gridrcm.errors import InputError
from gridrcm.readers.grid.dc_model import to_network
from gridrcm.readers.grid.sources import open_grid

RING = Path(__file__).parents[1] / "networks" / "ring.raw"
MATPOWER = """\
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 220 1 1.1 0.9; 2 1 50 0 0 0 1 1 0 {kv} 1 1.1 0.9];
mpc.gen = [1 0 0 0 0 1 100 1 100 0];
mpc.branch = [1 2 0 0.1 0 {rates} {tap} 0 1];
"""


def emergency(source):
    """The emergency ratings by continuous rating, or None if there is no such column."""
    branches = to_network(open_grid(source).net, "grid").branches
    if "emergency_mw" not in branches:
        return None
    return dict(branches[["rating_mw", "emergency_mw"]].dropna().round(3).to_numpy().tolist())


@pytest.mark.parametrize(("kv", "tap"), [(220, 0), (110, 1.05), (110, 0)])
def test_matpower_rate_b_survives_a_template(tmp_path, kv, tap):
    (tmp_path / "grid.m").write_text(MATPOWER.format(kv=kv, tap=tap, rates="60 70 80"))
    assert emergency(gridrcm.write_template(tmp_path / "grid.m", tmp_path / "case")) == {60: 70}


@pytest.mark.parametrize(
    ("rates", "expected"),
    [("60 0 80", {60: 80}), ("60 0 0", None), ("60 50 80", None), ("60 60 60", None), ("0 70 0", None)],
)
def test_matpower_rate_c_and_ratings_that_mean_none(tmp_path, rates, expected):
    (tmp_path / "grid.m").write_text(MATPOWER.format(kv=220, tap=0, rates=rates))
    assert emergency(tmp_path / "grid.m") == expected


@pytest.mark.parametrize(("header", "expected"), [("LTE Rating", {175: 193}), ("Other", None)])
def test_rts_gmlc(tmp_path, header, expected):
    (tmp_path / "bus.csv").write_text("Bus ID,BaseKV,MW Load\n1,138,0\n2,138,50\n")
    (tmp_path / "gen.csv").write_text("GEN UID,Bus ID,Unit Type,PMax MW,FOR,MTTF Hr,MTTR Hr\nCT,1,CT,100,0.1,450,50\n")
    (tmp_path / "branch.csv").write_text(
        f"UID,From Bus,To Bus,X,Cont Rating,Perm OutRate,Duration,Tr Ratio,Length,{header}\n"
        "A,1,2,0.1,175,0,10,0,3,193\nB,1,2,0.1,100,0,10,0,3,\n"
    )
    assert emergency(tmp_path) == expected


def two_circuits(percent):
    net = pp.create_empty_network()
    pp.create_buses(net, 2, 100 / np.sqrt(3))
    pp.create_ext_grid(net, 0)
    pp.create_load(net, 1, 10)
    pp.create_line_from_parameters(net, 0, 1, 1, 0, 1, 0, 1, df=0.5, parallel=2, max_loading_percent=80)
    net.line["emergency_loading_percent"] = percent
    return net


def test_a_pandapower_percentage_is_of_one_derated_circuit():
    assert emergency(two_circuits(90)) == {40: 45}
    assert [emergency(two_circuits(none)) for none in (0, 70, None, "")] == [None] * 4


@pytest.mark.parametrize("percent", [-1, "high"])
def test_a_bad_percentage_is_refused(percent):
    with pytest.raises(InputError, match=f"line 0, column 'emergency_loading_percent': is '{percent}'"):
        emergency(two_circuits(percent))


def test_psse_second_ratings(tmp_path):
    pytest.importorskip("pypowsybl")
    added = {
        "0 / END OF BRANCH": "10,20,'2',0,0.1,0,33,44,55\n",
        "0 / END OF TRANSFORMER": "30,40,0,'2'\n0,0.2,100\n1,0,0,34,45,56\n1,0\n"
        "40,10,20,'1'\n0,0.2,100,0,0.15,100,0,0.4,100\n1,0,0,10,15\n1,0,0,20,24\n1,0,0,30,39\n",
    }
    text = RING.read_text()
    for end, records in added.items():
        text = text.replace(end, records + end)
    (tmp_path / "grid.raw").write_text(text)
    assert emergency(tmp_path / "grid.raw").items() >= {33: 44, 34: 45, 10: 12, 20: 24, 30: 36}.items()


@pytest.mark.parametrize(("kind", "name"), [("XIIDM", "grid.xiidm"), ("CGMES", "grid.zip")])
def test_the_longest_temporary_limit_at_the_weaker_end(tmp_path, kind, name):
    network = pytest.importorskip("pypowsybl").network.load(RING)
    limits = [
        ("L-10-20-1", "ONE", -1, 50),
        ("L-10-20-1", "ONE", 60, 90),
        ("L-10-20-1", "ONE", 1200, 60),
        ("L-10-20-1", "TWO", -1, 55),
        ("L-10-20-1", "TWO", 1200, 65),
        ("L-10-30-1", "ONE", -1, 40),
        ("L-10-30-1", "ONE", 1200, 70),
        ("L-10-30-1", "TWO", -1, 45),
    ]
    ids, sides, seconds, mva = map(list, zip(*limits, strict=True))
    kv = network.get_voltage_levels()["nominal_v"].max()
    network.create_loading_limits(
        element_id=ids,
        side=sides,
        name=[f"limit {duration}" for duration in seconds],
        type=["CURRENT"] * len(ids),
        value=[1000 * value / np.sqrt(3) / kv for value in mva],
        acceptable_duration=seconds,
    )
    network.save(tmp_path / name, kind)
    assert emergency(tmp_path / name) == {50: 60, 40: 45}


def test_ucte_has_none(tmp_path):
    pytest.importorskip("pypowsybl")
    (tmp_path / "grid.uct").write_text(
        "##C 2007.05.01\n##N\n##ZDE\n"
        "DNORTH11 NORTH        0 3 380.00       0       0 -100.00       0       0 -300.00 100.000 -100.00\n"
        "DSOUTH11 SOUTH        0 2 380.00 150.000       0 -50.000       0\n"
        "##L\nDNORTH11 DSOUTH11 1 0 0.5000 5.0000   0.0000    200 Valley\n"
    )
    assert emergency(tmp_path / "grid.uct") is None
