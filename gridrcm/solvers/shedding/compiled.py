"""A shedding model compiled to matrices once, and a warm HiGHS whose bounds follow the state."""

import itertools
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from gridrcm.arrays import Bools, Floats
from gridrcm.errors import InputError
from gridrcm.solvers.matrices import Matrices, run

# Up to here, a dense solve with a basis costs less than setting up a sparse one.
DENSE_ROWS = 150


class CompiledShedding(Matrices):
    """Columns are the model's variables, led by generation, served, flow and slip; then one for each row's activity."""

    def __init__(self, model: Any) -> None:
        for name in ("generation", "served", "flow"):
            if not hasattr(model, name):
                raise InputError(f"a load-shedding formulation needs a variable named '{name}'")
        named = [list(getattr(model, name, {}).values()) for name in ("generation", "served", "flow", "slip")]
        super().__init__(model, itertools.chain(*named))
        if not all(variable.is_continuous() for variable in self.variables):
            raise InputError("a load-shedding formulation must have continuous variables only")
        rows = self.matrix.shape[0]
        system = sparse.hstack([self.matrix, -sparse.eye_array(rows)], format="csc")
        self.system = np.asfortranarray(system.toarray()) if rows <= DENSE_ROWS else system
        edges = np.cumsum([0, *map(len, named)])
        self.generation, self.served, self.flow, self.slip = (
            np.arange(a, b, dtype=np.int32) for a, b in itertools.pairwise(edges)
        )
        self.supply_nodes, self.load_nodes = (np.array(list(v.keys()), int) for v in (model.generation, model.served))
        self.capacity_mw, self.load_mw = self.upper[self.generation], self.upper[self.served]
        self.start: list[list[int]] | None = None

    def warm_up(self) -> None:
        """Keep the intact state's basis, so that every batch starts from the same warm point."""
        lp = WarmHighs(self)
        if lp.solve(self.capacity_mw, 1.0):
            basis = lp.highs.getBasis()
            self.start = [[int(status) for status in side] for side in (basis.col_status, basis.row_status)]


class WarmHighs:
    def __init__(self, compiled: CompiledShedding) -> None:
        self.compiled = compiled
        self.lower, self.upper = compiled.lower.copy(), compiled.upper.copy()
        self.solves = 0
        self._changed = np.zeros(0, np.int32)
        self._dispatch = np.concatenate([compiled.generation, compiled.served])
        # Devex pricing: steepest-edge weights would be set up anew for every batch.
        self.highs = compiled.highs(simplex_dual_edge_weight_strategy=1)
        if compiled.start:
            basis = highspy.HighsBasis()
            basis.col_status, basis.row_status = (
                [highspy.HighsBasisStatus(s) for s in side] for side in compiled.start
            )
            self.highs.setBasis(basis)

    def set_topology(self, out: Bools, released: Bools | None = None) -> None:
        """Take branches out. A released branch stays in, but is freed from its flow law."""
        compiled = self.compiled
        flows = compiled.flow[out]
        slips = compiled.slip[out if released is None else out | released] if compiled.slip.size else compiled.slip
        self.lower[self._changed] = compiled.lower[self._changed]
        self.upper[self._changed] = compiled.upper[self._changed]
        self.lower[flows] = self.upper[flows] = 0
        self.lower[slips], self.upper[slips] = -np.inf, np.inf
        changed = np.concatenate([flows, slips])
        sent = np.array(sorted({*self._changed.tolist(), *changed.tolist()}), np.int32)
        self.highs.changeColsBounds(len(sent), sent, self.lower[sent], self.upper[sent])
        self._changed = changed

    def solve(self, capacity_mw: Floats, level: float) -> bool:
        """Solve at these node capacities and this share of peak load. False if nothing is feasible."""
        count = len(self._dispatch)
        self.upper[: len(capacity_mw)] = capacity_mw
        self.upper[len(capacity_mw) : count] = level * self.compiled.load_mw
        self.highs.changeColsBounds(count, self._dispatch, self.lower[:count], self.upper[:count])
        self.solves += 1
        return run(self.highs)

    def solution(self) -> tuple[Floats, Floats]:
        """The value of every column, and the reduced costs of generation and served."""
        solution = self.highs.getSolution()
        return np.array(solution.col_value + solution.row_value), np.array(solution.col_dual[: len(self._dispatch)])

    def reduced_costs(self) -> Floats:
        """Of every column."""
        solution = self.highs.getSolution()
        return np.array(solution.col_dual + solution.row_dual)

    def basic_columns(self) -> Any:
        if not self.compiled.matrix.nnz:
            return len(self.compiled.cost) + np.arange(self.compiled.matrix.shape[0])
        basic = self.highs.getBasicVariables()[1]
        return np.where(basic >= 0, basic, len(self.compiled.cost) - 1 - basic)
