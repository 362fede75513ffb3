"""Which problems run on which cases, and which of their runs are made."""

import inspect
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gridrcm.cases.builtin import CALENDAR_SUITE_NAMES, KINDS, SUITE_NAMES
from gridrcm.errors import InputError, unknown
from gridrcm.readers.folder import locate
from gridrcm.readers.roadef.files import is_roadef
from gridrcm.solvers.generic import SOLVERS, find_solver
from gridrcm.studies.problems import Problem, Run, all_problems, find_problem

CALENDARS = ("gms21", "rts79", *CALENDAR_SUITE_NAMES)
# The kinds of case that a problem takes beside its own.
FURTHER_KINDS = {"maintain": ("radial",), "renew": ("grid", "radial")}


def select(problems: str | Sequence[str], case: Any) -> list[tuple[Problem, str, Any]]:
    """Each problem with each of its cases, and that case's name. A wrong name is refused before anything runs."""
    names = [problems] if isinstance(problems, str) else problems
    chosen = list({problem.name: problem for problem in map(find_problem, names)}.values()) or list(all_problems())
    given = [] if case is None else [case]
    # To a user's own problem, a tuple may be one case.
    if isinstance(case, list) or (isinstance(case, tuple) and all(problem.case_kind for problem in chosen)):
        given = list(case)
    if not given:
        return [(problem, *named) for problem in chosen for named in _named(problem.cases).items()]
    own = {problem.name: _named([each for word in given for each in _expanded(word, problem)]) for problem in chosen}
    in_order = {name: each for cases in own.values() for name, each in cases.items()}
    return [
        (problem, name, each)
        for name, each in in_order.items()
        for problem in _fitting(
            [problem for problem in chosen if name in own[problem.name]], each, are_named=bool(names)
        )
    ]


def _expanded(case: Any, problem: Problem) -> Sequence[Any]:
    """A user's own case folder of that name comes before the suite."""
    if not isinstance(case, str) or case.strip().lower() != "suite" or Path(case, "case.toml").exists():
        return [case]
    return CALENDARS if problem.name == "schedule" else SUITE_NAMES


def _named(cases: Sequence[Any]) -> dict[str, Any]:
    """Two networks in memory may print alike, and must not be taken for one."""
    named: dict[str, Any] = {}
    for place, case in enumerate(cases, 1):
        is_distinct = str(case) in named and not isinstance(case, str | os.PathLike)
        named[f"{case} ({place})" if is_distinct else str(case)] = case
    return named


def _fitting(problems: list[Problem], case: Any, *, are_named: bool) -> list[Problem]:
    if not are_named and is_roadef(case):
        return [problem for problem in problems if problem.name == "schedule"]
    if not isinstance(case, str):
        return problems
    if not are_named and case in KINDS:
        problems = [problem for problem in problems if problem.case_kind == KINDS[case] or case in problem.cases]
    if not problems:
        raise InputError(f"no problem runs on the case {case}")
    if all(problem.case_kind for problem in problems):
        for problem in (each for each in problems if case not in each.cases and KINDS.get(case) != each.case_kind):
            locate(case, problem.case_kind, *FURTHER_KINDS.get(problem.name, ()))
    return problems


def check_options(problems: Iterable[Problem], options: Iterable[str]) -> None:
    for name in options:
        if name in ("workers", "scheduler"):
            raise InputError(f"every run of a benchmark has one thread, so {name} does not apply")
        for problem in problems:
            # An option that reached only some of the runs would have them solve different problems.
            is_taken_by_runs = not problem.runs or _takes(problem.runs, name)
            is_taken_by_methods = not problem.methods or (problem.instance and _takes(problem.instance, name))
            if not (is_taken_by_runs and is_taken_by_methods):
                raise InputError(f"the problem {problem.name} has no option '{name}'; name only problems that take it")


def _takes(function: Callable[..., Any], option: str) -> bool:
    takes = inspect.signature(function).parameters
    return option in list(takes)[1:] or any(each.kind is each.VAR_KEYWORD for each in takes.values())


@dataclass(frozen=True)
class Choice:
    """Methods add runs. Formulations add theirs too, and they and the solvers narrow the runs of a Pyomo model."""

    methods: frozenset[str]
    formulations: frozenset[str]
    solvers: frozenset[str]

    @classmethod
    def of(cls, *names: str | Sequence[str]) -> "Choice":
        return cls(*(frozenset(map(str.lower, [each] if isinstance(each, str) else each)) for each in names))

    def __bool__(self) -> bool:
        return bool(self.methods or self.formulations or self.solvers)

    @contextmanager
    def with_named_solvers(self) -> Iterator[None]:
        """An interface that `installed_solvers` leaves out, such as appsi_highs, takes part where it is named."""
        added = {}
        for name in self.solvers - set(SOLVERS):
            with suppress(InputError):  # `check` says so, unless it is a problem's own word
                added[name] = find_solver(name)
        SOLVERS.update(added)
        try:
            yield
        finally:
            for name in added:
                del SOLVERS[name]

    def takes(self, run: Run) -> bool:
        method, formulation, solver = _names(run)
        if formulation == "direct" and method in self.methods:
            return True
        return (
            (not self.methods or method in self.methods or bool(self.formulations))
            and (not self.formulations or formulation in self.formulations)
            and (not self.solvers or solver in self.solvers)
        )

    def check(self, runs: Sequence[Run]) -> None:
        for kind, chosen, known in zip(
            ("method", "formulation", "solver"), vars(self).values(), zip(*map(_names, runs), strict=True), strict=False
        ):
            for name in sorted(chosen - set(known)):
                if kind == "solver" and name in SOLVERS:
                    find_solver(name)  # says how to install it
                raise InputError(unknown(kind, name, dict.fromkeys(known)))


def _names(run: Run) -> tuple[str, str, str]:
    return (run.method or run.solver).lower(), run.formulation.lower(), run.solver.lower()
