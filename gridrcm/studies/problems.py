"""The problems whose models can be built, extended and benchmarked. A problem joins by registering."""

import inspect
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
    "weights": "gridrcm.studies.weights.problem",
    "typhoon": "gridrcm.studies.typhoon.problem",
    "fit": "gridrcm.studies.fitting.problem",
}
_REGISTERED: dict[str, "Problem"] = {}


@dataclass(frozen=True)
class Run:
    """One row of a benchmark. `solve(time_limit)` does the work; `shared_seconds` is work that the case's runs share.

    A run that `is_relaxation` solves an easier problem, so it cannot set the best known value. Runs are compared
    only within one `variant`, for problems whose formulations have different objectives.
    """

    formulation: str
    solver: str
    solve: Callable[[float], SolveResult]
    shared_seconds: float = 0.0
    is_relaxation: bool = False
    variant: str = ""


@dataclass(frozen=True)
class Problem:
    """`runs(case)` lists a case's benchmark runs, each of which minimises; it is given `seed` if it takes one.

    `build(case, formulation)` gives a model.
    """

    name: str
    cases: tuple[str, ...]
    runs: Callable[..., Iterable[Run]]
    formulations: dict[str, Any] = field(default_factory=dict)
    build: Callable[..., Any] | None = None
    case_kind: str = ""


def register_problem(problem: Problem) -> None:
    """Add a problem to `bench`."""
    if problem.name.lower() in _BUILT_IN:
        raise InputError(f"'{problem.name}' is a built-in problem; choose another name")
    _REGISTERED[problem.name] = problem


def find_problem(name: str) -> Problem:
    name = choose("problem", name, [*_BUILT_IN, *_REGISTERED])
    return _REGISTERED.get(name) or import_module(_BUILT_IN[name]).PROBLEM


def all_problems() -> Iterator[Problem]:
    return map(find_problem, [*_BUILT_IN, *_REGISTERED])


def formulation(problem: str, name: str) -> Callable[[Any], Any]:
    """A problem's function from data to a Pyomo model, to wrap in one of your own."""
    known = find_problem(problem).formulations
    return known[choose("formulation", name, known)]


def register_formulation(problem: str, name: str, build: Callable[[Any], Any]) -> None:
    """Add a formulation, which can then be chosen by name and joins `bench`."""
    known = find_problem(problem).formulations
    if any(name.lower() == taken and function.__module__.startswith("gridrcm.") for taken, function in known.items()):
        raise InputError(f"'{name}' is a built-in formulation; choose another name")
    known[name] = build


def build_model(problem: str, case: Any, formulation: str | None = None, **options: Any) -> Any:
    """A problem's Pyomo model on a case, unsolved. `options` are those of the problem's study."""
    found = find_problem(problem)
    if found.build is None:
        raise InputError(f"the problem {found.name} has no Pyomo model")
    formulation = choose("formulation", formulation or next(iter(found.formulations)), found.formulations)
    try:
        inspect.signature(found.build).bind(case, formulation, **options)
    except TypeError as error:
        raise InputError(f"the model of {found.name} {error}") from None
    return found.build(case, formulation, **options)
