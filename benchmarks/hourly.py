"""RTS-GMLC by the hour, with its network. Set RTS_GMLC to a folder with its tables and their series as profiles.csv."""

import json
import os
from pathlib import Path

import numpy as np

from benchmarks.measure import report, run_command
from gridrcm.cases.grid import Grid
from gridrcm.readers.grid import read_grid
from gridrcm.solvers.reliability.assess import AssessmentOptions, assess

# The load at which the system loses load for about a day in ten years.
LOAD_SCALE, TARGET_ERROR, SEEDS, REFERENCE_DRAWS = 1.1645, 0.02, 20, 600_000
MONEY = ("--lost-load-cost", 0.05, "--labour-cost", 0.012)
PAPER = ("--ageing", "paper", "--planned-outages", "random")


def _eens(grid: Grid, options: AssessmentOptions) -> tuple[float, float]:
    forced = grid.components.frame["forced_outage_rate"].to_numpy(float)
    with assess(grid, options) as assessment:
        assessment.solve(forced[None], np.inf)
        found = assessment.indices(forced[None], np.inf)
    return found.eens_mwh[0], found.eens_error[0]


def errors(folder: Path) -> None:
    grid = read_grid(folder, load_scale=LOAD_SCALE)
    truth, error = _eens(grid, AssessmentOptions(samples=REFERENCE_DRAWS, seed=SEEDS))
    found = np.array([_eens(grid, AssessmentOptions(target_error=TARGET_ERROR, seed=seed)) for seed in range(SEEDS)])
    scores = (found[:, 0] - truth) / np.hypot(found[:, 1], error)
    spread, within = np.sqrt(np.mean(scores**2)), np.count_nonzero(np.abs(scores) < 2)
    report(f"{SEEDS} seeds about {truth:.1f} ± {error:.1f} MWh", f"{spread:.2f} standard errors off, {within} within 2")


def speed(folder: Path) -> None:
    for study, options in (("adequacy", ("--target-error", TARGET_ERROR)), ("maintain", MONEY + PAPER)):
        seconds, megabytes, output = run_command(study, folder, "--load-scale", LOAD_SCALE, "--json", *options)
        figures = (answer := json.loads(output)).get("plan", answer)
        error = figures["eens_std_error"] / figures["eens_mwh"]
        met = seconds <= 60 and megabytes <= 1_000 and (error <= TARGET_ERROR or study == "maintain")
        report(study, f"EENS ± {error:.1%} in {seconds:.1f} s and {megabytes:.0f} MB", "60 s and 1 GB", met)


def main() -> None:
    if "RTS_GMLC" not in os.environ:
        report("hourly profiles", "skipped, since RTS_GMLC is not set")
        return
    for part in (speed, errors):
        part(Path(os.environ["RTS_GMLC"]).resolve())
