"""The exact method's optimisation step against the heuristic's and SCIP's, on the same solved states."""

from dataclasses import replace

from benchmarks.measure import report, timed
from gridrcm.solvers.maintenance.methods import METHODS
from gridrcm.solvers.maintenance.solution import MethodOptions
from gridrcm.studies.clock import Clock
from gridrcm.studies.maintenance.prepared import prepare


def compare(case: str) -> None:
    with prepare(case, None, Clock(60)) as prepared:
        problem = prepared.problem
    seconds, found = {}, {}
    for name in ("exact", "heuristic", "minlp"):
        # replace() drops what an earlier repeat cached.
        seconds[name], found[name] = timed(lambda name=name: METHODS[name].run(replace(problem), MethodOptions(60)), 3)
    exact, scip = seconds["exact"], seconds["minlp"] - found["minlp"].build_seconds
    ratio = seconds["heuristic"] / exact
    report(
        f"{case}: heuristic against exact",
        f"{seconds['heuristic']:.3f} s against {exact:.4f} s, {ratio:.0f} times",
        "1",
        ratio >= 1,
    )
    gaps = f"gap {found['minlp'].gap:.1e} against {found['exact'].gap:.1e}"
    met = scip / exact >= 100 and found["exact"].gap <= found["minlp"].gap
    report(f"{case}: SCIP against exact", f"{scip:.2f} s, {scip / exact:.0f} times; {gaps}", "100", met)


def main() -> None:
    compare("rbts")
    compare("rts79")
