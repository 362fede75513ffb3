"""The bench command."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from gridrcm.cli import options as o
from gridrcm.cli.running import run_study


@o.takes(o.OUTPUT)
def bench(
    problems: Annotated[list[str] | None, Argument(help="Such as maintain or typhoon. Default: all.")] = None,
    case: Annotated[
        list[str] | None, Option(metavar="NAME", help="In place of the built-in cases; repeat it, or say suite.")
    ] = None,
    repeats: Annotated[int | None, Option(metavar="N", help="Of each run, each with the next seed. Default 1.")] = None,
    time_limit: Annotated[float | None, Option(metavar="SECONDS", help="For each run. Default 10.")] = None,
    seed: o.Seed = None,
    resume: Annotated[
        Path | None, Option(metavar="FILE", help="Record each run here as it ends, and skip those already here.")
    ] = None,
    **shared: Any,
) -> None:
    """Compare formulations and solvers."""
    run_study("bench", locals() | ({"case": case[0]} if case and len(case) == 1 else {"case": None, "cases": case}))
