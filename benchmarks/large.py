"""Plans for PGLib-OPF's networks. Set LARGE_CASES to a folder that holds them, with reference prices for four.

NAME is a case folder and NAME_prices.csv has element, index, price and best_value; the two largest are .m files.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import gridrcm
from benchmarks.measure import report, run_command
from gridrcm.cases.grid import read_grid
from gridrcm.cases.maintenance import maintenance_case
from gridrcm.models.maintenance.cycle import build_cycles

PRICED, SEEDS = ("case118", "case300", "case500", "case1354"), (0, 1, 2)
LARGEST = {"case2869_pegase": 60, "case9591_goc": 600}
RELEASE, ROUNDS, STATES = "b79261e", 5, 100


def _maintain(case: Path, *options: object) -> tuple[dict, float, str]:
    seconds, megabytes, output = run_command("maintain", case, "--json", *options)
    answer = json.loads(output)
    remaining = (
        np.nan if answer["remaining_saving"] is None else answer["remaining_saving"] / answer["plan"]["total_cost"]
    )
    words = (
        f"remaining {remaining:.3%}, saving {answer['saving']:,.0f} ± {answer['saving_check']['std_error']:,.0f}, "
        f"{len(answer['components']):,} components, {answer['states']:,} states, {seconds:.1f} s, {megabytes:.0f} MB"
    )
    return answer | {"seconds": seconds, "megabytes": megabytes}, remaining, words


def losses(folder: Path) -> None:
    for name in PRICED:
        prices = pd.read_csv(folder / f"{name}_prices.csv")
        for seed in SEEDS:
            answer, _, words = _maintain(folder / name, "--seed", seed)
            rows = pd.DataFrame(answer["components"]).drop(columns="price").merge(prices, on=["element", "index"])
            excess = rows["own_cost"] + rows["price"] * rows["unavailability"] - rows["best_value"]
            loss = excess.sum() / answer["plan"]["total_cost"]
            report(f"{name}, seed {seed}", f"loss {loss:.3%}, {words}", "0.1 %", loss <= 1e-3)


def largest(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for name, limit in LARGEST.items():
            case = gridrcm.write_template(folder / f"{name}.m", Path(scratch) / name)
            answer, remaining, words = _maintain(case, "--time-limit", limit)
            met = remaining < 5e-3 and answer["seconds"] <= limit + 1 and answer["megabytes"] <= 4000
            report(name, words, f"0.5 % in {limit} s and 4 GB", met)


def against_the_release(folder: Path) -> None:
    """The engines take turns. Each round has its own states, at today's practice, and one state's neighbours."""
    case, ratios = folder / "case1354", []
    cycles = build_cycles(maintenance_case(read_grid(case, maintenance=True)))
    today, root = cycles.baseline.on(cycles.unavailability), Path(__file__).parents[1]
    with tempfile.TemporaryDirectory() as scratch:
        source = subprocess.run(["git", "archive", RELEASE, "gridrcm"], cwd=root, capture_output=True, check=True)
        subprocess.run(["tar", "-x", "-C", scratch], input=source.stdout, check=True)
        for round_ in range(ROUNDS):
            np.save(
                saved := Path(scratch) / "states.npy",
                np.random.default_rng(round_).random((STATES, len(today))) < today,
            )
            old, new = (_time(*engine, case, saved) for engine in (("released", scratch), ("present", root)))
            np.testing.assert_allclose(new[:, 1], old[:, 1], rtol=1e-6)
            ratios.append([old[:, 0] / new[:, 0], old[:, 0], new[:, 0]])
    for i, (what, target) in enumerate(((f"{STATES} states", 5), ("all of a state's differences", 50))):
        ratio, before, now = (statistics.median(row[part][i] for row in ratios) for part in range(3))
        report(
            f"case1354, {what}",
            f"{now:.2f} s against {before:.2f} s, {ratio:.1f} times",
            f"{target} times",
            ratio >= target,
        )


def _time(engine: str, source: str | Path, case: Path, saved: Path) -> np.ndarray:
    command = [sys.executable, "-P", str(Path(__file__).with_name("large_engines.py")), engine, str(case), str(saved)]
    done = subprocess.run(command, env=os.environ | {"PYTHONPATH": str(source)}, capture_output=True, check=True)
    return np.array(json.loads(done.stdout))


def main() -> None:
    if "LARGE_CASES" not in os.environ:
        report("large grids", "skipped, since LARGE_CASES is not set")
        return
    for part in (against_the_release, losses, largest):
        part(Path(os.environ["LARGE_CASES"]).resolve())
