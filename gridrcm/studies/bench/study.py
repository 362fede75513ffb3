"""Every run of every case, and what they show together."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from numbers import Real
from typing import Any, ClassVar

import pandas as pd

from gridrcm.errors import InputError, check_option
from gridrcm.messages import note, warn
from gridrcm.studies.bench import comparison, solutions
from gridrcm.studies.bench.choice import Choice
from gridrcm.studies.bench.instances import Instance
from gridrcm.studies.bench.journal import Journal
from gridrcm.studies.bench.judging import judged
from gridrcm.studies.bench.measuring import conditions
from gridrcm.studies.bench.selection import Selected, check_options, select
from gridrcm.studies.environment import hardware, versions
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
    selected = select(problems, case)
    if not selected:
        raise InputError("these problems have no cases of their own; name one with --case")
    if resume is not None:
        _check_resumable(selected, options)
    selected_problems = {each.problem.name: each.problem for each in selected}
    check_options(selected_problems.values(), options)
    software = versions()
    machine = hardware()
    start = "warm" if warm else "cold"
    settings = {
        "time limit": float(time_limit),
        "start": start,
        "seed": int(seed),
        "versions": software,
        "hardware": machine,
        "options": {name: str(value) for name, value in sorted(options.items())},
    }
    journal = Journal(resume, settings)
    instances = _instances(selected, int(repeats), int(seed), bool(warm), options)
    rows = _rows(instances, Choice.of(methods, formulations, solvers), time_limit, journal)
    if journal.reused:
        note(f"{journal.reused} of the {len(rows)} runs were read from {resume}.")

    traces = [row.get("trace", []) for row in rows]
    answers = _solutions(rows)
    table = pd.DataFrame(rows, columns=COLUMNS).astype({"nodes": "Int64"})
    runs, best = judged(table)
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


def _check_resumable(selected: list[Selected], options: Mapping[str, Any]) -> None:
    cases = [each.case for each in selected]
    inputs = [*cases, *options.values()]
    if not all(isinstance(each, str | os.PathLike | Real | date | None) for each in inputs):
        raise InputError("resume needs names and paths, because a case or table in memory cannot be recognised again")


def _instances(
    selected: list[Selected], repeats: int, first_seed: int, warm: bool, options: Mapping[str, Any]
) -> list[Instance]:
    return [
        Instance(problem, case_name, case, repeat=done + 1, seed=first_seed + done, warm=warm, options=options)
        for problem, case_name, case in selected
        for done in range(repeats)
    ]


def _rows(instances: list[Instance], choice: Choice, time_limit: float, journal: Journal) -> list[dict[str, Any]]:
    rows: list[dict[str, Any]] = []
    with choice.with_named_solvers():
        if choice:
            _check_names(choice, instances)
        for done, instance in enumerate(instances):
            rows += instance.rows(choice, time_limit, journal, done / len(instances), 1 / len(instances))
    if rows:
        return rows
    if choice:
        raise InputError("no run fits those methods, formulations and solvers")
    raise InputError("these problems list no runs")


def _check_names(choice: Choice, instances: list[Instance]) -> None:
    """Each problem's first instance shows the names that can be chosen, before anything runs."""
    firsts = {instance.problem.name: instance for instance in reversed(instances)}
    runs_by_problem = [instance.listing.runs for instance in firsts.values()]
    if all(runs_by_problem):
        choice.check([run for runs in runs_by_problem for run in runs])


def _solutions(rows: list[dict[str, Any]]) -> dict[str, pd.DataFrame]:
    """The answers by file name. Each row gets that name as its `solution`."""
    kept = {}
    for number, row in enumerate(rows, 1):
        row["solution"] = ""
        if row["answer"] is not None:
            row["solution"] = solutions.file_name(number, row)
            kept[row["solution"]] = solutions.restored(row["answer"])
    return kept


def _warn_of_contradictions(runs: pd.DataFrame) -> None:
    for run in runs[runs["contradiction"] != ""].itertuples():
        contest = comparison.contest_name(run.problem, run.variant)
        method = comparison.run_name(run.formulation, run.solver)
        warn(f"{contest} on {run.case}: {method} is contradicted: {run.contradiction}.")
