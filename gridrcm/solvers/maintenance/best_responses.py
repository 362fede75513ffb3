"""Marginal outage costs, and the best responses to them.

At any optimum, each component's plan minimises its own cost + marginal outage cost × unavailability. Iterating on that
finds a good plan. Bounds on the marginal outage costs likewise bound the optimum, and the plans that can reach it.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.models.maintenance.plans import Domain, Plan
from gridrcm.models.maintenance.problem import Objective
from gridrcm.models.reliability.expectation import on_box

MAX_ROUNDS = 100
# A slope across a narrower box would be lost in rounding.
LEAST_WIDTH = 1e-6


@dataclass(frozen=True)
class PricedPlan:
    plan: Plan
    value: float
    marginal_costs: Floats


def descend(
    objective: Objective, domain: Domain, start: Plan, deadline: float = math.inf, history: list[float] | None = None
) -> PricedPlan:
    """Iterate best responses until no component can do better alone. `history` gets each round's value."""
    plan = domain.nearest(start)
    point = PricedPlan(plan, *objective.value_and_marginal_costs(plan))
    for _ in range(MAX_ROUNDS):
        if history is not None:
            history.append(point.value)
        priced = objective.priced(point.marginal_costs)
        response, least = domain.best(priced)
        gains = point.plan.on(priced) - least
        if gains.sum() <= 1e-12 * abs(point.value) or time.monotonic() > deadline:
            break
        # Responses made together can overshoot. One made alone always gains, so halve the movers until they do.
        rank = np.argsort(np.argsort(-gains))
        movers = len(gains)
        while movers:
            plan = point.plan.taking(response, rank < movers)
            trial = PricedPlan(plan, *objective.value_and_marginal_costs(plan))
            if trial.value < point.value - 0.1 * gains.max():
                break
            movers = min(movers, int(np.count_nonzero(gains > 0))) // 2
        if not movers:
            break
        point = trial
    return point


@dataclass(frozen=True)
class Box:
    """Limits on each unavailability that hold at an optimum."""

    low: Floats
    high: Floats

    @property
    def is_empty(self) -> bool:
        return bool((self.low > self.high * (1 + 1e-9) + 1e-15).any())

    @property
    def total_width(self) -> float:
        return float(np.sum(self.high - self.low))

    def within(self, low: Floats, high: Floats) -> "Box":
        return Box(np.maximum(self.low, low), np.minimum(self.high, high))


@dataclass(frozen=True)
class Contraction:
    """A smaller box that still holds the optimum, and a lower bound on its value."""

    box: Box
    bound: float
    looseness: Floats  # each component's part in what the bound gives away
    careless: Plan  # the best responses to the lowest marginal outage costs in the old box
    careful: Plan  # and to the highest


MarginalCostBounds = Callable[[Objective, Floats, Floats], tuple[Floats, Floats]]


def marginal_costs_by_intervals(objective: Objective, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Bounds on each marginal outage cost over a box. They are quick at any size, but loose where the box is wide."""
    least, most = objective.eens.gradient_bounds(low, high)
    return objective.weight * least, objective.weight * most


def marginal_costs_at_corners(objective: Objective, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The true range of each marginal outage cost, which is multilinear and so has its extremes at the box's corners.

    There are 2ⁿ corners, so this is for a few components.
    """
    widths = np.maximum(high - low, LEAST_WIDTH)
    corner_costs = objective.weight * on_box(objective.eens.corner_table, low, low + widths)
    slopes = []
    for k, width in enumerate(widths):
        # The middle axis joins the corners that differ only in component k.
        edges = corner_costs.reshape(-1, 2, 2**k)
        slopes.append(np.diff(edges, axis=1).ravel() / width)
    marginal_costs = np.array(slopes)
    return marginal_costs.min(axis=1), marginal_costs.max(axis=1)


def contract(
    objective: Objective,
    domain: Domain,
    box: Box,
    incumbent: Plan,
    price_bounds: MarginalCostBounds = marginal_costs_by_intervals,
) -> Contraction:
    """One round: the box bounds the marginal outage costs, whose best responses give a smaller box and a bound."""
    unavailability = objective.unavailability
    cheapest, dearest = price_bounds(objective, box.low, np.maximum(box.low, box.high))
    careless, at_cheapest = domain.best(objective.priced(cheapest))
    careful, at_dearest = domain.best(objective.priced(dearest))
    # By the mean-value theorem, about any point of the box.
    anchor = np.clip(incumbent.on(unavailability), box.low, box.high)
    parts = np.minimum(at_cheapest - cheapest * anchor, at_dearest - dearest * anchor)
    bound = objective.weight * objective.eens.value(anchor) + float(parts.sum())
    smaller = box.within(careful.on(unavailability), careless.on(unavailability))
    looseness = (dearest - cheapest) * (smaller.high - smaller.low)
    return Contraction(smaller, bound, looseness, careless, careful)


def affordable(objective: Objective, domain: Domain, anchor: Floats, ceiling: float) -> tuple[Domain, float]:
    """A part of the domain that keeps every plan of value at most `ceiling`, optimal or not; and the bound used."""
    low, high = domain.range_of(objective.unavailability)
    anchor = np.clip(anchor, low, high)
    cheapest, dearest = marginal_costs_by_intervals(objective, low, high)

    def least_parts(marginal_costs: Floats) -> Floats:
        return domain.minima(objective.priced(marginal_costs)) - marginal_costs * anchor

    parts = np.minimum(least_parts(cheapest), least_parts(dearest))
    bound = objective.weight * objective.eens.value(anchor) + float(parts.sum())
    most_parts = parts + max(ceiling - bound, 0) + 1e-9 * abs(ceiling)

    def kept_at(marginal_costs: Floats) -> Domain:
        # A negative cost is taken at its most favourable, at the top of the box, which keeps the curves convex.
        greatest_credit = np.minimum(marginal_costs, 0) * high
        priced = objective.priced(np.maximum(marginal_costs, 0))
        return domain.where(priced, most_parts + marginal_costs * anchor - greatest_credit)

    return kept_at(cheapest).hull(kept_at(dearest)), bound


def ceilings(lower: Objective, domain: Domain, plan: Plan, slack: float) -> Floats:
    """The highest unavailability of each component in any plan within `slack` of `plan`, the optimum of `lower`.

    `lower` has marginal outage costs that rise with every U. Past that plan's U, the best that the other components
    can do then rises at least at the lowest of those costs.
    """
    priced = lower.priced(_lowest_marginal_costs(lower, domain))
    within_slack = domain.where(priced, plan.on(priced) + slack)
    _, highest = within_slack.range_of(lower.unavailability)
    return np.maximum(highest, plan.on(lower.unavailability))


def highest_responses(copper: Objective, domain: Domain, slack: float) -> Floats:
    """The highest unavailabilities at an optimum that costs at most `slack` more than the copper plate's.

    There the network's term is at most `slack`, and no outage can relieve more than all of it.
    """
    _, highest = domain.range_of(copper.unavailability)
    relief = max(slack, 0) / (1 - highest)
    response, _ = domain.best(copper.priced(_lowest_marginal_costs(copper, domain) - relief))
    return response.on(copper.unavailability)


def _lowest_marginal_costs(lower: Objective, domain: Domain) -> Floats:
    gradient = lower.eens.gradient(domain.minima(lower.unavailability))
    return lower.weight * np.maximum(gradient, 0)
