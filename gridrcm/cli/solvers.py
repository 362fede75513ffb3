"""The commands that list solvers, and write a model for another."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import gridrcm
from gridrcm.cli import options as o
from gridrcm.cli.running import given_only, print_json, say_written, user_errors


def solvers(as_json: o.Json = False) -> None:
    """List the solvers, and how to install a missing one."""
    from gridrcm.studies.solvers import list_solvers

    if as_json:
        print_json({"solvers": list_solvers()})
        return
    for solver in list_solvers():
        state = "installed" if solver["installed"] else f"missing; run {solver['install']}"
        print(
            f"{solver['name']:<10} "
            f"{' '.join(solver['solves']):<19}{'global' if solver['global'] else 'local':<8}{state}"
        )


ONE_STATE = {
    "out": Annotated[
        list[str] | None,
        Option(metavar="NAME", help="For adequacy: a component or failure mode that is out. Repeat for each."),
    ],
}
CASE = {
    name: o.STATES[name]
    for name in (
        "components",
        "load_profile",
        "load_column",
        "load_zone",
        "load_scale",
        "capacity_credit",
        "profiles",
        "failure_modes",
    )
}


@o.takes(ONE_STATE, CASE, o.LIMITS, o.MONEY, o.RENEWAL)
def write_model(
    problem: Annotated[str, Argument(help="maintain, schedule, renew, adequacy, weights or typhoon.")],
    case: Annotated[str, Argument(help="A built-in name, a case folder, or for schedule a ROADEF instance.")],
    file: Annotated[Path, Argument(help="Ends in .lp, .mps or .nl.")],
    formulation: o.Formulation = None,
    as_json: o.Json = False,
    **shared: Any,
) -> None:
    """Write a problem's model as a file for another solver."""
    with user_errors():
        say_written(
            gridrcm.write_model(gridrcm.build_model(problem, case, formulation, **given_only(shared)), file), as_json
        )
