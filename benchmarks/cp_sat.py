"""OR-Tools CP-SAT beside the default method on `gms21`, each through `bench`, on one thread, for 60 s.

    python -m benchmarks.cp_sat [SECONDS]

It needs `pip install ortools`. CP-SAT runs in an interpreter of its own, since OR-Tools carries another build of HiGHS.
`ORTOOLS_PYTHON` may name one. It gets the problem's rules as they stand, and squares each week's reserve.
"""

import json
import os
import subprocess
import sys

import numpy as np

import gridrcm
from benchmarks.measure import report

SOLVE = """
import json, sys
from ortools.sat.python import cp_model

given, m = json.load(sys.stdin), cp_model.CpModel()
chosen = [m.new_bool_var("") for _ in range(given["edges"][-1])]
for first, end in zip(given["edges"], given["edges"][1:]):
    m.add_exactly_one(chosen[first:end])
for columns, amounts, most in given["rules"]:
    m.add(sum(a * chosen[c] for c, a in zip(columns, amounts)) <= most)
squares = []
for columns, amounts, reserve in given["weeks"]:
    left = m.new_int_var(0, reserve, "")
    m.add(left == reserve - sum(a * chosen[c] for c, a in zip(columns, amounts)))
    squares.append(m.new_int_var(0, reserve**2, ""))
    m.add_multiplication_equality(squares[-1], [left, left])
m.minimize(sum(squares))
solver = cp_model.CpSolver()
solver.parameters.max_time_in_seconds, solver.parameters.random_seed = given["seconds"], given["seed"]
solver.parameters.num_workers, solver.parameters.interleave_search = 1, True
is_found = solver.solve(m) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
print(json.dumps([c for c, x in enumerate(chosen) if solver.value(x)] if is_found else None))
"""
PYTHON = os.environ.get("ORTOOLS_PYTHON", sys.executable)


def by_row(amounts, limits):
    rows = amounts.T.tocsr()
    return [
        (rows[[i]].indices.tolist(), [round(a) for a in rows[[i]].data], round(limits[i])) for i in range(len(limits))
    ]


def cp_sat(problem, time_limit, seed):
    """For the reserve objective, with whole MW and whole crews."""
    table = problem.tables[0]
    out_mw = table.amounts.astype(float)
    out_mw.data = table.counts(table.amounts.data) @ table.class_mw
    given = {
        "edges": problem.column_edges.tolist(),
        "rules": by_row(problem.rules.amounts, problem.rules.upper),
        "weeks": by_row(out_mw, np.sqrt(table.values[:, 0])),
        "seconds": time_limit - 1,
        "seed": seed,
    }
    said = subprocess.run([PYTHON, "-c", SOLVE], input=json.dumps(given), capture_output=True, text=True, check=True)
    columns = json.loads(said.stdout)
    return columns and problem.starts(np.array(columns))


def main(seconds=60.0):
    if subprocess.run([PYTHON, "-c", "import ortools"], capture_output=True, check=False).returncode:
        report("CP-SAT", "not run, since OR-Tools is not installed")
        return
    gridrcm.register_method("cp-sat", cp_sat, problem="schedule")
    runs = gridrcm.bench("schedule", case="gms21", methods=["cp-sat", "combined"], time_limit=seconds).runs
    for run in runs.itertuples():
        report(
            run.solver, f"{run.objective:,.0f}, {run.gap:.3%} above the optimum, in {run.seconds:.0f} s {run.message}"
        )


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
