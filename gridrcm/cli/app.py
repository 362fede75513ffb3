"""The commands, gathered."""

import atexit
import gc
import io
import sys
from typing import Annotated

import typer

import gridrcm
from gridrcm.cli import (
    adequacy,
    bench,
    calendar,
    cases,
    feeders,
    fitting,
    maintenance,
    protection,
    ranking,
    solvers,
    typhoon,
    weights,
)
from gridrcm.cli.help import PlainCommand, example

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    maintenance.maintain,
    calendar.schedule,
    fitting.fit,
    adequacy.adequacy,
    feeders.feeders,
    weights.weights,
    ranking.rank,
    typhoon.typhoon,
    protection.protection,
    maintenance.frontier,
    maintenance.recovery_sweep,
    maintenance.order_limit,
    bench.bench,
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
    """Reliability-centred maintenance of power grids. Start with: gridrcm maintain rbts"""


def main() -> None:
    atexit.register(gc.freeze)  # spares the last collection, of memory that the system takes back anyway
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a legacy console cannot show every name
    app(prog_name="gridrcm")
