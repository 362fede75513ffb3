"""A method on a grid: each calendar is checked against the network, and what that shows is added to the problem."""

import itertools
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from gridrcm.arrays import Ints
from gridrcm.cases.calendar.case import CalendarCase
from gridrcm.errors import NoSolutionError
from gridrcm.models.calendar.costs import CalendarCosts
from gridrcm.models.calendar.formulations import entries, has_patterns
from gridrcm.solvers.calendar.methods.anneal import solve_by_annealing
from gridrcm.solvers.calendar.methods.catalogue import Method
from gridrcm.solvers.calendar.methods.combined import MOST_ENTRIES, solve_combined
from gridrcm.solvers.calendar.pattern_bound import relax
from gridrcm.solvers.calendar.risk import CalendarRisk, SearchCosts
from gridrcm.solvers.calendar.security import Security
from gridrcm.solvers.calendar.solution import CalendarResult, SearchOptions
from gridrcm.solvers.reliability.sampling.interactions import Interactions

# Shares of the time left: for the costs, for a first search that checks will follow, and for each later step.
COSTS_SHARE, FIRST_SHARE, STEP_SHARE = 0.4, 0.6, 0.15
MOST_NETWORK_CHECKS = 4

# Asked where a search cannot keep the rules. It may raise, to say that no calendar can.
AnyCalendar = Callable[[CalendarCase], Ints | None]


@dataclass(frozen=True)
class Found:
    """`bound` holds for the true objective, with any `added_term`. `formulation` is None where none was solved."""

    starts: Ints
    costs: CalendarCosts
    bound: float | None = None
    formulation: str | None = None
    added_term: float | None = None
    remaining_saving: float | None = None


def solve_on_grid(
    risk: CalendarRisk, method: Method, options: SearchOptions, security: Security | None, any_calendar: AnyCalendar
) -> Found:
    """With `security`, the calendar has no avoidable N-1 violation, unless the time runs out."""
    risk = replace(risk, case=risk.case.around_fixed_jobs())
    prepared = risk.prepare(options.with_share(COSTS_SHARE).deadline)
    is_default = method is solve_combined and options.formulation is None
    if is_default and not prepared.is_exact:
        method = solve_by_annealing  # a MILP could only fit the errors in the costs
    search = _Search(prepared, security, any_calendar)
    found = search.until_it_stands(method, options.with_share(0.8 if prepared.network else 1))
    assert found.starts is not None
    is_true_bound = prepared.is_exact and found.bound is not None
    bounds = [found.bound if is_true_bound else None, None if found.added_term else prepared.bound]
    remaining = None
    if prepared.network:
        remaining = _still_missed(search.costs, found.starts, prepared.network, options.with_share(0.5))
    if is_default and prepared.network and risk.case.fills_its_slots:
        bounds.append(_capacity_bound(search.costs, found.starts, options))
    bound = max((each for each in bounds if each is not None), default=None)
    return Found(found.starts, search.costs, bound, found.formulation, found.added_term, remaining)


class _Search:
    def __init__(self, prepared: SearchCosts, security: Security | None, any_calendar: AnyCalendar) -> None:
        self.costs = prepared.costs
        self.network = prepared.network
        self.security = security
        self.any_calendar = any_calendar
        self.checks = itertools.count()

    def until_it_stands(self, method: Method, options: SearchOptions) -> CalendarResult:
        if self.network is None and self.security is None:
            return self._solved(method, options)
        if method is not solve_combined:
            return self._rounds(method, options, FIRST_SHARE)
        # Annealing meets most of the new rules far sooner than a MILP would.
        sound = self._rounds(solve_by_annealing, options.with_share(FIRST_SHARE), FIRST_SHARE / 2)
        found = self._rounds(method, replace(options, start=sound.starts), FIRST_SHARE)
        is_sound = found.starts is not None and self.costs.problem.is_feasible(found.starts)
        return found if is_sound or options.has_own_formulation else replace(sound, bound=found.bound)

    def _rounds(self, method: Method, options: SearchOptions, share: float) -> CalendarResult:
        """Solve and check, until a check shows nothing new."""
        while True:
            found = self._solved(method, options.with_share(share))
            assert found.starts is not None
            if not self._learn_from(found.starts, options) or time.monotonic() > options.deadline:
                return found
            options = replace(options, start=found.starts, seed=options.seed + 1)

    def _solved(self, method: Method, options: SearchOptions) -> CalendarResult:
        options = replace(options, case=self.costs.case)
        found = method(self.costs.problem, options)
        if found.starts is not None:
            return found
        if method not in (solve_combined, solve_by_annealing):
            raise NoSolutionError("the method found no calendar")
        if (feasible := self.any_calendar(self.costs.case)) is None:
            raise NoSolutionError("no calendar that keeps the rules was found within the time limit")
        if options.has_own_formulation:
            broken = "a calendar that breaks the rules" if found.model_objective is not None else "no calendar"
            raise NoSolutionError(f"the formulation {options.formulation} gave {broken} (status {found.status})")
        return solve_by_annealing(self.costs.problem, replace(options, start=feasible))

    def _learn_from(self, starts: Ints, options: SearchOptions) -> bool:
        """Add the harmful sets and the N-1 rules that this calendar reveals. False if there are none."""
        sets = []
        if self.network and next(self.checks) < MOST_NETWORK_CHECKS:
            sets = self.network.surprises(self.costs, starts, options.with_share(STEP_SHARE).deadline)
        rules = self.security.new_rules(starts, options.deadline) if self.security else []
        if sets or rules:
            self.costs = replace(self.costs.with_limits(rules), sets=(*self.costs.sets, *sets))
        return bool(sets or rules)


def _still_missed(costs: CalendarCosts, starts: Ints, network: Interactions, options: SearchOptions) -> float:
    """What mending the calendar would save if each job's outage were weighed afresh. The noise overstates it."""
    kept = (each for each in costs.sets if len(each.components) > 1 or not each.is_sampled)
    problem = replace(costs, sets=(*kept, *network.singles(options.with_share(0.5).deadline))).problem
    mended = solve_by_annealing(problem, replace(options, start=starts))
    return 0.0 if mended.objective is None else max(problem.total_cost(starts) - mended.objective, 0.0)


def _capacity_bound(costs: CalendarCosts, starts: Ints, options: SearchOptions) -> float | None:
    """The network can only add to the risk of a lack of capacity."""
    problem = costs.without_sets().problem
    if not (has_patterns(problem) and entries(problem) <= MOST_ENTRIES and problem.is_feasible(starts)):
        return None
    return relax(problem, starts, options.deadline).bound if options.seconds_left else None
