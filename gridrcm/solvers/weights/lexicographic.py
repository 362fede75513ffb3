"""The global optimum of a best-worst model of ratios, by a series of LPs.

Many weights attain the least worst residual. The canonical ones also have the least second worst, and so on.
"""

from collections.abc import Iterator

import networkx as nx
import numpy as np
from scipy.optimize import brentq

from gridrcm.arrays import Floats
from gridrcm.models.weights.bwm import Ratios, log_margin
from gridrcm.solvers.matrices import Matrices
from gridrcm.solvers.weights.optimal_set import TOLERANCES, solution_of

SMALLEST_RATIO = 1e-9  # keeps the logarithm of a lower limit finite
LARGEST_RESIDUAL = 1e6  # the upper end of the search for a level
SIDES = np.array([-1, 1])  # a ratio's lower and upper limits
MARGIN_COLUMN = 0  # the logarithms of the parts follow it
LOW, MIDDLE, HIGH = range(3)  # the parts of a fuzzy weight


class ResidualLevels:
    """Yields the least level of the worst residual, then that of the worst of the others, and so on.

    A residual is open while it may still be lowered. Those that stop a level from falling are closed, and keep their
    value from then on. `parts` attain the last level.
    """

    def __init__(self, ratios: Ratios) -> None:
        model = log_margin(ratios)
        matrices = Matrices(model, [model.margin, *model.log_part.values()])
        row_of = {id(constraint): row for row, constraint in enumerate(matrices.constraints)}
        self.highs = matrices.highs(**TOLERANCES)
        self.rows = np.array([row_of[id(row)] for row in model.within.values()], np.int32)
        self.targets = np.array([[target] for _, _, target in ratios.residuals])
        self.is_open = np.ones(self.targets.shape, bool)
        self.closed_limits = np.zeros((len(self.targets), len(SIDES)))

    def __iter__(self) -> Iterator[float]:
        while self.is_open.any():
            level, cycle = self._lowest()
            yield level
            binding = np.argwhere((cycle > 0) & self.is_open)
            if not len(binding):
                return
            limits = self._limits(level)
            for residual, side in binding:
                self._close(residual, log_ratio=limits[residual, side] * SIDES[side])

    def _limits(self, level: float) -> Floats:
        """The LP's right-hand sides when each open residual may reach `level`, as residuals by sides."""
        extreme_ratios = np.maximum(self.targets + SIDES * level, SMALLEST_RATIO)
        return np.where(self.is_open, SIDES * np.log(extreme_ratios), self.closed_limits)

    def _close(self, residual: int, log_ratio: float) -> None:
        self.closed_limits[residual] = log_ratio * SIDES
        self.is_open[residual] = False
        for row in self.rows.reshape(-1, len(SIDES))[residual]:
            self.highs.changeCoeff(row, MARGIN_COLUMN, 0.0)

    def _lowest(self) -> tuple[float, Floats]:
        """The lowest feasible level, and the duals of the limits that stop it there.

        At an infeasible level, the duals pick out a cycle of limits that contradict each other. The next level to try
        is the lowest at which that cycle holds. No lower one can be feasible, so the first feasible level is the
        global minimum.
        """
        level = 0.0
        cycle = np.zeros(self.closed_limits.shape)
        no_lower_limits = np.full(len(self.rows), -np.inf)
        while True:
            self.highs.changeRowsBounds(len(self.rows), self.rows, no_lower_limits, self._limits(level).ravel())
            solution = solution_of(self.highs)
            margin, *log_parts = solution.col_value
            self.parts = np.exp(log_parts)
            if margin >= -1e-10:
                return level, cycle
            duals = np.abs(solution.row_dual)[self.rows].reshape(cycle.shape)
            cycle = duals * (duals > 1e-7)
            if self._slack(level, cycle) >= 0:
                return level, cycle
            level = brentq(self._slack, level, LARGEST_RESIDUAL, args=(cycle,), xtol=1e-15, rtol=1e-15)

    def _slack(self, level: float, cycle: Floats) -> float:
        """Negative while the limits of this cycle contradict each other."""
        return float((cycle * self._limits(level)).sum())


def canonical_parts(ratios: Ratios) -> Floats:
    """The optimum whose residuals are lexicographically least, normalised so that the crisp weights sum to 1."""
    levels = ResidualLevels(ratios)
    for _ in levels:
        pass
    parts = levels.parts
    if len(ratios.shares) > 1:
        parts = _centred(ratios, parts)
    return parts / ratios.weights(parts).sum()


def _centred(ratios: Ratios, parts: Floats) -> Floats:
    """No residual ties the l's and u's to the m's, so put the m's midway in the room that l ≤ m ≤ u leaves."""
    links = nx.Graph((over, under) for over, under, _ in ratios.residuals if over % 3 != MIDDLE)
    for linked in nx.connected_components(links):
        lows = [part for part in linked if part % 3 == LOW]
        highs = [part for part in linked if part % 3 == HIGH]
        least_divisor = max(parts[low] / parts[low + 1] for low in lows)
        greatest_divisor = min(parts[high] / parts[high - 1] for high in highs)
        parts[list(linked)] /= (least_divisor + greatest_divisor) / 2
    return parts
