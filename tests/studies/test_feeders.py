import networkx as nx
import numpy as np
import pandapower as pp
import pandapower.networks as pn
import pandas as pd
import pytest
from grids import add_line, component_table, empty_net
from radials import random_radial

import gridrcm
from gridrcm.cases.builtin import DATA
from gridrcm.messages import Assumption

RATES = {"failure_rate": 0.1, "repair_hours": 5, "switching_hours": 1}
CABLES = {"failure_rate_per_km_year": 0.04, "repair_hours": 30, "switching_hours": 3}


def tables(name, sections=None, transformer_hours=200):
    case = {table: pd.read_csv(DATA / name / f"{table}.csv") for table in ("sections", "load_points", "ties")}
    case["sections"] = case["sections"].assign(**(sections or {}))
    case["load_points"]["transformer_repair_hours"] = transformer_hours
    return case


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ("rbts-bus2", (0.24821, 3.61259, 37.7457)),
        (tables("rbts-bus2", transformer_hours=10), (0.24821, 0.76557, 8.8438)),
        (tables("rbts-bus2", CABLES), (0.15851, 5.01630, 54.6550)),
        ("rbts-bus6", (1.00665, 6.66878, 72.6415)),
    ],
)
def test_reference_indices(case, expected):
    system = gridrcm.feeders(case).system
    assert (round(system.saifi, 5), round(system.saidi_hours, 5), round(system.ens_mwh, 4)) == expected


@pytest.mark.parametrize(("conductor", "changes"), [("line", {}), ("cable", CABLES)])
def test_bus2_load_points_match_allan_et_al(outside_data, conductor, changes):
    published = pd.read_csv(outside_data / "rbts_bus2_published_load_points.csv").query("conductor == @conductor")
    ours = gridrcm.feeders(tables("rbts-bus2", changes)).load_points
    np.testing.assert_allclose(ours["saifi"], published["failure_rate_per_yr"], atol=0.001)
    np.testing.assert_allclose(ours["saidi_hours"], published["unavailability_h_per_yr"], atol=0.0101)


def fault_by_fault(case):
    """Each load point's rate and hours, by searching the graph anew for every fault."""
    sections, nodes = list(case["sections"].itertuples()), case["load_points"]["node"]
    graph, solid = nx.DiGraph(), nx.Graph()
    for s in sections:
        graph.add_edges_from([(s.from_node, s.section), (s.section, s.to_node)])
        solid.add_node(s.section)
        if s.protection == "none" and s.disconnector in ("none", "to"):
            solid.add_edge(s.from_node, s.section)
        if s.disconnector in ("none", "from"):
            solid.add_edge(s.section, s.to_node)
    supplies, protected = (
        [n for n in graph if not graph.in_degree(n)],
        {s.section for s in sections if s.protection != "none"},
    )
    rate, hours = np.zeros((2, len(nodes)))
    for s in sections:
        tripped = s.section
        while tripped not in protected and tripped not in supplies:
            (tripped,) = graph.predecessors(tripped)
        healthy = nx.Graph([*graph.edges, *case["ties"].to_numpy().tolist(), *(("grid", n) for n in supplies)])
        healthy.remove_nodes_from(nx.node_connected_component(solid, s.section))
        out = nodes.isin(nx.descendants(graph, tripped)) * s.length_km * s.failure_rate_per_km_year
        rate += out
        hours += out * np.where(
            nodes.isin(nx.node_connected_component(healthy, "grid")),
            min(s.switching_hours, s.repair_hours),
            s.repair_hours,
        )
    return rate, hours


@pytest.mark.parametrize("seed", range(25))
def test_random_feeders_equal_a_search_for_each_fault(seed):
    case = random_radial(seed, size=14, ties=seed % 5, supplies=1 + seed % 2)
    result = gridrcm.feeders(case | {"sections": case["sections"].sample(frac=1, random_state=seed)})
    np.testing.assert_allclose(result.load_points[["saifi", "saidi_hours"]].T, fault_by_fault(case))


def test_contributions_add_up_to_the_system():
    result = gridrcm.feeders("rbts-bus6")
    for index in ("saifi", "saidi_hours", "ens_mwh", "cic"):
        assert result.sections[index].sum() + result.transformers[index].sum() == pytest.approx(
            getattr(result.system, index)
        )
    assert result.feeders["ens_mwh"].sum() == pytest.approx(result.system.ens_mwh)


def test_a_long_chain_needs_no_recursion():
    case = random_radial(0, size=5_000, ties=0)
    case["sections"] = case["sections"].assign(
        from_node=["S0", *case["sections"]["to_node"][:-1]], protection="none", disconnector="both"
    )
    case["ties"] = pd.DataFrame({"node_a": ["N4999"], "node_b": ["S0"]})
    s = case["sections"]
    expected = (
        s["length_km"] * s["failure_rate_per_km_year"] * np.minimum(s["switching_hours"], s["repair_hours"])
    ).sum()
    assert gridrcm.feeders(case).system.saidi_hours == pytest.approx(expected)


def ring():
    """Supply 0, with lines 0-1, 1-2 and 0-3, and line 2-3 open at bus 3."""
    net = empty_net(4)
    pp.create_ext_grid(net, 0)
    pp.create_loads(net, [1, 2, 3], 1.0)
    for start, end in ((0, 1), (2, 1), (0, 3), (2, 3)):
        add_line(net, start, end, 10)
    pp.create_switch(net, 0, 0, "l", type="CB")
    pp.create_switch(net, 1, 1, "l", type="LBS")
    pp.create_switch(net, 3, 3, "l", closed=False)
    return net


def test_a_network_with_switches_by_hand():
    points = gridrcm.feeders(ring(), **RATES).load_points
    np.testing.assert_allclose(points["saifi"], [0.3, 0.3, 0.1])
    np.testing.assert_allclose(points["saidi_hours"], [0.5 + 0.1 + 0.1, 0.1 + 0.5 + 0.5, 0.5])
    own = component_table(("line", 2), failure_rate_per_year=2, repair_hours=3)
    assert gridrcm.feeders(ring(), components=own, **RATES).load_points["saidi_hours"][2] == pytest.approx(6)


def test_pandapowers_feeders():
    plain = gridrcm.feeders("case33bw", **RATES)
    assert (plain.system.saifi, plain.system.caidi_hours) == pytest.approx((32 * 0.1, 5))
    assert any("no switches" in str(each.value) for each in plain.assumptions)
    assert Assumption("length_km", 1, 32) in plain.assumptions
    net = pn.mv_oberrhein()
    switched = gridrcm.feeders(net, **RATES)
    assert len(switched.feeders) == 4
    assert switched.load_points.groupby("feeder")["saifi"].first().sum() == pytest.approx(
        0.1 * net.line["length_km"].sum()
    )
    assert switched.system.caidi_hours < 1.5


def test_a_meshed_or_broken_network_is_refused():
    meshed, broken = ring(), ring()
    meshed.switch["closed"], broken.switch.loc[0, "closed"] = True, False
    with pytest.raises(gridrcm.InputError, match="closes a loop"):
        gridrcm.feeders(meshed, **RATES)
    with pytest.raises(gridrcm.InputError, match="load 0 at bus 1 is unfed"):
        gridrcm.feeders(broken, **RATES)


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        (
            "sections",
            "10,F1,N7,N10",
            "10,F1,N7,N4",
            "row 11, column 'to_node': node N4 is fed by both section 4 and section 10",
        ),
        ("sections", "4,F1,N1,N4", "4,F1,N7,N4", "sections 4, 7 form a loop"),
        ("load_points", "3,N5,", "3,N55,", "row 4, column 'node': load point 3 is unfed"),
        ("ties", "N10", "N100", "no section reaches node N100"),
        ("sections", "N1,N2,0.6", "N1,N2,", "row 3, column 'length_km': is blank"),
    ],
)
def test_bad_radial_input_is_named(run, exported, file, old, new, cause):
    path = exported("rbts-bus2") / f"{file}.csv"
    path.write_text(path.read_text().replace(old, new, 1))
    assert cause in run("feeders", path.parent, code=2).stderr


def test_json_keys(run_json):
    answer = run_json("feeders", "rbts-bus2")
    assert set(answer["system"]) == {"saifi", "saidi_hours", "caidi_hours", "asai", "ens_mwh", "cic"}
    assert set(answer["feeders"][0]) >= {"name", *answer["system"]}
    assert answer["system"]["cic"] is answer["feeders"][0]["cic"] is answer["load_points"][0]["cic"] is None
