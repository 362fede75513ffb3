"""A calendar that keeps the rules which a user's formulation adds, for its patterns to be chosen around."""

import math

import pyomo.environ as pyo

from gridrcm.arrays import Ints
from gridrcm.errors import NoSolutionError
from gridrcm.models.calendar.formulations import FORMULATIONS, CalendarData, with_megawatt_costs
from gridrcm.models.calendar.rules import keeps_rules, read_starts
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.generic import solve_model
from gridrcm.solvers.result import SolveResult

PATTERN_PARTS = ("one_pattern", "pattern_counts", "total", "together", "all_out")
ROUGH_GAP = 0.01


def under_own_rules(formulation: str, data: CalendarData, solver: str, deadline: float) -> tuple[Ints, bool, bool]:
    """The calendar; whether the model chooses among patterns; and whether its objective is that calendar's cost."""
    build = FORMULATIONS[formulation]
    model = build(data)
    has_patterns = hasattr(model, "pattern_counts")
    if (kept := _pinned(model, data.starts, solver, deadline)).objective is not None:
        return data.starts, has_patterns, is_cost_of(kept, data, data.starts, has_patterns=has_patterns)
    model = build(data)
    if has_patterns:
        # A few patterns may hold no calendar that keeps the new rules. Costs by the MW out leave out none.
        for name in PATTERN_PARTS:
            model.del_component(name)
        for objective in model.component_objects(pyo.Objective):
            objective.deactivate()
        with_megawatt_costs(model, data)
    solved = solve_model(model, solver, time_limit=Stage.PLAN.seconds(deadline), gap=ROUGH_GAP)
    if solved.objective is None:
        raise NoSolutionError(f"the formulation {formulation} gave no calendar (status {solved.status})")
    if not keeps_rules(data.case, starts := read_starts(model, data.case)):
        raise NoSolutionError(f"the formulation {formulation} gave a calendar that breaks the rules")
    moved = data.at(starts)
    kept = _pinned(build(moved), starts, solver, deadline)
    return starts, has_patterns, is_cost_of(kept, moved, starts, has_patterns=has_patterns)


def _pinned(model: pyo.ConcreteModel, starts: Ints, solver: str, deadline: float) -> SolveResult:
    known = sum(start for (j, s), start in model.start.items() if s == starts[j])
    model.known_calendar = pyo.Constraint(expr=known >= len(starts))
    return solve_model(model, solver, time_limit=Stage.PLAN.seconds(deadline))


def is_cost_of(solved: SolveResult, data: CalendarData, starts: Ints, *, has_patterns: bool) -> bool:
    """Lines under a convex cost may understate it away from the known calendar, and a bound on them still holds."""
    if solved.objective is None:
        return False
    cost, may_understate = data.costs.total(starts), not has_patterns and (starts != data.starts).any()
    return math.isclose(solved.objective, cost, rel_tol=1e-6) or bool(may_understate and solved.objective < cost)
