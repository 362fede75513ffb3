"""A solver's own options and its log, carried from the caller of a study to each solve inside it."""

import ctypes
import os
import sys
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from numbers import Real

from gridrcm.errors import InputError, listing
from gridrcm.messages import warn

OptionValue = bool | int | float | str
Options = Mapping[str, OptionValue]


class RefusedOptionError(InputError):
    def __init__(self, solver: str, name: str, value: OptionValue, reason: object) -> None:
        super().__init__(solver, name, value, str(reason))

    def __str__(self) -> str:
        solver, name, value, reason = self.args
        return f"the solver {solver} refuses the option {name}={value}: {reason}"


@dataclass
class _Settings:
    """What one `solver_settings` block holds. With no `solver`, it is for every solver."""

    options: Options
    log: bool
    solver: str | None
    is_used: bool = False

    def is_for(self, solver: str) -> bool:
        return self.solver is None or plain(self.solver) == plain(solver)


Blocks = tuple[_Settings, ...]
_blocks: ContextVar[Blocks] = ContextVar("solver_settings", default=())


def open_blocks() -> Blocks:
    return _blocks.get()


def on_one_thread(users_own: Collection[str]) -> Blocks:
    """Settings that keep HiGHS and Gurobi to one thread, unless a user's own solver has taken the name.

    SCIP, CBC and Ipopt use one thread by default. Blocks that follow these can overrule them.
    """
    thread_options = {"highs": "threads", "gurobi": "Threads"}
    return tuple(
        _Settings({option: 1}, log=False, solver=name)
        for name, option in thread_options.items()
        if name not in users_own
    )


@contextmanager
def within(blocks: Blocks) -> Iterator[None]:
    token = _blocks.set(blocks)
    try:
        yield
    finally:
        _blocks.reset(token)


@contextmanager
def solver_settings(options: Options | None = None, *, log: bool = False, solver: str | None = None) -> Iterator[None]:
    """Give options to the solver of each Pyomo model inside the block. If none ran, the block ends with a warning.

    Args:
        options: Options in the solver's own words. Default: none.
        log: Send the solver's log to stderr. Default: False.
        solver: Only the solver of this name gets them. Default: every solver.

    Example:
        >>> with gridrcm.solver_settings({"presolve": "off"}, solver="highs"):
        ...     print(gridrcm.solve_model(gridrcm.build_model("adequacy", "rbts"), "highs").status)
        optimal
    """
    settings = _Settings(_checked(options), log, solver)
    with within((*open_blocks(), settings)):
        yield
    if settings.is_used:
        return
    unused = f"No model was handed to {solver or 'a solver'}"
    if options:
        warn(f"{unused}, so these solver options had no effect: {listing(options)}.")
    elif log:
        warn(f"{unused}, so there is no solver log.")


def settings_for(solver: str, options: Options | None, log: bool | None) -> tuple[Options, bool]:
    """What one solve gets. Its own `options` and `log` come before those of the blocks around it."""
    blocks = [block for block in _blocks.get() if block.is_for(solver)]
    merged: dict[str, OptionValue] = {}
    for block in blocks:
        block.is_used = True
        merged |= block.options
    merged |= _checked(options)
    if log is None:
        log = any(block.log for block in blocks)
    return merged, log


def plain(solver: str) -> str:
    """The one spelling of a solver's name."""
    return solver.strip().lower()


def _checked(options: Options | None) -> dict[str, OptionValue]:
    if options is None:
        return {}
    if not isinstance(options, Mapping):
        raise InputError(f"solver options must be a dict of names and values, not {options!r}")
    for name, value in options.items():
        if not isinstance(name, str) or not isinstance(value, str | Real):
            raise InputError(f"the solver option {name!r} needs a name and a number, text or bool, not {value!r}")
    return dict(options)


def parse_options(pairs: Iterable[str]) -> Options:
    """Options from texts of the form KEY=VALUE."""
    options: dict[str, OptionValue] = {}
    for pair in pairs:
        name, _, text = (part.strip() for part in pair.partition("="))
        if not name or not text:
            raise InputError(f"--solver-option takes KEY=VALUE, not '{pair}'")
        if name in options:
            raise InputError(f"--solver-option gives '{name}' twice")
        options[name] = _typed(text)
    return options


def _typed(text: str) -> OptionValue:
    with suppress(ValueError):
        return int(text)
    with suppress(ValueError):
        return float(text)
    return {"true": True, "false": False}.get(text.lower(), text)


@contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """Whatever a solver prints, from Python or from C, must not mix with the answer."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)
