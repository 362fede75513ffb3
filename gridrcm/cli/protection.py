"""The protection command."""

from typing import Annotated, Any

from typer import Argument, Option

from gridrcm.cli import options as o
from gridrcm.cli.running import run_study


@o.takes(o.UNSAMPLED, o.OUTPUT)
def protection(
    scheme: Annotated[str, Argument(help="A built-in name, or a case folder or workbook.")],
    versus: Annotated[str | None, Option(metavar="SCHEME", help="Another scheme, to compare side by side.")] = None,
    published_weighting: Annotated[
        bool, Option("--published-weighting", help="Rank paths with the paper's weights, which depend on row order.")
    ] = False,
    **shared: Any,
) -> None:
    """How likely a protection scheme is to fail, and why."""
    run_study("protection", locals())
