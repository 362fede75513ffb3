"""A method on a grid: each calendar is checked against the network, and what that shows is added to the problem."""

import itertools
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto

from gridrcm.arrays import Ints
from gridrcm.cases.calendar.case import CalendarCase
from gridrcm.errors import NoSolutionError
from gridrcm.models.calendar.costs import CalendarCosts
from gridrcm.models.calendar.formulations import entries, has_patterns
from gridrcm.models.calendar.insecurity import Insecurity
from gridrcm.models.calendar.problem import CalendarProblem
from gridrcm.solvers.calendar.conflicts import keep_rules
from gridrcm.solvers.calendar.insecure_dates import InsecureDates
from gridrcm.solvers.calendar.methods.anneal import solve_by_annealing
from gridrcm.solvers.calendar.methods.catalogue import Method
from gridrcm.solvers.calendar.methods.combined import MOST_ENTRIES, solve_combined
from gridrcm.solvers.calendar.pattern_bound import relax
from gridrcm.solvers.calendar.risk import CalendarRisk, SearchCosts
from gridrcm.solvers.calendar.solution import CalendarResult, SearchOptions
from gridrcm.solvers.reliability.sampling.interactions import Interactions
from gridrcm.solvers.reliability.worst_hours import TOLERANCE_MW
from gridrcm.solvers.result import Status

# Each share is of the time left when its step begins.
COSTS_SHARE = 0.3  # for sampling the network's costs
QUICK_SHARE = 0.08  # for a quick search, or a check against the network
LONG_SHARE = 0.65  # for a search that a check must follow
LEARNING_SHARE = 0.4  # for trying a calendar's violations on other dates
MOST_NETWORK_CHECKS = 4

# Asked where a search cannot keep the rules. It may raise, to say that no calendar can.
AnyCalendar = Callable[[CalendarCase], Ints | None]


@dataclass(frozen=True)
class Found:
    """`bound` holds for the true objective, with any `added_term`. `formulation` is None where none was solved.

    If it `has_security_rules`, the bound is for the calendars that keep those too. If they `are_in_conflict`, it is
    proven that no calendar keeps them all, and this one has the least violation found.
    """

    starts: Ints
    costs: CalendarCosts
    bound: float | None = None
    formulation: str | None = None
    added_term: float | None = None
    remaining_saving: float | None = None
    has_security_rules: bool = False
    are_in_conflict: bool = False


@dataclass(frozen=True)
class Checks:
    """Every calendar is tested for N-1 if there are `dates`. With `keeps`, what the test shows becomes rules."""

    dates: InsecureDates | None
    keeps: bool
    any_calendar: AnyCalendar


class _Outcome(Enum):
    """What the checks made of a calendar."""

    STANDS = auto()
    NEEDS_MENDING = auto()  # they added to the problem
    OUT_OF_TIME = auto()  # the N-1 test did not end


def solve_on_grid(risk: CalendarRisk, method: Method, options: SearchOptions, checks: Checks) -> Found:
    risk = replace(risk, case=risk.case.around_fixed_jobs())
    prepared = risk.prepare(options.with_share(COSTS_SHARE).deadline)
    is_default = method is solve_combined and options.formulation is None
    if is_default and not prepared.is_exact:
        method = solve_by_annealing  # a MILP could only fit the errors in the costs
    search = _Search(prepared, checks, method)
    found = search.run(options)
    assert found.starts is not None
    bounds = []
    if prepared.is_exact:
        bounds.append(found.bound)
    if not found.added_term:
        bounds.append(prepared.bound)
    remaining_saving = None
    if prepared.network and options.seconds_left:
        remaining_saving = _still_missed(search, found.starts, prepared.network, options.with_share(0.5))
    if is_default and prepared.network and risk.case.fills_its_slots:
        bounds.append(_capacity_bound(search.costs, found.starts, options))
    return Found(
        starts=found.starts,
        costs=search.costs,
        bound=max((each for each in bounds if each is not None), default=None),
        formulation=found.formulation,
        added_term=found.added_term,
        remaining_saving=remaining_saving,
        has_security_rules=search.insecurity is not None and prepared.is_exact,
        are_in_conflict=search.are_in_conflict,
    )


class _Search:
    """A calendar stands once it has been checked in full, and the checks showed nothing new."""

    def __init__(self, prepared: SearchCosts, checks: Checks, method: Method) -> None:
        self.costs = prepared.costs
        self.network = prepared.network
        self.checks = checks
        self.method = method
        self.network_checks = itertools.count()
        self.insecurity: Insecurity | None = None
        self.tolerated: Ints | None = None
        self.last: Ints | None = None  # keeps the user's rules
        self.are_in_conflict = False
        self.problem = self.costs.problem

    def with_rules(self, costs: CalendarCosts) -> CalendarProblem:
        """The problem of these costs, with the N-1 rules that are known so far."""
        if self.insecurity is None:
            return costs.problem
        return self.insecurity.as_rules(costs, self.tolerated)

    def run(self, options: SearchOptions) -> CalendarResult:
        """A quick calendar is made to stand first. A better one takes its place only if it stands too."""
        if self.network is None and self.checks.dates is None:
            return self._solved(self.method, options)
        if self.method not in (solve_combined, solve_by_annealing) or options.has_own_formulation:
            found, _ = self._until_it_stands(self.method, options, LONG_SHARE / 2)
            return found
        best, stands = self._until_it_stands(solve_by_annealing, options, QUICK_SHARE)
        while stands and options.seconds_left:
            start = best.starts if self.method is solve_combined else None
            found = self._solved(self.method, replace(options, start=start).with_share(LONG_SHARE))
            assert found.starts is not None
            outcome = self._check(found.starts, options)
            if outcome is _Outcome.OUT_OF_TIME:
                break
            if outcome is _Outcome.STANDS:
                return self._better(found, best)
            found, stands = self._until_it_stands(solve_by_annealing, replace(options, start=found.starts), QUICK_SHARE)
            if stands:
                best = self._better(found, best)
        return best

    def _better(self, found: CalendarResult, known: CalendarResult) -> CalendarResult:
        """The costs may have changed since `known` was found."""
        problem = self.problem
        if problem.is_feasible(known.starts) and problem.total_cost(known.starts) < problem.total_cost(found.starts):
            return replace(found, starts=known.starts)
        return found

    def _until_it_stands(self, method: Method, options: SearchOptions, share: float) -> tuple[CalendarResult, bool]:
        """Search and check by turns. The last calendar is returned, and whether it stands."""
        while True:
            found = self._solved(method, options.with_share(share))
            assert found.starts is not None
            outcome = self._check(found.starts, options)
            if outcome is not _Outcome.NEEDS_MENDING or not options.seconds_left:
                return found, outcome is _Outcome.STANDS
            options = replace(options, start=found.starts, seed=options.seed + 1)

    def _check(self, starts: Ints, options: SearchOptions) -> _Outcome:
        """Test a calendar for N-1 and against the network, and add to the problem whatever that shows."""
        has_new_violations = False
        has_tried_other_dates = True
        if dates := self.checks.dates:
            tested = dates.security.test(starts, options.deadline)
            if not tested.is_complete:
                return _Outcome.OUT_OF_TIME
            if self.checks.keeps:
                known_mw = dates.total_mw
                learning_deadline = options.with_share(LEARNING_SHARE).deadline
                has_tried_other_dates = dates.learn(starts, tested.violations, learning_deadline)
                has_new_violations = dates.total_mw > known_mw + TOLERANCE_MW
            if has_new_violations:
                self.insecurity = dates.insecurity()
                self.tolerated = None
        new_sets = []
        if self.network and next(self.network_checks) < MOST_NETWORK_CHECKS:
            new_sets = self.network.surprises(self.costs, starts, options.with_share(QUICK_SHARE).deadline)
        if new_sets:
            self.costs = replace(self.costs, sets=(*self.costs.sets, *new_sets))
        if has_new_violations or new_sets:
            self.problem = self.with_rules(self.costs)
        if has_tried_other_dates and not new_sets and self.problem.is_feasible(starts):
            return _Outcome.STANDS
        return _Outcome.NEEDS_MENDING

    def _solved(self, method: Method, options: SearchOptions) -> CalendarResult:
        """A calendar by this method. If it finds none, the N-1 rules give way, or a MILP looks for any calendar."""
        options = replace(options, case=self.costs.case)
        began = time.monotonic()
        try:
            found = method(self.problem, options)
        except NoSolutionError:
            if self.insecurity is None:
                raise
            found = CalendarResult(status=Status.FAILED)
        if found.starts is not None:
            self.last = found.starts
            return found
        again = replace(options, deadline=options.deadline + time.monotonic() - began)
        if self.insecurity and self.last is not None:
            return self._despite_security(method, replace(again, start=self.last))
        if method not in (solve_combined, solve_by_annealing):
            raise NoSolutionError("the method found no calendar")
        feasible = self.checks.any_calendar(self.costs.case)
        if feasible is None:
            raise NoSolutionError("no calendar that keeps the rules was found within the time limit")
        if options.has_own_formulation:
            broken = "a calendar that breaks the rules" if found.model_objective is not None else "no calendar"
            raise NoSolutionError(f"the formulation {options.formulation} gave {broken} (status {found.status})")
        return self._solved(solve_by_annealing, replace(again, start=feasible))

    def _despite_security(self, method: Method, options: SearchOptions) -> CalendarResult:
        """Where the N-1 rules were not kept, find the least violation, and allow what that calendar needs."""
        assert self.insecurity is not None and options.start is not None
        is_impossible, feasible = keep_rules(self.insecurity.as_rules(self.costs), max(options.seconds_left, 1))
        passing = self.insecurity.without_hopeless_jobs(self.costs.problem).as_rules(self.costs)
        self.are_in_conflict = is_impossible and keep_rules(passing, max(options.seconds_left, 1))[0]
        start: Ints | None = options.start
        if feasible is not None:
            start = feasible
        if is_impossible and method is solve_by_annealing:
            start = None  # a full search, since annealing only mends a known calendar
        lessening = self.insecurity.as_costs(self.costs, options.start)
        least_insecure = method(lessening, replace(options, start=start).with_share(0.6)).starts
        self.tolerated = options.start if least_insecure is None else least_insecure
        self.problem = self.with_rules(self.costs)
        found = method(self.problem, replace(options, start=self.tolerated))
        if found.starts is None:
            return CalendarResult(status=Status.FEASIBLE, starts=self.tolerated)
        return found


def _still_missed(search: _Search, starts: Ints, network: Interactions, options: SearchOptions) -> float:
    """What mending the calendar would save if each job's outage were weighed afresh. The noise overstates it."""
    costs = search.costs
    kept = [each for each in costs.sets if len(each.components) > 1 or not each.is_sampled]
    fresh_singles = network.singles(options.with_share(0.5).deadline)
    problem = search.with_rules(replace(costs, sets=(*kept, *fresh_singles)))
    mended = solve_by_annealing(problem, replace(options, start=starts))
    if mended.objective is None:
        return 0.0
    return max(problem.total_cost(starts) - mended.objective, 0.0)


def _capacity_bound(costs: CalendarCosts, starts: Ints, options: SearchOptions) -> float | None:
    """The network can only add to the risk of a lack of capacity."""
    problem = costs.without_sets().problem
    can_be_relaxed = has_patterns(problem) and entries(problem) <= MOST_ENTRIES and problem.is_feasible(starts)
    if not can_be_relaxed or not options.seconds_left:
        return None
    return relax(problem, starts, options.deadline).bound
