"""Over the suite: how far each heuristic is from the optimum, and what the exact method proves.

Each method runs once on each case, from the same solved states. The heuristic takes no budget, so it is compared with
the exact method on each grid without its budget, and is given time to finish. So is one best response to today's
marginal outage costs. The Lagrangian method keeps the budget.
"""

import os
from pathlib import Path

import pandas as pd

from benchmarks.measure import report
from gridrcm.cases.generator import SUITE
from gridrcm.solvers.maintenance.methods.catalogue import METHODS
from gridrcm.solvers.maintenance.solution import MethodOptions
from gridrcm.studies.maintenance.suite import BEST_KNOWN, prepare_instance

SECONDS, HEURISTIC_SECONDS, PROVEN_GAP = 3, 60, 1e-4
OUT = Path("build") / "suite"


def exact_runs(problem) -> list[dict]:
    found = METHODS["exact"].run(problem, MethodOptions(SECONDS))
    return [
        {"method": "exact", "cost": found.objective, "bound": found.bound, "gap": found.gap, "seconds": found.seconds}
    ]


def heuristic_run(problem) -> dict:
    best, found = (
        METHODS[name].run(problem.without_limits, MethodOptions(HEURISTIC_SECONDS)) for name in ("exact", "heuristic")
    )
    missed = found.objective - best.objective
    return {
        "status": str(found.status),
        "optimum_gap": best.gap,
        "excess_percent": 100 * missed / best.objective,
        "saving_missed_percent": 100 * missed / (problem.total_cost(problem.baseline) - best.objective),
        "other_ratios_percent": 100 * (found.plan.cycle_ratio != best.plan.cycle_ratio).mean(),
    }


def response_runs(problem) -> dict:
    """Measured from the exact method's bound, so neither figure is understated."""
    free = problem.without_limits
    once = free.domain.best(free.objective.priced(free.objective.value_and_marginal_costs(free.baseline)[1]))[0]
    found, best, free_best = (
        METHODS[name].run(each, MethodOptions(HEURISTIC_SECONDS))
        for name, each in (("lagrangian", problem), ("exact", problem), ("exact", free))
    )
    return {
        "one_response_percent": 100 * (free.total_cost(once) / free_best.bound - 1),
        "lagrangian_percent": 100 * (found.objective / best.bound - 1),
    }


def measure() -> tuple[pd.DataFrame, pd.DataFrame]:
    exact, heuristic = [], []
    for name, recipe in SUITE.items():
        prepared = prepare_instance(name)
        problem = prepared.problem
        assert (problem.budget is None) == (recipe.budget_share is None)
        case = {"case": name, "size": recipe.size, "congestion": recipe.congestion, "covers": str(prepared.covers)}
        runs = exact_runs(problem)
        exact += [case | {"budget_share": recipe.budget_share} | run for run in runs]
        heuristic.append(case | heuristic_run(problem) | response_runs(problem))
        report(name, ", ".join(f"{run['method']} gap {run['gap']:.0e}" for run in runs))
    return pd.DataFrame(exact), pd.DataFrame(heuristic)


def best_known(runs: pd.DataFrame) -> pd.DataFrame:
    own = runs[runs["method"] == "exact"].set_index("case")
    return pd.DataFrame(
        {"covers": own["covers"], "best_cost": runs.groupby("case")["cost"].min(), "cost_bound": own["bound"]}
    )


def answer(runs: pd.DataFrame, heuristic: pd.DataFrame) -> None:
    figures = ["excess_percent", "saving_missed_percent", "other_ratios_percent"]
    for by in ("size", "congestion"):
        print(heuristic.groupby(by)[figures].agg(["median", "max"]).round(3).to_string())
    print(heuristic[["one_response_percent", "lagrangian_percent"]].agg(["median", "max"]).to_string())
    short = heuristic["excess_percent"] > 100 * PROVEN_GAP
    report(f"heuristic more than {PROVEN_GAP:g} above the optimum", f"{short.sum()} of {len(short)}")
    report("how the heuristic ended", str(heuristic["status"].value_counts().to_dict()))
    report("largest gap of the optima that it is compared with", f"{heuristic['optimum_gap'].max():.0e}")
    runs = runs.assign(proven=runs["gap"] <= PROVEN_GAP, budget=runs["budget_share"].notna())
    print(f"Cases proven to {PROVEN_GAP:g} within {SECONDS} s, and the largest gap:")
    for figure, how in (("proven", "sum"), ("gap", "max")):
        print(runs.pivot_table(figure, "size", ["budget", "method"], how).to_string(float_format="{:.1e}".format))
    lowest = runs.groupby("case")["cost"].transform("min")
    report("bounds above a known plan's cost", str((runs["bound"] > lowest * (1 + 1e-6)).sum()))
    report("load average over the last five minutes", f"{os.getloadavg()[1]:.1f} on {os.cpu_count()} cores")


def main() -> None:
    runs, heuristic = measure()
    OUT.mkdir(parents=True, exist_ok=True)
    runs.to_csv(OUT / "exact.csv", index=False)
    heuristic.to_csv(OUT / "heuristic.csv", index=False)
    best_known(runs).to_csv(OUT / BEST_KNOWN.name, float_format="%.10g")
    answer(runs, heuristic)
    report("every run, and the best values found", str(OUT))
