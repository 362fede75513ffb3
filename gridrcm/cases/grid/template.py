"""A case folder to fill in, for a network that has no reliability data yet."""

import copy
import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.cases.grid.components import CALENDAR_COLUMNS
from gridrcm.cases.grid.converted import UNLIMITED
from gridrcm.cases.grid.dc_model import to_network
from gridrcm.cases.grid.defaults import DEFAULTS
from gridrcm.cases.grid.exchange import Tally, tallies
from gridrcm.cases.grid.labels import OWN_LABELS
from gridrcm.cases.grid.sources import OpenedGrid, open_grid
from gridrcm.cases.grid.typical import typical_components
from gridrcm.cases.quiet import quiet_pandapower
from gridrcm.cases.settings import FORMAT, TYPICAL_MONEY
from gridrcm.files import staged, write_csv
from gridrcm.messages import collect, warn

SETTINGS = """\
format = {format}

# These are typical values, and the costs in components.csv are in the same currency.
# Put in your own, then delete the next line.
assumed = {assumed}
currency = "{currency}"
lost_load_cost_per_mwh = {lost_load_cost_per_mwh}
labour_cost_per_hour = {labour_cost_per_hour}

# A component whose beta, alpha1 and alpha2 are blank is planned on the prior, in small steps, until it is fitted.
ageing = "unknown"

# Services and overhauls are costed on the dates that a calendar would give them, and not at "random" hours.
planned_outages = "scheduled"

# Assumed: the hourly shape of the IEEE RTS. Name your own file here, such as "load.csv".
load_profile = "rts79"
"""


def write_template(network: Any, folder: str | Path, *, capacity_credit: float | None = None) -> Path:
    """Write a network as a case folder, and return that folder. It holds typical values, labelled as such.

    Args:
        network: A network file, a pandapower net, a name in pandapower.networks, or a built-in name.
        folder: Where to write. Files already there are never replaced.
        capacity_credit: For RTS-GMLC: the share of wind and solar capacity that counts. Default: 0.25.

    Example:
        >>> import pandas as pd
        >>> folder = gridrcm.write_template("case9", "my-grid")
        >>> set(pd.read_csv(folder / "components.csv")["data_source"])
        {'typical'}
    """
    write_and_tally(network, folder, capacity_credit)
    return Path(folder)


def write_and_tally(network: Any, folder: str | Path, capacity_credit: float | None) -> list[Tally]:
    """Write the template. For an exchange format, return the file's counts beside the grid's."""
    with collect() as said:
        opened = open_grid(network, capacity_credit)
    to_network(opened.net, opened.network_source)  # so that a network which cannot be studied is refused now
    has_own = isinstance(opened.components, pd.DataFrame)
    components = opened.components if has_own else typical_components(opened.net)
    _warn_of_what_stays_behind(opened)
    # The source is not read again, so the case must remember how it was taken.
    assumed = " ".join(["the costs of lost load and labour are typical values.", *said.notes, *said.warnings])
    settings = SETTINGS.format(format=FORMAT, assumed=json.dumps(assumed, ensure_ascii=False), **TYPICAL_MONEY)
    import pandapower as pp

    with staged(Path(folder), overwrite=False) as scratch, quiet_pandapower():
        if Path(opened.network_source).resolve() != (Path(folder) / "network.json").resolve():
            (scratch / "network.json").write_text(pp.to_json(_without_infinities(opened.net)), "utf-8")
        write_csv(
            _with_blank_columns(components), scratch / "components.csv", float_format="%.15g" if has_own else "%.6g"
        )
        (scratch / "case.toml").write_text(settings, "utf-8")
    return tallies(opened.net)


def _with_blank_columns(components: pd.DataFrame) -> pd.DataFrame:
    """Blank, not filled in, so that each result goes on listing a default until the user replaces it."""
    wanted = [*OWN_LABELS, *DEFAULTS, "hazard_factor", "age_factor", *CALENDAR_COLUMNS]
    return components.assign(**{column: np.nan for column in wanted if column not in components})


def _warn_of_what_stays_behind(opened: OpenedGrid) -> None:
    own = [] if opened.components is None or isinstance(opened.components, pd.DataFrame) else ["components table"]
    if set(opened.settings.values) - {"format", "title", "source", "network"}:
        own.append("settings")
    if own:
        warn(f"The template has typical values in place of the {' and '.join(own)} of {opened.name}.")
    if tables := [name for name in ("profiles", "failure_modes") if opened.table(name, None) is not None]:
        warn(f"The template leaves out the {' and '.join(tables)} of {opened.name}; copy them into its folder.")


def _without_infinities(net: Any) -> Any:
    """A copy to save. JSON would turn an infinite limit into a missing one, which means something else."""
    saved = copy.copy(net)
    for name, table in net.items():
        if isinstance(table, pd.DataFrame) and not table.empty and table.isin([np.inf, -np.inf]).any(axis=None):
            saved[name] = table.replace({np.inf: UNLIMITED, -np.inf: -UNLIMITED})
    return saved
