"""The exact method against the heuristic and SCIP: the optimisation step on the same states, and the whole command."""

import os
from dataclasses import replace
from functools import partial

from benchmarks.measure import medians, report, run_command, timed
from gridrcm.solvers.maintenance.methods.catalogue import METHODS
from gridrcm.solvers.maintenance.solution import MethodOptions
from gridrcm.studies.clock import Clock
from gridrcm.studies.maintenance.prepared import prepare

NAMES = ("exact", "heuristic", "minlp")
ROUNDS = 3
# Far more than any method needs, so that a busy machine cuts none of them short.
TIME_LIMIT = 300


def compare_steps(case: str) -> None:
    with prepare(case, None, Clock(TIME_LIMIT)) as prepared:
        problem = prepared.problem
    gaps = {}

    def step(name: str) -> float:
        # replace() drops what an earlier round cached.
        seconds, found = timed(lambda: METHODS[name].run(replace(problem), MethodOptions(TIME_LIMIT)))
        gaps[name] = found.gap
        return seconds - found.build_seconds

    exact, heuristic, scip = medians({name: partial(step, name) for name in NAMES}, ROUNDS).values()
    measured = f"{heuristic:.3f} s against {exact:.4f} s, {heuristic / exact:.0f} times"
    report(f"{case}, optimisation step: heuristic against exact", measured, "1", heuristic >= exact)
    measured = f"{scip:.2f} s, {scip / exact:.0f} times; gap {gaps['minlp']:.1e} against {gaps['exact']:.1e}"
    met = scip / exact >= 100 and gaps["exact"] <= gaps["minlp"]
    report(f"{case}, optimisation step: SCIP against exact", measured, "100", met)


def compare_commands(case: str) -> None:
    def command(name: str) -> float:
        return run_command("maintain", case, "--method", name, "--time-limit", TIME_LIMIT)[0]

    exact, heuristic, scip = medians({name: partial(command, name) for name in NAMES}, ROUNDS).values()
    for name, seconds in (("heuristic", heuristic), ("SCIP", scip)):
        measured = f"{seconds:.1f} s against {exact:.1f} s, {seconds / exact:.1f} times"
        report(f"{case}, whole command: {name} against exact", measured)


def main() -> None:
    for case in ("rbts", "rts79"):
        compare_steps(case)
        compare_commands(case)
    report("load average over the last five minutes", f"{os.getloadavg()[1]:.1f} on {os.cpu_count()} cores")
