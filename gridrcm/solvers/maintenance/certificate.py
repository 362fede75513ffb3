"""The global minimum of an objective over a domain: contract the box, and branch where that stalls."""

import heapq
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from gridrcm.messages import progress
from gridrcm.models.maintenance.plans import Domain, Plan
from gridrcm.models.maintenance.problem import Objective
from gridrcm.models.reliability.expectation import MAX_COMPONENTS
from gridrcm.solvers.maintenance.best_responses import (
    Box,
    Contraction,
    MarginalCostBounds,
    ceilings,
    contract,
    descend,
    highest_responses,
    marginal_costs_at_corners,
    marginal_costs_by_intervals,
)
from gridrcm.solvers.maintenance.tangent import tangent_bound

TOLERANCE = 1e-8
# A step that leaves this share of a box or a gap is not repeated.
STALLED = 0.97
MAX_BRANCHES = 2_000
# Each open node holds a domain, so a large grid gets fewer.
MAX_NODE_CELLS = 4_000_000
MAX_NARROWINGS = 20
NARROWING_BRANCHES = 20
# A shorter search shows no progress.
QUIET_BRANCHES = 50


@dataclass(frozen=True)
class Certified:
    """A plan and its value, a value that no plan is below, and the nodes searched to prove that."""

    plan: Plan
    value: float
    bound: float
    nodes: int = 1


def minimise(
    objective: Objective, domain: Domain, start: Plan, deadline: float = math.inf, max_branches: int = MAX_BRANCHES
) -> Certified:
    """The best plan in the domain, and its proof. A gap remains if the time or the branches run out."""
    max_branches = min(max_branches, MAX_NODE_CELLS // domain.allowed.size)
    return _BoxSearch(objective, domain, start, deadline).run(max_branches)


def narrowings(
    objective: Objective, domain: Domain, start: Plan, ceiling: float, deadline: float
) -> Iterator[tuple[Domain, float]]:
    """Ever smaller domains that keep every plan of value at most `ceiling`, each with a lower bound.

    Interval arithmetic is useless on a wide box. These come from simpler objectives that never exceed the true one:
    first the copper plate's, then minorants, which gain as the domain shrinks.
    """
    lower = _on_copper_plate(objective)
    last_slack = math.inf
    for _ in range(MAX_NARROWINGS):
        found = _BoxSearch(lower, domain, start, deadline).run(NARROWING_BRANCHES, may_narrow=False)
        slack = max(ceiling - found.bound, 0) + 1e-9 * abs(ceiling)
        if slack > STALLED * last_slack:
            return
        highest = ceilings(lower, domain, found.plan, slack)
        domain = domain.where(objective.unavailability, highest)
        yield domain, found.bound
        if time.monotonic() > deadline:
            return
        lower = replace(objective, eens=objective.eens.minorant(highest))
        last_slack = slack


def _on_copper_plate(objective: Objective) -> Objective:
    return replace(objective, eens=objective.eens.without_network())


@dataclass(frozen=True, order=True)
class _Node:
    bound: float
    number: int  # of equal bounds, the oldest comes first
    domain: Domain = field(compare=False)
    contraction: Contraction = field(compare=False)


class _BoxSearch:
    def __init__(self, objective: Objective, domain: Domain, start: Plan, deadline: float) -> None:
        self.objective = objective
        self.domain = domain
        self.deadline = deadline
        self.best = descend(objective, domain, start, deadline)
        self.nodes = 1
        self.price_bounds: MarginalCostBounds = marginal_costs_by_intervals

    def run(self, max_branches: int, *, may_narrow: bool = True) -> Certified:
        """Branch and bound, lowest bound first."""
        root = self._root()
        if may_narrow and self.objective.eens.network.size:
            root = self._narrowed(root)
            # The corners take time to tabulate, so only a search that has to branch asks for them.
            if len(self.domain.allowed) <= MAX_COMPONENTS:
                self.price_bounds = marginal_costs_at_corners
        open_nodes = [root]
        unsplit_bound = math.inf
        for branch in range(max_branches):
            if not open_nodes or self._closes(open_nodes[0].bound) or self._is_late():
                break
            if branch > QUIET_BRANCHES:
                progress("Closing the gap", branch / max_branches)
            node = heapq.heappop(open_nodes)
            loose = node.contraction
            if loose.looseness.max() <= 0:
                unsplit_bound = min(unsplit_bound, node.bound)
                continue
            for half in node.domain.split(int(loose.looseness.argmax()), loose.careless, loose.careful):
                child = self._child(node, half)
                if child:
                    heapq.heappush(open_nodes, child)
        bound = min(self.best.value, unsplit_bound, *(node.bound for node in open_nodes))
        return Certified(self.best.plan, self.best.value, bound, self.nodes)

    def _root(self) -> _Node:
        whole = Box(*self.domain.range_of(self.objective.unavailability))
        contraction = self._tighten(self.domain, whole, self.best.plan)
        least_costs = self.domain.minima(self.objective.cost)
        return _Node(max(contraction.bound, float(least_costs.sum())), self.nodes, self.domain, contraction)

    def _narrowed(self, root: _Node) -> _Node:
        """A better root where the network leaves the box wide: by the tangent bound, and then by smaller domains."""
        if self._closes(root.bound):
            return root
        objective = self.objective
        best = self.best
        tangent = tangent_bound(objective, root.domain, root.contraction.box, best.plan, self.deadline)
        root = replace(root, bound=max(root.bound, tangent))
        if self._closes(root.bound):
            return root
        copper_slack = None
        for domain, floor in narrowings(objective, self.domain, best.plan, best.value, self.deadline):
            if copper_slack is None:
                copper_slack = best.value - floor
            highest = highest_responses(_on_copper_plate(objective), domain, copper_slack)
            box = root.contraction.box.within(*domain.range_of(objective.unavailability))
            contraction = self._tighten(domain, box.within(box.low, highest), best.plan)
            root = _Node(max(root.bound, floor, contraction.bound), root.number, domain, contraction)
            if self._closes(root.bound):
                break
        return root

    def _child(self, parent: _Node, domain: Domain) -> _Node | None:
        """The node for one half of a parent's domain, or None if the optimum cannot lie in it."""
        if domain.is_empty:
            return None
        self.nodes += 1
        box = parent.contraction.box.within(*domain.range_of(self.objective.unavailability))
        if box.is_empty:
            return None
        local = descend(self.objective, domain, self.best.plan, self.deadline)
        if local.value < self.best.value:
            self.best = descend(self.objective, self.domain, local.plan, self.deadline)
        contraction = self._tighten(domain, box, local.plan)
        if contraction.box.is_empty:
            return None
        return _Node(max(contraction.bound, parent.bound), self.nodes, domain, contraction)

    def _tighten(self, domain: Domain, box: Box, anchor: Plan) -> Contraction:
        """Contract a box within the domain's range again and again, until that stalls or closes the gap."""
        while True:
            contraction = contract(self.objective, domain, box, anchor, self.price_bounds)
            has_stalled = contraction.box.total_width >= STALLED * box.total_width
            if has_stalled or contraction.box.is_empty or self._closes(contraction.bound) or self._is_late():
                return contraction
            box = contraction.box

    def _closes(self, bound: float) -> bool:
        return bound >= self.best.value - TOLERANCE * abs(self.best.value)

    def _is_late(self) -> bool:
        return time.monotonic() > self.deadline
