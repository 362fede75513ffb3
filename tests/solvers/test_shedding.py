"""The load-shedding LP, and the fast paths that must agree with it."""

from dataclasses import replace

import numpy as np
import pandapower as pp
import pandapower.networks as pn
import pyomo.environ as pyo
import pytest
from grids import AT_PEAK, evaluator_of, random_grid
from pyomo.contrib.solver.common.factory import SolverFactory

from gridrcm.models.reliability import shedding
from gridrcm.models.reliability.outages import OutageGroups
from gridrcm.readers.grid import read_grid
from gridrcm.readers.grid.dc_model import to_network


def shifted_case14():
    net = pn.case14()
    net.trafo.loc[0, "shift_degree"] = 7.0
    net.line.loc[2, "parallel"] = 2
    net.line.loc[4, "x_ohm_per_km"] *= -0.2
    return net


@pytest.mark.parametrize("formulation", [shedding.angles, shedding.ptdf])
@pytest.mark.parametrize("make", [pn.case24_ieee_rts, shifted_case14, pn.example_multivoltage])
def test_flows_equal_pandapowers_dc_power_flow(make, formulation):
    net = make()
    net.xward["in_service"] = False  # pandapower's DC flow gives its internal source no power either way
    pp.rundcpp(net, numba=False)
    network = to_network(net, "test")
    model = formulation(network)
    output = [net[f"res_{element}"].p_mw[index] for element, index in network.units[["element", "index"]].to_numpy()]
    for node, variable in model.generation.items():
        variable.bounds = (np.array(output)[network.units["node"] == node].sum(),) * 2
    for flow in model.flow.values():
        flow.bounds = (None, None)
    SolverFactory("highs").solve(model)
    assert pyo.value(model.shed) == pytest.approx(0, abs=1e-6)
    flows = network.branches.assign(mw=[pyo.value(flow) for flow in model.flow.values()])
    for element, column in (("line", "p_from_mw"), ("trafo", "p_hv_mw")):
        ours = flows[flows["element"] == element].groupby("index")["mw"].sum()
        np.testing.assert_allclose(ours, net[f"res_{element}"][column], atol=1e-5)


def held_shedding(evaluator, states):
    losses = evaluator.evaluate(states, convolved=False).losses
    return dict(zip(map(bytes, losses.counts.toarray()), losses.increment[:, 0] / 8760, strict=True))


@pytest.mark.parametrize("name", ["rts79", "ieee14"])
def test_screens_and_reused_bases_equal_fresh_solves(name):
    grid, random = read_grid(name), np.random.default_rng(1)
    groups = OutageGroups(grid.network, grid.components.frame)
    states = random.binomial(groups.sizes, 0.15, (600, len(groups))).astype(np.uint8)
    states[:, groups.unit_groups :] = states[random.integers(40, size=600), groups.unit_groups :]
    states = states[groups.topology_order(states)]
    evaluator = evaluator_of(grid)
    expected = [next(evaluator.dispatch.lp.shed_mw([groups.conditions(state[None]).one(0)])) for state in states]
    for is_screened in (True, False):
        evaluator = evaluator_of(grid)
        if not is_screened:
            evaluator.dispatch.screen = None
        shed = held_shedding(evaluator, states)
        assert len(shed) > 50
        assert evaluator.evaluate(states).solves < 0.6 * len(states)  # so bases really were reused
        assert [shed.get(bytes(state), 0) for state in states] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("seed", range(2))
def test_ptdf_equals_angles_and_transport_is_a_relaxation(seed):
    small = random_grid(seed, buses=5, lines=8)
    grid = read_grid(small.net(), small.components(), **AT_PEAK)
    groups = OutageGroups(grid.network, grid.components.frame)
    states = np.random.default_rng(seed).binomial(groups.sizes, 0.2, (200, len(groups))).astype(np.uint8)
    shed = {}
    for name in ("angles", "ptdf", "transport"):
        evaluator = evaluator_of(grid, name)
        evaluator.dispatch.screen = None
        shed[name] = held_shedding(evaluator, states)
    assert shed["ptdf"] == pytest.approx(shed["angles"], abs=1e-6)
    assert all(mw <= shed["angles"][state] + 1e-6 for state, mw in shed["transport"].items())


@pytest.mark.parametrize("seed", range(4))
def test_each_state_may_have_its_own_load(seed):
    small, random = random_grid(seed, buses=6, units=4, lines=8), np.random.default_rng(seed)
    grid = read_grid(small.net(), small.components(), **AT_PEAK)
    evaluator, outs = evaluator_of(grid), random.random((40, small.size)) < 0.15
    node, factors = (
        grid.network.buses["node"].to_numpy(),
        random.uniform(0, 1.5, (6, 40)) * (random.random((6, 40)) > 0.1),
    )
    conditions = evaluator.groups.conditions(evaluator.groups.counts(outs))
    conditions = conditions._replace(load_mw=conditions.load_mw * factors)
    found = evaluator.dispatch.shed(conditions, np.ones(40, bool), sharing=True)
    expected = [replace(small, loads=list(conditions.load_mw[node, i])).shed_mw(outs[i]) for i in found.states.tolist()]
    assert len(expected) == 40
    np.testing.assert_allclose(found.totals[:, 0] / 8760, expected, atol=1e-5)
    np.testing.assert_allclose(found.by_node[0].sum(axis=1) / 8760, expected, atol=1e-4)
    assert (found.by_node[0] / 8760 <= conditions.load_mw.T[found.states] + 1e-5).all()
