"""Reading a radial case with the keywords that its studies share."""

from pathlib import Path
from typing import Annotated, Any, TypedDict

from gridrcm.cases.radial import Radial
from gridrcm.cases.rows import TableSource
from gridrcm.errors import InputError, check_names
from gridrcm.readers.folder import is_case, open_case
from gridrcm.readers.grid.sources import is_network, template_command
from gridrcm.readers.radial import Rates, read_radial
from gridrcm.studies.keywords import Keyword


class RateOptions(TypedDict, total=False):
    """The rates that a pandapower network needs. `lost_load_cost` also overrides a radial case's own."""

    failure_rate: Annotated[
        float | None, Keyword("Line faults for each km and year. Only a network needs it. Default: none.")
    ]
    repair_hours: Annotated[float | None, Keyword("Hours to repair a line. Only a network needs it. Default: none.")]
    switching_hours: Annotated[
        float | None, Keyword("Hours to isolate a fault and restore supply. Only a network needs it. Default: none.")
    ]
    lost_load_cost: Annotated[
        float | None, Keyword("The value of lost load (VOLL) for a MWh, at every load point. Default: the case's.")
    ]
    components: Annotated[
        TableSource | None, Keyword("For a network: a table that gives single elements their own rates. Default: none.")
    ]


def _refuse_foreign_workbook(source: Any) -> None:
    if not isinstance(source, str | Path):
        return
    path = Path(source)
    is_workbook = path.suffix.lower() == ".xlsx" and path.is_file()
    if is_workbook and not is_case(source, "sections", "load_points") and not is_network(source):
        raise InputError(
            f"{source}: has no sections table, and is not a workbook of pandapower.to_excel, so it is not read. "
            "Give it the sheets 'sections' and 'load_points', or convert it to a pandapower net and save that with "
            "pandapower.to_json"
        )


def _refuse_grid(source: Any) -> None:
    if not isinstance(source, str | Path) or not Path(source).is_dir() or is_network(source):
        return
    tables = open_case(source, "radial").tables
    if "components" in tables and "sections" not in tables:
        raise InputError(
            f"{source}: is a grid, and has no sections table. Make a radial case of it, and study that:\n"
            f"    {template_command(source)}"
        )


def radial_with(source: Any, options: RateOptions) -> Radial:
    check_names(options, RateOptions.__annotations__)
    rates = Rates(
        options.get("failure_rate"),
        options.get("repair_hours"),
        options.get("switching_hours"),
        options.get("lost_load_cost"),
        options.get("components"),
    )
    _refuse_foreign_workbook(source)
    _refuse_grid(source)
    return read_radial(source, rates)
