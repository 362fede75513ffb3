"""Which problems run on which cases, and whether they take the options given."""

import inspect
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from gridrcm.cases.builtin import CALENDAR_SUITE_NAMES, KINDS, SUITE_NAMES
from gridrcm.errors import InputError
from gridrcm.readers.folder import locate
from gridrcm.readers.roadef.files import is_roadef
from gridrcm.studies.problems import Problem, all_problems, find_problem

CALENDARS = ("gms21", "rts79", *CALENDAR_SUITE_NAMES)
# The kinds of case that a problem takes beside its own.
FURTHER_KINDS = {"maintain": ("radial",), "renew": ("grid", "radial")}


class Selected(NamedTuple):
    problem: Problem
    case_name: str
    case: Any


def select(problems: str | Sequence[str], case: Any) -> list[Selected]:
    """Each problem with each of its cases. A wrong name is refused before anything runs."""
    names = [problems] if isinstance(problems, str) else problems
    named_problems = {problem.name: problem for problem in map(find_problem, names)}
    chosen = list(named_problems.values() or all_problems())
    given = _given_cases(case, chosen)
    if not given:
        return [Selected(problem, name, own) for problem in chosen for name, own in _named(problem.cases).items()]

    # 'suite' stands for other cases in each problem. The problems of one case run one after another.
    cases_of = {problem.name: _named(_expanded(given, problem)) for problem in chosen}
    all_cases: dict[str, Any] = {}
    for cases in cases_of.values():
        all_cases |= cases
    selected = []
    for name, each in all_cases.items():
        candidates = [problem for problem in chosen if name in cases_of[problem.name]]
        for problem in _fitting(candidates, each, are_named=bool(names)):
            selected.append(Selected(problem, name, each))
    return selected


def _given_cases(case: Any, problems: list[Problem]) -> list[Any]:
    if case is None:
        return []
    if isinstance(case, list):
        return case
    # To a user's own problem, a tuple may be one case.
    if isinstance(case, tuple) and all(problem.case_kind for problem in problems):
        return list(case)
    return [case]


def _expanded(cases: list[Any], problem: Problem) -> list[Any]:
    """With the problem's suite in the place of the word 'suite'."""
    suite = CALENDARS if problem.name == "schedule" else SUITE_NAMES
    expanded: list[Any] = []
    for case in cases:
        if _means_suite(case):
            expanded += suite
        else:
            expanded.append(case)
    return expanded


def _means_suite(case: Any) -> bool:
    """A user's own case folder of that name comes before the suite."""
    is_word = isinstance(case, str) and case.strip().lower() == "suite"
    return is_word and not Path(case, "case.toml").exists()


def _named(cases: Sequence[Any]) -> dict[str, Any]:
    """Two networks in memory may print alike, and must not be taken for one."""
    named: dict[str, Any] = {}
    for place, case in enumerate(cases, 1):
        name = str(case)
        if name in named and not isinstance(case, str | os.PathLike):
            name = f"{case} ({place})"
        named[name] = case
    return named


def _fitting(problems: list[Problem], case: Any, *, are_named: bool) -> list[Problem]:
    """Those that run on this case. Problems that the user named are all kept, or else the case is refused."""
    if not are_named and is_roadef(case):
        return [problem for problem in problems if problem.name == "schedule"]
    if not isinstance(case, str):
        return problems
    if not are_named and case in KINDS:
        problems = [problem for problem in problems if problem.case_kind == KINDS[case] or case in problem.cases]
    if not problems:
        raise InputError(f"no problem runs on the case {case}")
    if all(problem.case_kind for problem in problems):
        for problem in problems:
            is_built_in = case in problem.cases or KINDS.get(case) == problem.case_kind
            if not is_built_in:
                locate(case, problem.case_kind, *FURTHER_KINDS.get(problem.name, ()))  # refuses a wrong name or kind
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
    parameters = inspect.signature(function).parameters
    after_the_case = list(parameters)[1:]
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    return option in after_the_case or takes_any
