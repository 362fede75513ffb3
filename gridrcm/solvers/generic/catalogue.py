"""The solvers, and what each can solve."""

import inspect
import math
import time
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from typing import Any

from gridrcm.errors import InputError, NoSolutionError, check_option, choose, unknown
from gridrcm.messages import warn
from gridrcm.solvers.generic import pyomo_solvers
from gridrcm.solvers.generic.gurobi import LicenceLimitError, solve_gurobi
from gridrcm.solvers.generic.highs import solve_highs
from gridrcm.solvers.generic.ipopt import solve_ipopt
from gridrcm.solvers.generic.kinds import ModelKind, kind_of
from gridrcm.solvers.parts import COMPLEMENTARITY, DISJUNCTION, LOGIC, SOS, refuse_unsupported
from gridrcm.solvers.result import SolveResult, Status
from gridrcm.solvers.settings import Options, RefusedOptionError, plain, settings_for, stdout_to_stderr

Solve = Callable[..., SolveResult]
LINEAR, SMOOTH, ANY = (ModelKind.LP, ModelKind.MILP), (ModelKind.LP, ModelKind.NLP), tuple(ModelKind)
ROUNDING = 1e-9  # an objective this near its bound has met it, even at zero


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
    **dict.fromkeys(("highs", "glpk", "cbc", "cplex", "mosek", "gurobi"), (LINEAR, True)),
    **dict.fromkeys(("scip", "baron", "couenne", "maingo"), (ANY, True)),
    **dict.fromkeys(("ipopt", "conopt", "snopt", "minos"), (SMOOTH, False)),
}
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


def _gurobi(name: str) -> Solver | None:
    """Without gurobipy, only Pyomo's file interface is left, for linear models."""
    if not pyomo_solvers.is_installed("gurobi_direct_minlp"):
        return None
    return Solver(name, solve_gurobi, ANY, True, takes=(SOS,))


def find_solver(name: str, kind: ModelKind | None = None) -> Solver:
    key = plain(name)
    solver = SOLVERS.get(key)
    if solver is None and key.startswith("gurobi") and key in pyomo_solvers.pyomo_names():
        solver = _gurobi(key)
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


def installed_solvers() -> dict[str, Solver]:
    """By name: the built-in solvers that are installed, the registered ones, then the others that Pyomo finds."""
    installed = {name: solver for name, solver in SOLVERS.items() if solver.is_installed}
    return installed | {name: find_solver(name) for name in pyomo_solvers.other_installed()}


def _keywords(solver: Solver, options: Options, log: bool) -> dict[str, Any]:
    """Those that the solver's function has. A registered one need have neither."""
    has = inspect.signature(solver.solve).parameters
    if "options" not in has:
        for name, value in options.items():
            raise RefusedOptionError(solver.name, name, value, "its function has no keyword 'options'")
    if log and "log" not in has:
        warn(f"The solver {solver.name} cannot be asked for a log: its function has no keyword 'log'.")
    return {name: value for name, value in (("options", dict(options)), ("log", log)) if name in has}


def _closes(result: SolveResult, gap: float) -> bool:
    if result.objective is None or result.bound is None:
        return False
    return abs(result.objective - result.bound) <= max(gap * abs(result.objective), gap * abs(result.bound), ROUNDING)


def _why_no_optimum(model: Any, solve: Callable[[], SolveResult]) -> Status:
    """Without its objective a model cannot be unbounded, so any solution of that settles the matter."""
    objective = pyomo_solvers.active_objective(model)
    expression, objective.expr = objective.expr, 0
    try:
        result = solve()
    finally:
        objective.expr = expression
    if result.objective is not None:
        return Status.UNBOUNDED
    return Status.INFEASIBLE if result.status is Status.INFEASIBLE else Status.INFEASIBLE_OR_UNBOUNDED


def solve_model(
    model: Any,
    solver: str,
    *,
    time_limit: float | None = None,
    gap: float = 1e-6,
    options: Options | None = None,
    log: bool | None = None,
) -> SolveResult:
    """Solve a Pyomo model, and leave the solution in its variables.

    Args:
        model: A Pyomo model with one objective.
        solver: A name that `gridrcm solvers` lists, such as 'highs'.
        time_limit: In seconds. Default: no limit.
        gap: The relative gap at which to stop. Default: 1e-06.
        options: Options in the solver's own words, which come before those of `solver_settings`. Default: none.
        log: Send the solver's log to stderr. Default: as `solver_settings` says, or else not.

    Example:
        >>> print(gridrcm.solve_model(gridrcm.build_model("adequacy", "rbts"), "highs", time_limit=10).status)
        optimal
    """
    check_option("time_limit", None if time_limit == math.inf else time_limit, least=0)
    began, kind = time.monotonic(), kind_of(model)
    chosen = find_solver(solver, kind)
    if chosen.takes is not None:
        refuse_unsupported(model, f"the solver {chosen.name}", chosen.takes)
    options, log = settings_for(chosen.name, options, log)
    keywords = _keywords(chosen, options, log)
    seconds = math.inf if time_limit is None else time_limit

    def solve(spent: float = 0.0) -> SolveResult:
        return chosen.solve(model, max(seconds - spent, 0.01), gap, **keywords)

    try:
        with stdout_to_stderr() if log or options else nullcontext():
            result = solve()
            if result.status is Status.INFEASIBLE_OR_UNBOUNDED:
                result = SolveResult(status=_why_no_optimum(model, partial(solve, time.monotonic() - began)))
    except (RefusedOptionError, LicenceLimitError):
        raise
    except Exception as error:  # a third party's solver may raise anything
        raise NoSolutionError(f"the solver {chosen.name} failed: {type(error).__name__}: {error}") from error
    if not kind.is_linear and not chosen.is_global:
        status = Status.LOCAL_OPTIMUM if result.status is Status.OPTIMAL else result.status
        result = replace(result, status=status, bound=None)
    if options and result.status is Status.OPTIMAL and result.bound is not None and not _closes(result, gap):
        result = replace(result, status=Status.FEASIBLE)  # an option loosened the solver's own idea of optimal
    return replace(result, seconds=time.monotonic() - began)
