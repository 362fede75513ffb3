"""A shedding model compiled to matrices once, and a warm HiGHS whose bounds follow the state."""

import itertools
from typing import Any

import highspy
import numpy as np
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse

from gridrcm.arrays import Bools, Floats
from gridrcm.errors import InputError, NoSolutionError

DENSE_ROWS = 150


class CompiledShedding:
    """Columns are the model's variables, led by generation, served, flow and slip; then one for each row's activity."""

    def __init__(self, model: Any) -> None:
        for name in ("generation", "served", "flow"):
            if not hasattr(model, name):
                raise InputError(f"a load-shedding formulation needs a variable named '{name}'")
        named = [list(getattr(model, name, {}).values()) for name in ("generation", "served", "flow", "slip")]
        try:
            form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
        except ValueError as error:
            raise InputError(f"a load-shedding formulation must be linear: {error}") from error
        variables = list({id(v): v for v in [*(v for group in named for v in group), *form.columns]}.values())
        if not all(variable.is_continuous() for variable in variables):
            raise InputError("a load-shedding formulation must have continuous variables only")
        column_of = {id(variable): column for column, variable in enumerate(variables)}
        places = [column_of[id(variable)] for variable in form.columns]
        reorder = sparse.csc_array(
            (np.ones(len(places)), (range(len(places)), places)), shape=(len(places), len(variables))
        )
        self.matrix = sparse.csc_array(form.A @ reorder)
        system = sparse.hstack([self.matrix, -sparse.eye_array(len(form.rows))], format="csc")
        self.system = np.asfortranarray(system.toarray()) if len(form.rows) <= DENSE_ROWS else system
        self.cost = (form.c @ reorder).toarray()[0]
        sense, rhs = np.array([int(row[1]) for row in form.rows]), np.asarray(form.rhs, float)
        self.lower = np.array(
            [*(-np.inf if v.lb is None else v.lb for v in variables), *np.where(sense <= 0, rhs, -np.inf)]
        )
        self.upper = np.array(
            [*(np.inf if v.ub is None else v.ub for v in variables), *np.where(sense >= 0, rhs, np.inf)]
        )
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
        rows, columns = compiled.matrix.shape
        self._column_count = columns
        self._dispatch = np.concatenate([compiled.generation, compiled.served])
        model = highspy.HighsLp()
        model.num_row_, model.num_col_, model.col_cost_ = rows, columns, compiled.cost
        model.col_lower_, model.row_lower_ = np.split(self.lower, [columns])
        model.col_upper_, model.row_upper_ = np.split(self.upper, [columns])
        matrix = model.a_matrix_
        matrix.start_, matrix.index_, matrix.value_ = (
            compiled.matrix.indptr,
            compiled.matrix.indices,
            compiled.matrix.data,
        )
        self.highs = highspy.Highs()
        # Devex pricing: steepest-edge weights would be set up anew for every batch.
        options = {"output_flag": False, "presolve": "off", "solver": "simplex", "simplex_dual_edge_weight_strategy": 1}
        for name, value in options.items():
            self.highs.setOptionValue(name, value)
        self.highs.passModel(model)
        if compiled.start:
            basis = highspy.HighsBasis()
            basis.col_status, basis.row_status = (
                [highspy.HighsBasisStatus(s) for s in side] for side in compiled.start
            )
            self.highs.setBasis(basis)

    def set_topology(self, out: Bools, released: Bools | None = None) -> None:
        """Take branches out. A released branch stays in, but is freed from its flow law."""
        compiled = self.compiled
        flows, slips = (
            compiled.flow[out],
            compiled.slip[out if released is None else out | released] if compiled.slip.size else compiled.slip,
        )
        self.lower[self._changed], self.upper[self._changed] = (
            compiled.lower[self._changed],
            compiled.upper[self._changed],
        )
        self.lower[flows] = self.upper[flows] = 0
        self.lower[slips], self.upper[slips] = -np.inf, np.inf
        changed = np.concatenate([flows, slips])
        sent = np.array(sorted({*self._changed.tolist(), *changed.tolist()}), np.int32)
        self.highs.changeColsBounds(len(sent), sent, self.lower[sent], self.upper[sent])
        self._changed = changed

    def solve(self, capacity_mw: Floats, level: float) -> bool:
        """Solve at these node capacities and this share of peak load. False if nothing is feasible."""
        count = len(self._dispatch)
        self.upper[: len(capacity_mw)], self.upper[len(capacity_mw) : count] = (
            capacity_mw,
            level * self.compiled.load_mw,
        )
        self.highs.changeColsBounds(count, self._dispatch, self.lower[:count], self.upper[:count])
        self.solves += 1
        for _ in range(2):
            self.highs.run()
            status = self.highs.getModelStatus()
            if status == highspy.HighsModelStatus.kOptimal:
                return True
            self.highs.clearSolver()  # a stale basis can be singular, so only a cold start is believed
        if status in (highspy.HighsModelStatus.kInfeasible, highspy.HighsModelStatus.kUnboundedOrInfeasible):
            return False
        raise NoSolutionError(f"HiGHS failed on a load-shedding problem: {self.highs.modelStatusToString(status)}")

    def solution(self) -> tuple[Floats, Floats]:
        """The value of every column, and the reduced costs of generation and served."""
        solution = self.highs.getSolution()
        return np.array(solution.col_value + solution.row_value), np.array(solution.col_dual[: len(self._dispatch)])

    def basic_columns(self) -> Any:
        if not self.compiled.matrix.nnz:
            return self._column_count + np.arange(self.compiled.matrix.shape[0])
        basic = self.highs.getBasicVariables()[1]
        return np.where(basic >= 0, basic, self._column_count - 1 - basic)
