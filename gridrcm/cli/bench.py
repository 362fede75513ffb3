"""The bench command."""

from typing import Annotated, Any

from typer import Argument, Option

from gridrcm.cli import options as o
from gridrcm.cli.running import run_study


@o.takes(o.OUTPUT)
def bench(
    problems: Annotated[list[str] | None, Argument(help="Default: all.")] = None,
    case: Annotated[
        str | None, Option(metavar="NAME", help="One case, in place of each problem's built-in ones.")
    ] = None,
    time_limit: Annotated[float | None, Option(metavar="SECONDS", help="For each run. Default 10.")] = None,
    seed: o.Seed = None,
    **shared: Any,
) -> None:
    """Compare formulations and solvers."""
    run_study("bench", locals())
