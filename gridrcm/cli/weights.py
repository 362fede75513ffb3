"""The weights command."""

from typing import Annotated, Any

from typer import Argument, Option

from gridrcm.cli import options as o
from gridrcm.cli.running import run_study

Method = Annotated[str | None, Option(metavar="NAME", help="fbwm (default), bwm-linear, bwm-nonlinear, ahp or fahp.")]


@o.takes(o.SOLVER_SETTINGS, o.UNSAMPLED, o.OUTPUT)
def weights(
    experts: Annotated[str, Argument(help="A table of judgements, a case folder or a built-in name.")],
    method: Method = None,
    solver: o.Solver = None,
    time_limit: o.TimeLimit = None,
    **shared: Any,
) -> None:
    """Criterion weights from experts' judgements."""
    run_study("weights", locals())
