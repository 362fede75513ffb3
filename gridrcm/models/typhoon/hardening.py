"""Choosing the lines to harden, as a Pyomo MILP."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

from gridrcm.arrays import Bools, Floats
from gridrcm.cases.radial.tree import nearest_marked
from gridrcm.models.typhoon.supply import Supply


@dataclass(frozen=True)
class Hardening:
    """`failure` is lines by quadrature nodes. The hardened lines' `cost` may add up to `limit`; 1 each counts them.

    A hardened line cannot fail. With `generators`, the load at its far end is never lost.
    """

    supply: Supply
    failure: Floats
    weights: Floats
    cost: Floats
    limit: float
    generators: bool

    def exposed(self, hardened: Bools) -> Floats:
        """1 for each node whose load can be lost."""
        exposed = np.ones(len(self.supply.worth))
        exposed[self.supply.line_section[hardened & self.generators]] = 0
        return exposed

    def node_loss(self, hardened: Bools) -> Floats:
        return self.exposed(hardened) * (self.supply.lost(self.failure * ~hardened[:, None]) @ self.weights)

    def loss(self, hardened: Bools) -> float:
        """The expected worth of the load lost, an hour."""
        return float(self.supply.worth @ self.node_loss(hardened))


def tree_milp(problem: Hardening) -> pyo.ConcreteModel:
    """`lost[k, g]` is the chance that line k's far end is cut off at quadrature node g.

    It is exact on a tree. A line that a tie backs up is taken never to cut anything off, which makes it a relaxation.
    """
    supply, lines = problem.supply, len(problem.cost)
    failure = (problem.failure * ~supply.is_meshed[:, None]).tolist()
    # Cables never fail, so each node shares the fate of the nearest overhead line above it.
    line_at = np.full(len(supply.parents), -1)
    line_at[supply.line_section] = range(lines)
    owner = line_at[nearest_marked(supply.parents, supply.order, line_at >= 0)]
    above = owner[supply.parents[supply.line_section]].tolist()
    worth = np.bincount(owner + 1, supply.worth, lines + 1)[1:]
    own_worth = supply.worth[supply.line_section] * problem.generators

    m = pyo.ConcreteModel(name="hardening")
    m.lines, m.nodes = pyo.Set(initialize=range(lines)), pyo.Set(initialize=range(len(problem.weights)))
    m.hardened = pyo.Var(m.lines, domain=pyo.Binary)
    m.lost = pyo.Var(m.lines, m.nodes, bounds=(0, 1))
    m.within_limit = pyo.Constraint(
        expr=pyo.inequality(None, sum(problem.cost[k] * m.hardened[k] for k in m.lines), problem.limit)
    )
    m.inherits = pyo.Constraint(
        [k for k in m.lines if above[k] >= 0], m.nodes, rule=lambda m, k, g: m.lost[k, g] >= m.lost[above[k], g]
    )

    def fails(m: pyo.ConcreteModel, k: int, g: int) -> object:
        upstream = (1 - failure[k][g]) * m.lost[above[k], g] if above[k] >= 0 else 0
        return m.lost[k, g] + failure[k][g] * m.hardened[k] - upstream >= failure[k][g]

    m.fails = pyo.Constraint(m.lines, m.nodes, rule=fails)
    m.expected = pyo.Expression(
        m.lines, rule=lambda m, k: sum(w * m.lost[k, g] for g, w in enumerate(problem.weights.tolist()))
    )
    backed = np.flatnonzero(own_worth).tolist()
    worst = supply.gains_on_the_tree(np.array(failure), supply.worth)[1][supply.line_section] @ problem.weights
    m.own_lost = pyo.Var(backed, bounds=(0, 1))
    m.generator = pyo.Constraint(backed, rule=lambda m, k: m.own_lost[k] >= m.expected[k] - worst[k] * m.hardened[k])
    m.loss = pyo.Objective(
        expr=sum(float(worth[k] - own_worth[k]) * m.expected[k] for k in m.lines)
        + sum(own_worth[k] * m.own_lost[k] for k in backed)
    )
    return m


FORMULATIONS: dict[str, Callable[[Hardening], pyo.ConcreteModel]] = {"tree": tree_milp}
