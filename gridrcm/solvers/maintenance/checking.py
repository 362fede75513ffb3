"""A plan fits the noise of the sample that chose it, so its saving is measured again on another."""

from dataclasses import dataclass

import numpy as np

from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.models.reliability.copper_plate import ENERGY
from gridrcm.models.reliability.solved_states import Reliability, mean_and_error


@dataclass(frozen=True)
class SavingCheck:
    """The saving on sampled states that played no part in choosing the plan."""

    saving: float
    std_error: float
    sampled_states: int


def check_saving(problem: MaintenanceProblem, reliability: Reliability, before: Plan, after: Plan) -> SavingCheck:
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
