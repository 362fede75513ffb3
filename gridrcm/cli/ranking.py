"""The commands that lead from feeders and judgements to a ranking."""

from typing import Annotated, Any

from typer import Argument, Option

from gridrcm.cli import options as o
from gridrcm.cli.running import run_study

Method = Annotated[str | None, Option(metavar="NAME", help="fbwm (default), bwm-linear, bwm-nonlinear, ahp or fahp.")]
RATES = {
    "failure_rate": Annotated[float | None, Option(help="For a network: line faults a km and year.")],
    "repair_hours": Annotated[float | None, Option(help="For a network: the time to repair a line.")],
    "switching_hours": Annotated[float | None, Option(help="For a network: the time to isolate a fault and restore.")],
    "components": o.Components,
    "lost_load_cost": Annotated[float | None, Option(help="Money a MWh, for every load point.")],
}


@o.takes(RATES, o.OUTPUT)
def feeders(
    radial: Annotated[str, Argument(help="A built-in name, a case folder, or a radial network with rates.")],
    **shared: Any,
) -> None:
    """SAIFI, SAIDI, CAIDI, ASAI, ENS and CIC of each feeder."""
    run_study("feeders", locals())


@o.takes(o.OUTPUT)
def weights(
    experts: Annotated[str, Argument(help="A table of judgements, a case folder or a built-in name.")],
    method: Method = None,
    solver: o.Solver = None,
    time_limit: o.TimeLimit = None,
    **shared: Any,
) -> None:
    """Criterion weights from experts' judgements."""
    run_study("weights", locals())


@o.takes(RATES, o.OUTPUT)
def rank(
    matrix: Annotated[str, Argument(help="A table of alternatives by criteria, a radial case or a built-in name.")],
    experts: Annotated[str | None, Option(metavar="FILE", help="Judgements to take the weights from.")] = None,
    method: Method = None,
    weights: Annotated[str | None, Option(metavar="A=0.4,B=0.6", help="The weights themselves.")] = None,
    benefit: Annotated[str | None, Option(metavar="A,B", help="Criteria on which more is better.")] = None,
    compare: Annotated[bool, Option("--compare", help="Rank under every weighting method.")] = False,
    steps: Annotated[bool, Option("--steps", help="Add the intermediate tables.")] = False,
    seed: o.Seed = None,
    **shared: Any,
) -> None:
    """Which feeders come first, by TOPSIS."""
    run_study("rank", locals())
