"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
Seed = Annotated[int | None, Option(help="Fixes the sampling. Default 0.")]
TimeLimit = Annotated[float | None, Option(metavar="SECONDS", help="For the whole study. Default 60.")]

Grid = Annotated[str, Argument(help="A built-in name, a case folder, or a network file with --components.")]
Components = Annotated[Path | None, Option(metavar="FILE", help="The table of things that can fail.")]
CopperPlate = Annotated[bool, Option("--copper-plate", help="Ignore the network.")]
Shedding = Annotated[
    str | None, Option(metavar="NAME", help="Load-shedding formulation: angles (default), ptdf or transport.")
]
MaxOrder = Annotated[
    int | None, Option(help="Count only states with at most this many components out. For comparison.")
]
MaxStates = Annotated[int | None, Option(help="Enumerate at most this many states. Default 250000.")]
TargetError = Annotated[float | None, Option(help="Sample until EENS has this relative standard error. Default 0.01.")]
Samples = Annotated[int | None, Option(help="Sample exactly this many states instead.")]

LostLoadCost = Annotated[float | None, Option(help="Money a MWh; overrides case.toml.")]
LabourCost = Annotated[float | None, Option(help="Money an hour; overrides case.toml.")]
RecoveryScale = Annotated[float | None, Option("--recovery-scale", help="Multiplies both recovery factors. Default 1.")]
