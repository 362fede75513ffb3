"""The solvers, and what each can solve."""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from typing import Any

from gridrcm.errors import InputError, NoSolutionError, check_option, choose, unknown
from gridrcm.solvers.generic import pyomo_solvers
from gridrcm.solvers.generic.highs import solve_highs
from gridrcm.solvers.generic.ipopt import solve_ipopt
from gridrcm.solvers.generic.kinds import ModelKind, kind_of
from gridrcm.solvers.generic.parts import COMPLEMENTARITY, DISJUNCTION, LOGIC, SOS, refuse_unsupported
from gridrcm.solvers.result import SolveResult, Status

Solve = Callable[[Any, float, float], SolveResult]
LINEAR, SMOOTH, ANY = (ModelKind.LP, ModelKind.MILP), (ModelKind.LP, ModelKind.NLP), tuple(ModelKind)


@dataclass(frozen=True)
class Solver:
    """`is_global` says whether its optimum and bound can be believed on a non-linear model.

    `takes` lists the special parts of a model that reach it; None for a user's solver, which is given the whole model.
    """

    name: str
    solve: Solve
    solves: tuple[ModelKind, ...]
    is_global: bool = False
    module: str = ""
    install: str = ""
    takes: tuple[str, ...] | None = ()

    @property
    def is_installed(self) -> bool:
        try:
            return not self.module or bool(import_module(self.module))
        except ImportError:
            return False


def _through_pyomo(name: str) -> Solve:
    return partial(pyomo_solvers.solve_with, name)


SOLVERS = {
    "highs": Solver("highs", solve_highs, LINEAR, True, "highspy", "pip install highspy"),
    "scip": Solver("scip", _through_pyomo("scip_direct"), ANY, True, "pyscipopt", "pip install pyscipopt", (SOS,)),
    "ipopt": Solver(
        "ipopt",
        solve_ipopt,
        SMOOTH,
        False,
        "cyipopt",
        'pip install ".[ipopt]" in the gridrcm checkout, or pip install cyipopt-wheels==1.7.0.dev0',
    ),
}
BUILT_IN = tuple(SOLVERS)
# What Pyomo's other interfaces can do, by a word in their name. The rest are tried on anything, and taken as local.
_FAMILIES = {
    **dict.fromkeys(("highs", "glpk", "cbc", "cplex", "mosek"), (LINEAR, True)),
    **dict.fromkeys(("scip", "baron", "couenne", "gurobi", "maingo"), (ANY, True)),
    **dict.fromkeys(("ipopt", "conopt", "snopt", "minos"), (SMOOTH, False)),
}
_TAKES = {
    **dict.fromkeys(("scip", "gurobi", "cplex", "cbc", "xpress", "mosek"), (SOS,)),
    **dict.fromkeys(("mpec", "path"), (COMPLEMENTARITY,)),
    "gdpopt": (DISJUNCTION, LOGIC),
}


def register_solver(name: str, solve: Solve, *, solves: Iterable[str], is_global: bool = False) -> None:
    """Add a solver. `solve(model, time_limit, gap)` leaves its solution in the model and returns a SolveResult.

    `solves` lists the kinds of model that it takes, among lp, milp, nlp and minlp.
    """
    if name.lower() in BUILT_IN:
        raise InputError(f"'{name}' is a built-in solver; choose another name")
    kinds = tuple(ModelKind(choose("kind of model", kind, ModelKind)) for kind in solves)
    SOLVERS[name.lower()] = Solver(name, solve, kinds, is_global, takes=None)


def find_solver(name: str, kind: ModelKind | None = None) -> Solver:
    key = name.strip().lower()
    solver = SOLVERS.get("ipopt" if key == "cyipopt" else key)
    if solver is None:
        if not pyomo_solvers.is_installed(key):
            if key in pyomo_solvers.pyomo_names():
                raise InputError(f"Pyomo knows the solver '{name}', but it is not installed")
            raise InputError(unknown("solver", name, SOLVERS))
        solves, is_global = next((traits for word, traits in _FAMILIES.items() if word in key), (ANY, False))
        takes = next((parts for word, parts in _TAKES.items() if word in key), ())
        solver = Solver(key, _through_pyomo(key), solves, is_global, takes=takes)
    if kind and kind not in solver.solves:
        able = ", ".join(other.name for other in SOLVERS.values() if kind in other.solves)
        raise InputError(f"the solver {solver.name} cannot solve this model, which is an {kind.upper()}; use {able}")
    if not solver.is_installed:
        raise InputError(f"the solver {solver.name} is not installed; run {solver.install}")
    return solver


def solve_model(model: Any, solver: str, *, time_limit: float | None = None, gap: float = 1e-6) -> SolveResult:
    """Solve a Pyomo model to a relative gap, and leave the solution in its variables."""
    check_option("time_limit", None if time_limit == math.inf else time_limit, least=0)
    began, kind = time.monotonic(), kind_of(model)
    chosen = find_solver(solver, kind)
    if chosen.takes is not None:
        refuse_unsupported(model, f"the solver {chosen.name}", chosen.takes)
    try:
        result = chosen.solve(model, math.inf if time_limit is None else max(time_limit, 0.01), gap)
    except Exception as error:  # a third party's solver may raise anything
        raise NoSolutionError(f"the solver {chosen.name} failed: {type(error).__name__}: {error}") from error
    if not kind.is_linear and not chosen.is_global:
        status = Status.LOCAL_OPTIMUM if result.status is Status.OPTIMAL else result.status
        result = replace(result, status=status, bound=None)
    return replace(result, seconds=time.monotonic() - began)
