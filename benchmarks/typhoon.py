"""A million sampled storms, and large feeders ranked and optimised, with and without ties."""

import json
import tempfile
from pathlib import Path

from benchmarks.cases import long_feeders
from benchmarks.measure import report, run_command


def million_storms() -> None:
    for model in ("peak", "periods"):
        seconds, megabytes, _ = run_command("typhoon", "rbts-bus6", "--samples", 1_000_000, "--time-model", model)
        report(
            f"a million storms, {model} model, whole command",
            f"{seconds:.1f} s, {megabytes:.0f} MB",
            "10 s, 500 MB",
            seconds <= 10 and megabytes <= 500,
        )


def large_feeders() -> None:
    for size, feeders, ties in ((5_000, 100, False), (5_000, 10, False), (300, 6, True), (5_000, 100, True)):
        with tempfile.TemporaryDirectory() as folder:
            for name, table in long_feeders(size, feeders, ties=ties).items():
                table.to_csv(Path(folder) / f"{name}.csv", index=False)
            storm = ("--pressure-drop", 25, "--heading", 45, "--site-km", "100,100")
            seconds, megabytes, output = run_command("typhoon", folder, *storm, "--harden", 100, "--json")
        answer = json.loads(output)
        measured = f"{seconds:.0f} s, {megabytes:.0f} MB, {answer['status']}, gap {answer['gap']:.1e}"
        name = f"{size:,} sections on {feeders} feeders{' with ties' * ties}, 100 hardened"
        report(name, measured, "60 s", seconds <= 60)


def main() -> None:
    million_storms()
    large_feeders()
