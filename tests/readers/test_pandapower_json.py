"""pandapower's JSON files, and the conversions of the built-in ones that spare importing it."""

import json
import subprocess
import sys

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from preconvert import NETWORKS

from gridrcm.cases.builtin import export_case
from gridrcm.errors import InputError
from gridrcm.messages import collect
from gridrcm.readers.grid import read_grid
from gridrcm.readers.grid.components import read_components
from gridrcm.readers.grid.dc_model import to_network
from gridrcm.readers.grid.pandapower_json import read_pandapower_json
from gridrcm.readers.grid.preconverted import CONVERSIONS, digest, find_preconverted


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


def assert_same_network(ours, theirs, rtol=0):
    assert ours.node_count == theirs.node_count
    np.testing.assert_equal(ours.coordinates, theirs.coordinates)
    for name in ("buses", "units", "branches"):
        pd.testing.assert_frame_equal(getattr(ours, name), getattr(theirs, name), rtol=rtol, atol=0)


def outcome(net, folder):
    with collect() as messages:
        network = to_network(net, "net")
        return network, read_components(folder / "components.csv", net, network, maintenance=False).frame, messages


@pytest.mark.parametrize("path", NETWORKS, ids=lambda path: path.parent.name)
def test_a_shipped_conversion_is_what_pandapower_gives(path):
    shipped, net = find_preconverted(path), read_pandapower_json(path)
    assert shipped, "run tests/preconvert.py"
    (network, components, messages), expected = outcome(shipped, path.parent), outcome(net, path.parent)
    assert_same_network(network, expected[0])
    pd.testing.assert_frame_equal(components, expected[1], check_exact=True)
    assert messages == expected[2]
    for element, table in shipped.elements.items():
        pd.testing.assert_frame_equal(table, net[element][table.columns], check_exact=True, check_index_type=False)


def test_only_the_built_in_networks_ship_converted():
    assert set(json.loads(CONVERSIONS.read_text("utf-8"))) == set(map(digest, NETWORKS))


def test_a_built_in_case_its_copy_and_plain_tables_do_not_import_pandapower(tmp_path):
    copy = export_case("rbts", tmp_path / "mine") / "network.json"
    copy.write_text(copy.read_text("utf-8"), "utf-8", newline="\r\n")
    program = "import sys, gridrcm.readers.grid as g\nfor case in sys.argv[1:]: g.read_grid(case)\n"
    program += "import gridrcm; gridrcm.rank('feeders20'); gridrcm.rank('rbts-bus6', weights='ENS=1')\n"
    program += "print('pyomo' in sys.modules, 'pandapower' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program, "rts79", copy.parent], text=True) == "True False\n"


def test_an_edited_copy_is_read_afresh(tmp_path):
    path = export_case("rbts", tmp_path / "mine") / "network.json"
    net = read_pandapower_json(path)
    net.load["p_mw"] *= 2
    pp.to_json(net, str(path))
    assert read_grid(path.parent).network.load_mw.sum() == 2 * 185


@pytest.mark.parametrize("seed", range(2))
def test_a_saved_net_gives_the_same_network(seed, tmp_path):
    net, path = random_net(seed), tmp_path / "net.json"
    net.bus["name"] = [*"abcdefg", None]
    pp.to_json(net, str(path))
    assert_same_network(to_network(read_pandapower_json(path), "net"), to_network(net, "net"), rtol=1e-12)


@pytest.fixture(scope="module")
def saved_text():
    return pp.to_json(random_net(0))


@pytest.fixture
def network_with(saved_text, tmp_path):
    def convert(element, column, value):
        tree = json.loads(saved_text)
        table = json.loads(tree["_object"][element]["_object"])
        table["data"][0][table["columns"].index(column)] = value
        tree["_object"][element]["_object"] = json.dumps(table)
        (tmp_path / "net.json").write_text(json.dumps(tree))
        return to_network(read_pandapower_json(tmp_path / "net.json"), "net")

    return convert


@pytest.mark.parametrize(
    ("element", "column", "value", "branches"),
    [
        ("bus", "in_service", False, 9),
        ("switch", "closed", False, 13),
        ("trafo", "tap_step_degree", 30, 13),
        ("trafo", "tap_changer_type", "Ideal", 13),
        ("line", "x_ohm_per_km", 0, 13),
    ],
)
def test_special_values_are_read(element, column, value, branches, network_with):
    assert len(network_with(element, column, value).branches) == branches


@pytest.mark.parametrize(
    ("element", "column", "value", "cause"),
    [
        ("bus", "vn_kv", 0, "line 7 has a zero or undefined reactance"),
        ("trafo", "tap_dependency_table", True, "cannot build its DC model"),
        ("trafo", "vkr_percent", 50, "cannot build its DC model"),
        ("trafo", "df", 0, "cannot build its DC model"),
        ("line", "length_km", "far", "cannot build its DC model"),
        ("line", "to_bus", 999, "there is no bus 999"),
        ("line", "max_i_ka", -1, "line 7 has a negative rating"),
        ("load", "p_mw", None, "load 0: its active power is not a finite number"),
    ],
)
def test_wrong_values_are_refused(element, column, value, cause, network_with):
    with pytest.raises(InputError, match=cause):
        network_with(element, column, value)


def test_an_older_format_is_read(saved_text, tmp_path):
    tree = json.loads(saved_text)
    tree["_object"]["format_version"] = "3.1.0"
    (tmp_path / "net.json").write_text(json.dumps(tree))
    assert len(read_pandapower_json(tmp_path / "net.json").bus) == 8
