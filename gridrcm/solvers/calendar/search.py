"""The best calendar: annealing, a check against the network, a bound, and a MILP started from what was found."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from gridrcm.arrays import Floats, Ints
from gridrcm.errors import NoSolutionError
from gridrcm.messages import note, progress
from gridrcm.models.calendar.costs import CalendarCosts, MegawattTable, PatternTable, over_jobs
from gridrcm.models.calendar.formulations import FORMULATIONS, CalendarData, entries
from gridrcm.models.calendar.rules import keeps_rules, read_starts
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.calendar.annealing import anneal
from gridrcm.solvers.calendar.columns import relax
from gridrcm.solvers.calendar.interactions import Interactions
from gridrcm.solvers.generic import solve_model
from gridrcm.solvers.result import relative_gap

OPTIMAL_GAP = 1e-6
BUILT_IN = tuple(FORMULATIONS)
# Pyomo builds and compiles about this many non-zeros a second. A MILP that would take a third of its time is left out.
ENTRIES_A_SECOND = 60_000
MOST_CHECKS = 4


@dataclass(frozen=True)
class Found:
    """`bound` holds for the true objective. `formulation` is None where no MILP was solved."""

    starts: Ints
    costs: CalendarCosts
    bound: float | None = None
    formulation: str | None = None


def by_annealing(
    costs: CalendarCosts,
    network: Interactions | None,
    seed: int,
    deadline: float,
    any_calendar: Callable[[], Ints | None],
) -> Found:
    """`any_calendar` is asked where annealing cannot keep the rules; it may raise to say that none can."""
    case = costs.case
    starts = anneal(costs, seed, Stage.CHECK.end(deadline) if network else deadline).starts
    if not keeps_rules(case, starts):
        if (feasible := any_calendar()) is None:
            raise NoSolutionError("no calendar that keeps the rules was found within the time limit")
        starts = anneal(costs, seed, deadline, feasible).starts
    for _ in range(MOST_CHECKS):
        if not (network and (sets := network.surprises(costs, starts, Stage.TUNING.end(deadline)))):
            break
        costs = replace(costs, sets=(*costs.sets, *sets))
        starts = anneal(costs, seed, Stage.TUNING.end(deadline), starts).starts
    if keeps_rules(case, case.obvious) and costs.total(case.obvious) <= costs.total(starts):
        starts = case.obvious
    return Found(starts, costs)


def additive_bound(costs: CalendarCosts, singles: Floats) -> float:
    """Units' outages add to each other's risk, and the network to that: no job costs less than it does alone."""
    alone = costs.lateness + costs.price * over_jobs(costs.case, singles)
    least = sum(row[job.starts[0] : job.starts[-1] + 1].min() for row, job in zip(alone, costs.case.jobs, strict=True))
    return float(costs.price * costs.table.values[:, 0].sum() + least)


def model_data(
    found: Found, megawatts: Callable[[], MegawattTable], formulation: str, deadline: float
) -> tuple[Found, CalendarData, bool]:
    """The calendar with any better bound found on the way; a formulation's data; and whether that holds every calendar
    that could beat this one, at the table's exact cost."""
    costs, starts = found.costs, found.starts
    if isinstance(costs.table, PatternTable) and formulation != "compact":
        # A user's rules may cut off the known calendar, so dearer patterns must stay too.
        relaxed = relax(costs.without_sets(), starts, deadline, only_better=formulation in BUILT_IN)
        data = CalendarData(costs, starts, relaxed.codes, megawatts)
        return _bounded(found, relaxed.bound), data, relaxed.is_complete
    return found, CalendarData(costs, starts, [], megawatts), megawatts().is_exact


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
    found, data, is_whole = model_data(found, megawatts, name, Stage.STATES.end(deadline))
    is_proven = (
        is_exact and found.bound is not None and relative_gap(costs.total(found.starts), found.bound) <= OPTIMAL_GAP
    )
    if formulation is None and is_proven:
        return replace(found, formulation=name)
    if is_too_large(costs):
        return _too_large(found)
    # A user's formulation may hold further rules, so its bound is not one on every calendar.
    return _improved(
        replace(found, formulation=name), data, solver, is_exact and is_whole and name in BUILT_IN, deadline
    )


def _improved(found: Found, data: CalendarData, solver: str, proves: bool, deadline: float) -> Found:
    assert found.formulation is not None
    progress(f"Solving by {solver}", 0)
    began, case = time.monotonic(), data.case
    model = FORMULATIONS[found.formulation](data)
    for (j, s), start in model.start.items():
        start.value = int(s == found.starts[j])
    known = case.components_out(found.starts) @ data.costs.weights
    for (t, code), chosen in getattr(model, "pattern", {}).items():
        chosen.value = int(code == known[t])
    # Handing the model over takes about as long as building it did.
    solved = solve_model(model, solver, time_limit=max(deadline - 2 * time.monotonic() + began, 0), gap=OPTIMAL_GAP / 2)
    is_users = found.formulation not in BUILT_IN
    if solved.objective is None and is_users:
        raise NoSolutionError(f"the formulation {found.formulation} gave no calendar (status {solved.status})")
    if solved.objective is not None and keeps_rules(case, starts := read_starts(model, case)):
        if is_users or found.costs.total(starts) < found.costs.total(found.starts):
            found = replace(found, starts=starts)
    elif is_users:
        raise NoSolutionError(f"the formulation {found.formulation} gave a calendar that breaks the rules")
    return _bounded(found, solved.bound) if proves and solved.bound is not None else found


def _bounded(found: Found, bound: float) -> Found:
    return replace(found, bound=bound if found.bound is None else max(bound, found.bound))


def _too_large(found: Found) -> Found:
    note("The MILP is too large to build in the time left, so the calendar is that of the annealing.")
    return found
