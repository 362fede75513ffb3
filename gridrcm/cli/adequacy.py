"""The adequacy command."""

from gridrcm.cli import options as o
from gridrcm.cli.running import run_study


def adequacy(
    grid: o.Grid,
    components: o.Components = None,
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
    """How reliable the grid is, and which parts matter."""
    run_study("adequacy", locals())
