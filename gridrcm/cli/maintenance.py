"""The maintenance commands."""

from typing import Annotated, Any

from typer import Option

from gridrcm.cli import options as o
from gridrcm.cli.running import run_study


@o.takes(o.SOLVER_SETTINGS, o.LIMITS, o.AGEING, o.MONEY, o.STATES, o.OUTPUT)
def maintain(
    grid: o.Grid,
    method: Annotated[
        str | None, Option(metavar="NAME", help="exact (default), heuristic, minlp, nlp, milp or evolution.")
    ] = None,
    solver: o.Solver = None,
    formulation: Annotated[str | None, Option(metavar="NAME", help="For minlp: tight (default) or plain.")] = None,
    threshold: Annotated[
        float | None, Option(help="For heuristic: the threshold on derivatives. Default: each component's own.")
    ] = None,
    calendar_days: Annotated[
        float | None, Option(help="For milp: intervals are multiples of this. Default: a month.")
    ] = None,
    **shared: Any,
) -> None:
    """How often to service and overhaul each unit and line."""
    run_study("maintain", locals())


@o.takes(o.AGEING, o.MONEY, o.STATES, o.OUTPUT)
def frontier(
    grid: o.Grid,
    points: Annotated[int | None, Option(help="How many plans to find. Default 12.")] = None,
    **shared: Any,
) -> None:
    """How much energy is lost (EENS) at each level of spending."""
    run_study("frontier", locals())


@o.takes(o.AGEING, o.MONEY, o.STATES, o.OUTPUT)
def recovery_sweep(
    grid: o.Grid,
    scales: Annotated[
        list[float] | None,
        Option(
            "--scale", metavar="FACTOR", help="Multiplies both recovery factors. Repeat for each. Default 1.0 to 1.8."
        ),
    ] = None,
    **shared: Any,
) -> None:
    """How the plan moves as services restore less."""
    run_study("recovery_sweep", locals())


@o.takes(o.AGEING, o.MONEY, o.STATES, o.OUTPUT)
def order_limit(
    grid: o.Grid, up_to: Annotated[int | None, Option(help="The highest order tried. Default 4.")] = None, **shared: Any
) -> None:
    """What it costs to plan only for a few outages at once."""
    run_study("order_limit", locals())
