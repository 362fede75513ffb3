"""Choosing the lines to harden, as a Pyomo MILP."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridrcm.arrays import Bools, Floats
from gridrcm.models.typhoon.diagram import CUT_OFF, FED, FIRST_STEP
from gridrcm.models.typhoon.supply import FeederSupply


@dataclass(frozen=True)
class Hardening:
    """Choose lines whose `cost` adds up to at most `limit`. With a cost of 1 each, the limit is a number of lines.

    `failure` is each line's probability of failing at each quadrature node, and `weights` are those of the nodes.
    A hardened line cannot fail. With `generators`, the load at its far end is never lost.
    """

    supply: FeederSupply
    failure: Floats
    weights: Floats
    cost: Floats
    limit: float
    generators: bool

    @property
    def no_lines(self) -> Bools:
        """The plan that hardens nothing."""
        return np.zeros(len(self.cost), bool)

    def exposed(self, hardened: Bools) -> Floats:
        """1 for each node whose load can be lost."""
        exposed = np.ones(len(self.supply.worth))
        exposed[self.supply.line_section[hardened & self.generators]] = 0
        return exposed

    def node_loss(self, hardened: Bools) -> Floats:
        """Each node's chance of losing its load."""
        failure = self.failure * ~hardened[:, None]
        cut_off = self.supply.lost(failure) @ self.weights
        return self.exposed(hardened) * cut_off

    def loss(self, hardened: Bools) -> float:
        """The expected worth of the load lost, an hour."""
        return float(self.supply.worth @ self.node_loss(hardened))

    def diagram_losses(self, plans: Sequence[Bools] | Bools) -> list[float]:
        """The `loss` of many plans as the MILP sees it, which is a lower bound unless the diagram is exact."""
        supply = self.supply
        hardened = np.array(plans).T
        # Each plan at each quadrature node is one column for the diagram.
        failure = self.failure[:, None, :] * ~hardened[:, :, None]
        chances = supply.diagram.chances(failure.reshape(len(hardened), -1))
        chances = chances.reshape(-1, len(plans), len(self.weights))
        lost = (chances @ self.weights)[supply.diagram.start]
        lost[supply.line_section] *= ~(hardened & self.generators)
        return (supply.worth @ lost).tolist()


def tree_milp(problem: Hardening) -> pyo.ConcreteModel:
    """`lost[k, g]` is the chance that line k's far end is cut off at quadrature node g, ties included.

    From a step of the supply's diagram, that chance is x = x_stands + P (1 − hardened) (x_fails − x_stands). On a tree
    each line is one step. `share` is x over its value with nothing hardened, which keeps tiny chances above a solver's
    tolerances.
    """
    diagram = problem.supply.diagram
    unhardened_chances = diagram.chances(problem.failure)
    unhardened = unhardened_chances.tolist()
    failure = problem.failure.tolist()
    weights = problem.weights.tolist()
    far_end = diagram.start[problem.supply.line_section].tolist()

    m = pyo.ConcreteModel(name="hardening")
    m.lines = pyo.Set(initialize=range(len(problem.cost)))
    m.nodes = pyo.Set(initialize=range(len(weights)))
    m.steps = pyo.Set(initialize=range(FIRST_STEP, len(unhardened)))
    m.hardened = pyo.Var(m.lines, domain=pyo.Binary)
    m.share = pyo.Var(m.steps, m.nodes, bounds=(0, 1))
    spending = sum(problem.cost[k] * m.hardened[k] for k in m.lines)
    m.within_limit = pyo.Constraint(expr=pyo.inequality(None, spending, problem.limit))

    def chance(step: int, g: int, factor: float) -> Any:
        """`factor` times x."""
        share = 1 if step in (FED, CUT_OFF) else m.share[step, g]
        return factor * unhardened[step][g] * share

    def expected(step: int, factor: float) -> Any:
        return sum(chance(step, g, factor * weight) for g, weight in enumerate(weights))

    def inherits(m: pyo.ConcreteModel, step: int, g: int) -> object:
        """x ≥ x_stands, which binds if the line is hardened."""
        if_stands = diagram.steps[step - FIRST_STEP].if_stands
        if not unhardened[if_stands][g] or not unhardened[step][g]:
            return pyo.Constraint.Skip
        return m.share[step, g] >= chance(if_stands, g, 1 / unhardened[step][g])

    def fails(m: pyo.ConcreteModel, step: int, g: int) -> object:
        """x ≥ (1 − P) x_stands + P x_fails, which hardening the line relaxes."""
        k, if_stands, if_fails = diagram.steps[step - FIRST_STEP]
        p = failure[k][g]
        scale = 1 / (unhardened[step][g] or 1)
        spared = scale * p * unhardened[if_fails][g] * m.hardened[k]
        by_standing = chance(if_stands, g, scale * (1 - p))
        by_failing = chance(if_fails, g, scale * p)
        return m.share[step, g] + spared >= by_standing + by_failing

    m.inherits = pyo.Constraint(m.steps, m.nodes, rule=inherits)
    m.fails = pyo.Constraint(m.steps, m.nodes, rule=fails)
    m.lost = pyo.Expression(m.lines, m.nodes, rule=lambda m, k, g: chance(far_end[k], g, 1))
    m.expected = pyo.Expression(m.lines, rule=lambda m, k: expected(far_end[k], 1))

    # A generator keeps the load at a hardened line's far end, so that load is counted apart.
    own_chance = (unhardened_chances[far_end] @ problem.weights).tolist()
    own_worth = (problem.supply.worth[problem.supply.line_section] * problem.generators).tolist()
    backed = [k for k in m.lines if own_worth[k] and own_chance[k]]

    def generator(m: pyo.ConcreteModel, k: int) -> object:
        return m.own_share[k] + m.hardened[k] >= expected(far_end[k], 1 / own_chance[k])

    m.own_share = pyo.Var(backed, bounds=(0, 1))
    m.generator = pyo.Constraint(backed, rule=generator)

    unbacked_worth = problem.supply.worth * problem.exposed(~problem.no_lines)
    worth_at_step = np.bincount(diagram.start, unbacked_worth, len(unhardened))
    unbacked_loss = sum(expected(step, float(worth_at_step[step])) for step in m.steps if worth_at_step[step])
    backed_loss = sum(own_worth[k] * own_chance[k] * m.own_share[k] for k in backed)
    m.loss = pyo.Objective(expr=unbacked_loss + backed_loss)
    return m


FORMULATIONS: dict[str, Callable[[Hardening], pyo.ConcreteModel]] = {"tree": tree_milp}
