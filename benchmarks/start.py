"""Start-up time, and the whole main job against pandapower's DC OPF."""

import logging

import numpy as np
import pandapower as pp

from benchmarks.measure import report, run_command, run_python, timed
from gridrcm.cases.builtin import DATA

OPF_CALLS = 45
ROUNDS = 7


def help_text() -> None:
    bare, ours = (
        min(run()[0] for _ in range(7)) for run in (lambda: run_python("-c", "pass"), lambda: run_command("--help"))
    )
    report("gridrcm --help", f"{ours:.2f} s; an empty interpreter {bare:.2f} s", "0.5 s", ours <= 0.5)


def whole_command() -> None:
    logging.getLogger("pandapower").setLevel(logging.ERROR)
    net = pp.from_json(str(DATA / "rts79" / "network.json"))
    pp.create_poly_costs(net, net.gen.index, "gen", np.linspace(10, 40, len(net.gen)))
    pp.rundcopp(net)
    # Turn by turn, so that a drift in the machine's speed falls on both alike.
    rounds = [
        (timed(lambda: [pp.rundcopp(net) for _ in range(OPF_CALLS)])[0], *run_command("maintain", "rts79")[:2])
        for _ in range(ROUNDS)
    ]
    opf, seconds, megabytes = np.median(rounds, axis=0)
    report(
        "gridrcm maintain rts79",
        f"{seconds:.1f} s; {OPF_CALLS} rundcopp {opf:.1f} s; ratio {seconds / opf:.2f}",
        "1",
        seconds <= opf,
    )
    report("its peak memory", f"{megabytes:.0f} MB", "1,000 MB", megabytes < 1000)


def main() -> None:
    help_text()
    whole_command()
