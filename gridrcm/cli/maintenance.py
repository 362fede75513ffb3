"""The maintenance commands."""

from typing import Annotated

from typer import Option

from gridrcm.cli import options as o
from gridrcm.cli.running import run_study


def maintain(
    grid: o.Grid,
    components: o.Components = None,
    method: Annotated[str | None, Option(metavar="NAME", help="exact (default) or heuristic.")] = None,
    threshold: Annotated[
        float | None, Option(help="The heuristic's threshold on derivatives. Default: each component's own.")
    ] = None,
    lost_load_cost: o.LostLoadCost = None,
    labour_cost: o.LabourCost = None,
    recovery: o.RecoveryScale = None,
    copper_plate: o.CopperPlate = False,
    shedding: o.Shedding = None,
    max_order: o.MaxOrder = None,
    max_states: o.MaxStates = None,
    target_error: o.TargetError = None,
    samples: o.Samples = None,
    time_limit: o.TimeLimit = None,
    seed: o.Seed = None,
    as_json: o.Json = False,
) -> None:
    """How often to service and overhaul each unit and line."""
    run_study("maintain", locals())
