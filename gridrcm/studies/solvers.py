"""Which solvers are at hand."""

from typing import Any

from gridrcm.solvers.generic import SOLVERS, find_solver
from gridrcm.solvers.generic.pyomo_solvers import is_installed, pyomo_names

# Interfaces that claim to be available whether or not they can run, or that repeat a built-in solver.
_UNLISTED = (
    "appsi",
    "mpec",
    "contrib",
    "gdpopt",
    "mindtpy",
    "multistart",
    "trustregion",
    "scipy",
    "py",
    "asl",
    "ipopt",
    "cyipopt",
    "scip_",
    "highs",
    "cp_",
    "gurobi_",
)


def list_solvers() -> list[dict[str, Any]]:
    """The built-in and registered solvers, then the others that Pyomo finds installed."""
    others = [
        name for name in pyomo_names() if name not in SOLVERS and not name.startswith(_UNLISTED) and is_installed(name)
    ]
    return [
        {
            "name": solver.name,
            "installed": solver.is_installed,
            "solves": [str(kind) for kind in solver.solves],
            "global": solver.is_global,
            "install": None if solver.is_installed else solver.install,
        }
        for solver in (*SOLVERS.values(), *map(find_solver, others))
    ]
