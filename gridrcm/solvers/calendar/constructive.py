"""A constructive baseline: the hardest job first, each at its cheapest start that keeps the rules."""

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.models.calendar.costs import CalendarCosts
from gridrcm.solvers.calendar.chains import Chains

MOST_PASSES = 100


def construct(costs: CalendarCosts) -> Ints:
    """Deterministic. The last pass may still break a rule, so the caller must check.

    Jobs with one start come first, and then the costliest. One that finds no room goes to the front for a new pass.
    """
    jobs, chains = costs.case.jobs, Chains(costs, costs.case.obvious[None])
    order = sorted(range(len(jobs)), key=lambda j: (len(jobs[j].starts) > 1, -_options(chains, j)[0].mean()))
    for _ in range(MOST_PASSES):
        stuck = []
        for j in order:
            added, broken = _options(chains, j)
            chains.put(j, jobs[j].starts[0] + np.lexsort([added, broken])[:1])
            if broken.min() > 0:
                stuck.append(j)
        if not stuck:
            break
        for j in order:
            chains.take(j)
        order = stuck + [j for j in order if j not in stuck]
    return chains.starts[0].copy()


def _options(chains: Chains, j: int) -> tuple[Floats, Floats]:
    """For each of the job's starts: what it adds to the cost, and by how much it breaks the rules."""
    chains.penalty = 0.0
    added = chains.insertion(j)[0]
    # On the scale of the costs, so that rounding cannot hide a broken rule.
    chains.penalty = max(float(np.abs(added).max()), 1.0)
    return added, ((chains.insertion(j)[0] - added) / chains.penalty).round(9)
