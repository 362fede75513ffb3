"""Which problems run on which cases."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gridrcm.cases.builtin import KINDS, SUITE_NAMES
from gridrcm.cases.folder import locate
from gridrcm.errors import InputError
from gridrcm.studies.problems import Problem, all_problems, find_problem


def select(problems: str | Sequence[str], case: Any, cases: Sequence[Any]) -> list[tuple[Problem, str, Any]]:
    """Each problem with each of its cases, and that case's name. A wrong name is refused before anything runs."""
    names = [problems] if isinstance(problems, str) else problems
    chosen = list({problem.name: problem for problem in map(find_problem, names)}.values()) or list(all_problems())
    given = [cases] if isinstance(cases, str | os.PathLike) else list(cases)
    # To a user's own problem, a list may be one case.
    if isinstance(case, list | tuple) and all(problem.case_kind for problem in chosen):
        given = [*case, *given]
    elif case is not None:
        given = [case, *given]
    given = [each for word in given for each in _expanded(word)]
    if not given:
        return [(problem, *named) for problem in chosen for named in _named(problem.cases).items()]
    return [
        (problem, name, each)
        for name, each in _named(given).items()
        for problem in _fitting(chosen, each, are_named=bool(names))
    ]


def _expanded(case: Any) -> Sequence[Any]:
    """A user's own case folder of that name comes before the suite."""
    is_suite = isinstance(case, str) and case.strip().lower() == "suite" and not Path(case, "case.toml").exists()
    return SUITE_NAMES if is_suite else [case]


def _named(cases: Sequence[Any]) -> dict[str, Any]:
    """Two networks in memory may print alike, and must not be taken for one."""
    named: dict[str, Any] = {}
    for place, case in enumerate(cases, 1):
        is_distinct = str(case) in named and not isinstance(case, str | os.PathLike)
        named[f"{case} ({place})" if is_distinct else str(case)] = case
    return named


def _fitting(problems: list[Problem], case: Any, *, are_named: bool) -> list[Problem]:
    if not isinstance(case, str):
        return problems
    if not are_named and case in KINDS:
        problems = [problem for problem in problems if problem.case_kind == KINDS[case] or case in problem.cases]
    if not problems:
        raise InputError(f"no problem runs on the case {case}")
    if all(problem.case_kind for problem in problems):
        for problem in (problem for problem in problems if case not in problem.cases):
            locate(case, problem.case_kind)
    return problems
