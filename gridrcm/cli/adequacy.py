"""The adequacy command."""

from typing import Any

from gridrcm.cli import options as o
from gridrcm.cli.running import run_study


@o.takes(o.STATES, o.OUTPUT)
def adequacy(grid: o.Grid, **shared: Any) -> None:
    """How reliable the grid is, and which parts matter."""
    run_study("adequacy", locals())
