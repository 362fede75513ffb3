"""Which solvers are at hand."""

from typing import Any

from gridrcm.solvers.generic import SOLVERS, Solver, installed_solvers


def list_solvers() -> list[dict[str, Any]]:
    """The built-in and registered solvers, then the others that Pyomo finds installed."""
    solvers = SOLVERS | installed_solvers()
    return [_described(solver) for solver in solvers.values()]


def _described(solver: Solver) -> dict[str, Any]:
    install = None if solver.is_installed else solver.install
    return {
        "name": solver.name,
        "installed": solver.is_installed,
        "solves": [str(kind) for kind in solver.solves],
        "global": solver.is_global,
        "install": install,
    }
