from dataclasses import replace

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from scipy.spatial.distance import pdist

import gridrcm
from gridrcm.cases.grid.network import Network
from gridrcm.readers.grid.dc_model import to_network
from gridrcm.reports.plots.grid import adequacy_grid, maintenance_grid
from gridrcm.reports.plots.layout import lay_out

CORNERS = [(10.0, 50.0), (14.0, 50.0), (14.0, 52.0), (10.0, 52.0)]


def ring():
    net = pp.create_empty_network()
    for index, corner in zip((7, 3, 9, 5), CORNERS, strict=True):
        pp.create_bus(net, 110, index=index, geodata=corner)
    for start, end in ((7, 3), (3, 9), (9, 5), (5, 7)):
        pp.create_line_from_parameters(net, start, end, 1, 0.1, 0.4, 0, 1, parallel=1 + (start == 7))
    pp.create_gen(net, 7, 50, max_p_mw=50, slack=True)
    pp.create_load(net, 9, 30)
    return net


def linked(count, ends):
    return Network(count, pd.DataFrame(), pd.DataFrame(), pd.DataFrame(ends, columns=["from_node", "to_node"]))


def drawn(plot, name):
    return plot.findobj(lambda artist: artist.get_gid() == name)[0]


def test_buses_stand_at_their_coordinates():
    network = to_network(ring(), "ring")
    points = lay_out(network).points[network.buses["node"]]
    assert points == pytest.approx((np.array(CORNERS) - (12, 51)) / 4)


@pytest.mark.parametrize("geo", [None, "", "{", "[1]", '{"coordinates": []}', '{"coordinates": [1, null]}', 3])
def test_a_bus_with_no_usable_point_is_drawn_between_its_neighbours_and_counted(geo):
    net = ring()
    net.bus["geo"] = net.bus["geo"].astype(object)
    net.bus.loc[3, "geo"] = geo
    network = to_network(net, "ring")
    layout = lay_out(network)
    assert "1 with none" in layout.origin
    assert layout.points[network.buses["node"][1]] == pytest.approx([0, 0], abs=0.11)


def test_coordinates_that_are_all_the_same_are_not_used():
    net = ring()
    net.bus["geo"] = net.bus["geo"].iloc[0]
    assert pdist(lay_out(to_network(net, "ring")).points).min() > 0.5


def test_a_layout_recovers_a_lattice_and_is_the_same_each_time():
    cells = np.array([(row, column) for row in range(12) for column in range(20)])
    network = linked(240, np.argwhere(np.triu(np.abs(cells[:, None] - cells).sum(axis=2) == 1)))
    points = lay_out(network).points
    assert np.corrcoef(pdist(points), pdist(cells))[0, 1] > 0.98
    assert (points == lay_out(network).points).all()


@pytest.mark.parametrize("seed", range(12))
def test_islands_loops_and_lone_buses_each_get_a_place_of_their_own(seed):
    count = 1 + seed**2 // 3
    points = lay_out(linked(count, np.random.default_rng(seed).integers(count, size=(count - 1, 2)))).points
    assert np.abs(points).max() <= 0.5 + 1e-9
    assert pdist(points).min(initial=1) > 0.005


def test_the_bus_that_loses_energy_is_marked_at_its_place():
    table = pd.DataFrame({"element": ["gen"], "index": 0, "failure_rate_per_year": 2, "repair_hours": 50})
    result = gridrcm.adequacy(ring(), table)
    circles = drawn(adequacy_grid(result), "buses")
    assert list(circles.get_array()) == pytest.approx([result.eens_mwh])
    assert (circles.get_offsets() > 0).all()  # the north-east corner


def test_each_component_has_the_colour_of_its_change_and_the_dearest_is_thickest(rbts_plan):
    result = replace(rbts_plan, components=rbts_plan.components.copy())
    table = result.components
    table["c_interval_days"], table["price"] = table["current_interval_days"], 1.0
    table.loc[table["name"] == "L9 (5-6)", ["c_interval_days", "price"]] = 100.0, 50.0
    plot = maintenance_grid(result)
    keys = {key.get_label(): key.get_color().lower() for key in plot.legends[0].legend_handles}
    branches = drawn(plot, "branches")
    colours = [to_hex(colour) for colour in branches.get_colors()]
    assert colours == [keys["Within 5% (19)"]] * 8 + [keys["Over 30% shorter (1)"]]
    assert np.argmax(branches.get_linewidths()) == 8
    buses = {text.get_text(): text.xy for text in plot.axes[0].texts}
    assert branches.get_segments()[8] == pytest.approx(np.array([buses["Bus 5"], buses["Bus 6"]]))
    assert len(drawn(plot, "units").get_offsets()) == 11
