"""The global minimum of an objective over a domain: contract the box, and branch where that stalls."""

import heapq
import itertools
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from gridrcm.messages import progress
from gridrcm.models.maintenance.plans import Domain, Plan
from gridrcm.models.maintenance.problem import Objective
from gridrcm.solvers.maintenance.prices import Box, Contraction, ceilings, contract, descend, highest_responses
from gridrcm.solvers.maintenance.tangent import tangent_bound

TOLERANCE = 1e-8
STALLED = 0.97
# Each open node holds a domain, so a large grid gets fewer.
MAX_NODES, MAX_NODE_CELLS = 2_000, 4_000_000
MAX_NARROWINGS = 20


@dataclass(frozen=True)
class Certified:
    plan: Plan
    value: float
    bound: float


def minimise(
    objective: Objective, domain: Domain, start: Plan, deadline: float = math.inf, max_nodes: int = MAX_NODES
) -> Certified:
    return _Search(objective, domain, start, deadline).run(min(max_nodes, MAX_NODE_CELLS // domain.allowed.size))


def narrowings(
    objective: Objective, domain: Domain, start: Plan, ceiling: float, deadline: float
) -> Iterator[tuple[Domain, float]]:
    """Ever smaller domains that keep every plan of value at most `ceiling`, each with a lower bound.

    Interval arithmetic is useless on a wide box. These come from simpler objectives that never exceed the true one:
    first the copper plate's, then minorants, which gain as the domain shrinks.
    """
    lower, slack = _on_copper_plate(objective), math.inf
    for _ in range(MAX_NARROWINGS):
        found = _Search(lower, domain, start, deadline).run(max_nodes=20, may_narrow=False)
        slack, before = max(ceiling - found.bound, 0) + 1e-9 * abs(ceiling), slack
        if slack > STALLED * before:
            return
        highest = ceilings(lower, domain, found.plan, slack)
        domain = domain.where(objective.unavailability, highest)
        yield domain, found.bound
        if time.monotonic() > deadline:
            return
        lower = replace(objective, eens=objective.eens.minorant(highest))


def _on_copper_plate(objective: Objective) -> Objective:
    return replace(objective, eens=objective.eens.without_network())


class _Search:
    def __init__(self, objective: Objective, domain: Domain, start: Plan, deadline: float) -> None:
        self.objective, self.domain, self.deadline = objective, domain, deadline
        self.best = descend(objective, domain, start, deadline)

    def _closes(self, bound: float) -> bool:
        return bound >= self.best.value - TOLERANCE * abs(self.best.value)

    def _root(self, may_narrow: bool) -> tuple[Domain, Contraction, float]:
        objective, domain, best = self.objective, self.domain, self.best
        root = self._tighten(domain, Box(*domain.range_of(objective.unavailability)), best.plan)
        bound = max(root.bound, float(domain.best(objective.cost)[1].sum()))
        if self._closes(bound) or not may_narrow or not objective.eens.network.size:
            return domain, root, bound
        if self._closes(bound := max(bound, tangent_bound(objective, domain, root.box, best.plan, self.deadline))):
            return domain, root, bound
        copper_slack = None
        for domain, floor in narrowings(objective, self.domain, best.plan, best.value, self.deadline):
            copper_slack = best.value - floor if copper_slack is None else copper_slack
            highest = highest_responses(_on_copper_plate(objective), domain, copper_slack)
            root = self._tighten(domain, root.box.within(root.box.low, highest), best.plan)
            if self._closes(bound := max(bound, floor, root.bound)):
                break
        return domain, root, bound

    def run(self, max_nodes: int, *, may_narrow: bool = True) -> Certified:
        domain, root, bound = self._root(may_narrow)
        order = itertools.count()
        open_nodes, settled = [(bound, next(order), domain, root)], math.inf
        for count in range(max_nodes):
            if not open_nodes or self._closes(open_nodes[0][0]) or time.monotonic() > self.deadline:
                break
            if count > 50:
                progress("Closing the gap", count / max_nodes)
            bound, _, domain, node = heapq.heappop(open_nodes)
            if node.looseness.max() <= 0:
                settled = min(settled, bound)
                continue
            for half in domain.split(int(node.looseness.argmax()), node.careless, node.careful):
                if not half.is_empty and (child := self._explore(half, node.box)):
                    heapq.heappush(open_nodes, (max(child.bound, bound), next(order), half, child))
        bound = min([self.best.value, settled, *(node[0] for node in open_nodes[:1])])
        return Certified(self.best.plan, self.best.value, bound)

    def _explore(self, domain: Domain, box: Box) -> Contraction | None:
        """None where the optimum cannot lie."""
        box = box.within(*domain.range_of(self.objective.unavailability))
        if box.is_empty:
            return None
        local = descend(self.objective, domain, self.best.plan, self.deadline)
        if local.value < self.best.value:
            self.best = descend(self.objective, self.domain, local.plan, self.deadline)
        node = self._tighten(domain, box, local.plan)
        return None if node.box.is_empty else node

    def _tighten(self, domain: Domain, box: Box, incumbent: Plan) -> Contraction:
        box = box.within(*domain.range_of(self.objective.unavailability))
        while True:
            node = contract(self.objective, domain, box, incumbent)
            widths = (np.sum(node.box.high - node.box.low), np.sum(box.high - box.low))
            if (
                self._closes(node.bound)
                or node.box.is_empty
                or widths[0] >= STALLED * widths[1]
                or time.monotonic() > self.deadline
            ):
                return node
            box = node.box
