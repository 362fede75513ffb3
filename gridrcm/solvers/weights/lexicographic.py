"""The global optimum of a ratio model, and its canonical point, by a short series of LPs."""

from collections.abc import Iterator

import networkx as nx
import numpy as np
from scipy.optimize import brentq

from gridrcm.arrays import Floats
from gridrcm.models.weights.bwm import Ratios, log_margin
from gridrcm.solvers.matrices import Matrices
from gridrcm.solvers.weights.optimal_set import TOLERANCES, solution_of

SMALLEST_RATIO, LARGEST_RESIDUAL = 1e-9, 1e6
SIDES = np.array([-1, 1])


class _Levels:
    """Lowers the worst open residual as far as it goes, then closes the residuals that stop it."""

    def __init__(self, ratios: Ratios) -> None:
        model = log_margin(ratios)
        matrices = Matrices(model, [model.margin, *model.log_part.values()])
        row_of = {id(constraint): row for row, constraint in enumerate(matrices.constraints)}
        self.highs = matrices.highs(**TOLERANCES)
        self.rows = np.array([row_of[id(row)] for row in model.within.values()], np.int32)
        self.targets = np.array([[target] for *_, target in ratios.residuals])
        self.is_open = np.ones(self.targets.shape, bool)
        self.closed_limits = np.zeros((len(self.targets), len(SIDES)))

    def _limits(self, level: float) -> Floats:
        """Residuals by sides."""
        return np.where(
            self.is_open, SIDES * np.log(np.maximum(self.targets + SIDES * level, SMALLEST_RATIO)), self.closed_limits
        )

    def __iter__(self) -> Iterator[float]:
        while self.is_open.any():
            level, cycle = self._lowest()
            yield level
            binding, limits = np.argwhere((cycle > 0) & self.is_open), self._limits(level)
            if not len(binding):
                return
            for r, side in binding:
                self.closed_limits[r], self.is_open[r] = limits[r, side] * SIDES[side] * SIDES, False
                for row in self.rows.reshape(-1, len(SIDES))[r]:
                    self.highs.changeCoeff(row, 0, 0.0)

    def _lowest(self) -> tuple[float, Floats]:
        """An infeasible level's duals name a cycle of limits, and so the level at which that cycle closes.

        No lower level can be feasible, so the first feasible one is the global minimum.
        """
        level, cycle = 0.0, np.zeros(self.closed_limits.shape)
        while True:
            self.highs.changeRowsBounds(
                len(self.rows), self.rows, np.full(len(self.rows), -np.inf), self._limits(level).ravel()
            )
            solution = solution_of(self.highs)
            self.parts = np.exp(solution.col_value[1:])
            if solution.col_value[0] >= -1e-10:
                return level, cycle
            duals = np.abs(solution.row_dual)[self.rows].reshape(cycle.shape)
            cycle = duals * (duals > 1e-7)
            if self._room(level, cycle) >= 0:
                return level, cycle
            level = brentq(self._room, level, LARGEST_RESIDUAL, args=(cycle,), xtol=1e-15, rtol=1e-15)

    def _room(self, level: float, cycle: Floats) -> float:
        return float((cycle * self._limits(level)).sum())


def least_residual(ratios: Ratios) -> float:
    return next(iter(_Levels(ratios)))


def canonical_parts(ratios: Ratios) -> Floats:
    """The optimum whose residuals are lexicographically least, normalised so that the crisp weights sum to 1."""
    levels = _Levels(ratios)
    for _ in levels:
        pass
    parts = levels.parts
    if len(ratios.shares) > 1:
        parts = _centred(ratios, parts)
    return parts / ratios.weights(parts).sum()


def _centred(ratios: Ratios, parts: Floats) -> Floats:
    """No residual ties the l's and u's to the m's, so put the m's midway in the room that l ≤ m ≤ u leaves."""
    for linked in nx.connected_components(
        nx.Graph(residual[:2] for residual in ratios.residuals if residual[0] % 3 != 1)
    ):
        least = max(parts[p] / parts[p + 1] for p in linked if p % 3 == 0)
        most = min(parts[p] / parts[p - 1] for p in linked if p % 3 == 2)
        parts[list(linked)] /= (least + most) / 2
    return parts
