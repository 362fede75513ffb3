"""A plan fits the noise of the sample that chose it. This measures how much, and guards against the worst."""

from dataclasses import dataclass, replace

import numpy as np

from gridrcm.messages import warn
from gridrcm.models.adequacy.copper_plate import ENERGY
from gridrcm.models.adequacy.outages import chi_squared
from gridrcm.models.adequacy.reliability import mean_and_error
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.solvers.maintenance.exact import solve_exact
from gridrcm.solvers.maintenance.solution import MethodOptions, PlanResult
from gridrcm.solvers.result import Status
from gridrcm.studies.maintenance.prepared import Prepared

# Below this share of the total cost, the sampled states cannot mislead a plan by much.
MATERIAL_SHARE = 0.01
LEAST_EFFECTIVE_STATES = 100


@dataclass(frozen=True)
class SavingCheck:
    """The saving on sampled states that played no part in choosing the plan."""

    saving: float
    std_error: float
    sampled_states: int


def check_saving(fresh: Prepared, before: Plan, after: Plan) -> SavingCheck:
    problem, reliability = fresh.problem, fresh.reliability
    unavailabilities = [problem.counted_unavailability(plan) for plan in (before, after)]
    one, other = (reliability.sample_terms(reliability.sampled, u) for u in unavailabilities)
    terms, energy = one - other, reliability.sampled.increment[:, ENERGY]
    saving, price = problem.total_cost(before) - problem.total_cost(after), problem.lost_load_cost_per_mwh
    if np.count_nonzero(energy) == reliability.sample_count:
        # Where every state sheds, most noise is in the weights alone. Their true mean is known: a control variate.
        uncovered = [reliability.uncovered_probability(u) for u in unavailabilities]
        noise = energy.mean() * (terms / energy - (uncovered[0] - uncovered[1]))
        terms, saving = terms - noise, saving - price * float(noise.mean())
    return SavingCheck(saving, price * mean_and_error(terms, reliability.sample_count)[1], reliability.sample_count)


def _is_beyond_the_sample(prepared: Prepared, plan: Plan) -> bool:
    """Whether the plan lies so far from what was sampled that a few states carry all the weight."""
    assert prepared.engine is not None
    distance = chi_squared(plan.on(prepared.problem.cycles.unavailability)[None], prepared.engine.design).min()
    return bool(prepared.reliability.sample_count * np.exp(-distance) < LEAST_EFFECTIVE_STATES)


def _holds_up(plan: Plan, cautious: Plan, problem: MaintenanceProblem, fresh: Prepared) -> bool:
    """Whether a plan beats the cautious one on fresh states, or at least was not flattered by its own."""
    check, cost = check_saving(fresh, cautious, plan), problem.total_cost(cautious)
    flattery = cost - problem.total_cost(plan) - check.saving
    return check.saving > (2 if flattery + check.std_error > MATERIAL_SHARE * cost else -2) * check.std_error


def _no_less_available(problem: MaintenanceProblem) -> MaintenanceProblem:
    """Blind to most lost load, a plan would trade it for small savings; this forbids that, unless a budget must."""
    if problem.budget is not None:
        return problem
    cycles = problem.cycles
    ceiling = np.maximum(problem.baseline.on(cycles.unavailability), cycles.limits.best(cycles.unavailability)[1])
    return replace(problem, cycles=replace(cycles, stated_limits=cycles.limits.where(cycles.unavailability, ceiling)))


def guarded(
    found: PlanResult,
    problem: MaintenanceProblem,
    prepared: Prepared,
    fresh: Prepared,
    *,
    may_replace: bool,
    seconds: float,
) -> PlanResult:
    """The result, or where the sample cannot support its plan, a cautious one from the states known exactly."""
    assert found.plan is not None
    reliability, today = prepared.reliability, problem.baseline.on(problem.cycles.unavailability)
    sampled_cost = problem.lost_load_cost_per_mwh * reliability.remainder(today)[0]
    if sampled_cost < MATERIAL_SHARE * problem.total_cost(problem.baseline):
        return found
    advice = "more time, --workers or --samples would let the sample count"
    is_beyond = _is_beyond_the_sample(prepared, found.plan)
    if may_replace and problem.max_eens_mwh is None:
        known = replace(reliability, sampled=reliability.sampled.take(np.zeros(0, int)))
        cautious = solve_exact(_no_less_available(replace(problem, eens=known.eens)), MethodOptions(seconds)).plan
        assert cautious is not None
        if is_beyond or not _holds_up(found.plan, cautious, problem, fresh):
            warn(
                f"{reliability.sample_count:,} sampled states are too few to set {len(problem.names):,} components' "
                f"plans by. The plan shown is a cautious one, chosen without them and costed with them; {advice}."
            )
            return replace(found, status=Status.FEASIBLE, plan=cautious, objective=problem.total_cost(cautious))
    if is_beyond:
        warn(f"The plan lies too far from the sampled states for its costs to be trusted; {advice}.")
    return found
