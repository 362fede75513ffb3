"""The best calendar: annealing, a check against the network, a bound, and a MILP started from what was found."""

import itertools
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.calendar.case import CalendarCase
from gridrcm.errors import NoSolutionError
from gridrcm.messages import note, progress
from gridrcm.models.calendar.costs import CalendarCosts, MegawattTable, PatternTable, over_jobs
from gridrcm.models.calendar.formulations import FORMULATIONS, CalendarData, entries
from gridrcm.models.calendar.rules import keeps_rules, read_starts
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.calendar.annealing import anneal
from gridrcm.solvers.calendar.columns import Relaxation, relax
from gridrcm.solvers.calendar.own_rules import is_cost_of, under_own_rules
from gridrcm.solvers.calendar.security import Security
from gridrcm.solvers.generic import solve_model
from gridrcm.solvers.reliability.sampling.interactions import Interactions
from gridrcm.solvers.result import SolveResult, relative_gap

OPTIMAL_GAP = 1e-6
BUILT_IN = tuple(FORMULATIONS)
# Pyomo builds and compiles about this many non-zeros a second. A MILP that would take a third of its time is left out.
ENTRIES_A_SECOND = 60_000
MOST_CHECKS = 4

# Asked where annealing cannot keep the rules. It may raise, to say that no calendar can.
AnyCalendar = Callable[[CalendarCase], Ints | None]


@dataclass(frozen=True)
class Found:
    """`bound` holds for the true objective. `formulation` is None where no MILP was solved."""

    starts: Ints
    costs: CalendarCosts
    bound: float | None = None
    formulation: str | None = None
    remaining_saving: float | None = None


def by_annealing(
    costs: CalendarCosts,
    network: Interactions | None,
    security: Security | None,
    seed: int,
    annealed_by: float,
    deadline: float,
    any_calendar: AnyCalendar,
) -> Found:
    """Each calendar is checked against the `network` and for `security`, and mended for what that shows."""
    found = _within_rules(Found(anneal(costs, seed, annealed_by).starts, costs), seed, deadline, any_calendar)
    for check in itertools.count():
        costs, starts = found.costs, found.starts
        sets = network.surprises(costs, starts, Stage.PILOT.end(deadline)) if network and check < MOST_CHECKS else []
        rules = security.new_rules(starts, Stage.PLAN.end(deadline)) if security else []
        if not (sets or rules) or time.monotonic() > deadline:
            break
        costs = replace(costs.with_limits(rules), sets=(*costs.sets, *sets))
        mended = anneal(costs, seed + check, Stage.PILOT.end(deadline), starts).starts
        found = _within_rules(Found(mended, costs), seed, deadline, any_calendar)
    due = costs.case.obvious
    if keeps_rules(costs.case, due) and costs.total(due) <= costs.total(starts) and is_secure(security, due, deadline):
        return Found(due, costs)
    return found


def is_secure(security: Security | None, starts: Ints, deadline: float) -> bool:
    return not (security and any(each.is_avoidable for each in security.test(starts, deadline).violations))


def _within_rules(found: Found, seed: int, deadline: float, any_calendar: AnyCalendar) -> Found:
    if keeps_rules(found.costs.case, found.starts):
        return found
    if (feasible := any_calendar(found.costs.case)) is None:
        raise NoSolutionError("no calendar that keeps the rules was found within the time limit")
    return replace(found, starts=anneal(found.costs, seed, Stage.STATES.end(deadline), feasible).starts)


def still_missed(found: Found, network: Interactions, seed: int, deadline: float) -> float:
    """What mending the calendar would save if each job's outage were weighed afresh. The noise overstates it."""
    costs = found.costs
    kept = (each for each in costs.sets if len(each.components) > 1 or not each.is_sampled)
    costs = replace(costs, sets=(*kept, *network.singles(Stage.PLAN.end(deadline))))
    return max(costs.total(found.starts) - costs.total(anneal(costs, seed, deadline, found.starts).starts), 0.0)


def additive_bound(costs: CalendarCosts, singles: Floats) -> float:
    """Units' outages add to each other's risk, and the network to that: no job costs less than it does alone."""
    case, count = costs.case, len(costs.case.grid.components.frame)
    alone = costs.lateness + costs.price * over_jobs(case, singles, np.floor)
    fixed = (np.floor(case.fixed_out).T * singles)[:count].sum()
    return float(costs.price * (costs.table.values[:, 0].sum() + fixed) + case.least_total(alone))


def known_data(found: Found, megawatts: Callable[[], MegawattTable]) -> CalendarData:
    return CalendarData(found.costs, found.starts, [], megawatts).at(found.starts)


def with_patterns(
    data: CalendarData, formulation: str, deadline: float, *, only_better: bool = True
) -> tuple[CalendarData, Relaxation]:
    """The patterns that the formulation's own LP favours."""
    plain = replace(data, costs=data.costs.without_sets())
    relaxed = relax(FORMULATIONS[formulation], plain, deadline, only_better=only_better)
    return replace(data, codes=relaxed.codes), relaxed


def by_milp(
    found: Found,
    megawatts: Callable[[], MegawattTable],
    formulation: str | None,
    solver: str,
    is_exact: bool,
    deadline: float,
) -> Found:
    """`is_exact` says that the costs are the true objective; otherwise their table alone is a lower bound on it."""
    costs = found.costs
    name = formulation or ("patterns" if isinstance(costs.table, PatternTable) else "compact")

    def is_too_large(model: CalendarCosts) -> bool:
        return formulation is None and entries(model) > ENTRIES_A_SECOND * max(deadline - time.monotonic(), 0) / 3

    if is_too_large(costs.without_sets()):
        return _too_large(found)
    found, has_patterns, is_true_cost = replace(found, formulation=name), name == "patterns", True
    if name not in BUILT_IN:
        starts, has_patterns, is_true_cost = under_own_rules(name, known_data(found, megawatts), solver, deadline)
        found = replace(found, starts=starts)
    data, proven = known_data(found, megawatts), found
    if has_patterns and data.codes:
        data, relaxed = with_patterns(
            data,
            name,
            (Stage.STATES if costs.is_branch is None else Stage.LAST).end(deadline),
            only_better=is_true_cost,
        )
        proven, is_whole = _bounded(found, relaxed.bound), relaxed.is_complete
    else:
        is_whole = megawatts().is_exact
    is_proven = is_exact and relative_gap(costs.total(found.starts), proven.bound or 0.0) <= OPTIMAL_GAP
    if formulation is None and (is_proven or costs.is_branch is not None):
        return proven  # where the network is sampled, the MILP could only fit the noise in its costs
    if is_too_large(costs):
        return _too_large(replace(proven, formulation=None))
    starts, solved = _solved(name, data, solver, deadline)
    if name not in BUILT_IN and solved.objective is not None:
        is_true_cost = is_true_cost and is_cost_of(solved, data, starts, has_patterns=has_patterns)
    if not is_true_cost:
        return replace(found, starts=starts)  # its bounds are for another objective
    if costs.total(starts) < costs.total(found.starts):
        proven = replace(proven, starts=starts)
    return _bounded(proven, solved.bound) if is_exact and is_whole and solved.bound is not None else proven


def _solved(formulation: str, data: CalendarData, solver: str, deadline: float) -> tuple[Ints, SolveResult]:
    """The solver's calendar, or the known one if it finds none."""
    progress(f"Solving by {solver}", 0)
    began, case = time.monotonic(), data.case
    model = FORMULATIONS[formulation](data)
    for (j, s), start in model.start.items():
        if not start.fixed:
            start.value = int(s == data.starts[j])
    known = case.components_out(data.starts) @ data.costs.weights
    for (t, code), chosen in getattr(model, "pattern", {}).items():
        chosen.value = int(code == known[t])
    # Handing the model over takes about as long as building it did.
    solved = solve_model(model, solver, time_limit=max(deadline - 2 * time.monotonic() + began, 0), gap=OPTIMAL_GAP / 2)
    if solved.objective is not None and keeps_rules(case, starts := read_starts(model, case)):
        return starts, solved
    if solved.objective is not None and formulation not in BUILT_IN:
        raise NoSolutionError(f"the formulation {formulation} gave a calendar that breaks the rules")
    return data.starts, solved


def _bounded(found: Found, bound: float) -> Found:
    return replace(found, bound=float(bound if found.bound is None else max(bound, found.bound)))


def _too_large(found: Found) -> Found:
    note("The MILP is too large to build in the time left, so the calendar is that of the annealing.")
    return found
