"""The fit: whether its intervals and verdicts hold, and its speed."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

import gridrcm
from benchmarks.fleets import simulate_fleet
from benchmarks.measure import medians, report, run_command, timed

FLEETS = 300
POWER_LAW, STEADY_PLUS_WEAR, AGELESS = (0.0, 0.2, 2.2, 0.4), (0.3, 0.02, 3.5, 0.4), (0.0, 0.6, 1.0, 0.4)
SURPYVAL = """
import statistics, sys, time
import pandas as pd
from surpyval.recurrent import CrowAMSAA

def run():
    began = time.perf_counter()
    table = pd.read_csv(sys.argv[1])
    model = CrowAMSAA.fit(table["age_years"], table["asset"], (table["event"] == "end").astype(int))
    return time.perf_counter() - began, model.params[1]

runs = [run() for _ in range(5)]
print(statistics.median(seconds for seconds, _ in runs), runs[0][1])
"""


def fit_fleets(truth, count, **options):
    """Fleets 0 to count − 1, each as a group of one table."""
    fleets = (simulate_fleet(seed, truth).assign(group=f"fleet {seed}") for seed in range(count))
    table = pd.concat(fleets, ignore_index=True)
    return gridrcm.fit(table.assign(asset=table["group"] + table["asset"]), **options).groups


def coverage(groups, name, truth):
    """A fleet with no interval counts as a miss."""
    return ((groups[f"{name}_low"] <= truth) & (truth <= groups[f"{name}_high"])).mean()


def intervals():
    for label, truth, hazard in (
        ("power-law", POWER_LAW, "auto"),
        ("steady-plus-wear", STEADY_PLUS_WEAR, "steady-plus-wear"),
        ("steady-plus-wear", STEADY_PLUS_WEAR, "auto"),
    ):
        groups = fit_fleets(truth, FLEETS, hazard=hazard)
        for name, value in (("beta", truth[2]), ("age_factor", truth[3])):
            share = coverage(groups, name, value)
            what = f"{FLEETS} {label} fleets of {groups['failures'].median():.0f} failures, --hazard {hazard}, {name}"
            report(what, f"{share:.1%} covered", "92 to 98 %", 0.92 <= share <= 0.98)
    report("verdicts on 100 fleets that do not age", str(dict(Counter(fit_fleets(AGELESS, 100)["verdict"]))))


def against_surpyval(folder):
    """Each reads the same file and fits a power law with no services, which is the model that they share."""
    python = os.environ.get("SURPYVAL_PYTHON", sys.executable)
    for assets in (30, 1000, 10_000):
        path = folder / "fleet.csv"
        table = simulate_fleet(0, POWER_LAW, assets, years=6.0, interval=np.inf, oldest_entry=0.0)
        table[table["event"] != "start"].to_csv(path, index=False)
        theirs = subprocess.run([python, "-c", SURPYVAL, path], capture_output=True, text=True)
        if theirs.returncode:
            report("SurPyval", f"not compared ({theirs.stderr.splitlines()[-1]}); install the bench extra")
            return
        their_seconds, their_beta = map(float, theirs.stdout.split())

        def work(path=path):
            return gridrcm.fit(path, hazard="power-law").groups.iloc[0]

        ours, seconds = work(), medians({"fit": lambda: timed(work)[0]}, 5)["fit"]
        measured = f"{seconds:.3f} s against {their_seconds:.3f} s; β {ours['beta']:.5f} and {their_beta:.5f}"
        report(f"{ours['failures']:,} failures, beside SurPyval", measured, "no slower", seconds <= their_seconds)


def million_events(folder):
    path = folder / "million.csv"
    table = simulate_fleet(0, STEADY_PLUS_WEAR, 31_000, years=25.0)
    table.to_csv(path, index=False)
    events = (~table["event"].isin(["start", "end"])).sum()
    runs = [run_command("fit", path, "--json") for _ in range(3)]
    seconds, megabytes = (statistics.median(run[at] for run in runs) for at in (0, 1))
    measured = f"{seconds:.1f} s, {megabytes:.0f} MB, β {json.loads(runs[0][2])['groups'][0]['beta']:.3f}"
    report(f"{events:,} events, the whole command", measured, "15 s and 1 GB", seconds <= 15 and megabytes <= 1000)


def main():
    intervals()
    with tempfile.TemporaryDirectory() as folder:
        against_surpyval(Path(folder))
        million_events(Path(folder))
