"""Which runs are made, where the user names methods, formulations or solvers."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from gridrcm.errors import InputError, unknown
from gridrcm.solvers.generic import SOLVERS, find_solver
from gridrcm.studies.problems import Run

Names = str | Sequence[str]


@dataclass(frozen=True)
class Choice:
    """The names that were given, in lower case. With none, every run is made.

    Methods add runs. Formulations add theirs too, and they and the solvers narrow the runs of a Pyomo model.
    """

    methods: frozenset[str]
    formulations: frozenset[str]
    solvers: frozenset[str]

    @classmethod
    def of(cls, methods: Names, formulations: Names, solvers: Names) -> "Choice":
        return cls(_lowered(methods), _lowered(formulations), _lowered(solvers))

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
        formulation = run.formulation.lower()
        is_named_method = _method_of(run) in self.methods
        if formulation == "direct" and is_named_method:  # it has no Pyomo model to narrow
            return True
        if self.solvers and run.solver.lower() not in self.solvers:
            return False
        if self.formulations:
            return formulation in self.formulations
        return is_named_method or not self.methods

    def check(self, runs: Sequence[Run]) -> None:
        """Refuse a name that none of these runs has."""
        _refuse_unknown("method", self.methods, [_method_of(run) for run in runs])
        _refuse_unknown("formulation", self.formulations, [run.formulation.lower() for run in runs])
        _refuse_unknown("solver", self.solvers, [run.solver.lower() for run in runs])


def _lowered(names: Names) -> frozenset[str]:
    if isinstance(names, str):
        names = [names]
    return frozenset(map(str.lower, names))


def _method_of(run: Run) -> str:
    return (run.method or run.solver).lower()


def _refuse_unknown(kind: str, chosen: frozenset[str], known: list[str]) -> None:
    for name in sorted(chosen - set(known)):
        if kind == "solver" and name in SOLVERS:
            find_solver(name)  # says how to install it
        raise InputError(unknown(kind, name, dict.fromkeys(known)))
