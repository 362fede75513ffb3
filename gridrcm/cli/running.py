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
WARNINGS_WITHOUT_REPORT = 12


def _say(*messages: str) -> None:
    """Later lines are indented, so that users' text cannot pass for a message of its own."""
    for text in messages:
        lines = ("".join(c if c.isprintable() else " " for c in line) for line in text.split("\n"))
        print("\n    ".join(lines), file=sys.stderr)


class _Warnings(logging.Handler):
    """Printed as they come, or held until it is known how many fit the screen."""

    def __init__(self, is_held: bool) -> None:
        super().__init__(logging.WARNING)
        self.is_held, self.held = is_held, list[str]()

    def emit(self, record: logging.LogRecord) -> None:
        if self.is_held:
            self.held.append(record.getMessage())
        else:
            _say(f"Warning: {record.getMessage()}")

    def take(self) -> list[str]:
        held, self.held = self.held, []
        return held

    def flush(self) -> None:
        if held := self.take():
            from gridrcm.reports.screen import first_warnings

            _say(*first_warnings(held, WARNINGS_WITHOUT_REPORT))


@contextmanager
def user_errors(*, is_verbose: bool = True) -> Iterator[_Warnings]:
    warnings = _Warnings(is_held=not is_verbose)
    logger.addHandler(warnings)
    logger.propagate = False
    try:
        yield warnings
    except (InputError, NoSolutionError) as error:
        warnings.flush()
        _say(f"Error: {error}")
        raise typer.Exit(2 if isinstance(error, InputError) else 1) from None
    finally:
        warnings.flush()
        logger.removeHandler(warnings)
        logger.propagate = True


@contextmanager
def _progress_bar(is_verbose: bool) -> Iterator[None]:
    """A bar on a terminal; in a verbose log, a line every few seconds."""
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
            elif is_verbose and waited > PLAIN_PROGRESS_SECONDS:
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
    is_verbose = given.pop("verbose", False) or as_json
    with user_errors(is_verbose=is_verbose) as warnings:
        options, log = parse_options(given.pop("solver_options", ())), given.pop("solver_log", False)
        settings = solver_settings(options, log=log, solver=given.get("solver"))
        with counting_from_now(), settings, stdout_to_stderr(), _progress_bar(is_verbose):
            study = _load_study(name)
            if out:
                check_destination(out, possible_files(inspect.signature(study).return_annotation))
            result = study(**given)
        page = None
        try:
            if out:
                page = write_report(result, out) / "report.html"
        finally:  # a folder that cannot be written must not lose a long run's answer
            if page and is_verbose:
                _say(f"Wrote {page}")
            if as_json:
                print_json(result.to_dict())
            else:
                _print_report(result, is_verbose, warnings.take(), page)


def _print_report(result: Any, is_verbose: bool, warnings: list[str], page: Path | None) -> None:
    from gridrcm.reports.figures import count
    from gridrcm.reports.screen import fit_to_screen, print_screen
    from gridrcm.reports.subjects import summary_of
    from gridrcm.reports.terminal import print_summary

    summary = summary_of(result)
    if is_verbose:
        print_summary(summary)
        return
    rest = f"the rest, with {count(len(summary.notes), 'note')}" if summary.notes else "the rest"
    footer = f"Wrote {page}, which has {rest}." if page else f"--verbose prints {rest}. --out DIR writes it as a page."
    said, parts = fit_to_screen(summary, warnings, footer)
    print_screen(parts[:-1])
    sys.stdout.flush()
    _say(*said)
    print_screen(parts[-1:])


def say_written(path: Path, as_json: bool) -> None:
    if as_json:
        print_json({"written": str(path)})
    else:
        print(f"Wrote {path}")


def print_json(answer: dict[str, Any]) -> None:
    print(json.dumps(answer, indent=2, allow_nan=False))
