"""What a plan says of each change: its reason, its size, and how well its share of the saving is known."""

import networkx as nx
import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from grids import PAPER, RELIEF, SmallGrid, add_line, component_table, empty_net, random_grid

import gridrcm
from gridrcm.cases.grid.network import Network
from gridrcm.models.reliability.bridges import cut_off_nodes
from gridrcm.readers.grid import read_grid
from gridrcm.studies.maintenance import reasons

SPUR = SmallGrid([0, 40, 30], [(0, 100), (0, 100)], [(0, 1, 5, 100), (0, 1, 5, 100), (1, 2, 5, 100)])


@pytest.mark.parametrize("seed", range(40))
def test_the_nodes_cut_off_are_those_found_by_taking_each_branch_out(seed):
    random = np.random.default_rng(seed)
    ends = random.integers(12, size=(12, 2))
    load, supply = (random.uniform(1, 9, 12) * (random.random(12) < share) for share in (0.6, 0.3))
    supply = np.minimum(supply, load.sum())
    network = Network(
        12,
        pd.DataFrame({"node": range(12), "load_mw": load}),
        pd.DataFrame({"node": range(12), "capacity_mw": supply}),
        pd.DataFrame(ends, columns=["from_node", "to_node"]),
    )
    expected = {}
    for branch, pair in enumerate(ends):
        graph = nx.Graph(np.delete(ends, branch, axis=0).tolist())
        graph.add_nodes_from(range(12))
        sides = [sorted(n for n in nx.node_connected_component(graph, end) if load[n] or supply[n]) for end in pair]
        if all(sides) and sides[0] != sides[1]:
            expected[branch] = min(sides, key=lambda side: (supply[side].any(), load[side].sum(), supply[side].sum()))
    assert {branch: sorted(nodes) for branch, nodes in cut_off_nodes(network)} == expected


@pytest.mark.parametrize(("case", "name", "bus"), [("rbts", "L9", 6), ("rts79", "(7-8)", 7)])
def test_the_test_systems_each_have_one_radial_line(case, name, bus):
    grid = read_grid(case)
    effects = zip(grid.components.frame["name"], reasons.outage_effects(grid), strict=True)
    assert [(name in own, effect) for own, effect in effects if effect] == [(True, f"Its outage cuts off bus {bus}.")]


def test_a_second_circuit_keeps_a_bus_and_a_transformer_of_three_windings_cuts_off_both_sides():
    net = empty_net(7)
    pp.create_ext_grid(net, 0)
    pp.create_loads(net, range(2, 7), 5)
    add_line(net, 0, 1, 50, parallel=2)
    pp.create_transformer3w_from_parameters(net, 1, 2, 3, *[100] * 3, *[40] * 3, *[10] * 3, *[0.3] * 3, 0, 0)
    for start in (3, 4, 5):
        add_line(net, start, start + 1, 50)
    grid = read_grid(net, component_table(("line", 0), ("trafo3w", 0), ("line", 2), ("ext_grid", 0)))
    assert reasons.outage_effects(grid) == [
        "",
        "",
        "Its outage cuts off buses 2, 3, 4 and 2 more.",
        "Its outage cuts off buses 5 and 6.",
        "",
    ]


def spur_line(options=(), **columns):
    return gridrcm.maintain(SPUR.net(), SPUR.components(**columns), **PAPER | dict(options)).components.iloc[-1]


@pytest.mark.parametrize(
    ("columns", "options", "reason"),
    [
        ({"current_interval_days": 40}, {"lost_load_cost": 0}, reasons.LESS_WORK),
        ({"current_interval_days": 1500, "repair_material_cost": 50}, {}, reasons.FEWER_REPAIRS),
        ({"current_interval_days": 1500}, {"lost_load_cost": 50}, reasons.LESS_LOST_LOAD),
        ({"beta": 1}, {"lost_load_cost": 0}, reasons.AGELESS),
        ({"max_interval_days": 60}, {}, reasons.OUTSIDE_LIMITS),
        ({}, {"budget": 12}, reasons.FOR_THE_BUDGET),
        (
            {"min_interval_days": 365, "max_interval_days": 365, "min_cycle_ratio": 5, "max_cycle_ratio": 5},
            {},
            reasons.UNCHANGED,
        ),
    ],
)
def test_a_case_built_around_one_cause_gives_that_reason(columns, options, reason):
    assert spur_line(options, **columns)["reason"] == f"{reason} Its outage cuts off bus 2."


def test_a_cap_is_named_where_it_makes_a_component_cost_more():
    grid, free = (SPUR.net(), SPUR.components(repair_hours=200)), PAPER | {"lost_load_cost": 0}
    cheapest = gridrcm.maintain(*grid, **free)
    today = grid[1].assign(
        current_interval_days=cheapest.components["c_interval_days"],
        current_cycle_ratio=cheapest.components["cycle_ratio"],
    )
    line = gridrcm.maintain(grid[0], today, max_eens=0.9 * cheapest.plan.eens_mwh, **free).components.iloc[-1]
    assert line["saving"] < 0
    assert line["reason"].startswith(reasons.FOR_THE_CAP)


def test_a_change_is_large_beyond_twice_or_half_of_either_interval():
    fixed = {"days": [720, 740, 180, 365], "ratio": [5, 2, 12, 2]}
    limits = {
        f"{end}_{name}": values
        for end in ("min", "max")
        for name, values in (("interval_days", fixed["days"]), ("cycle_ratio", fixed["ratio"]))
    }
    result = gridrcm.maintain(RELIEF.net(), RELIEF.components(**limits), **PAPER)
    assert result.components["is_large_change"].tolist() == [False, True, True, True]


def test_the_errors_of_the_shares_match_their_scatter_about_the_exact_ones():
    grid = random_grid(3)
    # One fixed plan, so that every run shares out the same change.
    table = grid.components(repair_hours=200, min_interval_days=200, max_interval_days=200, max_cycle_ratio=1)
    exact = gridrcm.maintain(grid.net(), table, **PAPER).components
    assert (exact["saving_std_error"] == 0).all()
    runs = [gridrcm.maintain(grid.net(), table, **PAPER, max_states=5, samples=400, seed=seed) for seed in range(12)]
    scores = [(run.components["saving"] - exact["saving"]) / run.components["saving_std_error"] for run in runs]
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=0.4)
