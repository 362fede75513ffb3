"""Every run of every case, and what they show together."""

import inspect
import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property, partial
from numbers import Real
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from gridrcm.errors import InputError, check_option
from gridrcm.messages import collect, note, progress
from gridrcm.solvers.reliability.coverage import Coverage
from gridrcm.solvers.result import Status, relative_gap
from gridrcm.studies.bench import comparison
from gridrcm.studies.bench.journal import Journal
from gridrcm.studies.bench.measuring import cause, conditions, measure, unanswered
from gridrcm.studies.bench.selection import Choice, check_options, select
from gridrcm.studies.clock import counting_from_now
from gridrcm.studies.environment import hardware, versions
from gridrcm.studies.problems import Problem, Run
from gridrcm.studies.result import Result, study


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BenchResult(Result):
    """The runs that `bench` made.

    Attributes:
        runs: A row for each run. Its gap is to the best objective known for the case, and its proven_gap to its
            own bound. Its seconds are build_seconds plus solve_seconds, and leave out shared_seconds, such as
            solving the states. Its covers names the states that its figures hold for.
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
    traces = [row.pop("trace", []) for row in rows]
    best = _best(runs := pd.DataFrame(rows))
    runs["gap"] = list(map(relative_gap, best, runs["objective"]))
    return BenchResult(
        case=", ".join(runs["case"].unique()),
        runs=runs,
        means=comparison.means(runs, time_limit),
        profiles=comparison.profiles(runs),
        versions=software,
        hardware=machine,
        convergence=comparison.convergence(runs, traces, best),
        conditions=conditions(time_limit, warm=warm),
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
    def listed(self) -> tuple[list[Run], list[str], str]:
        """Its runs, the notes made in listing them, and the cause if it could not be read."""
        takes = inspect.signature(self.problem.runs).parameters
        offered = {"seed": self.seed, "warm": self.warm}
        taken = {name: value for name, value in offered.items() if name in takes}
        try:
            with collect() as said, counting_from_now():
                return list(self.problem.runs(self.case, **taken, **self.options)), said.notes, ""
        except Exception as error:  # a case that one problem cannot read must not cost the other rows
            return [], [], cause(error)

    def rows(
        self, choice: Choice, time_limit: float, journal: Journal, done: float, share: float
    ) -> Iterator[dict[str, Any]]:
        runs, notes, failure = self.listed
        del vars(self)["listed"]  # the runs hold the solved states
        if failure:
            yield self._row(None, unanswered(Status.FAILED, failure))
        files, seen = "".join(map(journal.fingerprint, [self.case, *self.options.values()])), Counter[tuple[str, ...]]()
        runs = list(filter(choice.takes, runs))
        for i, run in enumerate(runs):
            progress(f"{self.name}: {run.formulation} with {run.solver}", done + share * i / len(runs))
            seen[names := (run.variant, run.formulation, run.solver)] += 1
            key = [self.problem.name, self.name, files, self.repeat, *names, seen[names]]
            figures = journal.recalled(key, partial(measure, run, time_limit))
            yield self._row(run, figures | {"covers": figures["covers"] or Coverage.noted_in(notes)})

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
            "best_known": np.nan if run is None or run.best_known is None else run.best_known,
        }


def _rows(instances: list[_Instance], choice: Choice, time_limit: float, journal: Journal) -> Iterator[dict[str, Any]]:
    """Each problem's first instance shows the names that can be chosen, before anything runs."""
    firsts = {each.problem.name: each for each in instances[::-1]}
    if choice and all(listed := [each.listed[0] for each in firsts.values()]):
        choice.check([run for runs in listed for run in runs])
    for done, instance in enumerate(instances):
        yield from instance.rows(choice, time_limit, journal, done / len(instances), 1 / len(instances))


def _best(runs: pd.DataFrame) -> pd.Series:
    """Another seed may draw another sample, so repeats share a best objective only where nothing is sampled."""
    case = [runs[name] for name in ("problem", "variant", "case")]
    is_exact = runs["covers"].isin([Coverage.ALL_STATES, Coverage.COPPER_PLATE]) | runs["objective"].isna()
    draw = runs["repeat"].mask(is_exact.groupby(case).transform("all"), 0)
    best = runs["objective"].mask(runs["is_relaxation"]).groupby([*case, draw]).transform("min")
    return np.fmin(best, runs["best_known"])
