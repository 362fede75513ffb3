"""Running a study for the command line: progress, warnings, exit codes and output."""

import gc
import inspect
import json
import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import typer

import gridrcm
from gridrcm.errors import InputError, NoSolutionError
from gridrcm.messages import logger, watch_progress
from gridrcm.reports.folder import check_destination, possible_files, write_report
from gridrcm.solvers.settings import parse_options, solver_settings, stdout_to_stderr
from gridrcm.studies.clock import counting_from_now

PROGRESS_DELAY_SECONDS = 0.3
PLAIN_PROGRESS_SECONDS = 5.0


def _say(text: str) -> None:
    """Later lines are indented, so that users' text cannot pass for a message of its own."""
    lines = ("".join(c if c.isprintable() else " " for c in line) for line in text.split("\n"))
    print("\n    ".join(lines), file=sys.stderr)


class _WarningPrinter(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _say(f"Warning: {record.getMessage()}")


@contextmanager
def user_errors() -> Iterator[None]:
    handler = _WarningPrinter(logging.WARNING)
    logger.addHandler(handler)
    logger.propagate = False
    try:
        yield
    except (InputError, NoSolutionError) as error:
        _say(f"Error: {error}")
        raise typer.Exit(2 if isinstance(error, InputError) else 1) from None
    finally:
        logger.removeHandler(handler)
        logger.propagate = True


@contextmanager
def _progress_bar() -> Iterator[None]:
    """A bar on a terminal; a line every few seconds in a log."""
    from rich.console import Console
    from rich.progress import Progress

    console, last = Console(file=sys.stderr), time.monotonic()
    with Progress(console=console, transient=True, disable=not console.is_terminal, redirect_stdout=False) as bar:
        task = bar.add_task("", total=1, visible=False)

        def show(stage: str, fraction: float) -> None:
            nonlocal last
            waited = time.monotonic() - last
            if console.is_terminal:
                bar.update(task, description=stage, completed=fraction, visible=waited > PROGRESS_DELAY_SECONDS)
            elif waited > PLAIN_PROGRESS_SECONDS:
                _say(f"{stage}: {fraction:.0%}")
                last = time.monotonic()

        with watch_progress(show):
            yield


def given_only(arguments: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in arguments.items() if value is not None and value is not False}


@cache
def _load_study(name: str) -> Any:
    """Imports make many objects that stay and next to no garbage, so the collector is kept from looking at them."""
    gc.disable()
    try:
        return getattr(gridrcm, name)
    finally:
        gc.freeze()
        gc.enable()


def run_study(name: str, arguments: dict[str, Any]) -> None:
    """Call the function of this name with a command's arguments. Those left out keep the function's defaults."""
    given = given_only(arguments.pop("shared") | arguments)
    as_json, out = given.pop("as_json", False), given.pop("out", None)
    given.pop("idle_seed", None)
    with user_errors():
        options, log = parse_options(given.pop("solver_options", ())), given.pop("solver_log", False)
        settings = solver_settings(options, log=log, solver=given.get("solver"))
        with counting_from_now(), settings, stdout_to_stderr(), _progress_bar():
            study = _load_study(name)
            if out:
                check_destination(out, possible_files(inspect.signature(study).return_annotation))
            result = study(**given)
        try:
            if out:
                _say(f"Wrote {write_report(result, out) / 'report.html'}")
        finally:
            _print_result(result, as_json)  # a folder that cannot be written must not lose a long run's answer


def _print_result(result: Any, as_json: bool) -> None:
    if as_json:
        print_json(result.to_dict())
    else:
        from gridrcm.reports.subjects import summary_of
        from gridrcm.reports.terminal import print_summary

        print_summary(summary_of(result))


def say_written(path: Path, as_json: bool) -> None:
    if as_json:
        print_json({"written": str(path)})
    else:
        print(f"Wrote {path}")


def print_json(answer: dict[str, Any]) -> None:
    print(json.dumps(answer, indent=2, allow_nan=False))
