"""Reading a radial case with the keywords that its studies share."""

from typing import Any, TypedDict

from gridrcm.cases.radial import Radial, Rates, read_radial
from gridrcm.cases.tables import TableSource
from gridrcm.errors import check_names


class RateOptions(TypedDict, total=False):
    """The rates that a pandapower network needs. `lost_load_cost` also overrides a radial case's own."""

    failure_rate: float | None
    repair_hours: float | None
    switching_hours: float | None
    lost_load_cost: float | None
    components: TableSource | None


def radial_with(source: Any, options: RateOptions) -> Radial:
    check_names(options, RateOptions.__annotations__)
    rates = Rates(
        options.get("failure_rate"),
        options.get("repair_hours"),
        options.get("switching_hours"),
        options.get("lost_load_cost"),
        options.get("components"),
    )
    return read_radial(source, rates)
