"""Plans made from simulated records, judged by what they save under the hazard that made the records.

Each log goes through `fit --into` and `maintain`, which are told the load and VOLL, and otherwise keep their defaults.
Every scenario has the same number of logs. A plan loses if, under the truth, it costs more than today's practice as
`maintain` reports it, by however little. Its share is its true saving over the true optimum's, with no step limit.

`python -m benchmarks.records_to_plan --help` shows how to run a part of it. Try a new rule with another --seed.
"""

import argparse
import logging
import math
import sys
import tempfile
from dataclasses import dataclass
from functools import partial
from itertools import cycle, islice
from pathlib import Path

import pandas as pd

import gridrcm
from benchmarks.hazards import INSIDE_FAMILY, OTHER_TRUTHS, TRUTHS, steady_plus_wear
from benchmarks.measure import medians, report, run_command, timed
from benchmarks.true_fleets import FiveUnits, Rbts

LOGS = 36
MOST_LOSING = 0.07
LARGE_LOGS = 5
# Keeping today's practice loses nothing, whatever the rounding. A share of today's cost.
ROUNDING = 1e-9
OUT = Path("build") / "records_to_plan.csv"


@dataclass(frozen=True)
class Scenario:
    """The logs take the `truths` in turn. Their intervals differ from the usual one by up to the share `scatter`."""

    fleet: Rbts | FiveUnits
    truths: dict
    years: int
    scatter: float
    load_profile: str
    lost_load_cost: float


WEARING_UNIT = {"wearing unit": [steady_plus_wear(1.8, 0.9, 2.5, 0.2)]}
# These were fixed before any plan was judged: do not tune them. A scenario's place seeds its logs, so add at the end.
SCENARIOS = {
    "short-log": Scenario(Rbts(), TRUTHS, years=5, scatter=0.5, load_profile="rts79", lost_load_cost=0.05),
    "long-log": Scenario(Rbts(), TRUTHS, years=15, scatter=0.5, load_profile="rts79", lost_load_cost=0.05),
    "regular": Scenario(Rbts(), OTHER_TRUTHS, years=5, scatter=0.15, load_profile="none", lost_load_cost=0.05),
    "dear": Scenario(Rbts(), TRUTHS, years=10, scatter=0.15, load_profile="rts79", lost_load_cost=5),
    "near-optimum": Scenario(
        FiveUnits(365, 5), WEARING_UNIT, years=10, scatter=0, load_profile="rts79", lost_load_cost=5000
    ),
    "nearer-optimum": Scenario(
        FiveUnits(300, 8), WEARING_UNIT, years=10, scatter=0, load_profile="rts79", lost_load_cost=5000
    ),
}


def judged(result, system, names):
    """Today's true cost, and what the plan promises and delivers."""
    plan = result.components.set_index("name").loc[list(names)]
    today = system.cost(plan["current_interval_days"], plan["current_cycle_ratio"])
    delivered = today - system.cost(plan["c_interval_days"], plan["cycle_ratio"])
    rounding = ROUNDING * today
    doubt = result.saving_range
    return {
        "today": today,
        "promised": result.saving,
        "delivered": delivered,
        "loses": delivered < -rounding,
        "keeps_today": abs(delivered) <= rounding,
        # A plan with no range counts as a miss.
        "is_covered": doubt is not None and doubt.low - rounding <= delivered <= doubt.high + rounding,
    }


def outcomes(scenario, seeds, variants, **log_options):
    """A row for each seed's log and each variant, which names some options of `maintain`."""
    fleet = scenario.fleet
    stated = {"load_profile": scenario.load_profile, "lost_load_cost": scenario.lost_load_cost}
    truths = dict(islice(scenario.truths.items(), len(seeds)))
    systems = {name: fleet.system(truth, **stated) for name, truth in truths.items()}
    least_costs = {name: system.least_cost() for name, system in systems.items()}
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        # The load shed in a state does not depend on the hazard, so the plans share their solved states.
        states = Path(folder) / "states"
        for number, (seed, name) in enumerate(zip(seeds, cycle(truths))):
            case = fleet.write_case(Path(folder) / str(number))
            gridrcm.fit(*fleet.log(seed, truths[name], scenario.years, scenario.scatter, **log_options), into=case)
            for variant, options in variants.items():
                result = gridrcm.maintain(case, states=states, **stated, **options)
                row = {"variant": variant, "truth": name, "log": number} | judged(result, systems[name], fleet.names)
                rows.append(row | {"possible": row["today"] - least_costs[name]})
    table = pd.DataFrame(rows)
    return table.assign(share=table["delivered"] / table["possible"])


def _count(flags):
    return f"{flags.sum()} of {len(flags)}, {flags.mean():.1%}"


def _kept_promise(plans):
    """Scenarios differ in size and currency, so each saving counts as a share of today's cost."""
    return (plans["delivered"] / plans["today"]).sum() / (plans["promised"] / plans["today"]).sum()


def report_scenario(name, plans):
    possible = (plans["possible"] / plans["today"]).median()
    worst = (plans["delivered"] / plans["today"]).min()
    report(
        name,
        f"median share {plans['share'].median():.0%} of a possible saving of {possible:.1%}; "
        f"{plans['loses'].sum()} of {len(plans)} lose, {plans['keeps_today'].sum()} keep today's practice; "
        f"the worst saves {worst:.1%}; delivered over promised {_kept_promise(plans):.2f}; "
        f"{plans['is_covered'].sum()} are in their range",
    )


def report_whole(variant, plans):
    share = plans.groupby("scenario")["share"].median().mean()
    report(f"{variant}, mean of the scenarios' median shares", f"{share:.1%}")
    is_met = plans["loses"].mean() <= MOST_LOSING
    report(f"{variant}, plans that lose money", _count(plans["loses"]), f"at most {MOST_LOSING:.0%}", is_met)
    kept = _kept_promise(plans)
    report(f"{variant}, delivered over promised", f"{kept:.2f}", "at least 0.75", kept >= 0.75)
    report(f"{variant}, ranges that hold the delivered saving", _count(plans["is_covered"]))
    covered = plans["is_covered"][plans["truth"].isin(INSIDE_FAMILY | WEARING_UNIT)]
    if len(covered):
        report(f"{variant}, the same inside the family", _count(covered), "at least 88 %", covered.mean() >= 0.88)


def own_records(names, count, seed, cautions):
    variants = {"defaults": {}} | {f"caution {caution:g}": {"caution": caution} for caution in cautions}
    tables = []
    for name in names:
        # No two logs share their random numbers, and a part of the benchmark gets the same logs as the whole.
        seeds = [(seed, list(SCENARIOS).index(name), number) for number in range(count)]
        table = outcomes(SCENARIOS[name], seeds, variants).assign(scenario=name)
        for variant, plans in table.groupby("variant", sort=False):
            report_scenario(f"{variant}, {name}", plans)
        tables.append(table)
    table = pd.concat(tables)
    for variant, plans in table.groupby("variant", sort=False):
        report_whole(variant, plans)
    OUT.parent.mkdir(exist_ok=True)
    table.to_csv(OUT, index=False)
    report("every plan", str(OUT))


def large_log():
    """Caution must not waste good records. At constant peak, where plans from the best fit alone reached 85 %."""
    truths = {"mild": TRUTHS["mild"]}
    scenario = Scenario(Rbts(), truths, years=15, scatter=0.5, load_profile="none", lost_load_cost=0.05)
    shares = outcomes(scenario, range(LARGE_LOGS), {"no step limit": {"max_step": math.inf}}, copies=25)["share"]
    median = shares.median()
    measured = f"median {median:.1%}, {shares.min():.1%} to {shares.max():.1%} over {LARGE_LOGS} logs"
    report("15 years of 500 assets, no step limit", measured, "85 %", median >= 0.85)


def speed():
    """Both cases get the same load and the same kind of planned outages, so that only the posterior differs."""

    def command(case):
        return run_command("maintain", case, "--load-profile", "rts79", "--planned-outages", "scheduled")[0]

    def call(case):
        return timed(partial(gridrcm.maintain, case, load_profile="rts79", planned_outages="scheduled"))[0]

    with tempfile.TemporaryDirectory() as folder:
        fitted = gridrcm.export_case("rbts-records", Path(folder) / "case")
        gridrcm.fit(fitted, into=fitted)
        for label, run in (("the whole command", command), ("in one process", call)):
            seconds = medians({"fitted": partial(run, fitted), "plain": partial(run, "rbts")}, 5)
            ratio = seconds["fitted"] / seconds["plain"]
            measured = f"{seconds['fitted']:.2f} s / {seconds['plain']:.2f} s = {ratio:.2f}"
            report(f"maintain, fitted over plain, {label}", measured, "at most 1.5", ratio <= 1.5)


def main(arguments=()):
    parts = ["plans", "large", "speed"]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.records_to_plan")
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--scenarios", nargs="+", choices=list(SCENARIOS), default=list(SCENARIOS))
    parser.add_argument("--logs", type=int, default=LOGS, help="for each scenario")
    parser.add_argument("--seed", type=int, default=0, help="the published figures are for 0")
    parser.add_argument("--cautions", nargs="+", type=float, default=[], help="to compare with the default")
    asked = parser.parse_args(arguments)
    if "plans" in asked.parts:
        own_records(asked.scenarios, asked.logs, asked.seed, asked.cautions)
    if "large" in asked.parts:
        large_log()
    if "speed" in asked.parts:
        speed()


if __name__ == "__main__":
    logging.getLogger("gridrcm").setLevel(logging.ERROR)
    main(sys.argv[1:])
