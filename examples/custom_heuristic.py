"""Plug in a home-made heuristic: the best plan that treats every component alike."""

import itertools

import numpy as np

import gridrcm


def one_size_fits_all(problem, time_limit):
    count = len(problem.names)
    plans = (
        problem.nearest(gridrcm.Plan(np.full(count, months / 12), np.full(count, ratio)))
        for months, ratio in itertools.product(range(6, 25), range(1, 8))
    )
    return min(filter(problem.is_feasible, plans), key=problem.total_cost)


gridrcm.register_method("uniform", one_size_fits_all, takes_limits=True)

ours = gridrcm.maintain("rbts", method="uniform")
best = gridrcm.maintain("rbts")
days, ratio = ours.components.loc[0, ["c_interval_days", "cycle_ratio"]]
print(f"Every {days:.0f} days with ratio {ratio}: {ours.plan.total_cost:.2f}")
print(f"The proven optimum: {best.plan.total_cost:.2f}")
