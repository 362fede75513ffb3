"""Formulations and solvers, cold and warm, beside the published heuristic and the exact method.

`table`: `bench` runs each once for 10 s, on one thread, on the suite's less congested grids of 6, 10, 14 and 20
components, each with no budget and with 0.8 of today's spending. The heuristic takes no budget.
`lists`: the option MILP with HiGHS, cold, for 30 s on every case of the suite, and for 5 s on the two fitted examples.

`python -m benchmarks.methods PART` runs one of them.
"""

import logging
import sys
import tempfile
from pathlib import Path

import pandas as pd

import gridrcm
from benchmarks.measure import report
from gridrcm.cases.builtin import SUITE_NAMES

CASES = [f"suite-{number:02}" for number in (1, 2, 7, 8, 13, 14, 19, 20)]
MODELS = {"plain": "scip", "tight": "scip", "options": "highs", "fixed-ratios": "ipopt"}
SECONDS, LIST_SECONDS, FITTED_SECONDS = 10, 30, 5
EXAMPLES = Path(__file__).parents[1] / "examples"
OUT = Path("build") / "methods"


def runs_of(cases, time_limit, start="cold", **chosen):
    runs = gridrcm.bench("maintain", case=cases, time_limit=time_limit, warm=start == "warm", **chosen).runs
    return runs[runs["status"] != "not_applicable"].assign(start=start)


def table():
    parts = [runs_of(CASES, SECONDS, methods=["exact", "heuristic"])]
    for start in ("cold", "warm"):
        parts += [runs_of(CASES, SECONDS, start, formulations=name, solvers=solver) for name, solver in MODELS.items()]
    runs = pd.concat(parts)
    runs.to_csv(OUT / "table.csv", index=False)
    runs["above"] = 100 * (runs["objective"] / runs["best_known"] - 1)
    runs["below"] = 100 * (1 - runs["bound"] / runs["best_known"])
    runs["is_optimal"] = runs["status"] == "optimal"
    summary = runs.groupby(["formulation", "solver", "start"], sort=False).agg(
        cases=("case", "size"),
        with_plan=("objective", "count"),
        optimal=("is_optimal", "sum"),
        median_above=("above", "median"),
        most_above=("above", "max"),
        with_bound=("bound", "count"),
        median_below=("below", "median"),
        median_seconds=("seconds", "median"),
    )
    print(summary.to_string(float_format="{:.3g}".format))
    report("contradictions", str(runs["contradiction"].astype(bool).sum()))


def fitted_examples(folder):
    records = gridrcm.export_case("rbts-records", folder / "records")
    gridrcm.fit(records, into=records)
    valley = gridrcm.write_template(EXAMPLES / "valley.m", folder / "valley")
    components = pd.read_csv(valley / "components.csv")
    components["asset"] = ["H1", "T2", "H2", "T1", "L12", "L13", "L23", "L34", "L25"]
    components.to_csv(valley / "components.csv", index=False)
    gridrcm.fit(EXAMPLES / "valley_log", into=valley)
    return [str(records), str(valley)]


def lists():
    milp = {"formulations": "options", "solvers": "highs"}
    with tempfile.TemporaryDirectory() as folder:
        cases = fitted_examples(Path(folder))
        for outages in ("scheduled", "random"):
            for run in runs_of(cases, FITTED_SECONDS, planned_outages=outages, **milp).itertuples():
                measured = f"{run.status} in {run.seconds:.2f} s"
                report(f"{Path(run.case).name}, {outages}", measured, "optimal in 5 s", run.status == "optimal")
    runs = runs_of(list(SUITE_NAMES), LIST_SECONDS, **milp)
    runs.to_csv(OUT / "lists.csv", index=False)
    above = 100 * (runs["objective"] / runs["best_known"] - 1)
    is_near = above <= 0.02
    report("within 0.02 % of exact", f"{is_near.sum()} of {len(runs)}", "all", bool(is_near.all()))
    report("lists proven", f"{(runs['status'] == 'optimal').sum()}; median {runs['seconds'].median():.1f} s")
    print(runs.assign(above=above)[~is_near][["case", "status", "above", "proven_gap"]].to_string())


def main(parts=("table", "lists")):
    OUT.mkdir(parents=True, exist_ok=True)
    for part in parts:
        {"table": table, "lists": lists}[part]()


if __name__ == "__main__":
    logging.getLogger("gridrcm").setLevel(logging.ERROR)
    main(sys.argv[1:] or ("table", "lists"))
