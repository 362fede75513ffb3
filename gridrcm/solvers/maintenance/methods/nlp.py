"""A local NLP solver for the intervals, inside a search over the ratios."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridrcm.arrays import Floats
from gridrcm.models.maintenance.formulations import read_plan, set_intervals
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.solvers.generic import find_solver, solve_model
from gridrcm.solvers.maintenance.constrained import feasible_plan
from gridrcm.solvers.maintenance.methods.formulated import added_term
from gridrcm.solvers.maintenance.multipliers import Lagrangian
from gridrcm.solvers.maintenance.presolve import with_ratios_of
from gridrcm.solvers.maintenance.solution import MethodOptions, PlanResult
from gridrcm.solvers.result import Status

MAX_RECENTRINGS = 8


@dataclass(frozen=True)
class _LocalOptimum:
    plan: Plan
    cost: float  # with whatever a user's objective adds
    added_term: float | None
    multipliers: Floats


class _RatioSearch:
    def __init__(self, problem: MaintenanceProblem, options: MethodOptions) -> None:
        self.problem = problem
        self.options = options
        self.lagrangian = Lagrangian(problem)
        self.build_seconds = 0.0

    def intervals(self, plan: Plan) -> _LocalOptimum | None:
        """The best intervals under a plan's ratios: solve, expand EENS again about the answer, and repeat."""
        for _ in range(MAX_RECENTRINGS):
            model = self._model_about(plan)
            if solve_model(model, self.options.solver, time_limit=self.options.seconds_left).objective is None:
                return None
            previous = plan
            plan = self.problem.domain.nearest(read_plan(model))
            is_at_rest = np.allclose(plan.interval_years, previous.interval_years, rtol=1e-3)
            if is_at_rest or not self.options.seconds_left:
                break
        repaired = self.lagrangian.repaired(plan, self.options.deadline)
        if repaired is None:
            return None
        added = None
        if self.options.has_own_formulation:
            added = added_term(model, self.problem, plan)
        cost = self.problem.total_cost(repaired) + (added or 0)
        return _LocalOptimum(repaired, cost, added, self._multipliers(model))

    def _model_about(self, plan: Plan) -> Any:
        """The model with the plan's ratios, started at its intervals."""
        began = time.monotonic()
        model = self.options.build(with_ratios_of(self.problem, plan, self.options))
        # A global solver has no duals to give.
        is_global = find_solver(self.options.solver).is_global
        direction = pyo.Suffix.LOCAL if is_global else pyo.Suffix.IMPORT
        model.dual = pyo.Suffix(direction=direction)
        set_intervals(model, plan)
        self.build_seconds += time.monotonic() - began
        return model

    def _multipliers(self, model: Any) -> Floats:
        """The model's duals, as the relative multipliers that `Lagrangian` takes."""

        def worth(row: Any) -> float:
            """A dual times its row's limit is in money, however the row is scaled."""
            if row is None:
                return 0.0
            return abs(model.dual.get(row, 0) * row.ub)

        rows = [getattr(model, "budget", None), getattr(model, "eens_cap", None)]
        for cap in self.problem.caps:
            row = model.index_cap[cap.name] if hasattr(model, "index_cap") else None
            rows.append(row)
        # A cap's row leaves out the constant part of its index.
        constants = np.array([0.0, 0.0, *(cap.index.constant for cap in self.problem.caps)])
        row_shares = np.maximum(1 - constants / self.lagrangian.sizes, 1e-9)
        return np.array([worth(row) for row in rows]) / row_shares / self.lagrangian.scale

    def improved(self, current: _LocalOptimum) -> _LocalOptimum | None:
        """The first neighbour that costs less once its intervals are solved, if there is one and time allows."""
        for plan in self._neighbours(current):
            if not self.options.seconds_left:
                break
            trial = self.intervals(plan)
            if trial and trial.cost < current.cost * (1 - 1e-9):
                return trial
        return None

    def _neighbours(self, current: _LocalOptimum) -> list[Plan]:
        """Plans that move the ratios which promise a gain, with their intervals: all of them, then ever fewer."""
        plan = current.plan
        objective, _ = self.lagrangian.objective(current.multipliers)
        gradient = self.problem.eens.gradient(self.problem.counted_unavailability(plan))
        priced = objective.priced(np.maximum(objective.weight * gradient, 0))
        response, least = self.problem.domain.best(priced)
        gains = (plan.on(priced) - least) * (response.cycle_ratio != plan.cycle_ratio)
        rank = np.argsort(np.argsort(-gains))
        movers = int(np.count_nonzero(gains > 1e-9 * current.cost))
        neighbours = []
        while movers:
            neighbours.append(plan.taking(response, rank < movers))
            movers //= 2
        return neighbours


def solve_nlp(problem: MaintenanceProblem, options: MethodOptions) -> PlanResult:
    search = _RatioSearch(problem, options.with_share(0.95))
    best = search.intervals(problem.domain.nearest(problem.baseline))
    if best is None and problem.is_constrained:
        within_limits = feasible_plan(problem, search.options.deadline)
        if search.options.seconds_left:
            best = search.intervals(within_limits)
    if best is None:
        status = Status.FAILED if search.options.seconds_left else Status.TIME_LIMIT
        return PlanResult(status=status)
    history = [best.cost]
    while better := search.improved(best):
        best = better
        history.append(best.cost)
    status = Status.LOCAL_OPTIMUM if search.options.seconds_left else Status.TIME_LIMIT
    return PlanResult(
        status=status,
        objective=problem.total_cost(best.plan),
        added_term=best.added_term,
        plan=best.plan,
        history=tuple(history),
        build_seconds=search.build_seconds,
    )
