"""Load curves, RTS-GMLC and workers. Set RTS_GMLC to its SourceData folder."""

import json
import os
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import gridrcm
from benchmarks.measure import report, run_command, timed
from gridrcm.cases.builtin import DATA
from gridrcm.readers.grid.sources import open_grid

# A shared host's speed drifts, so long runs take turns and the best of each counts.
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


def workers(folder: Path) -> None:
    case = gridrcm.write_template("case300", folder / "workers")
    command = ("adequacy", case, "--samples", 1_200_000, "--time-limit", 1_000, "--json", "--workers")
    runs = [run_command(*command, count) for count in (1, 2) * ROUNDS]
    assert len({json.loads(output)["eens_mwh"] for *_, output in runs}) == 1
    one, two = (min(seconds for seconds, *_ in runs[first::2]) for first in (0, 1))
    # A shared host may not give both cores in full, so measure what it gives two runs that have nothing in common.
    part = ("adequacy", case, "--samples", 150_000, "--time-limit", 1_000)
    single = timed(lambda: run_command(*part), ROUNDS)[0]
    with ThreadPoolExecutor(2) as pool:
        pair, _ = timed(lambda: list(pool.map(lambda _: run_command(*part), range(2))), ROUNDS)
    report("the machine's own gain from a second process", f"{2 * single / pair:.2f} times")
    report(
        "case300, one worker against two",
        f"{one:.0f} s against {two:.0f} s, {one / two:.2f} times",
        "1.6",
        one / two >= 1.6,
    )


def main() -> None:
    load_curve()
    gmlc()
    with tempfile.TemporaryDirectory() as folder:
        workers(Path(folder))
