"""Timing helpers, and the line that each benchmark prints."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from typing import Any


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The best time of some runs, and the last run's answer."""
    best = float("inf")
    for _ in range(repeats):
        began = time.perf_counter()
        answer = work()
        best = min(best, time.perf_counter() - began)
    return best, answer


def medians(works: Mapping[str, Callable[[], float]], rounds: int) -> dict[str, float]:
    """The median of the seconds that each work returns. They take turns, so a drift in speed falls on all alike."""
    seconds = [{name: work() for name, work in works.items()} for _ in range(rounds)]
    return {name: statistics.median(turn[name] for turn in seconds) for name in works}


def run_python(*arguments: object) -> tuple[float, float, str]:
    """Seconds, peak megabytes and output of a fresh interpreter, start-up included."""
    with tempfile.TemporaryFile("w+") as output:
        began = time.perf_counter()
        # A child inherits its parent's peak memory, so a small go-between starts it and reads its peak.
        starter = (
            "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
            "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
        )
        command = [sys.executable, "-S", "-c", starter, sys.executable, *map(str, arguments)]
        subprocess.run(command, stdout=output, stderr=subprocess.DEVNULL, check=True, env=os.environ)
        seconds = time.perf_counter() - began
        output.seek(0)
        text, _, peak = output.read().rstrip().rpartition("\n")
    return seconds, int(peak) / (1e6 if sys.platform == "darwin" else 1e3), text


def run_command(*arguments: object) -> tuple[float, float, str]:
    return run_python("-m", "gridrcm", *arguments)


def report(what: str, measured: str, target: str = "", met: bool | None = None) -> None:
    verdict = "" if met is None else f"  [target {target}: {'met' if met else 'MISSED'}]"
    print(f"{what}: {measured}{verdict}", flush=True)
