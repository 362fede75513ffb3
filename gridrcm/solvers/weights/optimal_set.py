"""The equally optimal weights of one expert."""

from typing import Any

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.errors import NoSolutionError
from gridrcm.models.weights.bwm import Ratios
from gridrcm.solvers.matrices import Matrices, run

# The optimal set has no interior, so a hair's width is added to keep its LP feasible.
SLACK = 1e-10
TOLERANCES = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}


def solution_of(highs: Any) -> Any:
    if not run(highs):
        raise NoSolutionError("HiGHS found no weights, though some exist")
    return highs.getSolution()


class OptimalSet:
    """`model` is linear, and feasible exactly at the optimal weights."""

    def __init__(self, model: Any, ratios: Ratios) -> None:
        self.ratios, self.matrices = ratios, Matrices(model, model.part.values())

    def farthest(self, directions: Floats) -> Floats:
        """For each direction, the optimal weights that lie farthest that way."""
        highs, columns = self.matrices.highs(**TOLERANCES), np.arange(len(self.matrices.cost), dtype=np.int32)
        costs, count, points = np.zeros(len(columns)), len(self.ratios.parts), []
        for direction in directions:
            costs[:count] = -np.kron(direction, self.ratios.shares)
            highs.changeColsCost(len(columns), columns, costs)
            points.append(self.ratios.weights(np.array(solution_of(highs).col_value[:count])))
        return np.array(points)

    def ranges(self) -> tuple[Floats, Floats]:
        axes = np.eye(self.ratios.criteria)
        return self.farthest(-axes).diagonal(), self.farthest(axes).diagonal()
