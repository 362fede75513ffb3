"""Substations and kinds of load in a network given to `feeders`."""

import pandapower as pp
import pytest
from grids import KV, add_line, component_table, empty_net

import gridrcm
from gridrcm.readers.grid import read_grid

RATES = {"failure_rate": 0.1, "repair_hours": 5, "switching_hours": 1}


def add_transformer(net, start, end, switch=None):
    index = pp.create_transformer_from_parameters(net, start, end, 40, KV, KV, 0, 10, 0, 0)
    for bus in (start, end) if switch else ():
        pp.create_switch(net, bus, index, "t", type=switch)


def substation(switch=None, supplies=(0,)):
    """Busbars 0 and 1 feed the coupled busbars 2 and 3. Feeders 2-4 and 3-5-6 leave them; each bus there has a load."""
    net = empty_net(8)
    for bus in supplies:
        pp.create_ext_grid(net, bus)
    for start, end in ((0, 1), (2, 3))[len(supplies) - 1 :]:
        pp.create_switch(net, start, end, "b", type=switch)
    add_transformer(net, 0, 2, switch)
    add_transformer(net, 1, 3, switch)
    for start, end in ((2, 4), (3, 5), (5, 6)):
        pp.create_switch(net, start, add_line(net, start, end, 10), "l", type="CB" if start < 4 else "LBS")
    pp.create_loads(net, [2, 3, 4, 5, 6], 1.0)
    return net


@pytest.mark.parametrize("supplies", [(0,), (1,), (0, 1)])
@pytest.mark.parametrize("switch", [None, "CB"])
def test_parallel_transformers_are_a_supply(switch, supplies):
    points = gridrcm.feeders(substation(switch, supplies), **RATES).load_points
    assert points["saifi"].tolist() == pytest.approx([0, 0, 0.1, 0.2, 0.2])
    assert points["saidi_hours"].tolist() == pytest.approx([0, 0, 0.5, 0.6, 1])


def test_a_line_above_the_substation_interrupts_all_of_it():
    net = substation("CB", supplies=(7,))
    add_line(net, 7, 0, 10)
    assert gridrcm.feeders(net, **RATES).load_points["saidi_hours"].tolist() == pytest.approx([0.5, 0.5, 1, 1.1, 1.5])


def test_only_a_transformer_with_none_beside_it_interrupts():
    net = substation("CB")
    add_transformer(net, 3, 7, "CB")
    pp.create_load(net, 7, 1)
    own = component_table(*(("trafo", index) for index in range(3)))
    result = gridrcm.feeders(net, components=own, **RATES)
    assert result.load_points["saifi"].tolist() == pytest.approx([0, 0, 0.1, 0.2, 0.2, 1])
    assert any(str(each.value).startswith("trafo 0, trafo 1: each has") for each in result.assumptions)


def test_a_loop_through_lines_is_still_refused():
    net = substation()
    add_transformer(net, 4, 6)
    with pytest.raises(gridrcm.InputError, match="closes a loop"):
        gridrcm.feeders(net, **RATES)


def test_every_load_that_adequacy_counts_is_a_load_point():
    net = empty_net(2)
    pp.create_ext_grid(net, 0)
    add_line(net, 0, 1, 10)
    pp.create_motor(net, 1, 0.9, 0.9, efficiency_percent=90)
    pp.create_asymmetric_load(net, 1, 1, 1, 2, scaling=0.5)
    pp.create_asymmetric_load(net, 1, 100, in_service=False)
    pp.create_ward(net, 1, 3, 0, 1, 0)
    pp.create_xward(net, 1, 8, 0, 0, 0, 1, 1, 1)
    pp.create_shunt(net, 1, 1, p_mw=16)
    pp.create_shunt(net, 1, 1)
    pp.create_sgens(net, [1, 1], [-32, 5], max_p_mw=[float("nan"), 5])
    pp.create_storage(net, 1, 7, 7)
    result = gridrcm.feeders(net, **RATES)
    assert result.load_points["average_mw"].tolist() == pytest.approx([1, 2, 4, 8, 16, 32])
    assert result.system.ens_mwh == pytest.approx(0.5 * read_grid(net, component_table()).network.load_mw.sum())


def test_the_simbench_rural_grid(outside_data):
    result = gridrcm.feeders(outside_data / "real" / "1-MV-rural--0-sw.json", **RATES | {"failure_rate": 0.05})
    assert result.system.saifi == pytest.approx(0.8021, abs=5e-5)
