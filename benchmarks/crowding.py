"""What the charge on branches that are out together saves. Set LARGE_CASES to a folder that holds case118.

Each component has one job of a week, at any time of the year. Both searches have the same sampled costs and the same
seconds, with no N-1 test, and both calendars are evaluated on the same fresh states.
"""

import os
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from benchmarks.measure import report
from gridrcm.arrays import Ints
from gridrcm.models.reliability.copper_plate import ENERGY
from gridrcm.solvers.calendar.methods.combined import solve_combined
from gridrcm.solvers.calendar.on_grid import Checks, solve_on_grid
from gridrcm.solvers.calendar.population import Sweeper
from gridrcm.solvers.calendar.risk import CalendarRisk, SearchCosts
from gridrcm.solvers.calendar.solution import SearchOptions
from gridrcm.studies.calendar.inputs import read_calendar
from gridrcm.studies.calendar.schedule import calendar_risk
from gridrcm.studies.clock import Clock
from gridrcm.studies.states import StateSetup

SEEDS = (0, 1)
COSTS_SECONDS = 10
SEARCH_SECONDS = 5
EVALUATION_SECONDS = 9


@dataclass(frozen=True)
class RiskWithCosts(CalendarRisk):
    """Its costs are given, and not sampled again."""

    given: SearchCosts

    def prepare(self, deadline: float) -> SearchCosts:
        return self.given


def search(risk: CalendarRisk, costs: SearchCosts, seed: int) -> Ints:
    fixed = RiskWithCosts(risk.case, risk.periods, levels_reserve=False, given=costs)
    no_checks = Checks(dates=None, keeps=False, any_calendar=lambda _: None)
    return solve_on_grid(fixed, solve_combined, SearchOptions(Clock(SEARCH_SECONDS).deadline, seed), no_checks).starts


def compare(grid: Path, seed: int) -> None:
    setup = StateSetup.of({"load_profile": "rts79", "seed": seed, "workers": 1, "target_error": 0.002})
    names = setup.read(grid, None).components.frame["name"].tolist()
    jobs = pd.DataFrame({"job": [f"J{k}" for k in range(len(names))], "component": names, "duration_days": 7})
    case = read_calendar(grid, None, setup, jobs=jobs, start="2029-01-01", days=364, period="week")
    with calendar_risk(case, setup, levels_reserve=False) as risk:
        charged = risk.prepare(Clock(COSTS_SECONDS).deadline)
        uncharged = replace(charged, costs=replace(charged.costs, is_branch=None))
        Sweeper(charged.costs.problem)  # so that neither search pays for compiling
        calendars = [search(risk, charged, seed), search(risk, uncharged, seed)]
        _, indices = risk.evaluate(calendars, Clock(EVALUATION_SECONDS).deadline)
    with_mwh, without_mwh = indices.mean[..., ENERGY].sum(axis=1)
    branches_out = [risk.case.components_out(starts)[:, charged.costs.is_branch].sum(axis=1) for starts in calendars]
    most_with, most_without = (each.max() for each in branches_out)
    report(
        f"{grid.name}, {len(jobs)} jobs, seed {seed}",
        f"EENS {with_mwh:,.0f} MWh with the charge and {without_mwh:,.0f} without, "
        f"a difference of {without_mwh - with_mwh:,.0f} ± {indices.change_errors[1]:,.0f}; "
        f"at most {most_with} and {most_without} branches out at once",
    )


def main() -> None:
    if "LARGE_CASES" not in os.environ:
        report("crowding", "skipped, since LARGE_CASES is not set")
        return
    for seed in SEEDS:
        compare(Path(os.environ["LARGE_CASES"]) / "case118", seed)


if __name__ == "__main__":
    main()
