"""The fit command."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from gridrcm.cli import options as o
from gridrcm.cli.running import run_study


@o.takes(o.UNSAMPLED, o.OUTPUT)
def fit(
    records: Annotated[str, Argument(help="A table of failures and jobs, or a case that holds one.")],
    assets: Annotated[Path | None, Option(metavar="FILE", help="The asset register.")] = None,
    hazard: Annotated[
        str | None,
        Option(metavar="auto|power-law|steady-plus-wear", help="auto keeps a steady part where the records show one."),
    ] = None,
    age_factor: Annotated[
        float | None, Option(help="Hold the share of its age that an asset keeps after a service. Default: fit it.")
    ] = None,
    into: Annotated[Path | None, Option(metavar="CASE", help="Write the fitted values into this case.")] = None,
    every_asset_in_log: Annotated[
        bool, Option("--every-asset-in-log", help="State that no asset is missing for never having failed.")
    ] = False,
    observed_from: Annotated[str | None, Option(metavar="DATE", help="The day on which the log begins.")] = None,
    observed_to: Annotated[str | None, Option(metavar="DATE", help="The day on which the log ends.")] = None,
    **shared: Any,
) -> None:
    """How fast assets age, from their failure records."""
    run_study("fit", locals())
