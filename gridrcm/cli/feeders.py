"""The feeders command."""

from typing import Annotated, Any

from typer import Argument, Option

from gridrcm.cli import options as o
from gridrcm.cli.running import run_study

RATES = {
    "failure_rate": Annotated[float | None, Option(help="For a network: line faults a km and year.")],
    "repair_hours": Annotated[float | None, Option(help="For a network: the time to repair a line.")],
    "switching_hours": Annotated[float | None, Option(help="For a network: the time to isolate a fault and restore.")],
    "components": o.Components,
    "lost_load_cost": Annotated[float | None, Option(help="Money a MWh, for every load point.")],
}


@o.takes(RATES, o.UNSAMPLED, o.OUTPUT)
def feeders(
    radial: Annotated[str, Argument(help="A built-in name, a case folder, or a radial network with rates.")],
    **shared: Any,
) -> None:
    """SAIFI, SAIDI, CAIDI, ASAI, ENS and CIC of each feeder."""
    run_study("feeders", locals())
