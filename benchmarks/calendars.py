"""Outage calendars: the test systems' best known values, and grids with their networks. See `large` for LARGE_CASES."""

import json
import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import gridrcm
from benchmarks.measure import report, run_command
from gridrcm.cases.builtin import DATA
from gridrcm.models.reliability.shedding import angles
from gridrcm.models.reliability.solved_states import Reliability
from gridrcm.readers.grid import read_grid
from gridrcm.solvers.reliability.dispatch.full_lp import FullLp

START = ("--start", "2029-01-01")
WEEKS = (*START, "--days", 364, "--period", "week")
SEEDS, JOBS = (0, 1, 2), 500


def _schedule(*arguments: object) -> tuple[dict, float, float]:
    seconds, megabytes, output = run_command("schedule", *arguments, "--json")
    return json.loads(output), seconds, megabytes


def best_known() -> None:
    for seed in SEEDS:
        found, seconds, _ = _schedule("rts79", *WEEKS, "--copper-plate", "--load-profile", "rts79", "--seed", seed)
        met = found["eens_mwh"] <= 1946.2 and found["gap"] <= 0.02 and seconds <= 61
        measured = f"{found['eens_mwh']:.3f} MWh, gap {found['gap']:.2%}, {seconds:.0f} s"
        report(f"RTS copper plate, seed {seed}", measured, "1,946.2 and 2 % in 60 s", met)
        found, seconds, _ = _schedule("gms21", *WEEKS, "--objective", "reserve", "--seed", seed)
        measured = f"{found['objective']:,.0f}, gap {found['gap']:.2%}, {seconds:.0f} s"
        report(
            f"gms21, seed {seed}",
            measured,
            "13,664,879 in 60 s",
            round(found["objective"]) == 13_664_879 and seconds <= 61,
        )


def _against_the_obvious(what: str, limit: float, *arguments: object) -> None:
    found, seconds, megabytes = _schedule(*arguments, *START, "--load-profile", "rts79", "--time-limit", limit)
    saved, error = found["obvious"]["eens_mwh"] - found["eens_mwh"], found["eens_saved_std_error"]
    measured = (
        f"{len(found['jobs'])} jobs on {len({job['name'] for job in found['jobs']})} components, "
        f"EENS {found['eens_mwh']:,.0f} ± {found['eens_std_error']:,.0f} MWh, which is "
        f"{saved:,.0f} ± {error:,.0f} below the obvious; gap {found['gap']:.0%}, {seconds:.0f} s, {megabytes:.0f} MB"
    )
    report(
        what,
        measured,
        f"three standard errors in {limit} s and 2 GB",
        saved > 3 * error and seconds <= limit + 1 and megabytes <= 2000,
    )


def rts_from_its_plan(folder: Path) -> None:
    """Each component was last served at a random time, such that its next job falls due within the year."""
    plan = gridrcm.maintain("rts79", load_profile="rts79")
    gridrcm.write_report(plan, folder / "plan")
    table, days = pd.read_csv(DATA / "rts79" / "components.csv"), plan.components["c_interval_days"]
    ago = days - np.random.default_rng(0).uniform(0, np.minimum(days, 330))
    table.assign(last_service=pd.Timestamp(START[1]) - pd.to_timedelta(ago.round(), "D")).to_csv(
        folder / "dated.csv", index=False
    )
    arguments = "rts79", "--components", folder / "dated.csv", "--plan", folder / "plan"
    _against_the_obvious("RTS with its network, from its plan, by day", 60, *arguments)


def five_hundred_jobs(folder: Path) -> None:
    """Each job takes a component's service time, in a window of 90 days that opens at a random date."""
    if "LARGE_CASES" not in os.environ:
        report("case500", "skipped, since LARGE_CASES is not set")
        return
    case, random = Path(os.environ["LARGE_CASES"]) / "case500", np.random.default_rng(0)
    rows = pd.read_csv(case / "components.csv").sample(JOBS, random_state=0)
    opens = pd.Timestamp(START[1]) + pd.to_timedelta(random.integers(0, 265, JOBS), "D")
    jobs = rows[["element", "index"]].assign(
        job=rows["name"],
        duration_days=np.ceil(rows["c_hours"] / 24),
        earliest_start=opens,
        latest_start=opens + pd.Timedelta(days=90),
    )
    jobs.to_csv(folder / "jobs.csv", index=False)
    _against_the_obvious("case500, by day", 300, case, "--jobs", folder / "jobs.csv")


def _avoidable_violations(jobs: pd.DataFrame) -> int:
    """The avoidable violations of a weekly calendar, by the Pyomo model alone, with no screen and no cut."""
    grid = read_grid("rts79", load_profile="rts79")
    groups, lp = Reliability.copper_plate(grid).groups, FullLp(grid.network, angles)
    weeks = grid.load_curve.hourly.reshape(52, -1)
    peaks, each = weeks.argmax(axis=1) + 168 * np.arange(52), np.eye(len(jobs), dtype=bool)
    first = (pd.to_datetime(jobs["start"]) - pd.Timestamp(START[1])).dt.days.to_numpy() // 7
    spans = [range(start, start + days // 7) for start, days in zip(first, jobs["days"], strict=True)]

    def sheds_more(out: np.ndarray, week: int, lost: int) -> bool:
        with_jobs, without = lp.shed_mw(
            groups.condition(state, peaks[week]) for state in (out | each[lost], each[lost])
        )
        return with_jobs > without + 0.01

    def is_forced(job: int, lost: int) -> bool:
        fails = np.array([sheds_more(each[job], week, lost) for week in range(52)])
        return bool(np.lib.stride_tricks.sliding_window_view(fails, len(spans[job])).any(axis=1).all())

    count = 0
    for week in range(52):
        out = np.array([week in span for span in spans])
        for lost in (k for k in np.flatnonzero(~out) if sheds_more(out, week, k)):
            alone = (job for job in np.flatnonzero(out) if sheds_more(each[job], week, lost))
            count += not any(is_forced(job, lost) for job in alone)
    return count


def rts_with_every_branch(folder: Path) -> None:
    """A job on each component, in the table's order: the units' own, and a week on each branch."""
    table, units = (pd.read_csv(DATA / "rts79" / f"{name}.csv") for name in ("components", "jobs"))
    jobs = table[["name", "element", "index"]].merge(units.drop(columns="job"), how="left").fillna({"duration_days": 7})
    jobs.rename(columns={"name": "job"}).to_csv(folder / "all.csv", index=False)
    common = {"start": START[1], "period": "week", "load_profile": "rts79", "security": "off", "samples": 200_000}
    fresh = []
    for seed in SEEDS:
        options = "--jobs", folder / "all.csv", "--load-profile", "rts79", "--security", "keep", "--seed", seed
        found, seconds, _ = _schedule("rts79", *WEEKS, *options)
        dated, error = pd.DataFrame(found["jobs"]), found["eens_std_error"] / found["eens_mwh"]
        avoidable = _avoidable_violations(dated)
        fresh.append(gridrcm.schedule("rts79", jobs=dated, seed=99, **common).eens_mwh)
        measured = (
            f"{avoidable} avoidable violations, EENS {found['eens_mwh']:,.0f} ± {error:.1%}, gap {found['gap']:.1%}, "
            f"{found['remaining_saving']:.1f} MWh still missed, {seconds:.0f} s"
        )
        met = not avoidable and error <= 0.02 and seconds <= 61
        report(f"RTS, 70 jobs under N-1, seed {seed}", measured, "none, and 2 % in 60 s", met)
    spread = max(fresh) / min(fresh) - 1
    report("Those calendars on common states", f"{np.round(fresh)} MWh, {spread:.1%} apart", "3 %", spread <= 0.03)


def main() -> None:
    best_known()
    with tempfile.TemporaryDirectory() as folder:
        rts_with_every_branch(Path(folder))
        rts_from_its_plan(Path(folder))
        five_hundred_jobs(Path(folder))
