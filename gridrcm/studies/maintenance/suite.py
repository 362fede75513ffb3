"""The suite of generated grids as maintenance problems, and their best known costs."""

import pandas as pd

from gridrcm.cases.builtin import DATA
from gridrcm.studies.clock import Clock
from gridrcm.studies.maintenance.prepared import PreparedCase, prepare

BEST_KNOWN = DATA / "suite" / "best-known.csv"
# Far more than the states need, so that a busy machine draws the same sample.
PREPARING_SECONDS = 600


def prepare_instance(name: str) -> PreparedCase:
    """With the case's own budget, on the states that `maintain` holds by default."""
    with prepare(name, None, Clock(PREPARING_SECONDS)) as prepared:
        return prepared


def best_known() -> pd.DataFrame:
    return pd.read_csv(BEST_KNOWN, index_col="case")
