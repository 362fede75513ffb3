"""How often the exact method proves a plan under a budget, an EENS cap or both, on seeded tiny grids."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandapower as pp
import pandas as pd

from benchmarks.measure import report
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.solvers.maintenance.best_responses import descend
from gridrcm.solvers.maintenance.methods.catalogue import METHODS
from gridrcm.solvers.maintenance.solution import MethodOptions
from gridrcm.studies.clock import Clock
from gridrcm.studies.maintenance.prepared import prepare

SEEDS = range(40)
SECONDS = 10
GAP = 1e-3
# Where a limit lies, from the lowest value that can be reached (0) to the free plan's (1).
POSITIONS = (0.01, 0.1, 0.3, 0.6, 0.9, 1.2)
KV = 110.0


def tiny_network(random: np.random.Generator, buses: int, *, has_weak_line: bool) -> pp.pandapowerNet:
    """A tree and up to three more lines. A weak line of low reactance holds the others back, so its outage helps."""
    net, loads = pp.create_empty_network(add_stdtypes=False), random.uniform(10, 90, buses).round()
    pp.create_buses(net, buses, KV)
    pp.create_loads(net, range(buses), loads)
    units = int(random.integers(2, 4))
    for _ in range(units):
        pp.create_gen(net, int(random.integers(buses)), 0, max_p_mw=round(loads.sum() * random.uniform(1, 2.2) / units))
    ends = [(int(random.integers(bus)), bus) for bus in range(1, buses)]
    ends += [tuple(random.choice(buses, 2, replace=False)) for _ in range(random.integers(has_weak_line, 4))]
    for position, (start, end) in enumerate(ends, 1):
        reactance, rating = random.uniform(5, 20), random.uniform(0.2, 0.8) * loads.sum()
        if has_weak_line and position == len(ends):
            reactance, rating = reactance / 4, rating / 5
        pp.create_line_from_parameters(net, start, end, 1, 0, reactance, 0, rating / KV / np.sqrt(3))
    return net


def tiny_problem(seed: int) -> MaintenanceProblem:
    """2 to 6 buses. Lost load costs between a tenth of the components' own costs and ten times them."""
    random = np.random.default_rng(seed)
    net = tiny_network(random, 2 + seed % 5, has_weak_line=seed % 2 == 1)
    keys = [("gen", i) for i in net.gen.index] + [("line", i) for i in net.line.index]
    count = len(keys)
    is_regulated = random.random(count) < 0.4
    table = pd.DataFrame(keys, columns=["element", "index"]).assign(
        failure_rate_per_year=random.uniform(0.5, 7, count),
        repair_hours=random.uniform(10, 200, count),
        c_material_cost=np.exp(random.uniform(0, 4, count)),
        a_hours=random.uniform(80, 600, count),
        c_hours=random.uniform(5, 150, count),
        beta=random.choice([1.2, 1.5, 2, 3, 6], count),
        min_interval_days=np.where(is_regulated, random.uniform(100, 280, count), 30),
        max_interval_days=np.where(is_regulated, random.uniform(360, 720, count), 3650),
        max_cycle_ratio=np.where(is_regulated, random.integers(3, 8, count), 12),
        current_interval_days=200,
        current_cycle_ratio=3,
    )
    paper = {"ageing": "paper", "planned_outages": "random", "load_profile": "none"}
    with prepare(net, table, Clock(60), lost_load_cost=1, labour_cost=0.02, **paper) as prepared:
        problem = prepared.problem
    even = problem.cycles.least_own_cost / problem.eens_mwh(problem.cycles.cheapest)
    return replace(problem, lost_load_cost_per_mwh=even * 10 ** random.uniform(-1, 1))


def limited_problems(seed: int) -> Iterator[MaintenanceProblem]:
    """A budget, a cap, and both. The pair lies 1 % above a plan that is known, so that it can be met."""
    problem, random = tiny_problem(seed), np.random.default_rng([seed, 1])
    cycles, objective = problem.cycles, problem.objective
    free, safest = (
        descend(replace(objective, weight=factor * objective.weight), problem.domain, problem.baseline).plan
        for factor in (1, 1e6)
    )
    leanest = cycles.limits.best(cycles.planned_cost)[0]
    for_budget, for_cap = random.choice(POSITIONS, 2)
    budget = (1 - for_budget) * problem.planned_cost(leanest) + for_budget * problem.planned_cost(free)
    cap = (1 - for_cap) * problem.eens_mwh(safest) + for_cap * problem.eens_mwh(free)
    yield replace(problem, budget=budget * (1 + 1e-9))
    yield replace(problem, max_eens_mwh=cap * (1 + 1e-9))
    known = leanest.taking(safest, random.random(len(problem.names)) < 0.7)
    yield replace(problem, budget=1.01 * problem.planned_cost(known), max_eens_mwh=1.01 * problem.eens_mwh(known))


def main() -> None:
    gaps, seconds, helped = [], [], set()
    for seed in SEEDS:
        for problem in limited_problems(seed):
            found = METHODS["exact"].run(problem, MethodOptions(SECONDS))
            gaps.append(found.gap)
            seconds.append(found.seconds)
            if problem.eens.gradient(problem.cycles.cheapest.on(problem.cycles.unavailability)).min() < -1e-6:
                helped.add(seed)
    proven = np.array(gaps) <= GAP
    report("grids on which some outage lowers EENS", f"{len(helped)} of {len(SEEDS)}")
    measured = f"{proven.sum()} of {len(proven)}, largest gap {max(gaps):.1e}"
    report(f"cases proven to {GAP:g} within {SECONDS} s", measured, "95 %", bool(proven.mean() >= 0.95))
    report("time a case", f"median {np.median(seconds):.2f} s, longest {max(seconds):.1f} s")
