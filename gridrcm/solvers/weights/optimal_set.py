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
        self.ratios = ratios
        self.matrices = Matrices(model, model.part.values())

    def farthest(self, directions: Floats) -> Floats:
        """For each direction, the optimal weights that lie farthest that way."""
        highs = self.matrices.highs(**TOLERANCES)
        columns = np.arange(len(self.matrices.cost), dtype=np.int32)
        costs = np.zeros(len(columns))
        part_count = len(self.ratios.parts)
        points = []
        for direction in directions:
            costs[:part_count] = -np.kron(direction, self.ratios.shares)
            highs.changeColsCost(len(columns), columns, costs)
            parts = np.array(solution_of(highs).col_value[:part_count])
            points.append(self.ratios.weights(parts))
        return np.array(points)

    def ranges(self) -> tuple[Floats, Floats]:
        """The lowest and the highest optimal weight of each criterion."""
        axes = np.eye(self.ratios.criteria)
        return self.farthest(-axes).diagonal(), self.farthest(axes).diagonal()
