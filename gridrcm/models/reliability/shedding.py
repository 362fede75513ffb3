"""Minimum load shedding under DC power flow.

Every formulation names the same variables, and an outage only changes their bounds: a lost unit lowers the limit of
`generation`; a lost branch pins its `flow` to 0 and frees its `slip`, which releases the branch's flow law.
"""

from collections.abc import Callable

import numpy as np
import pyomo.environ as pyo

from gridrcm.cases.grid.network import Network
from gridrcm.models.reliability.power_flow import PowerFlow

Formulation = Callable[[Network], pyo.ConcreteModel]


def _dispatch(network: Network) -> pyo.ConcreteModel:
    capacity, load, rating = network.capacity_mw, network.load_mw, network.branches["rating_mw"].to_numpy()
    m = pyo.ConcreteModel(name="load_shedding")
    m.nodes = pyo.Set(initialize=range(network.node_count))
    m.branches = pyo.Set(initialize=range(len(rating)))
    m.generation = pyo.Var(np.flatnonzero(capacity).tolist(), bounds=lambda _, n: (0, capacity[n]))
    m.served = pyo.Var(np.flatnonzero(load).tolist(), bounds=lambda _, n: (0, load[n]))
    m.flow = pyo.Var(m.branches, bounds=lambda _, b: (-rating[b], rating[b]))
    m.injection = pyo.Expression(
        m.nodes, rule=lambda m, n: (m.generation[n] if capacity[n] else 0) - (m.served[n] if load[n] else 0)
    )
    m.shed = pyo.Objective(expr=load.sum() - sum(m.served.values()))
    return m


def _add_slip(m: pyo.ConcreteModel, grid: PowerFlow) -> None:
    m.slip = pyo.Var(m.branches, bounds=lambda _, b: (0, 0) if grid.susceptance[b] else (None, None))


def _add_node_balance(m: pyo.ConcreteModel, grid: PowerFlow) -> None:
    leaving = grid.incidence.T.tolil()
    m.balance = pyo.Constraint(
        m.nodes,
        rule=lambda m, n: (
            m.injection[n] == sum(s * m.flow[b] for b, s in zip(leaving.rows[n], leaving.data[n], strict=True))
        ),
    )


def transport(network: Network) -> pyo.ConcreteModel:
    """Flows obey ratings alone: a relaxation, which never sheds more than DC power flow does."""
    m = _dispatch(network)
    _add_node_balance(m, PowerFlow(network))
    return m


def angles(network: Network) -> pyo.ConcreteModel:
    """Flows follow bus angles. No angle is pinned, so each island balances itself."""
    m, grid = _dispatch(network), PowerFlow(network)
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
    m, grid = _dispatch(network), PowerFlow(network)
    factors, leaving = grid.distribution_factors, grid.incidence.T.tolil()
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
            m.flow[b]
            == sum(factors[b, n] * m.carried[n] for n in np.flatnonzero(abs(factors[b]) > 1e-11))
            + grid.circulating_mw[b]
            + m.slip[b]
        ),
    )
    return m


FORMULATIONS: dict[str, Formulation] = {"angles": angles, "ptdf": ptdf, "transport": transport}
