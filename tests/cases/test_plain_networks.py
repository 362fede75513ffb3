"""A plain network is read without pandapower. The answer, the messages and the errors must be pandapower's."""

import json
import logging
import subprocess
import sys

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

from gridrcm.cases.builtin import DATA, export_case
from gridrcm.cases.grid import dc_model
from gridrcm.cases.grid.pandapower_json import read_pandapower_json
from gridrcm.cases.grid.plain_json import PlainNet
from gridrcm.errors import InputError


def random_net(seed):
    rng, net = np.random.default_rng(seed), pp.create_empty_network(sn_mva=[1, 100, 37.5][seed % 3])
    buses = rng.permutation(40)[:8]
    names = [[*"abcdefg", None], [*range(7), None], list(range(8))][seed % 3]
    pp.create_buses(net, 8, [110] * 4 + [20] * 4, index=buses, name=names, geodata=(1.0, 2.0))
    high, low = buses[:4], buses[4:]
    pp.create_ext_grid(net, high[0])
    pp.create_sgen(net, low[0], 3)
    pp.create_loads(net, low, rng.uniform(1, 9, 4))
    pp.create_lines_from_parameters(
        net, high, np.roll(high, 1), rng.uniform(1, 50, 4), 0.1, rng.uniform(0.1, 0.5, 4), 9, 0.5, index=[7, 2, 9, 4]
    )
    net.line["parallel"], net.line["in_service"] = [1, 2, 3, 1], [True, True, True, False]
    pp.create_transformers_from_parameters(
        net, high, low, 40, rng.uniform(105, 115, 4), rng.uniform(19, 22, 4), 0.4, rng.uniform(8, 16, 4), 30, 0.9
    )
    net.trafo = net.trafo.assign(
        tap_side=["hv", "lv", "hv", "lv"],
        tap_changer_type=["Ratio", "Ratio", None, "Ratio"],
        tap_pos=[*rng.integers(-9, 9, 3), np.nan],
        tap_neutral=1.0,
        tap_step_percent=1.5,
        i0_percent=[0.9, 0, 3, 0.01],
        shift_degree=[0, 150, -3.5, 0],
        parallel=[1, 2, 1, 1],
    )
    pp.create_impedance(net, low[0], low[1], 0.01, 0.2, 25)
    pp.create_dcline(net, low[2], low[3], 5, 0, 0, 1, 1)
    pp.create_switch(net, high[0], 7, "l")
    return net


def outcome(path, caplog, tables_only):
    caplog.clear()
    try:
        with caplog.at_level(logging.DEBUG, "gridrcm"):
            answer = dc_model.to_network(read_pandapower_json(path, tables_only=tables_only), "net")
    except InputError as error:
        answer = str(error)
    return answer, [record.getMessage() for record in caplog.records if record.name.startswith("gridrcm")]


@pytest.fixture
def both_ways_agree(caplog, monkeypatch):
    def check(path):
        ours, our_messages = outcome(path, caplog, True)
        monkeypatch.setattr(dc_model, "plain_branches", lambda net: None)
        theirs, their_messages = outcome(path, caplog, False)
        assert our_messages == their_messages
        if isinstance(theirs, str):
            assert ours == theirs
            return
        assert ours.node_count == theirs.node_count
        for name in ("buses", "units", "branches"):
            pd.testing.assert_frame_equal(getattr(ours, name), getattr(theirs, name), rtol=1e-12, atol=0)

    return check


def saved(net, folder):
    pp.to_json(net, str(folder / "net.json"))
    return folder / "net.json"


@pytest.mark.parametrize("case", [0, 1, 2, "rts79", "ieee14"])
def test_a_plain_file_gives_pandapowers_network(case, tmp_path, both_ways_agree):
    path = DATA / case / "network.json" if isinstance(case, str) else saved(random_net(case), tmp_path)
    assert isinstance(read_pandapower_json(path, tables_only=True), PlainNet)
    both_ways_agree(path)


@pytest.fixture(scope="module")
def plain_text():
    return pp.to_json(random_net(0))


@pytest.mark.parametrize(
    ("element", "column", "value"),
    [
        ("bus", "in_service", False),
        ("bus", "vn_kv", 0),
        ("switch", "closed", False),
        ("trafo", "tap_step_degree", 30),
        ("trafo", "tap_changer_type", "Ideal"),
        ("trafo", "tap_dependency_table", True),
        ("trafo", "vkr_percent", 50),
        ("trafo", "df", 0),
        ("line", "x_ohm_per_km", 0),
        ("line", "length_km", "far"),
        ("line", "to_bus", 999),
        ("line", "max_i_ka", -1),
        ("load", "p_mw", None),
    ],
)
def test_special_and_wrong_values_end_alike(element, column, value, plain_text, tmp_path, both_ways_agree):
    tree = json.loads(plain_text)
    table = json.loads(tree["_object"][element]["_object"])
    table["data"][0][table["columns"].index(column)] = value
    tree["_object"][element]["_object"] = json.dumps(table)
    (tmp_path / "net.json").write_text(json.dumps(tree))
    both_ways_agree(tmp_path / "net.json")


def test_another_format_is_left_to_pandapower(plain_text, tmp_path):
    tree = json.loads(plain_text)
    tree["_object"]["format_version"] = "3.1.0"
    (tmp_path / "net.json").write_text(json.dumps(tree))
    assert isinstance(read_pandapower_json(tmp_path / "net.json", tables_only=True), pp.pandapowerNet)


def test_a_users_plain_case_does_not_import_pandapower(tmp_path):
    program = "import sys, gridrcm.cases.grid as g; g.read_grid(sys.argv[1]); sys.exit('pandapower' in sys.modules)"
    subprocess.run([sys.executable, "-c", program, export_case("rbts", tmp_path / "mine")], check=True)
