"""The suite as model files for solvers outside Python, with the values that go with each."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from gridrcm.cases.generator import SUITE
from gridrcm.errors import InputError, check_option, choose
from gridrcm.files import staged
from gridrcm.messages import progress
from gridrcm.solvers.generic import ModelKind, find_solver, kind_of, solve_model
from gridrcm.solvers.generic.writing import write_model
from gridrcm.studies.calendar import problem as calendars
from gridrcm.studies.maintenance.problem import whole_model
from gridrcm.studies.maintenance.suite import best_known, prepare_instance

LEGEND = """\
Maintenance plans and outage calendars, written by `gridrcm cases suite`. Every model minimises.

cases.csv is about the true cost of a plan.
  best_cost   the cost of the cheapest known plan within the case's budget
  cost_bound  no plan within the budget costs less, as proven by gridrcm's exact method
  covers      all_states: both hold over all outage states. sample: both hold for the sample of seed 0 only

calendars.csv gives each calendar's true objective: best_known, a lower_bound, and the best known starts, from week 0.

models.csv is about each file's own objective. Compare your solver with these.
  model_objective, model_bound  what `solver` found and proved in `time_limit` seconds, with no start; blank if nothing

Every file is whole: nothing was cut down around the optimum.
NAME-plain.nl and NAME-tight.nl are MINLPs of every plan, with lost load exact for the states held. One thing makes an
objective lower than the true cost: an outage that lowers lost load under that plan, but not under today's practice.
NAME-calendar.mps is a MILP of every plan whose intervals are whole months. Tangents hold its lost load from below, so
its bound is true for those plans, and its objective is close to the true cost only near its optimum.
NAME-compact.mps is a MILP of every calendar that keeps the rules. Lines hold each week's cost from below, so its
objective can be too low. From about 50 jobs on, its risk counts units by their effective MW, and bounds nothing.
"""


def write_suite(folder: str | Path, names: Sequence[str] = (), *, time_limit: float = 3.0) -> Path:
    """Write the suites of plans and calendars as model files with their best known values, and return the folder.

    Args:
        folder: Where to write.
        names: Cases of the suite, such as 'suite-01', 'calendar-01' or 'gms21'. Default: (), for all.
        time_limit: Seconds for which each model is solved. With 0, none is. Default: 3.0.

    Example:
        >>> folder = gridrcm.write_suite("models", ["suite-01"], time_limit=0)
        >>> {".nl", ".mps"} <= {file.suffix for file in folder.rglob("*")}
        True
    """
    check_option("time_limit", time_limit, least=0)
    known_calendars = calendars.best_known()
    every = [*SUITE, *known_calendars.index]
    named = [choose("case of the suite", name, every) for name in names]
    chosen = list(dict.fromkeys(named)) or every
    if time_limit:
        find_solver("scip", ModelKind.MINLP)
    if (Path(folder) / "models.csv").exists():
        raise InputError(f"{folder}: already holds models.csv; choose another folder")
    with staged(Path(folder), overwrite=False) as scratch:
        models: list[dict[str, Any]] = []
        for done, name in enumerate(chosen):
            progress("writing models", done / len(chosen))
            models += _write_models(name, scratch, time_limit)
        pd.DataFrame(models).to_csv(scratch / "models.csv", index=False)
        recipes = [{"case": name, **vars(SUITE[name])} for name in chosen if name in SUITE]
        if recipes:
            cases = pd.DataFrame(recipes).join(best_known(), on="case")
            cases.to_csv(scratch / "cases.csv", index=False)
        calendar_names = [name for name in chosen if name not in SUITE]
        if calendar_names:
            known_calendars.loc[calendar_names].to_csv(scratch / "calendars.csv")
        (scratch / "README.txt").write_text(LEGEND, "utf-8")
    return Path(folder)


def _models_of(name: str) -> Iterator[tuple[str, Any]]:
    if name not in SUITE:
        yield "compact", calendars.suite_model(name)
        return
    problem = prepare_instance(name).problem
    for formulation in ("tight", "plain", "calendar"):
        yield formulation, whole_model(problem, formulation)


def _write_models(name: str, folder: Path, time_limit: float) -> Iterator[dict[str, Any]]:
    for formulation, model in _models_of(name):
        is_linear = kind_of(model).is_linear
        suffix = "mps" if is_linear else "nl"
        solver = "highs" if is_linear else "scip"
        vars(model).pop("add_cuts", None)  # the values must be those of the model as it is written
        path = write_model(model, folder / f"{name}-{formulation}.{suffix}")
        row: dict[str, Any] = {
            "file": path.name,
            "case": name,
            "formulation": formulation,
            "model_objective": None,
            "model_bound": None,
            "solver": None,
            "time_limit": time_limit,
        }
        if time_limit:
            solved = solve_model(model, solver, time_limit=time_limit)
            row |= {"model_objective": solved.objective, "model_bound": solved.bound, "solver": solver}
        yield row
