"""Templates from before the column capacity_mw. They guessed capacities and credits without a cell to hold them."""

import re

import pandas as pd

from gridrcm.readers.grid.sources import OpenedGrid
from gridrcm.readers.tables import Table
from gridrcm.readers.tables.table import has_column

NAMEPLATE = "nameplate_mw"  # in the net, the full capacity of a unit whose max_p_mw is a flat credit
CREDIT_SENTENCE = re.compile(r" ?Wind and solar count at \d+% of their [\d,]+ MW[^.]*\.")  # in the setting `assumed`
_FIRST_SENTENCE = "the costs of lost load and labour are typical values."


def is_earlier_template(opened: OpenedGrid, components: Table) -> bool:
    own = opened.components
    if own is None or isinstance(own, pd.DataFrame):
        return False
    has_typical_rows = components.frame["data_source"].str.contains("typical", case=False).any()
    is_template = has_typical_rows or opened.settings.text("assumed").startswith(_FIRST_SENTENCE)
    return bool(is_template) and not has_column(own, "components", "capacity_mw")
