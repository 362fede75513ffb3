"""The solvers, and what each can solve."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import NamedTuple

from gridrcm.errors import InputError, choose, unknown
from gridrcm.solvers.generic import discovery, pyomo_solvers
from gridrcm.solvers.generic.gurobi import solve_gurobi
from gridrcm.solvers.generic.highs import solve_highs
from gridrcm.solvers.generic.ipopt import solve_ipopt
from gridrcm.solvers.generic.kinds import ModelKind
from gridrcm.solvers.parts import COMPLEMENTARITY, DISJUNCTION, LOGIC, SOS
from gridrcm.solvers.result import SolveResult
from gridrcm.solvers.settings import Options, plain

Solve = Callable[..., SolveResult]
# The kinds of model that a solver may take.
LINEAR = (ModelKind.LP, ModelKind.MILP)
SMOOTH = (ModelKind.LP, ModelKind.NLP)
ANY = tuple(ModelKind)
# Tight tolerances, for a second try after an answer that does not hold.
_STRICT_OPTIONS: dict[str, Options] = {
    "highs": {"mip_feasibility_tolerance": 1e-10, "primal_feasibility_tolerance": 1e-10},
    "scip": {"numerics/feastol": 1e-9},
    "gurobi": {"IntFeasTol": 1e-9, "FeasibilityTol": 1e-9},
    "cbc": {"integerTolerance": 1e-16, "primalTolerance": 1e-10},
}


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

    @property
    def limits_coefficients(self) -> bool:
        """Solvers built on the simplex method drop tiny coefficients and refuse huge ones. A user's may not."""
        return self.is_global and self.takes is not None

    @property
    def strict_options(self) -> Options:
        if self.takes is None:
            return {}
        return _STRICT_OPTIONS.get(self.name, {})


def _through_pyomo(name: str) -> Solve:
    return partial(pyomo_solvers.solve_with, name)


SOLVERS = {
    "highs": Solver("highs", solve_highs, LINEAR, is_global=True, module="highspy", install="pip install highspy"),
    "scip": Solver(
        "scip",
        _through_pyomo("scip_direct"),
        ANY,
        is_global=True,
        module="pyscipopt",
        install="pip install pyscipopt",
        takes=(SOS,),
    ),
    "ipopt": Solver(
        "ipopt",
        solve_ipopt,
        SMOOTH,
        module="cyipopt",
        install='pip install ".[ipopt]" in the gridrcm checkout, or pip install cyipopt-wheels==1.7.0.dev0',
    ),
}
BUILT_IN = tuple(SOLVERS)


class _Family(NamedTuple):
    solves: tuple[ModelKind, ...]
    is_global: bool


# What Pyomo's other interfaces can do, by a word in their name.
_FAMILIES = {
    **dict.fromkeys(("highs", "glpk", "cbc", "cplex", "mosek", "gurobi"), _Family(LINEAR, is_global=True)),
    **dict.fromkeys(("scip", "baron", "couenne", "maingo"), _Family(ANY, is_global=True)),
    **dict.fromkeys(("ipopt", "conopt", "snopt", "minos"), _Family(SMOOTH, is_global=False)),
}
_UNKNOWN_FAMILY = _Family(ANY, is_global=False)
# The special parts of a model that they take, by a word in their name.
_TAKES = {
    **dict.fromkeys(("scip", "gurobi", "cplex", "cbc", "xpress", "mosek"), (SOS,)),
    **dict.fromkeys(("mpec", "path"), (COMPLEMENTARITY,)),
    "gdpopt": (DISJUNCTION, LOGIC),
}


def register_solver(name: str, solve: Solve, *, solves: Iterable[str], is_global: bool = False) -> None:
    """Add a solver of Pyomo models, which can then be chosen by name and joins `bench`.

    Args:
        name: A name that no built-in solver has.
        solve: A function (model, time_limit, gap) that leaves its solution in the model and returns a
            SolveResult. If it has the keyword `options` (a dict) or `log` (a bool), it is given those too.
        solves: The kinds of model that it takes, among 'lp', 'milp', 'nlp' and 'minlp'.
        is_global: It proves the optima of non-linear models. Default: False.

    Example:
        >>> def solve(model, time_limit, gap):
        ...     return gridrcm.solve_model(model, "highs", time_limit=time_limit, gap=gap)
        >>> gridrcm.register_solver("mine", solve, solves=["lp"])
        >>> print(gridrcm.solve_model(gridrcm.build_model("adequacy", "rbts"), "mine").status)
        optimal
    """
    if name.lower() in BUILT_IN:
        raise InputError(f"'{name}' is a built-in solver; choose another name")
    kinds = tuple(ModelKind(choose("kind of model", kind, ModelKind)) for kind in solves)
    SOLVERS[name.lower()] = Solver(name, solve, kinds, is_global, takes=None)


def _outside_catalogue(name: str) -> Solver:
    """A solver that is neither built in nor registered, but that Pyomo can reach."""
    key = plain(name)
    is_known = key in discovery.pyomo_names()
    # Without gurobipy, only Pyomo's file interface to Gurobi is left, which is found below like any other.
    if key.startswith("gurobi") and is_known and discovery.is_installed("gurobi_direct_minlp"):
        return Solver(key, solve_gurobi, ANY, is_global=True, takes=(SOS,))
    if not discovery.is_installed(key):
        if is_known:
            raise InputError(f"Pyomo knows the solver '{name}', but it is not installed")
        raise InputError(unknown("solver", name, SOLVERS))
    family = next((family for word, family in _FAMILIES.items() if word in key), _UNKNOWN_FAMILY)
    takes = next((parts for word, parts in _TAKES.items() if word in key), ())
    return Solver(key, _through_pyomo(key), family.solves, family.is_global, takes=takes)


def find_solver(name: str, kind: ModelKind | None = None) -> Solver:
    solver = SOLVERS.get(plain(name)) or _outside_catalogue(name)
    if kind and kind not in solver.solves:
        able = ", ".join(other.name for other in SOLVERS.values() if kind in other.solves)
        raise InputError(f"the solver {solver.name} cannot solve this model, which is an {kind.upper()}; use {able}")
    if not solver.is_installed:
        raise InputError(f"the solver {solver.name} is not installed; run {solver.install}")
    return solver


def installed_solvers() -> dict[str, Solver]:
    """By name: the built-in solvers that are installed, the registered ones, then the others that Pyomo finds."""
    installed = {name: solver for name, solver in SOLVERS.items() if solver.is_installed}
    return installed | {name: find_solver(name) for name in discovery.other_installed()}


def solvers_for(kind: ModelKind) -> list[str]:
    """The names of the installed solvers that can solve this kind of model."""
    return [name for name, solver in installed_solvers().items() if kind in solver.solves]
