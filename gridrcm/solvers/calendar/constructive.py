"""A constructive baseline: the hardest job first, each at its cheapest start, and none is moved again."""

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.models.calendar.costs import CalendarCosts
from gridrcm.solvers.calendar.chains import Chains


def construct(costs: CalendarCosts) -> Ints:
    """Deterministic. A job for which no start keeps the rules breaks them least, so the caller must check.

    The hardest job has the fewest starts left that keep the rules, for each period that it lasts.
    """
    jobs, chains = costs.case.jobs, Chains(costs, costs.case.obvious[None])
    waiting = list(range(len(jobs)))
    while waiting:
        options = {j: _options(chains, j) for j in waiting}
        j = min(waiting, key=lambda j: _ease(*options[j], jobs[j].periods))
        added, broken = options[j]
        chains.put(j, jobs[j].starts[0] + np.lexsort([added, broken])[:1])
        waiting.remove(j)
    return chains.starts[0].copy()


def _options(chains: Chains, j: int) -> tuple[Floats, Floats]:
    """For each of the job's starts: what it adds to the cost, and by how much it breaks the rules."""
    chains.penalty = 0.0
    added = chains.insertion(j)[0]
    # On the scale of the costs, so that rounding cannot hide a broken rule.
    chains.penalty = max(float(np.abs(added).max()), 1.0)
    return added, ((chains.insertion(j)[0] - added) / chains.penalty).round(9)


def _ease(added: Floats, broken: Floats, periods: int) -> tuple[float, float]:
    left = np.count_nonzero(broken == 0)
    return (left / periods if left > 1 else 0.0), -float(added.mean())
