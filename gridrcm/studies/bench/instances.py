"""One repeat of one problem on one case: the runs that it has, and a row of figures for each."""

import inspect
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from gridrcm.messages import collect, progress
from gridrcm.solvers.reliability.running.workers import on_one_core
from gridrcm.solvers.result import Status
from gridrcm.studies.bench.choice import Choice
from gridrcm.studies.bench.journal import Journal
from gridrcm.studies.bench.measuring import cause, measure, unanswered
from gridrcm.studies.bench.own_methods import method_runs
from gridrcm.studies.clock import counting_from_now
from gridrcm.studies.problems import Problem, Run


class Listing(NamedTuple):
    runs: list[Run]
    failure: str = ""  # why the case could not be read


@dataclass(frozen=True)
class Instance:
    problem: Problem
    case_name: str
    case: Any
    repeat: int
    seed: int
    warm: bool
    options: Mapping[str, Any]

    @cached_property
    def listing(self) -> Listing:
        try:
            with collect(), counting_from_now(), on_one_core():
                return Listing(list(self._runs()))
        except Exception as error:  # a case that one problem cannot read must not cost the other rows
            return Listing([], cause(error))

    def _runs(self) -> Iterator[Run]:
        problem = self.problem
        if problem.runs:
            yield from self._call(problem.runs)
        if problem.methods:
            given = self._call(problem.instance) if problem.instance else self.case
            yield from method_runs(problem, given, self.seed)

    def _call(self, function: Callable[..., Any]) -> Any:
        """One of the problem's functions, on the case. It is given `seed` and `warm` only if it takes them."""
        parameters = inspect.signature(function).parameters
        offered = {"seed": self.seed, "warm": self.warm}
        taken = {name: value for name, value in offered.items() if name in parameters}
        return function(self.case, **taken, **self.options)

    def rows(
        self, choice: Choice, time_limit: float, journal: Journal, done: float, share: float
    ) -> Iterator[dict[str, Any]]:
        """Make the chosen runs. They are this `share` of the benchmark, of which the share `done` is over."""
        runs, failure = self.listing
        del vars(self)["listing"]  # the runs hold the solved states, which must not stay in memory
        if failure:
            yield self._row(None, unanswered(Status.FAILED, failure))
        inputs = [self.case, *self.options.values()]
        fingerprint = "".join(map(journal.fingerprint, inputs))
        times_seen = Counter[tuple[str, ...]]()  # a user's problem may give two runs the same names
        runs = list(filter(choice.takes, runs))
        for place, run in enumerate(runs):
            progress(f"{self.case_name}: {run.formulation} with {run.solver}", done + share * place / len(runs))
            names = (run.variant, run.formulation, run.solver)
            times_seen[names] += 1
            key = [self.problem.name, self.case_name, fingerprint, self.repeat, *names, times_seen[names]]
            figures = journal.recalled(key, partial(measure, run, time_limit))
            yield self._row(run, figures)

    def _row(self, run: Run | None, figures: dict[str, Any]) -> dict[str, Any]:
        """With no `run`, the row stands for a case that could not be read."""
        best_known = getattr(run, "best_known", None)
        if best_known is None:
            best_known = np.nan
        return {
            "problem": self.problem.name,
            "case": self.case_name,
            "variant": getattr(run, "variant", ""),
            "formulation": getattr(run, "formulation", ""),
            "solver": getattr(run, "solver", ""),
            **figures,
            "shared_seconds": getattr(run, "shared_seconds", 0.0),
            "repeat": self.repeat,
            "seed": self.seed,
            "is_relaxation": bool(run and run.is_relaxation),
            "is_checked": bool(run and run.is_checked),
            "best_known": float(best_known),
        }
