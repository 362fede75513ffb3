"""Every run of every case, and what they show together."""

import inspect
import os
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property, partial
from numbers import Real
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from gridrcm.errors import InputError, check_option
from gridrcm.messages import collect, note, progress, warn
from gridrcm.solvers.reliability.running.workers import on_one_core
from gridrcm.solvers.result import Status
from gridrcm.studies.bench import comparison, solutions
from gridrcm.studies.bench.journal import Journal
from gridrcm.studies.bench.judging import judged
from gridrcm.studies.bench.measuring import cause, conditions, measure, unanswered
from gridrcm.studies.bench.own_methods import method_runs
from gridrcm.studies.bench.selection import Choice, check_options, select
from gridrcm.studies.clock import counting_from_now
from gridrcm.studies.environment import hardware, versions
from gridrcm.studies.problems import Problem, Run
from gridrcm.studies.result import Result, study

COLUMNS = [
    *("problem", "case", "variant", "formulation", "solver", "status", "covers"),
    *("objective", "gap", "bound", "proven_gap", "model_objective", "start_objective", "nodes"),
    *("seconds", "build_seconds", "solve_seconds", "cpu_seconds", "message", "shared_seconds", "repeat", "seed"),
    *("is_relaxation", "is_restricted", "is_checked", "best_known", "best_bound", "contradiction", "solution"),
]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BenchResult(Result):
    """The runs that `bench` made.

    Attributes:
        runs: A row for each run. Its objective is the problem's cost of its answer; its status, bound,
            model_objective and nodes are its solver's own. Its gap is to the best objective known for the case, and
            its proven_gap to its own bound. Its seconds are build_seconds plus solve_seconds, and leave out
            shared_seconds, such as solving the states. Its covers names the states that its figures hold for. Its
            contradiction says why it cannot be right, and its solution is its answer's name in `solutions`.
        means: Each method's counts and shifted geometric means.
        profiles: Each method's performance profiles.
        convergence: The best objective and its gap over time, for the runs that reported their progress.
        conditions: The start, threads and clock that every run had, in words.
        versions: The versions of gridrcm and its solvers.
        hardware: The machine that the runs were made on.

    Example:
        >>> runs = gridrcm.bench("typhoon").runs.set_index("solver")
        >>> print(runs.loc["highs", "status"])
        optimal
    """

    study: ClassVar[str] = "bench"
    runs: pd.DataFrame
    means: pd.DataFrame
    profiles: pd.DataFrame
    versions: Mapping[str, str]
    hardware: Mapping[str, Any]
    convergence: pd.DataFrame = field(default_factory=pd.DataFrame)
    conditions: Mapping[str, str] = field(default_factory=dict)
    _solutions: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    @property
    def solutions(self) -> Mapping[str, pd.DataFrame]:
        """The runs' answers, by the names in the column `solution`. `write_report` writes each to that file."""
        return self._solutions


@study
def bench(
    problems: str | Sequence[str] = (),
    *,
    case: Any = None,
    methods: str | Sequence[str] = (),
    formulations: str | Sequence[str] = (),
    solvers: str | Sequence[str] = (),
    warm: bool = False,
    repeats: int = 1,
    time_limit: float = 10.0,
    seed: int = 0,
    resume: str | os.PathLike[str] | None = None,
    **options: Any,
) -> BenchResult:
    """Run every method, and every formulation with every solver that fits it, and compare them.

    Args:
        problems: Names, such as 'maintain' or 'typhoon'. With none, all are run.
        case: One case, a list of them, or 'suite' for each problem's suite. Default: the problems' built-in cases.
        methods: Only these, such as 'exact' or 'anneal', and any formulations named.
        formulations: Only these formulations, and any methods named.
        solvers: Only these solvers of Pyomo models.
        warm: Give Pyomo models a heuristic's start and narrowed bounds. Without it they are whole, and get no start.
        repeats: How often each run is made. Each repeat takes the next seed.
        time_limit: Seconds for each run.
        seed: The seed of the first repeat.
        resume: A file that records each run as it ends. Runs already in it are skipped. Default: none.
        options: Keywords of the problem's study, such as budget or load_profile.

    Example:
        >>> runs = gridrcm.bench("adequacy", case="rbts").runs
        >>> sorted(set(runs["formulation"]))
        ['angles', 'ptdf', 'transport']
    """
    check_option("time_limit", time_limit, above=0)
    check_option("seed", seed, whole=True, least=0)
    check_option("repeats", repeats, whole=True, least=1)
    if not (chosen := select(problems, case)):
        raise InputError("these problems have no cases of their own; name one with --case")
    inputs = [*(each for *_, each in chosen), *options.values()]
    if resume is not None and not all(isinstance(each, str | os.PathLike | Real | date | None) for each in inputs):
        raise InputError("resume needs names and paths, because a case or table in memory cannot be recognised again")
    check_options({problem.name: problem for problem, *_ in chosen}.values(), options)
    software, machine = versions(), hardware()
    settings = {
        "time limit": float(time_limit),
        "start": "warm" if warm else "cold",
        "seed": int(seed),
        "versions": software,
        "hardware": machine,
        "options": {name: str(value) for name, value in sorted(options.items())},
    }
    journal = Journal(resume, settings)
    instances = [
        _Instance(problem, name, each, i + 1, int(seed) + i, bool(warm), options)
        for problem, name, each in chosen
        for i in range(int(repeats))
    ]
    choice = Choice.of(methods, formulations, solvers)
    with choice.with_named_solvers():
        rows = list(_rows(instances, choice, time_limit, journal))
    if not rows:
        raise InputError(
            "no run fits those methods, formulations and solvers" if choice else "these problems list no runs"
        )
    if journal.reused:
        note(f"{journal.reused} of the {len(rows)} runs were read from {resume}.")
    traces = [row.get("trace", []) for row in rows]
    answers = _solutions(rows)
    runs, best = judged(pd.DataFrame(rows, columns=COLUMNS).astype({"nodes": "Int64"}))
    _warn_of_contradictions(runs)
    return BenchResult(
        case=", ".join(runs["case"].unique()),
        runs=runs,
        means=comparison.means(runs, time_limit),
        profiles=comparison.profiles(runs),
        versions=software,
        hardware=machine,
        convergence=comparison.convergence(runs, traces, best),
        conditions=conditions(time_limit, warm=warm),
        _solutions=answers,
    )


@dataclass(frozen=True)
class _Instance:
    problem: Problem
    name: str
    case: Any
    repeat: int
    seed: int
    warm: bool
    options: Mapping[str, Any]

    @cached_property
    def listed(self) -> tuple[list[Run], str]:
        """Its runs, and the cause if it could not be read."""
        try:
            with collect(), counting_from_now(), on_one_core():
                return list(self._runs()), ""
        except Exception as error:  # a case that one problem cannot read must not cost the other rows
            return [], cause(error)

    def _runs(self) -> Iterator[Run]:
        problem = self.problem
        if problem.runs:
            yield from self._call(problem.runs)
        if problem.methods:
            instance = self._call(problem.instance) if problem.instance else self.case
            yield from method_runs(problem, instance, self.seed)

    def _call(self, function: Callable[..., Any]) -> Any:
        takes = inspect.signature(function).parameters
        offered = {"seed": self.seed, "warm": self.warm}
        taken = {name: value for name, value in offered.items() if name in takes}
        return function(self.case, **taken, **self.options)

    def rows(
        self, choice: Choice, time_limit: float, journal: Journal, done: float, share: float
    ) -> Iterator[dict[str, Any]]:
        runs, failure = self.listed
        del vars(self)["listed"]  # the runs hold the solved states
        if failure:
            yield self._row(None, unanswered(Status.FAILED, failure))
        files, seen = "".join(map(journal.fingerprint, [self.case, *self.options.values()])), Counter[tuple[str, ...]]()
        runs = list(filter(choice.takes, runs))
        for i, run in enumerate(runs):
            progress(f"{self.name}: {run.formulation} with {run.solver}", done + share * i / len(runs))
            seen[names := (run.variant, run.formulation, run.solver)] += 1
            key = [self.problem.name, self.name, files, self.repeat, *names, seen[names]]
            yield self._row(run, journal.recalled(key, partial(measure, run, time_limit)))

    def _row(self, run: Run | None, figures: dict[str, Any]) -> dict[str, Any]:
        return {
            "problem": self.problem.name,
            "case": self.name,
            **{name: getattr(run, name, "") for name in ("variant", "formulation", "solver")},
            **figures,
            "shared_seconds": run.shared_seconds if run else 0.0,
            "repeat": self.repeat,
            "seed": self.seed,
            "is_relaxation": bool(run and run.is_relaxation),
            "is_checked": bool(run and run.is_checked),
            "best_known": np.nan if run is None or run.best_known is None else float(run.best_known),
        }


def _rows(instances: list[_Instance], choice: Choice, time_limit: float, journal: Journal) -> Iterator[dict[str, Any]]:
    """Each problem's first instance shows the names that can be chosen, before anything runs."""
    firsts = {each.problem.name: each for each in instances[::-1]}
    if choice and all(listed := [each.listed[0] for each in firsts.values()]):
        choice.check([run for runs in listed for run in runs])
    for done, instance in enumerate(instances):
        yield from instance.rows(choice, time_limit, journal, done / len(instances), 1 / len(instances))


def _solutions(rows: list[dict[str, Any]]) -> dict[str, pd.DataFrame]:
    """The answers by file name, which each row gets."""
    kept = {}
    for number, row in enumerate(rows, 1):
        row["solution"] = ""
        if row["answer"] is not None:
            row["solution"] = solutions.file_name(number, row)
            kept[row["solution"]] = solutions.restored(row["answer"])
    return kept


def _warn_of_contradictions(runs: pd.DataFrame) -> None:
    for run in runs[runs["contradiction"] != ""].itertuples():
        where = f"{comparison.contest_name(run.problem, run.variant)} on {run.case}"
        warn(f"{where}: {comparison.run_name(run.formulation, run.solver)} is contradicted: {run.contradiction}.")
