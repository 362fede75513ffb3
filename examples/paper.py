"""Your own heuristic and formulation against gridrcm's, on both suites. Run: python paper.py SECONDS_FOR_EACH_RUN"""

import sys
import time

import numpy as np
import pyomo.environ as pyo

import gridrcm


def descent(problem, time_limit, seed, progress):
    """Move one job at a time. Keep a move that breaks fewer rules, or as many at a lower cost."""
    random, deadline, best = np.random.default_rng(seed), time.monotonic() + time_limit, problem.baseline
    score = problem.excess(best), problem.total_cost(best)
    while time.monotonic() < deadline:
        trial, job = best.copy(), random.integers(len(best))
        trial[job] = random.choice(problem.windows[job])
        if (tried := (problem.excess(trial), problem.total_cost(trial))) < score:
            best, score = trial, tried
            if problem.is_feasible(best):
                progress(score[1])
    return best if problem.is_feasible(best) else None


def with_sos(data):
    m = gridrcm.formulation("maintain", "plain")(data)
    m.sos = pyo.SOSConstraint(m.components, rule=lambda m, k: [m.chosen[k, n] for n in data.ratios(k)], sos=1)
    return m


gridrcm.register_method("descent", descent, problem="schedule")
gridrcm.register_formulation("maintain", "sos", with_sos)
rivals = {"methods": ["exact", "lagrangian", "descent", "anneal", "greedy"], "formulations": ["sos", "tight"]}
result = gridrcm.bench(["maintain", "schedule"], case="suite", time_limit=float(sys.argv[1]), **rivals)
gridrcm.write_report(result, "paper")  # paper/means.tex is the table
gridrcm.plot(result, "profiles").savefig("paper/profiles.pdf")
