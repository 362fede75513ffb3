"""RTE's ROADEF 2020 instances: the default method on three seeds, and HiGHS cold, judged by a separate checker.

    GRIDRCM_ROADEF=FOLDER python -m benchmarks.roadef [INSTANCE ...] [--only default|cold] [--seeds N ...]

The folder holds the instances, as A_01.json or A_01.json.xz. They are not a part of gridrcm.
"""

import argparse
import csv
import logging
import math
import os
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import gridrcm
from benchmarks import roadef_checker as checker
from benchmarks.measure import report, timed
from gridrcm.readers.roadef.best_known import BEST_KNOWN

# Each with the formulation that `schedule` chooses for it.
INSTANCES = dict.fromkeys(("A_01", "A_03", "A_07", "A_09", "A_10", "A_12"), "big-m") | {"A_08": "subsets"}
SECONDS, SEEDS = 60, (0, 1, 2)
# In per cent. The best known values have ten digits.
SAME, BOUND_TARGET = 1e-7, 3.5
PROOFS_TARGET = 6


def percent_above(path: Path, starts: dict[str, int], claimed: float, best: float) -> float:
    instance = checker.load(path)
    if faults := checker.faults(instance, starts):
        raise AssertionError(f"{path.name}: {faults[0]}")
    value = checker.objective(instance, starts)
    if not math.isclose(value, claimed, rel_tol=1e-9):
        raise AssertionError(f"{path.name}: gridrcm says {claimed}, and the checker {value}")
    return 100 * (value / best - 1)


def percent_below(bound: float | None, best: float) -> float:
    return math.nan if bound is None else max(100 * (1 - bound / best), 0)


def default_method(name: str, path: Path, best: float, seed: int) -> bool:
    """Whether it reached the best known value."""
    seconds, result = timed(lambda: gridrcm.schedule(path, seed=seed, time_limit=SECONDS))
    with tempfile.TemporaryDirectory() as folder:
        starts = checker.read_solution(gridrcm.write_report(result, folder) / "solution.txt")
    above = percent_above(path, starts, result.objective, best)
    bound = percent_below(result.lower_bound, best)
    report(f"{name}, seed {seed}", f"{above:+.7f} %, {result.status}, bound {bound:.3f} % below, {seconds:.1f} s")
    return above <= SAME


def cold(name: str, path: Path, best: float) -> tuple[bool, float]:
    """Whether HiGHS proved its answer, and how far its bound is below the best known value."""
    result = gridrcm.bench("schedule", case=path, formulations=INSTANCES[name], solvers="highs", time_limit=SECONDS)
    (run,) = result.runs.itertuples()
    above = math.nan
    if run.solution:
        starts = result.solutions[run.solution].set_index("job")["start_period"].to_dict()
        above = percent_above(path, starts, run.objective, best)
    bound = percent_below(run.bound, best)
    report(f"{name}, HiGHS cold", f"{above:+.7f} %, {run.status}, bound {bound:.3f} % below, {run.seconds:.1f} s")
    return run.status == "optimal", bound


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("instances", nargs="*")
    parser.add_argument("--only", choices=("default", "cold"))
    parser.add_argument("--seeds", type=int, nargs="+", default=SEEDS)
    given = parser.parse_args(arguments)
    if unknown := set(given.instances) - set(INSTANCES):
        parser.error(f"unknown instance {', '.join(unknown)}")
    if not (folder := os.environ.get("GRIDRCM_ROADEF")):
        report("skipped", "set GRIDRCM_ROADEF to the folder of RTE's instances")
        return
    paths = {name: next(Path(folder).glob(f"{name}.json*"), None) for name in given.instances or INSTANCES}
    if missing := [name for name, path in paths.items() if path is None]:
        parser.error(f"{folder} lacks {', '.join(missing)}")
    rows = csv.DictReader(BEST_KNOWN.read_text("utf-8").splitlines())
    best = {row["instance"]: float(row["best_known"]) for row in rows}
    if given.only != "cold":
        reached = [default_method(name, path, best[name], seed) for name, path in paths.items() for seed in given.seeds]
        report("runs that reach the best known value", f"{sum(reached)} of {len(reached)}", "all", all(reached))
    if given.only != "default":
        solved = {name: cold(name, path, best[name]) for name, path in paths.items()}
        proofs = sum(is_proven for is_proven, _ in solved.values())
        is_met = proofs >= PROOFS_TARGET if len(solved) == len(INSTANCES) else None
        report("proven by HiGHS, cold", f"{proofs} of {len(solved)}", str(PROOFS_TARGET), is_met)
        if "A_08" in solved:
            bound = solved["A_08"][1]
            report("bound on A_08", f"{bound:.2f} % below", f"{BOUND_TARGET} %", bound <= BOUND_TARGET)


if __name__ == "__main__":
    logging.getLogger("gridrcm").setLevel(logging.ERROR)
    main(sys.argv[1:])
