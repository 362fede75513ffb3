"""Start-up time."""

from benchmarks.measure import report, run_command, run_python


def main() -> None:
    bare, ours = (
        min(run()[0] for _ in range(7)) for run in (lambda: run_python("-c", "pass"), lambda: run_command("--help"))
    )
    report("gridrcm --help", f"{ours:.2f} s; an empty interpreter {bare:.2f} s", "0.5 s", ours <= 0.5)
