"""Choosing the lines to harden, as a Pyomo MILP."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridrcm.arrays import Bools, Floats
from gridrcm.models.typhoon.diagram import CUT_OFF, FED
from gridrcm.models.typhoon.supply import FeederSupply


@dataclass(frozen=True)
class Hardening:
    """`failure` is lines by quadrature nodes. The hardened lines' `cost` may add up to `limit`; 1 each counts them.

    A hardened line cannot fail. With `generators`, the load at its far end is never lost.
    """

    supply: FeederSupply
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

    def diagram_losses(self, plans: Sequence[Bools] | Bools) -> list[float]:
        """The `loss` of many plans as the MILP sees it, which is a lower bound unless the diagram is exact."""
        supply, hardened = self.supply, np.array(plans).T
        failure = (self.failure[:, None, :] * ~hardened[:, :, None]).reshape(len(hardened), -1)
        chances = supply.diagram.chances(failure).reshape(-1, len(plans), len(self.weights))
        lost = (chances @ self.weights)[supply.diagram.start]
        lost[supply.line_section] *= ~(hardened & self.generators)
        return (supply.worth @ lost).tolist()


def tree_milp(problem: Hardening) -> pyo.ConcreteModel:
    """`lost[k, g]` is the chance that line k's far end is cut off at quadrature node g, ties included.

    From a step of the supply's diagram, that chance is x = x_stands + P (1 − hardened) (x_fails − x_stands). On a tree
    each line is one step. `share` is x over its value with nothing hardened, which keeps tiny chances above a solver's
    tolerances.
    """
    supply, diagram, weights = problem.supply, problem.supply.diagram, problem.weights.tolist()
    chances, failure = diagram.chances(problem.failure), problem.failure.tolist()
    worst, far_end = chances.tolist(), diagram.start[supply.line_section].tolist()

    m = pyo.ConcreteModel(name="hardening")
    m.lines, m.nodes = pyo.Set(initialize=range(len(problem.cost))), pyo.Set(initialize=range(len(weights)))
    m.steps = pyo.Set(initialize=range(2, len(chances)))
    m.hardened = pyo.Var(m.lines, domain=pyo.Binary)
    m.share = pyo.Var(m.steps, m.nodes, bounds=(0, 1))
    m.within_limit = pyo.Constraint(
        expr=pyo.inequality(None, sum(problem.cost[k] * m.hardened[k] for k in m.lines), problem.limit)
    )

    def chance(step: int, g: int, factor: float) -> Any:
        return factor * worst[step][g] * (1 if step in (FED, CUT_OFF) else m.share[step, g])

    def inherits(m: pyo.ConcreteModel, step: int, g: int) -> object:
        stands = diagram.steps[step - 2][1]
        if not worst[stands][g] or not worst[step][g]:
            return pyo.Constraint.Skip
        return m.share[step, g] >= chance(stands, g, 1 / worst[step][g])

    def fails(m: pyo.ConcreteModel, step: int, g: int) -> object:
        k, stands, falls = diagram.steps[step - 2]
        p, scale = failure[k][g], 1 / (worst[step][g] or 1)
        spared = scale * p * worst[falls][g] * m.hardened[k]
        return m.share[step, g] + spared >= chance(stands, g, scale * (1 - p)) + chance(falls, g, scale * p)

    def expected(step: int, factor: float) -> Any:
        return sum(chance(step, g, factor * weight) for g, weight in enumerate(weights))

    m.inherits = pyo.Constraint(m.steps, m.nodes, rule=inherits)
    m.fails = pyo.Constraint(m.steps, m.nodes, rule=fails)
    m.lost = pyo.Expression(m.lines, m.nodes, rule=lambda m, k, g: chance(far_end[k], g, 1))
    m.expected = pyo.Expression(m.lines, rule=lambda m, k: expected(far_end[k], 1))

    # A generator keeps the load at a hardened line's far end, so that load is counted apart.
    own_chance = (chances[far_end] @ problem.weights).tolist()
    own_worth = (supply.worth[supply.line_section] * problem.generators).tolist()
    backed = [k for k in m.lines if own_worth[k] and own_chance[k]]
    m.own_share = pyo.Var(backed, bounds=(0, 1))
    m.generator = pyo.Constraint(
        backed, rule=lambda m, k: m.own_share[k] + m.hardened[k] >= expected(far_end[k], 1 / own_chance[k])
    )
    worth = np.bincount(diagram.start, supply.worth * problem.exposed(np.ones(len(far_end), bool)), len(chances))
    m.loss = pyo.Objective(
        expr=sum(expected(step, float(worth[step])) for step in m.steps if worth[step])
        + sum(own_worth[k] * own_chance[k] * m.own_share[k] for k in backed)
    )
    return m


FORMULATIONS: dict[str, Callable[[Hardening], pyo.ConcreteModel]] = {"tree": tree_milp}
