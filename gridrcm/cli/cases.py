"""The cases command."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

import gridrcm
from gridrcm.cases.builtin import builtin_cases, export_case
from gridrcm.cli import options as o
from gridrcm.cli.running import print_json, say_written, user_errors

app = typer.Typer(rich_markup_mode=None)
Folder = Annotated[Path, typer.Argument(help="Where to write. Files already there are never replaced.")]


@app.callback(invoke_without_command=True)
def cases(context: typer.Context, as_json: o.Json = False) -> None:
    """List the built-in cases, or write a case to edit."""
    if context.invoked_subcommand:
        return
    if as_json:
        print_json({"cases": [asdict(case) for case in builtin_cases()]})
    else:
        for case in builtin_cases():
            print(f"{case.name:<15}{case.kind:<9}{case.title}")


@app.command()
def export(name: str, folder: Folder, as_json: o.Json = False) -> None:
    """Write a built-in case as a folder to edit."""
    with user_errors():
        say_written(export_case(name, folder), as_json)


@app.command()
def template(
    network: Annotated[
        str, typer.Argument(help="A network file, an RTS-GMLC folder, or a name in pandapower.networks.")
    ],
    folder: Folder,
    capacity_credit: o.CapacityCredit = None,
    as_json: o.Json = False,
) -> None:
    """Write a network as a case folder to fill in, with typical values."""
    with user_errors():
        say_written(gridrcm.write_template(network, folder, capacity_credit=capacity_credit), as_json)
