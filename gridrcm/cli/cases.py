"""The cases command."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import gridrcm
from gridrcm.cases.builtin import CALENDAR_SUITE_RANGE, SUITE_RANGE, builtin_cases, export_case
from gridrcm.cli import options as o
from gridrcm.cli.help import PlainCommand, example
from gridrcm.cli.running import print_json, say_written, user_errors

if TYPE_CHECKING:
    from gridrcm.readers.grid.exchange import Count, Tally

app = typer.Typer(rich_markup_mode=None)
Folder = Annotated[Path, typer.Argument(help="Where to write. Files already there are never replaced.")]


@app.callback(invoke_without_command=True, epilog=example("cases"))
def cases(context: typer.Context, as_json: o.Json = False) -> None:
    """List the built-in cases, or write a case to edit."""
    if context.invoked_subcommand:
        return
    if as_json:
        print_json({"cases": [asdict(case) for case in builtin_cases()]})
    else:
        for case in builtin_cases():
            print(f"{case.name:<15}{case.kind:<9}{case.title}")
        print(f"Generated grids for benchmarks: {SUITE_RANGE}, and {CALENDAR_SUITE_RANGE}")


@app.command(cls=PlainCommand, epilog=example("cases export"))
def export(
    name: Annotated[str, typer.Argument(help="See: gridrcm cases")], folder: Folder, as_json: o.Json = False
) -> None:
    """Write a built-in case as a folder to edit."""
    with user_errors():
        say_written(export_case(name, folder), as_json)


@app.command(cls=PlainCommand, epilog=example("cases template"))
def template(
    network: Annotated[
        str, typer.Argument(help="A network file, an RTS-GMLC folder, or a name in pandapower.networks.")
    ],
    folder: Folder,
    kind: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="grid or radial. Default: radial for a distribution network with open ties, else grid."
        ),
    ] = None,
    capacity_credit: o.CapacityCredit = None,
    failure_rate: Annotated[float | None, typer.Option(help="Radial: line faults for each km and year.")] = None,
    repair_hours: Annotated[float | None, typer.Option(help="Radial: hours to repair a line.")] = None,
    switching_hours: Annotated[float | None, typer.Option(help="Radial: hours to switch round a fault.")] = None,
    components: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Radial: a components table, whose data the sections take.")
    ] = None,
    verbose: o.Verbose = False,
    as_json: o.Json = False,
) -> None:
    """Write a network as a case folder to fill in."""
    from gridrcm.readers.radial import Rates
    from gridrcm.readers.template import write_and_tally

    with user_errors(is_verbose=verbose or as_json):
        rates = Rates(failure_rate, repair_hours, switching_hours, components=components)
        written = write_and_tally(network, folder, kind, capacity_credit, rates)
    tallies = written.tallies
    if as_json and tallies:
        print_json({"written": str(folder), "reconciliation": [asdict(tally) for tally in tallies]})
        return
    if tallies:
        _print_tallies(tallies)
    for remark in written.remarks:
        print(remark, file=sys.stderr)
    say_written(folder, as_json)


def _print_tallies(tallies: "list[Tally]") -> None:
    rows = [("in service", "in the file", "in the grid")]
    rows += [(tally.kind, _described(tally.file), _described(tally.grid)) for tally in tallies]
    first, second = (max(len(row[column]) for row in rows) + 3 for column in (0, 1))
    for kind, in_file, in_grid in rows:
        print(f"{kind:<{first}}{in_file:<{second}}{in_grid}")


def _described(count: "Count") -> str:
    text = f"{count.in_service:,}" + (f" of {count.records:,}" if count.records != count.in_service else "")
    if count.mw is not None:
        text += f", {count.mw:,.2f}".rstrip("0").rstrip(".") + " MW"
    return text + (f" and {count.unlimited:,} unlimited" if count.unlimited else "")


@app.command(cls=PlainCommand, epilog=example("cases generate"))
def generate(
    folder: Folder,
    size: Annotated[int, typer.Option(help="The number of components: half units, half lines.")] = 20,
    congestion: Annotated[float, typer.Option(help="The lines' loading at the peak, from 0.01 to 1.")] = 0.5,
    budget_share: Annotated[
        float | None, typer.Option(help="The budget, over the cost of today's services and overhauls.")
    ] = None,
    seed: Annotated[int, typer.Option(help="The same seed and size give the same grid.")] = 0,
    as_json: o.Json = False,
) -> None:
    """Write a made-up grid as a case folder."""
    with user_errors():
        say_written(
            gridrcm.generate_case(folder, size=size, congestion=congestion, budget_share=budget_share, seed=seed),
            as_json,
        )


@app.command(cls=PlainCommand, epilog=example("cases roadef"))
def roadef(
    file: Annotated[Path, typer.Argument(help="Ends in .json or .json.xz. A file already there is never replaced.")],
    jobs: Annotated[int, typer.Option(help="The number of interventions.")] = 20,
    periods: Annotated[int, typer.Option(help="The number of periods.")] = 20,
    scenarios: Annotated[int, typer.Option(help="The most scenarios in a period.")] = 10,
    resources: Annotated[int, typer.Option(help="The number of resources.")] = 3,
    quantile: Annotated[float, typer.Option(help="The quantile of each period's risk.")] = 0.8,
    seed: Annotated[int, typer.Option(help="The same seed and sizes give the same instance.")] = 0,
    as_json: o.Json = False,
) -> None:
    """Write a made-up ROADEF 2020 instance."""
    sizes = {"jobs": jobs, "periods": periods, "scenarios": scenarios, "resources": resources}
    with user_errors():
        say_written(gridrcm.generate_roadef(file, **sizes, quantile=quantile, seed=seed), as_json)


@app.command(cls=PlainCommand, epilog=example("cases suite"))
def suite(
    folder: Folder,
    names: Annotated[list[str] | None, typer.Argument(help=f"Any of {SUITE_RANGE}. Default: all.")] = None,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="To solve each model for its values; 0 solves none.")
    ] = 3.0,
    as_json: o.Json = False,
) -> None:
    """Write the suite as .nl and .mps files.

    Each comes with its best known value and bound.
    """
    with user_errors():
        say_written(gridrcm.write_suite(folder, names or (), time_limit=time_limit), as_json)
