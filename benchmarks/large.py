"""Plans for PGLib-OPF's networks. Set LARGE_CASES to a folder that holds them, with reference prices for six.

NAME is a case folder and NAME_prices.csv has element, index, price and best_value; the two largest are .m files.
"""

import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import gridrcm
from benchmarks.measure import report, run_command, timed
from gridrcm.arrays import Bools
from gridrcm.models.maintenance.cycle import build_cycles
from gridrcm.models.reliability.outages import OutageGroups
from gridrcm.models.reliability.shedding import angles
from gridrcm.readers.grid import read_grid
from gridrcm.readers.maintenance import maintenance_case
from gridrcm.solvers.reliability.dispatch.full_lp import FullLp
from gridrcm.solvers.reliability.dispatch.neighbours import neighbours
from gridrcm.solvers.reliability.dispatch.single import CompactGrid
from gridrcm.solvers.reliability.running.runner import one_thread

PRICED = ("case118", "case300", "case500", "case793", "case1354", "case2000")
SEEDS = (0, 1, 2)
LARGEST = {"case2869_pegase": 60, "case9591_goc": 600}
ROUNDS, STATES = 3, 100
# The reference prices hold only under these.
PAPER = """ageing = "paper"
planned_outages = "random"
load_profile = "none"
current_interval_days = 365
current_cycle_ratio = 5
"""


@contextmanager
def _as_the_paper(case: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as scratch:
        for name in ("network.json", "components.csv"):
            shutil.copyfile(case / name, Path(scratch) / name)
        settings = (case / "case.toml").read_text(encoding="utf-8")
        (Path(scratch) / "case.toml").write_text(PAPER + settings, encoding="utf-8")
        yield Path(scratch)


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
            with _as_the_paper(folder / name) as case:
                answer, _, words = _maintain(case, "--seed", seed)
            rows = pd.DataFrame(answer["components"]).drop(columns="price").merge(prices, on=["element", "index"])
            excess = rows["own_cost"] + rows["price"] * rows["unavailability"] - rows["best_value"]
            loss = excess.sum() / answer["plan"]["total_cost"]
            report(f"{name}, seed {seed}", f"loss {loss:.3%}, {words}", "0.05 %", loss <= 5e-4)


def largest(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for name, limit in LARGEST.items():
            case = gridrcm.write_template(folder / f"{name}.m", Path(scratch) / name)
            answer, remaining, words = _maintain(case, "--time-limit", limit)
            met = remaining < 5e-3 and answer["seconds"] <= limit + 1 and answer["megabytes"] <= 4000
            report(name, words, f"0.5 % in {limit} s and 4 GB", met)


def compact_against_full_lp(folder: Path) -> None:
    """The LPs take turns. Each round has its own states, at today's practice, and one state's neighbours."""
    with _as_the_paper(folder / "case1354") as case:
        grid = read_grid(case, maintenance=True)
    cycles, groups = build_cycles(maintenance_case(grid)), OutageGroups(grid.network, grid.components.frame)
    today, solvers = (
        cycles.baseline.on(cycles.unavailability),
        (FullLp(grid.network, angles), CompactGrid(grid.network)),
    )

    def states(solver: FullLp | CompactGrid, outs: Bools) -> float:
        return sum(solver.shed_mw(groups.condition(out, 0) for out in outs))

    def differences(solver: FullLp | CompactGrid, outs: Bools) -> float:
        changes = groups.changes(outs[0], 0, np.arange(len(today)))
        return float(neighbours(solver, groups.condition(outs[0], 0), changes).solved.sum())

    for what, work in ((f"{STATES} states", states), ("all of a state's differences", differences)):
        rounds = []
        for round_ in range(ROUNDS):
            outs = np.random.default_rng(round_).random((STATES, len(today))) < today
            with one_thread():
                (full, expected), (compact, found) = (timed(partial(work, solver, outs)) for solver in solvers)
            np.testing.assert_allclose(found, expected, rtol=1e-6)
            rounds.append([full / compact, full, compact])
        ratio, full, compact = np.median(rounds, axis=0)
        report(f"case1354, {what}", f"{compact:.2f} s against the full LP's {full:.2f} s, {ratio:.1f} times")


def main() -> None:
    if "LARGE_CASES" not in os.environ:
        report("large grids", "skipped, since LARGE_CASES is not set")
        return
    for part in (compact_against_full_lp, losses, largest):
        part(Path(os.environ["LARGE_CASES"]).resolve())
