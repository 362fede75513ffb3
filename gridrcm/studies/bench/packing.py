"""Copying work to another process, with what it relies on: registrations, imports, folder and environment."""

import gc
import logging
import os
import pickle
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle
import pyomo.environ as pyo

from gridrcm.errors import InputError, NoSolutionError
from gridrcm.messages import logger
from gridrcm.solvers.generic import SOLVERS, installed_solvers, solve_model
from gridrcm.studies.problems import loaded_registries

_METHODS = (
    "gridrcm.solvers.maintenance.methods.catalogue",
    "gridrcm.solvers.calendar.methods.catalogue",
    "gridrcm.solvers.renewal.methods",
)
_LAYERS = ("gridrcm.cases", "gridrcm.models", "gridrcm.readers", "gridrcm.solvers", "gridrcm.studies")


class CannotSendError(Exception):
    """The work holds something that cannot be copied, such as a lock or an open connection."""


@dataclass(frozen=True)
class Parcel:
    folder: Path
    search_path: list[str]
    environment: dict[str, str]
    modules: list[str]
    content: bytes


def _registries() -> dict[str, dict[str, Any]]:
    """The tables that a user can add to: of solvers, methods, problems and formulations."""
    methods = {module: sys.modules[module].METHODS for module in _METHODS if module in sys.modules}
    return {"solvers": SOLVERS} | methods | loaded_registries()


def pack(work: Callable[[], object], packages: Collection[str]) -> Parcel:
    """`packages` are those that the other process started with."""
    try:
        with _own_code_by_value(packages):
            content = cloudpickle.dumps((work, _registries()))
    except Exception as error:  # an object's own pickling may raise anything
        raise CannotSendError(str(error)) from error
    modules = [name for name in list(sys.modules) if name.startswith(_LAYERS)]
    return Parcel(Path.cwd(), sys.path, dict(os.environ), modules, content)


def unpack(parcel: Parcel) -> Callable[[], object]:
    try:
        os.chdir(parcel.folder)
        sys.path[:] = parcel.search_path
        os.environ.clear()
        os.environ.update(parcel.environment)
        missing = [name for name in parcel.modules if name not in sys.modules]
        if missing:
            _import(missing)
        work, registries = pickle.loads(parcel.content)
    except Exception as error:
        raise CannotSendError(f"{type(error).__name__}: {error}") from error
    for name, registry in _registries().items():
        if name in registries:
            registry.clear()
            registry.update(registries[name])
    gc.collect()  # or this run would pay for the last one's garbage
    return work


def _import(modules: list[str]) -> None:
    """Imported modules are never freed, so the garbage collector is told not to search them."""
    gc.disable()
    try:
        for name in modules:
            import_module(name)
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def _own_code_by_value(packages: Collection[str]) -> Iterator[None]:
    """Inside the block, the user's own modules are pickled as code, and not by name.

    Importing them anew in the other process would lose what was set in them, and miss a later reload.
    """
    known = {*packages, *sys.stdlib_module_names, *cloudpickle.list_registry_pickle_by_value()}
    own = [
        module
        for name, module in list(sys.modules.items())
        if name.partition(".")[0] not in known and _is_own(module) and module.__name__ == name
    ]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)


def _is_own(module: object) -> bool:
    """Whether it is a Python file that is no part of an installed package."""
    if type(module) is not ModuleType:
        return False
    file = str(vars(module).get("__file__"))
    return file.endswith(".py") and "site-packages" not in file and "dist-packages" not in file


def warm_up() -> None:
    """Solve a tiny LP with each solver. A first solve loads more code, which no run should be timed for."""
    logger.addHandler(logging.NullHandler())  # a run's warnings go back with its answer
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 2))
    model.least = pyo.Constraint(expr=model.x >= 1)
    model.cost = pyo.Objective(expr=model.x)
    for name in installed_solvers():
        with suppress(InputError, NoSolutionError):  # as without a licence; its runs will say so
            solve_model(model, name)
    gc.freeze()
