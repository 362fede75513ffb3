"""The commands, gathered."""

import atexit
import gc
import io
import os
import sys
from contextlib import suppress
from typing import Annotated

import typer

import gridrcm
from gridrcm.cli import cases, solvers, studies
from gridrcm.cli.help import GroupedCommands, PlainCommand, example

INTERRUPTED = 130

app = typer.Typer(
    cls=GroupedCommands,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    studies.maintain,
    studies.schedule,
    studies.check,
    studies.renew,
    studies.fit,
    studies.adequacy,
    studies.feeders,
    studies.weights,
    studies.rank,
    studies.typhoon,
    studies.protection,
    studies.frontier,
    studies.recovery_sweep,
    studies.order_limit,
    studies.bench,
    solvers.solvers,
    solvers.write_model,
):
    app.command(cls=PlainCommand, epilog=example(command.__name__.replace("_", "-")))(command)
app.add_typer(cases.app, name="cases")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"gridrcm {gridrcm.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Reliability-centred maintenance of power grids.

    \b
    For a first plan:        gridrcm maintain rbts
    For a first comparison:  gridrcm bench maintain --case rbts
    """


def _leave_at_once() -> None:
    """An interrupted solver may still be running in its thread, and would crash as its library is unloaded."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    os._exit(INTERRUPTED)


def main() -> None:
    os.environ["MPLBACKEND"] = "agg"  # plots only go to files, and a notebook names a backend that may be missing here
    atexit.register(_leave_at_once)  # first, so that it runs after every other clean-up
    atexit.register(gc.freeze)  # spares the last collection, of memory that the system takes back anyway
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a legacy console cannot show every name
    code: object = None
    try:
        app(prog_name="gridrcm")
    except SystemExit as ending:
        code = ending.code
        raise
    finally:
        if code != INTERRUPTED:
            atexit.unregister(_leave_at_once)
