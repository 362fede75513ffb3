"""The rank command."""

from typing import Annotated, Any

from typer import Argument, Option

from gridrcm.cli import options as o
from gridrcm.cli.feeders import RATES
from gridrcm.cli.running import run_study
from gridrcm.cli.weights import Method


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
