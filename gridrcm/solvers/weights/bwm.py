"""One expert's best-worst weights, by the default method or a chosen solver."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import networkx as nx
import numpy as np
import pyomo.environ as pyo
from scipy.optimize import brentq

from gridrcm.arrays import Floats
from gridrcm.cases.weights import BestWorst
from gridrcm.errors import NoSolutionError
from gridrcm.messages import warn
from gridrcm.models.weights import bwm
from gridrcm.models.weights.bwm import Ratios, log_margin
from gridrcm.solvers.generic import find_solver, kind_of, solve_model
from gridrcm.solvers.matrices import Matrices
from gridrcm.solvers.result import SolveResult, Status
from gridrcm.solvers.weights.optimal_set import SLACK, TOLERANCES, OptimalSet, solution_of

RATIOS = {"fbwm": bwm.Ratios.fuzzy, "bwm-nonlinear": bwm.Ratios.crisp}
SAME_OPTIMUM = 1e-4
SMALLEST_RATIO, LARGEST_RESIDUAL = 1e-9, 1e6
SIDES = np.array([-1, 1])


@dataclass(frozen=True)
class Weighing:
    """`xi` is what `parts` really attain. With no `optimal_set`, other weights may fit as well, unless `is_unique`."""

    status: Status
    xi: float
    weights: Floats
    parts: Floats
    optimal_set: OptimalSet | None = None
    is_unique: bool = False

    def ranges(self) -> tuple[Floats, Floats]:
        """NaN where they were not computed: for a user's model, or a solver that missed the optimum."""
        if self.optimal_set:
            return self.optimal_set.ranges()
        ends = self.weights if self.is_unique else np.full(len(self.weights), np.nan)
        return ends, ends


def _values(component: Any) -> Floats:
    return np.array([pyo.value(entry) for entry in component.values()], float)


def _attained(answers: BestWorst, method: str, model: Any, solved: SolveResult) -> float:
    if method in RATIOS:
        return RATIOS[method](answers).worst_residual(_values(model.part))
    if method == "bwm-linear":
        weights = _values(model.weight)
        return float(max(abs(weights[i] - value * weights[j]) for i, j, value in answers.comparisons))
    return solved.objective or 0.0


def least_xi_by_lps(answers: BestWorst, method: str, time_limit: float) -> SolveResult:
    """The optimum alone, as a benchmark wants it, with the weights as its answer. It takes a few small LPs."""
    ratios = RATIOS[method](answers)
    levels = _Levels(ratios)
    least = next(iter(levels))
    weights = ratios.weights(levels.parts)
    return SolveResult(
        status=Status.OPTIMAL,
        objective=ratios.worst_residual(levels.parts),
        bound=least,
        answer=weights / weights.sum(),
    )


def least_xi(answers: BestWorst, method: str, time_limit: float, *, solver: str) -> SolveResult:
    """The solver's own result on the whole model. Its weights are the answer, and the objective what they attain."""
    began = time.monotonic()
    model = bwm.FORMULATIONS[method](answers)
    build_seconds = time.monotonic() - began
    solved = solve_model(model, solver, time_limit=max(time_limit - build_seconds, 0))
    solved = replace(solved, build_seconds=build_seconds)
    if solved.objective is None:
        return solved
    attained = _attained(answers, method, model, solved)
    return replace(solved, objective=attained, model_objective=solved.objective, answer=_values(model.weight))


def weigh(answers: BestWorst, method: str, solver: str | None, time_limit: float) -> Weighing:
    if method in RATIOS:
        return _by_ratios(answers, method, solver, time_limit)
    model, own = _solved(answers, method, solver, time_limit)
    if method != "bwm-linear":
        return own
    model.xi.bounds = (None, own.xi + SLACK)
    return Weighing(own.status, own.xi, own.weights, own.parts, OptimalSet(model, bwm.Ratios.crisp(answers)))


def _solved(answers: BestWorst, method: str, solver: str | None, time_limit: float) -> tuple[Any, Weighing]:
    model = bwm.FORMULATIONS[method](answers)
    solver = solver or ("highs" if kind_of(model).is_linear else "scip")
    solved = solve_model(model, solver, time_limit=time_limit)
    if solved.objective is None:
        raise NoSolutionError(f"{solver} found no weights for expert {answers.expert} (status {solved.status})")
    weights = _values(model.weight)
    parts = _values(model.part) if method in RATIOS else weights
    return model, Weighing(solved.status, _attained(answers, method, model, solved), weights, parts)


def _by_ratios(answers: BestWorst, method: str, solver: str | None, time_limit: float) -> Weighing:
    """A solver that reaches the optimum lands anywhere in the optimal set, so the canonical point stands for it."""
    ratios, status = RATIOS[method](answers), Status.OPTIMAL
    parts = canonical_parts(ratios)
    xi = ratios.worst_residual(parts)
    if solver and find_solver(solver).name != "highs":
        own = _solved(answers, method, solver, time_limit)[1]
        if own.xi > xi + SAME_OPTIMUM:
            warn(f"For expert {answers.expert}, {solver} stopped at {own.xi:.6f}; the global optimum is {xi:.6f}.")
            return Weighing(
                Status.FEASIBLE if own.status is Status.OPTIMAL else own.status, own.xi, own.weights, own.parts
            )
        status = own.status
    return Weighing(status, xi, ratios.weights(parts), parts, OptimalSet(bwm.ratio_model(ratios, xi + SLACK), ratios))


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
