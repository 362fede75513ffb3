"""Minimum load shedding under DC power flow.

Every formulation names the same variables, and an outage only changes their bounds: a lost unit lowers the limit of
`generation`; a lost branch pins its `flow` to 0 and frees its `slip`, which releases the branch's flow law.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridrcm.arrays import Bools, Floats
from gridrcm.cases.grid.network import Network
from gridrcm.errors import InputError
from gridrcm.models.reliability.power_flow import PowerFlow
from gridrcm.models.reliability.snapshots import Condition

# A smaller distribution factor is rounding.
LEAST_FACTOR = 1e-9

Formulation = Callable[[Network], pyo.ConcreteModel]


def _dispatch(network: Network) -> pyo.ConcreteModel:
    capacity = network.capacity_mw
    load = network.load_mw
    flow_limits = network.flow_limits_mw
    m = pyo.ConcreteModel(name="load_shedding")
    m.nodes = pyo.Set(initialize=range(network.node_count))
    m.branches = pyo.Set(initialize=range(len(flow_limits)))
    m.generation = pyo.Var(np.flatnonzero(capacity).tolist(), bounds=lambda _, n: (0, capacity[n]))
    m.served = pyo.Var(np.flatnonzero(load).tolist(), bounds=lambda _, n: (0, load[n]))
    m.flow = pyo.Var(m.branches, bounds=lambda _, b: tuple(flow_limits[b]))

    def injection(m: pyo.ConcreteModel, n: int) -> Any:
        generation = m.generation[n] if capacity[n] else 0
        served = m.served[n] if load[n] else 0
        return generation - served

    m.injection = pyo.Expression(m.nodes, rule=injection)
    m.shed = pyo.Objective(expr=load.sum() - sum(m.served.values()))
    return m


def _add_slip(m: pyo.ConcreteModel, grid: PowerFlow) -> None:
    def bounds(_: pyo.ConcreteModel, b: int) -> tuple[float | None, float | None]:
        """A DC line has no flow law, so its slip is always free."""
        return (0, 0) if grid.susceptance[b] else (None, None)

    m.slip = pyo.Var(m.branches, bounds=bounds)


def _add_node_balance(m: pyo.ConcreteModel, grid: PowerFlow) -> None:
    leaving = grid.incidence.T.tolil()
    m.balance = pyo.Constraint(
        m.nodes,
        rule=lambda m, n: (
            m.injection[n] == sum(s * m.flow[b] for b, s in zip(leaving.rows[n], leaving.data[n], strict=True))
        ),
    )


def _dot(factors: Floats, terms: Any) -> Any:
    return sum(factors[i] * terms[i] for i in np.flatnonzero(abs(factors) > LEAST_FACTOR))


def transport(network: Network) -> pyo.ConcreteModel:
    """Flows obey ratings alone: a relaxation, which never sheds more than DC power flow does."""
    m = _dispatch(network)
    _add_node_balance(m, PowerFlow(network))
    return m


def angles(network: Network) -> pyo.ConcreteModel:
    """Flows follow bus angles. No angle is pinned, so each island balances itself."""
    m = _dispatch(network)
    grid = PowerFlow(network)
    start, end = grid.ends.tolist()
    m.angle = pyo.Var(m.nodes)
    _add_slip(m, grid)
    _add_node_balance(m, grid)
    m.flow_law = pyo.Constraint(
        m.branches,
        rule=lambda m, b: (
            m.flow[b]
            == grid.susceptance[b] * (m.angle[start[b]] - m.angle[end[b]]) + grid.circulating_mw[b] + m.slip[b]
        ),
    )
    return m


def ptdf(network: Network) -> pyo.ConcreteModel:
    """Flows follow distribution factors. A slip is a transfer between a branch's ends that cancels its flow."""
    m = _dispatch(network)
    grid = PowerFlow(network)
    leaving = grid.incidence.T.tolil()
    factors = grid.distribution_factors
    # Worked out here and not by Pyomo, which would keep the rounding that is left where a slip cancels itself.
    slip_factors = np.eye(len(factors)) - factors @ grid.leaving
    _add_slip(m, grid)
    m.carried = pyo.Expression(
        m.nodes,
        rule=lambda m, n: (
            m.injection[n] - sum(s * m.slip[b] for b, s in zip(leaving.rows[n], leaving.data[n], strict=True))
        ),
    )
    m.balance = pyo.Constraint(
        np.unique(grid.island).tolist(),
        rule=lambda m, island: sum(m.carried[n] for n in np.flatnonzero(grid.island == island)) == 0,
    )
    m.flow_law = pyo.Constraint(
        m.branches,
        rule=lambda m, b: (
            m.flow[b] == _dot(factors[b], m.injection) + _dot(slip_factors[b], m.slip) + grid.circulating_mw[b]
        ),
    )
    return m


FORMULATIONS: dict[str, Formulation] = {"angles": angles, "ptdf": ptdf, "transport": transport}


def is_built_in(formulation: Formulation) -> bool:
    """A user's formulation may forbid a dispatch that DC power flow allows, and may treat twin branches differently."""
    return formulation in (angles, ptdf, transport)


def check_variables(model: pyo.ConcreteModel) -> None:
    for name in ("generation", "served", "flow"):
        if not hasattr(model, name):
            raise InputError(f"a load-shedding formulation needs a variable named '{name}'")


class StateModel:
    """A formulation's model, whose bounds are moved from one state to another."""

    def __init__(self, network: Network, formulation: Formulation) -> None:
        self.model = model = formulation(network)
        check_variables(model)
        self._slips = getattr(model, "slip", {})
        self._intact_bounds = [(each, each.bounds) for each in (*model.flow.values(), *self._slips.values())]
        # A user's formulation may ask for more or less than a node's load, and that is kept in proportion.
        load_mw = network.load_mw
        self._load_factors = {node: served.ub / load_mw[node] for node, served in model.served.items() if load_mw[node]}

    def set_state(self, condition: Condition, released: Bools | None = None) -> None:
        """A released branch stays in service, but is freed from its flow law."""
        for node, generation in self.model.generation.items():
            generation.setub(float(condition.capacity_mw[node]))
        for node, served in self.model.served.items():
            served.setub(float(condition.load_mw[node] * self._load_factors.get(node, 1)))
        for variable, bounds in self._intact_bounds:
            variable.bounds = bounds
        for branch, flow in self.model.flow.items():
            if not condition.in_service[branch]:
                flow.bounds = (0, 0)
        for branch, slip in self._slips.items():
            if not condition.in_service[branch] or (released is not None and released[branch]):
                slip.bounds = (None, None)

    def forget_solution(self) -> None:
        for variable in self.model.component_data_objects(pyo.Var):
            if not variable.fixed:
                variable.value = None
