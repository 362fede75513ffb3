"""A case folder to fill in: a radial case for a distribution network, and a grid for any other."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gridrcm.cases.rows import TableSource
from gridrcm.errors import InputError, choose, listing
from gridrcm.messages import collect
from gridrcm.readers.grid.exchange import Tally, tallies
from gridrcm.readers.grid.open_ties import STAY_OPEN, open_ties
from gridrcm.readers.grid.sources import open_grid
from gridrcm.readers.grid.template import in_sentences, write_grid
from gridrcm.readers.radial import Rates
from gridrcm.readers.radial.template import write_radial

GRID = "grid"
RADIAL = "radial"


@dataclass(frozen=True)
class Written:
    tallies: list[Tally]  # for an exchange format, the file's counts beside the grid's
    remarks: list[str]  # what was guessed, taken along, or is still needed


def write_template(
    network: Any,
    folder: str | Path,
    *,
    kind: str | None = None,
    capacity_credit: float | None = None,
    failure_rate: float | None = None,
    repair_hours: float | None = None,
    switching_hours: float | None = None,
    components: TableSource | None = None,
) -> Path:
    """Write a network as a case folder, and return that folder. It holds typical values, labelled as such.

    Args:
        network: A network file, a pandapower net, a name in pandapower.networks, or a grid case.
        folder: Where to write. Files already there are never replaced.
        kind: 'grid' or 'radial'. Default: radial for a distribution network with open ties, and otherwise a grid.
        capacity_credit: For a grid: the share of capacity that counts, for wind and solar units with no series.
            Default: none.
        failure_rate: For a radial case: line faults for each km and year. Default: a typical one.
        repair_hours: For a radial case: hours to repair a line. Default: typical ones.
        switching_hours: For a radial case: hours to isolate a fault and restore supply. Default: typical ones.
        components: For a radial case: a components table, whose data the sections take. Default: the grid's own.

    Example:
        >>> import pandas as pd
        >>> folder = gridrcm.write_template("case9", "my-grid")
        >>> set(pd.read_csv(folder / "components.csv")["data_source"])
        {'typical'}
    """
    rates = Rates(failure_rate, repair_hours, switching_hours, components=components)
    write_and_tally(network, Path(folder), kind, capacity_credit, rates)
    return Path(folder)


def write_and_tally(
    network: Any, folder: Path, asked: str | None, capacity_credit: float | None, rates: Rates
) -> Written:
    with collect() as said:
        opened = open_grid(network)
    ties = open_ties(opened.net)
    stay_open = opened.settings.flag(STAY_OPEN)
    if asked is not None:
        kind = choose("kind of case", asked, (GRID, RADIAL))
    elif ties.is_distribution and not stay_open:
        kind = RADIAL
    else:
        kind = GRID

    if kind == RADIAL:
        if capacity_credit is not None:
            raise InputError(
                f"{opened.name}: gives a radial case, where generators restore no load; drop --capacity-credit, "
                "or pass --kind grid"
            )
        try:
            remarks = write_radial(
                opened, folder, rates, [*opened.settings.words("assumed_network"), *in_sentences(said)]
            )
        except InputError as error:
            if asked is None and not str(error).startswith(f"{folder}:"):
                raise InputError(f"{error}. Or pass --kind grid, for a grid whose ties stay open") from None
            raise
        return Written(tallies(opened.net), remarks)

    if any(value is not None for value in vars(rates).values()):
        raise InputError(f"{opened.name}: gives a grid; rates and --components are for --kind radial")
    stay_open = bool(ties.names) and (stay_open or asked is not None)
    remarks = write_grid(opened, folder, capacity_credit, said, ties_stay_open=stay_open)
    if ties.names and ties.is_radial and not stay_open:
        remarks.append(f"A grid never closes {listing(ties.names, 4)}. If those are ties, pass --kind radial.")
    return Written(tallies(opened.net), remarks)
