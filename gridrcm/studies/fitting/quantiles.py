"""A posterior's draws as medians and 95 % ranges."""

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats
from gridrcm.cases.posterior import HazardDraws

MEDIAN_AND_RANGE = [0.5, 0.025, 0.975]


def _with_ranges(*names: str) -> list[str]:
    return [name + end for name in names for end in ("", "_low", "_high")]


LIFE_COLUMNS = _with_ranges("life_beta", "life_scale_years")
POSTERIOR_COLUMNS = _with_ranges("beta", "age_factor", "hazard_factor", "failures_after_work")


def life_figures(life: HazardDraws) -> dict[str, float]:
    quantiles = [*_quantiles_between_cells(life.beta), *_quantiles_between_cells(life.scale_years)]
    return dict(zip(LIFE_COLUMNS, quantiles, strict=True))


def posterior_table(draws: dict[str, HazardDraws]) -> pd.DataFrame:
    rows = [
        [
            group,
            *_quantiles_between_cells(each.beta),
            *_quantiles_between_cells(each.age_factor),
            *np.quantile(each.hazard_factor, MEDIAN_AND_RANGE),
            *np.quantile(each.failures_after_work, MEDIAN_AND_RANGE),
        ]
        for group, each in draws.items()
    ]
    return pd.DataFrame(rows, columns=["group", *POSTERIOR_COLUMNS])


def _quantiles_between_cells(draws: Floats) -> Floats:
    """A draw is the middle of a cell of the prior's grid, so half of that cell's probability lies below it."""
    middles, counts = np.unique(draws, return_counts=True)
    below = (np.cumsum(counts) - counts / 2) / len(draws)
    return np.interp(MEDIAN_AND_RANGE, below, middles)
