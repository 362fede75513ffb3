"""A case folder to fill in, for a network that has no reliability data yet."""

from pathlib import Path
from typing import Any

import pandas as pd

from gridrcm.cases.grid.dc_model import quiet_pandapower, to_network
from gridrcm.cases.grid.sources import open_grid
from gridrcm.cases.grid.typical import TYPICAL_MONEY, typical_components
from gridrcm.cases.settings import FORMAT
from gridrcm.files import staged, write_csv

SETTINGS = """\
format = {format}

# These are typical values, and the costs in components.csv are in the same currency.
# Put in your own, then delete the next line.
assumed = "the costs of lost load and labour are typical values."
currency = "{currency}"
lost_load_cost_per_mwh = {lost_load_cost_per_mwh}
labour_cost_per_hour = {labour_cost_per_hour}
"""


def write_template(network: Any, folder: str | Path, *, capacity_credit: float | None = None) -> Path:
    """Write a network as a case folder, prefilled with typical values that are labelled as such.

    Files already there are never replaced.
    """
    opened = open_grid(network, capacity_credit)
    to_network(opened.net, opened.network_source)  # so that a network which cannot be studied is refused now
    components = opened.components if isinstance(opened.components, pd.DataFrame) else typical_components(opened.net)
    import pandapower as pp

    with staged(Path(folder), overwrite=False) as scratch, quiet_pandapower():
        if Path(opened.network_source).resolve() != (Path(folder) / "network.json").resolve():
            (scratch / "network.json").write_text(pp.to_json(opened.net), "utf-8")
        write_csv(components, scratch / "components.csv", float_format="%.6g")
        (scratch / "case.toml").write_text(SETTINGS.format(format=FORMAT, **TYPICAL_MONEY), "utf-8")
    return Path(folder)
