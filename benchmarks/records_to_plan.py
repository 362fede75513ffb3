"""Plans made from simulated records, judged by what they save under the hazard that made the records.

`python -m benchmarks.records_to_plan --help` shows how to run a part of it.
"""

import argparse
import logging
import math
import os
import sys
import tempfile
import tomllib
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from unittest.mock import patch

import pandas as pd

import gridrcm
from benchmarks.hazards import INSIDE_FAMILY, TRUTHS, Component, System
from benchmarks.measure import medians, report, run_command, timed
from benchmarks.simulated_rbts import components, simulate_log, true_hazards
from gridrcm.cases.builtin import DATA
from gridrcm.studies.clock import Clock
from gridrcm.studies.maintenance.prepared import prepare

CASE, LOAD_PROFILE = "rbts-records", "rts79"
LOGS, SHARE_TARGETS = 12, {5: 0.45, 15: 0.58}
LARGE_LOGS, LARGE_YEARS, LARGE_COPIES = 5, 15, 25
PROCESSES = 2


def true_system(truth, eens):
    settings = tomllib.loads((DATA / CASE / "case.toml").read_text(encoding="utf-8"))
    parts = []
    for part, hazard in zip(components().itertuples(), true_hazards(truth), strict=True):
        hours = part.a_hours, part.c_hours, part.repair_hours
        # The table gives only a service's material; the other two are the documented defaults.
        materials = 2.5 * part.c_material_cost, part.c_material_cost, part.c_material_cost / 3
        costs = (cost + settings["labour_cost_per_hour"] * time for cost, time in zip(materials, hours, strict=True))
        parts.append(Component(hazard, hours, tuple(costs)))
    return System(parts, eens, settings["lost_load_cost_per_mwh"])


def _quiet():
    logging.getLogger("gridrcm").setLevel(logging.ERROR)


@contextmanager
def _pool():
    # A fresh interpreter reads this as it starts. Without it, the processes' threads fight for the cores.
    with (
        patch.dict(os.environ, OPENBLAS_NUM_THREADS="1"),
        ProcessPoolExecutor(PROCESSES, get_context("spawn"), _quiet) as pool,
    ):
        yield pool


def _plan_from_log(log, copies, **options):
    name, years, seed = log
    with tempfile.TemporaryDirectory() as folder:
        case = gridrcm.export_case(CASE, Path(folder) / "case")
        gridrcm.fit(*simulate_log(seed, years, copies, TRUTHS[name]), into=case)
        result = gridrcm.maintain(case, **options)
    return result.components.set_index("name").loc[components()["name"]], result.saving, result.saving_range


def outcomes(logs, load_profile, copies=1, **options):
    """A row for each (truth's name, years, seed): the savings of the plan that its log leads to."""
    rows = []
    with tempfile.TemporaryDirectory() as states, _pool() as pool:
        # The load shed in a state does not depend on the hazard, so every plan reuses the states solved here.
        grid = {"load_profile": load_profile, "states": states}
        with prepare(CASE, None, Clock(60), **grid) as prepared:
            assert list(prepared.problem.names) == list(components()["name"])
        plans = pool.map(partial(_plan_from_log, copies=copies, **grid, **options), logs)
        systems = {name: true_system(TRUTHS[name], prepared.problem.eens) for name in {log[0] for log in logs}}
        least = {name: system.least_cost() for name, system in systems.items()}
        for (name, years, _), (table, promised, doubt) in zip(logs, plans, strict=True):
            today = systems[name].cost(table["current_interval_days"], table["current_cycle_ratio"])
            delivered = today - systems[name].cost(table["c_interval_days"], table["cycle_ratio"])
            # A plan with no range counts as a miss.
            is_covered = doubt is not None and doubt.low <= delivered <= doubt.high
            rows.append((name, years, promised, delivered, today - least[name], is_covered))
    table = pd.DataFrame(rows, columns=["truth", "years", "promised", "delivered", "possible", "is_covered"])
    # Keeping today's practice loses nothing, whatever the rounding.
    return table.assign(share=table["delivered"] / table["possible"], loses=table["delivered"] < -1e-6)


def _count(flags):
    return f"{flags.sum()} of {len(flags)}, {flags.mean():.1%}"


def own_records(load_profile=LOAD_PROFILE, names=tuple(TRUTHS), spans=tuple(SHARE_TARGETS), count=LOGS):
    """The RBTS's own 20 assets, with every default."""
    # No two logs share their random numbers, and a part of the benchmark gets the same logs as the whole.
    logs = [
        (name, years, (list(TRUTHS).index(name), years, k)) for years in spans for name in names for k in range(count)
    ]
    table = outcomes(logs, load_profile)
    for years, span in table.groupby("years"):
        for name, plans in span.groupby("truth", sort=False):
            report(
                f"{years} years, {name}",
                f"median {plans['share'].median():.0%} of a true saving of {plans['possible'].median():.1f}; "
                f"{plans['loses'].sum()} of {len(plans)} lose money, {plans['is_covered'].sum()} are in their range",
            )
        share, target = span.groupby("truth")["share"].median().mean(), SHARE_TARGETS[years]
        report(f"{years} years, mean of the median shares", f"{share:.1%}", f"{100 * target:.0f} %", share >= target)
    report("plans that lose money", _count(table["loses"]), "at most 8 %", table["loses"].mean() <= 0.08)
    delivered, promised = table["delivered"].sum(), table["promised"].sum()
    measured = f"{delivered:,.0f} / {promised:,.0f} = {delivered / promised:.2f}"
    report("delivered over promised", measured, "at least 0.75", delivered / promised >= 0.75)
    if len(covered := table["is_covered"][table["truth"].isin(INSIDE_FAMILY)]):
        what = "ranges that cover the delivered saving, inside the family"
        report(what, _count(covered), "at least 88 %", covered.mean() >= 0.88)
    return table


def large_log():
    """Caution must not waste good records. At constant peak, where plans from the best fit alone reached 85 %."""
    logs = [("mild", LARGE_YEARS, seed) for seed in range(LARGE_LOGS)]
    shares = outcomes(logs, "none", LARGE_COPIES, max_step=math.inf)["share"]
    median = shares.median()
    measured = f"median {median:.1%}, {shares.min():.1%} to {shares.max():.1%} over {LARGE_LOGS} logs"
    report(f"{LARGE_YEARS} years of {20 * LARGE_COPIES} assets, no step limit", measured, "85 %", median >= 0.85)


def speed(load_profile=LOAD_PROFILE):
    def command(case):
        return run_command("maintain", case, "--load-profile", load_profile)[0]

    def call(case):
        return timed(partial(gridrcm.maintain, case, load_profile=load_profile))[0]

    with tempfile.TemporaryDirectory() as folder:
        fitted = gridrcm.export_case(CASE, Path(folder) / "case")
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
    parser.add_argument("--hazards", nargs="+", choices=list(TRUTHS), default=list(TRUTHS))
    parser.add_argument("--years", nargs="+", type=int, choices=list(SHARE_TARGETS), default=list(SHARE_TARGETS))
    parser.add_argument("--logs", type=int, default=LOGS, help="for each hazard and number of years")
    parser.add_argument("--load-profile", choices=[LOAD_PROFILE, "none"], default=LOAD_PROFILE)
    asked = parser.parse_args(arguments)
    if "plans" in asked.parts:
        own_records(asked.load_profile, asked.hazards, asked.years, asked.logs)
    if "large" in asked.parts:
        large_log()
    if "speed" in asked.parts:
        speed(asked.load_profile)


if __name__ == "__main__":
    _quiet()
    main(sys.argv[1:])
