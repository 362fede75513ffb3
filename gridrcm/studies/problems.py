"""The problems whose models can be built, extended and benchmarked. A problem joins by registering."""

import inspect
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from gridrcm.errors import InputError, choose
from gridrcm.solvers.result import SolveResult

# Each of these modules has a PROBLEM, and is imported only when that is wanted.
_BUILT_IN = {
    "maintain": "gridrcm.studies.maintenance.problem",
    "adequacy": "gridrcm.studies.adequacy.problem",
    "schedule": "gridrcm.studies.calendar.problem",
    "renew": "gridrcm.studies.renewal.problem",
    "weights": "gridrcm.studies.weights.problem",
    "typhoon": "gridrcm.studies.typhoon.problem",
    "fit": "gridrcm.studies.fitting.problem",
}
_REGISTERED: dict[str, "Problem"] = {}


@dataclass(frozen=True)
class Run:
    """One row of a benchmark.

    Attributes:
        formulation: The formulation's name.
        solver: The solver's name.
        solve: A function from a time limit, in seconds, to a SolveResult. It raises InputError if it cannot
            take the case, and is then not applicable.
        shared_seconds: The time of work that the case's runs share. Default: 0.
        is_relaxation: It solves an easier problem, so it cannot set the best known value. Default: False.
        variant: Runs are compared only within one variant, where their objectives differ. Default: ''.
        method: The name that chooses it in `bench`. Default: '', for the solver's.
        best_known: The best objective known for the case, to measure gaps from. Default: None.
        is_checked: Its objective is the problem's own cost of an answer that was found to be feasible. If that lies
            below another run's bound, the bound is then at fault. Default: False.

    Example:
        >>> model = gridrcm.build_model("adequacy", "rbts")
        >>> run = gridrcm.Run("angles", "highs", lambda limit: gridrcm.solve_model(model, "highs", time_limit=limit))
        >>> print(run.solve(10).status)
        optimal
    """

    formulation: str
    solver: str
    solve: Callable[[float], SolveResult]
    shared_seconds: float = 0.0
    is_relaxation: bool = False
    variant: str = ""
    method: str = ""
    best_known: float | None = None
    is_checked: bool = False


@dataclass(frozen=True)
class Problem:
    """Something for `bench` to solve. Each of its runs minimises.

    Attributes:
        name: The problem's name.
        cases: The names of the cases that it runs on unless others are given.
        runs: A function from a case to its Runs. It is given the options of `bench`, and `seed` and `warm` if it
            takes them. Default: none, for a problem that has only registered methods.
        formulations: Functions from data to a Pyomo model, by name. Default: none.
        build: A function (case, formulation) that gives a model, for `build_model`. Default: none.
        case_kind: The kind of case that it takes, such as 'grid'. Default: '', for any.
        instance: A function from a case to what a registered method is given: an object with `is_feasible(answer)`
            and `total_cost(answer)`, which check the method's answer. It gets the same keywords as `runs`.
            Default: none; a method then gets the case, and returns a SolveResult.
        methods: Its methods by name, which `register_method` adds to. Default: none.
        default_formulation: A function from a case to the name of the formulation that `build_model` gives unless
            it is told. Default: none, for the first.

    Example:
        >>> gridrcm.Problem("mine", ("rbts", "rts79"), runs=lambda case: []).cases
        ('rbts', 'rts79')
    """

    name: str
    cases: tuple[str, ...]
    runs: Callable[..., Iterable[Run]] | None = None
    formulations: dict[str, Any] = field(default_factory=dict)
    build: Callable[..., Any] | None = None
    case_kind: str = ""
    instance: Callable[..., Any] | None = None
    methods: dict[str, Callable[..., Any]] = field(default_factory=dict)
    default_formulation: Callable[[Any], str] | None = None


def register_problem(problem: Problem) -> None:
    """Add a problem to `bench`.

    Args:
        problem: A Problem, with a name that no built-in one has.

    Example:
        >>> answer = gridrcm.SolveResult(status=gridrcm.Status.OPTIMAL, objective=1.0)
        >>> runs = lambda case: [gridrcm.Run("plain", "by hand", lambda time_limit: answer)]
        >>> gridrcm.register_problem(gridrcm.Problem("mine", ("small",), runs))
        >>> gridrcm.bench("mine").runs["objective"].tolist()
        [1.0]
    """
    if problem.name.lower() in _BUILT_IN:
        raise InputError(f"'{problem.name}' is a built-in problem; choose another name")
    _REGISTERED[problem.name] = problem


def find_problem(name: str) -> Problem:
    name = choose("problem", name, [*_BUILT_IN, *_REGISTERED])
    if name in _REGISTERED:
        return _REGISTERED[name]
    return import_module(_BUILT_IN[name]).PROBLEM


def is_built_in(problem: Problem) -> bool:
    return problem.name in _BUILT_IN


def all_problems() -> Iterator[Problem]:
    return map(find_problem, [*_BUILT_IN, *_REGISTERED])


def loaded_registries() -> dict[str, dict[str, Any]]:
    """The registered problems, and the formulations of each built-in one that has been imported."""
    loaded = (find_problem(name) for name, module in _BUILT_IN.items() if module in sys.modules)
    return {"problems": _REGISTERED} | {problem.name: problem.formulations for problem in loaded}


def formulation(problem: str, name: str) -> Callable[[Any], Any]:
    """A problem's function from data to a Pyomo model, to wrap in one of your own.

    Args:
        problem: The problem's name, such as 'maintain'.
        name: The formulation's name, such as 'tight'.

    Example:
        >>> def limited(data):
        ...     model = gridrcm.formulation("adequacy", "ptdf")(data)
        ...     model.flow[0].setub(40)
        ...     return model
        >>> gridrcm.register_formulation("adequacy", "limited", limited)
        >>> gridrcm.build_model("adequacy", "rbts", "limited").flow[0].ub
        40
    """
    known = find_problem(problem).formulations
    return known[choose("formulation", name, known)]


def register_formulation(problem: str, name: str, build: Callable[[Any], Any]) -> None:
    """Add a formulation, which can then be chosen by name and joins `bench`.

    Args:
        problem: The problem's name, such as 'adequacy'.
        name: A name that no built-in formulation has.
        build: A function from the problem's data to a Pyomo model.

    Example:
        >>> gridrcm.register_formulation("adequacy", "mine", lambda data: gridrcm.formulation("adequacy", "ptdf")(data))
        >>> len(gridrcm.build_model("adequacy", "rbts", "mine").flow)
        9
    """
    known = find_problem(problem).formulations
    taken = known.get(name.lower())
    if taken is not None and taken.__module__.startswith("gridrcm."):
        raise InputError(f"'{name}' is a built-in formulation; choose another name")
    known[name] = build


def build_model(problem: str, case: Any, formulation: str | None = None, **options: Any) -> Any:
    """A problem's Pyomo model on a case, unsolved.

    Args:
        problem: 'adequacy', 'maintain', 'schedule', 'renew', 'weights', 'typhoon', or one that you registered.
        case: What the problem's study takes first, such as a built-in name or a case folder.
        formulation: The formulation's name. Default: the problem's first that fits the case.
        options: Keywords of the problem's study that shape the model, such as budget for 'maintain'. See the
            help of that study. For 'adequacy', out names the components that are out, and load_scale sets the load.

    Example:
        >>> model = gridrcm.build_model("adequacy", "rbts", "ptdf")
        >>> len(model.flow)
        9
    """
    found = find_problem(problem)
    if found.build is None:
        raise InputError(f"the problem {found.name} has no Pyomo model")
    if not formulation and found.default_formulation:
        formulation = found.default_formulation(case)
    if not formulation:
        formulation = next(iter(found.formulations))
    formulation = choose("formulation", formulation, found.formulations)
    try:
        inspect.signature(found.build).bind(case, formulation, **options)
    except TypeError as error:
        raise InputError(f"the model of {found.name} {error}") from None
    return found.build(case, formulation, **options)
