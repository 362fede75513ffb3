"""The calendar command."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from gridrcm.cli import options as o
from gridrcm.cli.running import run_study


@o.takes(o.SOLVER_SETTINGS, o.MONEY, o.STATES, o.OUTPUT)
def schedule(
    grid: o.Grid,
    start: Annotated[
        str | None, Option(metavar="DATE", help="The first day, such as 2029-01-01. Default: the case's.")
    ] = None,
    jobs: Annotated[
        Path | None, Option(metavar="FILE", help="The table of jobs. Default: the case's jobs.csv.")
    ] = None,
    plan: Annotated[
        Path | None, Option(metavar="DIR", help="Take the jobs that fall due in this output folder of maintain.")
    ] = None,
    crews: Annotated[Path | None, Option(metavar="FILE", help="How many each crew has, and when.")] = None,
    exclusions: Annotated[Path | None, Option(metavar="FILE", help="Jobs that may not run together.")] = None,
    days: Annotated[int | None, Option(help="The length of the calendar. Default 365.")] = None,
    period: Annotated[str | None, Option(metavar="day|week", help="The calendar's step. Default day.")] = None,
    not_before: Annotated[
        str | None, Option(metavar="DATE", help="For re-planning: only fixed jobs may start before this day.")
    ] = None,
    objective: Annotated[
        str | None, Option(metavar="risk|reserve", help="Lose least energy (default), or level the reserve.")
    ] = None,
    method: Annotated[
        str | None, Option(metavar="NAME", help="milp (default), which gives a bound, or anneal, which is quicker.")
    ] = None,
    solver: o.Solver = None,
    formulation: Annotated[
        str | None, Option(metavar="NAME", help="For milp: patterns or compact. Default: chosen by the case's size.")
    ] = None,
    **shared: Any,
) -> None:
    """A date for each outage, within your crews and rules."""
    run_study("schedule", locals())
