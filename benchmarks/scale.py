"""Load curves, RTS-GMLC and workers. Set RTS_GMLC to its SourceData folder."""

import json
import os
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import gridrcm
from benchmarks.measure import medians, report, run_command, timed
from gridrcm.cases.builtin import DATA
from gridrcm.readers.grid.sources import open_grid

# A shared host's speed drifts, so runs take turns.
ROUNDS = 3


def load_curve() -> None:
    run = partial(gridrcm.adequacy, open_grid("rts79").net, DATA / "rts79" / "components.csv")
    peak = timed(partial(run, load_profile="none"), 3)[0]
    curve = timed(partial(run, load_profile="rts79"), 3)[0]
    report(
        "RTS with its hourly curve, network already read",
        f"{curve:.2f} s against {peak:.2f} s, {curve / peak:.1f} times",
        "5",
        curve <= 5 * peak,
    )


def gmlc() -> None:
    if "RTS_GMLC" not in os.environ:
        report("RTS-GMLC", "skipped, since RTS_GMLC is not set")
        return
    at_peak = "--load-profile", "none", "--profiles", "none", "--capacity-credit", 0.25
    seconds, megabytes, output = run_command("adequacy", os.environ["RTS_GMLC"], *at_peak, "--json")
    answer = json.loads(output)
    error = answer["eens_std_error"] / answer["eens_mwh"]
    report(
        "RTS-GMLC at peak",
        f"{error:.2%} standard error in {seconds:.0f} s, {megabytes:.0f} MB",
        "1 % in 60 s",
        error <= 0.01 and seconds <= 60,
    )


def short_studies() -> None:
    """They must not pay for workers."""
    for command in (("adequacy", "rts79"), ("maintain", "rts79", "--planned-outages", "random")):
        default, one = _default_and_one_process(*command)
        measured = f"{default:.2f} s against {one:.2f} s, {default / one:.2f} of the time"
        report(f"{command[0]} rts79, the default against one process", measured, "at most 1.05", default <= 1.05 * one)


def long_study(folder: Path) -> None:
    case = gridrcm.write_template("case300", folder / "case300")
    study = ("adequacy", case, "--time-limit", 1_000, "--samples")
    default, one = _default_and_one_process(*study, 30_000)
    measured = f"{one:.0f} s against {default:.0f} s, {one / default:.2f} times"
    report("adequacy case300, one process against the default", measured, "1.6", one / default >= 1.6)
    # A shared host may not give both cores in full, so measure what it gives two runs that have nothing in common.
    separate_run = partial(run_command, *study, 3_000, "--workers", 1)
    single, _ = timed(separate_run, ROUNDS)
    with ThreadPoolExecutor(2) as pool:
        pair, _ = timed(lambda: list(pool.map(lambda _: separate_run(), range(2))), ROUNDS)
    report("the machine's own gain from a second process", f"{2 * single / pair:.2f} times")


def _default_and_one_process(*command: object) -> tuple[float, float]:
    """The median seconds of each. All runs must give the same EENS."""
    figures: set[float] = set()

    def seconds(*options: object) -> float:
        elapsed, _, output = run_command(*command, *options, "--json")
        result = json.loads(output)
        figures.add(result.get("plan", result)["eens_mwh"])
        return elapsed

    median = medians({"default": seconds, "one": partial(seconds, "--workers", 1)}, ROUNDS)
    assert len(figures) == 1
    return median["default"], median["one"]


def main() -> None:
    load_curve()
    gmlc()
    short_studies()
    with tempfile.TemporaryDirectory() as folder:
        long_study(Path(folder))
