"""EENS in a Pyomo model, exact for the states held: one constraint for each node of its decision diagram.

No plan earns credit for an outage, so EENS is the highest of several diagrams: one for each set of components whose
outages may help. The model starts with today's set, and `add_cuts` adds another if a solution needs it.
"""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridrcm.arrays import Bools, Floats
from gridrcm.models.maintenance.credit import counted_unavailability, helpful_outages
from gridrcm.models.maintenance.expansion import centre_and_radius
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.models.reliability.diagram import ONE, diagram_of

SHORTFALL = 1e-6  # a solution that understates EENS by more than this share needs a cut
LEAST_CHANCE = 1e-12  # keeps logarithms finite


def eens_unit_mwh(problem: MaintenanceProblem) -> float:
    """Solvers' tolerances are absolute, so they count EENS in hundredths of today's."""
    return abs(problem.eens_mwh(problem.nearest(problem.baseline))) / 100 or 1.0


def add_deviations(
    block: Any, unavailability: Any, helpful: Bools, *, centre: Floats, radius: Floats, low: Floats, high: Floats
) -> None:
    """The unavailability that counts is centre + radius × `deviation`, between `low` and `high`.

    It equals the component's own, except that for a helpful outage it may be less.
    """
    lowest = ((low - centre) / radius).tolist()
    highest = ((high - centre) / radius).tolist()
    # Solvers' absolute tolerances are coarse beside an unavailability.
    magnifier = 1 / np.clip(radius, 1e-5, 1e-2)

    def deviates(_: Any, k: int) -> Any:
        uncounted = unavailability[k] - centre[k] - radius[k] * block.deviation[k]
        if helpful[k]:
            return magnifier[k] * uncounted >= 0
        return magnifier[k] * uncounted == 0

    components = block.model().components
    block.deviation = pyo.Var(components, bounds=lambda _, k: (lowest[k], highest[k]))
    block.deviates = pyo.Constraint(components, rule=deviates)
    for k in components:
        block.deviation[k].value = min(max(0.0, lowest[k]), highest[k])


class ExactEens:
    """Gives a model `eens`, for its unavailability[k], each of which lies between low[k] and high[k]."""

    def __init__(self, m: Any, problem: MaintenanceProblem, unavailability: Any, low: Floats, high: Floats) -> None:
        self.model = m
        self.problem = problem
        self.unavailability = unavailability
        self.low = low
        self.high = high
        self.centre, self.radius = centre_and_radius(low, high)
        self.today = problem.counted_unavailability(problem.nearest(problem.baseline))
        self.helpful = helpful_outages(problem.eens, self.today)
        self.sets_held = {self.helpful.tobytes()}
        self.unit_mwh = eens_unit_mwh(problem)
        self.diagram = diagram_of(problem.eens, self.today)
        m.scaled_eens = pyo.Var(initialize=100)
        m.eens = pyo.Expression(expr=self.unit_mwh * m.scaled_eens)
        m.eens_error_mwh = 0.0
        m.add_cuts = self.add_cuts

    def add_bilinear(self) -> None:
        self._add_bilinear(self.model, self.helpful, self.today)

    def _add_bilinear(self, block: Any, helpful: Bools, start: Floats) -> None:
        """node = (1 − U) × a × if_in + U × b × if_out."""
        counted = self._add_counted(block, helpful, start)
        chances = [*counted, *self.diagram.mode_chances]
        lowest, highest = self.diagram.ranges(*self._limits(helpful))
        at_start, _ = self.diagram.ranges(start, start)
        nodes = self.diagram.nodes

        def node_bounds(_: Any, i: int) -> tuple[float, float]:
            return lowest[i] * (1 - 1e-9), highest[i] * (1 + 1e-9)

        block.node = pyo.Var(list(nodes), bounds=node_bounds)
        values = {ONE: 1.0} | dict(block.node.items())

        def expects(_: Any, i: int) -> Any:
            node = nodes[i]
            block.node[i].set_value(at_start[i], skip_validation=True)
            if_in = node.in_weight * values[node.if_in]
            if_out = node.out_weight * values[node.if_out]
            return values[i] == if_in + chances[node.event] * (if_out - if_in)

        block.expects = pyo.Constraint(list(nodes), rule=expects)
        self._add_total(block, counted, [weight * values[i] for i, weight in self.diagram.roots])

    def add_convex(self) -> None:
        """The diagram in logarithms, where it is convex. All that is not convex is then in `log_out` and `log_in`."""
        m = self.model
        nodes = self.diagram.nodes
        counted = self._add_counted(m, self.helpful, self.today)
        low, high = np.maximum(self._limits(self.helpful), LEAST_CHANCE)
        log_out, log_in = self._add_log_chances(counted, low, high)
        node_ranges = np.maximum(self.diagram.ranges(low, high), 1e-300)
        lowest, highest = np.log(node_ranges).tolist()
        m.log_node = pyo.Var(list(nodes), bounds=lambda _, i: (lowest[i] - 1e-6, highest[i] + 1e-6))
        logs = {ONE: 0.0} | dict(m.log_node.items())

        def expects(_: Any, i: int) -> Any:
            """The shares of a node's value that come from its two children add up to at most 1."""
            node = nodes[i]
            log_shares = []
            if node.in_weight:
                log_shares.append(math.log(node.in_weight) + log_in[node.event] + logs[node.if_in] - logs[i])
            if node.out_weight:
                log_shares.append(math.log(node.out_weight) + log_out[node.event] + logs[node.if_out] - logs[i])
            if len(log_shares) == 1:
                return log_shares[0] <= 0
            return sum(map(pyo.exp, log_shares)) <= 1

        m.expects = pyo.Constraint(list(nodes), rule=expects)
        roots = [weight * pyo.exp(logs[i]) for i, weight in self.diagram.roots]
        self._add_total(m, counted, roots)

    def _add_log_chances(self, counted: list[Any], low: Floats, high: Floats) -> tuple[list[Any], list[Any]]:
        """ln U and ln(1 − U) of each event: a variable for each component, and then a number for each failure mode."""
        m = self.model

        def log_out_bounds(_: Any, k: int) -> tuple[float, float]:
            return math.log(low[k]), math.log(high[k])

        def log_in_bounds(_: Any, k: int) -> tuple[float, float]:
            return math.log1p(-high[k]), math.log1p(-low[k])

        def is_out(_: Any, k: int) -> Any:
            return 100 * pyo.exp(m.log_out[k]) >= 100 * counted[k]

        def is_in(_: Any, k: int) -> Any:
            return pyo.exp(m.log_in[k]) >= 1 - counted[k]

        m.log_out = pyo.Var(m.components, bounds=log_out_bounds)
        m.log_in = pyo.Var(m.components, bounds=log_in_bounds)
        m.is_out = pyo.Constraint(m.components, rule=is_out)
        m.is_in = pyo.Constraint(m.components, rule=is_in)
        log_out = list(m.log_out.values())
        log_in = list(m.log_in.values())
        for chance in self.diagram.mode_chances:
            log_out.append(math.log(max(chance, LEAST_CHANCE)))
            log_in.append(math.log(max(1 - chance, LEAST_CHANCE)))
        return log_out, log_in

    def _limits(self, helpful: Bools) -> tuple[Floats, Floats]:
        """The range of each unavailability that counts."""
        ceiling = np.where(helpful, self.problem.cycles.cheapest_unavailability, np.inf)
        return np.minimum(self.low, ceiling), np.minimum(self.high, ceiling)

    def _add_counted(self, block: Any, helpful: Bools, start: Floats) -> list[Any]:
        low, high = self._limits(helpful)
        add_deviations(block, self.unavailability, helpful, centre=self.centre, radius=self.radius, low=low, high=high)
        centre = self.centre.tolist()
        radius = self.radius.tolist()
        for k, deviation in block.deviation.items():
            deviation.set_value(float(start[k] - centre[k]) / radius[k], skip_validation=True)
        return [centre[k] + radius[k] * deviation for k, deviation in block.deviation.items()]

    def _add_total(self, block: Any, counted: list[Any], roots: list[Any]) -> None:
        offset, slopes = self.problem.eens.plane
        plane = offset + sum(slope * each for slope, each in zip(slopes.tolist(), counted, strict=True) if slope)
        block.adds_up = pyo.Constraint(expr=self.model.scaled_eens >= (plane + sum(roots)) / self.unit_mwh)

    def add_cuts(self) -> bool:
        """If the solution takes credit for an outage, add the diagram that denies it, and correct the solution."""
        m = self.model
        eens = self.problem.eens
        actual = np.array([pyo.value(self.unavailability[k]) for k in m.components])
        counted = counted_unavailability(eens, actual, self.problem.cycles.cheapest_unavailability)
        helpful = helpful_outages(eens, counted)
        if helpful.tobytes() in self.sets_held:
            return False
        true_eens = eens.value(counted) / self.unit_mwh
        if m.scaled_eens.value >= true_eens - SHORTFALL * abs(true_eens):
            return False
        self.sets_held.add(helpful.tobytes())
        block = pyo.Block(concrete=True)
        m.add_component(f"without_credit_{len(self.sets_held)}", block)
        self._add_bilinear(block, helpful, counted)
        m.scaled_eens.value = true_eens
        return True
