"""The calendar suite: how far the greedy calendar, a short annealing and the default method are from the best known.

    python -m benchmarks.calendar_suite [CASE ...] [--time-limit SECONDS] [--seed N] [--renew]

GRIDRCM_CALENDAR_SECONDS also sets the time limit. `--renew` keeps any better calendar or bound in the shipped file.
"""

import argparse
import logging
import math
import os
import sys
from collections.abc import Sequence

import numpy as np
import pandas as pd

import gridrcm
from benchmarks.measure import report
from gridrcm.cases.calendar_suite import CALENDAR_SUITE, START
from gridrcm.errors import NoSolutionError
from gridrcm.models.reliability.copper_plate import ENERGY
from gridrcm.solvers.calendar.methods.catalogue import METHODS
from gridrcm.solvers.calendar.solution import SearchOptions
from gridrcm.studies.calendar.inputs import read_calendar
from gridrcm.studies.calendar.problem import BEST_KNOWN
from gridrcm.studies.calendar.schedule import calendar_risk
from gridrcm.studies.clock import Clock
from gridrcm.studies.states import StateSetup

HORIZON = {"start": START, "days": 364, "period": "week"}
SHORT_SECONDS, AIM_PERCENT = 1, 0.02
# The objective, whether on the copper plate, and the coupling.
CASES = {"gms21": ("reserve", True, "none"), "rts79": ("risk", True, "none")} | {
    name: (recipe.objective, recipe.copper_plate, recipe.coupling) for name, recipe in CALENDAR_SUITE.items()
}


def traits(case) -> dict:
    crews = [limit for limit in case.limits if limit.kind == "crew"]
    return {
        "jobs": len(case.jobs),
        "crew_tightness": round(
            max((c.used(case.due_date_starts).sum() / c.available.sum() for c in crews), default=0), 2
        ),
        "window_weeks": round(np.mean([len(job.starts) for job in case.jobs])),
        "exclusions": sum(limit.kind == "exclusion" for limit in case.limits),
    }


def measure(name: str, seconds: float, seed: int) -> tuple[dict, dict]:
    """A row for the file, and each method's objective, which is infinite where it kept no calendar within the rules."""
    objective, copper_plate, coupling = CASES[name]
    options = {"copper_plate": copper_plate, "load_profile": "rts79" if name == "rts79" else None, "seed": seed}
    setup, bound = StateSetup.of(options), -math.inf
    case = read_calendar(name, None, setup, **HORIZON)
    with calendar_risk(case, setup, objective == "reserve") as risk:
        problem = risk.prepare(math.inf).costs.problem
        found = {"greedy": METHODS["greedy"](problem, SearchOptions()).starts}
        found["short"] = METHODS["anneal"](problem, SearchOptions(Clock(SHORT_SECONDS).deadline, seed)).starts
        try:
            result = gridrcm.schedule(
                name, objective=objective, time_limit=seconds, security="off", **HORIZON, **options
            )
        except NoSolutionError:
            pass
        else:
            dates = pd.to_datetime(result.jobs.set_index("job")["start"])[[job.name for job in case.jobs]]
            found["default"] = ((dates - pd.Timestamp(START)).dt.days // 7).to_numpy()
            bound = bound if result.lower_bound is None else result.lower_bound
        values = dict.fromkeys(("greedy", "short", "default"), math.inf) | {
            method: risk.objective(starts, float(risk.evaluate([starts], math.inf)[1].mean[0, :, ENERGY].sum()))
            for method, starts in found.items()
            if starts is not None and problem.is_feasible(starts)
        }
    best = min(values, key=values.get)
    row = {"case": name, "objective": objective, "copper_plate": str(copper_plate).lower()}
    row |= {"best_known": values[best], "lower_bound": bound, "greedy": values["greedy"], **traits(case)}
    return row | {"coupling": coupling, "starts": " ".join(map(str, found[best]))}, values


def improved(old: dict, new: dict) -> dict:
    better = new if new["best_known"] < old["best_known"] * (1 - 1e-10) else old
    bound = min(np.fmax(old["lower_bound"], new["lower_bound"]), better["best_known"])
    return new | {"best_known": better["best_known"], "starts": better["starts"], "lower_bound": bound}


def read_known() -> dict[str, dict]:
    rows = pd.read_csv(BEST_KNOWN, dtype={"copper_plate": str}).to_dict("records") if BEST_KNOWN.exists() else []
    return {row["case"]: row for row in rows}


def renew(row: dict) -> None:
    known = read_known()
    known[row["case"]] = improved(known.get(row["case"], row), row)
    table = pd.DataFrame([known[name] for name in CASES if name in known])
    table.replace([math.inf, -math.inf], math.nan).to_csv(BEST_KNOWN, index=False, float_format="%.12g")


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*")
    parser.add_argument("--time-limit", type=float, default=os.environ.get("GRIDRCM_CALENDAR_SECONDS", "60"))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--renew", action="store_true")
    given, known, above = parser.parse_args(arguments), read_known(), {}
    if unknown := set(given.cases) - set(CASES):
        parser.error(f"unknown case {', '.join(unknown)}")
    for name in given.cases or CASES:
        row, values = measure(name, given.time_limit, given.seed)
        if given.renew and math.isfinite(row["best_known"]):
            renew(row)
        row = improved(known.get(name, row), row)
        above[name] = {key: 100 * (value / row["best_known"] - 1) for key, value in values.items()}
        gap = 100 * (1 - row["lower_bound"] / row["best_known"])
        report(name, ", ".join(f"{key} {value:+.3f} %" for key, value in above[name].items()) + f"; gap {gap:.2f} %")
    for method, percent in pd.DataFrame(above).iterrows():
        kept = percent[np.isfinite(percent)]
        report(
            method,
            f"keeps the rules on {len(kept)} of {len(percent)}; "
            f"within {AIM_PERCENT} % on {(kept <= AIM_PERCENT).sum()}; "
            f"median {kept.median():.3f} % above the best known, at most {kept.max():.3f} %",
        )


if __name__ == "__main__":
    logging.getLogger("gridrcm").setLevel(logging.ERROR)
    main(sys.argv[1:])
