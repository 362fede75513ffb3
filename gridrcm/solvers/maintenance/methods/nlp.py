"""A local NLP solver for the intervals, inside a search over the ratios."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridrcm.arrays import Floats
from gridrcm.models.maintenance.formulations import read_plan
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
class _Local:
    plan: Plan
    cost: float  # with whatever a user's objective adds
    added_term: float | None
    multipliers: Floats


class _Search:
    def __init__(self, problem: MaintenanceProblem, options: MethodOptions) -> None:
        self.problem, self.options, self.lagrangian = problem, options, Lagrangian(problem)
        self.build_seconds = 0.0

    def intervals(self, plan: Plan) -> _Local | None:
        """Solve, expand EENS again about the answer, and repeat until the intervals rest."""
        for _ in range(MAX_RECENTRINGS):
            began = time.monotonic()
            model = self.options.build(with_ratios_of(self.problem, plan, self.options))
            # A global solver has no duals to give.
            is_global = find_solver(self.options.solver).is_global
            model.dual = pyo.Suffix(direction=pyo.Suffix.LOCAL if is_global else pyo.Suffix.IMPORT)
            for k, interval in model.interval.items():
                if interval.is_variable_type() and not interval.fixed:
                    interval.set_value(float(plan.interval_years[k]), skip_validation=True)
            self.build_seconds += time.monotonic() - began
            if solve_model(model, self.options.solver, time_limit=self.options.seconds_left).objective is None:
                return None
            plan, before = self.problem.domain.nearest(read_plan(model)), plan
            if np.allclose(plan.interval_years, before.interval_years, rtol=1e-3) or not self.options.seconds_left:
                break
        repaired = self.lagrangian.repaired(plan, self.options.deadline)
        if repaired is None:
            return None
        added = added_term(model, self.problem, plan) if self.options.has_own_formulation else None
        return _Local(repaired, self.problem.total_cost(repaired) + (added or 0), added, self._multipliers(model))

    def _multipliers(self, model: Any) -> Floats:
        """A dual times its row's limit is in money, however the row is scaled."""
        rows = [getattr(model, name, None) for name in ("budget", "eens_cap")]
        rows += [model.index_cap[cap.name] if hasattr(model, "index_cap") else None for cap in self.problem.caps]
        worth = [0.0 if row is None else abs(model.dual.get(row, 0) * row.ub) for row in rows]
        # A cap's row leaves out the constant part of its index.
        constants = np.array([0.0, 0.0, *(cap.index.constant for cap in self.problem.caps)])
        row_shares = np.maximum(1 - constants / self.lagrangian.sizes, 1e-9)
        return np.array(worth) / row_shares / self.lagrangian.scale

    def neighbours(self, at: _Local) -> list[Plan]:
        """Plans that move the ratios which promise a gain, with their intervals: all of them, then ever fewer."""
        objective, _ = self.lagrangian.objective(at.multipliers)
        gradient = self.problem.eens.gradient(self.problem.counted_unavailability(at.plan))
        priced = objective.priced(np.maximum(objective.weight * gradient, 0))
        response, least = self.problem.domain.best(priced)
        gains = (at.plan.on(priced) - least) * (response.cycle_ratio != at.plan.cycle_ratio)
        rank, movers = np.argsort(np.argsort(-gains)), int(np.count_nonzero(gains > 1e-9 * at.cost))
        return [at.plan.taking(response, rank < movers >> halvings) for halvings in range(movers.bit_length())]


def solve_nlp(problem: MaintenanceProblem, options: MethodOptions) -> PlanResult:
    search = _Search(problem, options.with_share(0.95))
    start = problem.domain.nearest(problem.baseline)
    best = search.intervals(start)
    if best is None and problem.is_constrained:
        start = feasible_plan(problem, search.options.deadline)
        best = search.intervals(start) if search.options.seconds_left else None
    if best is None:
        return PlanResult(status=Status.FAILED if search.options.seconds_left else Status.TIME_LIMIT)
    history = [best.cost]
    while True:
        trials = (search.intervals(plan) for plan in search.neighbours(best) if search.options.seconds_left)
        better = next((trial for trial in trials if trial and trial.cost < history[-1] * (1 - 1e-9)), None)
        if better is None:
            break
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
