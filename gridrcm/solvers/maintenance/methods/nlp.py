"""A local NLP solver for the intervals, inside a search over the ratios."""

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridrcm.arrays import Floats
from gridrcm.models.maintenance.expansion import expand
from gridrcm.models.maintenance.formulations import ModelData, read_plan
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.solvers.generic import solve_model
from gridrcm.solvers.maintenance.constrained import feasible_plan
from gridrcm.solvers.maintenance.multipliers import Lagrangian
from gridrcm.solvers.maintenance.solution import MethodOptions, PlanResult
from gridrcm.solvers.result import Status

TRUSTED_SHARE = 0.3
EXPANSION_STEPS, MAX_RECENTRINGS = 8, 8


def nlp_data(problem: MaintenanceProblem, plan: Plan) -> ModelData:
    """The plan's ratios, with EENS to second order in the components that matter, and exact at the plan itself."""
    centre = problem.counted_unavailability(plan)
    eens = expand(
        problem.eens,
        (1 - TRUSTED_SHARE) * centre,
        (1 + TRUSTED_SHARE) * centre,
        1e-4 * problem.eens.value(centre),
        EXPANSION_STEPS,
    )
    domain = problem.domain.with_ratios(plan.cycle_ratio)
    helpful = None if problem.budget is None else problem.helpful_outages(plan)
    return ModelData(problem, domain, replace(eens, error_mwh=np.inf), helpful=helpful)


@dataclass(frozen=True)
class _Local:
    plan: Plan
    cost: float
    multipliers: Floats


class _Search:
    def __init__(self, problem: MaintenanceProblem, options: MethodOptions) -> None:
        self.problem, self.options, self.lagrangian = problem, options, Lagrangian(problem)
        self.build_seconds = 0.0

    def intervals(self, plan: Plan) -> _Local | None:
        """Solve, expand EENS again about the answer, and repeat until the intervals rest."""
        for _ in range(MAX_RECENTRINGS):
            began = time.monotonic()
            model = self.options.build(nlp_data(self.problem, plan))
            model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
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
        return _Local(repaired, self.problem.total_cost(repaired), self._multipliers(model)) if repaired else None

    def _multipliers(self, model: Any) -> Floats:
        rates = [
            abs(model.dual.get(getattr(model, name), 0)) if hasattr(model, name) else 0
            for name in ("budget", "eens_cap")
        ]
        return np.array(rates) * self.lagrangian.sizes / self.lagrangian.scale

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
        status = Status.FAILED if search.options.seconds_left else Status.TIME_LIMIT
        return (
            PlanResult(status=status, objective=problem.total_cost(start), plan=start, is_stand_in=True)
            if status is Status.TIME_LIMIT
            else PlanResult(status=status)
        )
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
        status=status, objective=best.cost, plan=best.plan, history=tuple(history), build_seconds=search.build_seconds
    )
